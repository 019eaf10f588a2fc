"""`spicebridge lot`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli import reading_options as reading
from spicebridge.cli.options import Json, Scheduler, WorkerCount, assignments, option, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.devices.kinds import VARIED_KINDS
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.units import spice_number

_PAIRS_SHOWN = 3


@reading.with_reading_options
def fit_many(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE|FOLDER...", help="Each file is a device, and so is each folder in a FOLDER."
        ),
    ],
    device: Annotated[str, typer.Option(metavar="KIND", help=f"{', '.join(VARIED_KINDS)}.")],
    model: Annotated[
        str, option("--model", "MODEL", "basic, extended, or builtin for SPICE's own.")
    ] = "extended",
    name: Annotated[str, option("--name", "NAME", "Of the statistical card.")] = "lot",
    output: Annotated[Path | None, output_option("DIR", "The folder to write to; default: NAME_fit.")] = None,
    group: Annotated[
        str | None,
        typer.Option(metavar="REGEX", help="Files in whose names it finds the same text are one device."),
    ] = None,
    like: Annotated[
        str | None, typer.Option(metavar="CARD", help="Fit the parameters that were fitted in this card.")
    ] = None,
    keep_outliers: Annotated[
        bool, typer.Option("--keep-outliers", help="Count outliers in the statistics.")
    ] = False,
    at: Annotated[
        list[str] | None, option("--at", "NAME=VALUE", "The bias at which to match: --at vds=10 --at id=1m.")
    ] = None,
    held: reading.Held = None,
    options: ReadOptions = DEFAULTS,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Fit many devices: their cards, spread, outliers and matched pairs and quads.

    Writes cards/DEVICE.toml for each, the statistical card NAME.toml with NAME.lib, the table NAME.csv and
    the report NAME.html. Run it again to resume.
    """
    from spicebridge.api.lot import fit_lot
    from spicebridge.report.lot import statistics_table, verdict_lines

    lot = fit_lot(
        sources,
        device,
        model=model,
        name=name,
        output=output or Path(f"{name}_fit"),
        group=group,
        like=like,
        keep_outliers=keep_outliers,
        given=reading.held_values(held),
        options=options,
        workers=workers,
        scheduler=scheduler,
        at={key: spice_number(text) for key, text in assignments("--at", at).items()},
    )
    warn([*(f"{key} is not fitted: {why}" for key, why in lot.failed.items()), *lot.warnings])
    verdict = [line.text for line in verdict_lines(lot)]
    warn(verdict if as_json and not lot.ok else ())
    table = statistics_table(lot)
    pairs = [f"{pair.first} and {pair.second} ({pair.mismatch:.2g} %)" for pair in lot.pairs[:_PAIRS_SHOWN]]
    lines = [
        *columns([table.header, *([str(cell) for cell in row] for row in table.rows)]),
        *verdict,
        *(f"Outlier {key}: {reasons[0]}." for key, reasons in lot.outliers.items()),
        *([f"Best-matched pairs: {', '.join(pairs)}."] if pairs else []),
        *(f"Best-matched quad: {', '.join(quad.devices)} ({quad.mismatch:.2g} %)." for quad in lot.quads[:1]),
        f"Wrote {', '.join(map(str, lot.files))}.",
    ]
    disagrees = not all(check.passed for check in lot.checks)
    finish(as_json, lot.as_json(), lines, 0 if lot.ok else 1 if disagrees else 3)
