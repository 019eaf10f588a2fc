"""A MOSFET's charges through accumulation, depletion and inversion, with its overlaps and body junctions.

Each charge lies between two nodes, so their sum is zero at any bias. The channel's charge is that of a long
channel, shared between source and drain as by Ward and Dutton (1978).
"""

from spicebridge.devices.channel import gate_node
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, ln, maximum, softplus, sqrt
from spicebridge.devices.junction import MJ, VJ, depletion_charge
from spicebridge.devices.law import Parameter
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

PARAMETERS = (
    Parameter("cgate", 0.0, "F", "oxide capacitance over the channel, in place of cox", True, at_least=0),
    Parameter("vfb_below", 1.2, "V", "distance from the threshold down to flat band", True, above=0),
    Parameter("gamma_q", 0.3, "√V", "body factor of the depletion charge", True, above=0),
    Parameter("vth_q", 0.0, "V", "shift of the charges' threshold from the current's", True),
    Parameter("n_q", 1.5, "", "slope factor of the inversion charge", True, above=0),
    Parameter("v_acc", 0.1, "V", "voltage over which accumulation sets in", True, above=0),
    Parameter("v_layer", 0.0, "V", "voltage lost to the depth of a layer of carriers", True, at_least=0),
    Parameter("cgo", 0.0, "F", "fixed overlap of the gate on each of source and drain", True, at_least=0),
    Parameter(
        "cov", 0.0, "F", "overlap of each of source and drain that a low gate depletes", True, at_least=0
    ),
    Parameter("v_ov", 0.0, "V", "gate voltage at which half of that overlap is depleted", True),
    Parameter(
        "cjb", 0.0, "F", "junction capacitance of each of source and drain to the body", True, at_least=0
    ),
    VJ,
    MJ,
)

_OVERLAP_WIDTH = 0.3  # V over which an overlap depletes
_SMALL = 1e-9  # V; keeps the partition defined in an empty channel
_PHI_FLOOR = 0.05  # V over which the body effect ends in forward bias


def write_charges(device: Builder, drain: str, source: str, threshold: Expr) -> None:
    """`threshold` is the current's at no body bias."""
    p = device.p
    for end in (source, drain):
        across = device.v(gate_node(device), end)
        device.charge(
            gate_node(device), end, p.cgo * across + p.cov * _rounded_ramp(across - p.v_ov, _OVERLAP_WIDTH)
        )
        if device.has("cjb"):
            device.charge("b", end, depletion_charge(device.v("b", end), p.cjb, p.vj, p.mj))
    if not device.has("cgate"):
        return
    threshold = device.let("threshold_q", threshold + p.vth_q)
    at_source = _inversion(device, "source", source, threshold)
    at_drain = _inversion(device, "drain", drain, threshold)
    both = at_source + at_drain + _SMALL

    def share(near: Expr, far: Expr) -> Expr:
        return 2 * (3 * near**3 + 6 * near**2 * far + 4 * near * far**2 + 2 * far**3) / (15 * both**2)

    of_source = device.let("q_source", share(at_source, at_drain))
    of_drain = device.let("q_drain", share(at_drain, at_source))
    above_flat = device.let("above_flat", device.v(gate_node(device), "b") - threshold + p.vfb_below)
    accumulating = _onset(device, "holes", -above_flat, p.v_acc)
    depleting = p.gamma_q**2 / 4 + above_flat + accumulating - of_source - of_drain
    depletion = p.gamma_q * (sqrt(_rounded_ramp(depleting, p.gamma_q**2 / 20)) - p.gamma_q / 2)
    accumulation = _layer(device, "holes", accumulating)
    device.charge(gate_node(device), source, p.cgate * of_source)
    device.charge(gate_node(device), drain, p.cgate * of_drain)
    device.charge(gate_node(device), "b", p.cgate * (depletion - accumulation))


def _inversion(device: Builder, name: str, end: str, threshold: Expr) -> Expr:
    """The channel's charge at one end, per unit of oxide capacitance."""
    p = device.p
    body = sqrt(_rounded_ramp(p.phi + device.v(end, "b"), _PHI_FLOOR)) - sqrt(p.phi)
    width = p.n_q * BOLTZMANN_OVER_CHARGE * (p.tnom + ZERO_CELSIUS)
    return _layer(
        device,
        name,
        _onset(device, name, device.v(gate_node(device), end) - threshold - p.gamma * body, width),
    )


def _onset(device: Builder, name: str, beyond: Expr, width: Expr) -> Expr:
    return maximum(
        device.let(f"onset_{name}", width * softplus(device.let(f"drive_{name}", beyond / width))), 0
    )


def _layer(device: Builder, name: str, volts: Expr) -> Expr:
    """The charge of a layer of carriers, to which a part of the voltage is lost that grows as its logarithm."""
    if not device.has("v_layer"):
        return volts
    lost = device.p.v_layer * ln(1 + volts / (2 * device.p.v_layer + _SMALL))
    return maximum(device.let(f"layer_{name}", volts - lost), 0)


def _rounded_ramp(volts: Expr, width: Expr) -> Expr:
    return (volts + sqrt(volts**2 + width**2)) / 2
