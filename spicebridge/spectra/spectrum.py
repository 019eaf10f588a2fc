"""The steady state under sine tones: what to compute, and the spectrum that comes back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral

import numpy as np

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.errors import InputError
from spicebridge.spectra.products import SAME_LINE, Lines, mixing_products, product_label

TONE_LIMIT = 6
ORDER_LIMIT = 2000
#: The solver samples each tone's cycle on an axis of its own, beyond the order that was asked.
SAMPLE_LIMIT = 3_000_000
LEVEL_LIMIT = 200
#: The words of the warning that products are missing.
LOW_ORDER = "the order is too low"


@dataclass(frozen=True)
class DriveSweep:
    """More solutions, with the amplitudes of the sine `sources` multiplied by each of the rising `scales`.

    `product` is the wanted output, by its multiples of the tones: the line of the amplitude curve.
    """

    sources: tuple[str, ...]
    scales: tuple[float, ...]
    product: tuple[int, ...] = (1,)

    def __post_init__(self) -> None:
        steps = np.diff([0.0, *self.scales])
        if not (self.sources and 0 < len(steps) <= LEVEL_LIMIT and np.all((steps > 0) & np.isfinite(steps))):
            raise InputError(
                f"a drive sweep needs a source, and 1 to {LEVEL_LIMIT} levels that rise from above 0"
            )


@dataclass(frozen=True)
class HarmonicBalance(Analysis):
    """The steady state at every mixing product of `tones` (Hz) up to `order`.

    The drive is the circuit's sine sources, each at a tone or at a product of them. `harmonics` limits each
    tone's share of the order, which saves time where some tones are weak. ngspice gets the same lines from a
    transient that first runs for `settle` seconds, in steps of `step` (None: chosen from the circuit).
    """

    tones: tuple[float, ...]
    order: int = 7
    harmonics: tuple[int, ...] | None = None
    sweep: DriveSweep | None = None
    settle: float | None = None
    step: float | None = None

    periodic = True
    is_curve = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "tones", tuple(map(float, self.tones)))
        self._check_tones()
        for count in (self.order, *(self.harmonics or ())):
            if not isinstance(count, Integral) or not 1 <= count <= ORDER_LIMIT:
                raise InputError(f"the order is {count}, but must be a whole number from 1 to {ORDER_LIMIT}")
        if self.harmonics is not None and len(self.harmonics) != len(self.tones):
            raise InputError(f"harmonics needs one number for each of the {len(self.tones)} tones")
        if not all(time is None or 0 < time < math.inf for time in (self.settle, self.step)):
            raise InputError("the settling time and the step of a steady state must be above zero")
        samples = math.prod(2 * (most + 1) for most in self.checked_highest)
        if samples > SAMPLE_LIMIT:
            raise InputError(
                f"{len(self.tones)} tones to order {self.order} need {samples:,} samples, and the limit is "
                f"{SAMPLE_LIMIT:,}; lower the order, or the harmonics of the weak tones"
            )

    def _check_tones(self) -> None:
        if not 1 <= len(self.tones) <= TONE_LIMIT:
            raise InputError(f"a steady state takes 1 to {TONE_LIMIT} tones, and got {len(self.tones)}")
        if not all(0 < tone < 1e18 for tone in self.tones):
            raise InputError("every tone needs a frequency above zero")
        if np.diff([0.0, *sorted(self.tones)]).min() <= SAME_LINE * max(self.tones):
            raise InputError("two tones have the same frequency, or one is too low beside the others")

    @property
    def highest(self) -> tuple[int, ...]:
        """The highest multiple of each tone."""
        return tuple(min(most, self.order) for most in self.harmonics or (self.order,) * len(self.tones))

    @property
    def checked_order(self) -> int:
        """The order at which the solver looks for what is left out. One tone can afford to look far."""
        return self._beyond(self.order)

    @property
    def checked_highest(self) -> tuple[int, ...]:
        return tuple(map(self._beyond, self.highest))

    def _beyond(self, order: int) -> int:
        return order + max(2, order // len(self.tones) ** 2)

    @cached_property
    def lines(self) -> Lines:
        return Lines(self.tones, mixing_products(self.highest, self.order))


def harmonic_analysis(bench: Bench) -> HarmonicBalance:
    """The analysis of a bench whose result is a `Spectrum`."""
    assert isinstance(bench.analysis, HarmonicBalance)
    return bench.analysis


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Spectrum(Result):
    """Complex peak amplitudes A over frequency, from the mean at 0 Hz on: a signal is Σ Re(A·exp(jωt)).

    `rest` is the operating point without drive. `sweep` has one spectrum per scale of a `DriveSweep`.
    `step` is that of the transient, where the lines were read from one.
    """

    lines: Lines
    rest: Mapping[str, float]
    warnings: tuple[str, ...] = ()
    sweep: Sequence["Spectrum"] = field(default_factory=tuple)
    step: float | None = None

    def with_sweep(self, scales: Sequence[float], sweep: Sequence["Spectrum"]) -> "Spectrum":
        """A copy that also holds these levels of drive, and the first of their warnings."""
        levels = zip(scales, sweep, strict=True)
        warnings = [
            f"at {scale:.3g} times the drive, {text}" for scale, one in levels for text in one.warnings
        ]
        return replace(self, sweep=sweep, warnings=self.warnings or tuple(warnings[:1]))

    @property
    def order_suffices(self) -> bool:
        return not any(LOW_ORDER in warning for warning in self.warnings)

    @property
    def frequencies(self) -> np.ndarray:
        return self.axis

    @property
    def labels(self) -> tuple[str, ...]:
        return self.lines.labels

    def line(self, signal: str, *multiples: int) -> complex:
        """The amplitude at a product: `line("v(out)", 2, -1)` is that at 2f1-f2."""
        tones = self.lines.tones
        if len(multiples) != len(tones):
            raise InputError(f"name a product by one multiple for each of the {len(tones)} tones")
        found = self.lines.line_at(multiples)
        if found is None:
            raise InputError(f"the spectrum has no line at {product_label(multiples)}; raise the order")
        return complex(self[signal][found])

    def mean(self, signal: str) -> float:
        return float(self[signal][0].real)

    def shift(self, signal: str) -> float:
        """How far the drive moves the operating point; 0 where that is only rounding."""
        moved = self.mean(signal) - self.rest[signal.lower()]
        return moved if abs(moved) > 1e-13 * np.abs(self[signal]).max() else 0.0

    def waveform(self, signal: str, times: np.ndarray) -> np.ndarray:
        return (np.exp(2j * np.pi * np.multiply.outer(times, self.axis)) @ self[signal]).real

    def sampled(self, count: int = 1000) -> Result:
        """The signals at moments scattered over the slowest beat, which show how far they swing."""
        times = np.sort(np.arange(count) * (math.sqrt(5) - 1) / 2 % 1) / np.diff(self.axis).min()
        blocks = np.array_split(times, 1 + count * len(self.axis) // 2_000_000)
        amplitudes = np.array(list(self.signals.values())).T
        waves = [(np.exp(2j * np.pi * np.outer(block, self.axis)) @ amplitudes).real for block in blocks]
        return Result("time", times, dict(zip(self.signals, np.concatenate(waves).T, strict=True)))
