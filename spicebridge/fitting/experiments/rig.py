"""The measuring rig as a circuit, and what its instruments would read on a card."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spicebridge.circuit.analyses import BiasPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, Element, Resistor, VoltageSource
from spicebridge.circuit.study import Bench, Study
from spicebridge.devices.card import Card, name_from
from spicebridge.devices.functions import GROUND
from spicebridge.engines.ngspice.bias_system import NgspiceSystem
from spicebridge.engines.solver import System, newton_step, solve_points
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.recipes.sizes import is_sized

Readings = dict[str, np.ndarray]  # `i(pin)` and `v(pin)`, mirrored like the curves

_DEVICE = "x1"
_STUDY_POINTS = 1500  # in one bench


def rig_bench(
    card: Card, curves: Curves, live: tuple[str, ...] = ()
) -> tuple[Circuit, dict[str, np.ndarray]]:
    """The circuit in which the first point was measured, and its sources' values at every point."""
    measurement = curves.measurements[curves.file[0]]
    elements: list[Element] = []
    points = {}
    for pin, drive in curves.drive.items():
        if pin in measurement.current_forced:
            source: Element = CurrentSource(f"i{pin}", GROUND, pin, 0.0)
        elif ohms := measurement.series_ohms.get(pin):
            source = VoltageSource(f"v{pin}", f"{pin}_drive", GROUND, 0.0)
            elements.append(Resistor(f"r{pin}", f"{pin}_drive", pin, ohms))
        else:
            source = VoltageSource(f"v{pin}", pin, GROUND, 0.0)
        elements.append(source)
        points[source.name] = curves.sign * drive
    nodes = tuple(GROUND if pin == curves.common else pin for pin in card.pins)
    size = measurement.size.instance if measurement.size and takes_sizes(card) else {}
    elements.append(Device(_DEVICE, nodes, card, {name: card.values[name] for name in live} | size))
    return Circuit(f"{card.name} at the measured biases", elements, float(curves.celsius[0])), points


def takes_sizes(card: Card) -> bool:
    """A foreign model takes the files' sizes unless the user gave its own."""
    if foreign := card.foreign:
        return {"w", "l"} <= set(foreign.on_instance) - set(card.parameters)
    return is_sized(card)


def rig_study(card: Card, curves: Curves) -> Study:
    """One bench for each file."""
    benches = []
    for file in np.unique(curves.file):
        points = np.flatnonzero(curves.file == file)
        circuit, table = rig_bench(card, curves.select(points[:: 1 + len(points) // _STUDY_POINTS]))
        name = f"{file + 1}_{name_from(curves.measurements[file].path.stem).lower()}"
        benches.append(Bench(name, circuit, BiasPoints(table)))
    return Study(card.name, benches)


@dataclass
class _Setup:
    """The points that share one circuit, and their latest solution."""

    rows: np.ndarray
    system: System | NgspiceSystem
    points: Mapping[str, np.ndarray]
    states: np.ndarray | None = None

    def solved(self, nearby: bool = False) -> np.ndarray:
        if isinstance(self.system, NgspiceSystem):
            return self.system.solve_points(self.points)
        if not nearby:
            return solve_points(self.system, self.points, self.states)
        assert self.states is not None
        return self.states + newton_step(self.system, self.points, self.states)


class Rig:
    """Solves a card at every point of the curves, again and again as its `live` parameters change."""

    def __init__(self, card: Card, curves: Curves, live: tuple[str, ...] = ()) -> None:
        if live and not card.foreign:  # charges would only slow the kernel
            static = card.equations(frozenset(live)).static_parameters
            live = tuple(name for name in live if name in static)
        self._curves = curves
        self._values = {name: card.values[name] for name in live}
        self._read_at: dict[str, float] = {}
        self._unmoved: Readings | None = None
        files = defaultdict(list)
        for file in np.unique(curves.file):
            m = curves.measurements[file]
            files[m.current_forced, tuple(m.series_ohms.items()), m.celsius, m.size].append(file)
        self._setups = []
        for alike in files.values():
            rows = np.flatnonzero(np.isin(curves.file, alike))
            circuit, points = rig_bench(card, curves.select(rows), live)
            self._setups.append(_Setup(rows, (NgspiceSystem if card.foreign else System)(circuit), points))

    def read(self, values: Mapping[str, float]) -> Readings:
        self._set(values)
        self._read_at, self._unmoved = dict(self._values), None
        solved = [setup.solved() for setup in self._setups]
        for setup, states in zip(self._setups, solved, strict=True):
            setup.states = states
        return self._readings(solved)

    def read_nearby(self, values: Mapping[str, float]) -> Readings:
        """To first order, for values very near those last read."""
        self._set(values)
        if self._values != self._read_at:
            return self._moved()
        self._unmoved = self._unmoved or self._moved()  # asked again for each unknown that plays no part here
        return dict(self._unmoved)

    def _moved(self) -> Readings:
        return self._readings([setup.solved(nearby=True) for setup in self._setups])

    def _set(self, values: Mapping[str, float]) -> None:
        for name, held in self._values.items():
            if (value := values.get(name, held)) != held:
                self._values[name] = value
                for setup in self._setups:
                    setup.system.set_value(f"{_DEVICE}.{name}", value)

    def _readings(self, solved: list[np.ndarray]) -> Readings:
        curves, found = self._curves, {}
        total = np.zeros(len(curves))
        for pin, drive in curves.drive.items():
            volts, amperes = np.empty(len(curves)), drive.copy()
            for setup, states in zip(self._setups, solved, strict=True):
                index = setup.system.index
                volts[setup.rows] = curves.sign * states[:, index[f"v({pin})"]]
                if f"v{pin}" in setup.points:
                    amperes[setup.rows] = -curves.sign * states[:, index[f"i(v{pin})"]]
            found[f"v({pin})"], found[f"i({pin})"] = volts, amperes
            total += amperes
        return found | {f"i({curves.common})": -total}
