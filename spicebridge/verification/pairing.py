"""One bench as both engines solved it, and what is done before a difference counts as a failure."""

from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import Analysis, OperatingPoint, Transient
from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.engines.engine import Engine
from spicebridge.errors import SimulationError, TimeLimitError
from spicebridge.progress import progress
from spicebridge.verification.balance import check_balance
from spicebridge.verification.compare import compare_results, finer, with_landings
from spicebridge.verification.oscillation import resumed
from spicebridge.verification.overshoots import without_overshoots
from spicebridge.verification.states import second_state
from spicebridge.verification.waveforms import compare_waveforms

_REFINEMENTS = ("native", "ngspice", "native", "ngspice", "ngspice")


class Pair:
    def __init__(self, bench: Bench, first: Engine, second: Engine, ngspice: Result, native: Result) -> None:
        self.bench, self.ngspice, self.native = bench, ngspice, native
        self._states: list[str] = []
        self._overshoots: dict[str, str] = {}
        self._engines = {"ngspice": first, "native": second}
        self._circuits = dict.fromkeys(self._engines, bench.circuit)
        self._refinements = iter(
            _REFINEMENTS[:2] if bench.horizon else _REFINEMENTS
        )  # chaos outruns any step
        self._earlier: dict[str, Result] = {}  # each engine's answer before its finest one
        self._agreement: list[Check] = []
        self._compare()
        self._static_checks = self._check_static()

    @property
    def warnings(self) -> list[str]:
        return [*self._states, *self._overshoots.values()]

    @property
    def checks(self) -> list[Check]:
        return [*self._agreement, *self._static_checks]

    def refine(self) -> bool:
        """Run one engine's transient again in finer steps; False when that can do no more."""
        if not all(check.passed for check in self._static_checks):
            return False
        for engine in self._refinements:
            if engine == "ngspice" and self._agrees_with_landings():
                return True
            if analysis := finer(self.bench.analysis, engine, self.native, self.ngspice):
                if engine == "ngspice":
                    progress(f"{self.bench.circuit.title}: running ngspice again in shorter steps")
                try:
                    result = self._engines[engine].run(self._circuits[engine], analysis)
                except TimeLimitError:
                    break
                except SimulationError:  # its last answer stands
                    continue
                self._earlier[engine] = getattr(self, engine)
                setattr(self, engine, result)
                self.bench = replace(self.bench, analysis=analysis)
                self._compare()
                return True
        return False

    def _agrees_with_landings(self) -> bool:
        """ngspice drops to first order at each landing, so that answer is kept only where it settles the matter."""
        if all(check.passed for check in self._agreement) or self.native.warnings:
            return False
        if not (analysis := with_landings(self.bench.analysis, self.native, self.ngspice)):
            return False
        try:
            result = self._engines["ngspice"].run(self._circuits["ngspice"], analysis)
        except SimulationError:
            return False
        if not compare_waveforms(self.bench, self.native, result).passed:
            return False
        self.ngspice = result
        self._compare()
        return True

    def advise(self) -> None:
        """Where two transients still differ, say which of them stands up to a change of its settings."""
        variant = self.bench.analysis.by_other_method()
        if not variant or self._agreement[0].passed or len(self._earlier) < 2:
            return
        steady = {
            engine: compare_waveforms(self.bench, getattr(self, engine), earlier).passed
            for engine, earlier in self._earlier.items()
        }
        advice = "Neither answer holds still in finer steps, so trust neither there; does a node lack a capacitance?"
        if self._agrees_by(variant):
            method = variant.integration_method
            advice = f"Trust the native solver: ngspice agrees with it under `.options method={method}`"
        elif all(steady.values()):
            advice = "Each answer holds still in finer steps, so the engines' equations differ"
        elif any(steady.values()):
            trusted, other = (
                ("the native solver", "ngspice") if steady["native"] else ("ngspice", "the native solver")
            )
            advice = f"Trust {trusted}: its answer holds still in finer steps, and that of {other} does not"
        self._agreement = [replace(self._agreement[0], detail=f"{self._agreement[0].detail}. {advice}")]

    def _agrees_by(self, variant: Analysis) -> bool:
        try:
            other = self._engines["ngspice"].run(self.bench.circuit, variant)
        except SimulationError:
            return False
        return compare_waveforms(self.bench, self.native, other).passed

    def _compare(self) -> None:
        if isinstance(self.bench.analysis, Transient) and self.native.warnings:  # it needed a kick
            run = resumed(self.bench.analysis, self.bench.circuit.signals, self.ngspice)
            if not run.kick:
                self._states.append(f"{self.bench.name}: both engines rest, but {self.native.warnings[0]}")
                self.bench = replace(self.bench, analysis=run)
            self.native = self._engines["native"].run(self._circuits["native"], run)
        self._agreement = compare_results(self.bench, self.native, self.ngspice)
        if self.bench.analysis.timed and self.bench.analysis.own_signals and not self._agreement[0].passed:
            self._drop_overshoots()

    def _drop_overshoots(self) -> None:
        for engine, name, other in (
            ("native", "the native solver", "ngspice"),
            ("ngspice", "ngspice", "the native solver"),
        ):
            if not self._agreement[0].passed and (found := without_overshoots(getattr(self, engine))):
                setattr(self, engine, found[0])
                self._agreement = compare_results(self.bench, self.native, self.ngspice)
                self._overshoots[engine] = (
                    f"{self.bench.name}: in {name} {found[1]}, as a node with no capacitance can. "
                    f"Trust {other} at such jumps; those points were left out"
                )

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
            self._states.append(state.check.detail)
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
