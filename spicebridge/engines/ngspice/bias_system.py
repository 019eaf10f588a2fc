"""A circuit of foreign devices, kept to be changed and solved at many biases like the native `System`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import BiasPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.devices.card import Card
from spicebridge.engines.ngspice.engine import NgspiceEngine


def engine_for(card: Card) -> NgspiceEngine:
    """In the compatibility mode that a foreign model needs."""
    return NgspiceEngine(behaviour=card.foreign.mode or None if card.foreign else None)


def in_text(circuit: Circuit, changes: Mapping[str, float] | None = None) -> Circuit:
    """The circuit of one foreign device, whose overrides and `changes` go into its text where they must."""
    (device,) = circuit.devices
    assert device.card.foreign
    values = {**device.overrides, **(changes or {})}
    outer = {name: values.pop(name) for name in (*device.card.foreign.on_instance, "m") if name in values}
    changed = replace(device, card=device.card.with_parameters(**values), overrides=outer)
    return replace(circuit, elements=[changed if part is device else part for part in circuit.elements])


class NgspiceSystem:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.index = {name: k for k, name in enumerate(circuit.signals)}
        self._changes: dict[str, float] = {}

    def set_value(self, target: str, value: float) -> None:
        self._changes[target.partition(".")[2]] = value

    def solve_points(self, points: Mapping[str, np.ndarray]) -> np.ndarray:
        circuit = in_text(self.circuit, self._changes)
        result = engine_for(circuit.devices[0].card).run(circuit, BiasPoints(points))
        return np.column_stack([result[name] for name in self.index])
