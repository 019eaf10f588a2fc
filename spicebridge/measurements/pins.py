"""Matches the quantities of a file to the pins of a device, and finds those that it lacks."""

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.measurements.conditions import add_constants
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.readings import Readings, listed
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.quantities import (
    BASE_RESISTOR,
    BASE_SUPPLY,
    CURRENT,
    TEMPERATURE,
    VOLTAGE,
    Quantity,
)

Pins = dict[str, np.ndarray]


def match_pins(readings: Readings, kind: Kind, options: ReadOptions) -> None:
    """Leaves `readings.values` with one voltage from the common pin, and one current, for each pin."""
    if kind.family == "diode":
        _take_junction(readings)
    _check_family(readings, kind)
    add_constants(readings, kind, options)
    _rename(readings, kind, any(parse_heading(key).quantity == VOLTAGE for key in options.columns))
    _drive_base(readings, kind, options)
    voltages = _from_common(readings, kind)
    currents = {q.pin: values for q, values in readings.values.items() if q.kind == "i"}
    read, currents = list(currents), _output_current(readings, kind, currents)
    readings.unused += [f"the current I{pin}" for pin in read if pin not in (*currents, kind.common)]
    _check_complete(readings, kind, voltages, currents)
    heat = {TEMPERATURE: readings.values[TEMPERATURE]} if TEMPERATURE in readings.values else {}
    readings.values = {Quantity("v", pin): values for pin, values in voltages.items()} | heat
    readings.values |= {Quantity("i", pin): values for pin, values in currents.items()}


def _take_junction(readings: Readings) -> None:
    """A transistor with one pin swept and the rest grounded shows one junction of its body or base."""
    live = [q for q, values in readings.values.items() if q.kind in "vi" and np.any(values)]
    if sorted(q.kind for q in live) != ["i", "v"] or not {"b", "x"} & {q.pin for q in live}:
        return
    current, voltage = sorted(live)
    if not {pin for q in readings.values for pin in q[1:]} & set("dgsc"):
        return
    peak = np.nanargmax(np.abs(readings.values[current]))
    junction = {Quantity(q.kind, "a"): readings.values[q] * np.sign(readings.values[q][peak]) for q in live}
    readings.values = junction | {q: values for q, values in readings.values.items() if q.kind not in "vi"}
    readings.notes.append(f"{current} against {voltage} is read as one junction, forward where most flows.")


def _check_family(readings: Readings, kind: Kind) -> None:
    electrical = [q for q in readings.values if q.kind in "vi"]
    pins = {pin for q in electrical if q.kind == "v" for pin in q[1:]}
    pins |= {"b"} if Quantity("i", "b") in electrical else set()
    if pins & {"g", "g1", "g2"} or Quantity("v", "d", "s") in electrical:
        found, fits = "a FET", kind.output == "d"
    elif pins & {"a", "p", "n", "k"}:
        found, fits = "a diode", kind.family == "diode"
    elif "c" in pins or ("e" in pins and Quantity("i", "c") in electrical):
        found, fits = "a bipolar transistor", kind.bipolar
    else:
        return
    if not fits:
        cause = f"it holds {listed(electrical)}, which belong to {found}, not to --device {kind.name}"
        raise readings.sheet.error(cause, readings.header_line)


def _rename(readings: Readings, kind: Kind, voltage_is_told: bool) -> None:
    values = readings.values
    aliases = {"x": "b"}
    if kind.bipolar:
        aliases = {"k": "c"}
    elif kind.family == "diode":
        pins = {q.pin for q in values if q.kind in "vi"}
        aliases = {"p": "a", "n": "k", "d": "a", "c": "k"} if pins - {"b", "e"} else {"b": "a", "e": "k"}
    elif Quantity("i", "d") not in values:
        aliases["c"] = "d"  # a Latin c typed for the Cyrillic one
    if VOLTAGE in values:
        named = {aliases.get(q.pin, q.pin) for q in values if q.kind == "v"}
        free = [pin for pin in (kind.output, *kind.controls) if not readings.has(Quantity("v", pin))]
        free = [pin for pin in free if pin not in named]
        free = [pin for pin in free if Quantity("i", pin) not in values or pin != "b"]
        twice = any(np.array_equal(values[VOLTAGE], v) for q, v in values.items() if q.kind == "v" and q.pin)
        if not free and not twice and voltage_is_told:
            for own in readings.standing_for(Quantity("v", kind.output, kind.common)):
                readings.unused.append(f"the file's own {own}")
                del values[own]
            free = [kind.output]
        if not free and not twice:
            readings.unused.append("the voltage that names no pin")
        elif not twice:
            values[Quantity("v", free[0], kind.common)] = values[VOLTAGE]
            if kind.controls and not readings.signed:
                readings.notes.append(f"The unnamed voltage is taken for V{free[0]}{kind.common}.")
        del values[VOLTAGE]
    if CURRENT in values:
        if Quantity("i", kind.output) in values:
            readings.unused.append("the current that names no pin")
        values.setdefault(Quantity("i", kind.output), values.pop(CURRENT))
    readings.values = {
        q if q.kind == "r" else Quantity(q.kind, *(aliases.get(pin, pin) for pin in q[1:])): column
        for q, column in reversed(values.items())
    }


def _drive_base(readings: Readings, kind: Kind, options: ReadOptions) -> None:
    values = readings.values
    if not kind.bipolar:
        if options.base_resistor == 0:
            readings.base_resistor = None
        if options.base_resistor:
            raise InputError(f"--base-resistor is for bipolar transistors, not for --device {kind.name}")
        return
    junction = Quantity("v", "b", "e")
    if BASE_RESISTOR in values and (BASE_SUPPLY in values or junction not in values):
        ohms = values[BASE_RESISTOR]
        if not np.all(ohms == ohms[0]) or ohms[0] < 0:
            raise readings.sheet.error("the base resistor must be one positive value for the whole table")
        readings.base_resistor = float(ohms[0])
    if options.base_resistor is not None:
        readings.base_resistor = options.base_resistor
    if BASE_SUPPLY in values and Quantity("i", "b") not in values:
        if not readings.base_resistor:
            raise readings.sheet.error("Vbb drives the base through a resistor; give it with --base-resistor")
        if junction in values:
            values[Quantity("i", "b")] = (values[BASE_SUPPLY] - values[junction]) / readings.base_resistor
            readings.notes.append("Ib is the voltage across the base resistor over its resistance.")
            readings.base_resistor, readings.forced = None, frozenset("b")
        else:
            values[junction] = values[BASE_SUPPLY]
    elif BASE_SUPPLY in values or not readings.has(junction):
        readings.base_resistor = None


def _from_common(readings: Readings, kind: Kind) -> Pins:
    """Walks from the common pin along the voltages given, to ground or between any two pins."""
    links = [(q.pin, q.reference, values) for q, values in readings.values.items() if q.kind == "v"]
    links.sort(key=lambda link: link[1] != kind.common)
    known: Pins = {kind.common: np.zeros(len(readings.line))}
    grounded = next((values for *pins, values in links if pins == [kind.common, ""]), None)
    known[""] = known[kind.common] if grounded is None else -grounded
    if grounded is not None and np.any(np.abs(grounded) > 0.01) and kind.controls:
        readings.signed = True
        readings.notes.append(f"V{kind.common} is not zero, and every voltage is counted from it.")
    for _ in range(3):
        for pin, reference, values in links:
            if reference in known and pin not in known:
                known[pin] = known[reference] + values
            elif pin in known and reference not in known:
                known[reference] = known[pin] - values
    if kind.family == "diode" and grounded is not None:
        known.setdefault("a", known[""])
    wanted = [kind.output, *kind.controls, *kind.body]
    readings.unused += [
        f"the voltage V{pin}"
        for pin, _, values in links
        if pin not in (*wanted, kind.common, "bb") and np.any(np.abs(values) > 0.01)
    ]
    return {pin: known[pin] for pin in wanted if pin in known}


def _output_current(readings: Readings, kind: Kind, currents: Pins) -> Pins:
    if kind.bipolar:
        return {pin: currents[pin] for pin in "cbe" if pin in currents}
    if kind.output not in currents and kind.common in currents:
        currents[kind.output] = -currents[kind.common]
        readings.notes.append(f"I{kind.output} is taken as the opposite of I{kind.common}.")
    return {pin: currents[pin] for pin in (kind.output, "g") if pin in currents}


def _check_complete(readings: Readings, kind: Kind, voltages: Pins, currents: Pins) -> None:
    def lacks(what: str, example: str) -> InputError:
        held = listed(q for q in readings.values if q.kind in "vi") or "no known quantity"
        cause = f"--device {kind.name} needs {what}, but the file holds only {held}"
        return readings.sheet.error(f"{cause}; check --device, or give {example}", readings.header_line)

    if kind.output not in currents and not (kind.bipolar and "e" in currents):
        if kind.bipolar and "b" in currents and "b" in voltages:
            cause = "an input curve, Ib against Vbe, is fitted only with Ic beside it"
            raise readings.sheet.error(
                f"{cause}; add that column (--column ic=NAME), or leave the file out", readings.header_line
            )
        raise lacks(f"the current I{kind.output}", f"--column i{kind.output}=NAME")
    for pin in kind.controls:
        if pin not in voltages and not (kind.bipolar and pin in currents):
            name = f"V{pin}{kind.common}"
            example = f"it by --constant {name.lower()}=VALUE, by --column, or in the file's name ({name}_3V)"
            raise lacks(name + " or Ib" * kind.bipolar, example)
    if kind.output not in voltages and kind.bipolar and "b" in voltages and not readings.base_resistor:
        voltages["c"] = voltages["b"] = voltages.pop("b")
        readings.warnings.append(
            "there is no Vce, so this is taken for a Gummel plot at Vcb = 0; or give --constant vce=VALUE"
        )
    if kind.output not in voltages:
        name = f"V{kind.output}{kind.common}"
        raise lacks(name, f"it by --constant {name.lower()}=VALUE or by --column")
