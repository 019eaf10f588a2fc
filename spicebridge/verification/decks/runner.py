"""Runs and verifies a user's own deck."""

import contextlib
from dataclasses import replace
from os import PathLike
from pathlib import Path

from spicebridge.circuit.study import Study
from spicebridge.errors import SimulationError
from spicebridge.spice.reader.deck import Deck, read_deck
from spicebridge.verification.decks.engine import DeckNgspice, ngspice_version
from spicebridge.verification.decks.measures import deck_measures
from spicebridge.verification.decks.options import check_own_options
from spicebridge.verification.decks.partial import check_partly
from spicebridge.verification.decks.roots import check_root
from spicebridge.verification.runner import judged, verify_study
from spicebridge.verification.verdict import Verdict


def deck_study(path: str | PathLike[str], mode: str | None = None) -> Study:
    """A bench for each analysis of the deck. Its notes list what was skipped or assumed."""
    return _study(read_deck(path, mode, ngspice_version()), Path(path))


def verify_deck(path: str | PathLike[str], mode: str | None = None) -> Verdict:
    """The native solver against ngspice, at tight options and at the deck's own."""
    deck = read_deck(path, mode, ngspice_version())
    study, ngspice = _study(deck, Path(path)), DeckNgspice(deck.options)
    if any(bench.circuit.foreign for bench in study.benches):
        return check_partly(study, ngspice)
    # The measures are samples of signals that are compared whole, so they need no checks of their own.
    verdict = verify_study(replace(study, measures=()), ngspice)
    checks, warnings = list(verdict.checks), [*verdict.warnings, *ngspice.warnings]
    results = {name: dict(run.results) for name, run in verdict.runs.items()}
    for bench in study.benches:
        native = results["native"][bench.name]
        own = check_own_options(bench, native, ngspice)
        checks += [*own.checks, *check_root(bench, native)]
        warnings += own.warnings
        if verdict.ok and not all(check.passed for check in own.checks):
            warnings.append(f"{bench.name}: at tighter options than the deck's, ngspice's answer is right")
            with contextlib.suppress(SimulationError):  # the wrong answer is the one to show
                results["ngspice"][bench.name] = ngspice.as_written(bench.circuit, bench.analysis)
    runs = {name: judged(study, name, results[name], list(dict.fromkeys(warnings))) for name in results}
    return Verdict(study, runs, checks)


def _study(deck: Deck, path: Path) -> Study:
    measures = [measure for bench in deck.benches for measure in deck_measures(bench)]
    return Study(path.name, deck.benches, measures, notes=deck.notes)
