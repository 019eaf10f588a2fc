"""What ngspice pays for a law, and which of its values are cheaper on a node of their own.

ngspice writes every function out as text. It then walks a source's whole tree for the value, and another
tree for the slope against each node that the source reads, and shares nothing between them.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from spicebridge.devices import functions
from spicebridge.devices.equations import Equations
from spicebridge.devices.functions import GROUND, KELVIN, Expr, probe_of

_PER_TREE = 4  # operations, for the test before each formula and slope, and the entry in the matrix


class _Price(NamedTuple):
    """A function's own operations and the copies of its arguments, in its value and in one slope."""

    value: int = 2
    copies: int = 1
    slope: int = 3
    slope_copies: int = 1


_PRICES = {
    functions.maximum: _Price(0, 1, 1, 1),
    functions.minimum: _Price(0, 1, 2, 1),
    functions.absolute: _Price(1, 1, 1, 1),
    functions.sqrt: _Price(1, 1, 6, 1),
    functions.power: _Price(2, 1, 4, 1),
    functions.tanh: _Price(2, 1, 8, 1),
    functions.ramp_exp: _Price(4, 2, 4, 2),
    functions.softplus: _Price(9, 3, 16, 3),
}
_RECIPROCAL = _Price(2, 1, 6, 1)


class Cost:
    """Every distinct part of a law, each after its arguments. A part is known by its place in `parts`."""

    def __init__(self, equations: Equations) -> None:
        self._definitions = equations.definitions
        self.parts: list[Expr] = []
        self._places: dict[Expr, int] = {}
        self._arguments: list[list[int]] = []
        self._leaves: dict[int, tuple[int, dict[object, int]]] = {}
        self._outputs = [self._place(output) for output in equations.outputs if output != 0]

    def _place(self, node: Expr) -> int:
        if node not in self._places:
            value = self._definitions.get(node)
            arguments = [self._place(one) for one in (node.args if value is None else [value])]
            self._places[node] = place = len(self.parts)
            self.parts.append(node)
            self._arguments.append(arguments)
            if node == KELVIN:
                self._leaves[place] = 3, {}
            elif node.is_Symbol and (probe := probe_of(node)):
                inputs: dict[object, int] = {name: 1 for name in probe.names if name != GROUND}
                self._leaves[place] = 2 * len(inputs) - 1, inputs
            elif node != functions.TIME and all(self._leaves.get(k) == (1, {}) for k in arguments):
                self._leaves[place] = 1, {}
        return self._places[node]

    def always_computed(self) -> list[Expr]:
        """The varying parts that have a value at every bias: those outside the sides of a choice."""
        found = set(self._outputs) | {self._places[s] for s in self._definitions if s in self._places}
        for place in reversed(range(len(self.parts))):
            if place in found:
                choice = self.parts[place].func is functions.if_positive
                found.update(self._arguments[place][:1] if choice else self._arguments[place])
        bodies = {self._places.get(value) for value in self._definitions.values()}
        return [
            self.parts[k]
            for k in sorted(found)
            if self._arguments[k] and k not in self._leaves and k not in bodies
        ]

    def worth_a_node(self, candidates: list[Expr], saving: int, beside: Collection[Expr] = ()) -> set[Expr]:
        """Starts with a node for each, and drops or restores one at a time until each saves that many operations."""
        # Named values come last, so that of two equal choices the name is kept.
        order = [self._places[part] for part in sorted(candidates, key=lambda part: bool(part.is_Symbol))]
        held = {*order, *(self._places[part] for part in beside)}
        cost, before = self.operations(held) + saving * len(held), math.inf
        while cost < before:
            before = cost
            for place in order:
                other = held ^ {place}
                if (price := self.operations(other) + saving * len(other)) < cost:
                    held, cost = other, price
        return {self.parts[place] for place in order if place in held}

    def operations(self, held: Collection[int]) -> int:
        """In all sources, with these parts on nodes."""
        sizes: list[int] = []
        slopes: list[dict[object, int]] = []
        total = 0
        own: list[int] = []
        for place in range(len(self.parts)):
            size, slope = self._leaves.get(place) or self._priced(place, sizes, slopes)
            own.append(self._in_source(place, size, slope, own))
            if place in held:
                total += own[place]
                size, slope, own[place] = 2, {place: 1}, 0
            sizes.append(size)
            slopes.append(slope)
        return total + sum(own[k] for k in self._outputs)

    def _in_source(self, place: int, size: int, slope: dict[object, int], own: list[int]) -> int:
        """As a source of its own, whose linear terms are free."""
        node, arguments = self.parts[place], self._arguments[place]
        varying = [k for k in arguments if self._leaves.get(k) != (1, {})]
        if node.is_Symbol or node.is_Add or (node.is_Mul and len(varying) == 1):
            return sum(own[k] for k in varying)
        return size + sum(slope.values()) + _PER_TREE * (1 + len(slope)) if varying else 0

    def _priced(
        self, place: int, sizes: list[int], slopes: list[dict[object, int]]
    ) -> tuple[int, dict[object, int]]:
        node, arguments = self.parts[place], self._arguments[place]
        if node.is_Symbol:
            return (sizes[arguments[0]], slopes[arguments[0]]) if arguments else (1, {})
        whole = sum(sizes[k] for k in arguments) + len(arguments) - 1
        slope: dict[object, int] = {}
        if node.is_Add or node.is_Mul:
            for k in arguments:
                others = whole - sizes[k] if node.is_Mul else 0
                for read, cost in slopes[k].items():
                    slope[read] = slope.get(read, 0) + cost + others
            return whole, slope
        if node.func is functions.if_positive:
            test, *sides = arguments
            for k in sides:
                slope |= {
                    read: max(slope.get(read, 0), sizes[test] + 4 + cost) for read, cost in slopes[k].items()
                }
            return sizes[test] + 4 + max(sizes[k] for k in sides), slope
        if node.func is functions.floor:
            return whole + 1, {}
        price, copies = _PRICES.get(node.func, _Price()), 1
        if node.is_Pow:
            whole, copies = sizes[arguments[0]], abs(int(node.exp))
            price = _RECIPROCAL if node.exp < 0 else _Price(0, 1, 1, 0)
        size = price.value + price.copies * whole
        for k in arguments:
            for read, cost in slopes[k].items():
                slope[read] = slope.get(read, price.slope + price.slope_copies * whole) + cost
        return copies * size + copies - 1, {
            read: copies * (cost + (copies - 1) * size) for read, cost in slope.items()
        }
