"""The one-dimensional bipolar transistor: three uniform regions, abrupt junctions, low injection."""

import math
from typing import NamedTuple

from spicebridge.devices.law import Parameter, Values
from spicebridge.errors import InputError
from spicebridge.process.construction import COMMON, CardEstimate, Construction, Figure, Inversion, fill
from spicebridge.process.materials import CHARGE, CM, Crystal, doping, mobility
from spicebridge.units import engineering

_REGIONS = ("emitter", "base", "collector")
_OPAQUE = 30  # diffusion lengths, beyond which a base passes nothing worth a card


def _region(name: str, atoms: float, metres: float) -> tuple[Parameter, ...]:
    return (
        doping(f"{name}_doping", atoms, f"of the {name}"),
        Parameter(f"{name}_width", metres, "m", "neutral, at zero bias", at_least=1e-9, at_most=1e-2),
        mobility(f"{name}_mobility", "of minority carriers; default: from the doping"),
        Parameter(
            f"{name}_lifetime", None, "s", "likewise; default: the material's", at_least=1e-13, at_most=1
        ),
    )


QUANTITIES = (
    Parameter("area", 1e-8, "m²", "of the emitter; 1p is 1 µm²", at_least=1e-16, at_most=1e-2),
    Parameter("collector_ratio", 2.0, "", "collector's area over the emitter's", at_least=1, at_most=1e6),
    *_region("emitter", 5e18, 1e-6),
    *_region("base", 1e17, 0.7e-6),
    *_region("collector", 5e15, 10e-6),
    Parameter("gap_narrowing", 0.0, "V", "of the band gap in the emitter", at_least=0, at_most=0.3),
    Parameter("collector_voltage", 2.0, "V", "size of Vcb at which mu is taken", at_least=0, at_most=1e4),
    *COMMON,
)


class _Region(NamedTuple):
    """Minority carriers in a neutral region, in centimetres."""

    density: float
    diffusivity: float
    diffusion_length: float
    width: float

    @property
    def depth(self) -> float:
        return self.width / self.diffusion_length

    @property
    def injected(self) -> float:
        """The saturation current per area into the region."""
        return CHARGE * self.diffusivity * self.density / (self.diffusion_length * math.tanh(self.depth))


def estimate(given: Values, sign: int) -> CardEstimate:
    crystal = Crystal.of(given)
    fallbacks = {"intrinsic_density": crystal.intrinsic}
    for name in _REGIONS:
        electrons = (name == "base") == (sign > 0)
        fallbacks[f"{name}_mobility"] = crystal.mobility(electrons, given[f"{name}_doping"])
        fallbacks[f"{name}_lifetime"] = crystal.material.lifetime
    values, derived = fill(given, **fallbacks)
    emitter, base, collector = (_neutral(crystal, values, name) for name in _REGIONS)
    if base.depth > _OPAQUE:
        raise InputError(f"the base is {base.depth:.0f} diffusion lengths wide, so no carrier crosses it")
    in_emitter, in_base, in_collector = (values[f"{name}_doping"] for name in _REGIONS)

    area = CM**2 * values["area"]
    collector_area = area * values["collector_ratio"]
    back_injected = emitter.injected * math.exp(values["gap_narrowing"] / crystal.thermal_voltage)
    efficiency = base.injected / (base.injected + back_injected)
    transport = 1 / math.cosh(base.depth)
    transfer = area * base.injected * transport
    early_slope, punch_through = _base_narrowing(crystal, base, values)
    parameters = {
        "i0": area * (base.injected + back_injected),
        "b": 1 / crystal.thermal_voltage,
        "chi": 0.0,
        "mu": -efficiency * transport * early_slope,
        "alpha_f": efficiency * transport,
        "alpha_r": transfer / (collector_area * (base.injected + collector.injected)),
        "cje": area * crystal.junction_capacitance(in_emitter, in_base),
        "cjc": collector_area * crystal.junction_capacitance(in_collector, in_base),
        "vj": crystal.built_in(in_collector, in_base),
        "mj": 0.5,
        "tf": base.width**2 / (2 * base.diffusivity),
        "eg": crystal.material.gap_at_zero,
        "xti": 4 + crystal.mobility_power(sign > 0, in_base),
        "tnom": crystal.celsius,
    }
    figures = {
        "transfer_current": Figure(transfer, "A", "SPICE's IS"),
        "emitter_efficiency": Figure(efficiency, "", "share of Ie that enters the base"),
        "transport_factor": Figure(transport, "", "share of that which crosses it"),
        "gain": Figure(parameters["alpha_f"] / (1 - parameters["alpha_f"]), "", "Ic over Ib"),
        "early_voltage": Figure(1 / early_slope, "V", "Ic over its slope, at collector_voltage"),
        "punch_through": Figure(punch_through, "V", "Vcb that depletes the whole base"),
    }
    cautions = []
    if in_emitter > 1e19 and not values["gap_narrowing"]:
        cautions.append(
            "so heavy an emitter doping narrows the band gap; without gap_narrowing the gain is too high"
        )
    return CardEstimate(parameters, derived, figures, cautions)


def _neutral(crystal: Crystal, values: Values, name: str) -> _Region:
    diffusivity = values[f"{name}_mobility"] * crystal.thermal_voltage
    return _Region(
        crystal.minority_density(values[f"{name}_doping"]),
        diffusivity,
        math.sqrt(diffusivity * values[f"{name}_lifetime"]),
        CM * values[f"{name}_width"],
    )


def _base_narrowing(crystal: Crystal, base: _Region, values: Values) -> tuple[float, float]:
    """The share of the neutral base lost per volt of Vcb, and the Vcb at which none is left."""
    dopings, volts = (values["base_doping"], values["collector_doping"]), values["collector_voltage"]
    at_rest = crystal.depleted(*dopings)
    punch_through = crystal.built_in(*dopings) * ((1 + base.width / at_rest) ** 2 - 1)
    if volts >= punch_through:
        raise InputError(
            f"the base is punched through at {engineering(punch_through, 'V', 3)}, below the collector_voltage "
            f"of {volts:g} V; widen it or dope it more"
        )
    left = base.width + at_rest - crystal.depleted(*dopings, volts)
    return crystal.junction_capacitance(*dopings, volts) / (CHARGE * dopings[0] * left), punch_through


CONSTRUCTION = Construction(
    "bjt",
    QUANTITIES,
    estimate,
    (
        Inversion("base_width", "transfer_current", ("area", "base_doping")),
        Inversion("base_doping", "transfer_current", ("area", "base_width")),
        Inversion("area", "transfer_current", ("base_doping", "base_width")),
        Inversion("collector_doping", "early_voltage", ("base_doping", "base_width")),
        Inversion("emitter_doping", "gain", ("base_doping", "base_width", "emitter_width")),
    ),
)
