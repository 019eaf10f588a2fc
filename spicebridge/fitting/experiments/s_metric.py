"""What counts as a miss of S-parameters: of each admittance, of fT and of fmax, by what the analyser can tell of it.

fT and fmax hang on small parts of the admittances, which a fit of the matrices alone would let go.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spicebridge.fitting.metric import softened
from spicebridge.rf.admittance import Admittance
from spicebridge.rf.biased import BiasedTwoPort, amplifies, current_lag, power_loss

FT, FMAX = 8, 9  # their places among the features, after the eight parts of the matrix

_S_ERROR = 1e-3  # of a calibrated analyser, in the real or imaginary part of each S-parameter
_LAW_ERROR = 0.03  # a feature that is known less well than this weighs less
_CLEAR = 0.04  # the relative error up to which a measured fT or fmax is graded and plotted
_WEIGHTS = np.array([0.25] * 8 + [1.5, 0.7])
_FAR_OFF = 0.1  # the relative miss beyond which a feature pulls ever less
_SLOW = 0.15  # of the highest frequency; below it a gain may not yet fall as fT and fmax presume
_GOLDEN = (np.sqrt(5) - 1) / 2


def scattering(y: np.ndarray) -> np.ndarray:
    return Admittance(("1", "2"), np.empty(0), y).s()


@dataclass(frozen=True, eq=False)
class Matrices:
    """Measured Y-matrices in one list, to be set beside a model's. fT and fmax are not taken from the `slow` ones."""

    y: np.ndarray
    slow: np.ndarray | bool = False

    @cached_property
    def _sizes(self) -> np.ndarray:
        """What the miss of each feature is a share of; that of fmax is half that of the loss."""
        entries = np.repeat(abs(self.y).reshape(-1, 4), 2, axis=1)
        return abs(np.column_stack([entries, self._measured[:, FT], 2 * self._measured[:, FMAX]])) + 1e-30

    @cached_property
    def _measured(self) -> np.ndarray:
        return _features(self.y)

    @cached_property
    def noise(self) -> np.ndarray:
        """The relative error of each feature; infinite for the speeds of a device that does not amplify."""
        s, squares = scattering(self.y), np.zeros_like(self._measured)
        for slip in np.eye(8).view(complex).reshape(8, 2, 2):
            moved = Admittance.from_s(("1", "2"), np.empty(0), s + _S_ERROR * slip).y
            squares += (_features(moved) - self._measured) ** 2
        noise = np.sqrt(squares) / self._sizes
        noise[:, FT:][(~amplifies(self.y) | self.slow)[:, None] | (self._measured[:, FT:] <= 0)] = np.inf
        return noise

    @cached_property
    def _used(self) -> np.ndarray:
        return np.isfinite(self.noise)

    @cached_property
    def _scale(self) -> np.ndarray:
        return (self._sizes * np.hypot(1, self.noise / _LAW_ERROR))[self._used]

    @property
    def size(self) -> int:
        return int(self._used.sum())

    def residuals(self, model: np.ndarray) -> np.ndarray:
        shares = (_features(model) - self._measured)[self._used] / self._scale
        return np.broadcast_to(_WEIGHTS, self._used.shape)[self._used] * softened(shares, _FAR_OFF)

    def clear(self, figure: int) -> np.ndarray:
        return self.noise[:, figure] < _CLEAR

    def speed_errors(self, model: np.ndarray, figure: int) -> np.ndarray:
        return (speed(model, 1.0, figure) / speed(self.y, 1.0, figure) - 1)[self.clear(figure)]


@dataclass(frozen=True, eq=False)
class Sample:
    """Some frequencies, `hertz`, of each bias of the data, and the matrices `y` there."""

    data: BiasedTwoPort
    hertz: np.ndarray
    y: np.ndarray

    @classmethod
    def of(cls, data: BiasedTwoPort, count: int, turn: int = 0) -> "Sample":
        """Evenly through the file's frequencies, from a start that the golden ratio moves on with each bias."""
        count = min(count, len(data.frequencies))
        starts = (0.5 + _GOLDEN * (turn + np.arange(len(data)))) % 1
        places = ((np.arange(count) + starts[:, None]) * len(data.frequencies) / count).astype(int)
        return cls(data, data.frequencies[places], data.y[np.arange(len(data))[:, None], places])

    @staticmethod
    def joined(samples: Sequence["Sample"]) -> Matrices:
        slow = np.concatenate([(s.hertz < _SLOW * s.data.frequencies[-1]).ravel() for s in samples])
        return Matrices(np.concatenate([sample.y.reshape(-1, 2, 2) for sample in samples]), slow)


def speed(y: np.ndarray, hertz: np.ndarray | float, figure: int) -> np.ndarray:
    """fT or fmax, as it extrapolates from this frequency."""
    with np.errstate(all="ignore"):
        return hertz / (current_lag(y) if figure == FT else np.sqrt(abs(power_loss(y))))


def _features(y: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        parts = np.ascontiguousarray(y).reshape(-1, 4).view(float)
        return np.nan_to_num(np.column_stack([parts, current_lag(y), power_loss(y)]), posinf=0, neginf=0)
