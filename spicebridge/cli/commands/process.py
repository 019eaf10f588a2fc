"""`spicebridge process card`, `infer`, `sweep` and `list`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from spicebridge.cli.options import Json, Settings, Uses, assignments, option, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.errors import InputError
from spicebridge.units import engineering, spice_number

_SIDE_BY_SIDE = 10  # values of a sweep, beyond which each takes a row

Kind = Annotated[str, typer.Argument(metavar="KIND", help="nmos, pmos, npn or pnp.")]
Quantities = Annotated[
    list[str] | None, option("--set", "NAME=VALUE", "A process quantity; `process list KIND` shows them.")
]
GROUP = typer.Typer(help="Estimate a card from a process, or a process from a card.", rich_markup_mode=None)


@GROUP.command("card")
def make_card(
    kind: Kind,
    quantities: Quantities = None,
    name: Annotated[str | None, typer.Option(help="Of the card; default: KIND_process.")] = None,
    output: Annotated[Path, output_option("DIR", "The folder to write to.")] = Path(),
    as_json: Json = False,
) -> None:
    """Estimate a card and its library from doping, oxide and geometry."""
    from spicebridge.api.process import process_card
    from spicebridge.process.estimate import find_construction

    estimate = process_card(kind, assignments("--set", quantities), name=name, output=output)
    card, known = estimate.card, find_construction(kind).by_name
    warn(estimate.warnings)
    files = [output / f"{card.name}{suffix}" for suffix in (".toml", ".lib")]
    data = {"name": card.name, "estimate": True, "parameters": card.parameters, "files": files}
    data |= {"given": estimate.given, "assumed": estimate.assumed, "warnings": estimate.warnings}
    data["figures"] = {key: figure.value for key, figure in estimate.figures.items()}
    stated = ((key, value, card.law.parameter(key)) for key, value in card.parameters.items())
    lines = [
        f"{card.name}: {card.description}",
        *columns(
            [(key, _shown(value, parameter.unit), parameter.meaning) for key, value, parameter in stated]
        ),
        "On the way:",
        *columns([(key, _shown(f.value, f.unit), f.meaning) for key, f in estimate.figures.items()]),
        "Assumed:",
        *columns([(key, _shown(value, known[key].unit)) for key, value in estimate.assumed.items()]),
        f"Wrote {files[0]} and {files[1]}.",
    ]
    finish(as_json, data, lines)


@GROUP.command("infer")
def infer(
    card: Annotated[str, typer.Argument(metavar="CARD", help="A mos or bjt card: a path or a bundled name.")],
    quantities: Quantities = None,
    as_json: Json = False,
) -> None:
    """Estimate what a card says about its process, given the quantities that you know."""
    from spicebridge.api.process import process_infer

    result = process_infer(card, assignments("--set", quantities))
    found = [(key, _shown(f.value, f.unit), f"from {f.evidence}") for key, f in result.found.items()]
    missing = [(key, "not determined", why) for key, why in result.undetermined.items()]
    data = {"name": result.card.name, "estimate": True, "undetermined": result.undetermined}
    data["found"] = {key: item._asdict() for key, item in result.found.items()}
    rows = columns(found + missing) or ["  nothing is left that this card determines"]
    finish(as_json, data, [f"Estimates from {result.card.name}, by textbook device physics:", *rows])


@GROUP.command("sweep")
def sweep(
    template: Annotated[str, typer.Argument(metavar="TEMPLATE")],
    steps: Annotated[str, typer.Argument(metavar="QUANTITY=VALUES", help="10n,20n,50n or START:STOP:STEP.")],
    settings: Settings = None,
    uses: Uses = None,
    as_json: Json = False,
) -> None:
    """Carry a process quantity through to a template's measures, in both engines."""
    from spicebridge.api.process_sweep import process_sweep

    ((quantity, text),) = assignments("a sweep", [steps]).items()
    result = process_sweep(
        template,
        quantity,
        _values(quantity, text),
        settings=assignments("--set", settings),
        use=assignments("--use", uses),
    )
    warn(result.warnings)
    verdicts, steps_shown = result.verdicts, [_shown(value, result.unit) for value in result.values.tolist()]
    rows = [
        (result.quantity, *steps_shown),
        *(
            (m.name, *(_shown(verdict.measures["native"][m.name], m.unit) for verdict in verdicts))
            for m in verdicts[0].study.measures
        ),
        ("ngspice", *("DISAGREES" if verdict.failures else "agrees" for verdict in verdicts)),
    ]
    notes = [
        f"{step}: {text}"
        for step, verdict in zip(steps_shown, verdicts, strict=True)
        for text in (*(check.detail for check in verdict.failures), *verdict.faults)
    ]
    data = {"quantity": result.quantity, "estimate": True, "roles": result.roles, "values": result.values}
    data |= {"steps": [verdict.as_json() for verdict in result.verdicts], "warnings": result.warnings}
    if len(verdicts) > _SIDE_BY_SIDE:
        rows = list(zip(*rows, strict=True))
    title = f"{template} with {' and '.join(result.roles)} estimated from the process:"
    finish(as_json, data, [title, *columns(rows), *notes], 0 if result.ok else 1)


@GROUP.command("list")
def list_quantities(kind: Kind, as_json: Json = False) -> None:
    """Show the quantities of a process, with units and defaults."""
    from spicebridge.process.estimate import find_construction

    quantities = find_construction(kind).quantities
    data = {
        q.name: {"default": q.default, "unit": q.unit, "meaning": q.meaning, "choices": q.choices}
        for q in quantities
    }
    rows = [
        (
            q.name,
            q.unit if q.default is None else _shown(q.default, q.unit),
            q.meaning + f" ({', '.join(q.choices)})" * bool(q.choices),
        )
        for q in quantities
    ]
    finish(as_json, {"quantities": data}, columns(rows))


def _values(quantity: str, text: str) -> list[Any]:
    if ":" not in text:
        return text.split(",")
    from spicebridge.circuit.analyses import Sweep

    if text.count(":") != 2:
        raise InputError(f"write the values of {quantity} like 10n,20n,50n or 10n:50n:10n")
    return Sweep(quantity, *map(spice_number, text.split(":"))).values.tolist()


def _shown(value: Any, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or "none"
    # A prefix would be squared with the metre, or stand before a centimetre.
    return f"{value:.4g} {unit}" if "cm" in unit or unit in ("m²", "√V") else engineering(value, unit)
