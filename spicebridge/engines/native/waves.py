"""The sources' waveforms as tables for the compiled loop, and the corners that it must step onto."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from spicebridge.circuit.analyses import POINT_LIMIT
from spicebridge.circuit.elements import Source
from spicebridge.circuit.waveforms import Exponential, Piecewise, Pulse, Sine, Waveform
from spicebridge.engines.native.compiled.sources import EXPONENTIAL, LINES, SINE, Waves, set_sources
from spicebridge.errors import InputError


def wave_tables(sources: Sequence[Source]) -> Waves:
    kinds, numbers = [], []
    points: list[tuple[float, float]] = []
    for index, wave in enumerate(source.wave for source in sources):
        first = len(points)
        if isinstance(wave, Sine | Exponential):
            numbers.append(astuple(wave))
            kinds.append((index, SINE if isinstance(wave, Sine) else EXPONENTIAL, 0, 0))
        elif wave:
            points += _points(wave)
            numbers.append((wave.delay, wave.period, 0, 0, 0, 0) if isinstance(wave, Pulse) else (0,) * 6)
            kinds.append((index, LINES, first, len(points) - 1))
    return Waves(
        np.array(kinds, dtype=np.int64).reshape(-1, 4),
        np.array(numbers, dtype=float).reshape(-1, 6),
        np.array(points, dtype=float).reshape(-1, 2),
    )


def source_levels(sources: Sequence[Source], times: np.ndarray) -> np.ndarray:
    """One row for each time, with a column for each source."""
    waves, levels = wave_tables(sources), np.tile([float(source.dc) for source in sources], (len(times), 1))
    for time, row in zip(times, levels, strict=True):
        set_sources(waves, time, row)
    return levels


def _points(wave: Pulse | Piecewise) -> list[tuple[float, float]]:
    if isinstance(wave, Piecewise):
        return list(wave.points)
    times = np.cumsum([0, wave.rise, wave.width, wave.fall]).tolist()
    return list(zip(times, (wave.initial, wave.pulsed, wave.pulsed, wave.initial), strict=True))


def breakpoints(sources: Sequence[Source], start: float, stop: float) -> np.ndarray:
    """Rising times after zero, ending with `stop`."""
    corners = [_corners(source.name, source.wave, stop) for source in sources if source.wave]
    times = np.unique(np.concatenate([[0.0, start, stop], *corners]))
    times = times[(times >= 0) & (times <= stop)]
    apart = np.diff(times) > 1e-13 * stop
    return np.append(times[1:-1][apart[1:] & (times[1:-1] > 1e-13 * stop)], stop)


def _corners(name: str, wave: Waveform, stop: float) -> np.ndarray:
    if isinstance(wave, Sine):
        return np.array([wave.delay])
    if isinstance(wave, Exponential):
        return np.array([wave.rise_delay, wave.fall_delay])
    times = np.array([time for time, _ in _points(wave)])
    if isinstance(wave, Piecewise):
        return times
    if (stop - wave.delay) / wave.period > POINT_LIMIT / 4:
        raise InputError(f"{name} pulses more than {POINT_LIMIT // 4:,} times in this run")
    return np.add.outer(np.arange(wave.delay, stop, wave.period), times[times < wave.period]).ravel()


def longest_step(sources: Sequence[Source]) -> float:
    """A step that cannot jump over a whole cycle of a sine unnoticed."""
    sines = [source.wave for source in sources if isinstance(source.wave, Sine)]
    return min(
        (1 / (20 * abs(sine.frequency)) for sine in sines if sine.frequency and sine.amplitude),
        default=np.inf,
    )
