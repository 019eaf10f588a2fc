"""The one outline of a card's subcircuit. Each SPICE dialect fills in its own spelling."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator

from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.equations import Equations, Potential
from spicebridge.devices.functions import Expr
from spicebridge.spice.writer.branches import Branches
from spicebridge.spice.writer.expressions import number


def enclosed(name: str, pins: str, card: Card, words: dict[str, str], body: Iterable[str]) -> list[str]:
    """The body between `.subckt` and `.ends`. `words` spells each parameter that an instance can set."""
    values = card.values | {"m": 1.0}
    defaults = " ".join(f"{word}={number(values[parameter])}" for parameter, word in words.items())
    return [f".subckt {name} {pins} params: {defaults}", *body, f".ends {name}"]


class Skeleton(ABC):
    """The elements that carry out one set of equations."""

    text: Callable[[Expr], str]
    nodes: Callable[..., str]
    current_source: str  # a pattern that takes the name, the ends and the expression
    voltage_source: str
    gains_take_parameters = True

    def __init__(self, equations: Equations) -> None:
        self.equations, self.branches = equations, Branches(equations)

    @abstractmethod
    def function(self, symbol: Expr, value: Expr) -> Iterator[str]:
        """The definition of a value that varies."""

    @abstractmethod
    def charging(self, name: str, ends: str, charge: Expr) -> Iterator[str]:
        """Elements that pass d(charge)/dt between the ends."""

    @abstractmethod
    def induction(self, name: str, flux: Expr) -> tuple[Iterable[str], Expr]:
        """Elements that find d(flux)/dt, and the probe that reads it."""

    @abstractmethod
    def ammeter(self, potential: Potential) -> Iterator[str]:
        """A source V{name} from the plus end to the node {name}_sense, unless it can be spared."""

    def elements(self) -> Iterator[str]:
        for symbol, value in self.equations.definitions.items():
            if symbol in self.branches.constants:
                yield f".param {self.text(symbol)}={{{self.text(value)}}}"
            else:
                yield from self.function(symbol, value)
        for (plus, minus), current in self.branches.currents.items():
            yield from self.conducting(f"{plus}_{minus}", self.nodes(plus, minus), current)
        for (plus, minus), charge in self.branches.charges.items():
            name, ends = f"{plus}_{minus}", self.nodes(plus, minus)
            if (farads := self.branches.factor(charge, functions.voltage(plus, minus))) is not None:
                yield f"C{name} {ends} {{{self.text(farads)}}}"
            else:
                yield from self.charging(name, ends, charge)
        for potential in self.equations.potentials:
            yield from self.forcing(potential)

    def conducting(self, name: str, ends: str, current: Expr) -> Iterator[str]:
        yield self.current_source.format(name, ends, self.text(current))

    def forcing(self, potential: Potential) -> Iterator[str]:
        name, volts, ammeter = potential.name, potential.voltage, list(self.ammeter(potential))
        yield from ammeter
        if potential.flux != 0:
            lines, induced = self.induction(name, potential.flux)
            yield from lines
            volts += induced
        ends = self.nodes(f"{name}_sense" if ammeter else potential.plus, potential.minus)
        ohms = self.branches.factor(volts, functions.current(name))
        if ohms is not None and self.gains_take_parameters:
            yield f"H{name} {ends} V{name} {{{self.text(ohms)}}}"
        else:
            yield self.voltage_source.format(name, ends, self.text(volts))
