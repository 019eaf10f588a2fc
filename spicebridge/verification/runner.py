"""Runs a study in one engine, or in both with every check between them."""

import math
from collections.abc import Mapping

from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Results, Study
from spicebridge.engines.engine import Engine, find_engine
from spicebridge.errors import SimulationError
from spicebridge.verification.balance import check_balance
from spicebridge.verification.compare import compare_measure
from spicebridge.verification.pairing import Pair
from spicebridge.verification.ranges import range_warnings
from spicebridge.verification.verdict import Run, Verdict


def run_study(study: Study, engine: Engine) -> Run:
    results = {bench.name: _solved(study, bench, engine) for bench in study.benches}
    return judged(study, engine.name, results, _warnings(study, results))


def balanced_run(study: Study, engine: Engine) -> Verdict:
    """One engine alone. ngspice's DC answers are still checked for balance, since it does not do that itself."""
    run = run_study(study, engine)
    static = [bench for bench in study.benches if bench.analysis.static and engine.name != "native"]
    return Verdict(study, {engine.name: run}, [check_balance(b, run.results[b.name]) for b in static])


def verify_study(study: Study, ngspice: Engine | None = None) -> Verdict:
    """`ngspice` is an engine to use in place of ngspice at our own tight options."""
    ngspice, native = ngspice or find_engine("ngspice"), find_engine("native")
    pairs = {
        bench.name: Pair(
            bench, ngspice, native, _solved(study, bench, ngspice), _solved(study, bench, native)
        )
        for bench in study.benches
    }
    for name, pair in pairs.items():
        own = [measure for measure in study.measures if name in measure.benches]
        while not all(check.passed for check in pair.checks + _measure_checks(own, pairs)):
            if not pair.refine():
                break
    theirs, ours = _results(pairs)
    warnings = [warning for pair in pairs.values() for warning in pair.warnings]
    warnings += _warnings(study, ours)
    runs = {name: judged(study, name, x, warnings) for name, x in (("ngspice", theirs), ("native", ours))}
    checks = [check for pair in pairs.values() for check in pair.checks]
    return Verdict(study, runs, checks + _measure_checks(list(study.measures), pairs))


def _solved(study: Study, bench: Bench, engine: Engine) -> Result:
    try:
        return engine.run(bench.circuit, bench.analysis)
    except SimulationError as error:
        if type(error) is not SimulationError:  # missing, or out of time
            raise
        place = f"{study.name}, {bench.name}: " * (len(study.benches) > 1)
        opinion = f". {_native_opinion(bench)}" if engine.name != "native" else ""
        raise SimulationError(f"{place}{error}{opinion}") from error


def _native_opinion(bench: Bench) -> str:
    """ngspice seldom says where it failed."""
    try:
        find_engine("native").run(bench.circuit, bench.analysis)
    except SimulationError as error:
        return f"Likewise {error}"
    return "The native solver finds an answer, which `run --engine native` gives without a cross-check"


def _results(pairs: Mapping[str, Pair]) -> tuple[Results, Results]:
    return {name: p.ngspice for name, p in pairs.items()}, {name: p.native for name, p in pairs.items()}


def _measure_checks(measures: list[Measure], pairs: Mapping[str, Pair]) -> list[Check]:
    theirs, ours = _results(pairs)
    checks = (
        compare_measure(measure, _value(measure, ours), _value(measure, theirs)) for measure in measures
    )
    return [check for check in checks if check]


def _value(measure: Measure, results: Results) -> float | None:
    value = measure.compute(*(results[name] for name in measure.benches))
    return None if value is None or math.isnan(value) else float(value)


def _warnings(study: Study, results: Results) -> list[str]:
    own = (warning for result in results.values() for warning in getattr(result, "warnings", ()))
    return [*dict.fromkeys(own), *range_warnings(study, results)]


def judged(study: Study, engine: str, results: Results, warnings: list[str]) -> Run:
    measures = {measure.name: _value(measure, results) for measure in study.measures}
    faults, remarks = (list(say(results, measures)) if say else [] for say in (study.faults, study.remarks))
    return Run(engine, results, measures, faults, remarks, warnings)
