"""SPICE's junction diode."""

from spicebridge.devices.builtin.physics import (
    AREA,
    COMMON,
    FC,
    GMIN_NOT_MULTIPLIED,
    NOT_WRITTEN,
    Physics,
    inverse,
    off_at_zero,
    without_slope,
)
from spicebridge.devices.equations import MULTIPLIER, Builder
from spicebridge.devices.functions import Expr, exp, if_positive, maximum, minimum, power, sqrt
from spicebridge.devices.law import Law, Parameter, SpiceModel

STEEPEST = 0.9  # ngspice 39 lowers a larger grading to this

PARAMETERS = (
    Parameter("is", 1e-14, "A", "saturation current", above=0),
    Parameter("n", 1.0, "", "emission coefficient", above=0),
    off_at_zero("rs", "Ω", "series resistance"),
    off_at_zero("ikf", "A", "knee of high injection"),
    off_at_zero("ikr", "A", "knee of the reverse current"),
    off_at_zero("isr", "A", "saturation current of recombination"),
    Parameter("nr", 1.0, "", "emission coefficient of recombination", True, above=0),
    off_at_zero("bv", "V", "reverse breakdown voltage"),
    Parameter("ibv", 1e-3, "A", "current at the breakdown voltage", True, at_least=0),
    off_at_zero("nbv", "", "emission coefficient of breakdown; 0 takes n"),
    off_at_zero("cjo", "F", "junction capacitance at zero bias"),
    Parameter("vj", 1.0, "V", "built-in potential", True, above=0),
    Parameter("mj", 0.5, "", "grading of the junction, SPICE's M; taken as 0.9 at most", True, at_least=0),
    FC,
    off_at_zero("tt", "s", "transit time"),
    Parameter("eg", 1.11, "V", "band gap", True, above=0),
    Parameter("xti", 3.0, "", "power of temperature in the saturation current", True),
    Parameter("trs", 0.0, "1/K", "linear temperature coefficient of rs", True),
    Parameter("trs2", 0.0, "1/K²", "quadratic temperature coefficient of rs", True),
    Parameter("tcv", 0.0, "V/K", "fall of bv with temperature", True),
    Parameter(
        "isr_reverse",
        0,
        "",
        "1 lets isr conduct in reverse, as ngspice does from version 46",
        True,
        choices=(0, 1),
    ),
    Parameter("mj_unlimited", 0, "", "1 lets mj pass 0.9, as ngspice 46 does", True, choices=(0, 1)),
    AREA,
    *COMMON,
)


def write(device: Builder) -> None:
    p, physics = device.p, Physics(device)
    anode = physics.behind("a", p.rs * physics.drift(p.trs, p.trs2) / p.area)
    volts = device.v(anode, "k")
    growth = device.let("growth", physics.log_growth(p.eg, p.xti))
    saturation = device.let("saturation", p.area * getattr(p, "is") * exp(growth / p.n))
    slope = p.n * physics.thermal
    exponent = p.mj if p.mj_unlimited else minimum(p.mj, STEEPEST)
    current = physics.junction_current("ideal", volts, saturation, slope)
    if device.has("bv"):
        current = physics.with_breakdown(volts, saturation, current, p.bv - p.tcv * physics.warming, p.ibv)
    if device.has("isr"):
        least = device.let("v_recombining", maximum(volts, -3 * slope)) if p.isr_reverse else volts
        recombined = physics.forward_current(
            least, p.area * p.isr * exp(growth / p.nr), p.nr * physics.thermal
        )
        recombined *= _width(physics, least, exponent)
        current += recombined if p.isr_reverse else if_positive(-3 * slope - volts, 0, recombined)
    current = device.let("unlimited", current)
    if device.has("ikf", "ikr"):
        knee = if_positive(-3 * slope - volts, -inverse(p.ikr), inverse(p.ikf)) / p.area
        current = device.let("limited", current / (1 + sqrt(maximum(current * knee, 1e-30))))
    current += p.gmin / MULTIPLIER * volts
    device.current(anode, "k", current)
    depleted = physics.depletion("cj", volts, p.area * p.cjo, p.vj, exponent, p.fc, 1 / maximum(p.fc, 1e-9))
    device.charge(anode, "k", depleted + p.tt * current)


def _width(physics: Physics, volts: Expr, exponent: Expr) -> Expr:
    """The depletion layer's relative width. Its slope is ngspice 39's, which is not the true derivative."""
    bias = physics.device.let("bias", without_slope(volts))
    left = physics.device.let("v_left", 1 - bias / physics.potential(physics.device.p.vj))
    width = physics.device.let("width", power(left**2 + 0.005, exponent / 2))
    return width * (1 - exponent * left * width / (left**2 + 0.005) * (volts - bias))


LAW = Law(
    "spice-diode",
    "SPICE's junction diode",
    ("a", "k"),
    PARAMETERS,
    write,
    polarities=("n",),
    known_limits=lambda _: GMIN_NOT_MULTIPLIED,
    spice_model=SpiceModel(
        "d", {"n": "d"}, ("area", "dtemp"), NOT_WRITTEN | {"mj": "m", "isr_reverse": "", "mj_unlimited": ""}
    ),
)
