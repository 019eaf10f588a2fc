"""A card as an ngspice subcircuit of behavioural sources."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace

import sympy

from spicebridge import __version__
from spicebridge.cards.embedded import card_comment
from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.equations import Equations, Potential
from spicebridge.devices.functions import GROUND, KELVIN, TIME, Expr, probe_of
from spicebridge.devices.law import SpiceModel
from spicebridge.errors import InputError
from spicebridge.spice.writer import rounds
from spicebridge.spice.writer.expressions import NGSPICE, Printer, number
from spicebridge.spice.writer.models import area_factors, ceilings, instance_values, model_line, plain_lines
from spicebridge.spice.writer.nodal import is_setter, nodal
from spicebridge.spice.writer.noise import noise_lines, silence_note
from spicebridge.spice.writer.pivots import gate_last
from spicebridge.spice.writer.sharing import with_shared_values
from spicebridge.spice.writer.skeleton import Skeleton, enclosed

_WIDTH = 110

# Siemens that hold an inner value's node. Being large, they make ngspice pivot on that node before the pins.
_FIRM = 2**20
_STIFF = 2**38  # siemens that hold a charge's nodes, so that they add no lag that could be seen
_PER_NANOFARAD = 10**9
_FUNCTIONS = {**NGSPICE.functions, "if_careful": rounds.CHOICE}
# In a source, uramp(x) is a shorter test than x>0. A parameter cannot use it.
_IN_SOURCES = {
    **_FUNCTIONS,
    "if_positive": "(uramp({0}) ? ({1}) : ({2}))",
    "positive_part": "uramp({0})",
    "ramp_exp": "(uramp({0}) ? (1+{p0}) : (exp({0})))",
    "softplus": "(uramp({0}) ? ({p0}+ln(1+exp(-{p0}))) : (ln(1+exp({0}))))",
}
# In one mode or another, ngspice silently gives these names its own meaning.
_RESERVED = frozenset({"e", "pi", "time", "hertz", "temper", "temp", "vt"}) | {
    call for pattern in _IN_SOURCES.values() for call in re.findall(r"(\w+)\(", pattern)
}
# Functions from ngspice 46 on, so no expression can read a parameter of such a name.
RESPELT = {"var": "var_", "vec": "vec_"}
_ON_OVERRIDES = (
    "* An instance can set the parameters that its subcircuit lists; ngspice silently ignores others."
)


def library_text(cards: Iterable[Card]) -> str:
    lines = [f"* {heading('ngspice')}", _ON_OVERRIDES]
    for card in cards:
        lines += ["", *subcircuit(card)]
        if card.law.spice_model:
            model, instance = plain_lines(card)
            lines += [f"* The same device for the simulator's own symbol: {instance}", *continued(model)]
    return "\n".join(lines) + "\n"


def heading(simulator: str) -> str:
    return f"{simulator} library written by spicebridge {__version__}. Change the card, not this file."


def subcircuit(card: Card, name: str | None = None, keep: frozenset[str] = frozenset()) -> list[str]:
    """The card in a comment, then its subcircuit. `keep` names neutral parameters that instances override."""
    name = name or card.name
    equations = card.equations(keep)
    model = card.law.spice_model
    if not model and (taken := _RESERVED.intersection(equations.parameters)):
        raise InputError(
            f"model {card.model} has a parameter {min(taken)}, a name that ngspice keeps for itself"
        )
    if model:
        body = _model_lines(card, model, equations)
    else:
        body = _Sources(with_shared_values(nodal(equations), card, for_transient=True)).lines(card)
    words = {parameter: RESPELT.get(parameter, parameter) for parameter in equations.parameters}
    opening, *rest = enclosed(name, node_text(*card.pins), card, words, body)
    return [*card_comment(card), *continued(opening), *silence_note(card), *rest]


def continued(line: str) -> list[str]:
    """A long line broken at its spaces into SPICE continuation lines."""
    return textwrap.wrap(line, _WIDTH, subsequent_indent="+ ", break_long_words=False, break_on_hyphens=False)


def comment_text(text: str) -> str:
    """Any text as harmless ASCII on one line."""
    return re.sub(r"[^ -~]", "?", " ".join(text.split()))


def node_text(*nodes: str) -> str:
    """Nodes as ngspice may see them: it would tie a pin called `gnd` to ground."""
    return " ".join("gnd_pin" if node == "gnd" else node for node in nodes)


def probe_text(symbol: Expr, source_name: str = "{}") -> str | None:
    """ngspice's words for a probe, the time or the temperature; None for any other symbol."""
    if symbol in (KELVIN, TIME):
        return NGSPICE.kelvin if symbol == KELVIN else NGSPICE.time
    probe = probe_of(symbol)
    if probe is None:
        return None
    if probe.kind == "i":
        return f"i({source_name.format(probe.names[0])})"
    return voltage_text("v", *map(node_text, probe.names))


def voltage_text(letter: str, plus: str, minus: str) -> str:
    if plus == GROUND:
        return f"(-{letter}({minus}))"
    return f"{letter}({plus})" if minus == GROUND else f"{letter}({plus},{minus})"


def _model_lines(card: Card, model: SpiceModel, equations: Equations) -> list[str]:
    factors, limits = area_factors(card), ceilings(card)

    def plain(name: str) -> str:
        if name in limits:
            return f"min({name},{limits[name]:g})"
        return (RESPELT.get(name, name) if name in equations.parameters else "1") + (
            f"*{factors[name]:g}" if name in factors else ""
        )

    def value(name: str) -> str:
        return f"{{{plain(name)}{model.scaled[name]}m}}" if name in model.scaled else f"{{{plain(name)}}}"

    on_instance = dict.fromkeys([*equations.parameters, *factors.keys() & {"area"}])
    sizes = instance_values(card, list(on_instance), lambda name: f"{{{plain(name)}}}")
    return [
        f"{model.letter.upper()}1 {node_text(*card.pins)} core {sizes}{'' if model.scaled else ' m={m}'}",
        *continued(model_line(card, "core", equations.parameters, value)),
    ]


class _Sources(Skeleton):
    current_source, voltage_source = "B{} {} I={}", "B{} {} V={}"

    def __init__(self, equations: Equations) -> None:
        super().__init__(equations)
        self.nodes = node_text
        syntax = replace(NGSPICE, functions=_FUNCTIONS, number=self._number)
        self.text = Printer(syntax, self._symbol, reciprocals=True).text
        self.formula = Printer(replace(syntax, functions=_IN_SOURCES), self._symbol, reciprocals=True).text
        self.long_numbers: dict[float, str] = {}
        # A chain of values on nodes can diverge. Junctions alone are held by their step limiting.
        inner = (
            equations.inner_nodes if any(node.endswith("_value") for node in equations.inner_nodes) else ()
        )
        self.watched = [node for node in inner if functions.voltage(node) in self.branches.read]

    def lines(self, card: Card) -> list[str]:
        body = [*self.elements(), *noise_lines(self, gated=True), *gate_last(card, self)]
        if self.watched or any(rounds.CAREFUL in line for line in body):
            body += rounds.clock_lines()
            body += self.charging(rounds.CLOCK, f"{rounds.CAREFUL} 0", functions.voltage(rounds.CLOCK))
        if self.watched:
            body += rounds.recovery_lines(map(node_text, card.pins), self.watched)
        named = " ".join(f"{name}={number(value)}" for value, name in self.long_numbers.items())
        return [*continued(f".param {named}"), *body] if named else body

    def _number(self, value: float) -> str:
        """ngspice cuts a number in an expression to 11 digits, and keeps all those of a parameter."""
        size = abs(float(value))
        short = float(f"{size:.10e}")
        if math.isclose(short, size, rel_tol=1e-15):
            return "-" * bool(value < 0) + number(short)
        return "-" * bool(value < 0) + self.long_numbers.setdefault(size, f"num_{len(self.long_numbers) + 1}")

    def function(self, symbol: Expr, value: Expr) -> Iterator[str]:
        yield f".func {self._symbol(symbol)} {{{self.formula(value)}}}"

    def _symbol(self, symbol: Expr) -> str:
        name = RESPELT.get(symbol.name, symbol.name + "_" * (symbol.name in _RESERVED))
        return probe_text(symbol, "V{}") or name + "()" * (symbol not in self.branches.constants)

    def conducting(self, name: str, ends: str, current: Expr, scale: int = 1) -> Iterator[str]:
        """Terms that are linear in a voltage become controlled sources, which cost next to nothing."""
        weights, rest = self.branches.split(current)
        for k, (symbol, weight) in enumerate(weights.items(), 1):
            if (probe := probe_of(symbol)) and probe.kind == "v":
                yield f"G{name}_{k} {ends} {node_text(*probe.names)} {self._value(scale * weight)}"
            else:
                rest += weight * symbol
        if not rest.free_symbols <= self.branches.constants:
            yield from self._behaving(name, ends, rest, scale)
        elif rest != 0:
            yield f"I{name} {ends} {self._value(scale * rest)}"

    def _behaving(self, name: str, ends: str, current: Expr, scale: int) -> Iterator[str]:
        """Written as level + gain * formula. A gain in the source's `m` costs nothing in the value and the slopes."""
        varying = current.free_symbols - self.branches.constants
        level, rest = current.as_independent(*varying, as_Add=True)
        gain, formula = rest.as_independent(*varying, as_Add=False)
        multiplier = sympy.S(scale)
        if level == 0 or gain.is_Number:
            level, gain, multiplier = level / gain, sympy.S.One, scale * gain
        start = ""
        for word, value, neutral, sign in (("level", level, 0, "+"), ("gain", gain, 1, "*")):
            if not value.is_Atom:
                yield f".param {word}_of_{name}={self._value(value)}"
            if value != neutral:
                start += (self.text(value) if value.is_Atom else f"{word}_of_{name}") + sign
        is_choice = formula.func is rounds.if_careful
        forms = [f"{start}({self.formula(form)})" for form in (formula.args if is_choice else [formula])]
        if self.watched and any(map(probe_of, self.equations.needed_by([formula]))):
            forms[0] = rounds.unless_diverged(forms[0])
        text = rounds.CHOICE.format(*forms) if is_choice else forms[0]
        yield f"B{name} {ends} I={text} m={self._value(multiplier)}"

    def _value(self, constant: Expr) -> str:
        return number(constant) if constant.is_Number else f"{{{self.text(constant)}}}"

    def forcing(self, potential: Potential) -> Iterator[str]:
        if is_setter(potential):
            # Behind a series resistance only a gate is firm: half-bridges then pivot with the least rounding.
            firm = re.fullmatch(r"\w+_value|\w+_volts|junction_\w+|gi", potential.plus)
            return self._setting(potential.plus, potential.voltage, _FIRM if firm else 1)
        return super().forcing(potential)

    def _setting(self, node: str, volts: Expr, siemens: int) -> Iterator[str]:
        """A current into a conductance, which unlike a resistor makes no noise."""
        yield from self.conducting(node, f"0 {node}", volts, siemens)
        yield f"G{node} {node} 0 {node} 0 {siemens}"

    def charging(self, name: str, ends: str, charge: Expr) -> Iterator[str]:
        # ngspice's own C Q= takes the rate across an inductor, whose branch current can stall a run.
        held, rate = f"{name}_charge", f"{name}_rate"
        yield from self._setting(held, _PER_NANOFARAD * charge, _STIFF)
        yield f"C{held} {held} {rate} {1 / _PER_NANOFARAD:g}"
        yield f"G{rate} {rate} 0 {rate} 0 {_STIFF}"
        yield f"G{name}_flow {ends} {rate} 0 {_STIFF}"

    def induction(self, name: str, flux: Expr) -> tuple[Iterable[str], Expr]:
        rate = f"{name}_rate"
        return [f"B{rate} 0 {rate} I={self.text(flux)}", f"L{rate} {rate} 0 1"], functions.voltage(rate)

    def ammeter(self, potential: Potential) -> Iterator[str]:
        if functions.current(potential.name) in self.branches.read:
            yield f"V{potential.name} {node_text(potential.plus)} {potential.name}_sense 0"
