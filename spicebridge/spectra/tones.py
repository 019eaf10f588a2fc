"""The sine sources that drive a circuit into its steady state."""

import cmath
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, Element, Source, VoltageSource
from spicebridge.circuit.waveforms import Sine
from spicebridge.devices.functions import TIME
from spicebridge.errors import InputError, suggest
from spicebridge.spectra.products import SAME_LINE
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.units import engineering


@dataclass(frozen=True)
class Tone:
    """A source as `Re(amplitude * exp(jωt))` at one of the products of an analysis."""

    source: str
    product: int
    amplitude: complex


def sines(circuit: Circuit) -> dict[str, Sine]:
    """The waveforms by source; an error where anything else changes with time."""
    found = {}
    for element in circuit.elements:
        if isinstance(element, Behavioural) and TIME in getattr(element.expression, "free_symbols", ()):
            raise InputError(f"{element.name} depends on time; drive a steady state with SIN sources only")
        if isinstance(element, Source) and element.wave is not None:
            if not isinstance(element.wave, Sine) or element.wave.damping or element.wave.frequency <= 0:
                raise InputError(
                    f"{element.name} is not an undamped sine; a steady state takes only DC and SIN sources"
                )
            found[element.name] = element.wave
    return found


def tones_of(circuit: Circuit) -> tuple[float, ...]:
    """The distinct frequencies of the sine sources, in their order."""
    tones: list[float] = []
    for wave in sines(circuit).values():
        if wave.amplitude and not any(math.isclose(wave.frequency, f, rel_tol=SAME_LINE) for f in tones):
            tones.append(wave.frequency)
    if not tones:
        raise InputError("a steady state needs a sine source, written like `vin in 0 SIN(0 10m 1k)`")
    return tuple(tones)


def drives(circuit: Circuit, analysis: HarmonicBalance) -> list[Tone]:
    waves = {name: wave for name, wave in sines(circuit).items() if wave.amplitude}
    for name in analysis.sweep.sources if analysis.sweep else ():
        if name not in waves:
            raise InputError(f"there is no sine source {name!r} to sweep; {suggest(name, waves)}")
    lines, found = analysis.lines, []
    for name, wave in waves.items():
        if not (line := lines.find(wave.frequency)):
            raise InputError(
                f"{name} runs at {engineering(wave.frequency, 'Hz', 12)}, which is neither a tone of the "
                "steady state nor a product of its tones"
            )
        product = int(lines.lowest[line])
        phase = math.radians(wave.degrees - 90) - 2 * math.pi * wave.frequency * wave.delay
        found.append(
            Tone(name, product, cmath.rect(wave.amplitude, phase if lines.signed[product] > 0 else -phase))
        )
    return found


def scaled(circuit: Circuit, sources: Collection[str], scale: float) -> Circuit:
    """A copy in which these sine sources swing `scale` times as far about their offsets."""
    elements = [
        replace(element, value=None, wave=replace(element.wave, amplitude=element.wave.amplitude * scale))
        if element.name in sources and isinstance(element, Source) and isinstance(element.wave, Sine)
        else element
        for element in circuit.elements
    ]
    return replace(circuit, elements=tuple(elements), netlist=None)


def tone_sources(source: str, count: int) -> tuple[str, ...]:
    """The names of the sources that `with_tones` puts in place of one."""
    return (source, *(f"{source}_{k}" for k in range(2, count + 1)))


def with_tones(circuit: Circuit, source: str, tones: Sequence[float], amplitude: float) -> Circuit:
    """A copy whose voltage source swings at the first tone, in series with SOURCE_2, ... at the others."""
    first = circuit.element(source)
    if not isinstance(first, VoltageSource):
        raise InputError(f"{source} must be a voltage source to carry the tones")
    names = tone_sources(source, len(tones))
    nodes = [first.plus, *(f"{name}_plus" for name in names[1:]), first.minus]
    offset = first.wave.offset if isinstance(first.wave, Sine) else first.dc
    chain: list[Element] = [
        VoltageSource(name, nodes[k], nodes[k + 1], wave=Sine(0.0 if k else offset, amplitude, tones[k]))
        for k, name in enumerate(names)
    ]
    others = [element for element in circuit.elements if element is not first]
    return replace(circuit, elements=(*chain, *others), netlist=None)


def input_amplitude(circuit: Circuit, analysis: HarmonicBalance) -> tuple[float, str]:
    """The amplitude of the first swept source, or else of the first at f1, and its unit."""
    waves = {name: wave for name, wave in sines(circuit).items() if wave.amplitude}
    nearest = min(waves, key=lambda name: abs(waves[name].frequency - analysis.tones[0]))
    name = analysis.sweep.sources[0] if analysis.sweep else nearest
    return abs(waves[name].amplitude), "V" if isinstance(circuit.element(name), VoltageSource) else "A"


def swept_amplitudes(circuit: Circuit, analysis: HarmonicBalance) -> list[float]:
    nominal = input_amplitude(circuit, analysis)[0]
    return [nominal * scale for scale in analysis.sweep.scales] if analysis.sweep else []
