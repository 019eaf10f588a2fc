"""Moves signals between their mixing products and samples, with one axis of phase for each tone.

Since the tones never share an axis, it does not matter whether they have a common period.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import fft

# Spare samples keep products beyond the order from folding back, and are cheap on a small grid.
_OVERSAMPLING = (8, 4, 3, 2.5)
_SMALL_GRID = 4000


def grid_shape(highest: Sequence[int]) -> tuple[int, ...]:
    for factor in (*_OVERSAMPLING, 2):
        shape = tuple(fft.next_fast_len(math.ceil(factor * (most + 1)), real=True) for most in highest)
        if math.prod(shape) <= _SMALL_GRID:
            break
    return shape


class PhaseGrid:
    """Amplitudes are `[..., product]`, in the order of `mixing_products`; samples are `[..., sample]`."""

    def __init__(self, products: np.ndarray) -> None:
        self.shape = grid_shape(np.abs(products).max(axis=0).tolist())
        self.size = math.prod(self.shape)
        self._axes = tuple(range(-len(self.shape), 0))
        self._half = (*self.shape[:-1], self.shape[-1] // 2 + 1)
        self._places = np.ravel_multi_index(tuple(products.T), self._half, mode="wrap")
        # A real transform holds both a product and its negative only where the last tone has no part in it.
        self._mirrored = np.flatnonzero(products[:, -1] == 0)[1:]
        self._mirrors = np.ravel_multi_index(tuple(-products[self._mirrored].T), self._half, mode="wrap")
        self._products = products
        self._share = np.where(products.any(axis=1), 0.5, 1.0)

    def samples(self, amplitudes: np.ndarray) -> np.ndarray:
        lead, halves = amplitudes.shape[:-1], amplitudes * self._share
        spectrum = np.zeros((*lead, math.prod(self._half)), dtype=complex)
        spectrum[..., self._places] = halves
        spectrum[..., self._mirrors] = halves[..., self._mirrored].conj()
        grid = fft.irfftn(spectrum.reshape(*lead, *self._half), self.shape, self._axes, norm="forward")
        return grid.reshape(*lead, self.size)

    def amplitudes(self, samples: np.ndarray) -> np.ndarray:
        lead = samples.shape[:-1]
        spectrum = fft.rfftn(samples.reshape(*lead, *self.shape), axes=self._axes, norm="forward")
        return spectrum.reshape(*lead, math.prod(self._half))[..., self._places] / self._share

    def multiplier(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Matrices A and B such that multiplying by `samples` turns amplitudes x into A·x + B·conj(x)."""
        spectrum = fft.fftn(samples.reshape(self.shape), norm="forward").ravel()
        differences, sums = self._pairs
        halves = 0.5 / self._share[:, None]
        return halves * spectrum[differences], halves * spectrum[sums]

    @cached_property
    def _pairs(self) -> list[np.ndarray]:
        first, second = self._products.T[:, :, None], self._products.T[:, None]
        return [
            np.ravel_multi_index(tuple(k), self.shape, mode="wrap") for k in (first - second, first + second)
        ]
