"""SPICE's VDMOS, the power MOSFET of LTspice and ngspice, as ngspice computes it without self-heating."""

import math
from collections.abc import Mapping

from spicebridge.devices.builtin.physics import (
    COMMON,
    FC,
    FOR_AC,
    GMIN_NOT_MULTIPLIED,
    NOT_WRITTEN,
    Physics,
    grading,
    off_at_zero,
    without_slope,
)
from spicebridge.devices.equations import MULTIPLIER, Builder
from spicebridge.devices.functions import (
    Expr,
    absolute,
    atan,
    exp,
    if_positive,
    ln,
    maximum,
    minimum,
    power,
    softplus,
)
from spicebridge.devices.law import Law, Parameter, SpiceModel, Values


def _always(name: str, unit: str, meaning: str) -> Parameter:
    """Written even at 0, because ngspice 46 has another default."""
    return Parameter(name, 0.0, unit, meaning, at_least=0)


def _drift(name: str, of: str) -> tuple[Parameter, Parameter]:
    return (
        Parameter(f"{name}1", 0.0, "1/K", f"linear temperature coefficient of {of}", True),
        Parameter(f"{name}2", 0.0, "1/K²", f"quadratic temperature coefficient of {of}", True),
    )


PARAMETERS = (
    Parameter("vto", 0.0, "V", "threshold voltage"),
    Parameter("kp", 1.0, "A/V²", "transconductance factor", above=0),
    Parameter("lambda", 0.0, "1/V", "channel-length modulation", True),
    Parameter("theta", 0.0, "1/V", "loss of mobility with the gate's voltage", True),
    Parameter("mtriode", 1.0, "", "factor on the conductance below the knee", True, above=0),
    Parameter("ksubthres", 0.1, "V", "width of weak inversion", True, above=0),
    Parameter("subshift", 0.0, "V", "a further shift of the threshold", True),
    off_at_zero("rd", "Ω", "drain resistance"),
    off_at_zero("rs", "Ω", "source resistance"),
    off_at_zero("rg", "Ω", "gate resistance"),
    off_at_zero("rq", "Ω", "resistance that quasi-saturation adds to rd"),
    off_at_zero("vq", "V", "drain voltage at which it adds half of that"),
    Parameter("rds", 1e15, "Ω", "leakage from drain to source", True, above=0),
    _always("cgs", "F", "gate-source capacitance"),
    _always("cgdmin", "F", "gate-drain capacitance with the drain far above the gate"),
    _always("cgdmax", "F", "gate-drain capacitance with the gate far above the drain"),
    Parameter("a", 1.0, "1/V", "steepness between the two", True, above=0),
    Parameter("is", 1e-14, "A", "saturation current of the body diode", above=0),
    Parameter("n", 1.0, "", "its emission coefficient", True, above=0),
    off_at_zero("rb", "Ω", "its resistance"),
    off_at_zero("tt", "s", "its transit time"),
    _always("cjo", "F", "its capacitance at zero bias"),
    Parameter("vj", 0.8, "V", "its built-in potential", True, above=0),
    grading("mj", 0.5, "its grading, SPICE's M"),
    FC,
    off_at_zero("bv", "V", "its breakdown voltage"),
    Parameter("ibv", 1e-10, "A", "current at the breakdown voltage", at_least=0),
    Parameter("nbv", 1.0, "", "emission coefficient of breakdown", True, above=0),
    Parameter("eg", 1.11, "V", "band gap", True, above=0),
    Parameter("xti", 3.0, "", "power of temperature in the saturation current", True),
    Parameter(
        "tcvth", 0.0, "V/K", "fall of |vto| with temperature; ngspice 46 turns an n-type's round", True
    ),
    Parameter("mu", -1.5, "", "power of temperature in kp", True),
    Parameter("texp0", 0.0, "", "power of temperature in rd, in place of trd1 and trd2", True),
    Parameter("texp1", 0.3, "", "power of temperature in rq", True),
    *(parameter for of in ("rd", "rs", "rg", "rb", "ksubthres") for parameter in _drift(f"t{of}", of)),
    *COMMON,
    FOR_AC,
    Parameter("since_46", 0, "", "1 takes theta, tcvth and rds as ngspice 46 does", True, choices=(0, 1)),
)


def write(device: Builder) -> None:
    p, physics, let = device.p, Physics(device), device.let

    def warm(name: str) -> Expr:
        return getattr(p, name) * physics.drift(getattr(p, f"t{name}1"), getattr(p, f"t{name}2"))

    drift = p.rd * power(physics.ratio, p.texp0) if device.has("texp0") else warm("rd")
    if device.has("rd") and device.has("rq") and device.has("vq"):
        outer = let("v_outer", maximum(without_slope(device.v("d", "s")), 0))  # ngspice leaves it out of AC
        drift += p.rq * power(physics.ratio, p.texp1) * outer / (outer + p.vq + 1e-30)
    d, g, s = device.series("d", drift), device.series("g", warm("rg")), device.series("s", warm("rs"))
    vgs, vds = device.v(g, s), device.v(d, s)
    fall = -device.sign * p.tcvth if p.since_46 else p.tcvth
    threshold = let("threshold", device.sign * p.vto - fall * physics.warming + p.subshift)
    width = let("tail", warm("ksubthres"))
    above = let("above", vgs - minimum(vds, 0) - threshold)
    field = maximum(above + p.subshift, 0) if p.since_46 else vgs
    on = let("drive_on", width * softplus(above / width))
    used = let("used", minimum(p.mtriode * absolute(vds), on))
    beta = p.kp * power(physics.ratio, p.mu) * (1 + getattr(p, "lambda") * vds) / (1 + p.theta * field)
    channel = let("channel", beta * used * (on - used / 2))
    device.current(d, s, if_positive(-vds, -channel, channel))
    across = device.v("d", "s")
    device.current("d", "s", (without_slope(across) if p.for_ac and not p.since_46 else across) / p.rds)
    device.charge(g, s, p.cgs * vgs)
    device.charge(g, d, _gate_drain_charge(device, device.v(g, d)))
    _body_diode(physics, warm("rb"))


def _gate_drain_charge(device: Builder, vgd: Expr) -> Expr:
    """The integral of a capacitance that follows tanh above 0 V and atan below."""
    p = device.p
    swing, x = (
        device.let("cgd_swing", (p.cgdmax - p.cgdmin) / (1 + math.pi / 2)),
        device.let("a_vgd", p.a * vgd),
    )
    above, below = x + softplus(-2 * x) - math.log(2), x * atan(x) - ln(1 + x**2) / 2
    return (p.cgdmax - swing) * vgd + swing / p.a * if_positive(x, above, below)


def _body_diode(physics: Physics, ohms: Expr) -> None:
    device, p, let = physics.device, physics.device.p, physics.device.let
    anode = "s"
    if ohms != 0:
        anode = device.node("body")
        device.voltage("body", "s", anode, ohms * device.i("body"))
    volts = device.v(anode, "d")
    saturation = let("saturation", getattr(p, "is") * exp(physics.log_growth(p.eg, p.xti) / p.n))
    current = physics.junction_current("ideal", volts, saturation, p.n * physics.thermal)
    if device.has("bv"):
        current = physics.with_breakdown(volts, saturation, current, p.bv, p.ibv)
    current = let("diode", current)
    if p.for_ac:  # in reverse, ngspice takes the slope of 1/V for that of its cube
        held = let("v_held", minimum(without_slope(volts), -3 * p.n * physics.thermal))
        near = let("near", 3 * p.n * physics.thermal / math.e / held)
        extra = 3 * saturation * (near - near**3) / held * (volts - without_slope(volts))
        current += if_positive(volts + 3 * p.n * physics.thermal, 0, extra)
    device.current(anode, "d", current + p.gmin / MULTIPLIER * volts)
    device.charge(anode, "d", physics.depletion("cj", volts, p.cjo, p.vj, p.mj, p.fc) + p.tt * current)


def _limits(values: Values) -> Mapping[str, str]:
    turning = {"passivity": "SPICE's factors for lambda and theta change their sign far in reverse"}
    return GMIN_NOT_MULTIPLIED | (turning if values["lambda"] or values["theta"] else {})


LAW = Law(
    "spice-vdmos",
    "SPICE's VDMOS power MOSFET",
    ("d", "g", "s"),
    PARAMETERS,
    write,
    known_limits=_limits,
    spice_model=SpiceModel(
        "m",
        {"n": "vdmos nchan", "p": "vdmos pchan"},
        ("dtemp",),
        NOT_WRITTEN | {"mj": "m", "for_ac": "", "since_46": ""},
        # ngspice's m leaves out ibv, and in version 39 the gate's capacitances too.
        scaled={
            p.name: "/" if p.unit == "Ω" else "*" for p in PARAMETERS if p.unit in ("Ω", "F", "A", "A/V²")
        },
    ),
)
