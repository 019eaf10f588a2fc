"""The channel of a field-effect transistor: Alimova's piecewise law (2005), and its smooth extension."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from spicebridge.devices import heating, noise
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import (
    Expr,
    absolute,
    exp,
    if_positive,
    ln,
    maximum,
    minimum,
    power,
    softplus,
    sqrt,
    tanh,
)
from spicebridge.devices.junction import GMIN, TNOM, temperature_ratio
from spicebridge.devices.law import Parameter, Values
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS


def _effect(name: str, unit: str, meaning: str, below: float = math.inf) -> Parameter:
    """A parameter that is never negative, and whose effect is off at 0."""
    return Parameter(name, 0.0, unit, meaning, optional=True, at_least=0, below=below)


_SHAPE = (
    _effect("n", "", "slope factor of weak inversion; 0 cuts the current off at vth"),
    Parameter("n_drain", 0.0, "1/V", "growth of ln n with the drain voltage", True),
    _effect("vsat_weak", "V", "what remains of Vsat in weak inversion"),
    _effect("knee", "", "rounding of the knee at Vsat"),
    _effect("theta", "1/V", "loss of mobility with the gate's field"),
    Parameter("theta_exp", 1.0, "", "abruptness of that loss", True, above=0),
    _effect("theta_fade", "1/V", "fading of theta with the gate voltage"),
    _effect("theta_drain", "", "share of that field which saturation takes away", below=1),
    _effect("coulomb", "V", "overdrive below which charged centres lower the mobility"),
    _effect("alpha_gate", "1/V", "fall of alpha, towards half, with the gate voltage"),
    _effect("kappa", "1/V", "velocity saturation: the inverse of the highest Vsat"),
    _effect("eta", "", "lowering of the threshold per volt at the drain"),
    _effect("eta_fade", "1/V", "fading of eta with the drain voltage"),
    _effect("g_fade", "1/V", "fading of g with the drain voltage"),
    _effect("g_gate", "1/V", "fall of g with the gate voltage"),
    _effect("impact", "", "largest share that impact ionisation adds to the current"),
    Parameter("v_impact", 20.0, "V", "voltage beyond Vsat at which it reaches 1/e of that", True, above=0),
)
BODY = (
    Parameter("gamma", 0.0, "√V", "body effect on the threshold", True, at_least=0),
    Parameter("phi", 0.7, "V", "surface potential in the body effect", True, above=0),
    _effect("gamma_fade", "1/√V", "fading of gamma with the body's depletion, where the doping falls off"),
    Parameter("beta_body", 0.0, "1/√V", "fall of ln beta with the body's depletion", True),
    Parameter("alpha_body", 0.0, "1/√V", "fall of ln alpha with the body's depletion", True),
    Parameter("theta_body", 0.0, "1/√V", "growth of ln theta with the body's depletion", True),
    Parameter("n_body", 0.0, "1/√V", "fall of ln n with the body's depletion", True),
    Parameter("coulomb_body", 0.0, "1/√V", "growth of ln coulomb with the body's depletion", True),
    Parameter("eta_body", 0.0, "1/√V", "growth of ln eta with the body's depletion", True),
)
PARAMETERS = (
    Parameter("beta", 1e-4, "A/V²", "transconductance factor", above=0),
    Parameter("alpha", 0.5, "", "bulk-charge factor: Vsat = Vov/(2 alpha)", above=0),
    Parameter("g", 0.0, "1/V", "relative slope of the current in saturation", at_least=0),
    Parameter("vth", 0.0, "V", "threshold: the Vgs at which the channel opens, in its true sign"),
    GMIN,
    *_SHAPE,
    Parameter("rsd", 0.0, "Ω", "resistance in series with each of source and drain", True, at_least=0),
    Parameter("rg", 0.0, "Ω", "resistance in series with the gate", True, at_least=0),
    Parameter("rd", 0.0, "Ω", "further resistance in series with the drain", True, at_least=0),
    Parameter("g_leak", 0.0, "S", "leakage beside the channel", True, at_least=0),
    Parameter("tcv", 0.0, "V/K", "shift of the threshold towards conduction with temperature", True),
    Parameter("bex", 0.0, "", "power of temperature in beta", True),
    Parameter("theta_tex", 0.0, "", "power of temperature in theta", True),
    Parameter("kappa_tex", 0.0, "", "power of temperature in kappa", True),
    *heating.PARAMETERS,
    TNOM,
    *noise.PARAMETERS,
)

_EXTENSIONS = tuple(parameter.name for parameter in (*_SHAPE, *BODY))
_SMALL = 1e-12  # keeps roots, powers and quotients defined
_FLAT_BAND = 0.05  # V over which the body effect ends in forward bias
_DEEPEST = 3.0  # √V of depletion at which the body stops scaling parameters
_DRAIN_REACH = 2.0  # V beyond which the drain changes n ever less
SCREENED = 0.05  # V; keeps the mobility above zero in weak inversion


class _Channel(NamedTuple):
    """The current, and that over Vds, both over beta; and the voltage at which it saturates."""

    current: Expr
    chord: Expr
    vsat: Expr


def threshold_at(device: Builder, kelvin: Expr) -> Expr:
    p = device.p
    return device.sign * p.vth - p.tcv * (kelvin - p.tnom - ZERO_CELSIUS)


def gate_node(device: Builder) -> str:
    """The gate behind its resistance."""
    return "gi" if device.has("rg") else "g"


def write_channel(device: Builder, body: str | None = None) -> tuple[str, str]:
    """Add the channel and its series resistances, and return the drain and source nodes behind them."""
    p = device.p
    # A branch of no resistance, there only to read the current, stalls ngspice on a power part's fast edge.
    direct = not device.has("rsd", "rd")
    drain, kelvin = (
        ("d", heating.warmed(device)) if direct else heating.heated_terminal(device, "d", "s", p.rsd + p.rd)
    )
    source = device.series("s", p.rsd)
    gate = device.series("g", p.rg)
    ratio = temperature_ratio(device, kelvin)
    threshold = device.let("threshold", threshold_at(device, kelvin))
    beta = device.let("beta_hot", p.beta * _raised(ratio, p.bex))
    if device.has(*_EXTENSIONS):
        current, chord, vsat = _smooth(device, (drain, source, body), threshold, kelvin, ratio)
    else:
        current, chord, vsat = _piecewise(device, drain, source, threshold)
    device.current(drain, source, beta * current + (p.gmin + p.g_leak) * device.v(drain, source))
    noise.channel(device, drain, source, beta * chord, vsat)
    for pin, inner, ohms in (("d", drain, p.rsd + p.rd), ("s", source, p.rsd), ("g", gate, p.rg)):
        noise.thermal(device, pin, inner, ohms)
    if direct:
        heating.dissipate(device, beta * current * device.v(drain, source))
    return drain, source


def channel_limits(values: Values) -> Mapping[str, str]:
    limits = dict(heating.limits(values))
    if not values["n"] or (values["g"] and not values["knee"]):
        limits["smoothness"] = "without n and knee the law is piecewise, and its slope steps at Vsat"
    if not values["n"]:
        limits["gummel-symmetry"] = "without n, drain and source swap abruptly at Vds = 0"
    if values["rd"]:
        limits["gummel-symmetry"] = "rd makes the drain differ from the source"
    return limits


def _piecewise(device: Builder, drain: str, source: str, threshold: Expr) -> _Channel:
    p, vds = device.p, device.v(drain, source)

    def one_way(name: str, gate: Expr, across: Expr) -> _Channel:
        vsat = device.let(f"vsat_{name}", maximum(gate - threshold, 0) / (2 * p.alpha))
        vde = device.let(f"vde_{name}", minimum(across, vsat))
        per_volt = p.alpha * (2 * vsat - vde) * (1 + p.g * (across - vde))
        return _Channel(per_volt * vde, per_volt * minimum(vsat / (absolute(across) + _SMALL), 1), vsat)

    back = one_way("r", device.v(gate_node(device), drain), -vds)
    on = one_way("f", device.v(gate_node(device), source), vds)
    return _Channel(*(if_positive(-vds, *ways) for ways in zip((-back.current, *back[1:]), on, strict=True)))


def _smooth(
    device: Builder, nodes: tuple[str, str, str | None], threshold: Expr, kelvin: Expr, ratio: Expr
) -> _Channel:
    """`span`, a rounded |Vds|, makes the current odd in Vds with no swap of drain and source."""
    p = device.p
    drain, source, body = nodes
    vds = device.v(drain, source)
    rounding = device.let(
        "rounding", (minimum(p.n, 1) * BOLTZMANN_OVER_CHARGE * (p.tnom + ZERO_CELSIUS)) ** 2 + _SMALL**2
    )
    span = device.let("span", sqrt(vds**2 + rounding))
    lift = (span - vds) / 2  # of the source above whichever end is lower
    depletion = _depletion(device, device.v(source, body) - lift) if body else 0

    def with_body(name: str, sign: int = -1) -> Expr:
        return getattr(p, name) * exp(
            sign * getattr(p, f"{name}_body", 0) * _DEEPEST * tanh(depletion / _DEEPEST)
        )

    gate = (
        device.v(gate_node(device), source)
        + lift
        - threshold
        + with_body("eta", 1) * _faded(span, p.eta_fade)
    )
    if body:
        gate -= p.gamma * _levelled(depletion, p.gamma_fade)
    slope = with_body("n") * exp(p.n_drain * span / (1 + span / _DRAIN_REACH))
    overdrive = _overdrive(device, gate, 2 * slope * BOLTZMANN_OVER_CHARGE * kelvin)
    bulk = with_body("alpha") * (1 + 1 / (1 + p.alpha_gate * overdrive))
    vsat = overdrive / (bulk + p.kappa * _raised(ratio, p.kappa_tex) * overdrive)
    # A library may hold a named value on a node, which Newton's method can take below zero on its way.
    vsat = maximum(device.let("vsat", vsat), 0)
    corner = vsat + p.vsat_weak
    share = saturated_share(device, span, corner)
    beyond = maximum(device.let("beyond", span - corner * share), 0)
    modulation = 1 + p.g * _faded(beyond, p.g_fade) / (1 + p.g_gate * overdrive)
    modulation *= 1 + p.impact * exp(-p.v_impact / (beyond + 0.02 * p.v_impact))
    field = with_body("theta", 1) * _raised(ratio, p.theta_tex) * _faded(overdrive, p.theta_fade)
    field *= 1 - p.theta_drain * share
    scattering = 1 + field
    if device.has("theta_exp"):
        scattering = power(1 + power(field + _SMALL, p.theta_exp), 1 / p.theta_exp)
    scattering += with_body("coulomb", 1) / (overdrive + SCREENED)
    gain = with_body("beta") / p.beta
    chord = gain * overdrive / scattering / span * vsat * share * (1 - share / 2) * modulation
    return _Channel(chord * vds, chord, vsat)


def saturated_share(device: Builder, span: Expr, corner: Expr) -> Expr:
    """The smaller of `span` and `corner`, rounded by `knee`, as a share of the corner."""
    rounded = absolute(span - corner)
    if device.has("knee"):
        rounded = sqrt((span - corner) ** 2 + device.p.knee * 4 * span * corner + _SMALL**2)
    return device.let("share", 2 * span / (span + corner + rounded))


def _depletion(device: Builder, vsb: Expr) -> Expr:
    """sqrt(phi + Vsb) - sqrt(phi), levelling off where the body is forward biased."""

    def root(potential: Expr) -> Expr:
        return sqrt((potential + sqrt(potential**2 + _FLAT_BAND**2)) / 2)

    return device.let("depletion", root(device.p.phi + vsb) - device.let("root_phi", root(device.p.phi)))


def _overdrive(device: Builder, gate: Expr, width: Expr) -> Expr:
    """`gate` above the threshold, and an exponential tail of the given width below it."""
    if device.has("n"):
        width = device.let("tail", width + _SMALL)
        value = width * softplus(device.let("drive", gate / width))
    else:
        value = maximum(gate, 0)
    return maximum(device.let("overdrive", value), 0)


def _faded(volts: Expr, rate: Expr) -> Expr:
    """`volts` at first, and its logarithm beyond 1/rate."""
    return ln(1 + (rate + 1e-7) * volts) / (rate + 1e-7) if rate != 0 else volts


def _levelled(value: Expr, rate: Expr) -> Expr:
    """`value` at first, and never above 1/rate."""
    return (1 - exp(-(rate + 1e-5) * value)) / (rate + 1e-5) if rate != 0 else value


def _raised(ratio: Expr, exponent: Expr) -> Expr:
    return power(ratio, exponent) if exponent != 0 else 1
