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
    of_library: dict[str, Callable[[], Check | None]] = {
        "forced-bias": agreement.forced_bias,
        "small-signal": agreement.small_signal,
        "multiplier": agreement.multiplier,
        "temperature": agreement.temperature,
        "cold-start": agreement.cold_start,
        "switching": partial(switching, fixture),
    }
    trials = of_library | {name: partial(run, fixture) for name, run in _OF_THE_LAW.items()}
    checks = [
        check for name in (_QUICK if quick else trials) if (check := _attempt(fixture, name, trials[name]))
    ]
    notes: tuple[str, ...] = ()
    if reading:
        reading = reading.judged(any(check.status == "FAIL" and check.name in of_library for check in checks))
        checks, notes = [reading.check, *checks], reading.notes
        if not reading.check.passed:
            notes += ("If the card is right, `spicebridge lib` writes its library again.",)
    doubts = [c for c in checks if quick and c.status == "FAIL" and c.name in _FAR_FROM_THE_RANGE]
    warnings = [f"the {c.name} check failed: {c.detail}" for c in doubts] + agreement.second_states[:1]
    runs = {name: Run(name, results, {}, warnings=warnings) for name, results in agreement.results.items()}
    study = Study(card.name, agreement.benches, notes=notes)
    return Verdict(study, runs, [check for check in checks if check not in doubts])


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
