"""The junction FET: the MOSFET's channel, with a junction from the gate to each of its ends."""

from spicebridge.devices import channel, noise
from spicebridge.devices.channel import gate_node
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import ln
from spicebridge.devices.junction import (
    EG,
    I_MAX,
    MJ,
    VJ,
    XTI,
    depletion_charge,
    junction_current,
    log_warming,
)
from spicebridge.devices.law import Law, Parameter
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

PARAMETERS = (
    *channel.PARAMETERS,
    Parameter("i0", 1e-14, "A", "saturation current of each gate junction", above=0),
    Parameter("n_gate", 1.0, "", "ideality of the gate junctions", True, above=0),
    I_MAX,
    EG,
    XTI,
    Parameter("cgs", 0.0, "F", "gate-source capacitance at zero bias", True, at_least=0),
    Parameter("cgd", 0.0, "F", "gate-drain capacitance at zero bias", True, at_least=0),
    Parameter("cds", 0.0, "F", "fixed drain-source capacitance", True, at_least=0),
    VJ,
    MJ,
)


def write(device: Builder) -> None:
    p = device.p
    drain, source = channel.write_channel(device)
    kelvin, log_i0 = p.tnom + ZERO_CELSIUS, ln(p.i0)
    if device.has("eg"):
        log_i0 += log_warming(device, device.kelvin / kelvin) / p.n_gate
        kelvin = device.kelvin
    log_i0 = device.let("log_i0", log_i0)
    for end, capacitance in ((source, p.cgs), (drain, p.cgd)):
        volts = device.v(gate_node(device), end)
        exponent = volts / (p.n_gate * BOLTZMANN_OVER_CHARGE * kelvin)
        leakage = junction_current(log_i0, exponent, p.i_max)
        device.current(gate_node(device), end, leakage + p.gmin * volts)
        noise.shot(device, gate_node(device), end, leakage)
        device.charge(gate_node(device), end, depletion_charge(volts, capacitance, p.vj, p.mj))
    device.charge(drain, source, p.cds * device.v(drain, source))


LAW = Law(
    "jfet",
    "junction FET",
    ("d", "g", "s"),
    PARAMETERS,
    write,
    known_limits=channel.channel_limits,
    symmetric_pins=("d", "s"),
)
