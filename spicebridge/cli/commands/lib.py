"""`spicebridge lib`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli.options import Json, output_option
from spicebridge.cli.output import columns, finish

_LISTED = 12


def write_library(
    cards: Annotated[
        list[str],
        typer.Argument(
            metavar="CARD...", help="Card files, bundled names, folders of cards or our libraries."
        ),
    ],
    output: Annotated[Path, output_option("FILE", "The library to write.")],
    dialect: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="ngspice, osdi (compiled), ltspice, pspice, xyce, or verilog-a (the default for .va).",
        ),
    ] = None,
    symbols: Annotated[
        bool,
        typer.Option("--symbols", help="Also write symbols: KiCad's for ngspice, LTspice's for ltspice."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Write cards as one library for a simulator."""
    from spicebridge.api.library import lib

    library = lib(cards, output, dialect=dialect, symbols=symbols)
    data = {
        "dialect": library.dialect,
        "cards": [{"name": card.name, "model": card.model, "pins": card.pins} for card in library.cards],
        "files": library.files,
    }
    rows = [(card.name, card.model, f"pins {' '.join(card.pins)}") for card in library.cards]
    lines = [f"Wrote {output} for {library.dialect}:", *_first(columns(rows))]
    for title, wanted in (("Compiled module:", True), ("Symbols:", False)):
        if paths := [f"  {path}" for path in library.files[1:] if (path.suffix == ".osdi") == wanted]:
            lines += [title, *_first(paths)]
    finish(as_json, data, lines)


def _first(lines: list[str]) -> list[str]:
    return lines if len(lines) <= _LISTED else [*lines[:_LISTED], f"  and {len(lines) - _LISTED} more"]
