"""`spicebridge fit`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spicebridge.cli import reading_options as reading
from spicebridge.cli.options import Json, Mode, option, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.devices.kinds import KINDS
from spicebridge.measurements.options import DEFAULTS, ReadOptions

if TYPE_CHECKING:
    from spicebridge.api.fitted import Fit


def _figure(flag: str, meaning: str) -> Any:
    return option(flag, "VALUE", f"Datasheet: {meaning}.")


def _for_curve(flag: str, metavar: str, meaning: str) -> Any:
    return option(flag, metavar, f"Device curve: {meaning}.")


@reading.with_reading_options
def fit_files(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Measured curves, S-parameters or a datasheet's table."),
    ],
    device: Annotated[str, typer.Option(metavar="KIND", help=f"{', '.join(KINDS)} or curve.")],
    model: Annotated[
        str, option("--model", "MODEL", "basic, extended, or builtin for SPICE's own.")
    ] = "extended",
    name: Annotated[str | None, option("--name", "NAME", "Of the subcircuit; else the first file's.")] = None,
    output: Annotated[Path, output_option("DIR", "The folder to write to.")] = Path(),
    start: Annotated[
        str | None, option("--start", "MODEL", "Tune this card, .model or .subckt: FILE or FILE:NAME.")
    ] = None,
    mode: Mode = None,
    held: reading.Held = None,
    options: ReadOptions = DEFAULTS,
    ciss: Annotated[str | None, _figure("--ciss", "a FET's input capacitance, like 60pF")] = None,
    coss: Annotated[str | None, _figure("--coss", "a FET's output capacitance")] = None,
    crss: Annotated[str | None, _figure("--crss", "a FET's reverse transfer capacitance")] = None,
    cib: Annotated[str | None, _figure("--cib", "the emitter-base capacitance")] = None,
    cob: Annotated[str | None, _figure("--cob", "the collector-base capacitance")] = None,
    ft: Annotated[str | None, _figure("--ft", "the transit frequency, like 300MHz")] = None,
    ft_at: Annotated[str | None, _figure("--ft-at", "the collector current of that fT")] = None,
    cd: Annotated[str | None, _figure("--cd", "a diode's capacitance")] = None,
    trr: Annotated[str | None, _figure("--trr", "a diode's reverse recovery time")] = None,
    c_at: Annotated[str | None, _figure("--c-at", "the reverse voltage of the capacitances")] = None,
    form: Annotated[str, _for_curve("--form", "FORM", "f1, f2, y1 or y2")] = "auto",
    element: Annotated[
        str, _for_curve("--element", "KIND", "conductance, resistance, vccs, vcvs, charge or flux")
    ] = "auto",
    terms: Annotated[int | None, _for_curve("--terms", "N", "the number of functions to sum")] = None,
    x: Annotated[str | None, _for_curve("--x", "COLUMN", "the argument, by heading or number")] = None,
    y: Annotated[str | None, _for_curve("--y", "COLUMN", "the value")] = None,
    by: Annotated[str | None, _for_curve("--by", "COLUMN", "what tells a family's curves apart")] = None,
    open_dummy: reading.Open = None,
    short_dummy: reading.Short = None,
    ports: Annotated[
        list[str] | None, option("--ports", "PIN,PIN", "The pins of each Touchstone file, like g2,d.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit a model to measured curves, and verify it in ngspice.

    Writes NAME.toml (the card), NAME.lib (subcircuit NAME) and NAME.html (the report).
    """
    figures = {"ciss": ciss, "coss": coss, "crss": crss, "cib": cib, "cob": cob, "ft": ft, "ft_at": ft_at}
    given = reading.held_values(held, figures | {"cd": cd, "trr": trr, "c_at": c_at})
    from spicebridge.api.fit import CurveOptions, fit

    outcome = fit(
        files,
        device,
        model=model,
        name=name,
        output=output,
        given=given,
        options=replace(options, open=open_dummy, short=short_dummy),
        curve=CurveOptions(form, element, terms, x, y, by),
        ports=ports or (),
        start=start,
        mode=mode,
    )
    warn([*outcome.warnings, *(outcome.check.sentences if as_json and not outcome.ok else ())])
    finish(as_json, outcome.as_json(), summary(outcome), outcome.check.exit_code)


def summary(outcome: "Fit") -> list[str]:
    card = outcome.card
    return [
        f"{outcome.name}: model {card.law.summary if card.foreign else card.model}, pins {' '.join(card.pins)}",
        *columns(outcome.fitted.rows),
        *(line for table in outcome.fitted.tables for line in columns(table)),
        *outcome.fitted.verdict,
        *outcome.check.sentences,
        f"Wrote {', '.join(map(str, outcome.files))}",
    ]
