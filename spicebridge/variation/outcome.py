"""What a Monte Carlo run returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.errors import InputError, suggest
from spicebridge.variation.sampler import Failure
from spicebridge.variation.sampling import SamplingPlan, VariedValue
from spicebridge.variation.signal_measures import measure_name
from spicebridge.variation.statistics import Yield, histogram
from spicebridge.variation.tolerances import Limit


@dataclass(frozen=True, eq=False)
class Distribution:
    """One measure. `values` holds the kept samples, NaN where one failed, and `shares` comes from those.

    Every other figure is of all samples; `count` is how many had a value.
    """

    unit: str
    nominal: float | None
    count: int
    mean: float
    sigma: float
    minimum: float
    maximum: float
    values: np.ndarray
    shares: Mapping[str, float]
    limit: Limit | None
    within: Yield | None

    def as_json(self) -> dict[str, Any]:
        counts, edges = histogram(self.values)
        figures = ("unit", "nominal", "count", "mean", "sigma", "minimum", "maximum", "shares", "limit")
        return {name: getattr(self, name) for name in figures} | {
            "yield": self.within and self.within.as_json(),
            "histogram": {"counts": counts, "edges": edges},
        }


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """`result["v_switch"]` is that measure's samples.

    `failed` counts failed samples by kind, and `failures` shows the first of each kind. `passing` is the
    yield: the samples that met every limit and did not fail in a way that leaves one unknown. `checks` holds
    the samples re-run in ngspice; `unchecked` says why there are none although some were asked for.
    """

    study: Study
    plan: SamplingPlan
    samples: int
    measures: Mapping[str, Distribution]
    passing: Yield | None
    failed: Mapping[str, int]
    failures: Sequence[Failure]
    checks: Sequence[Check]
    unchecked: str | None
    warnings: Sequence[str]
    seconds: float

    def __getitem__(self, measure: str) -> np.ndarray:
        if (name := measure_name(measure)) not in self.measures:
            raise InputError(f"the run has no measure {measure!r}; {suggest(name, self.measures)}")
        return self.measures[name].values

    @property
    def kept(self) -> int:
        return len(next(iter(self.measures.values())).values)

    @property
    def has_values(self) -> bool:
        return any(distribution.count for distribution in self.measures.values())

    @property
    def ok(self) -> bool:
        """Whether the figures can be trusted, whatever the yield is."""
        return self.has_values and not self.unchecked and all(check.passed for check in self.checks)

    def drawn(self, samples: range | None = None) -> dict[str, np.ndarray]:
        """The value of everything that varies, in the kept samples or in any others."""
        found: dict[str, np.ndarray] = {}
        first: dict[str, VariedValue] = {}
        for bench, columns in self.plan.values(samples or range(self.kept)).items():
            for target, column in zip(self.plan.targets[bench], columns.T, strict=True):
                same = first.setdefault(target.name, target) == target
                found[target.name if same else f"{bench}:{target.name}"] = column
        return found

    def drawn_in(self, sample: int) -> dict[str, float]:
        return {name: float(column[0]) for name, column in self.drawn(range(sample, sample + 1)).items()}

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "name": self.study.name,
            "samples": self.samples,
            "kept": self.kept,
            "seed": self.plan.seed,
            "measures": {name: distribution.as_json() for name, distribution in self.measures.items()},
            "yield": self.passing and self.passing.as_json(),
            "failed": self.failed,
            "failures": [{**f._asdict(), "drawn": self.drawn_in(f.sample)} for f in self.failures],
            "checks": [check.as_json() for check in self.checks],
            "unchecked": self.unchecked,
            "warnings": self.warnings,
            "seconds": self.seconds,
        }
