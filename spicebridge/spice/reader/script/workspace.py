"""All that a deck's analyses and script have made so far: the runs, the plots, the vectors and the measures."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from spicebridge.circuit.analyses import Analysis, OperatingPoint
from spicebridge.circuit.derived import Solver
from spicebridge.circuit.noise import INPUT, OUTPUT
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Toleranced
from spicebridge.errors import InputError, SimulationError, SimulatorMissingError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.draft import Draft
from spicebridge.spice.reader.limits import LimitError
from spicebridge.spice.reader.script.expressions import read_expression
from spicebridge.spice.reader.script.functions import RANDOM
from spicebridge.spice.reader.script.plots import AnalysisRun, Plot, Simulated
from spicebridge.spice.reader.script.vectors import Vector, constant
from spicebridge.units import ZERO_CELSIUS

_CONSTANTS = {"pi": math.pi, "e": math.e, "i": 1j, "c": 299792458.0, "kelvin": -ZERO_CELSIUS}
_CONSTANTS |= {"echarge": 1.602176634e-19, "boltz": 1.380649e-23, "planck": 6.62607015e-34}
_CONSTANTS |= {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


@dataclass
class Record:
    """What the whole deck asks for. `solve` gives a result on which the script's next step depends."""

    solve: Solver | None
    runs: dict[tuple[Draft, object], AnalysisRun] = field(default_factory=dict)
    conditions: dict[str, str] = field(default_factory=dict)  # by bench: what was changed before it
    measures: dict[str, Measure] = field(default_factory=dict)
    curves: dict[tuple[str, str], Measure] = field(default_factory=dict)
    work: int = 0
    dice: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))
    _counts: Counter[str] = field(default_factory=Counter)
    _measured: set[tuple[str, Vector]] = field(default_factory=set)
    _solved: dict[str, tuple[tuple[str, ...], Result]] = field(default_factory=dict)

    def benches(self) -> list[Bench]:
        return [bench for run in self.runs.values() for bench in run.benches()]

    def spend(self) -> None:
        self.work += 1
        if self.work > limits.COMMANDS:
            raise LimitError(
                f"the script passes the limit of {limits.COMMANDS:,} commands; does a loop never end?"
            )

    def run(self, kind: str, draft: Draft, analysis: Analysis) -> AnalysisRun:
        if (draft, analysis) not in self.runs:
            if len(self.runs) == limits.RUNS:
                raise LimitError(f"the deck asks for more than the limit of {limits.RUNS:,} analyses")
            circuit = draft.circuit(analysis)  # first, so that an error speaks of the deck's own nodes
            metered, meters = draft.metered(analysis)
            if meters:
                circuit = metered.circuit(analysis)
            self._counts[kind] += 1
            name = f"{kind}{self._counts[kind]}" if self._counts[kind] > 1 else kind
            signals = set(analysis.signals(circuit))
            shown = (*draft.directives.shown, OUTPUT, INPUT)
            bench = Bench(name, circuit, analysis, tuple(signal for signal in shown if signal in signals))
            still = partial(_still, name, draft)
            self.runs[draft, analysis] = AnalysisRun(bench, still, meters)
        return self.runs[draft, analysis]

    def measure(self, name: str, vector: Vector) -> None:
        """Under its own name the first time, and later behind the name of its analysis."""
        if (name, vector) in self._measured:
            return
        self._measured.add((name, vector))
        if name in self.measures and vector.benches:
            name = f"{vector.benches[-1].removesuffix('.devices')}.{name}"
        if name in self.measures:
            self._counts[f"#{name}"] += 1
            name = f"{name}#{self._counts[f'#{name}'] + 1}"
        read = partial(_read, vector)
        self.measures[name] = Measure(
            name, vector.unit, vector.benches, partial(_number, read), 0.0, 0.0, read
        )

    def curve(self, name: str, vector: Vector) -> None:
        if vector.axis and len(vector.axis.benches) == 1:
            read = partial(_read, vector)
            curve = Measure(name, vector.unit, vector.benches, partial(_number, read), 0.0, 0.0, read)
            self.curves[vector.axis.benches[0], name] = curve

    def values(self, vector: Vector) -> np.ndarray:
        """Its numbers now, for which the analyses that it rests on are run."""
        results: dict[str, Result] = {}
        for run in self.runs.values() if vector.benches else ():
            if {run.bench.name, run.probed} & set(vector.benches):
                results |= {bench.name: self._result(bench) for bench in run.benches()}
        values = vector.read(results).values.real
        if not np.isfinite(values).all():
            raise InputError("a value that it needs could not be found")
        return values

    def _result(self, bench: Bench) -> Result:
        signals = bench.analysis.signals(bench.circuit)
        if bench.name not in self._solved or self._solved[bench.name][0] != signals:
            if self.solve is None:
                raise InputError("it depends on the result of an analysis")
            try:
                self._solved[bench.name] = signals, self.solve(bench.circuit, bench.analysis)
            except SimulatorMissingError:
                raise
            except SimulationError as error:
                raise InputError(f"it depends on {bench.name}, where {error}") from None
        return self._solved[bench.name][1]


def _still(name: str, draft: Draft) -> Bench:
    return Bench(name, draft.circuit(OperatingPoint()), OperatingPoint())


def _read(vector: Vector, *results: Result) -> Toleranced:
    return vector.read(dict(zip(vector.benches, results, strict=True)))


def _number(read: Callable[..., Toleranced], *results: Result) -> float | None:
    """A complex value counts by its magnitude."""
    value = read(*results).values[0]
    return float(abs(value) if value.imag else value.real) if np.isfinite(value) else None


class Workspace:
    """The plots of one pass through a deck. A name is looked up in the current plot first."""

    def __init__(self, record: Record, draft: Draft) -> None:
        self.record, self.draft = record, draft
        self.constants = self.current = Plot("const")
        self.plots = {"const": self.constants}
        self.latest: dict[str, Vector] = {}
        self.functions: dict[str, tuple[tuple[str, ...], str]] = {}
        self.degrees = False
        self.parameters_first = False  # as in a dot line, where a .param hides a node of its name
        self._number = 1
        self._arguments: list[dict[str, Vector]] = []

    @property
    def current_name(self) -> str:
        return next((name for name, plot in self.plots.items() if plot is self.current), "const")

    def add(self, plot: Plot) -> None:
        """Numbered as in ngspice, where one count serves all kinds and rises only when a name is taken."""
        while f"{plot.kind}{self._number}" in self.plots:
            self._number += 1
        self.current = self.plots[f"{plot.kind}{self._number}"] = plot

    def last(self, kind: str) -> Plot | None:
        """The current plot if it is of this kind, or else the newest that is."""
        return next(
            (plot for plot in (self.current, *reversed(self.plots.values())) if plot.kind == kind), None
        )

    def assign(self, name: str, vector: Vector) -> None:
        prefix, _, own = name.partition(".")
        plot = self.current
        if own and prefix in self.plots:
            plot, name = self.plots[prefix], own
        elif name in self.constants.own and name not in plot.own:
            plot = self.constants
        plot.own[name] = self.latest[name] = vector

    def vector(self, name: str) -> Vector:
        if self._arguments and name in self._arguments[-1]:
            return self._arguments[-1][name]
        scope = self.draft.scope
        if self.parameters_first and scope.owner(name):
            return constant(scope.number(name))
        prefix, _, own = name.partition(".")
        if own and (plot := self.plots.get(prefix) or self.last(prefix)):
            found = plot.find(own, self.degrees)
        else:
            found = (
                self.current.find(name, self.degrees) or self.constants.own.get(name) or self.latest.get(name)
            )
        if (
            not found
            and (newest := next(reversed(self.plots.values()))) is not self.current
            and not self.current.axis
        ):
            found = newest.find(name, self.degrees)
        if found:
            return found
        if scope.owner(name):
            return constant(scope.number(name))
        if name in _CONSTANTS:
            return constant(_CONSTANTS[name])
        if name[0] == "@":  # a part's value can be read before any analysis
            still = _still("", self.draft)
            if (found := Simulated("op", AnalysisRun(still, lambda: still)).find(name)) and not found.benches:
                return found
        raise InputError(f"there is no vector {name[:60]}")

    def function(self, name: str, count: int) -> Callable[[list[Vector]], Vector] | None:
        written = self.draft.top.functions.get(name)
        names, text = self.functions.get(name) or ((written.arguments, written.text) if written else ((), ""))
        if len(names) == count:
            return partial(self._call, names, text)
        return partial(self._drawn, name) if name in RANDOM and count == 1 else None

    def _drawn(self, name: str, arguments: list[Vector]) -> Vector:
        self.draft.scope.setting.note(
            "The script's random numbers are the same in both engines and in every run, and are not ngspice's."
        )
        return constant(RANDOM[name](self.record.dice, self.record.values(arguments[0])))

    def _call(self, names: tuple[str, ...], text: str, arguments: list[Vector]) -> Vector:
        self.record.spend()
        if len(self._arguments) == limits.CALL_DEPTH:
            raise InputError(f"functions call each other deeper than the limit of {limits.CALL_DEPTH}")
        self._arguments.append(dict(zip(names, arguments, strict=True)))
        try:
            return read_expression(text, self)
        finally:
            self._arguments.pop()

    def numbers(self, text: str) -> np.ndarray:
        return self.record.values(read_expression(text, self))

    def number(self, text: str) -> float:
        return float(self.numbers(text)[0])
