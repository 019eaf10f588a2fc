"""Noise in a law: shot noise of junctions, thermal noise of resistances and channels, and flicker noise."""

from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import KELVIN, Expr, absolute, maximum, minimum, power
from spicebridge.devices.law import Parameter
from spicebridge.units import BOLTZMANN_OVER_CHARGE

SWITCH = Parameter("noise", 0, "", "1 gives shot and thermal noise, and lets kf act", True, choices=(0, 1))
FLICKER = (
    Parameter("kf", 0.0, "", "flicker noise: its density is kf·|I|^af/f, in A²/Hz", True, at_least=0),
    Parameter("af", 1.0, "", "power of the current in flicker noise", True, above=0),
)
PARAMETERS = (SWITCH, *FLICKER)

_THERMAL_VOLTS = BOLTZMANN_OVER_CHARGE * KELVIN
_LEAST_OHMS = 1e-9  # lets an instance set a resistance to 0


def shot(device: Builder, plus: str, minus: str, amperes: Expr) -> None:
    """2q|I|."""
    if device.p.noise:
        device.noise(plus, minus, siemens=absolute(amperes) / (2 * _THERMAL_VOLTS))


def thermal(device: Builder, plus: str, minus: str, ohms: Expr) -> None:
    """4kT/R, at the circuit's temperature."""
    if device.p.noise and ohms != 0:
        device.noise(plus, minus, siemens=1 / (ohms + _LEAST_OHMS))


def flicker(device: Builder, plus: str, minus: str, amperes: Expr) -> None:
    p = device.p
    if p.noise and device.has("kf"):
        size = power(absolute(amperes) + 1e-30, p.af) if device.has("af") else absolute(amperes)
        device.noise(plus, minus, flicker=p.kf * size)


def channel(device: Builder, drain: str, source: str, chord: Expr, vsat: Expr) -> None:
    """Of a long channel (van der Ziel 1962), from its current over its voltage and its saturation voltage.

    That is 4kT·G with no voltage across it, and 4kT·(2/3)·gm in saturation. The floor of `vsat` makes it 2qI in
    weak inversion.
    """
    if device.p.noise:
        across = absolute(device.v(drain, source))
        pinched = across / maximum(vsat, 8 / 3 * _THERMAL_VOLTS)
        excess = maximum(pinched, 1) * (1 + (2 / (2 - minimum(pinched, 1)) - 1) ** 2 / 3)
        device.noise(drain, source, siemens=chord * excess)
        flicker(device, drain, source, chord * across)
