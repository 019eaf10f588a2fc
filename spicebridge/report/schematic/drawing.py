"""Draws a template's first circuit with Schemdraw."""

import base64
from dataclasses import dataclass
from typing import Any

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import (
    Capacitor,
    CurrentSource,
    Device,
    Inductor,
    Resistor,
    Source,
    VoltageControlled,
)
from spicebridge.circuit.study import Study
from spicebridge.devices.functions import GROUND
from spicebridge.report.page import Picture
from spicebridge.report.schematic.layouts import layout_of
from spicebridge.report.schematic.placing import Placed, Point, is_transistor, place
from spicebridge.report.schematic.routing import Wiring, route, segments
from spicebridge.templates.catalogue import template_names
from spicebridge.units import engineering

MOST_PARTS, MOST_PINS = 30, 6

_GRID = 0.6  # Schemdraw's units
_NODE_COLOUR = "#1a5fb4"
_PASSIVE = {Resistor: ("Resistor", "Ω"), Capacitor: ("Capacitor", "F"), Inductor: ("Inductor2", "H")}
_BIPOLAR, _FET = ("collector", "base", "emitter"), ("drain", "gate", "source")
_TRANSISTORS = {
    "npn": ("BjtNpn", _BIPOLAR),
    "pnp": ("BjtPnp", _BIPOLAR),
    "nmos": ("NMos", _FET),
    "pmos": ("PMos", _FET),
}


@dataclass(frozen=True)
class Schematic:
    """`terminals` has, for each part, where its symbol's pins lie in the `drawing`."""

    drawing: Any
    terminals: dict[str, list[Any]]

    @property
    def svg(self) -> str:
        return self.drawing.get_imagedata("svg").decode()


def schematic_of(study: Study) -> Schematic | None:
    """None for a deck, and for a template whose settings make it too large to draw."""
    if (
        study.name not in template_names()
        or not study.benches
        or study.benches[0].circuit.netlist is not None
    ):
        return None
    circuit = study.benches[0].circuit
    if len(circuit.elements) > MOST_PARTS or any(len(part.nodes) > MOST_PINS for part in circuit.elements):
        return None
    parts = place(circuit, layout_of(study.name, circuit))
    return _drawn(parts, wirings) if (wirings := route(parts)) else None


def schematic_pictures(study: Study) -> list[Picture]:
    if not (schematic := schematic_of(study)):
        return []
    bench = study.benches[0]
    caption = f"The circuit of the analysis {bench.name}, with its nodes in blue.{_on_bodies(bench.circuit)}"
    return [Picture(base64.b64encode(schematic.svg.encode()).decode(), caption, "svg+xml")]


def _on_bodies(circuit: Circuit) -> str:
    bodies = {
        part.card.kind: part.nodes[3] for part in circuit.devices if is_transistor(part) and part.nodes[3:]
    }
    return "".join(f" The body of each {kind} is on node {node}." for kind, node in sorted(bodies.items()))


def _at(point: tuple[float, float]) -> tuple[float, float]:
    return point[0] * _GRID, point[1] * _GRID


def _drawn(parts: list[Placed], wirings: dict[str, Wiring]) -> Schematic:
    import schemdraw
    from schemdraw import elements

    drawing = schemdraw.Drawing(
        canvas="svg", show=False, fontsize=12, lw=1.4, bgcolor="white", inches_per_unit=0.4
    )
    terminals, pins = {}, {point for part in parts for point in part.pins}
    for part in parts:
        add = _transistor if is_transistor(part.element) else _two_ended if len(part.pins) == 2 else _box
        terminals[part.element.name] = ends = add(drawing, elements, part)
        for node, end, pin in zip(part.element.nodes, ends, part.pins, strict=False):
            if max(abs(a - b) for a, b in zip(end, _at(pin), strict=True)) > 1e-9:
                drawing.add(elements.Line().endpoints(end, _at(pin)))
            if node == GROUND:
                drawing.add(elements.Ground(lead=pin[1] >= part.middle[1]).at(_at(pin)).theta(0))
    for node, wiring in wirings.items():
        lines = list(segments(wiring, pins))
        for start, end in lines:
            drawing.add(elements.Line().endpoints(_at(start), _at(end)))
        for point in sorted(point for point, ends in wiring.items() if len(ends) + (point in pins) > 2):
            drawing.add(elements.Dot(radius=0.09).at(_at(point)))
        _text(drawing, elements, _name_place(lines, next(iter(wiring))), node, "left", color=_NODE_COLOUR)
    # Schemdraw does not know how wide a browser sets text.
    drawing.add(elements.Dot(radius=0).color("white").at(_at((max(part.middle[0] for part in parts) + 7, 0))))
    return Schematic(drawing, terminals)


def _name_place(lines: list[tuple[Point, Point]], alone: Point) -> tuple[float, float]:
    """Above the longest level wire, or else beside an upright one."""
    if level := [(start, end) for start, end in lines if start[1] == end[1]]:
        start, end = max(level, key=lambda line: line[1][0] - line[0][0])
        return start[0] + (0.3 if end[0] - start[0] < 4 else 1.2), start[1] + 0.4
    return (lines[0][0][0] + 0.3, lines[0][0][1] + 1) if lines else (alone[0] + 0.3, alone[1])


def _text(
    drawing: Any, elements: Any, point: tuple[float, float], text: str, side: str, **style: Any
) -> None:
    drawing.add(
        elements.Label().at(_at(point)).theta(0).label(text, halign=side, valign="center", ofst=0, **style)
    )


def _transistor(drawing: Any, elements: Any, part: Placed) -> list[Any]:
    assert isinstance(part.element, Device)
    card, (x, y) = part.element.card, part.middle
    name, anchors = _TRANSISTORS[card.kind.removeprefix("power-")]
    symbol = getattr(elements, name)(**({"diode": True} if card.kind.startswith("power") else {})).theta(0)
    output, control = (symbol.anchors[anchor] for anchor in anchors[:2])
    width = output[0] - control[0]
    symbol = symbol.reverse() if (width < 0) != part.mirrored else symbol
    drawing.add(
        symbol.anchor(anchors[1]).at((x * _GRID + (abs(width) if part.mirrored else -abs(width)), y * _GRID))
    )
    gap = 1.1 if card.kind.startswith("power") else 0.4
    place = (x - gap if part.mirrored else x + gap, y)
    _text(
        drawing,
        elements,
        place,
        f"{part.element.name}\n{card.name[:12]}",
        "right" if part.mirrored else "left",
    )
    return [symbol.absanchors[anchor] for anchor in anchors]


def _two_ended(drawing: Any, elements: Any, part: Placed) -> list[Any]:
    element, (x, y) = part.element, part.middle
    backwards = False  # Schemdraw's voltage sources end at their plus
    if isinstance(element, Resistor | Capacitor | Inductor):
        name, unit = _PASSIVE[type(element)]
        value = engineering(element.value, unit, 3)
    elif isinstance(element, Source):
        name, unit, backwards = (
            ("SourceI", "A", False) if isinstance(element, CurrentSource) else ("SourceV", "V", True)
        )
        value = "" if element.wave else engineering(element.dc, unit, 3)
    elif isinstance(element, VoltageControlled):
        name, backwards = "SourceControlledV", True
        value = f"{element.value:g} ×\nv({','.join(node for node in element.nodes[2:] if node != GROUND)})"
    else:
        assert isinstance(element, Device)
        name, value = "Diode" if element.card.kind == "diode" else "RBox", element.card.name[:12]
    way = -1 if backwards else 1
    symbol = drawing.add(getattr(elements, name)().endpoints(*map(_at, part.pins[::way])))
    place, side = ((x, y + 1.4), "center") if part.on_side else ((x + 1.1, y), "left")
    _text(drawing, elements, place, f"{element.name}\n{value}".strip(), side)
    return [symbol.absanchors[anchor] for anchor in ("start", "end")[::way]]


def _box(drawing: Any, elements: Any, part: Placed) -> list[Any]:
    assert isinstance(part.element, Device)
    (x, y), half, ends = part.middle, 1.6, []
    drawing.add(
        elements.Rect(corner1=_at((-half, -half)), corner2=_at((half, half))).at(_at((x, y))).theta(0)
    )
    _text(drawing, elements, (x + 0.4, y - 2.1), f"{part.element.name} {part.element.card.name[:22]}", "left")
    for name, pin in zip(part.element.card.pins, part.pins, strict=True):
        dx, dy = (max(-half, min(half, offset)) for offset in (pin[0] - x, pin[1] - y))
        ends.append(_at((x + dx, y + dy)))
        inside = (x + 0.7 * dx, y + (0.7 * dy if not dx else dy))
        _text(drawing, elements, inside, name, "center", fontsize=10)
    return ends
