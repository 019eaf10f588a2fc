"""A datasheet's gate-charge test: a constant current fills the gate while the switch takes over a clamped load."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, CurrentSource, Device, Element, Resistor, VoltageSource
from spicebridge.circuit.measures import first_crossing, timing_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measured, Results, Study
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.devices.card import Card
from spicebridge.devices.functions import asinh, voltage
from spicebridge.engines.solver import System, newton_step, solve_points
from spicebridge.templates import power_stage
from spicebridge.templates.power_stage import SWITCH, forward
from spicebridge.templates.template import CELSIUS, Setup, Template, rounded

_CLAMP = Card("clamp", "spice-diode", "n", {"is": 1e-9, "rs": 0.01})
_PLATEAU_STARTS = 0.98  # of the drain's voltage when off
_PLATEAU_ENDS = 3.0  # times the drain's voltage when on
_PATH_POINTS = 120
_SECONDS, _STEPS = 2e-5, 2000  # slow enough for the drain's capacitance to add little to the load


class ChargeConditions(NamedTuple):
    """Magnitudes for a p-type part too: `gate_off` is below zero only if the gate is driven the other way."""

    supply: float
    current: float
    gate_off: float
    gate_on: float
    celsius: float


class ChargeMarks(NamedTuple):
    """Coulombs up to the plateau, along it and in all, and the gate's voltage where it starts."""

    qgs: float
    qgd: float
    qg: float
    plateau: float


def corners(charge: np.ndarray, gate: np.ndarray, drain: np.ndarray, gate_on: float) -> ChargeMarks | None:
    if (total := first_crossing(charge, gate, gate_on)) is None:
        return None
    levels = (_PLATEAU_STARTS * drain[0], _PLATEAU_ENDS * float(np.interp(total, charge, drain)))
    start, end = (first_crossing(charge, drain, level) for level in levels)
    if start is None or end is None:
        return None
    return ChargeMarks(start, end - start, total, float(np.interp(start, charge, gate)))


def _loaded(card: Card, at: ChargeConditions, live: Sequence[str] = ()) -> list[Element]:
    return [
        VoltageSource("vdd", "vdd", "0", card.sign * at.supply),
        CurrentSource("iload", *forward(card, "vdd", "d"), at.current),
        Device("xclamp", forward(card, "d", "vdd"), _CLAMP),
        Device("x1", ("d", "g", "0"), card, {name: card.values[name] for name in live}),
    ]


class ChargePath:
    """The test made slowly, as a row of operating points. Of the card's parameters, those in `live` can change."""

    def __init__(self, card: Card, at: ChargeConditions, live: Sequence[str] = ()) -> None:
        # The gate follows the drain, so that even steps of `vpath` walk along the plateau too.
        drive: list[Element] = [
            VoltageSource("vpath", "path", "0", 0.0),
            Behavioural("bgate", "g", "path", asinh(voltage("d")), "voltage"),
        ]
        self._sign, self._values = card.sign, {name: card.values[name] for name in live}
        self._system = System(Circuit("gate charge", [*_loaded(card, at, live), *drive], at.celsius))
        ends = at.gate_off - np.arcsinh(at.supply + 2), at.gate_on + 1
        self._points = {"vpath": card.sign * np.linspace(*ends, _PATH_POINTS)}
        self._gate_off = at.gate_off
        self._states: np.ndarray | None = None

    def trace(self, values: Mapping[str, float], nearby: bool = False) -> tuple[np.ndarray, ...]:
        """The charge from `gate_off`, the gate's voltage and the drain's. `nearby`: to first order."""
        system, index = self._system, self._system.index
        for name, old in self._values.items():
            if (value := values.get(name, old)) != old:
                self._values[name] = value
                system.set_value(f"x1.{name}", value)
        if nearby and self._states is not None:
            states = self._states + newton_step(system, self._points, self._states)
        else:
            states = self._states = solve_points(system, self._points, self._states)
        on_gate = [k for name, k in index.items() if name in ("v(g)", "v(x1.gi)")]
        charge = self._sign * system.evaluate(states)[1][:, on_gate].sum(axis=1)
        gate, drain = (self._sign * states[:, index[f"v({node})"]] for node in "gd")
        return charge - np.interp(self._gate_off, gate, charge), gate, drain


def conditions_of(setup: Setup) -> ChargeConditions:
    return ChargeConditions(*(setup.settings[name] for name in ChargeConditions._fields))


def _study(setup: Setup) -> Study:
    setup = power_stage.with_working_point(setup)
    card, at = setup.cards["switch"], conditions_of(setup)
    charge, gate, _ = ChargePath(card, at).trace({})
    amperes = rounded(1.02 * float(np.interp(at.gate_on, gate, charge)) / _SECONDS, 3)
    step = _SECONDS / _STEPS
    ohms = rounded(1e5 * (at.gate_on - at.gate_off) / amperes, 1)
    drive: list[Element] = [
        CurrentSource(
            "igate", *forward(card, "0", "g"), wave=Piecewise(((step, 0.0), (rounded(3 * step), amperes)))
        ),
        CurrentSource("ihold", *forward(card, "0", "g"), rounded(at.gate_off / ohms, 9)),
        Resistor("rhold", "g", "0", ohms),
        power_stage.bleeder("d", setup),
    ]
    circuit = power_stage.circuit_of(setup, [*_loaded(card, at), *drive])

    def reading(name: str, result: Result) -> float | None:
        gate, drain = (card.sign * result.v(node) for node in "gd")
        found = corners(amperes * np.maximum(result.axis - 2 * step, 0), gate, drain, at.gate_on)
        return found and getattr(found, name)

    def faults(_: Results, measured: Measured) -> Iterator[str]:
        if measured["qg"] is None:
            yield "There is no plateau to measure: the switch does not turn fully on."

    units = {"qg": "C", "qgs": "C", "qgd": "C", "plateau": "V"}
    measures = [
        timing_measure(name, unit, "charging", partial(reading, name)) for name, unit in units.items()
    ]
    bench = Bench("charging", circuit, Transient(step, _SECONDS), ("v(g)", "v(d)"))
    note = (
        f"The plateau starts where the drain is at {_PLATEAU_STARTS:.0%} of its voltage when off, "
        f"and ends at {_PLATEAU_ENDS:g} times its voltage when on."
    )
    return Study(setup.name, [bench], measures, faults, notes=[*setup.notes, note])


TEMPLATES = (
    Template(
        "gate-charge", "gate charge of a power MOSFET", (*power_stage.SETTINGS, CELSIUS), (SWITCH,), _study
    ),
)
