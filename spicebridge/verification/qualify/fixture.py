"""The circuits that hold a device under test, and the biases at which it is tried."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spicebridge.circuit.analyses import BiasPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, Element, Resistor, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.engines.engine import find_engine
from spicebridge.errors import SimulationError
from spicebridge.spice.writer.branches import Branches
from spicebridge.units import ROOM_CELSIUS, engineering

_DEFAULT_SPAN = 5.0  # V, for a card that states no range
_BALLAST = 1e3  # ohms before a pin whose voltage the device itself sets
_COMMON_PINS = ("s", "e", "gnd", "k", "neg")
_STOPS_EARLY = "ngspice's own MOSFET can stop early while its body junction conducts"
# Of the span: from below any threshold to well past the range.
_AMPLITUDES = (0.02, 0.2, 0.5, 1, 1, 1, 1, 1, 2, 4)


@dataclass(frozen=True)
class Fixture:
    """A source `vPIN` at each pin of a card. A bias is a row of their voltages, in the order of the pins.

    `library` is the text that ngspice takes the device from (None: a fresh one). `size` has the instance's `w` and `l`.
    """

    card: Card
    library: str | None = None
    size: Mapping[str, float] = field(default_factory=dict)

    @property
    def pins(self) -> tuple[str, ...]:
        return self.card.pins

    @cached_property
    def known_limits(self) -> Mapping[str, str]:
        limits = self.card.law.known_limits
        known = limits(self.card.values) if limits else {}
        return {**known, "cold-start": _STOPS_EARLY} if self.card.model == "spice-mos" else known

    def rounding(self, biases: np.ndarray) -> np.ndarray:
        """Amperes for each bias that ngspice cannot resolve across a built-in device's series resistance."""
        law, values = self.card.law, self.card.values
        ohms = [float(values[p.name]) for p in law.by_name.values() if law.spice_model and p.unit == "Ω"]
        least = min((value for value in ohms if value > 0), default=np.inf)
        return 4 * np.finfo(float).eps * np.abs(biases).max(axis=1) / least

    @cached_property
    def common(self) -> int:
        """The pin that voltages are counted from."""
        return next((k for k, pin in enumerate(self.pins) if pin in _COMMON_PINS), len(self.pins) - 1)

    @cached_property
    def span(self) -> float:
        stated = [abs(x) for key, ends in self.card.valid_range.items() if key[0] == "v" for x in ends]
        return max(stated, default=0) or _DEFAULT_SPAN

    @cached_property
    def ballast(self) -> np.ndarray:
        """Ohms between each source and its pin: none, unless forcing the pin would short a voltage."""
        equations = self.card.equations()
        branches = Branches(equations)
        groups = {node: {node} for node in (GROUND, *self.pins, *equations.inner_nodes)}
        for potential in equations.potentials:
            if branches.factor(potential.voltage, functions.current(potential.name)) is None:
                joined = groups[potential.plus] | groups[potential.minus]
                groups |= dict.fromkeys(joined, joined)
        return _BALLAST * np.array([len(groups[pin] & {GROUND, *self.pins}) > 1 for pin in self.pins])

    def parts(
        self,
        bias: Sequence[float] | np.ndarray | None = None,
        tag: str = "",
        ohms: np.ndarray | float = 0.0,
        multipliers: Sequence[float] = (1,),
    ) -> list[Element]:
        """Sources behind `ohms`, and a device for each multiplier. `tag` ends every name."""
        series = self.ballast + ohms
        levels = np.zeros(len(self.pins)) if bias is None else bias
        ends = [f"{'drive' if r else 'pin'}_{pin}{tag}" for pin, r in zip(self.pins, series, strict=True)]
        # No two pins get the same small signal, so every admittance shows in the currents.
        parts: list[Element] = [
            VoltageSource(f"v{pin}{tag}", ends[k], GROUND, float(levels[k]), complex((-0.6) ** k))
            for k, pin in enumerate(self.pins)
        ]
        for copy, m in enumerate(multipliers):
            own, nodes = f"{tag}_copy{copy}" if copy else tag, list(ends)
            # Each device gets its share of a resistor, as voltages that devices set cannot be joined.
            for k in np.flatnonzero(series):
                nodes[k], share = f"pin_{self.pins[k]}{own}", float(series[k] * len(multipliers))
                parts.append(Resistor(f"r{self.pins[k]}{own}", ends[k], nodes[k], share))
            parts.append(
                Device(f"x1{own}", tuple(nodes), self.card, {**self.size} | ({} if m == 1 else {"m": m}))
            )
        return parts

    def circuit(self, parts: Sequence[Element] | None = None, celsius: float = ROOM_CELSIUS) -> Circuit:
        return Circuit(self.card.name, parts or self.parts(), celsius, library=self.library)

    def bank(self, biases: np.ndarray, multipliers: Sequence[float] = (1,)) -> Circuit:
        """A copy of the fixture at each bias, tagged `_0`, `_1` and so on."""
        fixture = self
        if "for_ac" in self.card.law.by_name:  # ngspice leaves a bipolar's substrate gmin out of AC
            fixture = replace(self, card=self.card.with_parameters(for_ac=1))
        copies = (fixture.parts(bias, f"_{k}", multipliers=multipliers) for k, bias in enumerate(biases))
        return self.circuit([part for parts in copies for part in parts])

    def table(self, biases: np.ndarray) -> BiasPoints:
        return BiasPoints({f"v{pin}": biases[:, k].copy() for k, pin in enumerate(self.pins)})

    def solved(self, biases: np.ndarray, celsius: float = ROOM_CELSIUS) -> Result:
        """By the native solver."""
        return find_engine("native").run(self.circuit(celsius=celsius), self.table(biases))

    def currents(self, result: Result, tag: str = "") -> np.ndarray:
        """Into the pins, as [point, pin]."""
        return -np.column_stack([result.i(f"v{pin}{tag}") for pin in self.pins])

    def bank_currents(self, result: Result, count: int) -> np.ndarray:
        """As [bias, point, pin]."""
        return np.stack([self.currents(result, f"_{k}") for k in range(count)])

    def voltages(self, result: Result) -> np.ndarray:
        return np.column_stack([result.v(f"pin_{pin}") for pin in self.pins])

    def place(self, bias: np.ndarray) -> str:
        """A bias in words."""
        common = self.pins[self.common]
        levels = zip(self.pins, bias - bias[self.common], strict=True)
        return ", ".join(f"v({pin},{common}) = {engineering(v, 'V')}" for pin, v in levels if pin != common)

    def driven(
        self, amplitudes: Sequence[float], ohms: tuple[float, float], count: int, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pin voltages and currents where random sources of each amplitude act through random resistors.

        Unlike forced voltages, these put a junction at every decade of current and never far beyond.
        """
        random, engine = np.random.default_rng(seed), find_engine("native")
        volts, amperes = [], []
        for amplitude in amplitudes:
            series = np.exp(random.uniform(np.log(ohms[0]), np.log(ohms[1]), len(self.pins)))
            series[self.common] = ohms[0]
            sources = self.card.sign * amplitude * random.uniform(-1, 1, (count, len(self.pins)))
            sources[:, self.common] = 0
            try:
                result = engine.run(self.circuit(self.parts(ohms=series)), self.table(sources))
            except SimulationError:
                # A negative resistance can run away behind a resistor, and not when it is forced.
                result = self.solved(sources)
            volts.append(self.voltages(result))
            amperes.append(self.currents(result))
        return np.concatenate(volts), np.concatenate(amperes)

    @cached_property
    def biases(self) -> np.ndarray:
        """Points in every region of operation and all over the stated range, shuffled, the same each time."""
        random = np.random.default_rng(0)
        volts, amperes = self.driven([self.span * share for share in _AMPLITUDES], (10, 1e7), 16, seed=1)
        biases = np.concatenate([volts + self.ballast * amperes, self._within_range(random, 40)])
        # ngspice keeps eleven digits of a number in a table, and both engines must get the same one.
        rounded = np.vectorize(lambda volts: float(f"{volts:.9e}"))(biases - biases[:, [self.common]])
        return random.permutation(rounded)

    @cached_property
    def working_biases(self) -> np.ndarray:
        """A few biases spread over the sizes of current, the larger first."""
        result = self.solved(self.biases)
        order = np.argsort(-np.abs(self.currents(result)).max(axis=1), kind="stable")
        return self.biases[order[(len(order) * np.array([0.1, 0.03, 0.2, 0.3, 0.5, 0.8])).astype(int)]]

    def _within_range(self, random: np.random.Generator, count: int) -> np.ndarray:
        spans = {
            tuple(key[2:-1].split(",")): ends for key, ends in self.card.valid_range.items() if key[0] == "v"
        }
        levels = {self.pins[self.common]: np.zeros(count)}
        for _ in self.pins:
            for (plus, minus), ends in spans.items():
                if minus in levels and plus not in levels:
                    levels[plus] = levels[minus] + random.uniform(*ends, count)
                elif plus in levels and minus not in levels:
                    levels[minus] = levels[plus] - random.uniform(*ends, count)
        points = np.column_stack([levels.get(pin, np.zeros(count)) for pin in self.pins])
        return points if len(levels) > 1 else points[:0]
