"""SPICE's level-1 MOSFET (Shichman and Hodges), with Meyer's gate capacitances."""

from collections.abc import Callable
from typing import NamedTuple

from spicebridge.devices.builtin.physics import (
    ABRUPT_SWAP,
    COMMON,
    FC,
    GMIN_NOT_MULTIPLIED,
    NOT_WRITTEN,
    THERMAL_VOLTS_PER_KELVIN,
    Physics,
    band_gap,
    grading,
    inverse,
    off_at_zero,
    without_slope,
)
from spicebridge.devices.equations import MULTIPLIER, Builder
from spicebridge.devices.functions import GROUND, Expr, absolute, exp, if_positive, maximum, minimum, sqrt
from spicebridge.devices.law import Law, Parameter, SpiceModel

VACUUM_PERMITTIVITY = 8.854214871e-12  # F/m, SPICE's figure
OXIDE_PERMITTIVITY = 3.9 * VACUUM_PERMITTIVITY

GEOMETRY = (
    Parameter("w", 1e-4, "m", "channel width", above=0),
    Parameter("l", 1e-4, "m", "channel length", above=0),
    off_at_zero("ad", "m²", "drain area"),
    off_at_zero("as", "m²", "source area"),
    off_at_zero("pd", "m", "drain perimeter"),
    off_at_zero("ps", "m", "source perimeter"),
    Parameter("nrd", 1.0, "", "squares of drain diffusion", True, at_least=0),
    Parameter("nrs", 1.0, "", "squares of source diffusion", True, at_least=0),
)
PARAMETERS = (
    Parameter("vto", 0.0, "V", "threshold voltage at zero body bias"),
    Parameter("kp", 2e-5, "A/V²", "transconductance factor", above=0),
    Parameter("lambda", 0.0, "1/V", "channel-length modulation"),
    off_at_zero("gamma", "√V", "body effect"),
    Parameter("phi", 0.6, "V", "surface potential", True, above=0),
    off_at_zero("ld", "m", "lateral diffusion"),
    off_at_zero("rd", "Ω", "drain resistance"),
    off_at_zero("rs", "Ω", "source resistance"),
    off_at_zero("rsh", "Ω", "sheet resistance of the diffusions, where rd or rs is not given"),
    Parameter("is", 1e-14, "A", "saturation current of the body junctions", at_least=0),
    off_at_zero("js", "A/m²", "its density, used where both areas are given"),
    off_at_zero("cbd", "F", "body-drain capacitance at zero bias"),
    off_at_zero("cbs", "F", "body-source capacitance at zero bias"),
    off_at_zero("cj", "F/m²", "junction capacitance per area, where cbd or cbs is not given"),
    grading("mj", 0.5, "grading of the junctions' floor"),
    off_at_zero("cjsw", "F/m", "junction capacitance per perimeter"),
    grading("mjsw", 0.5, "grading of the junctions' side wall"),
    Parameter("pb", 0.8, "V", "built-in potential of the junctions", True, above=0),
    FC,
    off_at_zero("cgso", "F/m", "gate-source overlap capacitance per width"),
    off_at_zero("cgdo", "F/m", "gate-drain overlap capacitance per width"),
    off_at_zero("cgbo", "F/m", "gate-body overlap capacitance per length"),
    off_at_zero("tox", "m", "oxide thickness, which brings in Meyer's capacitances"),
    *GEOMETRY,
    *COMMON,
)

_LEAST_SATURATION = 0.025  # V; keeps Meyer's capacitances continuous where drain and source swap


class ActingBias(NamedTuple):
    """The voltages from the acting source, and the device's values at its temperature.

    `flat` is the threshold without the body's charge, and `cooling` the factor by which heat lowers mobility.
    """

    gate: Expr
    drain: Expr
    body: Expr
    phi: Expr
    flat: Expr
    width: Expr
    length: Expr
    cooling: Expr
    beta: Expr


class Channel(NamedTuple):
    amperes: Expr
    drive: Expr  # the gate's voltage above the onset of strong inversion
    saturation: Expr


def write(device: Builder) -> None:
    write_mosfet(device, _square_law, device.p.w, device.p.l - 2 * device.p.ld)


def _square_law(physics: Physics, bias: ActingBias) -> Channel:
    device, p = physics.device, physics.device.p
    root = if_positive(
        bias.body,
        _forward_root(device, bias.body, bias.phi),
        sqrt(bias.phi - if_positive(bias.body, 0, bias.body)),
    )
    drive = device.let("drive", bias.gate - bias.flat - p.gamma * root)
    on = device.let("drive_on", maximum(drive, 0))
    used = device.let("used", minimum(bias.drain, on))
    return Channel(bias.beta * (1 + getattr(p, "lambda") * bias.drain) * used * (on - used / 2), drive, drive)


def write_mosfet(
    device: Builder,
    law: Callable[[Physics, ActingBias], Channel],
    width: Expr,
    length: Expr,
    cubic_leakage: bool = False,
) -> None:
    """All but the channel's `law` is the same in levels 1, 2 and 3."""
    p, physics, let = device.p, Physics(device), device.let
    d = device.series("d", p.rd if device.has("rd") else p.rsh * p.nrd)
    s = device.series("s", p.rs if device.has("rs") else p.rsh * p.nrs)
    vds, width, length = device.v(d, s), let("width", width), let("length", length)

    def from_source(pin: str) -> Expr:
        return if_positive(-vds, device.v(pin, d), device.v(pin, s))

    phi = let("phi_hot", physics.potential(p.phi))
    narrowing = band_gap(physics.nominal) - band_gap(physics.kelvin)
    flat = let(
        "v_built_in", device.sign * (p.vto + narrowing / 2) - p.gamma * sqrt(p.phi) + (phi - p.phi) / 2
    )
    gate, across, body = (
        let("v_gate", from_source("g")),
        let("across", absolute(vds)),
        let("v_body", from_source("b")),
    )
    cooling = let("cooling", physics.ratio * sqrt(physics.ratio))
    beta = let("beta", p.kp * width / length / cooling)
    amperes, drive, saturation = law(
        physics, ActingBias(gate, across, body, phi, flat, width, length, cooling, beta)
    )
    channel = let("channel", amperes)
    device.current(d, s, if_positive(-vds, -channel, channel))

    _body_junctions(physics, d, s, cubic_leakage)
    for end, overlap in ((s, p.cgso * width), (d, p.cgdo * width), ("b", p.cgbo * length)):
        device.charge("g", end, overlap * device.v("g", end))
    if device.has("tox"):
        oxide = let("c_oxide", OXIDE_PERMITTIVITY * inverse(p.tox) * width * length)
        near, far, bulk = _meyer_shares(device, drive, saturation, across, phi)
        _gate_capacitor(device, "rate_s", s, oxide, if_positive(-vds, far, near))
        _gate_capacitor(device, "rate_d", d, oxide, if_positive(-vds, near, far))
        _gate_capacitor(device, "rate_b", "b", oxide, bulk)


def _forward_root(device: Builder, body: Expr, phi: Expr) -> Expr:
    """SPICE continues the root as a straight line, but gives small signals the slope of a root of that height."""
    bias = device.let("body_bias", without_slope(body))
    line = device.let("root_line", sqrt(phi) - bias / (2 * sqrt(phi)))
    return if_positive(line, line - (body - bias) / (2 * maximum(line, 1e-3)), 0)


def _body_junctions(physics: Physics, d: str, s: str, cubic_leakage: bool) -> None:
    device, p, thermal = physics.device, physics.device.p, physics.thermal
    gap_nominal = band_gap(physics.nominal) / (THERMAL_VOLTS_PER_KELVIN * physics.nominal)
    growth = device.let("growth", exp(gap_nominal - band_gap(physics.kelvin) / thermal))
    by_area = minimum(p.js, minimum(p.ad, getattr(p, "as"))) if device.has("js") else 0
    for side, end, area, perimeter in (("d", d, p.ad, p.pd), ("s", s, getattr(p, "as"), p.ps)):
        volts = device.v("b", end)
        saturation = device.let(f"sat_{side}", growth * if_positive(by_area, p.js * area, getattr(p, "is")))
        if cubic_leakage:
            leakage = physics.junction_current(f"leak_{side}", volts, saturation, thermal)
        else:
            leakage = if_positive(
                volts + 3 * thermal, physics.forward_current(volts, saturation, thermal), -saturation
            )
        device.current("b", end, leakage + p.gmin / MULTIPLIER * volts)
        floor = getattr(p, f"cb{side}") if device.has(f"cb{side}") else p.cj * area
        device.charge("b", end, physics.depletion(f"floor_{side}", volts, floor, p.pb, p.mj, p.fc))
        device.charge(
            "b", end, physics.depletion(f"wall_{side}", volts, p.cjsw * perimeter, p.pb, p.mjsw, p.fc)
        )


def _meyer_shares(
    device: Builder, drive: Expr, saturation: Expr, across: Expr, phi: Expr
) -> tuple[Expr, Expr, Expr]:
    """The shares of the oxide's capacitance that go to the acting source, the acting drain and the body."""
    inverted = device.let("inverted", minimum(maximum(1 + 2 * drive / phi, 0), 1) * 2 / 3)
    saturation = device.let("v_saturation", maximum(saturation, _LEAST_SATURATION))
    left = device.let("v_left", maximum(saturation - across, 0))
    near = device.let("share_near", inverted * (1 - (left / (saturation + left)) ** 2))
    far = device.let("share_far", inverted * (1 - (saturation / (saturation + left)) ** 2))
    return near, far, minimum(maximum(-drive / phi, 0), 1)


def _gate_capacitor(device: Builder, name: str, end: str, oxide: Expr, share: Expr) -> None:
    """Meyer's C dV/dt is the derivative of no charge, so a node on 1 Ω holds the whole oxide's current."""
    rate = device.node(name)
    device.charge(GROUND, rate, oxide * device.v("g", end))
    device.current(rate, GROUND, device.v(rate))
    device.current("g", end, share * device.v(rate))


LAW = Law(
    "spice-mos",
    "SPICE's level-1 MOSFET",
    ("d", "g", "s", "b"),
    PARAMETERS,
    write,
    known_limits=lambda _: ABRUPT_SWAP | GMIN_NOT_MULTIPLIED,
    symmetric_pins=("d", "s"),
    spice_model=SpiceModel(
        "m", {"n": "nmos", "p": "pmos"}, (*(p.name for p in GEOMETRY), "dtemp"), NOT_WRITTEN, "level=1"
    ),
)
