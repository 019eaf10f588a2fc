"""The checks in which ngspice runs the library and the native solver runs the card."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from spicebridge.circuit.analyses import Ac, OperatingPoint
from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import AC_RELATIVE, FORCED_AMPERES
from spicebridge.engines.engine import ENGINE_NAMES, find_engine
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.errors import SimulationError, SimulatorMissingError, TimeLimitError
from spicebridge.units import ROOM_CELSIUS, engineering
from spicebridge.verification.qualify import physics
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.judge import amperes, judge, same_currents, together
from spicebridge.verification.states import follow

SWEEP = Ac(1e3, 1e10, 1)
_TEMPERATURES = (-55.0, 85.0, 175.0)
_FEW = 60  # biases, for a check that repeats another under other conditions
_DWELL = 12  # solutions at one bias
_COLD_VOLTS, _COLD_OHMS = 100.0, 1e3
_TIME_LIMIT = 60.0
_APART = 0.01  # of the largest pin current; answers that are closer are one state
_SIDES = {"ngspice": "in ngspice", "native": "in the native solver"}


class Agreement:
    """Keeps the benches that are worth a plot, and each engine's results on them. `quick` tries fewer cases."""

    def __init__(self, fixture: Fixture, quick: bool = False) -> None:
        self.fixture: Fixture = fixture
        self.quick = quick
        self.engines = {"ngspice": NgspiceEngine(_TIME_LIMIT), "native": find_engine("native")}
        self.benches: list[Bench] = []
        self.results: dict[str, dict[str, Result]] = {name: {} for name in ENGINE_NAMES}
        self.second_states: list[str] = []

    def _both(self, bench: Bench) -> dict[str, Result]:
        """By the words for each engine, ngspice first."""
        results = {name: engine.run(bench.circuit, bench.analysis) for name, engine in self.engines.items()}
        if not bench.analysis.small_signal:
            results["native"] = self._aligned(bench, results["native"], results["ngspice"])
        if bench.shown:
            self.benches.append(bench)
            for name, result in results.items():
                self.results[name][bench.name] = result
        return {_SIDES[name]: result for name, result in results.items()}

    def _aligned(self, bench: Bench, native: Result, ngspice: Result) -> Result:
        fixture = self.fixture
        again, rows = in_the_same_state(fixture, bench, native, ngspice)
        for row in rows:
            first, second = (fixture.currents(result)[row] for result in (native, again))
            pin = int(np.argmax(np.abs(first - second)))
            one, other = amperes(first[pin]), amperes(second[pin])
            self.second_states.append(
                f"the device has two valid states at {fixture.place(fixture.voltages(again)[row])} and "
                f"{bench.circuit.celsius:g} °C, with {one} or {other} into pin {fixture.pins[pin]}; "
                "a simulator may find either"
            )
        return again

    @cached_property
    def _steady_biases(self) -> np.ndarray:
        """The working biases at which both engines start into the same state, as a small signal needs."""
        steady = []
        for bias in self.fixture.working_biases:
            known = len(self.second_states)
            self._alone(bias, ROOM_CELSIUS)
            steady.append(len(self.second_states) == known)
        return self.fixture.working_biases[steady] if any(steady) else self.fixture.working_biases

    def _forced(self, biases: np.ndarray, celsius: float, *shown: str) -> dict[str, np.ndarray]:
        fixture = self.fixture
        # In a table, ngspice's own devices can pass off a step-limited answer as converged.
        if not fixture.card.law.spice_model:
            bench = Bench("forced bias", fixture.circuit(celsius=celsius), fixture.table(biases), shown)
            try:
                return {side: fixture.currents(result) for side, result in self._both(bench).items()}
            except (SimulatorMissingError, TimeLimitError):
                raise
            except SimulationError:
                pass  # each row starts from the last, which may be worse than a cold start
        rows = [self._alone(bias, celsius) for bias in biases]
        return {side: np.array([row[side] for row in rows]) for side in rows[0]}

    def _alone(self, bias: np.ndarray, celsius: float) -> dict[str, np.ndarray]:
        fixture = self.fixture
        # A built-in FET's limited steps pass for convergence, so ngspice dwells until they have arrived.
        dwell = fixture.table(np.tile(bias, (_DWELL, 1)))
        analysis = dwell if fixture.card.law.spice_model else OperatingPoint()
        try:
            results = self._both(
                Bench("forced bias", fixture.circuit(fixture.parts(bias), celsius), analysis)
            )
        except SimulationError as error:
            raise type(error)(f"{error} (at {fixture.place(bias)} and {celsius:g} °C)") from error
        return {side: fixture.currents(result)[-1] for side, result in results.items()}

    def forced_bias(self) -> Check:
        fixture = self.fixture
        biases = fixture.biases[:_FEW] if self.quick else fixture.biases
        biases = biases[np.argsort(fixture.currents(fixture.solved(biases))[:, 0], kind="stable")]
        sides = self._forced(biases, ROOM_CELSIUS, *(f"i(v{pin})" for pin in fixture.pins))
        claim = f"the engines agree on every pin current at {len(biases)} biases, to 1e-6 or 0.1 pA"
        return same_currents("forced-bias", fixture, biases, sides, claim)

    def small_signal(self) -> Check:
        fixture, biases = self.fixture, self._steady_biases
        shown = tuple(f"i(v{pin}_0)" for pin in fixture.pins)
        results = self._both(Bench("small signal", fixture.bank(biases), SWEEP, shown))
        sides = {side: fixture.bank_currents(result, len(biases)) for side, result in results.items()}
        claim = f"the engines agree to 1e-4 from 1 kHz to 10 GHz, at {len(biases)} biases"
        return same_currents("small-signal", fixture, biases, sides, claim, SWEEP.frequencies, AC_RELATIVE)

    def multiplier(self) -> Check:
        fixture, biases = self.fixture, self._steady_biases[::2]
        checks = []
        for (name, engine), analysis in product(self.engines.items(), (OperatingPoint(), SWEEP)):
            cases = {"with m=3": (3,), f"with three devices {_SIDES[name]}": (1, 1, 1)}
            results = {words: engine.run(fixture.bank(biases, ms), analysis) for words, ms in cases.items()}
            sides = {words: fixture.bank_currents(result, len(biases)) for words, result in results.items()}
            frequencies = SWEEP.frequencies if analysis is SWEEP else None
            checks.append(same_currents("", fixture, biases, sides, "", frequencies))
        return together("multiplier", checks, "m=3 equals three devices, in DC and AC, in both engines")

    def temperature(self) -> Check:
        fixture, biases = self.fixture, self.fixture.biases[:_FEW]
        checks = []
        for celsius in _TEMPERATURES:
            sides, native = self._forced(biases, celsius), fixture.solved(biases, celsius)
            for check in (
                same_currents("forced-bias", fixture, biases, sides, ""),
                physics.zero_bias(fixture, celsius),
                physics.absorbs_power(fixture, fixture.voltages(native), fixture.currents(native)),
            ):
                if check.name not in fixture.known_limits:
                    checks.append(replace(check, detail=f"at {celsius:g} °C {check.detail}"))
        return together("temperature", checks, "the checks at forced bias hold at -55, 85 and 175 °C as well")

    def cold_start(self) -> Check:
        fixture = self.fixture
        others = [np.zeros(len(fixture.pins))] + [fixture.working_biases[0]] * (not self.quick)
        cases = list(product(range(len(fixture.pins)), (_COLD_VOLTS, -_COLD_VOLTS), others))
        claim = f"ngspice at its own tolerances finds the native answer in {len(cases)} starts at ±100 V through 1 kΩ"
        return together("cold-start", [self._start(*case) for case in cases], claim)

    def _start(self, pin: int, volts: float, others: np.ndarray) -> Check:
        fixture, driven = self.fixture, np.arange(len(others)) == pin
        circuit = fixture.circuit(fixture.parts(np.where(driven, volts, others), ohms=_COLD_OHMS * driven))
        held = (f"{name} at {engineering(v, 'V')}" for name, v in zip(fixture.pins, others, strict=True))
        rest = ", ".join(words for k, words in enumerate(held) if k != pin)
        case = f"with {volts:g} V through 1 kΩ on pin {fixture.pins[pin]} ({rest})"
        try:
            found = NgspiceEngine(_TIME_LIMIT, options="").run(circuit, OperatingPoint())
            wanted = self.engines["native"].run(circuit, OperatingPoint())
        except SimulatorMissingError:
            raise
        except SimulationError as error:
            return Check("cold-start", False, f"{case}: {error}")
        wanted = self._aligned(Bench("cold start", circuit, OperatingPoint()), wanted, found)
        ours, theirs = (np.concatenate([fixture.voltages(r), fixture.currents(r)]) for r in (wanted, found))
        # ngspice gives the iterate before its last, which is off by up to its tolerance and a little more.
        sizes = np.stack([np.abs(ours[0]), np.full(len(others), np.abs(ours[1]).max())])
        allowed = 2 * (1e-3 * sizes + np.array([[1e-6], [1e-12]]))

        def fault(kind: int, k: int) -> str:
            found, wanted = (engineering(side[kind, k], "VA"[kind], 6) for side in (theirs, ours))
            return f"{case}, ngspice has {found} at pin {fixture.pins[k]} and the native solver {wanted}"

        return judge("cold-start", theirs - ours, allowed, "", fault)


def in_the_same_state(
    fixture: Fixture, bench: Bench, native: Result, ngspice: Result
) -> tuple[Result, np.ndarray]:
    """The native result in ngspice's state, such as thermal runaway, and the rows where that is a second one."""
    if not len(rows := _rows_apart(fixture, native, ngspice)):
        return native, rows
    again, _ = follow(bench, native, ngspice, rows)
    return again, _rows_apart(fixture, native, again)


def _rows_apart(fixture: Fixture, one: Result, other: Result) -> np.ndarray:
    first, second = fixture.currents(one), fixture.currents(other)
    allowed = _APART * np.abs(first).max(axis=1) + 100 * FORCED_AMPERES
    return np.flatnonzero(np.abs(first - second).max(axis=1) > allowed)
