"""The currents of one device at a few ordinary biases, by which devices are compared."""

import numpy as np

from spicebridge.circuit.analyses import BiasPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.devices.kinds import VARIED_KINDS
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError, SimulationError
from spicebridge.units import ROOM_CELSIUS

# What stands in for a fitted range.
_OUTPUT_VOLTS = 8.0
_OVERDRIVE = 2.0
_JUNCTION_AMPERES = 1e-2

_JUNCTION_VOLTS = 2.5
_HALVINGS = 14


class TypicalBiases:
    """Biases chosen for one card, at which its relatives are measured too. The strongest comes first."""

    def __init__(self, card: Card) -> None:
        if (kind := VARIED_KINDS.get(card.kind)) is None:
            raise InputError(f"{card.name} is a {card.model}, and this works on transistors and diodes only")
        self._card = card
        self._output, self._control = kind.output, (*kind.controls, kind.output)[0]
        self._read = (self._output, self._control) if kind.bipolar else (self._output,)
        self._output_volts = (self._fitted_top(f"v({kind.output},{kind.common})") or _OUTPUT_VOLTS) / 2
        if self._control == "g":
            threshold = abs(card.values.get("vth") or card.values.get("vto") or 0.0)
            highest = self._fitted_top("v(g,s)", threshold + _OVERDRIVE) if kind.family == "MOSFET" else 0.0
            top = self._amperes(highest)
            controls = [
                highest,
                *(self._control_for(top * share, -threshold - 1, highest) for share in (0.5, 0.2)),
            ]
        else:
            top = self._fitted_top(f"i({kind.output})") or _JUNCTION_AMPERES
            controls = [self._control_for(top * share, 0, _JUNCTION_VOLTS) for share in (0.1, 0.03, 0.01)]
        self._analysis = self._points(controls)

    def bench(self, card: Card, library: str | None = None) -> Bench:
        return Bench(card.name, self._circuit(card, library), self._analysis)

    def log_currents(self, card: Card) -> np.ndarray:
        """One row for the output current, and for a bipolar transistor one for the base current."""
        result = find_engine("native").run(self._circuit(card), self._analysis)
        return np.log(np.maximum(np.abs([result.i(f"v{pin}") for pin in self._read]), 1e-30))

    def _fitted_top(self, key: str, otherwise: float = 0.0) -> float:
        span = self._card.valid_range.get(key)
        return max(self._card.sign * end for end in span) if span else otherwise

    def _circuit(self, card: Card, library: str | None = None) -> Circuit:
        driven = dict.fromkeys((self._output, self._control))
        device = Device("x1", tuple(pin if pin in driven else GROUND for pin in card.pins), card)
        sources = [VoltageSource(f"v{pin}", pin, GROUND, 0.0) for pin in driven]
        return Circuit(
            card.name, [device, *sources], self._card.values.get("tnom", ROOM_CELSIUS), library=library
        )

    def _points(self, controls: list[float]) -> BiasPoints:
        volts = {self._output: [self._output_volts] * len(controls), self._control: controls}
        return BiasPoints({f"v{pin}": self._card.sign * np.array(values) for pin, values in volts.items()})

    def _amperes(self, control: float) -> float:
        result = find_engine("native").run(self._circuit(self._card), self._points([control]))
        return float(abs(result.i(f"v{self._output}")[0]))

    def _control_for(self, amperes: float, low: float, high: float) -> float:
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            try:
                too_high = self._amperes(middle) > amperes
            except SimulationError:
                too_high = True
            low, high = (low, middle) if too_high else (middle, high)
        return low
