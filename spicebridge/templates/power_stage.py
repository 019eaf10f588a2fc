"""What the power templates share: the switch, its working point, and circuits written for either polarity."""

import math
from collections.abc import Sequence

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, Element, Resistor, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.templates.bias import fitted_limit, holds_charge, threshold, trial
from spicebridge.templates.template import SUPPLY, Role, Setup, rounded
from spicebridge.units import engineering

SWITCH = Role("switch", "power_nmos", ("power-mos", "spice-vdmos"), polarity="")
SETTINGS = (
    SUPPLY,
    Parameter("current", None, "A", "load current", at_least=1e-4, at_most=1e4),
    Parameter("gate_on", None, "V", "gate drive that turns the switch on", above=0, at_most=100),
    Parameter("gate_off", None, "V", "gate drive that turns it off", at_least=-100, at_most=100),
)

_USUAL_DRIVE, _UNRATED_SUPPLY = 10.0, 24.0  # V
_SUPPLY_SHARE = 0.53  # of the breakdown voltage: 400 V for a part rated 650 V
_CONDUCTION_WATTS = 10.0  # datasheets test near the current that dissipates this
_BLEED = 0.01  # of the load current
_FULLY_ON = 1.2  # times the least on-resistance


def on_volts(card: Card, gate: float, amperes: float, celsius: float) -> float:
    elements: list[Element] = [
        Device("x1", ("d", "g", "0"), card),
        VoltageSource("vg", "g", "0", card.sign * gate),
        CurrentSource("id", "0", "d", card.sign * amperes),
    ]
    return card.sign * float(trial(Circuit(f"on-state of {card.name}", elements, celsius)).v("d")[0])


def channel_amperes(card: Card, gate: float, volts: float, celsius: float) -> float:
    elements: list[Element] = [
        Device("x1", ("d", "g", "0"), card),
        VoltageSource("vg", "g", "0", card.sign * gate),
        VoltageSource("vd", "d", "0", card.sign * volts),
    ]
    return -card.sign * float(trial(Circuit(f"current of {card.name}", elements, celsius)).i("vd")[0])


def with_working_point(setup: Setup) -> Setup:
    """Derives what was not given of `SETTINGS`, as magnitudes for a p-type part too."""
    card, celsius = setup.cards["switch"], setup.settings["celsius"]
    if not holds_charge(card):
        raise InputError(
            f"{card.name} holds no charge, so it switches in no time; fit it with its capacitances"
        )

    def ohms(gate: float) -> float:
        return 0.01 / max(channel_amperes(card, gate, 0.01, celsius), 1e-30)

    def drive() -> float:
        highest = fitted_limit(card, "v(g,s)")
        highest = highest if math.isfinite(highest) else max(_USUAL_DRIVE, 3 * threshold(card))
        return (
            _USUAL_DRIVE
            if highest > _USUAL_DRIVE and ohms(_USUAL_DRIVE) < _FULLY_ON * ohms(highest)
            else highest
        )

    lowest = min(card.sign * volts for volts in card.valid_range.get("v(g,s)", (0.0,)))
    setup = setup.deriving("supply", lambda: _SUPPLY_SHARE * card.values["bv"] or _UNRATED_SUPPLY)
    setup = setup.deriving("gate_on", drive).deriving("gate_off", lambda: min(lowest, 0.0) + 0.0)
    supply, on, off = (setup.settings[name] for name in ("supply", "gate_on", "gate_off"))
    most = channel_amperes(card, on, supply / 5, celsius)
    setup = setup.deriving("current", lambda: min(math.sqrt(_CONDUCTION_WATTS / ohms(on)), most / 3))
    amperes = engineering(current := setup.settings["current"], "A", 3)
    if most <= current:
        raise InputError(
            f"with gate_on at {on:g} V, {card.name} does not switch {amperes} on at {supply:g} V"
        )
    if channel_amperes(card, off, supply, celsius) > 0.01 * current:
        raise InputError(f"with gate_off at {off:g} V, {card.name} does not block {supply:g} V")
    return setup


def forward(card: Card, plus: str, minus: str) -> tuple[str, str]:
    """The nodes of a source or diode, so that its value may be a magnitude for either polarity."""
    return (plus, minus) if card.sign > 0 else (minus, plus)


def bleeder(node: str, setup: Setup) -> Resistor:
    """ngspice takes a step once each source's current repeats to 1 pA or 0.1 %. At hundreds of volts rounding is
    above the first, so no voltage source of these circuits may rest at zero current.
    """
    return Resistor(
        "rbleed", node, "0", rounded(setup.settings["supply"] / (_BLEED * setup.settings["current"]), 1)
    )


def circuit_of(setup: Setup, elements: Sequence[Element]) -> Circuit:
    return Circuit(setup.name, tuple(elements), setup.settings["celsius"])
