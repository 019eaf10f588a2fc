"""`spicebridge list`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from spicebridge.cli.options import Json
from spicebridge.cli.output import columns, finish
from spicebridge.errors import InputError, suggest
from spicebridge.units import engineering

if TYPE_CHECKING:
    from spicebridge.devices.law import Parameter

Listing = tuple[dict[str, Any], list[str]]


def list_things(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A template, a model or a card to show in full.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the templates, models and bundled cards, or the settings of one."""
    from pathlib import Path

    from spicebridge.cards.store import bundled_names
    from spicebridge.devices.registry import law_names
    from spicebridge.templates.catalogue import template_names

    if name is None:
        finish(as_json, *_everything())
    if name.lower() in template_names():
        finish(as_json, *_template(name))
    if name.lower() in law_names():
        finish(as_json, *_model(name.lower()))
    if name.lower() in bundled_names() or Path(name).is_file():
        finish(as_json, *_card(name))
    known = [*template_names(), *law_names(), *bundled_names()]
    raise InputError(f"{name!r:.80} is no template, model or card; {suggest(name, known)}")


def _everything() -> Listing:
    from spicebridge.cards.store import bundled_names, load_card
    from spicebridge.devices.registry import find_law, law_names
    from spicebridge.templates.catalogue import find_template, template_names

    groups = {
        "templates": {name: find_template(name).summary for name in template_names()},
        "models": {name: find_law(name).summary for name in law_names()},
        "cards": {
            name: load_card(name).description.partition(". ")[0].rstrip(".") for name in bundled_names()
        },
    }
    lines = [
        line for title, items in groups.items() for line in (title.title(), *columns(list(items.items())), "")
    ]
    data = {
        title: [{"name": name, "summary": text} for name, text in items.items()]
        for title, items in groups.items()
    }
    return data, [*lines, "`spicebridge list NAME` shows the settings or parameters of one."]


def _template(name: str) -> Listing:
    from spicebridge.templates.catalogue import find_template

    template = find_template(name)
    settings, rows = _parameters(template.settings, "from the cards")
    roles = [{"name": role.name, "default": role.default, "models": role.models} for role in template.roles]
    lines = [f"{template.name}: {template.summary}", "", "Settings (--set NAME=VALUE)", *columns(rows)]
    if roles:
        uses = [[role.name, role.default, f"takes {' or '.join(role.models)}"] for role in template.roles]
        lines += ["", "Roles (--use ROLE=CARD)", *columns(uses)]
    return {"name": template.name, "summary": template.summary, "settings": settings, "roles": roles}, lines


def _model(name: str) -> Listing:
    from spicebridge.devices.registry import find_law

    law = find_law(name)
    pins = law.pins_for(law.defaults)
    parameters, rows = _parameters(law.parameters, "none")
    data = {"name": law.name, "summary": law.summary, "pins": pins, "parameters": parameters}
    return data, [f"{law.name}: {law.summary}", f"Pins: {' '.join(pins)}", "", "Parameters", *columns(rows)]


def _card(source: str) -> Listing:
    from spicebridge.cards.store import load_card

    card = load_card(source)
    given = [(card.law.parameter(name), value) for name, value in card.parameters.items()]
    data = {
        key: getattr(card, key) for key in ("name", "model", "polarity", "pins", "description", "parameters")
    }
    return data, [
        f"{card.name}: model {card.model}, polarity {card.polarity}, pins {' '.join(card.pins)}",
        *card.description.splitlines(),
        *columns(
            [[parameter.name, _shown(value, parameter.unit), parameter.meaning] for parameter, value in given]
        ),
    ]


def _parameters(
    parameters: "tuple[Parameter, ...]", unset: str
) -> tuple[list[dict[str, Any]], list[list[str]]]:
    keys = ("name", "default", "unit", "meaning", "choices")
    rows = [
        [
            p.name,
            f"{unset}{f' ({p.unit})' * bool(p.unit)}" if p.default is None else _shown(p.default, p.unit),
            p.meaning + f" ({', '.join(map(str, p.choices))})" * bool(p.choices),
        ]
        for p in parameters
    ]
    return [{key: getattr(parameter, key) for key in keys} for parameter in parameters], rows


def _shown(value: Any, unit: str) -> str:
    return value if isinstance(value, str) else engineering(value, unit, 6)
