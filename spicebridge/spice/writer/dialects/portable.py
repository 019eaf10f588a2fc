"""Cards as subcircuits for LTspice, PSpice and Xyce, in the constructs that all three manuals describe."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from spicebridge.cards.embedded import card_comment
from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.equations import Potential
from spicebridge.devices.functions import GROUND, KELVIN, TIME, Expr, probe_of
from spicebridge.errors import InputError
from spicebridge.spice.writer.expressions import NGSPICE, Printer, Syntax, number
from spicebridge.spice.writer.library import comment_text, heading, voltage_text
from spicebridge.spice.writer.models import plain_lines
from spicebridge.spice.writer.noise import noise_lines, silence_note
from spicebridge.spice.writer.sharing import with_shared_values
from spicebridge.spice.writer.skeleton import Skeleton, enclosed

_WIDTH = 120  # PSpice reads 132 characters of a line
_MOST_ARGUMENTS = 10  # of a PSpice function
_FARADS = 1e-9  # of the capacitor that takes a time derivative
_PATH_OHMS = 1e18
# Words that one of the three keeps for itself.
_TAKEN = "time freq hertz temp temper vt gmin pi e k q s x kelvin boltz planck echarge"
_RESERVED = frozenset(_TAKEN.split())
_PIECE = re.compile(r"[VI]\([^()]*\)|[\d.]+e[-+]\d+|[\w.]+[(=]*\{?|.")


@dataclass(frozen=True)
class Simulator:
    """`current` and `voltage` are patterns of a behavioural source, taking its name, ends and expression."""

    syntax: Syntax
    current: str
    voltage: str
    reserved: frozenset[str] = _RESERVED
    advice: tuple[str, ...] = ()
    gains_take_parameters: bool = True

    def word(self, name: str) -> str:
        """A parameter's or function's name, with an underscore added where it is taken."""
        taken = name in self.reserved or any(f.startswith(f"{name}(") for f in self.syntax.functions.values())
        return f"{name}_" if taken else name


def _syntax(name: str, ln: str = "ln", **own: str) -> Syntax:
    patterns = {
        **NGSPICE.functions,
        "if_positive": "if({p0}>0,{1},{2})",
        # Both branches of if() may be computed, so neither may overflow.
        "ramp_exp": "(exp(min({0},0))+max({0},0))",
        "softplus": "if({p0}>0,{p0}+ln(1+exp(-max({0},0))),ln(1+exp(min({0},0))))",
        **own,
    }
    spelt = {primitive: pattern.replace("ln(", f"{ln}(") for primitive, pattern in patterns.items()}
    return Syntax(name, spelt, kelvin="(temp+273.15)", time="time")


LTSPICE: Simulator = Simulator(_syntax("LTspice"), "B{} {} I={}", "B{} {} V={}")
PSPICE: Simulator = Simulator(
    _syntax(
        "PSpice",
        ln="log",
        power="pwr({0},{1})",
        asinh="if({p0}>0,ln(sqrt({p0}*{p0}+1)+max({0},0)),-ln(sqrt({p0}*{p0}+1)-min({0},0)))",
        acosh="ln({p0}+sqrt({p0}*{p0}-1))",
        atanh="(ln((1+{p0})/(1-{p0}))/2)",
    ),
    "G{} {} VALUE={{{}}}",
    "E{} {} VALUE={{{}}}",
    gains_take_parameters=False,
)
XYCE: Simulator = Simulator(
    _syntax("Xyce"),
    "B{} {} I={{{}}}",
    "B{} {} V={{{}}}",
    _RESERVED | {"m", "dt", "ctok", "constctok", "poly"},
    ("For parallel devices set m_. Xyce's own M would scale the helper elements in here too.",),
)


def library_text(simulator: Simulator, cards: Sequence[Card]) -> str:
    lines = [f"* {line}" for line in (heading(simulator.syntax.name), *simulator.advice)]
    for card in cards:
        try:
            whole = (
                _built_in(simulator, card) if card.law.spice_model else _Subcircuit(simulator, card).lines()
            )
            body = [part for line in whole for part in _wrapped(line)]
        except InputError as error:
            raise InputError(
                f"card {card.name} (model {card.model}) cannot be written: {error.cause}"
            ) from error
        # Text and records can make lines longer than PSpice reads.
        about = textwrap.wrap(
            comment_text(card.description), _WIDTH, initial_indent="* - ", subsequent_indent="* - "
        )
        lines += [
            "",
            *about,
            *silence_note(card),
            *card_comment(replace(card, description="", tables={})),
            *body,
        ]
    return "\n".join(lines) + "\n"


def _built_in(simulator: Simulator, card: Card) -> list[str]:
    """The `.model` line for the simulator's own symbol, and a subcircuit around it like any other card's."""
    model, instance = plain_lines(card)
    if " vdmos " in model:
        if simulator is not LTSPICE:
            raise InputError(f"{simulator.syntax.name} has no VDMOS model; fit without --model builtin")
        model = model.replace(" nchan", "")
    return [model, f".subckt {card.name} {' '.join(card.pins)}", instance, f".ends {card.name}"]


def _wrapped(line: str) -> list[str]:
    """A line broken between its tokens."""
    lines = [""]
    for piece in (
        re.findall(r"\S+ ?", line) if line.startswith((".subckt", ".model")) else _PIECE.findall(line)
    ):
        if len(lines[-1]) + len(piece) > _WIDTH:
            lines.append("+ ")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def _nodes(*names: str) -> str:
    # The prefix keeps a node apart from a parameter of the same name, and `gnd` from ground.
    return " ".join(name if name == GROUND else f"n_{name}" for name in names)


class _Subcircuit(Skeleton):
    def __init__(self, simulator: Simulator, card: Card) -> None:
        super().__init__(with_shared_values(card.equations(), card))
        self.simulator, self.card, self.nodes = simulator, card, _nodes
        self.current_source, self.voltage_source = simulator.current, simulator.voltage
        self.gains_take_parameters = simulator.gains_take_parameters
        self.text = Printer(simulator.syntax, lambda symbol: self._symbol(symbol, False)).text
        self.body_text = Printer(simulator.syntax, lambda symbol: self._symbol(symbol, True)).text
        # The manuals allow a function no probe of its own, so each is handed the ones it needs.
        self.inputs: dict[Expr, list[Expr]] = {}
        for symbol, value in self.equations.definitions.items():
            if varying := value.free_symbols - self.branches.constants:
                needed = {probe for used in varying for probe in self.inputs.get(used, [used])}
                self.inputs[symbol] = sorted(needed, key=str)

    def lines(self) -> list[str]:
        card, words = self.card, {name: self.simulator.word(name) for name in self.equations.parameters}
        # A controlled source does not count as the DC path that these simulators ask of every node.
        nodes = (*card.pins, *self.equations.inner_nodes)
        paths = [f"R{node}_path {_nodes(node, GROUND)} {number(_PATH_OHMS)}" for node in nodes]
        return enclosed(
            card.name,
            _nodes(*card.pins),
            card,
            words,
            [*self.elements(), *noise_lines(self, gated=False), *paths],
        )

    def function(self, symbol: Expr, value: Expr) -> Iterator[str]:
        if len(self.inputs[symbol]) <= _MOST_ARGUMENTS:
            yield f".func {self._symbol(symbol, True)} {{{self.body_text(value)}}}"

    def _symbol(self, symbol: Expr, in_function: bool) -> str:
        name, probe = symbol.name, probe_of(symbol)
        if symbol in self.inputs:
            if len(self.inputs[symbol]) > _MOST_ARGUMENTS:
                return f"({self.text(self.equations.definitions[symbol])})"
            arguments = ",".join(self._symbol(used, in_function) for used in self.inputs[symbol])
            return f"f_{name}({arguments})"
        if symbol in self.branches.constants:
            return self.simulator.word(name)
        if in_function:
            return "at_" + "_".join(re.findall(r"\w+", name))
        if symbol in (KELVIN, TIME):
            return self.simulator.syntax.kelvin if symbol == KELVIN else self.simulator.syntax.time
        assert probe
        if probe.kind == "i":
            return f"V({_nodes(f'{probe.names[0]}_amps')})"
        return voltage_text("V", *map(_nodes, probe.names))

    def charging(self, name: str, ends: str, charge: Expr) -> Iterator[str]:
        yield from self._derivative(f"{name}_q", charge)
        yield f"F{name}_q {ends} V{name}_q 1"

    def induction(self, name: str, flux: Expr) -> tuple[Iterable[str], Expr]:
        name = f"{name}_flux"
        return [*self._derivative(name, flux), *self._reading(name)], functions.current(name)

    def _derivative(self, name: str, quantity: Expr) -> Iterator[str]:
        """A source V{name} that carries d(quantity)/dt. DDT() is not there in an AC analysis."""
        held, sensed = _nodes(name), _nodes(f"{name}_rate")
        yield self.simulator.voltage.format(name, f"{held} 0", self.text(quantity * round(1 / _FARADS)))
        yield f"C{name} {held} {sensed} {number(_FARADS)}"
        yield f"V{name} {sensed} 0 0"

    def _reading(self, name: str) -> Iterator[str]:
        """The current of V{name} as a node's voltage: LTspice promises no slope for I() in an expression."""
        node = _nodes(f"{name}_amps")
        yield f"H{name}_amps {node} 0 V{name} 1"
        yield f"R{name}_amps {node} 0 {number(_PATH_OHMS)}"

    def ammeter(self, potential: Potential) -> Iterator[str]:
        yield f"V{potential.name} {_nodes(potential.plus, f'{potential.name}_sense')} 0"
        if functions.current(potential.name) in self.branches.read:
            yield from self._reading(potential.name)
