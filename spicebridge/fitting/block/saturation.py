"""Finds the saturation function of a block: as few knees as give the harmonics of its amplitude sweep."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from spicebridge.devices.block import KNEES
from spicebridge.fitting.block.sweeps import AmplitudeSweep

_PHASES = 96  # samples of half a cycle
_LEAST_LINE = 3e-5  # of the fundamental; a weaker harmonic is followed only as closely as one of this size
_CLOSE = 3e-3
_FUNDAMENTAL_WEIGHT = 10.0  # 1 % of the gain counts like 10 % of a harmonic
_RIDGE = 3e-3  # keeps neighbouring knees from growing huge and cancelling
_WIDTHS = (0.003, 0.01, 0.03, 0.1, 0.3)  # of the largest input
_PLACES = 25


@dataclass(frozen=True, eq=False)
class SaturationFit:
    """`values` are parameters of the `block` law, and `outputs` its lines, shaped like those of the sweep."""

    values: dict[str, float]
    outputs: np.ndarray


def fit_curve(sweep: AmplitudeSweep, gains: np.ndarray) -> SaturationFit:
    """`gains` is the filter's at each harmonic from 0 Hz on. Without harmonics, the function is taken as odd."""
    problem = _Problem(sweep, gains)
    least, most = (
        (2, len(KNEES)) if sweep.has_harmonics else (1, min(len(KNEES) // 2, len(sweep.inputs) // 3))
    )
    places = np.linspace(-1.2 if sweep.has_harmonics else 0.05, 1.2, _PLACES)
    candidates = [(float(place), math.log(width)) for place in places for width in _WIDTHS]
    knees, error, points = np.empty((0, 2)), math.inf, len(problem.wanted)
    if sweep.has_harmonics:  # one knee alone cannot be level on both sides
        knees = np.array([[-0.5, math.log(0.1)]])
    while len(knees) < most and error > _CLOSE:
        more = problem.refined(min((np.vstack([knees, new]) for new in candidates), key=problem.error))
        # The Bayesian information criterion, for three more parameters.
        if len(knees) >= least and problem.error(more) > error * points ** (-1.5 / points):
            break
        knees, error = more, problem.error(more)
    return problem.result(knees)


class _Problem:
    """Knees are rows of place and ln(width), as shares of the largest input. Their slopes follow linearly."""

    def __init__(self, sweep: AmplitudeSweep, gains: np.ndarray) -> None:
        self.sweep, self.span = sweep, float(sweep.inputs.max())
        self.volts = np.outer(sweep.inputs / self.span, np.cos(np.pi * (np.arange(_PHASES) + 0.5) / _PHASES))
        if sweep.has_harmonics:
            self.gains, outputs = gains, sweep.outputs
            weights = 1 / (np.abs(outputs) + _LEAST_LINE * sweep.fundamentals[:, None])
            # A line that passes through zero between two levels is no surer than its neighbours.
            weights[1:-1] = np.minimum(weights[1:-1], 3 * np.maximum(weights[:-2], weights[2:]))
            weights *= np.array([0.3, _FUNDAMENTAL_WEIGHT, 1, 3, *[0.3] * (len(gains) - 4)])
        else:
            self.gains, outputs = np.array([0, abs(gains[1])]), np.outer(sweep.outputs, [0, 1])
            weights = np.outer(_FUNDAMENTAL_WEIGHT / sweep.outputs, [0, 1])
        # What lies across the filter's phase is beyond any static function.
        in_phase = (outputs * np.exp(-1j * np.angle(self.gains))).real
        self.used = weights * np.abs(self.gains) > 0
        self.weights, self.wanted = (weights * np.abs(self.gains))[self.used], (weights * in_phase)[self.used]
        self.gain = float(np.max(sweep.fundamentals / sweep.inputs) / abs(gains[1]))
        self.lines = lru_cache(maxsize=400)(self._lines)

    def _lines(self, place: float, log_width: float) -> np.ndarray:
        """The harmonics of one knee of unit slope, or of a mirrored pair, at each level."""
        width = math.exp(log_width)

        def knee(at: float) -> np.ndarray:
            return width * (np.logaddexp(0, at / width) - np.logaddexp(0, (at - self.volts) / width))

        wave = knee(place) if self.sweep.has_harmonics else knee(place) - knee(-place)
        lines = self.span * fft.dct(wave)[:, : len(self.gains)] / _PHASES
        lines[:, 0] /= 2
        return lines

    def solved(self, knees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best slopes, and the residual. They sum to zero, so that the function is level at both ends."""
        columns = np.column_stack([self.lines(*knee)[self.used] * self.weights for knee in knees.tolist()])
        free = np.eye(len(knees))
        if self.sweep.has_harmonics:
            free = free[:, 1:] - free[:, :1]
        matrix = np.vstack([columns, _RIDGE / self.gain * np.eye(len(knees))]) @ free
        wanted = np.pad(self.wanted, (0, len(knees)))
        found = np.linalg.lstsq(matrix, wanted)[0]
        return free @ found, matrix @ found - wanted

    def error(self, knees: np.ndarray) -> float:
        return float(np.linalg.norm(self.solved(knees)[1]) / math.sqrt(len(self.wanted)))

    def refined(self, knees: np.ndarray) -> np.ndarray:
        low, high = (np.tile(end, len(knees)) for end in ([-4, math.log(1e-3)], [4, math.log(3)]))
        found = least_squares(
            lambda point: self.solved(point.reshape(-1, 2))[1],
            knees.ravel(),
            bounds=(low, high),
            x_scale=np.tile([0.1, 1], len(knees)),
            ftol=1e-3,
            max_nfev=40,
        )
        return found.x.reshape(-1, 2)

    def result(self, knees: np.ndarray) -> SaturationFit:
        slopes = self.solved(knees)[0]
        lines = self.gains * sum(
            g * self.lines(*knee) for g, knee in zip(slopes, knees.tolist(), strict=True)
        )
        rows = [(self.span * x, self.span * math.exp(w), g) for (x, w), g in zip(knees, slopes, strict=True)]
        if not self.sweep.has_harmonics:
            rows += [(-x, w, -g) for x, w, g in rows]
        values = {
            f"{name}{k}": float(value)
            for k, row in enumerate(sorted(rows), 1)
            for name, value in zip("xwg", row, strict=True)
        }
        return SaturationFit(values, lines if self.sweep.has_harmonics else np.abs(lines[:, 1]))
