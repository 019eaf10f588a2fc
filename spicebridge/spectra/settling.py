"""The transient from which a simulator without harmonic balance gets the lines of a steady state."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.spectra.tones import sines

#: A tapered window tells lines apart when it holds this many cycles of their difference.
_TAPERED_CYCLES = 6
_STEPS_PER_TONE = 100


class Window(NamedTuple):
    """The stretch to analyse: one common period of the tones, or else long enough to part the lines."""

    seconds: float
    periodic: bool


def window_for(analysis: HarmonicBalance) -> Window:
    tapered = _TAPERED_CYCLES / float(np.diff(analysis.lines.frequencies).min())
    lowest = min(analysis.tones)
    ratios = [tone / lowest for tone in analysis.tones]
    fractions = [Fraction(ratio).limit_denominator(math.ceil(tapered * lowest)) for ratio in ratios]
    period = math.lcm(*(fraction.denominator for fraction in fractions)) / lowest
    exact = all(math.isclose(a, b, rel_tol=1e-13) for a, b in zip(ratios, fractions, strict=True))
    return Window(period, True) if exact and period <= tapered else Window(tapered, False)


def step_for(circuit: Circuit, analysis: HarmonicBalance) -> float:
    fastest = max([*analysis.tones, *(wave.frequency for wave in sines(circuit).values() if wave.amplitude)])
    return analysis.step or 1 / (_STEPS_PER_TONE * fastest)


def transient_for(circuit: Circuit, analysis: HarmonicBalance) -> Transient:
    """Settling, then one window. The second half of the settling is kept, to show that it has ended."""
    window = window_for(analysis).seconds
    step = window / math.ceil(window / step_for(circuit, analysis) - 1e-6)
    delay = max((wave.delay for wave in sines(circuit).values()), default=0.0)
    settle = analysis.settle or window
    return Transient(step, stop=delay + settle + window, start=delay + settle / 2)
