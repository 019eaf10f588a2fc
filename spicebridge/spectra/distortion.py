"""Figures of distortion read from a spectrum. Amplitudes are peak values; f1 and f2 are its first tones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spicebridge.spectra.agreement import carrier, decibels
from spicebridge.spectra.spectrum import Spectrum

Product = Sequence[int]  # the multiples of the tones

#: A product weaker than this share of its carrier (-120 dBc) has no figure: symmetry may cancel it exactly.
RESOLVED = 1e-6


def amplitude(spectrum: Spectrum, signal: str, *multiples: int) -> float:
    """At a product; tones that are not named count zero times, and a product beyond the order is 0."""
    line = spectrum.lines.line_at(multiples)
    return float(abs(spectrum[signal][line])) if line else 0.0


def gain_db(spectrum: Spectrum, signal: str, drive: float, product: Product = (1,)) -> float | None:
    """Output at `product` over an input of amplitude `drive`: the conversion gain, if that is not f1."""
    ratio = amplitude(spectrum, signal, *product) / drive
    return float(decibels(ratio)) if _present(spectrum, signal, product) else None


def harmonic_dbc(spectrum: Spectrum, signal: str, harmonic: int) -> float | None:
    return _dbc(_share(spectrum, signal, [(harmonic,)], (1,)))


def thd_percent(spectrum: Spectrum, signal: str) -> float | None:
    """The root of the summed squares of the harmonics of f1, over f1."""
    highest = int(np.abs(spectrum.lines.products[:, 0]).max())
    first, *others = (amplitude(spectrum, signal, k) for k in range(1, highest + 1))
    return 100 * math.hypot(*others) / first if others and _present(spectrum, signal, (1,)) else None


def intermodulation_dbc(spectrum: Spectrum, signal: str, order: int, wanted: Product = (1,)) -> float | None:
    """The stronger of f1±f2 (order 2), or of 2f1-f2 and 2f2-f1 (order 3), against f1.

    In a mixer, `wanted` is the product that f1 is converted to, and the others are converted with it.
    """
    return _dbc(_intermodulation(spectrum, signal, order, wanted))


def input_intercept(
    spectrum: Spectrum, signal: str, drive: float, order: int, wanted: Product = (1,)
) -> float | None:
    """The amplitude of each tone at which that product would equal f1, extrapolated from a weak `drive`."""
    share = _intermodulation(spectrum, signal, order, wanted)
    return drive * share ** (-1 / (order - 1)) if share else None


def output_intercept(spectrum: Spectrum, signal: str, order: int, wanted: Product = (1,)) -> float | None:
    return input_intercept(spectrum, signal, amplitude(spectrum, signal, *wanted), order, wanted)


def _intermodulation(spectrum: Spectrum, signal: str, order: int, wanted: Product) -> float | None:
    sign, oscillators = wanted[0], wanted[2:]
    pairs = {2: [(1, 1), (1, -1)], 3: [(2, -1), (-1, 2)]}[order]
    return _share(spectrum, signal, [(sign * a, sign * b, *oscillators) for a, b in pairs], wanted)


def _share(spectrum: Spectrum, signal: str, products: Sequence[Product], wanted: Product) -> float | None:
    """A product that shares its line with one of no higher order cannot be told from it, and is left out."""
    own = [
        amplitude(spectrum, signal, *product) for product in products if spectrum.lines.stands_alone(product)
    ]
    if not (own and _present(spectrum, signal, wanted)):
        return None
    share = max(own) / amplitude(spectrum, signal, *wanted)
    return share if share > RESOLVED else None


def _present(spectrum: Spectrum, signal: str, product: Product) -> bool:
    """Whether the line is more than rounding beside the signal's other lines and its mean."""
    least = max(RESOLVED * carrier(spectrum, signal), 1e-12 * abs(spectrum.mean(signal)))
    return amplitude(spectrum, signal, *product) > least


def _dbc(share: float | None) -> float | None:
    return None if share is None else float(decibels(share))


@dataclass(frozen=True, eq=False)
class AmplitudeCurve:
    """Output against input amplitude, from a drive that is weak enough to be linear upwards."""

    inputs: np.ndarray
    outputs: np.ndarray

    @property
    def normalised(self) -> tuple[np.ndarray, np.ndarray]:
        """Each over its largest value, so that blocks of any gain and size can be compared."""
        return self.inputs / self.inputs.max(), self.outputs / max(self.outputs.max(), 1e-300)

    @property
    def small_signal_gain(self) -> float:
        """The gain changes with the square of a weak drive, so two levels give its limit."""
        gains, squares = self.outputs[:2] / self.inputs[:2], self.inputs[:2] ** 2
        return float(gains[0] if len(gains) < 2 else np.polynomial.Polynomial.fit(squares, gains, 1)(0))

    @property
    def gain_change_db(self) -> np.ndarray:
        return decibels(self.outputs / self.inputs) - decibels(self.small_signal_gain)

    def compression(self, db: float = 1.0) -> tuple[float, float] | None:
        """Input and output where the gain has first fallen by `db`; None if the curve ends before that."""
        from scipy.interpolate import PchipInterpolator

        if len(self.inputs) < 2 or not self.outputs.all():
            return None
        crossings = PchipInterpolator(self.inputs, self.gain_change_db).solve(-db, extrapolate=False)
        if not len(crossings):
            return None
        return float(crossings[0]), float(crossings[0] * self.small_signal_gain * 10 ** (-db / 20))

    def dynamic_range_db(self, floor: float) -> float | None:
        """From the input that gives the output `floor` up to the input at 1 dB compression."""
        point = self.compression()
        return float(decibels(point[0] * self.small_signal_gain / floor)) if point else None


def amplitude_curve(
    spectrum: Spectrum, signal: str, drives: Sequence[float], product: Product = (1,)
) -> AmplitudeCurve:
    """From a spectrum with a sweep, whose input amplitudes were `drives`."""
    outputs = [amplitude(level, signal, *product) for level in spectrum.sweep]
    return AmplitudeCurve(np.array(drives, dtype=float), np.array(outputs))
