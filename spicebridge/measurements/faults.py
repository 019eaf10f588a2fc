"""Finds what a bench does to a curve and a device does not: a flat top, a lone spike, a jump, two values."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.noise import reading_step

_FLAT = 0.998  # of the largest current
_CREEP = 0.95  # likewise, for a top that slopes
_SHORTEST_PLATEAU = 3
_SHORTEST_CURVE = 7
_SPIKE_SHARE = 0.05  # of the current
_SPIKE_SCATTERS = 8.0
_SPIKE_ALONE = 5.0  # times the roughness that is left without it
_JUMP = np.log(1.5)
_JUMP_FROM_FAINT = np.log(30)  # from readings so small that they scatter


def find_plateau(measurement: Measurement) -> np.ndarray:
    """The points at a current limit that the file does not state: a rising curve that stops dead at the top."""
    size = np.abs(measurement.currents[measurement.output])
    drives, top = measurement.drives, size >= _FLAT * size.max()
    along = drives[measurement.swept]
    stopped = [
        points[top[points]] for points in measurement.each_curve() if _stops_dead(along, size, top, points)
    ]
    if not stopped and measurement.swept not in "cd":
        return _sloping_plateau(measurement)
    if not stopped or reading_step(size) > (1 - _FLAT) * size.max():
        return np.zeros_like(top)
    if measurement.swept not in "cd":
        return top
    # An ideal output curve is flat too, but no two meet at one current, and the lower ones are as flat.
    control = next(drives[pin] for pin in ("g", "g1", "b") if pin in drives)
    if np.ptp([control[points].mean() for points in stopped]) > 0.01 * np.abs(control).max():
        return top
    span = (along >= along[stopped[0]].min()) & (along <= along[stopped[0]].max())
    lower = [size[points] for points in measurement.each_curve(span) if not top[points].any()]
    sloped = [np.ptp(curve) > 0.01 * curve.max() for curve in lower if curve.max() > 0.1 * size.max()]
    is_round = abs(float(f"{size.max():.2g}") / size.max() - 1) < 1 - _FLAT
    is_dead_flat = np.ptp(size[stopped[0]]) < 2e-4 * size.max()
    return top & (is_round and is_dead_flat and bool(sloped) and all(sloped))


def _sloping_plateau(measurement: Measurement) -> np.ndarray:
    """A source at its limit may still creep upward. The curve's slope then collapses from one point to the next."""
    size, along = np.abs(measurement.currents[measurement.output]), measurement.drives[measurement.swept]
    found = np.zeros(len(size), bool)
    for points in measurement.each_curve():
        points = points if size[points[-1]] > size[points[0]] else points[::-1]
        x, y = np.abs(along[points] - along[points[0]]), size[points]
        start = int(np.argmax(y >= _CREEP * size.max()))
        if not 2 <= start <= len(y) - _SHORTEST_PLATEAU - 1:
            continue
        middle = (start + len(y)) // 2
        rising, creeping = (
            (y[start] - y[start - 2]) / (x[start] - x[start - 2]),
            (y[-1] - y[middle]) / (x[-1] - x[middle]),
        )
        on_line = np.abs(y - y[-1] - creeping * (x - x[-1])) < (1 - _FLAT) * y[-1]
        first = int(np.argmax(on_line))
        abrupt = rising * (x[first] - x[start]) < 2 * (1 - _CREEP) * y[-1] or first <= start + 1
        if (
            abrupt
            and first < middle
            and abs(creeping) < 0.03 * rising
            and rising * (x[-1] - x[first]) > 0.3 * y[-1]
        ):
            found[points[first:]] = on_line[first:].mean() > 0.9
    return found


def _stops_dead(along: np.ndarray, size: np.ndarray, top: np.ndarray, points: np.ndarray) -> bool:
    if not top[points[-1]]:
        points = points[::-1]
    start = len(points) - int(np.argmin(top[points[::-1]]))
    if not 2 <= start <= len(points) - _SHORTEST_PLATEAU:
        return False
    before, last, first, end = points[start - 2], points[start - 1], points[start], points[-1]
    slope = (size[last] - size[before]) / abs(along[last] - along[before])
    return bool(slope * abs(along[end] - along[first]) > 0.05 * size[end])


def find_outliers(measurement: Measurement, usable: np.ndarray, noise: float) -> np.ndarray:
    """Lone points without which a curve is smooth. A knee stays a knee without any one point, so it is kept."""
    current, along = measurement.currents[measurement.output], measurement.drives[measurement.swept]
    scale = max(30 * noise, 1e-9 * np.abs(current).max())
    least = max(10 * noise, 1e-6 * np.abs(current).max())
    found = np.zeros(len(current), bool)
    for points in measurement.each_curve(usable):
        if len(points) < _SHORTEST_CURVE or not measurement.is_sweep(points):
            continue
        x, y = along[points], current[points]
        off = _off_line(x, y)
        matters = np.abs(off) > np.maximum(_SPIKE_SHARE * np.abs(y - off), least)
        found[points] = matters & (_spikes(x, y) | _spikes(x, np.arcsinh(y / scale)))
    return found


def _off_line(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """How far each point lies from the line through its neighbours; 0 at the ends."""
    share = np.nan_to_num((x[1:-1] - x[:-2]) / (x[2:] - x[:-2]), nan=0.5)
    return np.pad(y[1:-1] - y[:-2] - share * (y[2:] - y[:-2]), 1)


def _around(values: np.ndarray, reach: int) -> np.ndarray:
    return sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1)


def _spikes(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    off = np.abs(_off_line(x, y))
    scatter = np.median(_around(off, 8), axis=1)
    suspect = (off == _around(off, 1).max(axis=1)) & (off > _SPIKE_SCATTERS * scatter)
    # Beside an end, a sharp knee looks the same as a spike, unless the curve turns back.
    for k in (1, -2):
        suspect[k] &= (y[k] - y[k - 1]) * (y[k] - y[k + 1]) > 0.25 * off[k] ** 2
    rest = np.zeros(len(x))
    rest[~suspect] = np.abs(_off_line(x[~suspect], y[~suspect]))
    return suspect & (off > _SPIKE_ALONE * _around(rest, 2).max(axis=1))


def find_jumps(measurement: Measurement, usable: np.ndarray, noise: float) -> list[tuple[int, int]]:
    """The pairs of points between which the current leaps, while it moves evenly on both sides."""
    current, along = measurement.currents[measurement.output], measurement.drives[measurement.swept]
    clear = np.abs(current) > max(100 * noise, 1e-6 * np.abs(current).max())
    seen = np.abs(current) > 5 * noise
    jumps = []
    for points in measurement.each_curve(usable):
        if len(points) < _SHORTEST_CURVE or not measurement.is_sweep(points):
            continue
        y = np.where(seen[points], current[points], np.nan)
        rise, run = np.abs(np.log(y[1:] / y[:-1])), np.diff(along[points])
        slopes = sliding_window_view(rise / run, 5)
        expected = slopes[:, [0, 1, 3, 4]].max(axis=1) * run[2:-2]
        around = sliding_window_view(clear[points], 6)
        least = np.select([around.all(axis=1), around.any(axis=1)], [_JUMP, _JUMP_FROM_FAINT], np.inf)
        leaps = np.flatnonzero((rise[2:-2] > 4 * expected + least) & (run[2:-2] > 0)) + 2
        jumps += [(int(points[k]), int(points[k + 1])) for k in leaps]
    return jumps


def find_conflicts(measurement: Measurement, usable: np.ndarray, noise: float) -> list[tuple[int, int]]:
    """The pairs of points at one bias with different currents, if there are too many for chance."""
    current, along = measurement.currents[measurement.output], measurement.drives[measurement.swept]
    least = max(10 * noise, 0.02 * np.abs(current[usable]).max())
    conflicts: list[tuple[int, int]] = []
    repeats = 0
    for points in measurement.each_curve(usable):
        first, second = points[:-1], points[1:]
        same = (along[second] - along[first] <= 1e-4 * np.ptp(along[points])) & measurement.is_sweep(points)
        apart = np.abs(current[second] - current[first]) > np.maximum(0.15 * np.abs(current[first]), least)
        conflicts += zip(first[same & apart].tolist(), second[same & apart].tolist(), strict=True)
        repeats += same.sum()
    return conflicts if len(conflicts) >= max(3, 0.2 * repeats) else []
