"""Solves samples on native systems that are built once and then changed in place."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Study
from spicebridge.engines.solver import System, solve
from spicebridge.errors import SpicebridgeError
from spicebridge.variation.sampling import SamplingPlan, VariedValue

OUT_OF_BOUNDS, NO_SOLUTION, NO_VALUE, FAULTY = "out of bounds", "no solution", "no value", "faulty"


class Failure(NamedTuple):
    sample: int
    kind: str
    cause: str


class Batch(NamedTuple):
    """One row per sample and one column per measure, NaN where there is no value."""

    values: np.ndarray
    failures: list[Failure]


class _PreparedBench:
    def __init__(self, bench: Bench, targets: Sequence[VariedValue]) -> None:
        self.name, self.analysis = bench.name, bench.analysis
        self.targets = [target.name for target in targets]
        # Overriding a parameter keeps its terms in the equations even where its nominal value is neutral.
        self.system = System(bench.circuit.with_values({target.name: target.nominal for target in targets}))

    def solve(self, values: list[float]) -> Result:
        for target, value in zip(self.targets, values, strict=True):
            self.system.set_value(target, value)
        return solve(self.system, self.analysis)


class Sampler:
    """`reported` names the study's measures that a batch holds; the others serve only its `faults`."""

    def __init__(self, study: Study, plan: SamplingPlan, reported: Sequence[str]) -> None:
        self.study, self.plan, self.reported = study, plan, reported
        self.benches = [_PreparedBench(bench, plan.targets[bench.name]) for bench in study.benches]

    def __call__(self, samples: range) -> Batch:
        drawn = self.plan.values(samples)
        batch = Batch(np.full((len(samples), len(self.reported)), math.nan), [])
        for row, sample in enumerate(samples):
            values = [drawn[bench.name][row].tolist() for bench in self.benches]
            if trouble := self._measure(values, batch.values[row]):
                batch.failures.append(Failure(sample, *trouble))
        return batch

    def _measure(self, values: list[list[float]], into: np.ndarray) -> tuple[str, str] | None:
        for bench, row in zip(self.benches, values, strict=True):
            for target, drawn in zip(bench.targets, row, strict=True):
                if math.isnan(drawn):
                    return OUT_OF_BOUNDS, f"{target} was drawn beyond the values that it can have"
        try:
            results = {bench.name: bench.solve(row) for bench, row in zip(self.benches, values, strict=True)}
            measured = {
                measure.name: measure.compute(*[results[name] for name in measure.benches])
                for measure in self.study.measures
            }
        except SpicebridgeError as error:
            return NO_SOLUTION, str(error)
        absent = None
        for column, name in enumerate(self.reported):
            value = measured[name]
            if value is not None and math.isfinite(value):
                into[column] = value
            else:
                absent = absent or (NO_VALUE, f"{name} does not exist in this sample")
        fault = next(iter(self.study.faults(results, measured)), None) if self.study.faults else None
        return (FAULTY, fault) if fault else absent
