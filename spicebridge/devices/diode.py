"""The junction diode: Shockley's law, with what real parts add at both ends of it."""

from spicebridge.devices import noise
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import exp, ln
from spicebridge.devices.junction import (
    EG,
    GMIN,
    I_MAX,
    MJ,
    TNOM,
    VJ,
    XTI,
    depletion_charge,
    high_injection,
    inverse_or_off,
    junction_current,
    log_or_off,
    log_warming,
    temperature_ratio,
)
from spicebridge.devices.law import Law, Parameter
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

PARAMETERS = (
    Parameter("i0", 1e-14, "A", "saturation current", above=0),
    Parameter("n", 1.0, "", "ideality", above=0),
    I_MAX,
    GMIN,
    Parameter("rs", 0.0, "Ω", "series resistance", True, at_least=0),
    Parameter("ikf", 0.0, "A", "knee of high injection; 0 is none", True, at_least=0),
    Parameter("isr", 0.0, "A", "saturation current of recombination", True, at_least=0),
    Parameter("nr", 2.0, "", "ideality of recombination", True, above=0),
    Parameter("g_leak", 0.0, "S", "leakage beside the junction", True, at_least=0),
    Parameter("bv", 0.0, "V", "reverse voltage at which ibv flows; 0 is no breakdown", True, at_least=0),
    Parameter("ibv", 1e-3, "A", "breakdown current at bv", True, above=0),
    Parameter("nbv", 1.0, "", "ideality of breakdown", True, above=0),
    Parameter("rz", 0.0, "Ω", "further resistance in breakdown", True, at_least=0),
    Parameter("cj", 0.0, "F", "junction capacitance at zero bias", True, at_least=0),
    VJ,
    MJ,
    Parameter("tt", 0.0, "s", "transit time", True, at_least=0),
    EG,
    XTI,
    Parameter("trs", 0.0, "1/K", "rise of ln rs with temperature", True),
    TNOM,
    *noise.PARAMETERS,
)


def write(device: Builder) -> None:
    p = device.p
    ohms = p.rs * exp(p.trs * (device.kelvin - p.tnom - ZERO_CELSIUS)) if device.has("trs") else p.rs
    anode = device.series("a", ohms)
    volts = device.v(anode, "k")
    thermal, warming = BOLTZMANN_OVER_CHARGE * (p.tnom + ZERO_CELSIUS), 0
    if device.has("eg"):
        thermal = BOLTZMANN_OVER_CHARGE * device.kelvin
        warming = device.let("warming", log_warming(device, temperature_ratio(device)))
    drive = device.let("drive", volts / thermal)
    diffusion = device.let("i_ideal", junction_current(ln(p.i0) + warming / p.n, drive / p.n, p.i_max))
    if device.has("ikf"):
        diffusion = device.let("i_injected", diffusion / high_injection(diffusion * inverse_or_off(p.ikf)))
    crossing = diffusion
    if device.has("isr"):
        crossing += junction_current(log_or_off(p.isr) + warming / p.nr, drive / p.nr, p.i_max)
    if device.has("bv"):
        onset = ln(p.ibv) - p.bv / (p.nbv * thermal)
        cathode = device.series("k", p.rz)
        reverse = device.v(cathode, anode) / (p.nbv * thermal)
        breaking = p.bv * inverse_or_off(p.bv) * junction_current(onset, reverse, p.i_max)
        device.current(cathode, anode, breaking)
        noise.shot(device, cathode, anode, breaking)
        noise.thermal(device, "k", cathode, p.rz)
    device.current(anode, "k", crossing + (p.gmin + p.g_leak) * volts)
    noise.thermal(device, "a", anode, ohms)
    # Carriers cross both ways, so at 0 V a junction has the noise of twice its saturation current.
    noise.shot(device, anode, "k", crossing + 2 * p.i0 * exp(warming / p.n))
    noise.flicker(device, anode, "k", crossing)
    device.charge(anode, "k", depletion_charge(volts, p.cj, p.vj, p.mj) + p.tt * diffusion)


LAW = Law("diode", "junction diode", ("a", "k"), PARAMETERS, write, polarities=("n",))
