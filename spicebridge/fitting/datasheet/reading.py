"""A card's value of each figure: quickly from the native solver, and from ngspice for the record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import AcPoints, OperatingPoint, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Source, VoltageSource
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.devices.law import Values
from spicebridge.engines.engine import Engine
from spicebridge.engines.ngspice.bias_system import engine_for
from spicebridge.engines.solver import System, solve
from spicebridge.fitting.datasheet.bias import (
    DEVICE,
    PinLevels,
    Point,
    Tester,
    admittances,
    bias_circuit,
    part_at,
    terminals,
)
from spicebridge.fitting.datasheet.figures import StatedFigure
from spicebridge.fitting.datasheet.recovery import Recovered, Recovery, recovered

_RAMP, _RAMP_STEPS = 1e-4, 1000  # s; slow beside any gate's own time constant
_STORING = ("tt", "softness", "cj", "cjo", "cds_j")
_GRID = 0.05  # of their logarithms


def biases_of(figures: Sequence[StatedFigure]) -> list[PinLevels]:
    return [test for figure in figures for test in figure.tests if isinstance(test, PinLevels)]


class Reader:
    """Reads the figures again and again as the card's `live` parameters change."""

    def __init__(self, card: Card, figures: Sequence[StatedFigure], live: Sequence[str] = ()) -> None:
        self._figures, self._live, self._card = figures, live, card
        if card.foreign:
            return
        self.tester = Tester(card, biases_of(figures), live)
        benches = {t: t.bench(card, live) for f in figures for t in f.tests if isinstance(t, Recovery)}
        self._timed = {test: (System(bench.circuit), bench.analysis) for test, bench in benches.items()}

    def read(self, values: Values, nearby: bool = False) -> np.ndarray:
        if self._card.foreign:
            card = self._card.with_parameters(**{name: values[name] for name in self._live})
            return simulated(card, self._figures, engine_for(card))
        points = self.tester.read_nearby(values) if nearby else self.tester.read(values)
        recoveries = {}
        for test, (system, analysis) in self._timed.items():
            for name in self._live:
                if name != "rth":  # the test is pulsed
                    system.set_value(f"{DEVICE}.{name}", values[name])
            recoveries[test] = recovered(solve(system, analysis))
        return _values(self._figures, points, recoveries)


class RoughReader:
    """Transients are slow and a little rough, so they are run on a grid of the parameters that store charge."""

    def __init__(self, card: Card, figures: Sequence[StatedFigure], live: Sequence[str]) -> None:
        self._reader = Reader(card, figures, live)
        self._storing = [name for name in live if figures and name in _STORING]
        self._known: dict[tuple[int, ...], np.ndarray] = {}

    def read(self, values: Values) -> np.ndarray:
        def at(node: np.ndarray) -> np.ndarray:
            if (key := tuple(node.tolist())) not in self._known:
                moved = dict(zip(self._storing, np.exp(_GRID * node).tolist(), strict=True))
                self._known[key] = self._reader.read({**values, **moved})
            return self._known[key]

        place = np.log([max(values[name], 1e-30) for name in self._storing]) / _GRID
        node = np.round(place).astype(int)
        steps = zip(np.eye(len(node), dtype=int), place - node, strict=True)
        return at(node) + sum(share * (at(node + step) - at(node)) for step, share in steps)


def simulated(card: Card, figures: Sequence[StatedFigure], engine: Engine) -> np.ndarray:
    """By plain analyses of the card's library: operating points, AC and transients."""
    if card.foreign:
        engine = engine_for(card)
        circuits = {bias: _guided(card, bias, engine) for bias in biases_of(figures)}
    else:
        tester = Tester(card, biases_of(figures))
        tester.read()
        circuits = tester.guided_circuits()
    points = {bias: _point(card, bias, circuit, engine) for bias, circuit in circuits.items()}
    benches = {t: t.bench(card) for figure in figures for t in figure.tests if isinstance(t, Recovery)}
    recoveries = {test: recovered(engine.run(b.circuit, b.analysis)) for test, b in benches.items()}
    return _values(figures, points, recoveries)


def _guided(card: Card, bias: PinLevels, engine: Engine) -> Circuit:
    """With a first guess where the circuit has a second solution, found as the native solver finds it."""
    circuit = bias_circuit(card, bias)
    if "f_in" not in circuit.by_name:
        return circuit
    near = engine.run(circuit.with_values({"f_in": 0.0}), OperatingPoint())
    return replace(circuit, guesses={"common": float(near.v("common")[0])})


def _values(
    figures: Sequence[StatedFigure],
    points: Mapping[PinLevels, Point],
    recoveries: Mapping[Recovery, Recovered],
) -> np.ndarray:
    def read(figure: StatedFigure) -> float:
        try:
            return figure.symbol.read(
                *(points[t] if isinstance(t, PinLevels) else recoveries[t] for t in figure.tests)
            )
        except ZeroDivisionError:
            return np.nan

    with np.errstate(all="ignore"):
        return np.array([read(figure) for figure in figures], dtype=float)


def _point(card: Card, bias: PinLevels, circuit: Circuit, engine: Engine) -> Point:
    levels = {name: card.sign * level for name, level in bias.levels.items()}
    rest = engine.run(circuit, OperatingPoint())
    v_out, i_out, v_in, i_in = (card.sign * terminals(circuit, rest.__getitem__, levels)[:, 0]).tolist()
    y = np.zeros((len(levels), len(levels)), complex)
    if bias.hertz:
        phasors = []
        for name in levels:
            parts = [
                replace(e, ac=1) if isinstance(e, Source) and e.name == name else e for e in circuit.elements
            ]
            result = engine.run(replace(circuit, elements=parts), AcPoints(np.array([bias.hertz])))
            phasors.append(terminals(circuit, result.__getitem__, {name: 1.0}))
        y = admittances(np.stack(phasors, axis=2))[0]
    charge = _gate_charge(card, bias, v_out, v_in, engine) if bias.charged else 0.0
    return Point(v_out, i_out, v_in, i_in, y, bias.hertz, charge)


def _gate_charge(card: Card, bias: PinLevels, v_out: float, v_in: float, engine: Engine) -> float:
    """What flows into the gate while both voltages rise from zero."""
    ramps = [
        VoltageSource(f"v_{node}", node, GROUND, wave=Piecewise(((0.0, 0.0), (_RAMP, card.sign * volts))))
        for node, volts in (("out", v_out), ("in", v_in))
    ]
    circuit = Circuit("gate charge", [*ramps, part_at(card, bias, ("out", "in", GROUND))], bias.celsius)
    result = engine.run(circuit, Transient(_RAMP / _RAMP_STEPS, 1.05 * _RAMP, method="gear"))
    return -card.sign * float(np.trapezoid(result.i("v_in"), result.axis))
