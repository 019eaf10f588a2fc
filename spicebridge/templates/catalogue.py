"""Finds the templates, and turns a user's settings and cards into a study."""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module

from spicebridge import templates
from spicebridge.cards.store import CardSource
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.devices.law import Parameter, Value
from spicebridge.errors import InputError, suggest
from spicebridge.spice.reader.vendor import card_of
from spicebridge.templates.sizes import taking_sizes, with_sizes
from spicebridge.templates.template import NMOS, NPN, PMOS, PNP, Role, Setup, Template
from spicebridge.units import mega_spelt_out, spice_number


@cache
def _templates() -> dict[str, Template]:
    modules = (
        import_module(f"{templates.__name__}.{module.name}")
        for module in pkgutil.iter_modules(templates.__path__)
    )
    return {
        template.name: taking_sizes(template)
        for module in modules
        for template in getattr(module, "TEMPLATES", ())
    }


def template_names() -> list[str]:
    return list(_templates())


def find_template(name: str) -> Template:
    if name.lower() not in _templates():
        raise InputError(f"unknown template {name!r:.80}; {suggest(name, _templates())}")
    return _templates()[name.lower()]


def build_study(
    name: str, settings: Mapping[str, str | float] | None = None, use: Mapping[str, CardSource] | None = None
) -> Study:
    """The template's study, with `settings` in place of its defaults and the cards of `use` in its roles."""
    return find_template(name).build(checked_setup(name, settings, use))


def checked_setup(
    name: str, settings: Mapping[str, str | float] | None = None, use: Mapping[str, CardSource] | None = None
) -> Setup:
    """Every setting and role of the template, as given or by default."""
    template = find_template(name)
    given = _known(template, "setting", settings or {}, [setting.name for setting in template.settings])
    use, unused = _without_spare_partner(template, use or {})
    sources = _known(template, "role", use, [role.name for role in template.roles])
    values = {
        setting.name: _value(setting, given[setting.name]) if setting.name in given else setting.default
        for setting in template.settings
    }
    cards = {role.name: _card(role, sources.get(role.name, role.default)) for role in template.roles}
    units = {setting.name: setting.unit for setting in template.settings}
    defaulted = tuple(role for role in cards if role not in sources)
    return with_sizes(Setup(template.name, values, cards, units, defaulted, assumptions=unused))


def _without_spare_partner(
    template: Template, use: Mapping[str, CardSource]
) -> tuple[dict[str, CardSource], tuple[str, ...]]:
    """A complementary pair may be given whole to a circuit made of one polarity. Also returns what to say."""
    kept = dict(use)
    for pair in ((NPN, PNP), (NMOS, PMOS)):
        for used, spare in (pair, pair[::-1]):
            if template.roles == (used,) and used.name in kept and spare.name in kept:
                card = _card(spare, kept.pop(spare.name))
                return kept, (f"{template.name} has no {spare.name}, so {card.name} is not used.",)
    return kept, ()


def _known(template: Template, kind: str, given: Mapping[str, Value], names: list[str]) -> dict[str, Value]:
    known: dict[str, Value] = {}
    for name, value in given.items():
        key = name.strip().lower()
        if key not in names:
            choices = f"its {kind}s are {', '.join(names)}" if names else "it has none"
            raise InputError(f"{template.name} has no {kind} {name!r:.80}; {choices}")
        if key in known:
            raise InputError(f"the {kind} {key} is given twice")
        known[key] = value
    return known


def _value(setting: Parameter, given: Value) -> Value:
    if isinstance(given, str):
        if any(isinstance(choice, str) for choice in setting.choices):
            given = given.strip().lower()
        else:
            try:
                given = spice_number(mega_spelt_out(given.strip(), setting.unit))
            except InputError as error:
                raise InputError(f"setting {setting.name}: {error.cause}") from error
    try:
        value = setting.checked(given)
    except InputError as error:
        raise InputError(error.cause.replace("parameter", "setting", 1)) from error
    if setting.choices or not isinstance(setting.default, int):
        return value
    if not value.is_integer():
        raise InputError(f"setting {setting.name} is {value:g}, but must be a whole number")
    return int(value)


def _card(role: Role, source: CardSource) -> Card:
    card = card_of(source)
    kind = card.law.kind_for()
    suits = card.model in role.models or (kind and kind.law in role.models)
    if suits and role.polarity in (card.polarity, ""):
        return card
    if suits:
        cause = f"takes a card of polarity {role.polarity}, and {card.name} has polarity {card.polarity}"
    else:
        cause = f"takes a card of model {' or '.join(role.models)}, and {card.name} is a {card.model}"
    raise InputError(f"the role {role.name} {cause}", None if isinstance(source, Card) else source)
