"""Runs a study in one engine, or in both with every check between them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Results, Study
from spicebridge.engines.engine import Engine, find_engine
from spicebridge.errors import SimulationError, SimulatorMissingError
from spicebridge.verification.balance import check_balance
from spicebridge.verification.compare import lacking_figures
from spicebridge.verification.measures import described, doubts, measure_checks, measured
from spicebridge.verification.pairing import Pair
from spicebridge.verification.ranges import range_warnings
from spicebridge.verification.verdict import Run, Verdict

Solved = TypeVar("Solved")


def run_study(study: Study, engine: Engine) -> Run:
    results = {bench.name: _solved(study, bench, engine) for bench in study.benches}
    return judged(study, engine.name, results, _warnings(study, results))


def balanced_run(study: Study, engine: Engine) -> Verdict:
    """One engine alone. ngspice's DC answers are still checked for balance, since it does not do that itself."""
    results, left, unsolved = solve_each(study, lambda bench: _solved(study, bench, engine))
    warnings = [*_warnings(left, results), *dict.fromkeys(getattr(engine, "warnings", ()))]
    static = [bench for bench in left.benches if bench.analysis.static and engine.name != "native"]
    checks = [check_balance(bench, results[bench.name]) for bench in static]
    return Verdict(
        left,
        {engine.name: judged(left, engine.name, results, warnings)},
        checks,
        unsolved,
        cross_checked=False,
    )


def verify_study(study: Study, ngspice: Engine | None = None) -> Verdict:
    """`ngspice` is an engine to use in place of ngspice at our own tight options."""
    engines = ngspice or find_engine("ngspice"), find_engine("native")

    def paired(bench: Bench) -> Pair:
        return Pair(bench, *engines, *(_solved(study, bench, engine) for engine in engines))

    pairs, left, unsolved = solve_each(study, paired)
    for name, pair in pairs.items():
        own = [measure for measure in left.measures if name in measure.benches]
        while not all(check.passed for check in (*pair.checks, *measure_checks(own, *_results(pairs)))):
            if not pair.refine():
                pair.advise()
                break
    ours, theirs = _results(pairs)
    warnings = [warning for pair in pairs.values() for warning in pair.warnings]
    warnings += _warnings(left, ours)
    runs = {name: judged(left, name, x, warnings) for name, x in (("ngspice", theirs), ("native", ours))}
    checks = [check for pair in pairs.values() for check in pair.checks]
    checks += measure_checks(left.measures, ours, theirs)
    lacking = [text for b in left.benches for text in lacking_figures(b, ours[b.name], theirs[b.name])]
    unchecked = [*left.unchecked, *lacking, *doubts(left.measures, ours, theirs)]
    return Verdict(replace(left, unchecked=unchecked), runs, checks, unsolved)


def solve_each(
    study: Study, solve: Callable[[Bench], Solved]
) -> tuple[dict[str, Solved], Study, dict[str, str]]:
    """The solutions, the study of the benches that have one, and why each other bench has none."""
    solved, errors = {}, {}
    for bench in study.benches:
        try:
            solved[bench.name] = solve(bench)
        except SimulationError as error:
            if not study.separate or isinstance(error, SimulatorMissingError):
                raise
            errors[bench.name] = error
    if not errors:
        return solved, study, {}
    if not solved:
        raise next(iter(errors.values()))
    left = replace(
        study,
        benches=[bench for bench in study.benches if bench.name in solved],
        measures=[one for one in study.measures if one.compared or not errors.keys() & set(one.benches)],
        unchecked=[*study.unchecked, *(f"{name}, which has no solution" for name in errors)],
    )
    return solved, left, {name: str(e).removeprefix(f"{study.name}, {name}: ") for name, e in errors.items()}


def _solved(study: Study, bench: Bench, engine: Engine) -> Result:
    try:
        return engine.run(bench.circuit, bench.analysis)
    except SimulationError as error:
        if type(error) is not SimulationError:  # missing, or out of time
            raise
        place = f"{study.name}, {bench.name}: " if len(study.benches) > 1 else ""
        opinion = "" if engine.name == "native" or bench.circuit.foreign else f". {_native_opinion(bench)}"
        raise SimulationError(f"{place}{error}{opinion}") from error


def _native_opinion(bench: Bench) -> str:
    """ngspice seldom says where it failed."""
    try:
        find_engine("native").run(bench.circuit, bench.analysis)
    except SimulationError as error:
        return f"Likewise {error}"
    return "The native solver finds an answer, which `run --engine native` gives without a cross-check"


def _results(pairs: Mapping[str, Pair]) -> tuple[Results, Results]:
    return {name: p.native for name, p in pairs.items()}, {name: p.ngspice for name, p in pairs.items()}


def _warnings(study: Study, results: Results) -> list[str]:
    own = (warning for result in results.values() for warning in result.warnings)
    plain = [bench for bench in study.benches if bench.analysis.own_signals]
    return [*dict.fromkeys(own), *range_warnings(replace(study, benches=plain), results)]


def judged(study: Study, engine: str, results: Results, warnings: list[str]) -> Run:
    results = described(study, results)
    measures = {measure.name: measured(measure, results) for measure in study.measures}
    faults, remarks = (list(say(results, measures)) if say else [] for say in (study.faults, study.remarks))
    return Run(engine, results, measures, faults, remarks, warnings)
