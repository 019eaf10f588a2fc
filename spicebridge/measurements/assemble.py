"""Turns what a layout read into the measurements of one device."""

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.measurements.curves import find_curves, levels
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.pins import match_pins
from spicebridge.measurements.readings import Readings, listed
from spicebridge.measurements.signs import settle_signs
from spicebridge.measurements.sizes import size_of
from spicebridge.measurements.tables.quantities import TEMPERATURE, Quantity
from spicebridge.units import ZERO_CELSIUS, engineering

_LARGEST = {"v": 1e5, "i": 1e4, "t": 1000.0}
_GAINS = (0.01, 1e5)
_LARGE_BASE_CURRENT = 0.1
_SAME_TEMPERATURE = 3.0  # K between readings of one setting
_MOST_TEMPERATURES = 50


def on_pins(readings: Readings, kind: Kind, options: ReadOptions) -> Readings:
    """The first step: complete rows of the device's own quantities, with their signs as written."""
    match_pins(readings, kind, options)
    readings = _complete_rows(readings, kind)
    _check_sizes(readings)
    return readings


def output_current(readings: Readings, kind: Kind) -> np.ndarray:
    return next(
        readings.values[q] for pin in (kind.output, "e") if (q := Quantity("i", pin)) in readings.values
    )


def assemble(
    readings: Readings, kind: Kind, options: ReadOptions, cut_off: bool = False
) -> list[Measurement]:
    """The currents of a part that is `cut_off` are the meter's own, and tell nothing of signs or columns."""
    readings = readings.select(np.arange(len(readings.line)))  # a copy, whose signs may change
    if not (readings.signed or cut_off):
        _check_proportions(readings, kind)
    settle_signs(readings, kind, options.magnitudes, cut_off)
    return [m for part, celsius in _by_temperature(readings) for m in _measurements(part, kind, celsius)]


def _complete_rows(readings: Readings, kind: Kind) -> Readings:
    values = readings.values
    needed = {
        Quantity("i", kind.output),
        Quantity("v", kind.output),
        *(Quantity("v", p) for p in kind.controls),
    }
    if Quantity("v", "b") not in values:
        needed.add(Quantity("i", "b"))
    if Quantity("i", kind.output) not in values:
        needed.add(Quantity("i", "e"))
    for quantity in [q for q in values if q not in needed]:
        present = np.isfinite(values[quantity])
        if present.mean() < 0.8:
            del values[quantity]
            readings.warnings.append(f"{quantity} is missing in many rows and is not used")
        elif quantity == TEMPERATURE:
            values[quantity] = np.interp(
                np.arange(len(present)), np.flatnonzero(present), values[quantity][present]
            )
    complete = np.asarray(np.isfinite(list(values.values())).all(axis=0))
    if complete.all():
        return readings
    if not complete.any():
        raise readings.sheet.error(f"no row holds all of {listed(values)}", readings.line[0])
    lines = np.unique(readings.line[~complete])
    readings.warnings.append(f"points with an empty or overflowed cell are left out, on line {listed(lines)}")
    return readings.select(complete)


def _check_sizes(readings: Readings) -> None:
    for quantity, values in readings.values.items():
        absurd = (np.abs(values) > _LARGEST[quantity.kind]) | (
            (values <= -ZERO_CELSIUS) & (quantity == TEMPERATURE)
        )
        if absurd.any():
            cause = (
                f"{quantity} is {values[absurd][0]:g}, which no device reaches; check the unit (M is mega)"
            )
            raise readings.sheet.error(cause, readings.line[absurd][0])


def _check_proportions(readings: Readings, kind: Kind) -> None:
    """A table made by hand may have lost a unit, or have its columns the other way round."""
    size = {quantity: np.abs(values) for quantity, values in readings.values.items()}
    amperes = np.abs(output_current(readings, kind))
    volts, base = size[Quantity("v", kind.output)], size.get(Quantity("i", "b"), np.zeros(1)).max()
    if kind.bipolar and base:
        gain = amperes.max() / base
        if amperes.any() and not (1 if base > _LARGE_BASE_CURRENT else _GAINS[0]) < gain < _GAINS[1]:
            found = f"Ib reaches {engineering(base, 'A')} and the output current {engineering(amperes.max(), 'A')}"
            cause = f"{found}, a gain of {gain:.2g}; check each column's unit, as in 'Ib (uA)' and 'Ic (mA)'"
            raise readings.sheet.error(cause, readings.header_line)
    steep = (
        kind.family == "diode" and volts.max() > 30 * volts.min() and 0 < amperes.max() < 3 * amperes.min()
    )
    if readings.header_line is None and (steep or (volts.max() < 0.05 and amperes.max() > 0.3)):
        cause = "the first column looks like the current, and not the voltage; give --column i=1 --column v=2"
        raise readings.sheet.error(cause, readings.line[0])
    unbiased = volts <= 0.002 * volts.max()
    if not kind.bipolar and unbiased.any() and np.median(amperes[unbiased]) > 0.3 * amperes.max():
        lowest = amperes[volts >= 0.5 * volts.max()].min()
        if kind.family == "diode" and lowest < 0.9 * np.median(amperes[unbiased]) and volts.max() > 0.1:
            cause = (
                f"this is a lit solar cell or photodiode: it gives {engineering(np.median(amperes[unbiased]), 'A', 3)} "
                "at 0 V, and less as the voltage rises. The diode law has no light, so fit the curve taken in the "
                "dark, and put a current source of that size beside the diode"
            )
            raise readings.sheet.error(cause, readings.line[unbiased][0])
        cause = f"much of the current flows at V{kind.output}{kind.common} = 0, which no such device does"
        hint = f"if pin {kind.common} is not at ground, give --constant v{kind.common}=VOLTS; else check the columns"
        raise readings.sheet.error(f"{cause}; {hint}", readings.line[unbiased][0])


def _by_temperature(readings: Readings) -> list[tuple[Readings, float | None]]:
    if TEMPERATURE not in readings.values:
        return [(readings, None)]
    heat = readings.values.pop(TEMPERATURE)
    ordered = np.unique(heat)
    group = np.searchsorted(ordered[1:][np.diff(ordered) > _SAME_TEMPERATURE], heat, side="right")
    if group.max() >= _MOST_TEMPERATURES:
        raise readings.sheet.error(f"the file holds more than the limit of {_MOST_TEMPERATURES} temperatures")
    parts: list[tuple[Readings, float | None]] = []
    for number in range(group.max() + 1):
        part, values = readings.select(group == number), heat[group == number]
        if np.ptp(values) > 2 * _SAME_TEMPERATURE:
            part.warnings.append(
                f"the temperature drifts from {values.min():g} to {values.max():g} °C; the median is used"
            )
        parts.append((part, round(float(np.median(values)), 2)))
    return parts


def _base_is_forced(readings: Readings) -> bool:
    volts, amperes = (readings.values.get(Quantity(kind, "b")) for kind in "vi")
    if volts is None or amperes is None:
        return volts is None
    if readings.forced is not None:
        return "b" in readings.forced
    steps = np.bincount(levels(amperes, 0)[amperes != 0], minlength=1)
    steps = steps[steps > 0]
    in_steps = 0 < len(steps) < len(np.unique(volts[amperes != 0])) and np.median(steps) >= 3
    return bool(in_steps and not readings.base_resistor)


def _measurements(readings: Readings, kind: Kind, celsius: float | None) -> list[Measurement]:
    voltages = {q.pin: values for q, values in readings.values.items() if q.kind == "v"}
    currents = {q.pin: values for q, values in readings.values.items() if q.kind == "i"}
    forced = frozenset("b" if kind.bipolar and _base_is_forced(readings) else "")
    resistor = readings.base_resistor if kind.bipolar and not forced else None
    notes = [*readings.sheet.notes, *readings.notes]
    if forced:
        notes.append("The base is driven by its current.")
    if resistor:
        notes.append(f"The base is driven through {engineering(resistor, 'Ω')}.")
    if kind.bipolar and "c" not in currents and "b" in currents:
        currents["c"] = -currents.pop("e") - currents["b"]
        notes.append("Ic is the emitter current less the base current.")
    drives = voltages | {pin: currents[pin] for pin in forced}
    return [
        Measurement(
            readings.sheet.path,
            readings.layout,
            {pin: values[rows] for pin, values in voltages.items()},
            {pin: values[rows] for pin, values in currents.items()},
            swept,
            curve,
            readings.line[rows],
            readings.clamped[rows],
            forced,
            {"b": resistor} if resistor else {},
            celsius,
            tuple(notes),
            tuple(readings.warnings),
            readings.sheet.name,
            tuple(readings.unused),
            size=size_of(readings.dimensions),
        )
        for swept, rows, curve in find_curves(drives, forced)
    ]
