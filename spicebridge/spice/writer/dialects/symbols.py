"""Schematic symbols that point at a library's subcircuits, for LTspice and KiCad."""

import json
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import PurePath

from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.spice.writer.dialects.drawings import Point, draw
from spicebridge.spice.writer.library import comment_text, node_text

_LTSPICE_GRID = 16
_KICAD_GRID = 1.27  # mm
_KICAD_FONT = "(font (size 1.27 1.27))"


def ltspice_files(cards: Sequence[Card], library: str) -> dict[str, str]:
    """One `.asy` file for each card."""
    if not (library.isascii() and library.isprintable()):
        raise InputError(f"an LTspice symbol cannot name the library {library!r}; use a name in plain ASCII")
    return {f"{card.name}.asy": "\n".join(_ltspice_lines(card, library)) + "\n" for card in cards}


def kicad_files(cards: Sequence[Card], library: str) -> dict[str, str]:
    """One `.kicad_sym` file for all the cards."""
    symbols = [f"  {line}" for card in cards for line in _kicad_lines(card, library)]
    lines = ["(kicad_symbol_lib (version 20211014) (generator spicebridge)", *symbols, ")"]
    return {f"{PurePath(library).stem}.kicad_sym": "\n".join(lines) + "\n"}


def _about(card: Card) -> str:
    return comment_text(card.description or card.law.summary)[:200]


def _ltspice_lines(card: Card, library: str) -> Iterator[str]:
    def at(point: Point) -> str:
        return f"{round(point[0] * _LTSPICE_GRID)} {round(-point[1] * _LTSPICE_GRID)}"

    drawing = draw(card)
    x, y = drawing.label
    yield from ("Version 4", "SymbolType CELL")
    for stroke in drawing.strokes:
        yield from (f"LINE Normal {at(start)} {at(end)}" for start, end in pairwise(stroke))
    yield from (f"WINDOW 0 {at((x, y))} Left 2", f"WINDOW 3 {at((x, y - 2))} Left 2")
    attributes = {"Prefix": "X", "Value": card.name, "ModelFile": library, "Description": _about(card)}
    yield from (f"SYMATTR {name} {value}" for name, value in attributes.items())
    for order, (pin, point) in enumerate(zip(card.pins, drawing.pins, strict=True), 1):
        side = "NONE" if not drawing.boxed else "LEFT" if point[0] < 0 else "RIGHT"
        yield f"PIN {at(point)} {side} {40 * drawing.boxed}"
        yield from (f"PINATTR PinName {pin}", f"PINATTR SpiceOrder {order}")


def _kicad_lines(card: Card, library: str) -> Iterator[str]:
    def at(point: Point) -> str:
        return " ".join(f"{round(value * _KICAD_GRID, 4):g}" for value in point)

    drawing = draw(card)
    x, y = drawing.label
    names = "(offset 3.048)" if drawing.boxed else "hide"
    yield f'(symbol "{card.name}" (pin_numbers hide) (pin_names {names}) (in_bom yes) (on_board yes)'
    fields = {
        "Reference": "U",
        "Value": card.name,
        "Footprint": "",
        "Datasheet": "",
        "ki_description": _about(card),
        "Sim.Device": "SUBCKT",
        "Sim.Library": library,
        "Sim.Name": card.name,
        "Sim.Pins": " ".join(f"{order}={node_text(pin)}" for order, pin in enumerate(card.pins, 1)),
    }
    for order, (name, value) in enumerate(fields.items()):
        place, style = ((x, y - 2 * order), "(justify left)") if order < 2 else ((0, 0), "hide")
        quoted, effects = json.dumps(value, ensure_ascii=False), f"(effects {_KICAD_FONT} {style})"
        yield f'  (property "{name}" {quoted} (id {order}) (at {at(place)} 0) {effects})'
    yield f'  (symbol "{card.name}_0_1"'
    for stroke in drawing.strokes:
        points = " ".join(f"(xy {at(point)})" for point in stroke)
        yield f"    (polyline (pts {points}) (stroke (width 0) (type default)) (fill (type none)))"
    yield from ("  )", f'  (symbol "{card.name}_1_1"')
    for order, (pin, point) in enumerate(zip(card.pins, drawing.pins, strict=True), 1):
        upright = not drawing.boxed and point[1] != 0
        degrees = (270 if point[1] > 0 else 90) if upright else (180 if point[0] > 0 else 0)
        labels = f'(name "{pin}" (effects {_KICAD_FONT})) (number "{order}" (effects {_KICAD_FONT}))'
        yield f"    (pin passive line (at {at(point)} {degrees}) (length 0) {labels})"
    yield from ("  )", ")")
