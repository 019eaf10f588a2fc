"""Self-heating: one thermal resistance, with one time constant or a Foster network of up to four."""

from collections.abc import Mapping

from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import GROUND, Expr, maximum, minimum
from spicebridge.devices.law import Parameter, Values
from spicebridge.errors import InputError

PARAMETERS = (
    Parameter("rth", 0.0, "K/W", "thermal resistance", True, at_least=0),
    Parameter("tau_th", 1e-3, "s", "thermal time constant", True, at_least=0),
)
_STAGES = (2, 3, 4)
NETWORK = tuple(
    parameter
    for k in _STAGES
    for parameter in (
        Parameter(f"rth_share{k}", 0.0, "", "share of rth with a time constant of its own", True, at_least=0),
        Parameter(f"tau_th{k}", 1e-2, "s", "that time constant", True, at_least=0),
    )
)

HOTTEST = 200.0  # K above ambient; the law warms no further, so that a runaway still has a solution
_HEAT = "heat"


def heated_terminal(device: Builder, pin: str, common: str, ohms: Expr) -> tuple[str, Expr]:
    """The node behind `ohms` at `pin`, and the kelvins to which the power between the two pins warms it."""
    if not device.has("rth"):
        return device.series(pin, ohms), device.kelvin
    # Reading the pin's current from a branch saves writing the whole law out a second time.
    inner = device.node(f"{pin}i")
    device.voltage(pin, pin, inner, ohms * device.i(pin))
    kelvin = warmed(device)
    dissipate(device, device.i(pin) * device.v(pin, common))
    return inner, kelvin


def warmed(device: Builder) -> Expr:
    """The kelvins to which the power given to `dissipate` warms the device."""
    if not device.has("rth"):
        return device.kelvin
    rise = device.v(device.node(_HEAT))
    device.current(_HEAT, GROUND, rise)
    device.charge(_HEAT, GROUND, device.p.tau_th * rise)
    first = rise
    for k in _STAGES:
        if device.has(f"rth_share{k}"):
            node = device.node(f"{_HEAT}{k}")
            device.current(node, GROUND, device.v(node))
            device.charge(node, GROUND, getattr(device.p, f"tau_th{k}") * device.v(node))
            rise += getattr(device.p, f"rth_share{k}") * (device.v(node) - first)
    return device.let("hot", device.kelvin + minimum(maximum(rise, -1), HOTTEST))


def dissipate(device: Builder, watts: Expr) -> None:
    if device.has("rth"):
        for node in (_HEAT, *(f"{_HEAT}{k}" for k in _STAGES if device.has(f"rth_share{k}"))):
            device.current(GROUND, node, device.p.rth * watts)


def check_network(values: Values) -> None:
    if sum(values[f"rth_share{k}"] for k in _STAGES) > 1:
        raise InputError("the shares of rth add up to more than 1")


def limits(values: Values) -> Mapping[str, str]:
    return (
        {"smoothness": f"self-heating stops abruptly at {HOTTEST:g} K above ambient"} if values["rth"] else {}
    )
