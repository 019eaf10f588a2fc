"""Compares two transients, each at its own time points.

A point agrees if it lies within 1 % of the swing of the other waveform, which may be early or late by 0.5 %
of the time since the last corner of a source.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.elements import Source
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import DC_RELATIVE, SWING, TIMING, dc_floor, disagreement
from spicebridge.engines.solver import breakpoints
from spicebridge.units import engineering

_LIVELY = 0.1  # of the largest swing; smaller signals do not set the pace
_QUIET = 1e-4  # of the widest swing of its kind: the least tolerance of a signal that hardly moves
_FIRST_STEPS = 2
_SETTLING = (
    1e-4  # of a run with no operating point: what is over by then is too fast for a step of .tran to show
)
_WORTH_A_LOOK = 0.1  # of the tolerance; a point that is closer as it stands needs no slack


class _Worst(NamedTuple):
    used: float
    time: float
    signal: str
    watched: "_Worst | None" = None  # the worst point of a signal that the user looks at


def compare_waveforms(bench: Bench, native: Result, ngspice: Result) -> Check:
    signals = bench.analysis.signals(bench.circuit)
    corners = _corners(bench)
    pacer, beats = pace(native, signals)
    worst, drift = _worst(bench, native, ngspice, ngspice.axis, corners, corners, beats), ""
    driven = any(isinstance(part, Source) and part.wave for part in bench.circuit.elements)
    times = ngspice.axis
    if worst.used > 1 and (bench.free_running or not driven):
        in_phase = times_in_phase(native, ngspice, pacer)
        if (
            found := _worst(bench, native, ngspice, in_phase, corners, np.union1d(corners, beats), beats)
        ).used <= 1:
            worst, times = found, in_phase
            drift = f", after a phase drift of {engineering(abs(times - ngspice.axis).max(), 's', 3)}"

    def in_words(point: _Worst) -> str:
        theirs = np.interp(point.time, times, ngspice[point.signal])
        ours = np.interp(point.time, native.axis, native[point.signal])
        return disagreement(point.signal, f"at {engineering(point.time, 's', 6)}", theirs, ours)

    detail = in_words(worst) + drift
    if seen := worst.watched:
        detail += f"; {in_words(seen)}" if seen.used > 1 else f"; {seen.signal} agrees throughout"
    span = f" up to {engineering(bench.horizon, 's', 3)}" if bench.horizon else ""
    return Check(f"{bench.name}: waveforms{span}", worst.used <= 1, detail, worst.used)


def watched_signals(bench: Bench) -> list[str]:
    """Those that the user looks at: the ones that are shown, or else a node called `out`."""
    held = bench.analysis.signals(bench.circuit)
    return [name for name in bench.shown or ("v(out)", "v(vout)", "v(output)", "v(/out)") if name in held]


def times_in_phase(native: Result, ngspice: Result, signal: str) -> np.ndarray:
    """ngspice's times, stretched so that the signal crosses its middle when the native one does.

    They stay as they are if that would take more than the tolerance of a period.
    """
    middle, swing = (native[signal].max() + native[signal].min()) / 2, np.ptp(native[signal])
    ours, theirs = (_crossings(result.axis, result[signal], middle, swing) for result in (native, ngspice))
    count = min(len(ours), len(theirs))
    ours, theirs = ours[:count], theirs[:count]
    if not count or (abs(ours - theirs) > TIMING * ours).any():
        return ngspice.axis
    # Before the first crossing and after the last, the drift is taken to grow evenly from time 0.
    ratios = np.interp(ngspice.axis, theirs[[0, -1]], (ours / theirs)[[0, -1]])
    between = (ngspice.axis >= theirs[0]) & (ngspice.axis <= theirs[-1])
    return np.where(between, np.interp(ngspice.axis, theirs, ours), ngspice.axis * ratios)


def _corners(bench: Bench) -> np.ndarray:
    sources = [part for part in bench.circuit.elements if isinstance(part, Source)]
    return np.append(0.0, breakpoints(sources, 0.0, bench.analysis.step_and_stop[1])[:-1])


def _crossings(times: np.ndarray, wave: np.ndarray, level: float, swing: float) -> np.ndarray:
    """The times at which the wave passes the level and goes on well beyond it."""
    offset = wave - level
    clear = np.flatnonzero(abs(offset) > _LIVELY * swing)
    passed = clear[1:][np.diff(offset[clear] > 0)]
    changes = np.flatnonzero(np.diff(offset > 0))
    before = changes[np.searchsorted(changes, passed) - 1]
    return times[before] + np.diff(times)[before] * offset[before] / (offset[before] - offset[before + 1])


def pace(result: Result, signals: Sequence[str]) -> tuple[str, np.ndarray]:
    """The lively voltage that crosses its middle most often, and when."""
    swings = {name: np.ptp(result[name]) for name in [s for s in signals if s[0] == "v"] or signals}
    least = _LIVELY * max(swings.values())
    beats = {
        name: _crossings(result.axis, result[name], result[name].min() + swing / 2, swing)
        for name, swing in swings.items()
        if swing >= least
    }
    return max(beats.items(), key=lambda item: len(item[1]))


def _worst(
    bench: Bench,
    native: Result,
    ngspice: Result,
    times: np.ndarray,
    corners: np.ndarray,
    causes: np.ndarray,
    beats: np.ndarray,
) -> _Worst:
    """The first point that fails, or else the nearest to it. `causes` are the times that delays count from."""
    signals = bench.analysis.signals(bench.circuit)
    # Without an operating point, each engine's first steps carry an impulse of its own size.
    first = 2 * bench.analysis.skip_operating_point
    start = max(times[min(first, len(times) - 1)], native.axis[min(first, len(native.axis) - 1)])
    if bench.analysis.skip_operating_point:
        start = max(start, _SETTLING * (bench.horizon or native.axis[-1]))
    stop = min(times[-1], native.axis[-1], bench.horizon or np.inf)
    beat = (native.axis[-1] - native.axis[0]) / (1 + len(beats))
    clocks = [
        _Clock(own, other, start, stop, causes, beat)
        for own, other in ((times, native.axis), (native.axis, times))
    ]
    settled = [_past_corners(clock.times, corners, times, native.axis) for clock in clocks]
    swings = {
        name: min(np.ptp(ngspice[name][clocks[0].inside]), np.ptp(native[name][clocks[1].inside]))
        for name in signals
    }
    widest = {kind: max((swings[name] for name in signals if name[0] == kind), default=0.0) for kind in "vi"}
    found = []
    for signal in signals:
        ours, theirs = native[signal], ngspice[signal]
        floor = max(dc_floor(signal), DC_RELATIVE * abs(ours).max(), _QUIET * widest[signal[0]])
        allowed = max(SWING * swings[signal], floor)
        shares = [
            clock.distances(own, other, allowed) / allowed * (past if signal[0] == "i" else 1)
            for clock, past, own, other in zip(clocks, settled, (theirs, ours), (ours, theirs), strict=True)
        ]
        # On an edge at the very end, the engine that is early has nothing to be set against. The late one has.
        at_end = min(used[clock.cut_off].max(initial=0) for clock, used in zip(clocks, shares, strict=True))
        for clock, used in zip(clocks, shares, strict=True):
            used[clock.cut_off] = np.minimum(used[clock.cut_off], at_end)
            row = int(np.argmax(used > 1 if used.max() > 1 else used))
            found.append(_Worst(float(used.max()), float(clock.times[row]), signal))
    failed = [one for one in found if one.used > 1]
    if not failed:
        return max(found, key=lambda one: one.used)
    named = min([one for one in failed if one.signal[0] == "v"] or failed, key=lambda one: one.time)
    watched = watched_signals(bench)
    seen = [one for one in found if one.signal in watched and named.signal not in watched]
    return named._replace(used=max(failed).used, watched=max(seen, default=None))


def _past_corners(times: np.ndarray, corners: np.ndarray, *axes: np.ndarray) -> np.ndarray:
    """False where an engine is in its first steps after a corner, in which it smears a jump of current."""
    last = corners[np.maximum(np.searchsorted(corners, times) - 1, 0)]
    taken = [
        np.searchsorted(axis, times, "right") - np.searchsorted(axis, last * (1 + 1e-12), "right")
        for axis in axes
    ]
    return np.min(taken, axis=0) >= _FIRST_STEPS


class _Clock:
    """One engine's time points, at which its waveforms are set against the other's."""

    def __init__(
        self,
        times: np.ndarray,
        others: np.ndarray,
        start: float,
        stop: float,
        causes: np.ndarray,
        beat: float,
    ) -> None:
        self.times, self.others = times, others
        self.inside = (times >= start) & (times <= stop)
        self.inside[np.clip(np.searchsorted(times, start), 0, len(times) - 1)] = True
        cause = causes[np.maximum(np.searchsorted(causes, times) - 1, 0)]
        self.slack = TIMING * np.minimum(times - cause, beat)
        self.cut_off = times + self.slack > others[-1]

    def distances(self, own: np.ndarray, other: np.ndarray, allowed: float) -> np.ndarray:
        times, others = self.times, self.others
        distances = abs(own - np.interp(times, others, other)) * self.inside
        if len(rows := np.flatnonzero(distances > _WORTH_A_LOOK * allowed)):
            distances[rows] = self._to_band(own, other, rows)
        if len(rows := np.flatnonzero(distances > _WORTH_A_LOOK * allowed)):
            distances[rows] = np.minimum(distances[rows], self._of_means(own, other, rows))
        return distances

    def _to_band(self, own: np.ndarray, other: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """To what the other waveform spans within the slack of each time."""
        ends = self.times[rows, None] + self.slack[rows, None] * [-1, 1]
        edges = np.interp(ends, self.others, other)
        spans = np.searchsorted(self.others, ends)
        padded, holds_points = np.append(other, other[-1]), spans[:, 1] > spans[:, 0]
        low, high = (
            np.where(holds_points, pick(pick.reduceat(padded, spans.ravel())[::2], both), both)
            for pick in (np.minimum, np.maximum)
            for both in [pick(edges[:, 0], edges[:, 1])]
        )
        return np.maximum(np.maximum(low - own[rows], own[rows] - high), 0)

    def _of_means(self, own: np.ndarray, other: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Between the means over a step that either engine takes there.

        The trapezoidal rule lets a capacitor's current or an inductor's voltage swing from step to step
        around its true value; the mean over a step is still right.
        """
        times, others = self.times, self.others
        ours = times[np.clip(rows[:, None] + [-1, 0, 1], 0, len(times) - 1)]
        around = np.clip(np.searchsorted(others, times[rows]), 1, len(others) - 1)[:, None] + [-1, 0]
        gaps = []
        for ends in (ours, others[around]):
            difference = np.diff(_integral(times, own, ends) - _integral(others, other, ends))
            with np.errstate(all="ignore"):
                gaps.append(np.nan_to_num(abs(difference) / np.diff(ends), nan=np.inf).min(axis=1))
        # Inside a longer step of the other engine, any value between its ends may be the true one.
        outside = np.maximum(other[around].min(axis=1) - own[rows], own[rows] - other[around].max(axis=1))
        coarser = np.ptp(others[around], axis=1) > np.ptp(ours, axis=1) / 2
        return np.min([*gaps, np.where(coarser, np.maximum(outside, 0), np.inf)], axis=0)


def _integral(times: np.ndarray, wave: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Of straight lines between the points, from the first time to each of `ends`."""
    running = np.append(0.0, np.cumsum(np.diff(times) * (wave[1:] + wave[:-1]) / 2))
    before = np.clip(np.searchsorted(times, ends, side="right") - 1, 0, len(times) - 1)
    return running[before] + (ends - times[before]) * (wave[before] + np.interp(ends, times, wave)) / 2
