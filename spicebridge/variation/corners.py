"""Corners of statistical cards, as the sections of one library."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.errors import InputError, SimulatorMissingError
from spicebridge.spice.writer.library import library_text
from spicebridge.variation.spread import Spread, card_spread, fit_uncertainty
from spicebridge.variation.typical_biases import TypicalBiases
from spicebridge.verification.runner import verify_study

_SPEEDS = {"t": 0, "f": 1, "s": -1}
_STEP = 1e-2  # standard deviations


@dataclass(frozen=True)
class Corners:
    """`sections` holds the cards of `tt`, `ff`, `ss` and, with both polarities, `fs` and `sf` (n first).

    `currents` gives, by section and card, the output current as a multiple of the typical one, and
    `gains` does so for the current gain of bipolar parts.
    """

    sigma: float
    sections: Mapping[str, Sequence[Card]]
    currents: Mapping[str, Mapping[str, float]]
    gains: Mapping[str, Mapping[str, float]]
    library: str
    checks: Sequence[Check]
    unchecked: str | None
    warnings: Sequence[str]
    reach: str = ""  # how far out the corners lie, in words

    @property
    def ok(self) -> bool:
        return not self.unchecked and all(check.passed for check in self.checks)


def make_corners(cards: Sequence[Card], sigma: float, from_fit: bool = False) -> Corners:
    if not 0 < sigma <= 10:
        raise InputError(f"corners lie above 0 and at most 10 standard deviations out, not {sigma:g}")
    source = "covariance of a fit" if from_fit else "[spread] table"
    spreads = {card.name: (fit_uncertainty if from_fit else card_spread)(card) for card in cards}
    limits = {
        c.name: found for c in cards if not (from_fit or spreads[c.name]) and (found := _limit_corners(c))
    }
    if not any(spreads.values()) and not limits:
        cause = f"corners need a card with a {source}; `spicebridge lot` writes one"
        raise InputError(cause if from_fit else f"{cause}. A card fitted to a datasheet's limits will do too")
    drives = {card.name: TypicalBiases(card) for card in cards if spreads[card.name] or card.name in limits}
    steps = {c.name: sigma * _fast_direction(c, s, drives[c.name]) for c in cards if (s := spreads[c.name])}

    def at(card: Card, section: str) -> Card:
        spread, speed = spreads[card.name], _SPEEDS[section[card.sign < 0]]
        moved = spread.moved(card, speed * steps[card.name]) if spread and speed else card
        if card.name in limits and speed:
            moved = limits[card.name]["ff" if speed > 0 else "ss"]
        where = "its datasheet's limits" if card.name in limits else f"{sigma:g} sigma"
        # A corner is one device: the records of the typical card do not describe it.
        return replace(moved, tables={}, description=f"Corner {section} of {card.name}, at {where}.")

    both = len({card.polarity for card in cards if card.name in drives}) > 1
    sections = {name: [at(card, name) for card in cards] for name in ("tt", "ff", "ss", *("fs", "sf") * both)}
    currents, gains = (_against_typical(sections, drives, row) for row in (0, 1))
    reaches = [f"{sigma:g} sigma"] if any(spreads.values()) else []
    reach = " or ".join([*reaches, "the datasheet's limits"] if limits else reaches)
    library = "\n".join(
        [
            f"* Corners at {reach}. Choose one with a line like: .lib THIS_FILE ff",
            *(f"\n.lib {name}\n{library_text(members)}.endl {name}" for name, members in sections.items()),
            "",
        ]
    )
    warnings = [
        f"{name} has no {source}, and is the same in every corner" for name in spreads if name not in drives
    ]
    try:
        checks, unchecked = _check_sections(library, sections, drives), None
    except SimulatorMissingError as error:
        checks, unchecked = [], f"the corners are not cross-checked: {error}"
    return Corners(sigma, sections, currents, gains, library, checks, unchecked, warnings, reach)


def _limit_corners(card: Card) -> dict[str, Card]:
    """Those that a fit to a datasheet left in the card."""
    table = card.tables.get("fit", {}).get("corners")
    if table is None:
        return {}
    if not (isinstance(table, dict) and all(isinstance(table.get(name), dict) for name in ("ss", "ff"))):
        raise InputError(
            f"the card {card.name} must give parameters in [fit.corners.ss] and [fit.corners.ff]"
        )
    return {name: replace(card, parameters={**card.parameters, **table[name]}) for name in ("ss", "ff")}


def _strength(card: Card, drive: TypicalBiases) -> np.ndarray:
    """The logarithm of the output current, and for a bipolar part also that of its gain."""
    logs = drive.log_currents(card)[:, 0]
    return np.array([logs[0], *(logs[0] - logs[1:])])


def _against_typical(
    sections: Mapping[str, Sequence[Card]], drives: Mapping[str, TypicalBiases], figure: int
) -> dict[str, dict[str, float]]:
    ratios: dict[str, dict[str, float]] = {name: {} for name in sections}
    for name, cards in sections.items():
        for card, typical in zip(cards, sections["tt"], strict=True):
            if drive := drives.get(card.name):
                change = _strength(card, drive) - _strength(typical, drive)
                if figure < len(change):
                    ratios[name][card.name] = float(np.exp(change[figure]))
    return ratios


def _fast_direction(card: Card, spread: Spread, drive: TypicalBiases) -> np.ndarray:
    """The likeliest way to more output current (times gain, for a bipolar part), as a unit vector."""

    def strength(step: np.ndarray) -> float:
        return _strength(spread.moved(card, step), drive).sum()

    slopes = np.array([strength(step) - strength(-step) for step in _STEP * np.eye(len(spread.parameters))])
    if np.linalg.norm(slopes) < 1e-12:
        raise InputError(
            f"the spread of {card.name} does not change its current, so no corner is fast or slow"
        )
    return slopes / np.linalg.norm(slopes)


def _check_sections(
    library: str, sections: Mapping[str, Sequence[Card]], drives: Mapping[str, TypicalBiases]
) -> list[Check]:
    """ngspice picks each section out of the very text, and must give the currents of its cards."""
    checks = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "corners.lib")
        path.write_text(library, encoding="utf-8")
        for name, cards in sections.items():
            chosen = f'.lib "{path}" {name}'
            benches = [drives[card.name].bench(card, chosen) for card in cards if card.name in drives]
            failures = verify_study(Study(name, benches)).failures
            detail = (
                f"{failures[0].name}: {failures[0].detail}" if failures else "ngspice gives the same currents"
            )
            checks.append(Check(name, not failures, detail))
    return checks
