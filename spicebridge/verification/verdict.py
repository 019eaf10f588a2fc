"""The outcome of running and of verifying."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Measured, Results, Study
from spicebridge.errors import InputError, suggest


@dataclass(frozen=True)
class Run:
    """A study as one engine solved it."""

    engine: str
    results: Results
    measures: Measured
    faults: Sequence[str] = ()
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @property
    def seconds(self) -> float:
        return sum(result.seconds for result in self.results.values())


@dataclass(frozen=True)
class Verdict:
    """A study's runs by engine, and the checks made on them."""

    study: Study
    runs: Mapping[str, Run]
    checks: Sequence[Check] = field(default_factory=tuple)

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not (check.passed or check.known_limit)]

    @property
    def faults(self) -> list[str]:
        return next((list(run.faults) for run in self.runs.values() if run.faults), [])

    @property
    def warnings(self) -> list[str]:
        return next((list(run.warnings) for run in self.runs.values() if run.warnings), [])

    @property
    def remarks(self) -> list[str]:
        return [*self.study.notes, *next((run.remarks for run in self.runs.values()), ())]

    @property
    def ok(self) -> bool:
        return not self.failures and not self.faults

    @property
    def coverage(self) -> str:
        """`partial` where something that was asked for could not be checked, and else `full`."""
        return "partial" if self.study.unchecked else "full"

    @property
    def measures(self) -> dict[str, dict[str, float | None]]:
        return {name: dict(run.measures) for name, run in self.runs.items()}

    def result(self, analysis: str | None = None, engine: str | None = None) -> Result:
        """The arrays of an analysis (None: the main one) from an engine (None: the first that ran)."""
        engine = engine or next(iter(self.runs), "")
        if engine not in self.runs:
            raise InputError(f"the engine {engine!r} did not run; {suggest(engine, self.runs)}")
        return self.runs[engine].results[self.study.bench(analysis).name]

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "coverage": self.coverage,
            "unchecked": list(self.study.unchecked),
            "name": self.study.name,
            "measures": self.measures,
            "seconds": {name: run.seconds for name, run in self.runs.items()},
            "checks": [check.as_json() for check in self.checks],
            "faults": self.faults,
            "warnings": self.warnings,
            "remarks": self.remarks,
        }
