"""A study's measures and curves on one engine's results, and the checks between two engines' measures."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Measure, Results, Study, Toleranced
from spicebridge.verification.compare import compare_measure


def measured(measure: Measure, results: Results) -> float | None:
    if not all(name in results for name in measure.benches):
        return None
    value = measure.compute(*(results[name] for name in measure.benches))
    return None if value is None or math.isnan(value) else float(value)


def described(study: Study, results: Results) -> Results:
    """The results with their curves, and with what they need to draw themselves."""
    found = dict(results)
    for bench in study.benches:
        analysis, result = bench.analysis, results[bench.name]
        units = {} if analysis.own_signals else {name: analysis.unit(name) for name in result.signals}
        found[bench.name] = replace(result, swept=analysis.swept, units=units, shown=bench.shown)
    for (name, label), curve in study.curves.items():
        reading = _reading(curve, results)
        if reading and name in found and len(reading.values) == len((result := found[name]).axis):
            curves, units = {**result.curves, label: reading.values}, {**result.units, label: curve.unit}
            found[name] = replace(result, curves=curves, units=units)
    return found


def measure_checks(measures: Iterable[Measure], ours: Results, theirs: Results) -> Iterator[Check]:
    for measure in measures:
        readings = [one for results in (ours, theirs) if (one := _reading(measure, results))]
        if not measure.compared or any(reading.doubt for reading in readings):
            continue
        if readings:
            slack = min(float(reading.slack[0]) for reading in readings)
            measure = replace(measure, relative=1e-12, absolute=slack if math.isfinite(slack) else 0.0)
        if check := compare_measure(measure, measured(measure, ours), measured(measure, theirs)):
            yield check


def doubts(measures: Iterable[Measure], *of_engines: Results) -> Iterator[str]:
    """Names the measures on which two engines cannot be asked to agree."""
    by_reason: dict[str, dict[str, None]] = {}
    for measure in measures:
        for results in of_engines:
            if (reading := _reading(measure, results)) and reading.doubt:
                by_reason.setdefault(reading.doubt, {})[measure.name] = None
    for reason, names in by_reason.items():
        yield f"{', '.join(list(names)[:5])}{' and others' if len(names) > 5 else ''} ({reason})"


def _reading(measure: Measure, results: Results) -> Toleranced | None:
    if measure.read and all(name in results for name in measure.benches):
        return measure.read(*(results[name] for name in measure.benches))
    return None
