"""`spicebridge verify`."""

from pathlib import Path
from typing import Annotated, NoReturn

import typer

from spicebridge.cli.options import Analysis, Json, Mode, Settings, Uses, assignments, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.errors import InputError


def verify_target(
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="TEMPLATE|DECK|CARD", help="A template, a SPICE deck, a card or one of our libraries."
        ),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Verify every template.")] = False,
    output: Annotated[Path | None, output_option("FILE.html", "Write a report.")] = None,
    analysis: Analysis = None,
    settings: Settings = None,
    use: Uses = None,
    mode: Mode = None,
    as_json: Json = False,
) -> None:
    """Check ngspice's answer against the native solver, or qualify a card."""
    if everything == (target is not None):
        raise InputError("verify takes either one template, deck or card, or --all")
    if target is None:
        if settings or use or mode or analysis:
            raise InputError(
                "--all runs each template at its defaults; name one target for --set, --use, --analysis and --mode"
            )
        _verify_all(output, as_json)
    from spicebridge.api.verify import verify
    from spicebridge.cli.verdicts import verdict_lines

    verdict = verify(
        target,
        assignments("--set", settings),
        assignments("--use", use),
        output=output,
        analysis=analysis,
        mode=mode,
    )
    passed = [[check.status, check.name] for check in verdict.checks if check.passed]
    lines = [
        verdict.study.name,
        *([] if verdict.study.measures else columns(passed)),
        *verdict_lines(verdict),
    ]
    warn(verdict.warnings)
    data = verdict.as_json() | {"files": [output] if output else []}
    finish(as_json, data, [*lines, verdict.headline, *_written(output)], verdict.exit_code)


def _verify_all(output: Path | None, as_json: bool) -> NoReturn:
    from spicebridge.api.verify import verify_all
    from spicebridge.cli.verdicts import problem_lines
    from spicebridge.engines.engine import ENGINE_NAMES

    verdicts = verify_all(output=output)
    failed = [verdict for verdict in verdicts if not verdict.ok]
    lines = columns([["pass" if v.ok else "FAIL", v.study.name, f"{len(v.checks)} checks"] for v in verdicts])
    lines += [f"{verdict.study.name}: {line}" for verdict in failed for line in problem_lines(verdict)]
    lines.append(f"{len(verdicts) - len(failed)} of {len(verdicts)} verified.")
    warn(f"{verdict.study.name}: {warning}" for verdict in verdicts for warning in verdict.warnings)
    data = {
        "measures": {
            engine: {
                f"{v.study.name}.{name}": x
                for v in verdicts
                for name, x in v.measures.get(engine, {}).items()
            }
            for engine in ENGINE_NAMES
        },
        "seconds": {
            engine: sum(v.runs[engine].seconds for v in verdicts if v.runs) for engine in ENGINE_NAMES
        },
        "templates": {verdict.study.name: verdict.as_json() for verdict in verdicts},
        "files": [output] if output else [],
    }
    finish(as_json, data, [*lines, *_written(output)], 1 if failed else 0)


def _written(output: Path | None) -> list[str]:
    return [f"Report: {output}"] if output else []
