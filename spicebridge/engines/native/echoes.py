"""Delays in a transient: each becomes a source that replays what its control did a while before."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from spicebridge.engines.native.compiled.sources import LINES, Waves
from spicebridge.engines.native.system import System

_MOST_ECHOES = 100_000  # of the sources' corners, that the steps land on


class Echoes:
    """`controls` are the unknowns to record. No stretch of steps may last longer than `shortest`."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._delays = [delay for delay in system.delays if delay.in_time]
        self.controls = np.array([system.place(f"v({d.control_plus})") for d in self._delays], dtype=np.int64)
        self.shortest = min((delay.seconds for delay in self._delays), default=np.inf)
        self._past = np.zeros((0, 1 + len(self._delays)))

    def corners(self, corners: np.ndarray) -> np.ndarray:
        """With the first echoes of each, so that no step passes over a short pulse that comes down a line."""
        stop, times = corners[-1], np.append(0.0, corners[:-1])
        for seconds in {delay.seconds for delay in self._delays}:
            trips = np.arange(min(stop / seconds, _MOST_ECHOES / len(times), 8))
            times = np.unique(np.add.outer(times, seconds * trips))
        times = np.append(times[times < stop], stop)
        return times[1:][np.diff(times) > 1e-13 * stop] if self._delays else corners

    @contextmanager
    def replaying(self, state: np.ndarray) -> Iterator[None]:
        """Within it the delays are cut, and their sources stand for them, starting from this state."""
        self._past = np.append(0.0, state[self.controls])[None]
        try:
            for delay in self._delays:
                self._system.set_value(delay.name, 0.0)
            yield
        finally:
            for delay in self._delays:
                self._system.set_value(delay.name, delay.value)

    def added_to(self, waves: Waves, recorded: np.ndarray) -> Waves:
        """`recorded` holds the new times and the controls' values."""
        if not self._delays:
            return waves
        past = np.concatenate([self._past, recorded])
        oldest = past[-1, 0] - max(delay.seconds for delay in self._delays)
        self._past = past = past[max(int(np.searchsorted(past[:, 0], oldest)) - 1, 0) :]
        kinds, points = [waves.kinds], [waves.points]
        for k, delay in enumerate(self._delays):
            first = len(waves.points) + k * len(past)
            kinds.append(
                np.array([[self._system.echo_index[delay.name], LINES, first, first + len(past) - 1]])
            )
            points.append(np.column_stack([past[:, 0] + delay.seconds, delay.value * past[:, k + 1]]))
        numbers = np.concatenate([waves.numbers, np.zeros((len(self._delays), 6))])
        return Waves(np.concatenate(kinds), numbers, np.concatenate(points))
