"""`spicebridge monte-carlo`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli.options import (
    Json,
    Scheduler,
    Settings,
    Uses,
    WorkerCount,
    assignments,
    output_option,
)
from spicebridge.cli.output import columns, finish, warn

Many = list[str] | None


def run(
    target: Annotated[str, typer.Argument(metavar="TEMPLATE|DECK")],
    samples: Annotated[int, typer.Option("--samples", "-n", metavar="N", help="How many circuits.")] = 1000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same samples.")] = 0,
    vary: Annotated[
        Many,
        typer.Option(
            metavar="NAME=TOL",
            help="One draw per card or element: npn.i0=10%, 'r*=5%:uniform', vdd=20m. TOL is one sigma.",
        ),
    ] = None,
    mismatch: Annotated[
        Many, typer.Option(metavar="NAME=TOL", help="One draw per instance: nmos.vth=5m.")
    ] = None,
    spread: Annotated[
        str,
        typer.Option(metavar="HOW", help="Draws from a card's [spread]: each (per instance), shared or off."),
    ] = "each",
    fit_uncertainty: Annotated[
        bool, typer.Option("--fit-uncertainty", help="Also draw from the covariance of each card's fit.")
    ] = False,
    measure: Annotated[
        Many,
        typer.Option(metavar="NAME", help="A template's measure, or one like 'v(out)' or 'v(out).max'."),
    ] = None,
    limit: Annotated[
        Many, typer.Option(metavar="MEASURE=LOW:HIGH", help="For the yield; a side may be empty.")
    ] = None,
    check: Annotated[int, typer.Option(metavar="N", help="How many samples ngspice runs again.")] = 3,
    settings: Settings = None,
    uses: Uses = None,
    output: Annotated[
        list[Path] | None, output_option("FILE", "A .html report or a .csv of samples.")
    ] = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Spread and yield of a circuit whose parts vary."""
    from spicebridge.api.monte_carlo import monte_carlo
    from spicebridge.report.monte_carlo import measure_table, share_text, verdict_lines

    result = monte_carlo(
        target,
        samples,
        seed=seed,
        vary=assignments("--vary", vary),
        mismatch=assignments("--mismatch", mismatch),
        spread=spread,
        fit_uncertainty=fit_uncertainty,
        measures=measure or (),
        limits=assignments("--limit", limit),
        check=check,
        settings=assignments("--set", settings),
        use=assignments("--use", uses),
        output=output or (),
        workers=workers,
        scheduler=scheduler,
    )
    verdict = [line.text for line in verdict_lines(result)]
    warn([*result.warnings, *(verdict if as_json and not result.ok else ())])
    table = measure_table(result)
    shares = [
        (name, share_text(distribution))
        for name, distribution in result.measures.items()
        if distribution.shares
    ]
    lines = [
        f"{result.study.name}: {samples:,} samples, seed {seed}",
        *columns([table.header, *([str(cell) for cell in row] for row in table.rows)]),
        *(["Shares of the variance:", *columns(shares)] if shares else []),
        *verdict,
        *(f"  sample {failure.sample}: {failure.cause}" for failure in result.failures),
        *(f"Wrote {path}." for path in output or ()),
    ]
    disagrees = not all(check.passed for check in result.checks)
    finish(
        as_json, result.as_json() | {"files": output or []}, lines, 0 if result.ok else 1 if disagrees else 3
    )
