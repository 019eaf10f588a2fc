"""Semiconductors and their abrupt junctions, in centimetres as the handbooks give them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from spicebridge.devices.law import Parameter, Values
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

CHARGE = 1.602176634e-19  # C
VACUUM_PERMITTIVITY = 8.8541878128e-14  # F/cm
CM = 100.0  # in a metre

_HANDBOOK_KELVIN = 300.0
# Powers of temperature in `doped` and `knee`: silicon's (Arora, Hauser and Roulston 1982), assumed for the others.
_DOPED_POWER, _KNEE_POWER = -0.57, 2.4


class Mobility(NamedTuple):
    """cm²/Vs at 300 K, falling from `pure` to `doped` around the doping `knee`.

    `power` is that of temperature in the pure crystal.
    """

    pure: float
    doped: float
    knee: float
    steepness: float
    power: float

    def at(self, doping: float, warmth: float) -> float:
        """`warmth` is the temperature over 300 K."""
        hindrance = 1 + (doping / (self.knee * warmth**_KNEE_POWER)) ** self.steepness
        return self.doped * warmth**_DOPED_POWER + (self.pure - self.doped) * warmth**self.power / hindrance


class Material(NamedTuple):
    """Typical values at 300 K. `gap_at_zero` is the band gap's straight line continued to 0 K."""

    gap: float
    gap_at_zero: float
    intrinsic: float
    permittivity: float
    affinity: float
    lifetime: float


MATERIALS = {
    "si": Material(1.12, 1.205, 1.0e10, 11.7, 4.05, 1e-6),
    "ge": Material(0.66, 0.78, 2.4e13, 16.0, 4.0, 1e-5),
    "gaas": Material(1.42, 1.56, 1.8e6, 13.1, 4.07, 1e-8),
}
_MOBILITIES = {  # of electrons and of holes
    "si": (Mobility(1414, 68.5, 9.2e16, 0.711, -2.33), Mobility(470.5, 44.9, 2.23e17, 0.719, -2.23)),
    "ge": (Mobility(3900, 850, 2.6e17, 0.56, -1.66), Mobility(1900, 300, 1e17, 1.0, -2.33)),
    "gaas": (Mobility(8500, 500, 6e16, 0.39, -1.0), Mobility(400, 20, 1.5e17, 0.38, -2.1)),
}


def doping(name: str, default: float, meaning: str) -> Parameter:
    return Parameter(name, default, "1/cm³", meaning, at_least=1e12, at_most=1e21)


def mobility(name: str, meaning: str) -> Parameter:
    return Parameter(name, None, "cm²/Vs", meaning, at_least=1, at_most=1e5)


@dataclass(frozen=True)
class Crystal:
    """A material at one temperature. Dopings are in cm⁻³."""

    name: str
    celsius: float
    given_intrinsic: float | None = None

    @classmethod
    def of(cls, process: Values) -> "Crystal":
        return cls(process["material"], process["celsius"], process["intrinsic_density"])

    @property
    def material(self) -> Material:
        return MATERIALS[self.name]

    @property
    def thermal_voltage(self) -> float:
        return BOLTZMANN_OVER_CHARGE * (self.celsius + ZERO_CELSIUS)

    @property
    def permittivity(self) -> float:
        return self.material.permittivity * VACUUM_PERMITTIVITY

    @property
    def gap(self) -> float:
        return self.material.gap_at_zero - (self.material.gap_at_zero - self.material.gap) * self._warmth

    @property
    def intrinsic(self) -> float:
        if self.given_intrinsic is not None:
            return self.given_intrinsic
        exponent = self.material.gap_at_zero * (self._warmth - 1) / (2 * self.thermal_voltage)
        return self.material.intrinsic * self._warmth**1.5 * math.exp(exponent)

    @property
    def _warmth(self) -> float:
        return (self.celsius + ZERO_CELSIUS) / _HANDBOOK_KELVIN

    def mobility(self, electrons: bool, doping: float) -> float:
        at_300 = _MOBILITIES[self.name][0 if electrons else 1].at(doping, 1.0)
        return at_300 * self._warmth ** self.mobility_power(electrons, doping)

    def mobility_power(self, electrons: bool, doping: float) -> float:
        """The power of temperature that the mobility follows around 300 K. Doping weakens it."""
        mobility = _MOBILITIES[self.name][0 if electrons else 1]
        return round(math.log(mobility.at(doping, 1.001) / mobility.at(doping, 1.0), 1.001), 2)

    def fermi_potential(self, doping: float) -> float:
        return self.thermal_voltage * math.asinh(doping / (2 * self.intrinsic))

    def minority_density(self, doping: float) -> float:
        return self.intrinsic * math.exp(-self.fermi_potential(doping) / self.thermal_voltage)

    def built_in(self, first: float, second: float) -> float:
        return self.fermi_potential(first) + self.fermi_potential(second)

    def junction_capacitance(self, first: float, second: float, reverse_volts: float = 0.0) -> float:
        """F/cm² between regions of these two dopings."""
        volts = self.built_in(first, second) + reverse_volts
        return math.sqrt(CHARGE * self.permittivity / (2 * volts * (1 / first + 1 / second)))

    def depleted(self, doping: float, other: float, reverse_volts: float = 0.0) -> float:
        """How many centimetres of the region with `doping` its junction with `other` depletes."""
        volts = self.built_in(doping, other) + reverse_volts
        return 2 * volts * self.junction_capacitance(doping, other, reverse_volts) / (CHARGE * doping)
