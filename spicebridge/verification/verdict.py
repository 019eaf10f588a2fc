"""The outcome of running and of verifying."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from textwrap import shorten
from typing import Any

from spicebridge.circuit.check import Check
from spicebridge.circuit.drawing import draw, html_table
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Measured, Results, Study
from spicebridge.circuit.tolerances import target_unit
from spicebridge.errors import InputError, SimulationError, suggest
from spicebridge.units import engineering

_MOST_SAID = 20


@dataclass(frozen=True)
class Run:
    """A study as one engine solved it."""

    engine: str
    results: Results
    measures: Measured
    faults: Sequence[str] = ()
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def __repr__(self) -> str:
        return f"<Run in {self.engine}: {len(self.results)} results and {len(self.measures)} measures>"

    @property
    def seconds(self) -> float:
        return sum(result.seconds for result in self.results.values())


@dataclass(frozen=True)
class Verdict:
    """A study's runs by engine, and the checks made on them. `unsolved` says why an analysis has no result."""

    study: Study
    runs: Mapping[str, Run]
    checks: Sequence[Check] = field(default_factory=tuple)
    unsolved: Mapping[str, str] = field(default_factory=dict)
    cross_checked: bool = True

    @property
    def failures(self) -> list[Check]:
        unsolved = [Check(f"{name}: solution", False, reason) for name, reason in self.unsolved.items()]
        return [*unsolved, *(check for check in self.checks if not (check.passed or check.known_limit))]

    @property
    def exit_code(self) -> int:
        if self.ok:
            return 0
        return SimulationError.exit_code if self.unsolved and len(self.failures) == len(self.unsolved) else 1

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
        if analysis and analysis.lower() in self.unsolved:
            raise SimulationError(f"{analysis} has no result: {self.unsolved[analysis.lower()]}")
        return self.runs[engine].results[self.study.bench(analysis).name]

    def plot(self, *signals: str, analysis: str | None = None, axes: Any = None) -> Any:
        """Draw an analysis (None: the main one) as `Result.plot` does, with a second engine's answer dashed."""
        first, *others = (self.result(analysis, engine) for engine in self.runs)
        lines = first.traces(signals)
        for other in others:
            dashed = {"color": "black", "linestyle": "--", "linewidth": 0.7}
            for k, line in enumerate(other.traces([line.label for line in lines])):
                lines.append(line._replace(label="" if k else "native solver", style=dashed))
        return draw(lines, first.axis_name, target_unit(first.axis_name), axes)

    def to_frame(self, analysis: str | None = None, engine: str | None = None) -> Any:
        """`result(analysis, engine)` as a pandas `DataFrame`."""
        return self.result(analysis, engine).to_frame()

    @property
    def headline(self) -> str:
        if not self.cross_checked:
            problem = (
                "; a check FAILED" if self.failures else "; the circuit does not work" if self.faults else ""
            )
            return f"Simulated in one engine ({', '.join(self.runs)}){problem}. `verify` cross-checks it."
        count, limits = (
            len(self.checks) + len(self.unsolved),
            sum(check.status == "known limit" for check in self.checks),
        )
        if self.failures:
            return f"NOT VERIFIED: {len(self.failures)} of {count} checks failed."
        if self.faults:
            return "THE CIRCUIT DOES NOT WORK, although the engines agree."
        if self.study.unchecked:
            return f"Partly checked: {count} checks pass. Not checked: {'; '.join(self.study.unchecked)}."
        aside = f", apart from {limits} known limit{'s' * (limits > 1)} of the law" if limits else ""
        return f"Verified: ngspice and the native solver agree, and {count - limits} checks pass{aside}."

    def measure_rows(self) -> list[list[str]]:
        """The header, then a row for each measure."""
        rows = []
        for measure in self.study.measures:
            values = [run.measures[measure.name] for run in self.runs.values()]
            rows.append(
                [measure.name, *("none" if x is None else engineering(x, measure.unit, 6) for x in values)]
            )
        return [["measure", *self.runs], *rows] if rows else []

    def __repr__(self) -> str:
        names = shorten(", ".join(bench.name for bench in self.study.benches), 60)
        return f"<Verdict on {self.study.name} ({names}). {shorten(self.headline, 300)}>"

    def _repr_html_(self) -> str:
        said = [
            *(f"FAIL {check.name}: {check.detail}" for check in self.failures),
            *self.faults,
            *self.warnings,
        ]
        items = "".join(f"<li>{escape(text)}</li>" for text in (*said, *self.remarks)[:_MOST_SAID])
        table = html_table(rows[0], rows[1:]) if (rows := self.measure_rows()) else ""
        return f"<p><b>{escape(self.study.name)}</b>: {escape(self.headline)}</p><ul>{items}</ul>{table}"

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "coverage": self.coverage,
            "unchecked": list(self.study.unchecked),
            "unsolved": dict(self.unsolved),
            "conditions": dict(self.study.conditions),
            "name": self.study.name,
            "measures": self.measures,
            "seconds": {name: run.seconds for name, run in self.runs.items()},
            "checks": [check.as_json() for check in self.checks],
            "faults": self.faults,
            "warnings": self.warnings,
            "remarks": self.remarks,
        }
