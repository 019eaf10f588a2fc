"""`spicebridge corners`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli.options import Json, output_option
from spicebridge.cli.output import columns, finish, warn


def write_corners(
    cards: Annotated[
        list[str],
        typer.Argument(metavar="CARD...", help="With a [spread], or from a datasheet."),
    ],
    output: Annotated[Path, output_option("FILE", "The library to write.")],
    sigma: Annotated[
        float, typer.Option(metavar="N", help="Standard deviations from the typical card.")
    ] = 3.0,
    fit_uncertainty: Annotated[
        bool, typer.Option("--fit-uncertainty", help="Take the covariance of each card's fit instead.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write fast and slow corners of statistical cards as .lib sections."""
    from spicebridge.api.corners import corners

    result = corners(cards, output, sigma=sigma, fit_uncertainty=fit_uncertainty)
    warnings = [*result.warnings, *filter(None, [result.unchecked])]
    warn(warnings)
    wrong = [
        f"ngspice DISAGREES in {check.name}: {check.detail}" for check in result.checks if not check.passed
    ]
    data = {
        "sigma": sigma,
        "sections": {
            name: {card.name: card.parameters for card in cards} for name, cards in result.sections.items()
        },
        "currents": result.currents,
        "gains": result.gains,
        "checks": [check.as_json() for check in result.checks],
        "files": [] if wrong else [output],
        "warnings": warnings,
    }
    header = ["section", *(f"{name} current" for name in result.currents["tt"])]
    header += [f"{name} gain" for name in result.gains["tt"]]
    rows = [
        [name, *(f"{100 * (ratio - 1):+.1f} %" for ratio in (*ratios.values(), *result.gains[name].values()))]
        for name, ratios in result.currents.items()
    ]
    checked = "" if result.unchecked else ", and checked every section in ngspice"
    lines = [
        f"Against the typical card, at {result.reach}:",
        *columns([header, *rows]),
        *(wrong or [f"Wrote {output}{checked}. Use it like:  .lib {output} ff"]),
    ]
    finish(as_json, data, lines, 1 if wrong else 3 if result.unchecked else 0)
