"""The MOSFET: a channel with a body, and its charges."""

from spicebridge.devices import channel, mos_charges, sizes
from spicebridge.devices.channel import gate_node
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, sqrt
from spicebridge.devices.law import Law, Parameter

PARAMETERS = (
    *channel.PARAMETERS,
    *channel.BODY,
    Parameter("cox", 0.0, "F", "gate-to-channel capacitance in strong inversion", True, at_least=0),
    Parameter("cgs", 0.0, "F", "fixed gate-source capacitance", True, at_least=0),
    Parameter("cgd", 0.0, "F", "fixed gate-drain capacitance", True, at_least=0),
    Parameter("cds", 0.0, "F", "fixed drain-source capacitance", True, at_least=0),
    *mos_charges.PARAMETERS,
    *sizes.PARAMETERS,
)

_ONSET = 0.1  # V over which the channel's charge sets in


def write(device: Builder) -> None:
    sizes.scale(device)
    p = device.p
    drain, source = channel.write_channel(device, "b" if device.has("gamma") else None)
    vgs, vgd = device.v(gate_node(device), source), device.v(gate_node(device), drain)
    threshold = device.let("onset", channel.threshold_at(device, device.kelvin))

    def inversion(overdrive: Expr) -> Expr:
        return (overdrive + sqrt(overdrive**2 + _ONSET**2)) / 2

    device.charge(gate_node(device), source, p.cgs * vgs + p.cox / 2 * inversion(vgs - threshold))
    device.charge(gate_node(device), drain, p.cgd * vgd + p.cox / 2 * inversion(vgd - threshold))
    device.charge(drain, source, p.cds * device.v(drain, source))
    mos_charges.write_charges(device, drain, source, threshold)


LAW = Law(
    "mos",
    "MOSFET, piecewise or extended",
    ("d", "g", "s", "b"),
    PARAMETERS,
    write,
    check=sizes.check,
    known_limits=channel.channel_limits,
    symmetric_pins=("d", "s"),
)
