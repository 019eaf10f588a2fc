"""Puts a circuit's parts and their pins on a grid."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import mean

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, Element
from spicebridge.devices.functions import GROUND

Point = tuple[int, int]

REACH = 2  # from a part's middle to its pins
_PITCH = (7, 6)
_THREE_PINS = ("npn", "pnp", "nmos", "pmos", "power-nmos", "power-pmos")


@dataclass(frozen=True)
class Placed:
    """`pins` has a point for each of the element's first nodes. A MOSFET's body and a source's control have none."""

    element: Element
    middle: Point
    pins: tuple[Point, ...]
    on_side: bool
    mirrored: bool

    @property
    def area(self) -> set[Point]:
        """What its symbol and its label cover."""
        x, y = self.middle
        if self.on_side:
            across, up = range(-1, 2), range(3)
        else:
            is_box = len(self.pins) > 2 and not is_transistor(self.element)
            across, up = (
                range(-1, 2) if is_box else range(-3, 2) if self.mirrored else range(-1, 4),
                range(-1, 2),
            )
        return {(x + dx, y + dy) for dx in across for dy in up} - set(self.pins)


def is_transistor(element: Element) -> bool:
    return isinstance(element, Device) and element.card.kind in _THREE_PINS


def place(circuit: Circuit, rows: list[list[str]]) -> list[Placed]:
    words = {
        word.lstrip("-<"): (word, (k * _PITCH[0], -j * _PITCH[1]))
        for j, row in enumerate(rows)
        for k, word in enumerate(row)
    }
    near: dict[str, dict[str, Point]] = defaultdict(dict)
    for element in circuit.elements:
        word, middle = words[element.name]
        is_fixed = len(_nodes(element)) > 2
        points = _fixed_pins(element, middle, word[0] == "<") if is_fixed else [middle] * 2
        for node, point in zip(element.nodes, points, strict=False):
            near[node][element.name] = point
    placed = []
    for element in circuit.elements:
        word, middle = words[element.name]
        on_side, mirrored = word[0] == "-", word[0] == "<"
        pins = (
            _fixed_pins(element, middle, mirrored)
            if len(_nodes(element)) > 2
            else _two_pins(element, middle, on_side, near)
        )
        placed.append(Placed(element, middle, tuple(pins), on_side, mirrored))
    return placed


def _nodes(element: Element) -> tuple[str, ...]:
    return (
        element.nodes[:3]
        if is_transistor(element)
        else element.nodes
        if isinstance(element, Device)
        else element.nodes[:2]
    )


def _fixed_pins(element: Element, middle: Point, mirrored: bool) -> list[Point]:
    assert isinstance(element, Device)
    (x, y), card = middle, element.card
    if is_transistor(element):
        return [
            (x, y + card.sign * REACH),
            (x + (REACH if mirrored else -REACH), y),
            (x, y - card.sign * REACH),
        ]
    inner = card.pins[1:-1]
    left = [pin for pin in inner if not pin.startswith("c")]  # inputs; a gate's collectors leave on the right
    right = [pin for pin in inner if pin not in left]
    levels = {1: (0,), 2: (-1, 1), 3: (-1, 0, 1)}
    sides = {
        pin: (x + side * REACH, y + dy)
        for side, pins in ((-1, left), (1, right))
        for pin, dy in zip(pins, levels.get(len(pins), ()), strict=False)
    }
    return [(x, y + REACH), *(sides[pin] for pin in inner), (x, y - REACH)]


def _two_pins(
    element: Element, middle: Point, on_side: bool, near: dict[str, dict[str, Point]]
) -> list[Point]:
    """Each end faces the other parts on its node, and ground is below."""

    def pull(node: str) -> float:
        others = [point for name, point in near[node].items() if name != element.name] or [middle]
        return (
            mean(-x for x, _ in others) if on_side else -1e9 if node == GROUND else mean(y for _, y in others)
        )

    x, y = middle
    ends = [(x - REACH, y), (x + REACH, y)] if on_side else [(x, y + REACH), (x, y - REACH)]
    return ends if pull(element.nodes[0]) >= pull(element.nodes[1]) else ends[::-1]
