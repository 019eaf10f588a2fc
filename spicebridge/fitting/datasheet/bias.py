"""A part held at a bias as a datasheet's tests hold it, and what the instruments read there.

Everything is mirrored to n-type. The output pin is the collector, drain or anode, and the input the base or gate.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import (
    CurrentControlled,
    CurrentSource,
    Device,
    Element,
    VoltageControlled,
    VoltageSource,
)
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.devices.law import Values
from spicebridge.engines.solver import System, newton_step, solve_points
from spicebridge.errors import SimulationError

OUT, IN = 0, 1
DATASHEET_CELSIUS = 25.0
DEVICE = "x1"
_SAME_BRANCH = 0.3  # V
_LEVELS = ("v_out", "i_out", "v_in", "i_in")


@dataclass(frozen=True)
class PinLevels:
    """One level for each pin but the common one. With `v_out` and `i_out`, the input goes where it must.

    With `i_out` alone, the input is tied to the output. `hertz` asks for the admittances, and `charged` for the
    gate's charge. A `pulsed` test is too short to warm the part.
    """

    v_out: float | None = None
    i_out: float | None = None
    v_in: float | None = None
    i_in: float | None = None
    hertz: float = 0.0
    charged: bool = False
    celsius: float = DATASHEET_CELSIUS
    pulsed: bool = False

    @property
    def levels(self) -> dict[str, float]:
        """By the name of the source that sets each."""
        return {name: level for name in _LEVELS if (level := getattr(self, name)) is not None}


class Point(NamedTuple):
    """`y[OUT, IN]` is the output's current per volt at the input, at `hertz`."""

    v_out: float
    i_out: float
    v_in: float
    i_in: float
    y: np.ndarray
    hertz: float
    charge: float

    def farads(self, into: int, across: int) -> float:
        return float(abs(self.y[into, across].imag)) / (2 * np.pi * self.hertz)


def part_at(card: Card, bias: PinLevels, nodes: Sequence[str], live: Sequence[str] = ()) -> Device:
    """`nodes` are those of the output, the input and the common pin, to which a body is tied."""
    overrides = {name: card.values[name] for name in live}
    if bias.pulsed and (card.values.get("rth") or "rth" in overrides):
        overrides["rth"] = 0.0
    pins = (nodes[0], nodes[2]) if len(card.pins) == 2 else (*nodes, nodes[2])[: len(card.pins)]
    return Device(DEVICE, tuple(pins), card, overrides)


def bias_circuit(card: Card, bias: PinLevels, live: Sequence[str] = ()) -> Circuit:
    levels = {name: card.sign * level for name, level in bias.levels.items()}
    parts: list[Element]
    if levels.keys() == {"v_out", "i_out"}:
        # The input is grounded and the current drawn from the common pin, which needs no amplifier.
        nodes = ("out", "in", "common")
        parts = [
            VoltageSource("v_in", "in", GROUND, 0.0),
            VoltageSource("v_out", "out", "lifted", levels["v_out"]),
            VoltageControlled("e_lift", "lifted", GROUND, "common", GROUND, 1.0, "voltage"),
            CurrentSource("i_out", "common", GROUND, levels["i_out"]),
            CurrentControlled("f_in", GROUND, "common", "v_in", 1.0, "current"),
        ]
    else:
        nodes = ("out", "in" if len(levels) == 2 else "out", GROUND)
        parts = [
            VoltageSource(name, name[2:], GROUND, level)
            if name[0] == "v"
            else CurrentSource(name, GROUND, name[2:], level)
            for name, level in levels.items()
        ]
    return Circuit(f"{card.name} at a test's bias", [*parts, part_at(card, bias, nodes, live)], bias.celsius)


def terminals(
    circuit: Circuit, signal: Callable[[str], np.ndarray], sources: Mapping[str, object]
) -> np.ndarray:
    """The four levels along a first axis, from a solution's signals and the values of its sources."""
    nodes, zero = circuit.nodes, 0 * signal("v(out)")
    common = signal("v(common)") if "common" in nodes else zero

    def current(side: str) -> np.ndarray:
        if f"v_{side}" in circuit.by_name:
            return -signal(f"i(v_{side})")
        return zero + np.asarray(sources.get(f"i_{side}", 0.0))

    v_in = signal("v(in)" if "in" in nodes else "v(out)")
    return np.array([signal("v(out)") - common, current("out"), v_in - common, current("in")])


def admittances(phasors: np.ndarray) -> np.ndarray:
    """From the `terminals` of each point (second axis) when each source in turn (third axis) is wiggled."""
    ports = phasors.shape[2]
    volts, amperes = (np.moveaxis(phasors[first::2][:ports], 0, 1) for first in (0, 1))
    return amperes @ np.linalg.inv(volts)


class _Fixture:
    """The biases that share one circuit, and their latest solution."""

    def __init__(self, card: Card, biases: Sequence[PinLevels], live: Sequence[str]) -> None:
        self.biases, self.sign = biases, card.sign
        self.system = system = System(bias_circuit(card, biases[0], live))
        self.levels = {
            name: card.sign * np.array([b.levels[name] for b in biases]) for name in biases[0].levels
        }
        self.states: np.ndarray | None = None
        self._hertz = np.array([bias.hertz for bias in biases])
        self._charged = any(bias.charged for bias in biases)
        each = np.eye(len(system.sources))[[system.source_index[name] for name in self.levels]]
        self._wiggles = -np.column_stack([system.excitation(row) for row in each])

    def solved(self) -> np.ndarray:
        system, start = self.system, self.states
        if "f_in" not in system.elements:
            return solve_points(system, self.levels, start)
        if start is not None:
            states, common = solve_points(system, self.levels, start), system.index["v(common)"]
            if abs(states - start)[:, common].max() < _SAME_BRANCH:
                return states
        # Leakage gives this circuit a second, absurd solution. It has none while the input's current counts too.
        system.set_value("f_in", 0.0)
        try:
            start = solve_points(system, self.levels)
        finally:
            system.set_value("f_in", 1.0)
        return solve_points(system, self.levels, start)

    def points(self, states: np.ndarray) -> list[Point]:
        system, count, ports = self.system, len(states), len(self.levels)
        levels = self.sign * terminals(
            system.circuit, lambda name: states[:, system.index[name]], self.levels
        )
        y, charge = np.zeros((count, ports, ports), complex), np.zeros(count)
        if (small := self._hertz > 0).any() or self._charged:
            _, q, g, c = system.evaluate(states)
            try:
                if small.any():
                    y[small] = self._admittances(g[small] + 2j * np.pi * self._hertz[small, None] * c[small])
                if (
                    self._charged
                ):  # what the gate's source would deliver if every charge flowed in in a second
                    moved = _solved(system.dense(g), q[..., None])
                    charge = self.sign * moved[:, system.index["i(v_in)"], 0]
            except np.linalg.LinAlgError as error:
                raise SimulationError("the small-signal equations of a test are singular") from error
        return list(map(Point, *levels.tolist(), y, self._hertz.tolist(), charge.tolist()))

    def _admittances(self, jacobians: np.ndarray) -> np.ndarray:
        system = self.system
        phasors = _solved(system.dense(jacobians), self._wiggles)
        sources = dict(zip(self.levels, np.eye(len(self.levels)), strict=True))
        return admittances(terminals(system.circuit, lambda name: phasors[:, system.index[name]], sources))


def _solved(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Rows in siemens and rows in volts differ by many decades, which would mislead the pivoting."""
    weights = abs(matrices).max(axis=2, keepdims=True) + 1e-300
    return np.linalg.solve(matrices / weights, right / weights)


class Tester:
    """Solves a card at each bias, again and again as its `live` parameters change."""

    def __init__(self, card: Card, biases: Iterable[PinLevels], live: Sequence[str] = ()) -> None:
        self._values = {name: card.values[name] for name in live}
        alike = defaultdict(list)
        warms = card.values.get("rth") or "rth" in live
        for bias in dict.fromkeys(biases):
            alike[tuple(bias.levels), bias.celsius, bias.charged, bias.pulsed and warms].append(bias)
        self._fixtures = [_Fixture(card, group, live) for group in alike.values()]

    def read(self, values: Values | None = None) -> dict[PinLevels, Point]:
        self._set(values or {})
        solved = [fixture.solved() for fixture in self._fixtures]
        for fixture, states in zip(self._fixtures, solved, strict=True):
            fixture.states = states
        return self._points(solved)

    def read_nearby(self, values: Values) -> dict[PinLevels, Point]:
        """To first order, for values very near those last read."""
        self._set(values)
        moved = []
        for fixture in self._fixtures:
            assert fixture.states is not None
            moved.append(fixture.states + newton_step(fixture.system, fixture.levels, fixture.states))
        return self._points(moved)

    def guided_circuits(self) -> dict[PinLevels, Circuit]:
        """The circuit of each bias last read, with a first guess where it has a second solution."""
        circuits = {}
        for fixture in self._fixtures:
            assert fixture.states is not None
            system = fixture.system
            for k, bias in enumerate(fixture.biases):
                circuit = system.circuit.with_values({name: x[k] for name, x in fixture.levels.items()})
                guesses = (
                    {"common": float(fixture.states[k, system.index["v(common)"]])}
                    if "f_in" in system.elements
                    else {}
                )
                circuits[bias] = replace(circuit, guesses=guesses)
        return circuits

    def _set(self, values: Values) -> None:
        for name, old in self._values.items():
            if (value := values.get(name, old)) != old:
                self._values[name] = value
                for fixture in self._fixtures:
                    if not (name == "rth" and fixture.biases[0].pulsed):
                        fixture.system.set_value(f"{DEVICE}.{name}", value)

    def _points(self, solved: Sequence[np.ndarray]) -> dict[PinLevels, Point]:
        return {
            bias: point
            for fixture, states in zip(self._fixtures, solved, strict=True)
            for bias, point in zip(fixture.biases, fixture.points(states), strict=True)
        }
