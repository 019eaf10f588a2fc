"""Runs every check on a card, and tells its failures from the known limits of its law."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.errors import SimulationError, SimulatorMissingError
from spicebridge.verification.qualify import physics, smoothness
from spicebridge.verification.qualify.agreement import Agreement
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.library import read_library
from spicebridge.verification.qualify.switching import switching
from spicebridge.verification.verdict import Run, Verdict

_OF_THE_LIBRARY: dict[str, Callable[[Agreement], Check | None]] = {
    "forced-bias": Agreement.forced_bias,
    "small-signal": Agreement.small_signal,
    "multiplier": Agreement.multiplier,
    "temperature": Agreement.temperature,
    "cold-start": Agreement.cold_start,
    "switching": lambda agreement: switching(agreement.fixture),
}
_OF_THE_LAW: dict[str, Callable[[Fixture], Check | None]] = {
    "zero-bias": physics.zero_bias,
    "passivity": physics.passivity,
    "conservation": physics.conservation,
    "continuity": smoothness.continuity,
    "smoothness": smoothness.smoothness,
    "gummel-symmetry": physics.gummel_symmetry,
    "jacobian": physics.jacobian,
    "polarity": physics.polarity,
}
_QUICK = ("forced-bias", "small-signal", "cold-start", "switching", "passivity")
_FAR_FROM_THE_RANGE = ("cold-start", "switching", "passivity")


def qualify_card(card: Card, library_text: str | None = None, *, quick: bool = False) -> Verdict:
    """`library_text` is a library that holds the card's subcircuit, run in place of a freshly written one.

    `quick` is the subset for a new fit. It fails only where the engines disagree; what the card does far
    outside its range becomes a warning.
    """
    reading = None if library_text is None else read_library(card, library_text)
    fixture = Fixture(card, reading.text if reading else None)
    agreement = Agreement(fixture, quick)
    checks = _checks(fixture, agreement, quick)
    for words, size in {} if quick else _extreme_sizes(card).items():
        at_size = replace(fixture, size=size)
        checks += [
            replace(c, name=f"{c.name} ({words})") for c in _checks(at_size, Agreement(at_size, quick), quick)
        ]
    notes: tuple[str, ...] = ()
    if reading:
        reading = reading.judged(
            any(check.status == "FAIL" and check.name.split()[0] in _OF_THE_LIBRARY for check in checks)
        )
        checks, notes = [reading.check, *checks], reading.notes
        if not reading.check.passed:
            notes += ("If the card is right, `spicebridge lib` writes its library again.",)
    doubts = [c for c in checks if quick and c.status == "FAIL" and c.name in _FAR_FROM_THE_RANGE]
    warnings = [f"the {c.name} check failed: {c.detail}" for c in doubts] + agreement.second_states[:1]
    runs = {name: Run(name, results, {}, warnings=warnings) for name, results in agreement.results.items()}
    study = Study(card.name, agreement.benches, notes=notes)
    return Verdict(study, runs, [check for check in checks if check not in doubts])


def _checks(fixture: Fixture, agreement: Agreement, quick: bool) -> list[Check]:
    trials = {name: partial(run, agreement) for name, run in _OF_THE_LIBRARY.items()}
    trials |= {name: partial(run, fixture) for name, run in _OF_THE_LAW.items()}
    return [
        check for name in (_QUICK if quick else trials) if (check := _attempt(fixture, name, trials[name]))
    ]


def _extreme_sizes(card: Card) -> dict[str, dict[str, float]]:
    """The ends of the fitted range, for a card of all sizes."""
    if not {"w", "l"} <= card.valid_range.keys() & card.parameters.keys():
        return {}
    ends = enumerate(("smallest", "largest"))
    return {words: {name: card.valid_range[name][end] for name in ("w", "l")} for end, words in ends}


def _attempt(fixture: Fixture, name: str, run: Callable[[], Check | None]) -> Check | None:
    """None where the check does not apply to the law."""
    try:
        with np.errstate(all="ignore"):  # a check counts an overflow as a failure
            check = run()
    except SimulatorMissingError:
        raise
    except SimulationError as error:
        return Check(name, False, str(error))
    except np.linalg.LinAlgError:
        check = Check(name, False, "the device's equations are singular at one of the biases tried")
    if check and not check.passed and name in fixture.known_limits:
        return replace(
            check, known_limit=True, detail=f"{fixture.known_limits[name]} ({check.detail})", used=None
        )
    return check
