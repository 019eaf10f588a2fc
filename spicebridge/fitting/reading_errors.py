"""What the readings themselves tell of their error: their scatter along a curve, and the leakage beneath them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spicebridge.fitting.experiments.dc_points import Curves

_NEIGHBOURS = 4  # on each side, whose roughness counts for a point
_MEDIAN_OF_NORMAL = 0.6745  # standard deviations
_SPREAD = np.sqrt(5)  # of the roughness below, for readings of unit scatter in even steps
_LOST_CONTROL = 0.25  # of the steepest rise of ln(current) with the control
_OFF = 0.01  # of a file's largest current
_UNBIASED, _BIASED = 0.002, 0.02  # V


def reading_error(curves: Curves, kept: np.ndarray) -> np.ndarray:
    """The RMS error of each reading of the output current, in amperes: its scatter, or else the noise floor."""
    error, size = curves.noise[curves.output].astype(float), abs(curves.current)
    for points in curves.each_curve():
        points = points[kept[points] & (size[points] > 0)]
        if len(points) > _NEIGHBOURS + 2:
            along = curves.drive[curves.swept[points[0]]][points]
            error[points] = np.maximum(error[points], size[points] * _scatter(along, np.log(size[points])))
    return error


def _scatter(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """From how each point's distance to the line between its neighbours changes, which a smooth bend does not."""
    before, after = np.diff(x)[:-1], np.diff(x)[1:]
    share = np.divide(before, before + after, out=np.full(len(before), 0.5), where=before + after > 0)
    roughness = abs(np.diff(y[1:-1] - (1 - share) * y[:-2] - share * y[2:]))
    width = min(2 * _NEIGHBOURS + 1, len(roughness))
    local = np.median(sliding_window_view(roughness, width), axis=1)
    nearest = np.clip(np.arange(len(x)) - (width + 2) // 2, 0, len(local) - 1)
    return local[nearest] / (_MEDIAN_OF_NORMAL * _SPREAD)


def leakage(curves: Curves, kept: np.ndarray) -> np.ndarray:
    """At each point, the amperes of the output current that its control does not turn off; 0 if none show."""
    output, control = curves.pins[:2]
    found, size = np.zeros(len(curves)), abs(curves.current)
    each = [points[kept[points]] for points in curves.each_curve() if kept[points].any()]
    for file in np.unique(curves.file[kept]):
        own, rows = [points for points in each if curves.file[points[0]] == file], curves.file == file
        off = _OFF * size[rows & kept].max()
        if curves.measurements[file].swept == control:
            for points in own:
                found[points] = _level(curves.drive[control][points], size[points], off)
            continue
        controls = np.array([np.median(curves.drive[control][points]) for points in own])
        sizes = np.array([np.median(size[points]) for points in own])
        offsets = size[rows & kept & (abs(curves.v[output]) < _UNBIASED)]
        found[rows] = max(_level(controls, sizes, off), min(offsets, default=0.0))
    return np.maximum(found, _against_the_voltage(curves, kept))


def _against_the_voltage(curves: Curves, kept: np.ndarray) -> np.ndarray:
    """A file may show too few readings of pure noise to tell its size; all those of one instrument together do."""
    layouts = np.array([measurement.layout for measurement in curves.measurements])[curves.file]
    against = kept & (curves.current < 0) & (curves.v[curves.pins[0]] > _BIASED)
    found = np.zeros(len(curves))
    for layout in np.unique(layouts[against]):
        own = layouts == layout
        found[own] = np.median(-curves.current[own & against]) / _MEDIAN_OF_NORMAL
    return found


def _level(control: np.ndarray, size: np.ndarray, off: float) -> float:
    """The current at which a fall of the control stops lowering it."""
    control, first = np.unique(control, return_index=True)
    if len(control) < 3:
        return 0.0
    size = size[first]
    rises = np.diff(np.log(size + 1e-12 * off + 1e-300)) / np.diff(control)
    # Noise makes steep rises too, so the search goes down from where the device conducts.
    steepest = 0.0
    for k in reversed(range(len(rises))):
        steepest = max(steepest, rises[k])
        if size[k] < off and rises[k] < _LOST_CONTROL * steepest:
            return float(size[k : k + 2].mean())
    return 0.0
