"""The names and colours of measured curves."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from spicebridge.measurements.measurement import Measurement
from spicebridge.units import ROOM_CELSIUS, engineering


def quantity_name(measurement: Measurement, reading: str) -> str:
    """`i(d)` as `Id`, and `v(b)` as `Vbe`."""
    kind, pin = reading[0].upper(), reading[2:-1]
    if kind == "V" and measurement.series_ohms.get(pin):
        return f"V{pin}{pin}"
    return kind + pin + measurement.common * (kind == "V")


def drive_name(measurement: Measurement, pin: str) -> tuple[str, str]:
    """The name and unit of what drives a pin."""
    forced = pin in measurement.current_forced
    return quantity_name(measurement, f"{'i' if forced else 'v'}({pin})"), "A" if forced else "V"


def colours(count: int) -> list[Any]:
    from matplotlib import colormaps

    if count <= 10:
        return [f"C{k}" for k in range(count)]
    return list(colormaps["turbo"](np.linspace(0.03, 0.97, count)))


def bias_colours(pictures: Iterable[Sequence[Measurement]]) -> dict[str, dict[str, Any]]:
    """By swept pin and then by label, weakest drive first, so that a bias has one colour in every picture."""
    strengths: dict[str, dict[str, list[float]]] = {}
    for measurements in pictures:
        curves = [(each, points) for each in measurements for points in each.each_curve()]
        for (each, points), label in zip(curves, curve_labels(curves), strict=True):
            held = [values[points] for pin, values in each.drives.items() if pin != each.swept]
            strength = [float(f"{abs(np.median(values)):.3g}") for values in held]
            strengths.setdefault(each.swept, {}).setdefault(label, strength)
    return {
        swept: dict(zip(sorted(labels, key=labels.__getitem__), colours(len(labels)), strict=True))
        for swept, labels in strengths.items()
    }


def coldest_first(measurement: Measurement) -> float:
    """A key for sorting."""
    return ROOM_CELSIUS if measurement.celsius is None else measurement.celsius


def curve_labels(curves: Sequence[tuple[Measurement, np.ndarray]]) -> list[str]:
    """The held drives that tell the curves apart."""
    held = [dict(_held(measurement, points)) for measurement, points in curves]
    differing = {
        name for one in held for name in one if any(one[name] != other.get(name) for other in held[:50])
    }
    shown = differing or set(held[0])
    return [", ".join(f"{name} = {value}" for name, value in one.items() if name in shown) for one in held]


def _held(measurement: Measurement, points: np.ndarray) -> Iterator[tuple[str, str]]:
    if not measurement.is_sweep(points):
        return
    drives, swept = measurement.drives, measurement.swept
    for pin in [pin for pin in drives if pin != swept]:
        (name, unit), values = drive_name(measurement, pin), drives[pin][points]
        if np.ptp(values - drives[swept][points]) < 0.1 * np.ptp(values):
            name, values = f"V{pin}{swept}", np.round(values - drives[swept][points], 4)
        yield name, engineering(float(np.median(values)), unit, 3)
