"""`spicebridge run` and `spicebridge netlist`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli.options import Analysis, Json, Mode, Settings, Uses, assignments, output_option
from spicebridge.cli.output import finish, warn


def run_circuit(
    target: Annotated[
        str, typer.Argument(metavar="TEMPLATE|DECK", help="A template's name or a SPICE deck.")
    ],
    engine: Annotated[str, typer.Option(metavar="NAME", help="ngspice or native.")] = "ngspice",
    output: Annotated[Path | None, output_option("FILE", "Save the results: .csv or .raw.")] = None,
    analysis: Analysis = None,
    settings: Settings = None,
    use: Uses = None,
    mode: Mode = None,
    as_json: Json = False,
) -> None:
    """Simulate a template or a deck in one engine."""
    from spicebridge.api.simulate import run, saved_analyses
    from spicebridge.cli.verdicts import verdict_lines

    given = assignments("--set", settings), assignments("--use", use)
    verdict = run(target, *given, engine=engine, output=output, analysis=analysis, mode=mode)
    study, names = verdict.study, [bench.name for bench in verdict.study.benches]
    lines = [f"{study.name}, simulated in one engine; `verify` cross-checks it", *verdict_lines(verdict)]
    saved = saved_analyses(verdict, output, analysis) if output else []
    if study.unchecked:
        lines.append(f"Not done: {'; '.join(study.unchecked)}.")
    if len(verdict.failures) > len(verdict.unsolved):
        lines.append(
            f"This answer is wrong{', so nothing was saved' if output else ''}. Try --engine native."
        )
    elif saved:
        others = ", ".join(name for name in names if name not in saved)
        lines.append(
            f"Wrote {output}: {', '.join(saved)}" + (f" (--analysis gives {others})" if others else "")
        )
    warn(verdict.warnings)
    data = verdict.as_json() | {"analyses": names, "files": [output] if saved else []}
    finish(as_json, data, lines, verdict.exit_code)


def write_netlist(
    template: Annotated[str, typer.Argument(metavar="TEMPLATE", help="`spicebridge list` shows the names.")],
    output: Annotated[Path | None, output_option("FILE", "Without it, the deck is printed.")] = None,
    analysis: Analysis = None,
    settings: Settings = None,
    use: Uses = None,
    as_json: Json = False,
) -> None:
    """Write a template as a deck that `ngspice -b` runs."""
    from spicebridge.api.simulate import netlist

    given = assignments("--set", settings), assignments("--use", use)
    text = netlist(template, *given, output=output, analysis=analysis)
    if output:
        finish(as_json, {"files": [output]}, [f"Wrote {output}; `ngspice -b` runs it."])
    finish(as_json, {"files": [], "deck": text}, text.splitlines())
