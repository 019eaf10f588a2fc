"""Gives a user's transistor a complement that suits it, where the user named none."""

import math
from dataclasses import replace

from spicebridge.devices.card import Card
from spicebridge.templates.bias import bias_at, on_current, threshold, threshold_name, working_current
from spicebridge.templates.sizes import takes_size, with_sizes
from spicebridge.templates.template import Setup

_USUAL_MISMATCH = 30  # of the currents at one bias
_USUAL_THRESHOLD_SHARE = 0.3


def with_partner(setup: Setup) -> Setup:
    """Of two complementary roles, replaces a default card that is unlike the other by that one's mirror image."""
    if len(setup.defaulted) != 1:
        return setup
    (role,) = setup.defaulted
    (own,) = (card for name, card in setup.cards.items() if name != role)
    if len(own.law.polarities) < 2 or _alike(own, setup.cards[role]):
        return setup
    note = (
        f"The bundled {setup.cards[role].name} does not suit {own.name}, so the {role} is the mirror image "
        f"of {own.name} (assumed); give a real one with --use {role}=CARD."
    )
    cards = {**setup.cards, role: _mirrored(own)}
    return with_sizes(replace(setup, cards=cards, defaulted=(), assumptions=(*setup.assumptions, note)))


def _alike(own: Card, partner: Card) -> bool:
    if "w" in own.parameters and takes_size(own):
        return False
    if "g" not in own.pins:
        volts = bias_at(own, working_current(own, 1e-4)).vbe
    elif abs(threshold(own) / threshold(partner) - 1) < _USUAL_THRESHOLD_SHARE:
        volts = 2 * threshold(partner)
    else:
        return False
    return 1 / _USUAL_MISMATCH < on_current(own, volts) / on_current(partner, volts) < _USUAL_MISMATCH


def _mirrored(card: Card) -> Card:
    mirror = Card(
        f"{card.name[:57]}_mirror",
        card.model,
        "p" if card.polarity == "n" else "n",
        card.parameters,
        f"Mirror image of {card.name}",
        {key: (-b, -a) if "(" in key else (a, b) for key, (a, b) in card.valid_range.items()},
    )
    # A law may take the threshold of a p-type part with its true sign, or as a magnitude.
    volts = card.values.get(threshold_name(card))
    if volts and not math.isclose(*(on_current(c, 2 * abs(volts)) for c in (card, mirror)), rel_tol=1e-3):
        return mirror.with_parameters(**{threshold_name(card): -volts})
    return mirror
