"""Runs and verifies a user's own deck."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike

from spicebridge.circuit.derived import Solver
from spicebridge.circuit.study import Study
from spicebridge.engines.engine import find_engine
from spicebridge.errors import SimulationError
from spicebridge.spice.reader.deck import read_deck
from spicebridge.verification.decks.engine import DeckNgspice, ngspice_version
from spicebridge.verification.decks.measures import deck_measures
from spicebridge.verification.decks.options import check_own_options
from spicebridge.verification.decks.partial import check_partly
from spicebridge.verification.decks.roots import check_root
from spicebridge.verification.decks.switches import as_ngspice_has_it, check_switches
from spicebridge.verification.runner import judged, verify_study
from spicebridge.verification.verdict import Verdict


def deck_study(
    path: str | PathLike[str],
    mode: str | None = None,
    *,
    text: str | None = None,
    settings: Mapping[str, str | float] | None = None,
    analysis: str | None = None,
    solve: Solver | None = None,
) -> Study:
    """`read_deck` for the ngspice in use, with figures for each analysis after the deck's own measures."""
    solve = solve or DeckNgspice().run
    study = read_deck(
        path, mode, ngspice_version(), text=text, settings=settings, analysis=analysis, solve=solve
    )
    measures = {measure.name: measure for measure in study.measures}
    for bench in study.benches:
        for measure in deck_measures(bench, study):
            measures.setdefault(measure.name, measure)
    return replace(study, measures=list(measures.values()))


def verify_deck(deck: Study | str | PathLike[str], mode: str | None = None) -> Verdict:
    """The native solver against ngspice, at tight options and at the deck's own."""
    study, ngspice = deck if isinstance(deck, Study) else deck_study(deck, mode), DeckNgspice()
    if any(bench.circuit.foreign for bench in study.benches):
        return check_partly(study, ngspice)
    right = {bench.name: bench for bench in study.benches}
    verdict = verify_study(replace(study, benches=list(map(as_ngspice_has_it, study.benches))), ngspice)
    study, checks, warnings = verdict.study, list(verdict.checks), [*verdict.warnings, *ngspice.warnings]
    results = {name: dict(run.results) for name, run in verdict.runs.items()}
    for bench in study.benches:
        if not bench.analysis.own_signals:
            continue
        native = results["native"][bench.name]
        own = check_own_options(bench, native, ngspice)
        checks += [*own.checks, *check_root(bench, native)]
        warnings += own.warnings
        if verdict.ok and not all(check.passed for check in own.checks):
            warnings.append(f"{bench.name}: at tighter options than the deck's, ngspice's answer is right")
            with contextlib.suppress(SimulationError):  # the wrong answer is the one to show
                results["ngspice"][bench.name] = ngspice.as_written(bench.circuit, bench.analysis)
    for bench in study.benches:
        if bench.circuit.elements != right[bench.name].circuit.elements:
            results["native"][bench.name] = find_engine("native").run(
                right[bench.name].circuit, bench.analysis
            )
            checks += check_switches(bench, *(results[name][bench.name] for name in ("native", "ngspice")))
    runs = {name: judged(study, name, results[name], list(dict.fromkeys(warnings))) for name in results}
    return replace(verdict, runs=runs, checks=checks)
