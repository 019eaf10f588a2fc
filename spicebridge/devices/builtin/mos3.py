"""SPICE's semi-empirical MOSFET of level 3."""

from typing import NamedTuple

from spicebridge.devices.builtin.mos import ActingBias, Channel, write_mosfet
from spicebridge.devices.builtin.physics import Physics
from spicebridge.devices.builtin.short_channel import Process, root, short_channel_law
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, exp, if_positive, maximum, minimum, sqrt
from spicebridge.devices.law import Parameter

PARAMETERS = (
    Parameter("eta", 0.0, "", "fall of the threshold with the drain's voltage", True),
    Parameter("theta", 0.0, "1/V", "fall of the mobility with the gate's voltage", True),
    Parameter("kappa", 0.2, "", "strength of channel-length modulation", at_least=0),
    Parameter("xl", 0.0, "m", "added to the length", True),
    Parameter("xw", 0.0, "m", "added to the width", True),
    Parameter("wd", 0.0, "m", "taken from each side of the width", True),
)


class _Flow(NamedTuple):
    """The current before the channel shortens, the voltage at which it saturates, and the field there."""

    amperes: Expr
    saturation: Expr
    field: Expr


def write(device: Builder) -> None:
    p = device.p
    write_mosfet(device, _channel, p.w - 2 * p.wd + p.xw, p.l - 2 * p.ld + p.xl, cubic_leakage=True)


def _channel(physics: Physics, bias: ActingBias) -> Channel:
    device, p, let = physics.device, physics.device.p, physics.device.let
    process = Process(device)
    held = process.held
    depth = let("root", root(bias.phi, bias.body))
    gamma = let("gamma_short", p.gamma * _unshared(device, process, depth, bias.length))
    narrow = process.narrowing / bias.width
    bulk = let("f_body", gamma / (4 * depth) + narrow)
    # SPICE gives the narrow channel's term the slope that it has under a reverse bias.
    squared = held(depth**2) - bias.body + held(bias.body) if p.for_ac else depth**2
    charge = let("v_bulk", gamma * depth + narrow * squared)
    lowering = let("dibl", p.eta * 8.15e-22 / (process.oxide * bias.length**3))
    threshold = let("v_threshold", bias.flat - lowering * bias.drain + charge)
    weak = let("weak_nvt", physics.thermal * (1 + process.states + charge / (2 * depth**2)))
    onset = let("v_onset", threshold + weak) if device.has("nfs") else threshold
    drive = let("drive", maximum(bias.gate, onset) - threshold)

    def flow(name: str, drive: Expr, drain: Expr) -> _Flow:
        slowing = let(f"{name}_slowing", 1 + p.theta * drive)
        saturation, critical = let(f"{name}_pinch", drive / (1 + bulk)), 0
        if device.has("vmax"):
            critical = let(f"{name}_critical", bias.length * p.vmax * slowing * bias.cooling / (p.uo * 1e-4))
            saturation = let(f"{name}_sat", saturation + critical - sqrt(saturation**2 + critical**2))
        used = let(f"{name}_used", minimum(drain, held(saturation)))
        amperes = bias.beta / slowing * (drive - (1 + bulk) / 2 * used) * used
        if not device.has("vmax"):
            return _Flow(let(f"{name}_current", amperes), saturation, 0)
        field = p.kappa / bias.length * critical * (critical + used) / maximum(used, 1e-9)
        return _Flow(let(f"{name}_current", amperes / (1 + used / critical)), saturation, field)

    main = flow("main", drive, bias.drain)
    amperes = main.amperes
    if device.has("nsub"):
        saturation, field = main.saturation, main.field
        if p.for_ac:
            # In weak inversion SPICE still lets the gate move the saturation voltage here, and it takes
            # the field's slope with the drain for one with that voltage.
            gate = if_positive(bias.drain - saturation, minimum(bias.gate - onset, 0), 0)
            gate = if_positive(onset - bias.gate, if_positive(-gate, bias.gate - held(bias.gate), 0), 0)
            saturation = flow("moved", drive + gate, bias.drain).saturation
            shift = saturation - held(saturation) - bias.drain + held(bias.drain)
            field = flow("field", drive + lowering * shift, bias.drain).field
        lost = let("lost", _lost_length(device, process, bias.drain, saturation, field))
        half = bias.length / 2
        amperes *= if_positive(
            lost - half, 2 * lost / half, bias.length / (bias.length - minimum(lost, half))
        )
    if device.has("nfs"):
        amperes *= exp(minimum(bias.gate - onset, 0) / weak)
    return Channel(amperes, bias.gate - onset, main.saturation)


def _unshared(device: Builder, process: Process, depth: Expr, length: Expr) -> Expr:
    """The share of the depleted charge that the gate holds, and not the junctions."""
    if not (device.has("xj") and device.has("nsub")):
        return 1
    p = device.p
    wide = device.let("w_depleted", process.depletion * depth / p.xj)
    corner = 0.0631353 + 0.8013292 * wide - 0.01110777 * wide**2
    return 1 - ((p.xj * corner + p.ld) * sqrt(1 - (wide / (1 + wide)) ** 2) - p.ld) / length


def _lost_length(device: Builder, process: Process, drain: Expr, saturation: Expr, field: Expr) -> Expr:
    spread, beyond = device.p.kappa * process.depletion**2, device.let("beyond", drain - saturation)
    if device.has("vmax"):
        offset = device.let("lost_offset", field * process.depletion**2 / 2)
        return if_positive(beyond, sqrt(offset**2 + spread * maximum(beyond, 1e-30)) - offset, 0)
    level = device.let("sat_level", maximum(process.held(saturation), 1e-12))
    early = sqrt(spread * level / 8) * (1 + minimum(beyond, 0) / level) ** 4
    return if_positive(beyond, sqrt(spread * (maximum(beyond, 0) + level / 8)), early)


LAW = short_channel_law(3, PARAMETERS, write)
