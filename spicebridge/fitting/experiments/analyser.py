"""A network analyser with its bias supplies, and what it would read on a card."""

from collections.abc import Iterable, Sequence

import numpy as np

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.devices.law import Values
from spicebridge.engines.solver import System, newton_step, solve_points
from spicebridge.errors import SimulationError
from spicebridge.fitting.recipes.sizes import is_sized
from spicebridge.rf.biased import BiasedTwoPort
from spicebridge.units import ROOM_CELSIUS

_DEVICE = "x1"
_FIRST_VOLTS, _LONGEST_STEP, _PROBE = 0.7, 0.2, 1e-6  # V, of the search for the input that gives a current
_STEPS, _SETTLED = 100, 1e-9


def analyser_circuit(
    card: Card, data: BiasedTwoPort, volts: dict[str, float], live: Iterable[str] = ()
) -> Circuit:
    """Each pin in `volts` has a source, of which the input's gives the signal. The others are grounded."""
    sources = [
        VoltageSource(f"v{pin}", pin, GROUND, v, ac=float(pin == data.ports[0])) for pin, v in volts.items()
    ]
    nodes = tuple(pin if pin in volts else GROUND for pin in card.pins)
    size = data.size.instance if data.size and is_sized(card) else {}
    device = Device(_DEVICE, nodes, card, {name: card.values[name] for name in live} | size)
    celsius = ROOM_CELSIUS if data.celsius is None else data.celsius
    return Circuit(f"{card.name} on a network analyser", [*sources, device], celsius)


class Analyser:
    """Reads a card's Y-matrices, again and again as its `live` parameters change.

    `hertz` has a row of frequencies for each bias. After a reading, `volts` has every source's level.
    """

    def __init__(self, card: Card, data: BiasedTwoPort, hertz: np.ndarray, live: Sequence[str] = ()) -> None:
        self._data, self._sign, self._omega = data, card.sign, 2j * np.pi * hertz
        self._input = data.ports[0]
        self.volts = {self._input: np.full(len(data), card.sign * _FIRST_VOLTS)}
        self.volts |= {pin: levels for pin, levels in data.volts.items() if pin in card.pins}
        self._values = {name: card.values[name] for name in live}
        self._system = system = System(analyser_circuit(card, data, dict.fromkeys(self.volts, 0.0), live))
        self._ports = [system.index[f"i(v{pin})"] for pin in data.ports]
        sources = np.eye(len(system.sources))[[system.source_index[f"v{pin}"] for pin in data.ports]]
        self._drives = -np.column_stack([system.excitation(row) for row in sources])
        self._states: np.ndarray | None = None
        self._weights: np.ndarray | None = None

    @property
    def output_current(self) -> np.ndarray:
        assert self._states is not None
        return -self._states[:, self._ports[1]]

    def read(self, values: Values | None = None) -> np.ndarray:
        self._set(values or {})
        self._states = self._solved()
        self._g, self._c = self._system.evaluate(self._states)[2:]
        entries = self._g[:, None] + self._omega[..., None] * self._c[:, None]
        try:
            self._inverse = np.linalg.inv(self._system.dense(entries))
        except np.linalg.LinAlgError as error:
            raise SimulationError("the small-signal equations are singular") from error
        self._phasors, self._weights = self._inverse @ self._drives, None
        self._y = -self._phasors[..., self._ports, :]
        return self._y

    def read_nearby(self, values: Values) -> np.ndarray:
        """To first order, for values very near those last read. It needs no further matrix to be inverted."""
        assert self._states is not None
        system = self._system
        self._set(values)
        states = self._states + newton_step(system, self._points(), self._states)
        if self._input not in self._data.volts:
            states -= (self._shortfall(states) / self._rise)[:, None] * self._per_volt
        g, c = system.evaluate(states)[2:]
        if self._weights is None:
            left = self._inverse[..., self._ports, :][..., system.rows]
            right = self._phasors[..., system.columns, :].swapaxes(-1, -2)
            self._weights = (left[..., None, :] * right[..., None, :, :]).reshape(
                len(states), -1, len(system.rows)
            )
        change = (self._weights @ np.stack([g - self._g, c - self._c], axis=-1)).reshape(*self._y.shape, 2)
        return self._y + change[..., 0] + self._omega[..., None, None] * change[..., 1]

    def _set(self, values: Values) -> None:
        for name, held in self._values.items():
            if values.get(name, held) != held:
                self._values[name] = values[name]
                self._system.set_value(f"{_DEVICE}.{name}", values[name])

    def _points(self, raised: float = 0.0) -> dict[str, np.ndarray]:
        return {f"v{pin}": levels + raised * (pin == self._input) for pin, levels in self.volts.items()}

    def _solved(self) -> np.ndarray:
        """Where the bias is a current, Newton's method on its logarithm finds the input voltage."""
        states, before = self._states, dict(self.volts)
        for _ in range(_STEPS):
            states = solve_points(self._system, self._points(), states)
            if self._input in self._data.volts:
                return states
            shortfall = self._shortfall(states)
            self._per_volt = newton_step(self._system, self._points(_PROBE), states) / _PROBE
            self._rise = (self._shortfall(states + _PROBE * self._per_volt) - shortfall) / _PROBE
            if abs(shortfall).max() < _SETTLED:
                return states
            step = -shortfall / np.maximum(self._sign * self._rise, 1e-9)
            self.volts[self._input] = self.volts[self._input] + self._sign * np.clip(
                step, -_LONGEST_STEP, _LONGEST_STEP
            )
        self.volts = before
        raise SimulationError(f"no input voltage gives the card the current of {self._data.label}")

    def _shortfall(self, states: np.ndarray) -> np.ndarray:
        """The logarithm of the card's current over the one that sets the bias."""
        ((pin, amperes),) = self._data.amperes.items()
        return np.log(np.maximum(-states[:, self._system.index[f"i(v{pin})"]] / amperes, 1e-30))
