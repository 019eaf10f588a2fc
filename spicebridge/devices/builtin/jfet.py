"""SPICE's junction field-effect transistor, level 1."""

from spicebridge.devices.builtin.physics import (
    ABRUPT_SWAP,
    AREA,
    COMMON,
    FC,
    NOT_WRITTEN,
    Physics,
    off_at_zero,
)
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import absolute, exp, if_positive, maximum, minimum, power
from spicebridge.devices.law import Law, Parameter, SpiceModel

PARAMETERS = (
    Parameter("vto", -2.0, "V", "threshold voltage; negative for a depletion device of either polarity"),
    Parameter("beta", 1e-4, "A/V²", "transconductance factor", above=0),
    Parameter("lambda", 0.0, "1/V", "channel-length modulation"),
    Parameter("b", 1.0, "", "doping tail", True),
    off_at_zero("rd", "Ω", "drain resistance"),
    off_at_zero("rs", "Ω", "source resistance"),
    Parameter("is", 1e-14, "A", "saturation current of the gate junctions", at_least=0),
    off_at_zero("cgs", "F", "gate-source capacitance at zero bias"),
    off_at_zero("cgd", "F", "gate-drain capacitance at zero bias"),
    Parameter("pb", 1.0, "V", "built-in potential of the gate", True, above=0),
    FC,
    Parameter("tcv", 0.0, "V/K", "fall of vto with temperature", True),
    Parameter("vtotc", 0.0, "V/K", "rise of vto with temperature, in place of tcv", True),
    Parameter("bex", 0.0, "", "power of temperature in beta", True),
    Parameter("betatce", 0.0, "%/K", "growth of beta with temperature, in place of bex", True),
    Parameter("eg", 1.11, "V", "band gap", True, above=0),
    Parameter("xti", 0.0, "", "power of temperature in the saturation current", True),
    AREA,
    *COMMON,
)


def write(device: Builder) -> None:
    p, physics, let = device.p, Physics(device), device.let
    d, s = physics.behind("d", p.rd / p.area), physics.behind("s", p.rs / p.area)
    vds = device.v(d, s)
    threshold = p.vto + (p.vtotc if device.has("vtotc") else -p.tcv) * physics.warming
    growth = 1
    if device.has("betatce"):
        growth = power(1.01, p.betatce * physics.warming)
    elif device.has("bex"):
        growth = power(physics.ratio, p.bex)
    drive = let("drive", maximum(if_positive(-vds, device.v("g", d), device.v("g", s)) - threshold, 0))
    across = let("across", absolute(vds))
    used = let("used", minimum(across, drive))
    tail = (1 - p.b) / (p.pb - p.vto)
    shape = used * (used * (tail * used - p.b) + drive * (2 * p.b + 3 * tail * (drive - used)))
    channel = let("channel", p.area * p.beta * growth * (1 + getattr(p, "lambda") * across) * shape)
    device.current(d, s, if_positive(-vds, -channel, channel))

    saturation = let("saturation", p.area * getattr(p, "is") * exp(physics.log_growth(p.eg, p.xti)))
    for name, end, capacitance in (("gate_s", s, p.cgs), ("gate_d", d, p.cgd)):
        volts = device.v("g", end)
        leakage = physics.junction_current(name, volts, saturation, physics.thermal)
        device.current("g", end, leakage + p.gmin * volts)
        device.charge("g", end, physics.depletion(name, volts, p.area * capacitance, p.pb, 0.5, p.fc))


LAW = Law(
    "spice-jfet",
    "SPICE's junction field-effect transistor",
    ("d", "g", "s"),
    PARAMETERS,
    write,
    known_limits=lambda _: ABRUPT_SWAP,
    symmetric_pins=("d", "s"),
    spice_model=SpiceModel("j", {"n": "njf", "p": "pjf"}, ("area", "dtemp"), NOT_WRITTEN),
)
