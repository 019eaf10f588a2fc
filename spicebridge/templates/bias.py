"""Working points that suit a card, found by trial runs in the native solver."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from spicebridge.circuit.analyses import Analysis, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, Element, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.engines.engine import find_engine
from spicebridge.errors import SimulationError
from spicebridge.templates.template import Setup
from spicebridge.units import ROOM_CELSIUS

_SHORTEST_RUN, _LONGEST_RUN = 1e-11, 1e7
_THRESHOLD_AMPERES = 1e-6  # the constant-current definition of a threshold, for a small part
_GATE_VOLTS = [0.05 * 1.1**step for step in range(70)]


class Bias(NamedTuple):
    """Magnitudes, for either polarity."""

    vbe: float
    ib: float


def sized(name: str, nodes: tuple[str, ...], card: Card, size: float) -> Device:
    """`size` times as wide, if the card is one for all sizes; else so many side by side."""
    if card.values.get("w_ref"):
        return Device(
            name, nodes, card, {"w": float(f"{size * card.values['w']:.6g}"), "l": card.values["l"]}
        )
    return Device(name, nodes, card, {} if size == 1 else {"m": size})


def trial(circuit: Circuit, analysis: Analysis | None = None) -> Result:
    return find_engine("native").run(circuit, analysis or OperatingPoint())


def with_guesses(bench: Bench) -> Bench:
    """With a start for Newton's method, to the millivolt. ngspice can take minutes to find one in a high-gain loop."""
    first = {target: float(column[0]) for target, column in bench.analysis.swept.items()}
    state = trial(bench.circuit.with_values(first))
    # Those of SPICE's own devices have no name that a deck can use.
    inner = [
        f"{device.name}.{node}"
        for device in bench.circuit.devices
        if not device.card.law.spice_model
        for node in device.equations().inner_nodes
    ]
    guesses = {node: round(float(state.v(node)[0]), 3) + 0.0 for node in (*bench.circuit.nodes, *inner)}
    return replace(bench, circuit=replace(bench.circuit, guesses=guesses))


def rough_run(bench: Bench) -> Result:
    """A quick transient that follows the shown voltages only; in a far too short one, currents are noise."""
    return trial(bench.circuit, bench.analysis.rough(bench.shown))


def long_enough(bench_for: Callable[[float], Bench], reading: Callable[[Result], object]) -> Result:
    """The first of ever longer transients that gives the reading, or else the longest that can be solved."""
    stop = _SHORTEST_RUN
    result = rough_run(bench_for(stop))
    # A circuit at rest drowns in rounding once a run is long enough.
    with suppress(SimulationError):
        while reading(result) is None and stop < _LONGEST_RUN:
            stop *= 4
            result = rough_run(bench_for(stop))
    return result


def bias_at(card: Card, emitter_current: float, vcb: float = 0.0, celsius: float = ROOM_CELSIUS) -> Bias:
    """What a bipolar transistor needs at its base to carry this current."""
    elements: list[Element] = [
        Device("x1", ("c", "b", "e"), card),
        VoltageSource("vc", "c", "0", card.sign * vcb),
        VoltageSource("vb", "b", "0", 0.0),
        CurrentSource("ie", "e", "0", card.sign * emitter_current),
    ]
    result = trial(Circuit(f"bias of {card.name}", elements, celsius))
    return Bias(-card.sign * float(result.v("e")[0]), -card.sign * float(result.i("vb")[0]))


def on_current(card: Card, volts: float) -> float:
    """The current of any transistor with `volts` on both its control and its output."""
    nodes = ("d", "g", "0", "0")[: len(card.pins)]
    elements: list[Element] = [
        Device("x1", nodes, card),
        VoltageSource("vd", "d", "0", card.sign * volts),
        VoltageSource("vg", "g", "0", card.sign * volts),
    ]
    return max(abs(float(trial(Circuit(f"current of {card.name}", elements)).i("vd")[0])), 1e-30)


def holds_charge(card: Card) -> bool:
    """Heat is stored too, but sets no electrical speed."""
    return any(flow.charge != 0 and GROUND not in (flow.plus, flow.minus) for flow in card.equations().flows)


def speed_notes(setup: Setup) -> list[str]:
    """The notes of a study that measures a delay or a bandwidth."""
    if not (bare := [card.name for card in setup.cards.values() if not holds_charge(card)]):
        return setup.notes
    names = " or ".join(dict.fromkeys(bare))
    return [
        *setup.notes,
        f"There is no charge in {names}, so the speeds are those of the circuit's capacitors, not of the part.",
    ]


def threshold(card: Card) -> float:
    """A FET's threshold as if it were n-type: below zero for a depletion part."""
    if card.law.kind:  # from outside the package, so its parameters may mean anything
        return next((v for v in _GATE_VOLTS if on_current(card, v) > _THRESHOLD_AMPERES), _GATE_VOLTS[-1])
    return card.sign * card.at_own_size().values[threshold_name(card)]


def threshold_name(card: Card) -> str:
    return "vth" if "vth" in card.values else "vto"


def fitted_limit(card: Card, *quantities: str) -> float:
    """The largest magnitude to which the first known of these quantities was fitted; else infinity."""
    spans = (card.valid_range[name] for name in quantities if name in card.valid_range)
    return max(map(abs, next(spans, (math.inf,))))


def working_current(card: Card, usual: float, headroom: float = 1.0) -> float:
    """The current nearest to `usual` that lies inside the fitted range, by the factor `headroom`."""
    spans = [card.valid_range[name] for name in ("i(c)", "i(e)", "i(d)") if name in card.valid_range]
    if not spans or not any(spans[0]):
        return usual
    low, high = sorted(map(abs, spans[0]))
    if spans[0][0] * spans[0][1] < 0:
        low = 0.0
    margin = min(headroom, math.sqrt(high / low)) if low else headroom
    return min(max(usual, low * margin), high / margin)
