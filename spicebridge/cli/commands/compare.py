"""`spicebridge compare`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli import reading_options as reading
from spicebridge.cli.options import Json, Mode, option, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.devices.kinds import KINDS
from spicebridge.measurements.options import DEFAULTS, ReadOptions


@reading.with_reading_options
def compare_model(
    model: Annotated[
        str,
        typer.Argument(metavar="MODEL", help="A card, or anyone's .model or .subckt as FILE or FILE:NAME."),
    ],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Curves, or a datasheet's table.")],
    device: Annotated[str, typer.Option(metavar="KIND", help=f"{', '.join(KINDS)}.")],
    output: Annotated[Path | None, output_option("FILE", "Also write the report: .html.")] = None,
    held: Annotated[list[str] | None, option("--set", "NAME=VALUE", "Such as a MOSFET's w and l.")] = None,
    mode: Mode = None,
    options: ReadOptions = DEFAULTS,
    as_json: Json = False,
) -> None:
    """Score anyone's model against measurements or a datasheet."""
    from spicebridge.api.compare import compare

    given = reading.held_values(held)
    found = compare(model, files, device, output=output, given=given, options=options, mode=mode)
    warn(found.fitted.warnings)
    tables = (line for rows in found.fitted.tables for line in columns(rows))
    finish(as_json, found.as_json(), [*tables, *found.verdict, *(f"Wrote {path}" for path in found.files)])
