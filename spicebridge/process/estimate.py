"""A card from a process."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS
from spicebridge.devices.law import Value
from spicebridge.errors import InputError, suggest
from spicebridge.process import bipolar, mos
from spicebridge.process.construction import Construction, Figure

CONSTRUCTIONS = {
    construction.model: construction for construction in (mos.CONSTRUCTION, bipolar.CONSTRUCTION)
}
PROCESS_KINDS = [name for name, kind in KINDS.items() if kind.law in CONSTRUCTIONS]
LABEL = "Estimated from a process by textbook device physics; not measured."


@dataclass(frozen=True)
class ProcessEstimate:
    """`given` is what the user stated, `assumed` every other quantity, `figures` what came up on the way."""

    card: Card
    given: Mapping[str, Value]
    assumed: Mapping[str, Value]
    figures: Mapping[str, Figure]
    warnings: tuple[str, ...]


def find_construction(kind: str) -> Construction:
    if kind.lower() not in PROCESS_KINDS:
        raise InputError(f"there is no process for the device {kind!r:.40}; {suggest(kind, PROCESS_KINDS)}")
    return CONSTRUCTIONS[KINDS[kind.lower()].law]


def estimate_card(kind: str, quantities: Mapping[str, Value], name: str | None = None) -> ProcessEstimate:
    construction, kind = find_construction(kind), kind.lower()
    given = construction.checked(quantities)
    found = construction.estimate(construction.defaults | given, KINDS[kind].sign)
    assumed = {
        key: value for key, value in (construction.defaults | found.derived).items() if key not in given
    }
    table = {"device": kind, "given": given, "assumed": assumed}
    card = Card(
        name or f"{kind}_process",
        construction.model,
        KINDS[kind].polarity,
        found.parameters,
        LABEL,
        {},
        {"process": table},
    )
    return ProcessEstimate(card, given, assumed, found.figures, tuple(found.cautions))


def process_of(card: Card) -> tuple[str, dict[str, Value]] | None:
    """The kind of device and the quantities given for it, if the card was estimated from a process."""
    table = card.tables.get("process")
    if table is None:
        return None
    kind, given = table.get("device"), table.get("given", {})
    if not (isinstance(kind, str) and isinstance(given, dict)):
        raise InputError(f"the [process] table of {card.name} needs a device and a table of given quantities")
    return kind, find_construction(kind).checked(given)


def with_process(card: Card, changes: Mapping[str, Value]) -> ProcessEstimate:
    """The card estimated again with other quantities. Parameters added by hand stay."""
    process = process_of(card)
    if process is None:
        raise InputError(f"{card.name} was not estimated from a process")
    kind, given = process
    before = estimate_card(kind, given).card.parameters
    edited = {
        name: value
        for name, value in card.parameters.items()
        if not math.isclose(before.get(name, math.nan), value)
    }
    found = estimate_card(kind, given | dict(changes), card.name)
    warnings = [f"{name} of {card.name} was set by hand, and stays" for name in edited if name in before]
    return replace(found, card=found.card.with_parameters(**edited), warnings=(*found.warnings, *warnings))
