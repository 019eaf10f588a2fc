"""Finds the saturation function of a block: as few knees as give the harmonics of its amplitude sweep."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from spicebridge.devices.block import KNEES
from spicebridge.devices.block_values import knee
from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.fitting.block.sweeps import AmplitudeSweep
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.grading import Miss, gain_by_chance
from spicebridge.fitting.optimise import Unknown
from spicebridge.spectra.agreement import decibels

_PHASES = 96  # samples of half a cycle
_LEAST_LINE = 3e-5  # of the fundamental; a weaker harmonic is followed only as closely as one of this size
_CLOSE = 3e-3
_FUNDAMENTAL_WEIGHT = 10.0  # 1 % of the gain counts like 10 % of a harmonic
_RIDGE = 3e-3  # keeps neighbouring knees from growing huge and cancelling
_WIDTHS = (0.003, 0.01, 0.03, 0.1, 0.3)  # of the largest input
_PLACES = 25
_LOWEST, _HIGHEST = (-4, math.log(1e-3)), (4, math.log(3))  # of a knee's place and ln(width)
_LIMITS_DB = (0.3, 0.9)  # up to which the manual calls a block good and fair


def fit_saturation(sweep: AmplitudeSweep, gains: np.ndarray, sign: int) -> "Saturation":
    """`gains` is the filter's at each harmonic from 0 Hz on.

    Without harmonics, the function is taken as odd, and `sign` says whether it inverts.
    """
    problem = Saturation(sweep, gains, sign)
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
        if len(knees) >= least and 1 - (problem.error(more) / error) ** 2 < gain_by_chance(points, 3):
            break
        knees, error = more, problem.error(more)
    problem.knees = knees
    return problem


class Saturation(Experiment):
    """An amplitude sweep as an experiment.

    `knees` are rows of place and ln(width), as shares of the largest input. Their slopes follow linearly.
    """

    def __init__(self, sweep: AmplitudeSweep, gains: np.ndarray, sign: int) -> None:
        self.knees, self.sign = np.empty((0, 2)), sign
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
        wave = knee(self.volts, place, math.exp(log_width))
        if not self.sweep.has_harmonics:
            wave = self.sign * (wave - knee(self.volts, -place, math.exp(log_width)))
        lines = self.span * fft.dct(wave)[:, : len(self.gains)] / _PHASES
        lines[:, 0] /= 2
        return lines

    def solved(self, knees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best slopes, and the residual. They sum to zero, so that the function is level at both ends."""
        columns = np.column_stack([self.lines(*row)[self.used] * self.weights for row in knees.tolist()])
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
        low, high = (np.tile(end, len(knees)) for end in (_LOWEST, _HIGHEST))
        found = least_squares(
            lambda point: self.solved(point.reshape(-1, 2))[1],
            knees.ravel(),
            bounds=(low, high),
            x_scale=np.tile([0.1, 1], len(knees)),
            ftol=1e-3,
            max_nfev=40,
        )
        return found.x.reshape(-1, 2)

    def unknowns(self, card: Card) -> list[Unknown]:
        tied, unknowns = self.tied(card.values), []
        rows = sorted(zip(self.knees.tolist(), self.solved(self.knees)[0].tolist(), strict=True))
        widths = [self.span * math.exp(end[1]) for end in (_LOWEST, _HIGHEST)]
        for k, ((place, log_width), slope) in enumerate(rows, 1):
            unknowns += [
                Unknown(f"g{k}", slope, scale=self.gain / 10),
                Unknown(
                    f"x{k}",
                    self.span * place,
                    self.span * _LOWEST[0],
                    self.span * _HIGHEST[0],
                    scale=self.span / 10,
                ),
                Unknown(f"w{k}", self.span * math.exp(log_width), widths[0], widths[1], log=True),
            ]
        return [unknown for unknown in unknowns if unknown.name not in tied]

    def tied(self, values: Values) -> dict[str, float]:
        """What follows from the rest: the slope that makes both ends level, or the mirrored knees."""
        count = len(self.knees)
        if self.sweep.has_harmonics:
            return {f"g{count}": -sum(values[f"g{k}"] for k in range(1, count))}
        signs = {"g": -1, "x": -1, "w": 1}
        return {f"{n}{count + k}": signs[n] * values[f"{n}{k}"] for k in range(1, count + 1) for n in signs}

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        def missed(values: Values) -> np.ndarray:
            slopes, lines = self._summed(values)
            return np.concatenate(
                [lines[self.used] * self.weights - self.wanted, _RIDGE / self.gain * slopes]
            )

        return Residuals(len(self.wanted) + len(self.knees), missed)

    def outputs(self, values: Values) -> np.ndarray:
        """The block's lines, shaped like those of the sweep."""
        lines = self.gains * self._summed(values)[1]
        return lines if self.sweep.has_harmonics else np.abs(lines[:, 1])

    def misses(self, card: Card, own: Mapping[str, float]) -> list[Miss]:
        """The largest of the fundamental."""
        lines = self.outputs(card.values)
        ratios = (lines[:, 1] if self.sweep.has_harmonics else lines) / self.sweep.fundamentals
        return [Miss("amplitude", float(np.abs(decibels(ratios)).max()), _LIMITS_DB, "dB")]

    def _summed(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The slopes, and the harmonics of all knees together."""
        values, numbers = {**values, **self.tied(values)}, range(1, len(self.knees) + 1)
        slopes = np.array([values[f"g{k}"] for k in numbers])
        each = [
            self.lines(values[f"x{k}"] / self.span, math.log(values[f"w{k}"] / self.span)) for k in numbers
        ]
        return slopes, np.tensordot(slopes, each, 1)
