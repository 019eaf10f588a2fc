"""The vertical power MOSFET: a channel behind a drift region, with a body diode and breakdown.

All of it is assumed. The channel is the smooth law of `channel.py`, less what only a part on a chip needs.
"""

from dataclasses import replace

from spicebridge.devices import heating, mos, noise, power_charges
from spicebridge.devices.channel import SCREENED, saturated_share
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import GROUND, Expr, exp, ln, maximum, power, ramp_exp, softplus, sqrt
from spicebridge.devices.junction import GMIN, TNOM, inverse_or_off, temperature_ratio
from spicebridge.devices.law import Law, Parameter
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

_OF_MOS = mos.LAW.by_name


def _off(name: str, unit: str, meaning: str) -> Parameter:
    return Parameter(name, 0.0, unit, meaning, True, at_least=0)


def _exponent(name: str, of: str) -> Parameter:
    return Parameter(name, 0.0, "", f"power of temperature in {of}", True)


def _knee_drift(name: str) -> tuple[Parameter, Parameter]:
    return (
        Parameter(f"{name}_tc", 0.0, "V/K", f"fall of {name} with temperature", True),
        Parameter(f"{name}_tc2", 0.0, "V/K²", "curvature of that fall", True),
    )


PARAMETERS = (
    replace(_OF_MOS["beta"], default=10.0),
    _OF_MOS["vth"],
    _OF_MOS["alpha"],
    Parameter("n", 3.0, "", "slope factor of weak inversion", above=0),
    Parameter("knee", 0.02, "", "rounding of the knee at Vsat", above=0),
    *(_OF_MOS[name] for name in ("theta", "coulomb", "eta", "g")),
    Parameter("fade", 0.2, "1/V", "fading of g with the drain voltage", True, above=0),
    Parameter("reverse", 1.0, "", "gate drive gained per volt of drain below source", True, at_least=0),
    Parameter("rd", 0.05, "Ω", "resistance of the drift region", above=0),
    _off("rd_sat", "1/V", "quasi-saturation: growth of rd with the voltage across it"),
    _off("rg", "Ω", "inner gate resistance"),
    GMIN,
    Parameter("vf", 0.75, "V", "knee of the body diode", above=0),
    Parameter("nf", 1.2, "", "ideality of the body diode", above=0),
    Parameter("rb", 0.01, "Ω", "resistance of the body diode", above=0),
    _off("rb_inject", "Ω·V", "a further resistance, this over the voltage beyond vf"),
    _off("tt", "s", "stored charge of the body diode per ampere"),
    Parameter("softness", 0.2, "", "time constant of the recovery's tail, over tt", True, above=0),
    _off("g_back", "S", "conductance of the back channel, which a drain well below the source opens"),
    Parameter("vb", 2.0, "V", "source-drain voltage at which it opens with the gate at 0 V", True, above=0),
    Parameter("vb_round", 0.5, "V", "voltage over which it opens", True, above=0),
    _off("vb_gate", "", "rise of vb per volt of gate below source"),
    _off("g_back_gate", "1/V²", "fall of g_back with the square of that voltage"),
    _off("bv", "V", "drain voltage at which ibv flows; 0 is no breakdown"),
    Parameter("ibv", 2.5e-4, "A", "breakdown current at bv", True, above=0, at_most=1),
    *power_charges.PARAMETERS,
    _OF_MOS["tcv"],
    _OF_MOS["bex"],
    *(_exponent(f"{name}_tex", name) for name in ("alpha", "coulomb", "eta", "rd", "rb", "g_back")),
    *_knee_drift("vf"),
    *_knee_drift("vb"),
    Parameter("bv_tc", 0.0, "1/K", "relative rise of bv with temperature", True),
    *heating.PARAMETERS,
    *heating.NETWORK,
    TNOM,
    *noise.PARAMETERS,
)

_ANCHOR = 0.01  # S; small enough that its rounding at a kilovolt stays below 0.01 pA
_ROUNDING = 0.026  # V over which |Vds| is rounded
_SHIELDED = 5.0  # V beyond which the drift region shields the channel, and eta acts on a logarithm
_GATE_ROUNDING = 0.3  # V
_LOWEST_KNEE = 0.05  # V; keeps a diode a diode at any temperature
_AVALANCHE_WIDTH = 2e-3  # of bv, for each factor e up to 1 A and for each ampere beyond


def write(device: Builder) -> None:
    p = device.p
    kelvin = heating.warmed(device)
    ratio = temperature_ratio(device, kelvin)
    gate, drain = device.series("g", p.rg), device.node("di")
    drop = _hot(device, "rd", ratio) * device.i("d")
    drop *= sqrt(1 + (p.rd_sat * drop) ** 2)
    device.voltage("d", "d", drain, drop)
    # Zero in every solution. It gives the drain a pivot of its own, without which ngspice loses its digits there.
    device.current("d", "s", _ANCHOR * (device.v("d", drain) - drop))
    warming = device.let("warming", kelvin - p.tnom - ZERO_CELSIUS)
    threshold = device.let("threshold", device.sign * p.vth - p.tcv * warming)
    vgs, vds = device.v(gate, "s"), device.v(drain, "s")
    forward = _channel(device, vgs - threshold, vds, kelvin, ratio) + _avalanche(device, vds, warming)
    device.current(drain, "s", forward + p.gmin * vds)
    diode = _body_diode(device, kelvin, ratio, warming)
    backward = diode + _back_channel(device, vgs, ratio, warming)
    device.current("s", "d", backward)
    noise.thermal(device, "g", gate, p.rg)
    noise.thermal(device, "d", drain, p.rd * power(ratio, p.rd_tex) if device.has("rd_tex") else p.rd)
    noise.shot(device, "s", "d", diode)
    _recovery(device, diode)
    power_charges.write(device, gate, drain, threshold)
    heating.dissipate(device, (device.i("d") - backward) * device.v("d", "s"))


def _hot(device: Builder, name: str, ratio: Expr, exponent: str = "") -> Expr:
    value, rate = getattr(device.p, name), getattr(device.p, exponent or f"{name}_tex")
    return device.let(f"{name}_hot", value * power(ratio, rate)) if rate != 0 else value


def _channel(device: Builder, above: Expr, vds: Expr, kelvin: Expr, ratio: Expr) -> Expr:
    """`above` is the gate's voltage above the threshold. `span` is a rounded |Vds|."""
    p = device.p
    span = device.let("span", sqrt(vds**2 + _ROUNDING**2))
    faded = device.let("faded", ln(1 + p.fade * (span + vds) / 2) / p.fade)
    lowering = device.let("lowering", _SHIELDED * ln(1 + (span + vds) / (2 * _SHIELDED)))
    width = device.let("tail", 2 * p.n * BOLTZMANN_OVER_CHARGE * kelvin)
    drive = above + p.reverse * (span - vds) / 2 + _hot(device, "eta", ratio) * lowering
    # A library may hold this on a node, which Newton's method can take below zero on its way.
    overdrive = maximum(device.let("overdrive", width * softplus(device.let("drive", drive / width))), 0)
    vsat = device.let("vsat", overdrive / (2 * _hot(device, "alpha", ratio)))
    share = saturated_share(device, span, vsat)
    scattering = 1 + p.theta * overdrive + _hot(device, "coulomb", ratio) / (overdrive + SCREENED)
    conductance = _hot(device, "beta", ratio, "bex") * overdrive / scattering
    chord = conductance / span * vsat * share * (1 - share / 2) * (1 + p.g * faded)
    noise.channel(device, "di", "s", chord, vsat)
    return chord * vds


def _avalanche(device: Builder, vds: Expr, warming: Expr) -> Expr:
    p = device.p
    if not device.has("bv"):
        return 0
    return ramp_exp((vds * inverse_or_off(p.bv) / (1 + p.bv_tc * warming) - 1) / _AVALANCHE_WIDTH + ln(p.ibv))


def _knee(device: Builder, name: str, warming: Expr) -> Expr:
    volts, fall, curvature = (getattr(device.p, name + suffix) for suffix in ("", "_tc", "_tc2"))
    return device.let(f"{name}_hot", maximum(volts - fall * warming + curvature * warming**2, _LOWEST_KNEE))


def _body_diode(device: Builder, kelvin: Expr, ratio: Expr, warming: Expr) -> Expr:
    """Exponential below `vf` and resistive above it, which needs no inner node and cannot overflow."""
    p = device.p
    slope, knee = device.let("nvt", p.nf * BOLTZMANN_OVER_CHARGE * kelvin), _knee(device, "vf", warming)
    beyond = device.let(
        "beyond", slope * (ramp_exp((device.v("s", "d") - knee) / slope) - exp(-knee / slope))
    )
    ohms = _hot(device, "rb", ratio) / p.rb * (p.rb + p.rb_inject / (beyond + 2 * slope))
    return device.let("diode", beyond / ohms)


def _back_channel(device: Builder, vgs: Expr, ratio: Expr, warming: Expr) -> Expr:
    """In silicon carbide the body's forward bias opens the channel before the body diode conducts."""
    p = device.p
    below = device.let("below", (sqrt(vgs**2 + _GATE_ROUNDING**2) - vgs) / 2)
    onset = _knee(device, "vb", warming) + p.vb_gate * below
    opened = device.let("opened", maximum(device.v("s", "d") - onset, 0))
    conductance = _hot(device, "g_back", ratio) / (1 + p.g_back_gate * below**2)
    return conductance * opened**2 / sqrt(opened**2 + p.vb_round**2)


def _recovery(device: Builder, diode: Expr) -> None:
    """The stored charge lags the current, so that recovery ends in a tail (Lauritzen and Ma 1991)."""
    if device.has("tt"):
        stored = device.v(device.node("stored"))  # a volt for each ampere
        device.current("stored", GROUND, stored - diode)
        device.charge("stored", GROUND, device.p.softness * device.p.tt * stored)
        device.charge("s", "d", device.p.tt * stored)


LAW = Law(
    "power-mos",
    "vertical power MOSFET with its body diode",
    ("d", "g", "s"),
    PARAMETERS,
    write,
    check=heating.check_network,
    known_limits=heating.limits,
)
