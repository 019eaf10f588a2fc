"""The lines of a steady state from an ngspice transient that is shown to have settled."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import Analysis, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Source
from spicebridge.circuit.results import Result
from spicebridge.circuit.tolerances import signal_unit
from spicebridge.circuit.waveforms import Sine
from spicebridge.engines.ngspice.window import WindowReader
from spicebridge.errors import SimulationError
from spicebridge.progress import progress
from spicebridge.spectra.agreement import floor, strong_lines, worst_difference
from spicebridge.spectra.settling import Window, step_for, transient_for, window_for
from spicebridge.spectra.spectrum import LOW_ORDER, HarmonicBalance, Spectrum
from spicebridge.spectra.tones import drives, scaled
from spicebridge.spice.writer.deck import circuit_lines
from spicebridge.units import engineering

STEP_LIMIT = 3_000_000
LINE_LIMIT = 10_000
_NUMBER_LIMIT = 40_000_000  # steps times signals
_FEW_CONSTANTS, _MANY_CONSTANTS = 8, 20  # of settling, on a first try
_SETTLED_SHARE = 0.5  # of the tolerance between the engines
_STEP_ERROR = 0.006  # of a line's amplitude, from the trapezoidal rule
_LONG_RUN = 100_000  # steps
_LONG_WAIT = 10.0  # seconds

Runner = Callable[[Circuit, Analysis], Result]


def solve(run: Runner, run_evenly: Runner, circuit: Circuit, analysis: HarmonicBalance) -> Spectrum:
    drives(circuit, analysis)
    if len(analysis.lines.frequencies) > LINE_LIMIT:
        raise SimulationError(f"not cross-checked: at most {LINE_LIMIT:,} lines are read from a transient")
    resting = run(_driven(circuit, _off_rest(circuit), 0), OperatingPoint())
    rest = {name: float(resting[name][0]) for name in circuit.signals}
    analysis, warnings = _timed(circuit, analysis)
    spectrum, _ = _settled(run_evenly, circuit, analysis, rest)
    sources, scales = (analysis.sweep.sources, analysis.sweep.scales) if analysis.sweep else ((), ())
    sweep: list[Spectrum] = []
    for scale in scales:
        if math.isclose(scale, 1):
            sweep.append(spectrum)
        else:  # a stronger drive starts with the step and the wait that the last one needed
            if sum(level.seconds for level in (spectrum, *sweep)) > _LONG_WAIT:
                progress(f"ngspice: {circuit.title}, level {len(sweep) + 1} of {len(scales)}")
            level, analysis = _settled(run_evenly, _driven(circuit, sources, scale), analysis, rest)
            sweep.append(level)
    seconds = spectrum.seconds + sum(level.seconds for level in sweep if level is not spectrum)
    whole = spectrum.with_sweep(scales, sweep)
    return replace(whole, warnings=(*warnings, *whole.warnings), seconds=seconds)


def _off_rest(circuit: Circuit) -> list[str]:
    """The sine sources whose DC value is not their offset."""
    sources = (part for part in circuit.elements if isinstance(part, Source))
    return [one.name for one in sources if isinstance(one.wave, Sine) and one.dc != one.wave.offset]


def _driven(circuit: Circuit, sources: Sequence[str], scale: float) -> Circuit:
    """With these sources scaled. A user's deck still runs as its own text, in which only their lines change."""
    changed = scaled(circuit, sources, scale)
    if circuit.netlist is None:
        return changed
    fresh = {name: circuit_lines(Circuit("", [changed.element(name)]))[1:] for name in sources}
    lines, depth = [], 0
    for line in circuit.netlist.splitlines():
        word = line.partition(" ")[0].lower()
        depth += (word == ".subckt") - (word == ".ends")
        lines += [line] if depth else fresh.pop(word, [line])
    if fresh:
        raise SimulationError(
            f"not cross-checked: {min(fresh)} is inside a subcircuit; move it to the top level"
        )
    return replace(changed, netlist="\n".join(lines))


def _timed(circuit: Circuit, analysis: HarmonicBalance) -> tuple[HarmonicBalance, tuple[str, ...]]:
    """A settling time and a step that suit the circuit's natural modes, where the analysis gives none."""
    if analysis.settle and analysis.step:
        return analysis, ()
    rates = _decaying_modes(circuit)
    step, window = step_for(circuit, analysis), window_for(analysis).seconds
    ringing = rates[(rates.imag > 0) & (rates.imag < 4 * np.pi * analysis.lines.frequencies[-1])]
    for rate in () if analysis.step else ringing:
        # The steps detune a resonance, which moves a line on its flank Q times as far.
        step = min(step, _step_for(abs(rate), abs(rate) / (-2 * rate.real)))
    slowest = float(np.max(-1 / rates.real, initial=0))
    least = min(window / 10, 1 / min(analysis.tones))
    # A mode that is slow at rest may be fast under drive, as behind a rectifier.
    affordable = _step_limit(circuit) * step / 4
    wanted = min(max(_FEW_CONSTANTS * slowest, window / 2), _MANY_CONSTANTS * slowest)
    settle = analysis.settle or max(min(wanted, affordable), least)
    warning = (
        f"the circuit has a time constant of {engineering(slowest, 's', 3)} at rest, too long for a transient "
        "to wait for; a slow drift may remain in ngspice's lines"
    )
    return replace(analysis, settle=settle, step=step), (warning,) if settle < slowest else ()


def _step_for(omega: float, sensitivity: float = 1.0) -> float:
    """The trapezoidal rule takes a frequency for one that is higher by (ω·step)²/12."""
    return math.sqrt(12 * _STEP_ERROR / sensitivity) / omega


def _decaying_modes(circuit: Circuit) -> np.ndarray:
    """These only choose the run's length and step, so its result owes nothing to the native solver."""
    from spicebridge.engines.native.harmonic.steady_state import at_rest
    from spicebridge.engines.native.modes import natural_rates
    from spicebridge.engines.native.system import System

    system, rates = System(circuit), None
    with contextlib.suppress(SimulationError), at_rest(system) as rest:
        rates = natural_rates(system, rest)
    # A mode without loss, give or take rounding, never settles however long the wait.
    return np.zeros(0, dtype=complex) if rates is None else rates[rates.real < -1e-9 * np.abs(rates)]


def _step_limit(circuit: Circuit) -> int:
    return min(STEP_LIMIT, _NUMBER_LIMIT // len(circuit.signals))


def _settled(
    run_evenly: Runner, circuit: Circuit, analysis: HarmonicBalance, rest: dict[str, float]
) -> tuple[Spectrum, HarmonicBalance]:
    """Shortens the steps until they suit the lines, and waits until an earlier window gives the same ones."""
    window, lines, seconds, unsettled = window_for(analysis), analysis.lines, 0.0, None
    while True:
        transient = transient_for(circuit, analysis)
        if (steps := transient.stop / transient.step) > _step_limit(circuit):
            raise SimulationError(unsettled or _too_long(window, steps, _step_limit(circuit)))
        if steps > _LONG_RUN:
            progress(f"ngspice: {steps:,.0f} steps to the steady state of {circuit.title}")
        waves = run_evenly(circuit, replace(transient, save=circuit.signals))
        seconds += waves.seconds
        last = transient.stop - window.seconds
        early = WindowReader(waves, analysis, (last + transient.start) / 2, transient.step).lines(
            circuit.signals
        )
        late = WindowReader(waves, analysis, last, transient.step)
        found = late.lines(circuit.signals)
        spectrum = Spectrum("frequency", lines.frequencies, found, seconds, lines=lines, rest=rest)
        drift = worst_difference(spectrum, early)
        highest = max(strong_lines(spectrum, signal).max(initial=1) for signal in found)
        if transient.step > (longest := _step_for(2 * math.pi * lines.frequencies[highest])):
            analysis = replace(analysis, step=0.7 * longest)
        elif drift.used > _SETTLED_SHARE:
            unsettled = (
                f"not cross-checked: ngspice's transient has not settled after {engineering(last, 's', 3)} "
                f"({drift.detail} between two windows); the circuit may oscillate"
            )
            analysis = replace(analysis, settle=2.5 * last)
        else:
            warnings = tuple(_left_out(late, spectrum, analysis))
            return replace(spectrum, step=transient.step, warnings=warnings), analysis


def _left_out(window: WindowReader, spectrum: Spectrum, analysis: HarmonicBalance) -> Iterator[str]:
    for signal, amplitudes in spectrum.signals.items():
        frequency, size = window.strongest_other(signal, amplitudes)
        if size > 2 * floor(spectrum, signal):
            yield (
                f"{LOW_ORDER} ({analysis.order}), or the circuit oscillates: ngspice's {signal} also holds "
                f"{engineering(size, signal_unit(signal), 2)} near {engineering(frequency, 'Hz', 5)}"
            )
            return


def _too_long(window: Window, steps: float, limit: int) -> str:
    cause = (
        "the tones' common period is"
        if window.periodic
        else "the tones have no short common period, and their closest lines part only after"
    )
    return (
        f"not cross-checked: {cause} {engineering(window.seconds, 's', 3)}, so a transient needs {steps:.2g} "
        f"steps, and the limit is {limit:,}; choose tones that are multiples of a higher frequency"
    )
