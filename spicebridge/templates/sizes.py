"""The width and length of a template's MOSFETs, where their cards are for all sizes."""

from dataclasses import replace

from spicebridge.devices.card import Card
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.templates.template import NMOS, PMOS, Setup, Template

_WIDTH = Parameter("w", None, "m", "channel width, for a card of all sizes", at_least=1e-9, at_most=10)
_LENGTH = replace(_WIDTH, name="l", meaning="channel length, likewise")
_P_WIDTH = replace(_WIDTH, name="wp", meaning="width of the pMOS, if it differs")


def taking_sizes(template: Template) -> Template:
    roles = {NMOS, PMOS} & set(template.roles)
    if not roles:
        return template
    more = (_WIDTH, _LENGTH, _P_WIDTH) if len(roles) > 1 else (_WIDTH, _LENGTH)
    return replace(template, settings=(*template.settings, *more))


def takes_size(card: Card) -> bool:
    return bool(card.values.get("w"))


def with_sizes(setup: Setup) -> Setup:
    """The cards at the sizes that the settings give. A bundled card that has no size keeps its one."""
    cards, settings = dict(setup.cards), setup.settings
    for role in cards.keys() & {NMOS.name, PMOS.name}:
        width = settings.get("wp") if role == PMOS.name else None
        size = {name: x for name, x in {"w": width or settings.get("w"), "l": settings.get("l")}.items() if x}
        if size and takes_size(cards[role]):
            cards[role] = cards[role].with_parameters(**size)
        elif size and (role not in setup.defaulted or len(setup.defaulted) == len(cards)):
            raise InputError(
                f"{cards[role].name} is a card of one size, and takes no width or length; fit one to several "
                "sizes, or make one with `process card --set sizes=all`"
            )
    return replace(setup, cards=cards)


def with_room_for(setup: Setup, ratio: float) -> Setup:
    """Unless the width is given, one at which a transistor `ratio` times as wide is still in the fitted range."""
    (card,) = setup.cards.values()
    if "w" not in card.valid_range or not takes_size(card):
        return setup
    narrowest, widest = card.valid_range["w"]
    return with_sizes(
        setup.deriving("w", lambda: max(narrowest, min(card.values["w"], 0.95 * widest / ratio)))
    )
