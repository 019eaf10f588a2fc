"""What a bipolar transistor stores: its junctions' and its base's charges, and the fields around it."""

from typing import NamedTuple

from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, if_positive, ln, maximum, ramp_exp, tanh
from spicebridge.devices.junction import MJ, VJ, depletion_charge, log_or_off
from spicebridge.devices.law import Parameter

PARAMETERS = (
    Parameter("cje", 0.0, "F", "emitter junction capacitance at zero bias", True, at_least=0),
    Parameter("cjc", 0.0, "F", "collector junction capacitance at zero bias", True, at_least=0),
    VJ,
    MJ,
    Parameter("vjc", 0.0, "V", "built-in potential of the collector junction; 0 takes vj", True, at_least=0),
    Parameter("mjc", 0.0, "", "grading of the collector junction; 0 takes mj", True, at_least=0, below=1),
    Parameter("fc", 0.5, "", "share of vj beyond which cje grows in a line", True, at_least=0, below=1),
    Parameter("xcjc", 1.0, "", "share of cjc that lies behind rb", True, at_least=0, at_most=1),
    Parameter("tf", 0.0, "s", "forward transit time", True, at_least=0),
    Parameter("itf", 0.0, "A", "collector current at which crowding doubles it; 0 is none", True, at_least=0),
    Parameter("ntf", 2.0, "", "steepness of that rise", True, above=0, at_most=20),
    Parameter("ktf", 0.0, "1/V", "growth of itf with Vcb", True, at_least=0),
    Parameter("td", 0.0, "s", "delay of the collector current, to first order", True, at_least=0),
    Parameter("tr", 0.0, "s", "reverse transit time", True, at_least=0),
    Parameter("cbe", 0.0, "F", "fixed capacitance from base to emitter", True, at_least=0),
    Parameter("cbc", 0.0, "F", "fixed capacitance from base to collector", True, at_least=0),
    Parameter("cce", 0.0, "F", "fixed capacitance from collector to emitter", True, at_least=0),
    Parameter(
        "csub", 0.0, "F", "from the collector to a substrate that is tied to the emitter", True, at_least=0
    ),
    Parameter("rsub", 0.0, "Ω", "resistance of that substrate", True, at_least=0),
    Parameter("lb", 0.0, "H", "inductance of the base lead", True, at_least=0),
    Parameter("le", 0.0, "H", "inductance of the emitter lead", True, at_least=0),
    Parameter("lc", 0.0, "H", "inductance of the collector lead", True, at_least=0),
)

_MOST_CROWDING = 100.0  # a power law without an end would outgrow every other term, far beyond the data


class Nodes(NamedTuple):
    collector: str
    base: str
    emitter: str


def behind_leads(device: Builder) -> Nodes:
    """The chip's contacts: the pins themselves, unless their leads have inductance."""

    def contact(pin: str) -> str:
        if not device.has(f"l{pin}"):
            return pin
        node = device.node(f"{pin}l")
        device.voltage(f"lead_{pin}", pin, node, flux=getattr(device.p, f"l{pin}") * device.i(f"lead_{pin}"))
        return node

    return Nodes(*map(contact, "cbe"))


def crowding(amperes: Expr, knee: Expr, steepness: Expr) -> Expr:
    """(amperes / knee)^steepness, which levels off far beyond the knee; 0 without a knee."""
    exponent = steepness * (ln(maximum(amperes, 1e-15)) - if_positive(knee, log_or_off(knee), 0))
    return if_positive(knee, _MOST_CROWDING / 2, 0) * (1 + tanh((exponent - ln(_MOST_CROWDING)) / 2))


def store_charges(device: Builder, contacts: Nodes, inner: Nodes, forward: Expr, reverse: Expr) -> None:
    """`forward` and `reverse` are the currents that cross the base."""
    p = device.p
    collector, base, emitter = inner
    vbe, vbc = device.v(base, emitter), device.v(base, collector)
    stored = p.tf * forward
    if device.has("itf"):
        # The more the collector is reversed, the more it carries before it crowds (the Kirk effect).
        stored *= 1 + crowding(forward / ramp_exp(-p.ktf * vbc), p.itf, p.ntf)

    def collector_junction(volts: Expr, share: Expr) -> Expr:
        potential = if_positive(p.vjc, p.vjc, p.vj) if device.has("vjc") else p.vj
        grading = if_positive(p.mjc, p.mjc, p.mj) if device.has("mjc") else p.mj
        return depletion_charge(volts, share * p.cjc, potential, grading)

    device.charge(base, emitter, depletion_charge(vbe, p.cje, p.vj, p.mj, p.fc) + stored - p.td * forward)
    device.charge(base, collector, collector_junction(vbc, p.xcjc) + p.tr * reverse + p.td * forward)
    device.charge(
        contacts.base, collector, collector_junction(device.v(contacts.base, collector), 1 - p.xcjc)
    )
    for plus, minus, farads in (
        (contacts.base, contacts.emitter, p.cbe),
        (contacts.base, contacts.collector, p.cbc),
        (contacts.collector, contacts.emitter, p.cce),
    ):
        device.charge(plus, minus, farads * device.v(plus, minus))
    if device.has("csub"):
        substrate = device.node("sub") if device.has("rsub") else contacts.emitter
        if device.has("rsub"):
            device.voltage("sub", substrate, contacts.emitter, p.rsub * device.i("sub"))
        device.charge(collector, substrate, p.csub * device.v(collector, substrate))
