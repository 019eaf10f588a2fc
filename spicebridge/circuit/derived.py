"""Analyses whose results are figures worked out from a circuit, and not its own voltages and currents."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Ac, Analysis
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Source, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.tolerances import AC_RELATIVE, ROUNDING, dc_floor, signal_unit
from spicebridge.devices.functions import GROUND
from spicebridge.errors import InputError

Solver = Callable[[Circuit, Analysis], Result]

OPEN_CIRCUIT = 1e20  # ohms; what SPICE reports where no current flows
#: Siemens. SPICE puts 1 pS across each junction, so a conductance this small says nothing about a circuit.
LEAKAGE = 1e-11
#: The share by which a value is moved either way to find a sensitivity.
NUDGE = 1e-5
_SENSITIVITY_RELATIVE = 1e-3
_SOLVED_TO = 1e-11  # of an output, at our tight options; a smaller change is rounding


class Output(NamedTuple):
    """`v(plus,minus)`, or the current `i(plus)` of a voltage source."""

    kind: str
    plus: str
    minus: str = GROUND

    @property
    def text(self) -> str:
        names = self.plus if self.minus == GROUND else f"{self.plus},{self.minus}"
        return f"{self.kind}({names})"

    def of(self, result: Result) -> np.ndarray:
        return result.v(self.plus, self.minus) if self.kind == "v" else result.i(self.plus)

    def check(self, circuit: Circuit) -> None:
        if self.kind == "i" and not isinstance(circuit.element(self.plus), VoltageSource):
            raise InputError(f"{self.text} must be the current of a voltage source")
        for node in (self.plus, self.minus) if self.kind == "v" else ():
            if node != GROUND and node not in circuit.nodes:
                raise InputError(f"the circuit has no node {node}")


def driving_source(circuit: Circuit, name: str) -> Source:
    if not isinstance(source := circuit.element(name), Source):
        raise InputError(f"{name} must be an independent source")
    return source


@dataclass(frozen=True, eq=False)
class Derived(Analysis):
    """A signal that an engine cannot give is NaN in its result."""

    small_signal = True
    own_signals = False

    def unit(self, signal: str) -> str:
        return ""

    def slack(self, signal: str, result: Result) -> np.ndarray:
        """How far the other engine's values may lie from these."""
        raise NotImplementedError

    def derive(self, solve: Solver, circuit: Circuit) -> Result:
        """The result from plain analyses, where an engine has no method of its own."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class TransferFunction(Derived):
    """The small-signal gain at DC from a source to an output, and the resistance at either end."""

    output: Output
    source: str

    at_zero_hertz = is_point = True
    is_curve = False
    axis_name = "point"

    @property
    def words(self) -> tuple[str | float, ...]:
        return "tf", self.output.text, self.source

    def signals(self, circuit: Circuit) -> tuple[str, ...]:
        return "transfer_function", "input_impedance", "output_impedance"

    def check(self, circuit: Circuit) -> None:
        self.output.check(circuit)
        driving_source(circuit, self.source)

    def unit(self, signal: str) -> str:
        if signal != "transfer_function":
            return "Ω"
        return {"vi": "Ω", "iv": "S"}.get(self.output.kind + self.source[0], "")

    def slack(self, signal: str, result: Result) -> np.ndarray:
        size = abs(result[signal])
        if signal == "transfer_function":
            return AC_RELATIVE * size + (LEAKAGE if self.unit(signal) == "S" else ROUNDING)
        return AC_RELATIVE * size + LEAKAGE * size**2 + ROUNDING


class Nudged(NamedTuple):
    """A circuit with one value less and more by `step`."""

    lower: Circuit
    higher: Circuit
    step: float
    unit: str


@dataclass(frozen=True, eq=False)
class Sensitivity(Derived):
    """The slope of an output against each value of `nudged`, at the operating point or in AC."""

    output: Output
    inner: Analysis
    nudged: Mapping[str, Nudged]

    @property
    def is_point(self) -> bool:  # type: ignore[override]
        return self.inner.is_point

    @property
    def is_curve(self) -> bool:  # type: ignore[override]
        return self.inner.is_curve

    @property
    def axis_name(self) -> str:
        return self.inner.axis_name

    def signals(self, circuit: Circuit) -> tuple[str, ...]:
        return tuple(self.nudged)

    def check(self, circuit: Circuit) -> None:
        self.output.check(circuit)

    def unit(self, signal: str) -> str:
        above, below = (
            signal_unit(self.output.text),
            self.nudged[signal].unit if signal in self.nudged else "",
        )
        return f"{above}/{below}" if below else f"{above}/unit"

    def slack(self, signal: str, result: Result) -> np.ndarray:
        output = self.output.text
        rounding = _SOLVED_TO * (abs(result[output]) + 1e4 * dc_floor(output))
        return _SENSITIVITY_RELATIVE * abs(result[signal]) + rounding / self.nudged[signal].step

    def derive(self, solve: Solver, circuit: Circuit) -> Result:
        centre = solve(circuit, self.inner)
        signals, seconds = {self.output.text: self.output.of(centre)}, centre.seconds
        for name, nudged in self.nudged.items():
            lower, higher = (solve(replace(one, guesses=circuit.guesses), self.inner) for one in nudged[:2])
            signals[name] = (self.output.of(higher) - self.output.of(lower)) / (2 * nudged.step)
            seconds += lower.seconds + higher.seconds
        return Result(centre.axis_name, centre.axis, signals, seconds)


@dataclass(frozen=True, eq=False)
class LoopGain(Derived):
    """The gain around the feedback loop that a voltage source lies in, positive for negative feedback.

    In `by_voltage` that source is the only one with an AC value, of 1 V. In `by_current` only 1 A flows into its
    plus node. The two give the admittances that the source sees, and the gain (y12 + y21)/(y11 + y22) holds
    whichever way the source points and however the loop is loaded (Tian et al., IEEE Circuits & Devices, 2001).
    """

    source: str
    sweep: Ac
    by_voltage: Circuit
    by_current: Circuit

    def signals(self, circuit: Circuit) -> tuple[str, ...]:
        return ("loop_gain",)

    def slack(self, signal: str, result: Result) -> np.ndarray:
        # A gain far above 1 is read from what little the loop leaves of the injected signal.
        size = abs(result[signal])
        return AC_RELATIVE * size + ROUNDING + 1e-12 * size**2

    def derive(self, solve: Solver, circuit: Circuit) -> Result:
        source = driving_source(circuit, self.source)
        first, second = (
            solve(replace(one, guesses=circuit.guesses), self.sweep)
            for one in (self.by_voltage, self.by_current)
        )
        through, shared = first.i(self.source), second.i(self.source)
        plus, minus, common = first.v(source.plus), first.v(source.minus), second.v(source.plus)
        # Both sums lack the determinant of the voltages, which is zero beside an ideal source and cancels.
        across = 2 * through * common + (1 - shared) * plus - shared * minus
        own = -2 * through * common - (1 - shared) * minus + shared * plus
        gain = across / np.where(own == 0, 1 / OPEN_CIRCUIT, own)
        return Result("frequency", first.axis, {"loop_gain": gain}, first.seconds + second.seconds)
