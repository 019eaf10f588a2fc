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
from spicebridge.verification.verdict import Run, Verdict

_Trials = dict[str, Callable[[], Check | None]]

_QUICK = ("forced-bias", "small-signal", "cold-start", "passivity")
_FAR_FROM_THE_RANGE = ("cold-start", "passivity")


def qualify_card(card: Card, library_text: str | None = None, *, quick: bool = False) -> Verdict:
    """`library_text` is a library that holds the card's subcircuit, run in place of a freshly written one.

    `quick` is the subset for a new fit. It fails only where the engines disagree; what the card does far
    outside its range becomes a warning.
    """
    reading = None if library_text is None else read_library(card, library_text)
    fixture = Fixture(card, reading.text if reading else None)
    agreement = Agreement(fixture, quick)
    of_library = _library_trials(agreement)
    trials = {
        name: run for name, run in (of_library | _law_trials(fixture)).items() if not quick or name in _QUICK
    }
    checks = [check for name, run in trials.items() if (check := _attempt(fixture, name, run))]
    notes: tuple[str, ...] = ()
    if reading:
        reading = reading.judged(any(check.status == "FAIL" and check.name in of_library for check in checks))
        checks, notes = [reading.check, *checks], reading.notes
        if not reading.check.passed:
            notes += ("If the card is right, `spicebridge lib` writes its library again.",)
    doubts = [c for c in checks if quick and c.status == "FAIL" and c.name in _FAR_FROM_THE_RANGE]
    warnings = [
        f"the {check.name} check failed: {check.detail}" for check in doubts
    ] + agreement.second_states[:1]
    runs = {name: Run(name, results, {}, warnings=warnings) for name, results in agreement.results.items()}
    study = Study(card.name, agreement.benches, notes=notes)
    return Verdict(study, runs, [check for check in checks if check not in doubts])


def _library_trials(agreement: Agreement) -> _Trials:
    return {
        "forced-bias": agreement.forced_bias,
        "small-signal": agreement.small_signal,
        "multiplier": agreement.multiplier,
        "temperature": agreement.temperature,
        "cold-start": agreement.cold_start,
    }


def _law_trials(fixture: Fixture) -> _Trials:
    return {
        "zero-bias": partial(physics.zero_bias, fixture),
        "passivity": partial(physics.passivity, fixture),
        "conservation": partial(physics.conservation, fixture),
        "continuity": partial(smoothness.continuity, fixture),
        "smoothness": partial(smoothness.smoothness, fixture),
        "gummel-symmetry": partial(physics.gummel_symmetry, fixture),
        "jacobian": partial(physics.jacobian, fixture),
        "polarity": partial(physics.polarity, fixture),
    }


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
