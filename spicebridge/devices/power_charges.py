"""The charges of a power MOSFET. Cgd and Cds are each a floor, a junction, and steps where a layer depletes."""

from collections.abc import Iterator

from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, absolute, if_positive, maximum, minimum, power, softplus
from spicebridge.devices.law import Parameter

STEPS = (1, 2)
_ONSET = 0.5  # V over which the channel's charge sets in
_NEAR_ONE = 1e-4  # a grading nearer to 1 than this would divide by nearly zero


def _farads(name: str, meaning: str) -> Parameter:
    return Parameter(name, 0.0, "F", meaning, True, at_least=0)


def _across(pair: str, words: str) -> Iterator[Parameter]:
    yield _farads(f"c{pair}", f"fixed {words} capacitance")
    yield _farads(f"c{pair}_j", f"{words} junction capacitance at zero bias")
    yield Parameter(f"v{pair}_j", 2.0, "V", "its potential", True, above=0)
    yield Parameter(f"m{pair}", 0.5, "", "its grading", True, at_least=0)
    for k in STEPS:
        yield _farads(f"c{pair}{k}", f"{words} capacitance that is lost in a step")
        yield Parameter(f"v{pair}{k}", 10.0, "V", "voltage of that step", True)
        yield Parameter(f"w{pair}{k}", 1.0, "V", "width of that step", True, above=0)


PARAMETERS = (
    _farads("cgs", "fixed gate-source capacitance"),
    _farads("cox", "gate-source capacitance that is added above the threshold"),
    *_across("gd", "gate-drain"),
    _farads("cgd_on", "gate-drain capacitance that is added with the gate above the drain"),
    Parameter("vgd_on", 1.5, "V", "how far above it", True),
    Parameter("wgd_on", 0.4, "V", "width of that step", True, above=0),
    Parameter("cgd_rise", 0.0, "F/V", "rise of Cgd with the voltage, in a superjunction", True, at_least=0),
    *_across("ds", "drain-source"),
)


def write(device: Builder, gate: str, drain: str, threshold: Expr) -> None:
    p, vgs, vdg = device.p, device.v(gate, "s"), device.v(drain, gate)
    device.charge(gate, "s", p.cgs * vgs - _step(-vgs, p.cox, -threshold, _ONSET))
    accumulated = _step(vdg, p.cgd_on, -p.vgd_on, p.wgd_on)
    rising = p.cgd_rise * maximum(vdg, 0) ** 2 / 2
    device.charge(drain, gate, _depleted(device, "gd", vdg) + accumulated + rising)
    device.charge(drain, "s", _depleted(device, "ds", device.v(drain, "s")))


def _step(volts: Expr, farads: Expr, at: Expr, width: Expr) -> Expr:
    """The charge of a capacitance that is there below `at`, and gone above it."""
    return -farads * width * softplus((at - volts) / width)


def _depleted(device: Builder, pair: str, volts: Expr) -> Expr:
    """Below 0 V the junction keeps its capacitance."""

    def value(pattern: str) -> Expr:
        return getattr(device.p, pattern.format(pair))

    rest, potential = 1 - value("m{}"), value("v{}_j")
    rest = device.let(f"rest_{pair}", if_positive(absolute(rest) - _NEAR_ONE, rest, _NEAR_ONE))
    junction = minimum(volts, 0) + potential / rest * (power(1 + maximum(volts, 0) / potential, rest) - 1)
    steps = (_step(volts, *(value(f"{letter}{{}}{k}") for letter in "cvw")) for k in STEPS)
    return value("c{}") * volts + value("c{}_j") * junction + sum(steps)
