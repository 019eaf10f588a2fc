"""What SPICE's devices share: its constants, its temperature rules and its pn junction."""

import math

from spicebridge.devices import noise
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, exp, floor, if_positive, ln, maximum, minimum, power
from spicebridge.devices.law import Parameter
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS

# CODATA 2014, as in ngspice. Today's values would move a junction's current by 1e-5.
CHARGE = 1.6021766208e-19
THERMAL_VOLTS_PER_KELVIN = 1.38064852e-23 / CHARGE
_REFERENCE = ROOM_CELSIUS + ZERO_CELSIUS
_LIMITED_FROM = 1e-7  # A; the solver limits its steps up an exponential from where that is 1
_LARGEST_EXPONENT = 300  # the exponential goes straight from here, far beyond any current, and stays finite

AREA = Parameter("area", 1.0, "", "size relative to the model's", True, above=0)
FC = Parameter(
    "fc", 0.5, "", "share of the potential above which capacitance is linear", True, at_least=0, below=1
)
COMMON = (
    Parameter("tnom", ROOM_CELSIUS, "°C", "temperature at which the values hold", True, above=-ZERO_CELSIUS),
    Parameter("dtemp", 0.0, "K", "the device's temperature above the circuit's", True),
    Parameter("gmin", 1e-12, "S", "the simulator's conductance across each junction", at_least=0),
    *noise.FLICKER,
)
FOR_AC = Parameter(
    "for_ac",
    0,
    "",
    "1 gives ngspice's small-signal slopes where they are not the true ones",
    True,
    choices=(0, 1),
)
NOT_WRITTEN = {"gmin": ""}


GMIN_NOT_MULTIPLIED = {"multiplier": "SPICE does not multiply its gmin by m"}
ABRUPT_SWAP = {"gummel-symmetry": "SPICE swaps drain and source abruptly"}


def off_at_zero(name: str, unit: str, meaning: str) -> Parameter:
    """A parameter whose effect is absent at its default, 0."""
    return Parameter(name, 0.0, unit, meaning, True, at_least=0)


def grading(name: str, default: float, meaning: str) -> Parameter:
    return Parameter(name, default, "", meaning, True, at_least=0, below=1)


def inverse(value: Expr) -> Expr:
    """1/value, where SPICE's 0 stands for infinity."""
    return if_positive(value, 1 / maximum(value, 1e-30), 0)


def without_slope(value: Expr) -> Expr:
    """The value to 12 decimal places, which small signals do not move."""
    return floor(value * 2.0**40) / 2.0**40


def band_gap(kelvin: Expr) -> Expr:
    """Silicon's, in volts."""
    return 1.16 - 7.02e-4 * kelvin**2 / (kelvin + 1108)


class Physics:
    """The temperature of one device, and the junctions that depend on it."""

    def __init__(self, device: Builder) -> None:
        self.device = device
        self.kelvin = device.let("t_device", device.kelvin + device.p.dtemp)
        self.nominal = device.let("t_nominal", device.p.tnom + ZERO_CELSIUS)
        self.warming = device.let("t_rise", self.kelvin - self.nominal)
        self.ratio = device.let("t_ratio", self.kelvin / self.nominal)
        self.thermal = device.let("v_thermal", THERMAL_VOLTS_PER_KELVIN * self.kelvin)
        self._shift = device.let("shift", _potential_shift(self.kelvin))
        self._nominal_shift = device.let("shift_nominal", _potential_shift(self.nominal))

    def behind(self, pin: str, ohms: Expr) -> str:
        """The node behind a resistance, which is a conductance as in SPICE and so adds no unknown current."""
        if ohms == 0:
            return pin
        inner = self.device.node(f"{pin}i")
        self.device.current(pin, inner, self.device.v(pin, inner) / ohms)
        return inner

    def drift(self, linear: Expr, square: Expr = 0) -> Expr:
        return 1 + linear * self.warming + square * self.warming**2

    def log_growth(self, gap: Expr, exponent: Expr) -> Expr:
        """The logarithm of a saturation current over its nominal value."""
        return (self.ratio - 1) * gap / self.thermal + exponent * ln(self.ratio)

    def potential(self, nominal: Expr) -> Expr:
        return self.ratio * (nominal - self._nominal_shift) + self._shift

    def forward_current(self, volts: Expr, saturation: Expr, slope: Expr) -> Expr:
        exponent = volts / slope + ln(maximum(saturation / _LIMITED_FROM, 1e-300))
        capped = minimum(exponent, _LARGEST_EXPONENT)
        return _LIMITED_FROM * exp(capped) * (1 + maximum(exponent - _LARGEST_EXPONENT, 0)) - saturation

    def junction_current(self, name: str, volts: Expr, saturation: Expr, slope: Expr) -> Expr:
        """Exponential down to -3 slopes, and from there a cubic approach to the saturation current."""
        if saturation == 0:
            return 0
        saturation, slope = self.device.let(f"{name}_sat", saturation), self.device.let(f"{name}_nvt", slope)
        reverse = -saturation * (1 + (3 / math.e * slope / minimum(volts, -3 * slope)) ** 3)
        forward = self.forward_current(volts, saturation, slope)
        return self.device.let(name, if_positive(-3 * slope - volts, reverse, forward))

    def with_breakdown(
        self, volts: Expr, saturation: Expr, current: Expr, stated: Expr, amperes: Expr
    ) -> Expr:
        """SPICE moves the onset of breakdown so that `amperes` flow at the `stated` voltage."""
        let, p, thermal = self.device.let, self.device.p, self.thermal
        slope = let("breakdown_nvt", if_positive(p.nbv, p.nbv, p.n) * thermal)
        stated = let("bv_hot", stated)
        share = let("breakdown_share", amperes / saturation)
        onset = stated - slope * ln(1 + share)
        for step in range(3):
            onset = let(f"onset_{step}", stated - slope * ln(maximum(share + 1 - onset / thermal, 1e-30)))
        onset = let("onset", if_positive(stated / thermal - share, stated, onset))
        broken = -self.forward_current(-volts - onset, saturation, slope) - saturation
        beyond = minimum(-volts - maximum(onset, 3 * p.n * thermal), p.bv)
        return if_positive(beyond, broken, current)

    def depletion(
        self,
        name: str,
        volts: Expr,
        capacitance: Expr,
        potential: Expr,
        exponent: Expr,
        linear_from: Expr,
        highest: Expr = None,
    ) -> Expr:
        """The depletion charge at this temperature, from nominal values. `highest` caps the potential."""
        if capacitance == 0:
            return 0
        let = self.device.let
        hot = let(f"{name}_potential", self.potential(potential))
        reference = let(f"{name}_reference", (potential - self._nominal_shift) * _REFERENCE / self.nominal)

        def factor(kelvin: Expr, built_in: Expr) -> Expr:
            return 1 + exponent * (4e-4 * (kelvin - _REFERENCE) + 1 - built_in / reference)

        scaled = let(f"{name}_zero", capacitance * factor(self.kelvin, hot) / factor(self.nominal, potential))
        return depletion_charge(
            volts, scaled, hot if highest is None else minimum(hot, highest), exponent, linear_from
        )


def _potential_shift(kelvin: Expr) -> Expr:
    ratio = kelvin / _REFERENCE
    return band_gap(kelvin) - 1.1150877 * ratio - 3 * THERMAL_VOLTS_PER_KELVIN * kelvin * ln(ratio)


def depletion_charge(
    volts: Expr, capacitance: Expr, potential: Expr, grading: Expr, linear_from: Expr
) -> Expr:
    corner = linear_from * potential
    beyond = maximum(volts - corner, 0)
    depleted = potential / (1 - grading) * (1 - power(1 - minimum(volts, corner) / potential, 1 - grading))
    forward = beyond * (1 + grading * beyond / (2 * (potential - corner))) * power(1 - linear_from, -grading)
    return capacitance * (depleted + forward)
