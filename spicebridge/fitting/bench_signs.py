"""Signs of the bench's own errors: readings where no part passes current, and slopes that no part has."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.fitting.bench_errors import BenchError, Kind, without
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.optimise import Unknown
from spicebridge.measurements.noise import reading_step

BURIED = "within the ammeter's offset"
CLIPPED = "a zero, from an ammeter that shows nothing negative"

_UNBIASED = 0.002  # V
_BASE_OFF = 0.3  # V, at which silicon passes a millionth of its working current
_SMALL = 0.08  # of the largest current; a bench that errs by more is broken
_MATTERS, _MATTERS_IN_DECADES = 1e-4, 1e-6  # of the largest current: about 1 % and 10 % of the error's floor
_CLEAR = 2.0  # times the scatter of the readings that show an error
_FEWEST = 3
_NEAR_ZERO = 0.25  # of the voltage at which a junction's current rises
_LEFT_OVER = 0.05  # of an error, which is taken to remain as noise once it is removed


@dataclass(frozen=True)
class _Line:
    """Amperes against volts; `scatter` is the RMS distance of the readings from it."""

    offset: float
    slope: float
    scatter: float


def suspected(curves: Curves, kept: np.ndarray) -> tuple[Curves, list[BenchError], Mapping[str, np.ndarray]]:
    """The curves without a first estimate of the certain errors, all errors, and the points that they hide."""
    errors: list[BenchError] = []
    hidden = {reason: np.zeros(len(curves), bool) for reason in (BURIED, CLIPPED)}
    for number, files in enumerate(_benches(curves, kept), 1):
        rows = np.isin(curves.file, files) & kept
        found, scatter = _errors_of(curves.select(rows), files, f"_{number}" * (number > 1))
        errors += [replace(e, removed=e.unknown.start * e.certain) for e in found]
        if not (certain := [error for error in found if error.certain]):
            continue
        raw = curves.current
        curves, _ = without(certain, curves, {error.unknown.name: error.unknown.start for error in certain})
        added = raw - curves.current
        size, known = abs(added[rows]).max(), curves.noise[curves.output]
        least = max(scatter, reading_step(raw[rows]) / np.sqrt(12), _LEFT_OVER * size)
        # The noise floor that was found before may be no more than this very error.
        noise = np.where(rows, np.maximum(least, known * (known < 0.3 * size)), known)
        curves = replace(curves, noise={**curves.noise, curves.output: noise})
        if not (raw[rows] < 0).any():
            hidden[CLIPPED] |= rows & (raw == 0) & (added < 0)
        if len(curves.pins) == 2:
            hidden[BURIED] |= rows & ~hidden[CLIPPED] & (abs(curves.current) < 3 * noise)
    return curves, errors, {reason: points for reason, points in hidden.items() if points.any()}


def _benches(curves: Curves, kept: np.ndarray) -> list[tuple[int, ...]]:
    """Files of one layout and kind of sweep share an ammeter. Several sizes span too many of its ranges."""
    first, alike = curves.pins[0], defaultdict(list)
    for file in np.unique(curves.file[kept]) if len(curves.sizes) < 2 else ():
        m = curves.measurements[file]
        judged_at_own_meter = curves.output != first and curves.output in m.currents
        if first in m.currents and first not in m.current_forced and not judged_at_own_meter:
            alike[m.layout, m.swept, m.celsius].append(int(file))
    return [tuple(files) for files in alike.values()]


def _errors_of(curves: Curves, files: tuple[int, ...], suffix: str) -> tuple[list[BenchError], float]:
    """The errors of one bench, and the scatter of the readings that show them."""
    volts, current = curves.v[curves.pins[0]], curves.current
    largest, span = abs(current).max(), abs(volts).max()
    if not largest or not span > _UNBIASED:
        return [], 0.0
    is_output = len(curves.pins) > 2 and curves.swept[0] == curves.pins[0]
    off = _off_in_output_curves(curves) if is_output else _off_before_the_rise(curves)
    line = _clear_line(volts[off], current[off]) if off.sum() >= _FEWEST else _Line(0, 0, 0)
    has_off_curve = is_output and (off & (volts > _UNBIASED)).any()  # which is judged against a low floor
    matters = largest * (_MATTERS if curves.pins[0] == "d" and not has_off_curve else _MATTERS_IN_DECADES)
    if len(curves.pins) == 2 and line.slope > 0 and volts.min() < -0.2:
        line = replace(line, slope=0.0)  # a shunt that was measured in reverse is the diode's own
    certain: dict[Kind, float] = {}
    possible: dict[Kind, float] = {}
    if matters < abs(line.offset) < _SMALL * largest:
        certain["offset"] = line.offset
    # However small, an ohmic curve would be taken for weak inversion.
    if matters * (not is_output) < abs(line.slope) * span < _SMALL * largest:
        certain["leakage"] = line.slope
    if is_output and not (off & (volts > _UNBIASED) & (current != 0)).any():
        slope, falls = _slope_at_no_current(curves.select(~off))
        hidden_by_zeros = slope < 0 or not has_off_curve
        if hidden_by_zeros and 10 * _MATTERS * largest < abs(slope) * span < _SMALL * largest:
            (certain if falls else possible)["leakage"] = slope
        if falls and "offset" not in certain:
            possible["offset"] = 0.0
    if is_output and certain and "leakage" not in certain:
        possible.setdefault("leakage", 0.0)
    errors = []
    for kind, value in (certain | possible).items():
        volt = span if kind == "leakage" else 1.0
        unknown = Unknown(f"bench_{kind}{suffix}", value, scale=abs(value) or 1e-3 * largest / volt)
        if kind in certain:  # it stays near what the readings show, and takes up no miss of the law
            shown = bool(line.slope if kind == "leakage" else line.offset)
            spread = max(line.scatter / volt, 0.01 * abs(value)) if shown else 0.1 * abs(value)
            unknown = replace(unknown, low=value - 3 * spread, high=value + 3 * spread)
            if len(curves.pins) == 2:  # those readings are not fitted themselves
                unknown = replace(unknown, typical=(value - 2 * spread, value + 2 * spread))
        errors.append(BenchError(kind, files, unknown, kind in certain))
    return errors, line.scatter


def _line(volts: np.ndarray, current: np.ndarray, offset: bool = True, slope: bool = True) -> _Line:
    columns = np.column_stack([np.full(len(volts), float(offset)), volts * slope])
    found = np.linalg.lstsq(columns, current)[0]
    missed = current - columns @ found
    scatter = np.sqrt(missed @ missed / max(len(volts) - offset - slope, 1))
    return _Line(float(found[0]), float(found[1]), float(max(scatter, 1e-9 * abs(current).max())))


def _clear_line(volts: np.ndarray, current: np.ndarray) -> _Line:
    """With only those terms that stand clear of the scatter."""
    line = _line(volts, current)
    slope = (
        np.ptp(volts) > max(0.1, (1 - 2 * _NEAR_ZERO) * abs(volts).max())
        and abs(line.slope) * np.ptp(volts) > _CLEAR * line.scatter
    )
    line = _line(volts, current, slope=bool(slope))
    line = _line(volts, current, abs(line.offset) > _CLEAR * line.scatter, bool(slope))
    clear = abs(line.offset + line.slope * volts).max() > _CLEAR * (1 + slope) * line.scatter
    return line if clear else _Line(0, 0, 0)


def _off_in_output_curves(curves: Curves) -> np.ndarray:
    first, control = curves.pins[:2]
    volts, current, drive = curves.v[first], curves.current, curves.drive[control]
    if first == "c":
        unfed = np.where(curves.forced(control), drive == 0, drive < _BASE_OFF) & (volts > -_UNBIASED)
        # With no voltage across it, a collector passes no more than the base takes in.
        return _if_straight(curves, unfed) | (abs(volts) < _UNBIASED) & (
            abs(current) > 3 * _most_base(curves)
        )
    off = abs(volts) < _UNBIASED
    has_start = off.any()
    start = float(np.median(current[off])) if has_start else 0.0
    each = [p[volts[p] > 0.3] for p in curves.each_curve()]
    small = [p for p in each if len(p) >= _FEWEST and abs(current[p]).max() < _SMALL * abs(current).max()]
    small.sort(key=lambda points: drive[points].mean())
    for points in small:
        line, size = _line(volts[points], current[points]), abs(current[points]).max()
        # Weak inversion saturates within 0.1 V, and grows with the gate voltage.
        from_start = abs(line.offset - start) <= max(
            0.15 * abs(line.slope) * volts[points].max(), line.scatter
        )
        twin = not has_start and any(
            abs(drive[other].mean() - drive[points].mean()) > 0.04
            and abs(current[other].mean() - current[points].mean()) < 0.05 * size
            for other in small
        )
        backwards = np.median(current[points]) < 0
        if not (backwards or (from_start and volts[points].max() > 1) or twin):
            break
        off |= _if_straight(curves, np.isin(np.arange(len(curves)), points))
    return off


def _most_base(curves: Curves) -> np.ndarray:
    ohms = np.array([m.series_ohms.get("b", np.nan) or np.nan for m in curves.measurements])[curves.file]
    return np.where(np.isnan(ohms), abs(curves.i["b"]), abs(curves.drive["b"]) / ohms)


def _if_straight(curves: Curves, points: np.ndarray) -> np.ndarray:
    """No points, if they bend by more than they scatter, as in breakdown."""
    volts, current = curves.v[curves.pins[0]][points], curves.current[points]
    if levels(volts, 0.01) < 4:
        return points
    parabola = np.polyfit(volts, current, 2)
    bend = abs(parabola[0]) * np.ptp(volts) ** 2 / 4
    scatter = np.std(current - np.polyval(parabola, volts), ddof=3)
    return points & (bend <= max(0.03 * abs(current).max(), 3 * scatter))


def _off_before_the_rise(curves: Curves) -> np.ndarray:
    """The flat start of each sweep of a junction or a gate."""
    off, current = np.zeros(len(curves), bool), curves.current
    for points in curves.each_curve():
        pin = curves.swept[points[0]]
        if pin not in curves.pins[:2] or curves.forced(pin)[points[0]] or pin not in curves.drive:
            continue
        if pin in "ab":  # a junction's reverse current is its own
            points = points[curves.drive[pin][points] > -_UNBIASED]
        if len(points) < 3 * _FEWEST or not current[points].max() > 0:
            continue
        along, y = curves.drive[pin][points], current[points]
        rise = along[np.argmax(y - y[0] > 0.1 * (y.max() - y[0]))]
        # Only a sweep from near zero tells a diode's leakage from the foot of its exponential.
        sloped = pin == "a" and along[0] < _NEAR_ZERO * rise
        early = along < along[0] + (rise - along[0]) * (0.5 if sloped or pin == "g" else 0.35)
        if early.sum() <= _FEWEST or np.ptp(along[early]) < 0.08:
            continue
        low, high = np.array_split(np.flatnonzero(early), 2)
        allowed = along[high].mean() / along[low].mean() if sloped else 1.0
        if y[low].mean() > 0 and y[high].mean() > 1.2 * allowed * y[low].mean():
            continue
        line = _line(along[early], y[early], slope=sloped)
        level = line.offset + line.slope * along
        if line.scatter > 0.1 * abs(y[early]).max():  # an offset that wanders is no line to extend
            level = np.minimum(level, y[early].max())
        last = np.flatnonzero(y <= level + 1e-9 * abs(level))
        off[points[: max(last.max(initial=0) + 1, early.sum())]] = True
    return off


def _slope_at_no_current(curves: Curves) -> tuple[float, bool]:
    """A part's output conductance vanishes with its current. What remains, and whether the lowest curve falls.

    Heating can make a curve fall too, but then the higher curves fall more.
    """
    lines = sorted(_flat_parts(curves))
    if len(lines) < 2 or lines[1][0] < 1.3 * lines[0][0]:
        return 0.0, False
    level, slope, error = np.array(lines[:_FEWEST]).T
    remains = _line(level, slope).offset
    falls = slope[0] < -4 * error[0] and slope[0] / level[0] < 2 * min(s / i for i, s, _ in lines[1:])
    clear = abs(remains) > 4 * error[0] and remains < slope[0] + error[0] + max(0, -2 * slope[0])
    return (remains, bool(falls and remains < 0)) if clear else (0.0, False)


def _flat_parts(curves: Curves) -> Iterator[tuple[float, float, float]]:
    """The current, the slope and its standard error, over the upper part of each output curve that conducts."""
    volts, current = curves.v[curves.pins[0]], curves.current
    for points in curves.each_curve() if len(curves) else ():
        points = points[(volts[points] > max(0.3 * volts[points].max(), 1.0)) & (current[points] > 0)]
        if levels(volts[points], 0.01) > _FEWEST:
            line = _line(volts[points], current[points])
            scatter = max(line.scatter, curves.noise[curves.output][points].max())
            error = scatter / np.sqrt(len(points)) / volts[points].std()
            yield float(current[points].mean()), line.slope, float(error)
