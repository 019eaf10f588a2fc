"""What to compute on a circuit."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import Literal

import numpy as np

from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.elements import Source
from spicebridge.errors import InputError, suggest

POINT_LIMIT = 5_000_000
VALUE_LIMIT = 100_000_000  # kept in one result, which is 800 MB


@dataclass(frozen=True, eq=False)
class Analysis:
    """An engine picks its method by the subclass. Other code reads what the analysis declares here."""

    static = False  # every row of the result is a DC solution
    small_signal = False  # linearised about the operating point
    at_zero_hertz = False  # linearised at DC only, so that what devices do in AC takes no part
    periodic = False  # the steady state under tones, as a spectrum
    own_signals = True  # the result holds the circuit's voltages and currents, and not figures made from them
    is_density = False  # sizes per root hertz
    timed = False  # integrated from the circuit's initial levels, at each engine's own time points
    is_point = False  # one value of each signal, shown as a table
    is_curve = True  # drawn as lines along the axis
    skip_operating_point = False

    @property
    def words(self) -> tuple[str | float, ...]:
        """Its line in a SPICE deck, without the dot. The first word names a deck's bench."""
        raise InputError(f"a SPICE deck has no line for this analysis ({type(self).__name__})")

    @property
    def axis_name(self) -> str:
        """That of the result; `tolerances.target_unit` gives its unit."""
        return "time" if self.timed else "point" if self.static else "frequency"

    @property
    def swept(self) -> Mapping[str, np.ndarray]:
        """The value at each row of every target that the analysis sets."""
        return {}

    @property
    def curve_count(self) -> int:
        """How many curves of equal length stand end to end in the result."""
        return 1

    @property
    def step_and_stop(self) -> tuple[float, float]:
        """The times from which a source's waveform takes its defaults."""
        return 1e-12, 1e-9

    @property
    def integration_method(self) -> str | None:
        """SPICE's `method` option, where it applies."""
        return None

    @property
    def unit_source(self) -> str | None:
        """The source that must have an AC value of 1, whatever the deck gives it."""
        return None

    def by_other_method(self) -> "Analysis | None":
        """The same run by another method of integration, if it has one."""
        return None

    def signals(self, circuit: Circuit) -> tuple[str, ...]:
        """Those that the result holds."""
        return circuit.signals

    def unit(self, signal: str) -> str:
        return "V" if signal[0] == "v" else "A"

    def check(self, circuit: Circuit) -> None:
        """Refuse a circuit that lacks what the analysis names."""

    def at_rest(self, circuit: Circuit) -> Circuit | None:
        """The circuit whose operating point the answer is built on, if there is one."""
        return circuit if self.small_signal else None

    def rough(self, signals: tuple[str, ...]) -> "Analysis":
        """A quicker form that need only get these signals about right."""
        return self


@dataclass(frozen=True)
class OperatingPoint(Analysis):
    static = is_point = True
    is_curve = False
    words = ("op",)


@dataclass(frozen=True)
class Sweep:
    """Even steps of a target of `Circuit.with_values`: a source, a resistor, `temp` or `x1.beta`."""

    target: str
    start: float
    stop: float
    step: float

    def __post_init__(self) -> None:
        if self.step == 0 or (self.stop - self.start) / self.step < 0:
            raise InputError(
                f"a step of {self.step:g} never takes {self.target} from {self.start:g} to {self.stop:g}"
            )
        _check_count((self.stop - self.start) / self.step, f"the sweep of {self.target}")

    @property
    def values(self) -> np.ndarray:
        return self.start + self.step * np.arange(math.floor((self.stop - self.start) / self.step + 1e-9) + 1)


@dataclass(frozen=True)
class DcSweep(Analysis):
    """The whole `inner` sweep at each value of `outer`, one after the other in a flat result."""

    inner: Sweep
    outer: Sweep | None = None

    static = True

    def __post_init__(self) -> None:
        if self.outer:
            if self.outer.target == self.inner.target:
                raise InputError(f"a nested sweep needs two targets, and both are {self.inner.target}")
            _check_count(len(self.inner.values) * len(self.outer.values), "the nested sweep")

    @property
    def points(self) -> dict[str, np.ndarray]:
        inner = self.inner.values
        if not self.outer:
            return {self.inner.target: inner}
        outer = self.outer.values
        return {
            self.inner.target: np.tile(inner, len(outer)),
            self.outer.target: np.repeat(outer, len(inner)),
        }

    swept = points

    @property
    def axis_name(self) -> str:
        return self.inner.target

    @property
    def words(self) -> tuple[str | float, ...]:
        return ("dc", *astuple(self.inner), *(astuple(self.outer) if self.outer else ()))

    @property
    def curve_count(self) -> int:
        return len(self.outer.values) if self.outer else 1

    def check(self, circuit: Circuit) -> None:
        _check_values(len(self.inner.values) * self.curve_count, circuit)
        for target, column in self.points.items():
            if not isinstance(circuit.by_name.get(target), Source):
                for end in column[[0, -1]]:
                    circuit.with_values({target: end})


@dataclass(frozen=True, eq=False)
class BiasPoints(Analysis):
    """Operating points from a table: one array of equal length per independent source."""

    points: Mapping[str, np.ndarray]

    static = True
    is_curve = False

    @property
    def swept(self) -> Mapping[str, np.ndarray]:
        return self.points

    def check(self, circuit: Circuit) -> None:
        for name in self.points:
            if name == TEMPERATURE or not isinstance(circuit.element(name), Source):
                raise InputError(f"a table of biases drives independent sources, and {name} is not one")
        if len({len(column) for column in self.points.values()} - {0}) != 1:
            raise InputError("a table of biases needs columns of one length, with at least one row")
        _check_values(max(map(len, self.points.values())), circuit)


@dataclass(frozen=True)
class Ac(Analysis):
    """`points` per decade or octave, or in all for `lin`."""

    start: float
    stop: float
    points: int = 20
    scale: Literal["dec", "oct", "lin"] = "dec"

    small_signal = True

    def __post_init__(self) -> None:
        if self.points < 1 or not 0 <= self.start <= self.stop or (self.start == 0 and self.scale != "lin"):
            raise InputError("an AC analysis needs points, and frequencies that rise from above zero")
        _check_count(self.points * (1 if self.scale == "lin" else self._spans), "the AC analysis")

    @property
    def words(self) -> tuple[str | float, ...]:
        return "ac", self.scale, self.points, self.start, self.stop

    @property
    def _spans(self) -> float:
        return math.log(self.stop / self.start, 10 if self.scale == "dec" else 2)

    @property
    def frequencies(self) -> np.ndarray:
        if self.scale == "lin":
            return np.linspace(self.start, self.stop, self.points if self.stop > self.start else 1)
        steps = math.floor(self._spans * self.points + 1e-9)
        if self.scale == "dec":  # SPICE stretches the steps to end on `stop`
            return np.geomspace(self.start, self.stop, steps + 1)
        return self.start * 2.0 ** (np.arange(steps + 1) / self.points)

    def check(self, circuit: Circuit) -> None:
        _check_values(len(self.frequencies), circuit)


@dataclass(frozen=True, eq=False)
class AcPoints(Analysis):
    """Small-signal response at any list of frequencies."""

    frequencies: np.ndarray

    small_signal = True


@dataclass(frozen=True)
class Transient(Analysis):
    """Results come at each engine's own time points, from `start` on.

    `step` is ngspice's longest step, and so sets its accuracy. The native solver keeps its local error within
    `tolerance` of each signal's size, in steps no longer than `max_step` (None: a fiftieth of the run).
    `save` names the signals to keep (None: all). With `kick`, the native solver disturbs an unstable circuit
    that nothing drives, or lets it `resume` from a time and the signals' values then.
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

    timed = True

    def __post_init__(self) -> None:
        longest = self.step if self.max_step is None else self.max_step
        if not (self.step > 0 and longest > 0 and 0 <= self.start < self.stop):
            raise InputError("a transient needs steps above zero and a stop time after its start")

    @property
    def words(self) -> tuple[str | float, ...]:
        longest = min(self.step, self.max_step or math.inf, self.stop / 50)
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


def _check_values(points: int, circuit: Circuit) -> None:
    if (values := points * len(circuit.signals)) > VALUE_LIMIT:
        size = f"{points:,} points of {len(circuit.signals):,} voltages and currents are {values:,} values"
        raise InputError(f"{size}, and the limit is {VALUE_LIMIT:,}; sweep in fewer points")


def _check_count(count: float, what: str) -> None:
    if not count <= POINT_LIMIT:
        raise InputError(f"{what} has {count:.3g} points, and the limit is {POINT_LIMIT:,}")
