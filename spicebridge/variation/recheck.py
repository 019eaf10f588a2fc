"""Runs a random few samples again in ngspice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.errors import SimulationError, SimulatorMissingError
from spicebridge.variation.sampling import SamplingPlan
from spicebridge.verification.compare import compare_measure
from spicebridge.verification.runner import verify_study


def recheck(
    study: Study, plan: SamplingPlan, reported: Sequence[str], values: np.ndarray, count: int
) -> tuple[list[Check], str | None]:
    """The checks, and why some are missing."""
    solved = np.flatnonzero(np.isfinite(values).any(axis=1))
    chosen = np.random.default_rng(plan.seed).choice(solved, min(count, len(solved)), replace=False)
    checks, unchecked = [], None
    for sample in sorted(chosen.tolist()):
        recorded = dict(zip(reported, values[sample].tolist(), strict=True))
        try:
            checks.append(_check(_sample_study(study, plan, sample), f"sample {sample}", recorded))
        except SimulatorMissingError as error:
            return [], f"The samples are not cross-checked: {error}"
        except SimulationError as error:
            unchecked = unchecked or f"Sample {sample} is not cross-checked: {error}"
    return checks, unchecked


def _sample_study(study: Study, plan: SamplingPlan, sample: int) -> Study:
    changes = plan.changes(sample)
    benches = [
        replace(bench, circuit=bench.circuit.with_values(changes[bench.name])) for bench in study.benches
    ]
    return replace(study, benches=benches)


def _check(study: Study, name: str, recorded: Mapping[str, float]) -> Check:
    """The engines must agree on every signal, and ngspice with the very figures that the run recorded."""
    verdict = verify_study(study)
    if verdict.failures:
        return Check(name, False, f"{verdict.failures[0].name}: {verdict.failures[0].detail}")
    checks = [
        compare_measure(measure, recorded[measure.name], verdict.measures["ngspice"][measure.name])
        for measure in study.measures
        if np.isfinite(recorded.get(measure.name, np.nan))
    ]
    worst = max(filter(None, checks), key=lambda check: (not check.passed, check.used or 0))
    return replace(worst, name=name, detail=f"{worst.name} is {worst.detail}")
