"""What measured curves say at one output voltage."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spicebridge.fitting.experiments.dc_points import Curves

Pairs = tuple[np.ndarray, np.ndarray]

_ALONG = 0.7  # of an output curve's reach, where its current and slope are read
_WINDOW = 0.15  # of that voltage to either side, or as far as the third nearest point
_CLEAR_OF_NOISE = 10.0
_MOST_POINTS = 40
_NEAR_CELSIUS = 5.0


@dataclass(frozen=True, eq=False)
class Slices:
    """Of the curves at `celsius` with no body bias. `base` is the base's current, where the files tell it."""

    curves: Curves
    celsius: float
    base: np.ndarray

    @cached_property
    def _columns(self) -> np.ndarray:
        """The levels of a `PinLevels`, a row each."""
        curves = self.curves
        return np.array([curves.v[curves.pins[0]], curves.current, curves.v[curves.pins[1]], self.base])

    @cached_property
    def _plain(self) -> np.ndarray:
        curves = self.curves
        tied = abs(curves.v[curves.pins[3]]) < 0.01 if len(curves.pins) > 3 else True
        return (
            tied & (curves.current > _CLEAR_OF_NOISE * curves.noise[curves.output]) & (self._columns[0] > 0)
        )

    def _sweeps(self, of_output: bool) -> list[np.ndarray]:
        curves = self.curves
        usable = self._plain & (abs(curves.celsius - self.celsius) < _NEAR_CELSIUS)
        usable &= curves.swept == curves.pins[0 if of_output else 1]
        return [self._columns[:, p[usable[p]]] for p in curves.each_curve() if usable[p].sum() > 2]

    @cached_property
    def across_outputs(self) -> tuple[float, np.ndarray]:
        """A voltage, and there each output curve's current, input voltage, input current and slope: a row each."""
        sweeps = self._sweeps(of_output=True)
        volts = float(f"{_ALONG * np.median([sweep[0].max() for sweep in sweeps] or [0]):.2g}")
        found = []
        for sweep in sweeps:
            apart = abs(sweep[0] - volts)
            near = sweep[:, apart <= max(_WINDOW * volts, np.sort(apart)[2])]
            if near.size and near[0].min() <= volts <= near[0].max() and np.ptp(near[0]) > 0.1 * volts:
                slope, current = np.polyfit(near[0] - volts, near[1], 1)
                found.append([current, *(np.interp(volts, near[0], row) for row in near[2:]), slope])
        return volts, np.array(sorted(found)).reshape(-1, 4).T

    @cached_property
    def along_input(self) -> tuple[float, np.ndarray]:
        """The same without slopes, from the transfer curve at the highest voltage; else from the output curves."""
        sweeps = [sweep for sweep in self._sweeps(of_output=False) if np.median(sweep[0]) > 0.3]
        if not sweeps:
            return self.across_outputs[0], self.across_outputs[1][:3]
        sweep = max(sweeps, key=lambda sweep: np.median(sweep[0]))
        return float(f"{np.median(sweep[0]):.3g}"), sweep[1:, :: 1 + sweep.shape[1] // _MOST_POINTS]

    def gm_over_current(self) -> Pairs:
        """Between neighbouring points, at the geometric mean of their currents."""
        current, volts, _ = self.along_input[1]
        apart = np.diff(volts) > 1e-3
        return np.sqrt(current[1:] * current[:-1])[apart], np.diff(np.log(current))[apart] / np.diff(volts)[
            apart
        ]

    def saturation(self, gain: float) -> Pairs:
        """Where each output curve passes through this current gain, if it has a point below that."""
        found = []
        for volts, current, _, base in self._sweeps(of_output=True):
            above = np.flatnonzero(current > gain * base)
            if len(above) and above[0] > 0 and base[above[0]] > 0:
                ends = slice(above[0] - 1, above[0] + 1)
                # Deep in saturation the current grows exponentially.
                drop = np.interp(np.log(gain), np.log(current[ends] / base[ends]), volts[ends])
                found.append([gain * base[above[0]], drop])
        amperes, drops = np.array(found).reshape(-1, 2).T
        return amperes, drops

    def on_resistance(self, gate: float) -> tuple[float, Pairs]:
        """The lowest drain voltage that was measured at this gate voltage, and V/I there against temperature."""
        volts, current, gates, _ = self._columns
        on = self._plain & (abs(gates - gate) < 0.02 + 0.01 * abs(gate)) & (volts > 0.02)
        lowest = float(volts[on].min()) if on.any() else 0.0
        on &= volts < 1.2 * lowest
        return lowest, (self.curves.celsius[on], volts[on] / current[on])
