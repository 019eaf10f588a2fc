"""The two sweeps that a block is identified from."""

from dataclasses import dataclass

import numpy as np

from spicebridge.errors import InputError

_LEAST_POINTS = 4


@dataclass(frozen=True, eq=False)
class FrequencySweep:
    """The small-signal gain: complex, or real where only its size is known."""

    frequencies: np.ndarray
    gains: np.ndarray

    def __post_init__(self) -> None:
        _check("frequency", self.frequencies, self.gains)


@dataclass(frozen=True, eq=False)
class AmplitudeSweep:
    """Peak outputs for the inputs `a*cos(2π*frequency*t)`; a frequency of None is in the pass band.

    `outputs` holds the size of the fundamental at each input, or else a row of complex amplitudes for each:
    the shift of the mean, the fundamental, and the harmonics.
    """

    inputs: np.ndarray
    outputs: np.ndarray
    frequency: float | None = None

    def __post_init__(self) -> None:
        _check("amplitude", self.inputs, self.fundamentals)

    @property
    def has_harmonics(self) -> bool:
        return self.outputs.ndim == 2

    @property
    def fundamentals(self) -> np.ndarray:
        return np.abs(self.outputs[:, 1] if self.has_harmonics else self.outputs)


def _check(kind: str, axis: np.ndarray, values: np.ndarray) -> None:
    if axis.shape != values.shape or not (
        np.isfinite(axis + values).all() and (axis > 0).all() and values.all()
    ):
        raise InputError(f"each {kind} of a sweep must be above zero, and have an output that is not zero")
    if len(np.unique(axis)) < _LEAST_POINTS:
        raise InputError(
            f"the {kind} sweep has {len(np.unique(axis))} points, and needs at least {_LEAST_POINTS}"
        )
