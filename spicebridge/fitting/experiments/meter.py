"""A capacitance meter as a circuit, and what it reads on a card."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from spicebridge.circuit.analyses import AcPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.devices.law import Values
from spicebridge.engines.ngspice.bias_system import engine_for, in_text
from spicebridge.engines.solver import System, newton_step, solve_points
from spicebridge.fitting.experiments.rig import takes_sizes
from spicebridge.measurements.capacitance import CapacitanceSweep
from spicebridge.units import ROOM_CELSIUS

HERTZ = 1e4  # low enough that no series resistance hides a charge
_DEVICE = "x1"


def meter_circuit(card: Card, sweep: CapacitanceSweep, live: Iterable[str] = (), point: int = 0) -> Circuit:
    sources = [
        VoltageSource(
            f"v{pin}", pin, GROUND, float(sweep.volts[pin][point]), ac=float(pin == sweep.ends.high)
        )
        for pin in card.pins
    ]
    size = sweep.size.instance if sweep.size and takes_sizes(card) else {}
    device = Device(_DEVICE, card.pins, card, {name: card.values[name] for name in live} | size)
    celsius = ROOM_CELSIUS if sweep.celsius is None else sweep.celsius
    return Circuit(f"{card.name} on a capacitance meter", [*sources, device], celsius)


class Meter:
    """Reads a card's capacitance along one sweep, again and again as its `live` parameters change."""

    def __init__(self, card: Card, sweep: CapacitanceSweep, live: Sequence[str] = ()) -> None:
        self._values = {name: card.values[name] for name in live}
        self._system = System(meter_circuit(card, sweep, live))
        self._points = {f"v{pin}": sweep.volts[pin] for pin in card.pins}
        self._low = [self._system.index[f"i(v{pin})"] for pin in sweep.ends.low if pin in card.pins]
        self._states: np.ndarray | None = None

    def read(self, values: Values | None = None) -> np.ndarray:
        self._set(values or {})
        self._states = solve_points(self._system, self._points, self._states)
        return self._farads(self._states)

    def read_nearby(self, values: Values) -> np.ndarray:
        """To first order, for values very near those last read."""
        assert self._states is not None
        self._set(values)
        return self._farads(self._states + newton_step(self._system, self._points, self._states))

    def _set(self, values: Values) -> None:
        for name, held in self._values.items():
            if values.get(name, held) != held:
                self._values[name] = values[name]
                self._system.set_value(f"{_DEVICE}.{name}", values[name])

    def _farads(self, states: np.ndarray) -> np.ndarray:
        system, omega = self._system, 2 * math.pi * HERTZ
        g, c = system.evaluate(states)[2:]
        drive = -system.excitation(np.array([source.ac for source in system.sources], dtype=complex))
        phasors = np.linalg.solve(system.dense(g + 1j * omega * c), drive[None, :, None])[..., 0]
        return phasors[:, self._low].sum(axis=1).imag / omega


class NgspiceMeter:
    """As `Meter`, for a model that only ngspice can evaluate."""

    def __init__(self, card: Card, sweep: CapacitanceSweep, live: Sequence[str] = ()) -> None:
        self._circuits = [meter_circuit(card, sweep, point=k) for k in range(len(sweep.farads))]
        self._engine, self._live, self._low = engine_for(card), live, sweep.ends.low

    def read(self, values: Values | None = None) -> np.ndarray:
        changes = {name: values[name] for name in self._live} if values else {}
        results = (
            self._engine.run(in_text(each, changes), AcPoints(np.array([HERTZ]))) for each in self._circuits
        )
        return np.array([sum(r.i(f"v{pin}")[0].imag for pin in self._low) for r in results]) / (
            2 * math.pi * HERTZ
        )

    read_nearby = read


def meter_for(card: Card, sweep: CapacitanceSweep, live: Sequence[str] = ()) -> Meter | NgspiceMeter:
    return (NgspiceMeter if card.foreign else Meter)(card, sweep, live)
