"""The response against time."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from spicebridge.circuit.analyses.base import Analysis
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Source
from spicebridge.errors import InputError, suggest


@dataclass(frozen=True)
class Transient(Analysis):
    """Results come at each engine's own time points, from `start` on.

    `step` is ngspice's longest step, and so sets its accuracy. The native solver keeps its local error within
    `tolerance` of each signal's size, in steps no longer than `max_step` (None: a fiftieth of the run).
    `save` names the signals to keep (None: all). With `kick`, the native solver disturbs an unstable circuit
    that nothing drives, or lets it `resume` from a time and the signals' values then.
    `finer_step` shortens ngspice's steps alone, since `step` is also the default length of a source's edges.
    ngspice puts a point at each of the times in `landings`.
    """

    step: float
    stop: float
    start: float = 0.0
    max_step: float | None = None
    skip_operating_point: bool = False  # SPICE's UIC
    method: Literal["trap", "gear"] = "trap"
    tolerance: float = 1e-5
    save: tuple[str, ...] | None = None
    kick: bool = False
    resume: tuple[float, tuple[tuple[str, float], ...]] | None = None
    finer_step: float | None = None
    landings: tuple[float, ...] = ()

    timed = True

    def __post_init__(self) -> None:
        longest = self.step if self.max_step is None else self.max_step
        if not (self.step > 0 and longest > 0 and 0 <= self.start < self.stop):
            raise InputError("a transient needs steps above zero and a stop time after its start")

    @property
    def words(self) -> tuple[str | float, ...]:
        longest = min(self.finer_step or self.step, self.max_step or math.inf, self.stop / 50)
        words = "tran", self.step, self.stop, self.start, longest
        return (*words, "uic") if self.skip_operating_point else words

    @property
    def step_and_stop(self) -> tuple[float, float]:
        return self.step, self.stop

    @property
    def integration_method(self) -> str:
        return self.method

    def by_other_method(self) -> Analysis:
        return replace(self, method="trap" if self.method == "gear" else "gear")

    def signals(self, circuit: Circuit) -> tuple[str, ...]:
        return self.save or circuit.signals

    def check(self, circuit: Circuit) -> None:
        for signal in set(self.save or ()) - set(circuit.signals):
            raise InputError(f"the circuit has no signal {signal}; {suggest(signal, circuit.signals)}")

    def at_rest(self, circuit: Circuit) -> Circuit | None:
        if self.skip_operating_point or circuit.initial or self.start or self.save:
            return None
        parts = [replace(e, value=None) if isinstance(e, Source) and e.wave else e for e in circuit.elements]
        return replace(circuit, elements=parts)

    def rough(self, signals: tuple[str, ...]) -> Analysis:
        return replace(self, tolerance=1e-4, save=signals)
