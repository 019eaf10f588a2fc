"""A circuit and an analysis as an ngspice deck."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import HIDDEN, Circuit
from spicebridge.circuit.elements import (
    Behavioural,
    Capacitor,
    Coupling,
    CurrentControlled,
    Device,
    Element,
    Foreign,
    Inductor,
    Resistor,
    Source,
    VoltageControlled,
)
from spicebridge.circuit.waveforms import Exponential, Piecewise, Pulse, Sine, Waveform
from spicebridge.devices.functions import to_primitives
from spicebridge.errors import InputError
from spicebridge.spice.writer.expressions import NGSPICE, Printer, number
from spicebridge.spice.writer.library import RESPELT, comment_text, continued, probe_text, subcircuit
from spicebridge.spice.writer.pivots import has_large_gate

# Tight enough for the agreement that `verify` asks; the static set aborts a transient.
STATIC_OPTIONS = "reltol=1e-8 abstol=1e-17 vntol=1e-11 itl1=300 itl2=200"
TRANSIENT_OPTIONS = "reltol=1e-6 abstol=1e-13 vntol=1e-8 itl1=300 itl4=40"
# Times reltol, this is a millionth of a large gate's charge at 1 V. Less cuts the step to femtoseconds at an edge.
_LARGE_CHARGES = "chgtol=1e-10"

_PRINTER = Printer(NGSPICE, lambda symbol: probe_text(symbol) or symbol.name)
_WAVE_WORDS = {Pulse: "PULSE", Sine: "SIN", Piecewise: "PWL", Exponential: "EXP"}


def deck_text(
    circuit: Circuit, analysis: Analysis, options: str | None = None, printed: Sequence[str] = ()
) -> str:
    """A deck that needs no other file. `ngspice -b` prints the signals in `printed`."""
    lines = [*circuit_lines(circuit), *setting_lines(circuit, analysis, options), f".{command(analysis)}"]
    if printed and not analysis.is_point:
        lines += continued(f".print {analysis.words[0]} {' '.join(printed)}")
    return "\n".join([*lines, ".end", ""])


def circuit_lines(circuit: Circuit) -> list[str]:
    # The fixed first word keeps a title from being read as a command.
    title = f"* spicebridge: {comment_text(circuit.title)}"
    if circuit.netlist is not None:
        return [title, *circuit.netlist.splitlines()]
    definitions, names = _subcircuits(circuit)
    # A library that we are given may have either spelling.
    respelt = {
        name: word
        for name, word in RESPELT.items()
        if circuit.library is None or f" {word}=" in circuit.library
    }
    elements = (line for part in circuit.elements for line in _element(part, names, respelt))
    return [title, *definitions, *elements]


def setting_lines(circuit: Circuit, analysis: Analysis, options: str | None = None) -> Iterator[str]:
    """`options` replaces our tight tolerances; an empty string leaves ngspice's own."""
    if options is None:
        options = option_sets(analysis)[0]
        if analysis.integration_method and any(has_large_gate(device.card) for device in circuit.devices):
            options += f" {_LARGE_CHARGES}"
    if options:
        yield f".options {options}"
    yield f".temp {number(circuit.celsius)}"
    for word, levels in ((".nodeset", circuit.guesses), (".ic", circuit.initial if analysis.timed else {})):
        yield from (f"{word} v({node})={number(volts)}" for node, volts in levels.items())


def option_sets(analysis: Analysis) -> list[str]:
    """Our tight tolerances, then easier ones to try in turn where ngspice does not converge."""
    if method := analysis.integration_method:
        return [
            f"{TRANSIENT_OPTIONS} method={method}",
            f"{TRANSIENT_OPTIONS} method={method} pivrel=0.5",  # small pivots can stall its steps
            f"reltol=1e-5 abstol=1e-11 vntol=1e-7 itl1=300 itl4=100 method={method}",
            "reltol=1e-4 abstol=1e-10 itl1=300 itl4=100 method=gear",
            "",
        ]
    easier = "reltol=1e-7 abstol=1e-14 vntol=1e-9 itl1=1000 itl2=500", "reltol=1e-6 itl1=1000 itl2=500"
    return [STATIC_OPTIONS, *easier, ""]


def command(analysis: Analysis) -> str:
    """The analysis in SPICE's words, without the dot."""
    return " ".join(word if isinstance(word, str) else number(word) for word in analysis.words)


def _subcircuits(circuit: Circuit) -> tuple[list[str], dict[str, str]]:
    """The definitions, and the subcircuit's name for each device."""
    if circuit.library is not None:
        return circuit.library.splitlines(), {device.name: device.card.name for device in circuit.devices}
    lines: list[str] = []
    names: dict[str, str] = {}
    written: dict[object, str] = {}
    taken: set[str] = set()
    for device in circuit.devices:
        card = device.card
        foreign = card.foreign
        key = (card.name, foreign or device.equations(), tuple(card.parameters.items()))
        if key not in written:
            name = card.name
            while name.lower() in taken:
                name = f"{name}_{len(taken) + 1}"
            taken.add(name.lower())
            written[key] = name
            lines += [
                *(
                    foreign.lines(name, card.values)
                    if foreign
                    else subcircuit(card, name, frozenset(device.overrides))
                ),
                "",
            ]
        names[device.name] = written[key]
    return lines, names


def _element(element: Element, subcircuits: Mapping[str, str], respelt: Mapping[str, str]) -> list[str]:
    start = " ".join((element.name, *element.nodes))
    if HIDDEN in start and not isinstance(element, Resistor | Coupling):
        part = element.name.partition(HIDDEN)[0]
        raise InputError(f"{part} runs in ngspice only in the deck as it stands, and not with changed values")
    match element:
        case Device():
            words = {} if element.card.foreign else respelt
            overrides = (
                f"{words.get(name, name)}={number(value)}" for name, value in element.overrides.items()
            )
            # A deck's `q1` or `m1` is written as an instance of a subcircuit too.
            start = start if start[0] == "x" else f"x.{start}"
            return continued(" ".join((start, subcircuits[element.name], *overrides)))
        case Foreign():
            raise InputError(f"{element.name} runs only in the deck as it stands: {element.reason}")
        case Source():
            return continued(f"{start} {_drive(element)}")
        case Behavioural():
            text = _PRINTER.text(to_primitives(element.expression))
            forms = {"voltage": f"V={text}", "current": f"I={text}", "charge": f"Q={{{text}}}"}
            return [f"{start} {forms[element.output]}"]
        case Capacitor() | Inductor() if element.initial is not None:
            return [f"{start} {number(element.value)} ic={number(element.initial)}"]
        case Coupling():
            return [f"{start} {element.first} {element.second} {number(element.value)}"]
        case CurrentControlled():
            return [f"{start} {element.control} {number(element.value)}"]
        case Resistor() | Capacitor() | Inductor() | VoltageControlled():
            return [f"{start} {number(element.value)}"]


def _drive(source: Source) -> str:
    text = f"DC {number(source.dc)}"
    if source.ac:
        size, angle = cmath.polar(source.ac)
        text += f" AC {number(size)} {number(math.degrees(angle))}"
    return f"{text} {_wave(source.wave)}" if source.wave else text


def _wave(wave: Waveform) -> str:
    values = [x for point in wave.points for x in point] if isinstance(wave, Piecewise) else astuple(wave)
    return f"{_WAVE_WORDS[type(wave)]}({' '.join(map(number, values))})"
