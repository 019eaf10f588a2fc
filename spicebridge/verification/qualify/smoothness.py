"""Finds steps in currents, charges and their slopes, by closing in on the roughest places along lines."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spicebridge.circuit.check import Check
from spicebridge.circuit.tolerances import FORCED_AMPERES
from spicebridge.devices.functions import GROUND
from spicebridge.engines.solver import System
from spicebridge.units import engineering
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.judge import judge
from spicebridge.verification.qualify.response import Response

_LINES = 16
_FIRST_SAMPLES = 400
_SUSPECTS = 4  # on each line
_SAMPLES = 33  # in each closer look, which spans four steps of the last
_LOOKS = 6
_ABOVE_NOISE = 30
_WINDOW = 5  # points in a fourth difference, which is next to nothing on a smooth curve


@dataclass(frozen=True)
class _Quantity:
    """`values` gives [bias, channel]; a step below `floor` does not count."""

    values: Callable[[Response], np.ndarray]
    channels: list[str]
    unit: str
    floor: float


def continuity(fixture: Fixture) -> Check:
    system = System(fixture.circuit())
    # What an inner node stores against ground, such as heat, is no charge; a step in it shows in the currents.
    grounded = [flow for flow in fixture.card.equations().flows if GROUND in (flow.plus, flow.minus)]
    states = {f"v(x1.{node})" for flow in grounded for node in (flow.plus, flow.minus)}
    rows = [k for k, name in enumerate(system.names) if name not in states]
    currents = [f"the current into pin {pin}" for pin in fixture.pins]
    charges = [f"the charge of {system.names[k]}" for k in rows]
    quantities = [
        _Quantity(lambda r: r.currents, currents, "A", FORCED_AMPERES),
        _Quantity(lambda r: r.charges[:, rows], charges, "C", 1e-21),
    ]
    return _find_steps("continuity", fixture, system, quantities, 1e-6, "no current or charge has a step")


def smoothness(fixture: Fixture) -> Check:
    def slopes(letter: str) -> list[str]:
        return [f"d{letter}({row})/dV({column})" for row in fixture.pins for column in fixture.pins]

    count = len(fixture.pins) ** 2
    quantities = [
        _Quantity(lambda r: r.conductances.reshape(-1, count), slopes("I"), "S", 1e-12),
        _Quantity(lambda r: r.capacitances.reshape(-1, count), slopes("Q"), "F", 1e-19),
    ]
    claim = "no conductance or capacitance has a step"
    return _find_steps("smoothness", fixture, System(fixture.circuit()), quantities, 1e-4, claim)


def _find_steps(
    name: str, fixture: Fixture, system: System, quantities: list[_Quantity], relative: float, claim: str
) -> Check:
    def look(starts: np.ndarray, ends: np.ndarray, samples: int) -> tuple[np.ndarray, ...]:
        """Biases as [line, point, pin]; the steps seen, and those allowed, as [line, window, channel]."""
        biases = np.linspace(starts, ends, samples, axis=1)
        response = Response(fixture, biases.reshape(-1, len(fixture.pins)), system)
        steps, allowed = [], []
        for quantity in quantities:
            values = quantity.values(response).reshape(len(starts), samples, -1)
            sizes = sliding_window_view(np.abs(values), _WINDOW, axis=1).max(axis=-1)
            steps.append(np.abs(np.diff(values, _WINDOW - 1, axis=1)) / 3)
            allowed.append(relative * sizes + 1e-9 * sizes.max(axis=-1, keepdims=True) + quantity.floor)
        return biases, np.concatenate(steps, axis=-1), np.concatenate(allowed, axis=-1)

    biases, steps, limits = look(fixture.biases[:_LINES], fixture.biases[-_LINES:], _FIRST_SAMPLES)
    lines, windows = _roughest((steps / limits).max(axis=-1))
    allowed, history = limits[lines, windows], []
    for _ in range(_LOOKS):
        biases, steps, _ = look(biases[lines, windows], biases[lines, windows + _WINDOW - 1], _SAMPLES)
        lines, windows = np.arange(len(biases)), (steps / allowed[:, None]).max(axis=-1).argmax(axis=1)
        history.append(steps[lines, windows])
    # What is only steep shrinks as the look gets closer, and rounding is everywhere; a step stays, alone.
    stays = history[-1] > 0.5 * history[-3]
    alone = history[-1] > _ABOVE_NOISE * np.quantile(steps, 0.75, axis=1)
    lasting = np.where(stays & alone, history[-1], 0)
    labels = [(channel, quantity.unit) for quantity in quantities for channel in quantity.channels]

    def fault(k: int, channel: int) -> str:
        label, unit = labels[channel]
        place = fixture.place(biases[k, windows[k] + _WINDOW // 2].round(6))
        return f"{label} steps by {engineering(lasting[k, channel], unit, 3)} at {place}"

    return judge(name, lasting, allowed, f"{claim} along {_LINES} lines through all regions", fault)


def _roughest(roughness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The line and window of the few highest separate peaks of each line."""
    lines, positions = np.arange(len(roughness)), np.arange(roughness.shape[1])
    peaks = []
    for _ in range(_SUSPECTS):
        peaks.append(roughness.argmax(axis=1))
        roughness = np.where(np.abs(positions - peaks[-1][:, None]) < _WINDOW, -1, roughness)
    return np.tile(lines, _SUSPECTS), np.concatenate(peaks)
