"""The lines of a steady state, read from one window of a transient."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from spicebridge.circuit.results import Result
from spicebridge.spectra.settling import window_for
from spicebridge.spectra.spectrum import HarmonicBalance

_KAISER_BETA = 16  # side lobes below -120 dB


class WindowReader:
    """Even samples of `waves`, `step` apart, over the analysis's window from `start`."""

    def __init__(self, waves: Result, analysis: HarmonicBalance, start: float, step: float) -> None:
        window = window_for(analysis)
        self._waves, self._seconds = waves, window.seconds
        self._times = start + step * np.arange(round(window.seconds / step))
        weights = np.ones(len(self._times)) if window.periodic else np.kaiser(len(self._times), _KAISER_BETA)
        self._weights = weights / weights.sum()
        self._distinct = np.diff(waves.axis, prepend=-1) > 1e-3 * step
        # The trapezoidal rule rings at half the rate of the steps, so lines above a quarter of it read as 0.
        self._resolved = analysis.lines.frequencies <= 0.25 / step
        # Time as block and place within it turns the sums for all lines into one small matrix product.
        self._width = math.isqrt(len(self._times)) + 1
        turns = -2j * np.pi * analysis.lines.frequencies
        self._within = np.exp(np.outer(step * np.arange(self._width), turns))
        self._across = np.exp(np.outer(start + step * self._width * np.arange(self._width), turns))

    def lines(self, signals: Sequence[str]) -> dict[str, np.ndarray]:
        return {signal: self._amplitudes(self._samples(signal)) for signal in signals}

    def strongest_other(self, signal: str, amplitudes: np.ndarray) -> tuple[float, float]:
        """The frequency and amplitude of the strongest line that `amplitudes` do not explain."""
        explained = (self._across * amplitudes.conj()).conj().view(float) @ self._within.view(float).T
        rest = self._samples(signal) - explained.ravel()[: len(self._times)]
        sizes = 2 * np.abs(fft.rfft(self._weights * rest)[: len(rest) // 4 + 1])
        return float(np.argmax(sizes) / self._seconds), float(sizes.max())

    def _samples(self, signal: str) -> np.ndarray:
        return CubicSpline(self._waves.axis[self._distinct], self._waves[signal][self._distinct])(self._times)

    def _amplitudes(self, samples: np.ndarray) -> np.ndarray:
        mean = self._weights @ samples
        padded = np.pad(self._weights * (samples - mean), (0, self._width**2 - len(samples)))
        blocks = padded.reshape(self._width, self._width) @ self._within.view(float)
        amplitudes = 2 * (blocks.view(complex) * self._across).sum(axis=0)
        amplitudes[0] = mean
        return amplitudes * self._resolved
