"""One bench as both engines solved it, and what is done before a difference counts as a failure."""

from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.engines.engine import Engine
from spicebridge.errors import SimulationError, TimeLimitError
from spicebridge.progress import progress
from spicebridge.verification.balance import check_balance
from spicebridge.verification.compare import compare_results, finer
from spicebridge.verification.states import second_state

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
            if analysis := finer(self.bench.analysis, engine, self.native, self.ngspice):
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
        bench = self.bench
        if bench.analysis.static:
            return bench, self.ngspice
        if not (circuit := bench.analysis.at_rest(bench.circuit)):
            return None
        at_rest = replace(bench, circuit=circuit, analysis=OperatingPoint())
        if bench.analysis.small_signal:
            return at_rest, self._engines["ngspice"].run(circuit, at_rest.analysis)
        first = Result("point", np.zeros(1), {name: wave[:1] for name, wave in self.ngspice.signals.items()})
        return at_rest, first

    def _native_from(self, state: Result) -> Result:
        """The native answer from ngspice's operating point. Only the native solver is given the hint."""
        circuit = self.bench.circuit
        hinted = replace(circuit, guesses={node: float(state.v(node)[0]) for node in circuit.nodes})
        self._circuits["native"] = hinted
        return self._engines["native"].run(hinted, self.bench.analysis)
