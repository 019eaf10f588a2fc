"""The long-channel MOSFET on a uniformly doped body, in the depletion approximation."""

import math

from spicebridge.devices.law import Parameter, Values
from spicebridge.devices.sizes import DIMENSIONS
from spicebridge.process.construction import COMMON, CardEstimate, Construction, Figure, Inversion, fill
from spicebridge.process.materials import CHARGE, CM, VACUUM_PERMITTIVITY, Crystal, doping, mobility
from spicebridge.units import ROOM_CELSIUS

_SILICON_BAND_EDGES = (4.05, 5.17)  # eV below the vacuum
_GATES = dict(zip(("n-poly", "p-poly", "aluminium"), (*_SILICON_BAND_EDGES, 4.1), strict=True))
_SURFACE_SHARE = 0.5  # of the bulk mobility that is left in the channel

QUANTITIES = (
    Parameter("oxide_thickness", 20e-9, "m", "of the gate insulator", at_least=5e-10, at_most=1e-5),
    doping("doping", 1e17, "of the body"),
    Parameter("width", 10e-6, "m", "of the channel", at_least=1e-8, at_most=100),
    Parameter("length", 2e-6, "m", "of the channel", at_least=1e-8, at_most=1e-2),
    mobility("mobility", "in the channel; default: half of the body's"),
    Parameter("gate", "dual-poly", "", "dual-poly is n+ on nMOS, p+ on pMOS", choices=("dual-poly", *_GATES)),
    Parameter("phi_ms", None, "V", "work-function difference; default: from gate", at_least=-5, at_most=5),
    Parameter("oxide_charge", 0.0, "1/cm²", "fixed charges at the interface", at_least=-1e14, at_most=1e14),
    Parameter("oxide_permittivity", 3.9, "", "relative, of the insulator", at_least=1, at_most=1000),
    Parameter("drain_voltage", 2.5, "V", "size of Vds at which g is taken", at_least=0, at_most=1000),
    Parameter("body_effect", "off", "", "on adds gamma and phi to the card", choices=("off", "on")),
    Parameter("sizes", "one", "", "all gives a card that takes w and l", choices=("one", "all")),
    *COMMON,
)


def estimate(given: Values, sign: int) -> CardEstimate:
    crystal = Crystal.of(given)
    body = given["doping"]
    values, derived = fill(
        given,
        mobility=_SURFACE_SHARE * crystal.mobility(sign > 0, body),
        phi_ms=_work_function_difference(crystal, given["gate"], body, sign),
        intrinsic_density=crystal.intrinsic,
    )
    width, length = CM * values["width"], CM * values["length"]
    oxide = values["oxide_permittivity"] * VACUUM_PERMITTIVITY / (CM * values["oxide_thickness"])
    surface = 2 * crystal.fermi_potential(body)
    body_factor = math.sqrt(2 * CHARGE * crystal.permittivity * body) / oxide
    flat_band = values["phi_ms"] - CHARGE * values["oxide_charge"] / oxide
    drain_potential = surface + values["drain_voltage"]
    drain_depletion = math.sqrt(2 * crystal.permittivity * drain_potential / (CHARGE * body))
    parameters = {
        "beta": values["mobility"] * oxide * width / length,
        "alpha": (1 + body_factor / (2 * math.sqrt(surface))) / 2,
        "g": drain_depletion / (2 * drain_potential * length),
        "vth": flat_band + sign * (surface + body_factor * math.sqrt(surface)),
        "cox": oxide * width * length,
        "bex": crystal.mobility_power(sign > 0, body),
    }
    if values["body_effect"] == "on":
        parameters |= {"gamma": body_factor, "phi": surface}
    if values["celsius"] != ROOM_CELSIUS:
        parameters["tnom"] = values["celsius"]
    if values["sizes"] == "all":  # the drain depletes the same length of any channel, so g goes as 1/L
        parameters |= dict(zip(DIMENSIONS, (values["width"], values["length"]) * 2, strict=True)) | {
            "g_lpow": 1.0
        }
    figures = {
        "gate_capacitance": Figure(parameters["cox"], "F", "of the oxide over the channel"),
        "oxide_capacitance": Figure(oxide, "F/cm²", "of the gate, per area"),
        "surface_potential": Figure(surface, "V", "twice the body's Fermi potential"),
        "flat_band": Figure(flat_band, "V", "flat-band voltage"),
        "body_factor": Figure(body_factor, "√V", "SPICE's GAMMA"),
    }
    cautions = []
    if drain_depletion > length / 3:
        cautions.append(
            f"the drain depletes {drain_depletion / length:.0%} of the channel's length, "
            "so the long-channel formulas do not hold"
        )
    if sign * parameters["vth"] <= 0:
        cautions.append("the channel conducts with no gate voltage: this is a depletion device")
    return CardEstimate(parameters, derived, figures, cautions)


def _work_function_difference(crystal: Crystal, gate: str, body: float, sign: int) -> float:
    own = _GATES.get(gate, _GATES["n-poly" if sign > 0 else "p-poly"])
    return own - (crystal.material.affinity + crystal.gap / 2 + sign * crystal.fermi_potential(body))


CONSTRUCTION = Construction(
    "mos",
    QUANTITIES,
    estimate,
    (
        Inversion("oxide_thickness", "gate_capacitance", ("width", "length")),
        Inversion("oxide_thickness", "cox", ("width", "length")),
        Inversion("mobility", "beta", ("oxide_thickness", "width", "length")),
        Inversion("oxide_thickness", "beta", ("mobility", "width", "length")),
        Inversion("width", "beta", ("oxide_thickness", "mobility", "length")),
        Inversion("length", "beta", ("oxide_thickness", "mobility", "width")),
        Inversion("doping", "body_factor", ("oxide_thickness",)),
        Inversion("doping", "alpha", ("oxide_thickness",)),
        Inversion("oxide_charge", "vth", ("oxide_thickness", "doping", "gate")),
        Inversion("oxide_charge", "vth", ("oxide_thickness", "doping", "phi_ms")),
    ),
)
