"""One bench as both engines solved it, and what is done before a difference counts as a failure."""

from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import STATIC, Ac, AcPoints, Analysis, OperatingPoint, Transient
from spicebridge.circuit.check import Check
from spicebridge.circuit.elements import Source
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.engines.engine import Engine
from spicebridge.errors import SimulationError, TimeLimitError
from spicebridge.progress import progress
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.verification.balance import check_balance
from spicebridge.verification.compare import compare_results
from spicebridge.verification.spectra import in_shorter_steps
from spicebridge.verification.states import second_state

_FINER_TOLERANCE, _LEAST_TOLERANCE = 30, 1e-7
_FINER_STEP = 4
_MOST_VALUES = 10_000_000  # in a refined answer of ngspice
_REFINEMENTS = ("native", "ngspice", "native", "ngspice", "ngspice")


class Pair:
    def __init__(self, bench: Bench, first: Engine, second: Engine, ngspice: Result, native: Result) -> None:
        self.bench, self.ngspice, self.native = bench, ngspice, native
        self.warnings: list[str] = []
        self._engines = {"ngspice": first, "native": second}
        self._circuits = dict.fromkeys(self._engines, bench.circuit)
        self._refinements = iter(
            _REFINEMENTS[:2] if bench.horizon else _REFINEMENTS
        )  # chaos outruns any step
        self._agreement = compare_results(bench, native, ngspice)
        self._static_checks = self._check_static()

    @property
    def checks(self) -> list[Check]:
        return [*self._agreement, *self._static_checks]

    def refine(self) -> bool:
        """Run one engine's transient again in finer steps; False when that can do no more."""
        if not all(check.passed for check in self._static_checks):
            return False
        for engine in self._refinements:
            if analysis := self._finer_native() if engine == "native" else self._finer_ngspice():
                if engine == "ngspice":
                    progress(f"{self.bench.circuit.title}: running ngspice again in shorter steps")
                try:
                    setattr(self, engine, self._engines[engine].run(self._circuits[engine], analysis))
                except TimeLimitError:
                    break
                except SimulationError:  # its last answer stands
                    continue
                self.bench = replace(self.bench, analysis=analysis)
                self._agreement = compare_results(self.bench, self.native, self.ngspice)
                return True
        return False

    def _finer_native(self) -> Analysis | None:
        analysis = self.bench.analysis
        if not isinstance(analysis, Transient) or analysis.tolerance <= _LEAST_TOLERANCE:
            return None
        return replace(analysis, tolerance=max(analysis.tolerance / _FINER_TOLERANCE, _LEAST_TOLERANCE))

    def _finer_ngspice(self) -> Analysis | None:
        analysis = self.bench.analysis
        if isinstance(analysis, HarmonicBalance):
            return in_shorter_steps(analysis, self.native, self.ngspice)
        if not isinstance(analysis, Transient):
            return None
        step = min(analysis.step, float(np.quantile(np.diff(self.ngspice.axis), 0.9))) / _FINER_STEP
        affordable = analysis.stop / step * len(self.ngspice.signals) <= _MOST_VALUES
        return replace(analysis, step=step) if affordable else None

    def _check_static(self) -> list[Check]:
        """The balance of the DC answer, or of the operating point that the analysis starts from."""
        if not (static := self._static_part()):
            return []
        bench, theirs = static
        balance = check_balance(bench, theirs)
        if all(check.passed for check in self._agreement):
            return [balance]
        whole = bench is self.bench
        ours = self.native if whole else self._engines["native"].run(bench.circuit, bench.analysis)
        if not balance.passed:
            if check_balance(bench, ours, "native").passed:
                balance = replace(
                    balance, detail=f"{balance.detail}; the native solver's balances, and is right"
                )
            return [balance]
        if not (state := second_state(bench, ours, theirs)):
            return [balance]
        if state.check.passed:
            self.warnings.append(state.check.detail)
            self.native = state.native if whole else self._native_from(theirs)
            self._agreement = compare_results(self.bench, self.native, self.ngspice)
        return [balance, state.check]

    def _static_part(self) -> tuple[Bench, Result] | None:
        bench, analysis, circuit = self.bench, self.bench.analysis, self.bench.circuit
        if isinstance(analysis, STATIC):
            return bench, self.ngspice
        if isinstance(analysis, Ac | AcPoints):
            return replace(bench, analysis=OperatingPoint()), self._engines["ngspice"].run(
                circuit, OperatingPoint()
            )
        if not isinstance(analysis, Transient):
            return None
        if analysis.skip_operating_point or circuit.initial or analysis.start or analysis.save:
            return None
        at_start = [
            replace(e, value=None) if isinstance(e, Source) and e.wave else e for e in circuit.elements
        ]
        first = Result("point", np.zeros(1), {name: wave[:1] for name, wave in self.ngspice.signals.items()})
        return replace(bench, circuit=replace(circuit, elements=at_start), analysis=OperatingPoint()), first

    def _native_from(self, state: Result) -> Result:
        """The native answer from ngspice's operating point. Only the native solver is given the hint."""
        circuit = self.bench.circuit
        hinted = replace(circuit, guesses={node: float(state.v(node)[0]) for node in circuit.nodes})
        self._circuits["native"] = hinted
        return self._engines["native"].run(hinted, self.bench.analysis)
