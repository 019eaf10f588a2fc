"""What the analog templates share: their settings, their bias and their small-signal benches."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from spicebridge.circuit.analyses import Ac, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Capacitor, Device, Element, Resistor, Source, VoltageSource
from spicebridge.circuit.measures import ac_measure, bandwidth, dc_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Measured, Results, Study
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.templates.bias import Bias, bias_at, fitted_limit, speed_notes, working_current
from spicebridge.templates.template import Setup, rounded
from spicebridge.units import engineering

USUAL_SUPPLY = 5.0
LOAD = Parameter("load", 1e-11, "F", "capacitance on the output", at_least=0, at_most=1)
MISMATCH = Parameter(
    "mismatch", 1.0, "", "size of one input transistor over the other", at_least=0.1, at_most=10
)
NEGATIVE_CONDUCTANCE = (
    "a card's output conductance is below zero there, as a bjt card's is where chi*Vbe < mu."
)
FREQUENCIES = Ac(1e-2, 1e11, 40)


def current_setting(meaning: str) -> Parameter:
    return Parameter("current", None, "A", meaning, at_least=1e-12, at_most=1e3)


def resistance_setting(name: str, meaning: str) -> Parameter:
    return Parameter(name, None, "Ω", meaning, at_least=1e-3, at_most=1e12)


def resistor_or_wire(name: str, plus: str, minus: str, ohms: float) -> Element:
    return Resistor(name, plus, minus, ohms) if ohms else VoltageSource(f"v{name}", plus, minus, 0.0)


def with_working_current(setup: Setup, usual: float) -> Setup:
    return setup.deriving("current", lambda: working_current(setup.cards["npn"], usual, headroom=4))


def with_supply(setup: Setup, least: float) -> Setup:
    """Derives `supply` inside the cards' fitted ranges, if the circuit can work on that."""
    fitted = (fitted_limit(card, "v(c,e)", "v(c,b)") for card in setup.cards.values())
    return setup.deriving("supply", lambda: max(min(USUAL_SUPPLY, *fitted), least))


def with_working_point(setup: Setup, usual_current: float, junctions: float) -> Setup:
    """Derives `current`, and a `supply` with room for so many junctions."""
    setup = with_working_current(setup, usual_current)
    return with_supply(setup, junctions * npn_bias(setup).vbe + 0.6)


def npn_bias(setup: Setup, share: float = 1.0, vcb: float = 0.0) -> Bias:
    """At a share of the setting `current`."""
    return bias_at(setup.cards["npn"], share * setup.settings["current"], vcb, setup.settings["celsius"])


def circuit_of(setup: Setup, elements: Sequence[Element]) -> Circuit:
    return Circuit(setup.name, tuple(elements), setup.settings["celsius"])


def load_on(setup: Setup, *nodes: str) -> list[Element]:
    load = setup.settings["load"]
    return [Capacitor(f"c{node}", node, "0", load) for node in nodes if load]


def reference(setup: Setup, rail: str) -> list[Element]:
    """The input of a current mirror: `current` flows from `vcc` through a resistor and the node `ref`."""
    supply, current, vbe = setup.settings["supply"], setup.settings["current"], npn_bias(setup).vbe
    if supply <= vbe:
        raise InputError(
            f"setting supply is {engineering(supply, 'V')}, but must be above the {engineering(vbe, 'V', 3)} "
            f"at which {setup.cards['npn'].name} carries {engineering(current, 'A')}"
        )
    return [
        Resistor("rref", "vcc", "ref", rounded((supply - vbe) / current, 4)),
        Device("xref", ("ref", "ref", rail), setup.cards["npn"]),
    ]


def driven_at(circuit: Circuit, source: str) -> Circuit:
    """A copy in which this source alone carries the small signal."""
    elements = [
        replace(element, ac=int(element.name == source)) if isinstance(element, Source) else element
        for element in circuit.elements
    ]
    return replace(circuit, elements=tuple(elements))


def response_benches(circuit: Circuit) -> list[Bench]:
    return [Bench("response", circuit, FREQUENCIES, ("v(out)",)), Bench("bias", circuit, OperatingPoint())]


def _supply_power(result: Result) -> float:
    rails = [rail for rail in ("vcc", "vee") if f"i({rail})" in result.signals]
    return -float(sum(result.v(rail)[0] * result.i(rail)[0] for rail in rails))


def bias_faults(circuit: Circuit, results: Results, _: Measured) -> Iterator[str]:
    """Names each bipolar transistor whose collector is within 0.1 V of its emitter."""
    for device in circuit.devices:
        vce = device.card.sign * float(results["bias"].v(device.nodes[0], device.nodes[2])[0])
        if vce < 0.1:
            yield (
                f"{device.name} is saturated (Vce = {engineering(vce, 'V', 2)}), so the circuit is not "
                "biased as it should be; raise the supply or lower the current."
            )


def study(setup: Setup, circuit: Circuit, benches: Sequence[Bench], measures: Sequence[Measure]) -> Study:
    return Study(setup.name, benches, measures, partial(bias_faults, circuit), notes=speed_notes(setup))


GAIN = ac_measure("gain", "", "response", lambda result: float(abs(result.v("out")[0])))
BANDWIDTH = ac_measure("bandwidth", "Hz", "response", lambda result: bandwidth(result.axis, result.v("out")))
POWER = dc_measure("static_power", "W", "bias", _supply_power)
