"""The verb `process sweep`: a process quantity carried through to a template's measures, in both engines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spicebridge.cards.store import CardSource
from spicebridge.devices.card import Card
from spicebridge.devices.law import Value
from spicebridge.errors import InputError, suggest
from spicebridge.process.estimate import (
    PROCESS_KINDS,
    estimate_card,
    find_construction,
    process_of,
    with_process,
)
from spicebridge.progress import progress
from spicebridge.templates.catalogue import build_study, checked_setup
from spicebridge.verification.runner import verify_study
from spicebridge.verification.verdict import Verdict

STEP_LIMIT = 1000


@dataclass(frozen=True)
class ProcessSweep:
    """One verdict for each of `values`; `roles` are those whose process was changed."""

    quantity: str
    unit: str
    roles: tuple[str, ...]
    values: np.ndarray
    verdicts: Sequence[Verdict]
    warnings: Sequence[str]

    @property
    def ok(self) -> bool:
        return all(verdict.ok for verdict in self.verdicts)

    def measure(self, name: str, engine: str = "native") -> np.ndarray:
        """The measure at each value; NaN where it does not exist."""
        known = self.verdicts[0].measures[engine]
        if name not in known:
            raise InputError(f"there is no measure {name!r}; {suggest(name, known)}")
        return np.array([verdict.measures[engine][name] for verdict in self.verdicts], dtype=float)


def process_sweep(
    template: str,
    quantity: str,
    values: Sequence[Value],
    *,
    settings: Mapping[str, str | float] | None = None,
    use: Mapping[str, CardSource] | None = None,
) -> ProcessSweep:
    """Verify a template at each value of a process quantity, such as `oxide_thickness` or `nmos.doping`.

    A role that `use` leaves open is filled from the default process, and a card in `use` takes part if it was
    estimated from one.
    """
    if not 0 < len(values) <= STEP_LIMIT:
        raise InputError(f"a process sweep takes 1 to {STEP_LIMIT:,} values, and got {len(values):,}")
    only, _, name = quantity.lower().rpartition(".")
    chosen = {role.lower() for role in use or {}}
    cards = {
        role: estimate_card(role, {}).card if role in PROCESS_KINDS and role not in chosen else card
        for role, card in checked_setup(template, settings, use).cards.items()
    }
    offered = {role: _quantities(card) for role, card in cards.items() if only in ("", role)}
    roles = tuple(role for role, names in offered.items() if name in names)
    if not roles:
        known = dict.fromkeys(key for names in offered.values() for key in names)
        raise InputError(
            f"no card of {template} comes from a process with {quantity!r:.60}; {suggest(name, known)}"
        )
    steps = [{role: with_process(cards[role], {name: value}) for role in roles} for value in values]
    verdicts = []
    for number, step in enumerate(steps, 1):
        progress(f"{name}: value {number} of {len(steps)}")
        changed = {role: estimate.card for role, estimate in step.items()}
        verdicts.append(verify_study(build_study(template, settings, cards | changed)))
    checked = [step[roles[0]].given[name] for step in steps]
    warnings = [
        f"{role} at {name} = {value}: {warning}"
        for value, step in zip(checked, steps, strict=True)
        for role, estimate in step.items()
        for warning in estimate.warnings
    ]
    warnings += _changing_settings(name, checked, verdicts)
    return ProcessSweep(name, offered[roles[0]][name], roles, np.array(checked), verdicts, warnings)


def _changing_settings(name: str, values: Sequence[Value], verdicts: Sequence[Verdict]) -> list[str]:
    """A supply that follows the threshold would pass for an effect of the process."""
    notes = [verdict.study.notes for verdict in verdicts]
    common = set.intersection(*map(set, notes))
    own = [
        f"at {name} = {value}: {note}"
        for value, stated in zip(values, notes, strict=True)
        for note in stated
        if note not in common
    ]
    return (
        ["the circuit itself changes from value to value; hold its settings with --set", *own] if own else []
    )


def _quantities(card: Card) -> dict[str, str]:
    """The unit of each quantity of the card's process."""
    process = process_of(card)
    return {item.name: item.unit for item in find_construction(process[0]).quantities} if process else {}
