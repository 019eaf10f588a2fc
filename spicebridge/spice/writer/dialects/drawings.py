"""A card's schematic symbol as straight strokes, in steps of a schematic's grid with y upward."""

from collections.abc import Sequence
from dataclasses import dataclass

from spicebridge.devices.card import Card
from spicebridge.devices.kinds import BIPOLAR

Point = tuple[float, float]
Stroke = Sequence[Point]


@dataclass(frozen=True)
class Drawing:
    """`pins` are in the card's order, each at the outer end of its lead. Only a `boxed` symbol names them."""

    strokes: list[Stroke]
    pins: list[Point]
    boxed: bool = False

    @property
    def label(self) -> Point:
        """Where the instance's name starts; the card's name goes below it."""
        return (-3, self.pins[0][1] + 5) if self.boxed else (max(x for x, _ in self.pins) + 2, 2)


def draw(card: Card) -> Drawing:
    kind, n_type = card.law.kind_for(), card.sign > 0
    family = kind.family if kind else ""
    if family == BIPOLAR:
        strokes: list[Stroke] = [[(-4, 0), (0, 0)], [(0, 1.5), (0, -1.5)], [(0, 0.5), (2, 2), (2, 4)]]
        emitter: list[Stroke] = [[(0, -0.5), (2, -2), (2, -4)], _arrow((0.3, -0.725), (1.7, -1.775), n_type)]
        drawing = Drawing([*strokes, *emitter], [(2, 4), (-4, 0), (2, -4)])
    elif family == "MOSFET":
        gate: list[Stroke] = [[(-4, 0), (-0.5, 0)], [(-0.5, 1.5), (-0.5, -1.5)]]
        lead: Stroke = [(0, 0), (4, 0)] if "b" in card.pins else [(0, 0), (2, 0), (2, -1.5)]
        body = [lead, _arrow((1.8, 0), (0.2, 0), n_type)]
        pins: list[Point] = [(2, 4), (-4, 0), (2, -4), (4, 0)]
        drawing = Drawing([*_channel(), *gate, *body], pins[: len(card.pins)])
    elif family == "JFET":
        gate = [[(-4, 0), (0, 0)], _arrow((-1.8, 0), (-0.2, 0), n_type)]
        drawing = Drawing([*_channel(), *gate], [(2, 4), (-4, 0), (2, -4)])
    elif family == "diode" and n_type:
        leads = [[(0, 4), (0, 1)], [(0, -1), (0, -4)]]
        junction = [[(-1, 1), (1, 1), (0, -1), (-1, 1)], [(-1, -1), (1, -1)]]
        drawing = Drawing([*leads, *junction], [(0, 4), (0, -4)])
    else:
        return _box(len(card.pins))
    return drawing if len(drawing.pins) == len(card.pins) else _box(len(card.pins))


def _channel() -> list[Stroke]:
    return [[(0, 2), (0, -2)], [(0, 1.5), (2, 1.5), (2, 4)], [(0, -1.5), (2, -1.5), (2, -4)]]


def _arrow(start: Point, end: Point, forward: bool) -> Stroke:
    """The head of an arrow from `start` to `end`, or the other way."""
    tail, tip = (complex(*point) for point in ((start, end) if forward else (end, start)))
    back = (tail - tip) / abs(tail - tip)
    return [(z.real, z.imag) for z in (tip + back * (0.9 + 0.4j), tip, tip + back * (0.9 - 0.4j))]


def _box(count: int) -> Drawing:
    """The first half of the pins on the left, the rest on the right."""
    rows = (count + 1) // 2
    top = 2 * (rows // 2)
    pins: list[Point] = [(-6 if k < rows else 6, top - 2 * (k % rows)) for k in range(count)]
    high, low = top + 2, top - 2 * rows
    frame: Stroke = [(-4, high), (4, high), (4, low), (-4, low), (-4, high)]
    return Drawing([frame, *([(x, y), (x * 4 / 6, y)] for x, y in pins)], pins, boxed=True)
