"""What can be checked of a deck with elements that the native solver lacks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Study
from spicebridge.errors import SimulationError, SimulatorMissingError
from spicebridge.verification.balance import check_balance, check_balance_in_time
from spicebridge.verification.compare import finer, first_difference
from spicebridge.verification.decks.engine import DeckNgspice
from spicebridge.verification.decks.options import Findings, rough_shares, same_shape
from spicebridge.verification.runner import judged, solve_each
from spicebridge.verification.verdict import Verdict

_MOST_NAMED = 5


def check_partly(study: Study, ngspice: DeckNgspice) -> Verdict:
    """ngspice against itself at other settings, and its answer in the equations of the parts that we have."""
    results, study, unsolved = solve_each(study, lambda bench: ngspice.run(bench.circuit, bench.analysis))
    checks, warnings = [], []
    for bench in study.benches:
        tight = results[bench.name]
        for name, examine in (
            ("ngspice at the deck's own options", _own_options),
            ("another integration method", _other_method),
            ("current balance", _balance),
        ):
            try:
                found = examine(bench, tight, ngspice)
            except SimulatorMissingError:
                raise
            except SimulationError as error:
                found = Findings([], [f"not checked, since {error}"])
                if examine is _own_options:
                    found = Findings([Check("", False, str(error))])
            checks += [replace(c, name=c.name or f"{bench.name}: {name}") for c in found.checks]
            warnings += [f"{bench.name}: {name}: {text}" for text in found.warnings]
    own = (warning for result in results.values() for warning in result.warnings)
    run = judged(study, "ngspice", results, list(dict.fromkeys([*own, *warnings, *ngspice.warnings])))
    study = replace(study, unchecked=[*_unchecked(study), *study.unchecked])
    return Verdict(study, {"ngspice": run}, checks, unsolved)


def _unchecked(study: Study) -> Iterator[str]:
    by_reason: dict[str, dict[str, None]] = {}
    for bench in study.benches:
        for part in bench.circuit.foreign:
            by_reason.setdefault(part.reason.cause, {})[part.name] = None
    for cause, names in list(by_reason.items())[:_MOST_NAMED]:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        yield f"the equations of {', '.join(list(names)[:_MOST_NAMED])}{more} ({cause})"
    if len(by_reason) > _MOST_NAMED:
        yield f"the equations of elements that are foreign for {len(by_reason) - _MOST_NAMED} other reasons"
    if not all(bench.analysis.static for bench in study.benches):
        yield "charges and small signals, for which ngspice was compared only with itself"


def _reworded(found: Findings, other: str) -> Findings:
    """The comparisons speak of two engines, and here both answers are ngspice's."""

    def reword(text: str) -> str:
        return text.replace(" in ngspice and ", f" {other} and ").replace(
            "in the native solver", "at tight options"
        )

    checks = [replace(check, name="", detail=reword(check.detail)) for check in found.checks]
    return Findings(checks, [reword(text) for text in found.warnings])


def _own_options(bench: Bench, tight: Result, ngspice: DeckNgspice) -> Findings:
    if not bench.analysis.own_signals:
        return Findings([])
    own = ngspice.as_written(bench.circuit, bench.analysis)
    if bench.analysis.timed:
        return _reworded(same_shape(bench, tight, own), "at the deck's options")
    check = first_difference(bench, tight, own, rough_shares(bench, tight, own, ngspice.run))
    (check,) = _reworded(Findings([check]), "at the deck's options").checks
    if not check.passed and bench.analysis.static and _is_another_state(bench, tight, own):
        detail = f"the circuit has more than one valid state: {check.detail}"
        return Findings([Check("", True, detail)], [detail])
    return Findings([check])


def _is_another_state(bench: Bench, tight: Result, own: Result) -> bool:
    known = all(part.output for part in bench.circuit.foreign)
    return known and all(check_balance(bench, answer).passed for answer in (tight, own))


def _other_method(bench: Bench, tight: Result, ngspice: DeckNgspice) -> Findings:
    if not (other := bench.analysis.by_other_method()):
        return Findings([])
    found = same_shape(bench, tight, ngspice.run(bench.circuit, other))
    if not found.checks[0].passed and (shorter := finer(other, "ngspice", tight, tight)):
        found = same_shape(bench, tight, ngspice.run(bench.circuit, shorter))  # the second may be the worse
    return _reworded(found, f"by method={other.integration_method}")


def _balance(bench: Bench, tight: Result, ngspice: DeckNgspice) -> Findings:
    if not (bench.analysis.own_signals or bench.analysis.small_signal):
        return Findings([])
    if bench.analysis.static:
        return Findings([check_balance(bench, tight)])
    checks = [check_balance_in_time(bench, tight)] if bench.analysis.timed else []
    if circuit := bench.analysis.at_rest(bench.circuit):
        at_rest = replace(bench, circuit=circuit, analysis=OperatingPoint())
        if bench.analysis.timed:
            first = Result("point", np.zeros(1), {name: wave[:1] for name, wave in tight.signals.items()})
        else:
            first = ngspice.run(circuit, at_rest.analysis)
        checks.append(check_balance(at_rest, first))
    return Findings(checks)
