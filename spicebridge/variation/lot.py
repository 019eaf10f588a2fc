"""A fitted lot, and what its devices say together."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS
from spicebridge.errors import InputError, SimulationError, SimulatorMissingError, SpicebridgeError, suggest
from spicebridge.fitting.datasheet.bias import PinLevels
from spicebridge.fitting.view.charts import View
from spicebridge.fitting.view.figures import bias_text, figures_at, level_names
from spicebridge.measurements.readings import listed
from spicebridge.spice.writer.library import library_text
from spicebridge.variation.bank import derived_figures
from spicebridge.variation.lot_fitting import Member, fitted_names
from spicebridge.variation.matching import Quad, matched_logs, matched_quads
from spicebridge.variation.population import (
    MatchedPair,
    fit_error,
    matched_pairs,
    mostly_undetermined,
    outliers,
    statistical_card,
    varying,
)
from spicebridge.variation.spread import Spread, card_spread
from spicebridge.variation.typical_biases import TypicalBiases
from spicebridge.verification.runner import verify_study

_TRIAL_DRAWS = 200
_FAITHFUL = 1.5  # the factor by which the card's spread of current may miss the devices'
_FEW_DEVICES = 10


@dataclass(frozen=True)
class Lot:
    """`card` is the statistical card, and `parameters` are those that were fitted. `lot["vth"]` is an array.

    `outliers` gives the reasons for each one, and `used` names the devices behind the statistics.
    `current_spread` is the currents' standard deviation in percent, among the `devices` and in
    draws from the `card`. `checks` are of `library`, the statistical card's, in ngspice.
    `figures` has each device's gm, hFE and the like at `bias`, which the user gave if `matched_at_bias`.
    """

    card: Card
    library: str
    members: Sequence[Member]
    parameters: Sequence[str]
    outliers: Mapping[str, Sequence[str]]
    used: Sequence[str]
    pairs: Sequence[MatchedPair]
    current_spread: Mapping[str, float]
    checks: Sequence[Check]
    unchecked: str | None
    warnings: Sequence[str]
    files: Sequence[Path] = field(default_factory=tuple)
    bias: PinLevels = field(default_factory=PinLevels)
    matched_at_bias: bool = False
    figures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    quads: Sequence[Quad] = ()

    @property
    def figure_names(self) -> list[str]:
        """Without those that the bias sets."""
        names = level_names(KINDS[self.card.kind])
        forced = [names[level] for level in self.bias.levels]
        return list(
            dict.fromkeys(name for own in self.figures.values() for name in own if name not in forced)
        )

    @property
    def cards(self) -> list[Card]:
        return [member.card for member in self.members if member.card]

    @property
    def failed(self) -> dict[str, str]:
        return {member.name: member.failure for member in self.members if member.failure}

    @property
    def ok(self) -> bool:
        return not self.unchecked and all(check.passed for check in self.checks)

    def __getitem__(self, parameter: str) -> np.ndarray:
        """One value for each of `cards`."""
        rows = [card.values | derived_figures(card) for card in self.cards]
        if parameter not in rows[0]:
            raise InputError(f"the lot has no parameter {parameter!r}; {suggest(parameter, rows[0])}")
        return np.array([row[parameter] for row in rows])

    def statistics(self, parameter: str) -> dict[str, float]:
        """Over the devices used. `uncertainty` is the median standard error of one device's fit."""
        used = set(self.used)
        cards = [card for card in self.cards if card.name in used]
        values = np.array([card.values[parameter] for card in cards])
        return {
            "mean": float(values.mean()),
            "sigma": float(values.std(ddof=1)) if len(values) > 1 else np.nan,
            "minimum": float(values.min()),
            "maximum": float(values.max()),
            "uncertainty": fit_error(cards, parameter),
        }

    def as_json(self) -> dict[str, Any]:
        devices = [
            {
                "name": member.name,
                "files": member.files,
                "parameters": member.card and member.card.parameters,
                "error": member.card and derived_figures(member.card)["error"],
                "outlier": self.outliers.get(member.name, []),
                "failure": member.failure,
                "resumed": member.resumed,
                "warnings": member.warnings,
                "figures": self.figures.get(member.name, {}),
            }
            for member in self.members
        ]
        return {
            "ok": self.ok,
            "name": self.card.name,
            "parameters": self.card.parameters,
            "spread": self.card.tables.get("spread"),
            "statistics": {name: self.statistics(name) for name in self.parameters},
            "current_spread": self.current_spread,
            "devices": devices,
            "pairs": [pair._asdict() for pair in self.pairs],
            "quads": [quad._asdict() for quad in self.quads],
            "bias": bias_text(self.bias, KINDS[self.card.kind]),
            "checks": [check.as_json() for check in self.checks],
            "unchecked": self.unchecked,
            "warnings": self.warnings,
            "files": self.files,
        }


def summarise(members: Sequence[Member], name: str, keep_outliers: bool, at: PinLevels | None = None) -> Lot:
    cards = [member.card for member in members if member.card]
    if not cards:
        raise InputError(f"no device of the lot could be fitted; {members[0].failure}")
    names = list(dict.fromkeys(parameter for card in cards for parameter in fitted_names(card)))
    flagged = outliers(cards, names)
    used = [card for card in cards if keep_outliers or card.name not in flagged] or cards
    centre = statistical_card(used, names, name)
    drive = TypicalBiases(centre)
    currents = {}
    for card in used:
        with suppress(SimulationError):
            currents[card.name] = drive.log_currents(card)
    spread = card_spread(centre)
    current_spread = _current_spread(centre, spread, drive, currents) if spread else {}
    library = library_text([centre])
    try:
        checks, unchecked = verify_study(Study(name, [drive.bench(centre, library)])).checks, None
    except SimulatorMissingError as error:
        checks, unchecked = (), f"the library is not cross-checked: {error}"
    warnings = _warnings(used, names, current_spread)
    bias, figures = at or View(centre).bias, {}
    for card in cards:
        with suppress(SimulationError):
            figures[card.name] = figures_at(card, bias)
    if at:
        currents = matched_logs({card.name: figures[card.name] for card in used if card.name in figures}, at)
        warnings += _bias_warnings(centre, at, [card.name for card in used if card.name not in currents])
    return Lot(
        centre,
        library,
        members,
        names,
        flagged,
        [card.name for card in used],
        matched_pairs(currents),
        current_spread,
        checks,
        unchecked,
        warnings,
        bias=bias,
        matched_at_bias=at is not None,
        figures=figures,
        quads=matched_quads(currents),
    )


def _bias_warnings(centre: Card, bias: PinLevels, unmatched: Sequence[str]) -> Iterator[str]:
    if unmatched:
        yield f"at that bias {listed(unmatched)} cannot work, and are not matched"
    kind = KINDS[centre.kind]
    for key, level in ((f"v({kind.output},{kind.common})", bias.v_out), (f"i({kind.output})", bias.i_out)):
        if level and level > max(map(abs, centre.valid_range.get(key, (level,)))):
            yield f"the bias lies beyond the measured range of {key}, so the matching is an extrapolation"


def _current_spread(
    centre: Card, spread: Spread, drive: TypicalBiases, currents: Mapping[str, np.ndarray]
) -> dict[str, float]:
    """A normal distribution can miss a lot whose parameters make up for each other along a curve."""
    drawn = []
    for point in np.random.default_rng(0).standard_normal((_TRIAL_DRAWS, len(spread.parameters))):
        with suppress(SpicebridgeError):
            drawn.append(drive.log_currents(spread.moved(centre, point)))
    groups = {"devices": list(currents.values()), "card": drawn}
    return {
        name: float(100 * np.sqrt(np.var(group, axis=0, ddof=1).mean()))
        for name, group in groups.items()
        if len(group) > 1
    }


def _warnings(cards: Sequence[Card], names: Sequence[str], current_spread: Mapping[str, float]) -> list[str]:
    warnings = []
    if len(cards) < _FEW_DEVICES:
        warnings.append(
            f"with {len(cards)} device{'s' * (len(cards) > 1)} the spread is little more than a guess"
        )
    if poor := sum(card.tables["fit"].get("quality") == "poor" for card in cards):
        warnings.append(
            f"{poor} of the fits behind the statistics are poor; `spicebridge fit` on one says why"
        )
    if loose := [name for name in varying(cards, names) if mostly_undetermined(cards, name)]:
        warnings.append(
            f"most fits do not determine {', '.join(loose)}: that spread is the fits', not the parts'"
        )
    assumed = cards[0].tables["fit"].get("assumed", {})
    if unseen := [p.name for p in cards[0].law.parameters if p.name in assumed and not p.optional]:
        warnings.append(
            f"the curves do not show {', '.join(unseen)}: the spread and the pairs leave that out"
        )
    devices, drawn = current_spread.get("devices"), current_spread.get("card")
    if devices and drawn and not 1 / _FAITHFUL < drawn / devices < _FAITHFUL:
        warnings.append(
            f"draws from the statistical card spread the currents by {drawn:.2g} %, but the devices by "
            f"{devices:.2g} %: the lot is not normal in these parameters, so try --model basic"
        )
    return warnings
