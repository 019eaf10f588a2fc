"""`spicebridge read`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli import reading_options as reading
from spicebridge.cli.options import Json, option, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.devices.kinds import KINDS
from spicebridge.measurements.options import DEFAULTS, ReadOptions


@reading.with_reading_options
def read_files(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Measurements of one device.")],
    device: Annotated[
        str | None, option("--device", "KIND", f"{', '.join(KINDS)}; else it is guessed.")
    ] = None,
    output: Annotated[Path | None, output_option("FILE", "Also write the plot: .png or .html.")] = None,
    options: ReadOptions = DEFAULTS,
    as_json: Json = False,
) -> None:
    """Show how measurement files are understood, with a plot and no fit."""
    from spicebridge.api.read import read
    from spicebridge.report.reading import quantity_rows, sentences, text_plots

    found = read(files, device, options=options, output=output)
    lines = (
        [f"Read as --device {found.device}, which is a guess; give --device if it is wrong.", ""]
        if found.guessed
        else []
    )
    for part in found.curves:
        m = part.measurement
        lines += [f"{m.label}. {m.summary}", *columns(quantity_rows(m))]
        lines += [*(f"  {text}" for text in sentences(part)), ""]
    for item in found.others:
        lines += [f"{item.label}. {item.summary}", *(f"  {text}" for text in getattr(item, "notes", ())), ""]
    lines += [*text_plots(found.curves), *(f"Wrote {path}" for path in found.files)]
    warn(found.warnings)
    finish(as_json, found.as_json(), "\n".join(lines).rstrip().splitlines())
