"""What a law's function writes, and the builder it writes with."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import sympy

from spicebridge.devices import functions
from spicebridge.devices.functions import GROUND, KELVIN, Expr, to_primitives
from spicebridge.errors import InputError

MULTIPLIER = sympy.Symbol("m")


@dataclass(frozen=True)
class Flow:
    """`current + d(charge)/dt` flows from `plus` through the device to `minus`."""

    plus: str
    minus: str
    current: Expr = sympy.S.Zero
    charge: Expr = sympy.S.Zero


@dataclass(frozen=True)
class Potential:
    """V(plus, minus) equals `voltage + d(flux)/dt`; the branch's current, `i(name)`, is an unknown."""

    name: str
    plus: str
    minus: str
    voltage: Expr = sympy.S.Zero
    flux: Expr = sympy.S.Zero


@dataclass(frozen=True)
class NoiseSource:
    """A random current between two nodes, with the density 4kT·`siemens` + `flicker`/f in A²/Hz."""

    plus: str
    minus: str
    siemens: Expr = sympy.S.Zero
    flicker: Expr = sympy.S.Zero


@dataclass(frozen=True, eq=False)
class Equations:
    """A device as branches between nodes, with polarity and `m` already applied.

    Expressions hold parameter symbols, probes, `TIME`, `KELVIN` and the symbols of earlier definitions.
    """

    pins: tuple[str, ...]
    inner_nodes: tuple[str, ...]
    parameters: tuple[str, ...]
    definitions: Mapping[Expr, Expr]
    flows: tuple[Flow, ...]
    potentials: tuple[Potential, ...] = ()
    noises: tuple[NoiseSource, ...] = ()

    @property
    def densities(self) -> list[Expr]:
        return [part for noise in self.noises for part in (noise.siemens, noise.flicker)]

    @property
    def outputs(self) -> list[Expr]:
        """Every current, charge, voltage and flux."""
        flows = [part for flow in self.flows for part in (flow.current, flow.charge)]
        return flows + [part for branch in self.potentials for part in (branch.voltage, branch.flux)]

    @property
    def static_parameters(self) -> set[str]:
        """Those on which a DC solution depends."""
        static = [flow.current for flow in self.flows] + [branch.voltage for branch in self.potentials]
        return {symbol.name for symbol in self.needed_by(static)} & set(self.parameters)

    def needed_by(self, expressions: Iterable[Expr]) -> set[Expr]:
        """The symbols that these read, themselves or through definitions."""
        needed = {symbol for expression in expressions for symbol in expression.free_symbols}
        for symbol, value in reversed(list(self.definitions.items())):
            if symbol in needed:
                needed |= value.free_symbols
        return needed


class Builder:
    """Handed to a law's function, which describes one n-type device; p-type and `m` follow from it.

    `p.NAME` is a parameter: a symbol, or a plain value where it is structural or left neutral.
    """

    kelvin = KELVIN

    def __init__(self, pins: tuple[str, ...], sign: int, fixed: Mapping[str, Any], live: tuple[str, ...]):
        self.sign = sign
        self.pins = pins
        self.p = SimpleNamespace(**fixed, **{name: sympy.Symbol(name) for name in live})
        self._live = live
        self._inner: list[str] = []
        self._definitions: dict[Expr, Expr] = {}
        self._flows: list[Flow] = []
        self._potentials: list[Potential] = []
        self._noises: dict[tuple[str, str], NoiseSource] = {}

    def has(self, *names: str) -> bool:
        """Whether any of these parameters is in use, that is, not left at its neutral value."""
        return any(name in self._live for name in names)

    def node(self, name: str) -> str:
        """Add an inner node."""
        if name in self.pins or name in self._inner:
            raise InputError(f"the law has two nodes called {name!r}")
        self._inner.append(name)
        return name

    def v(self, plus: str, minus: str = GROUND) -> Expr:
        """The voltage between two nodes, mirrored for a p-type device."""
        self._check_nodes(plus, minus)
        return functions.voltage(plus, minus) if self.sign > 0 else functions.voltage(minus, plus)

    def let(self, name: str, expression: Expr) -> Expr:
        """Name an intermediate value. The name shows in the emitted library."""
        value = to_primitives(expression)
        if value.is_Atom:
            return value
        symbol = sympy.Symbol(name)
        if symbol in self._definitions or hasattr(self.p, name) or not re.fullmatch(r"[a-z][a-z0-9_]+", name):
            raise InputError(f"the law cannot call a value {name!r}: the name is taken or not lower case")
        self._definitions[symbol] = value
        return symbol

    def current(self, plus: str, minus: str, amperes: Expr) -> None:
        """A current from `plus` through the device to `minus`."""
        if (value := to_primitives(amperes)) != 0:
            self._flows.append(Flow(*self._directed(plus, minus), current=MULTIPLIER * value))

    def charge(self, plus: str, minus: str, coulombs: Expr) -> None:
        """A charge on `plus`, and its opposite on `minus`."""
        if (value := to_primitives(coulombs)) != 0:
            self._flows.append(Flow(*self._directed(plus, minus), charge=MULTIPLIER * value))

    def noise(self, plus: str, minus: str, siemens: Expr = 0, flicker: Expr = 0) -> None:
        """A random current, independent of all others; see `NoiseSource` and `devices.noise`."""
        self._check_nodes(plus, minus)
        ends = min(plus, minus), max(plus, minus)
        known = self._noises.get(ends, NoiseSource(*ends))
        white, slow = (MULTIPLIER * to_primitives(part) for part in (siemens, flicker))
        if plus != minus and (white != 0 or slow != 0):
            self._noises[ends] = NoiseSource(*ends, known.siemens + white, known.flicker + slow)

    def i(self, branch: str) -> Expr:
        """The current of one unit device through the branch that `voltage` or `series` gives this name."""
        return functions.current(branch) / MULTIPLIER

    def voltage(self, branch: str, plus: str, minus: str, volts: Expr = 0, flux: Expr = 0) -> None:
        """Force V(plus, minus) to `volts + d(flux)/dt`. Either may depend on `i(branch)`."""
        ends = self._directed(plus, minus)
        self._potentials.append(Potential(branch, *ends, to_primitives(volts), to_primitives(flux)))

    def series(self, pin: str, ohms: Expr) -> str:
        """The node behind a resistance in series with `pin`; the pin itself if that is neutral.

        It is written as V = R * i(pin), which keeps picoamperes exact beside a fraction of an ohm.
        """
        if to_primitives(ohms) == 0:
            return pin
        inner = self.node(f"{pin}i")
        self.voltage(pin, pin, inner, ohms * self.i(pin))
        return inner

    def finish(self) -> Equations:
        parameters, branches = (*self._live, MULTIPLIER.name), (tuple(self._flows), tuple(self._potentials))
        whole = Equations(
            self.pins,
            tuple(self._inner),
            parameters,
            self._definitions,
            *branches,
            tuple(self._noises.values()),
        )
        needed = whole.needed_by([*whole.outputs, *whole.densities])
        return replace(whole, definitions={s: value for s, value in self._definitions.items() if s in needed})

    def _directed(self, plus: str, minus: str) -> tuple[str, str]:
        self._check_nodes(plus, minus)
        return (plus, minus) if self.sign > 0 else (minus, plus)

    def _check_nodes(self, *nodes: str) -> None:
        for node in nodes:
            if node != GROUND and node not in self.pins and node not in self._inner:
                raise InputError(f"the law uses the node {node!r}, which is neither a pin nor an inner node")
