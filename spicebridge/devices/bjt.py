"""The exponential bipolar transistor (Alimova 2005) in an assumed Ebers-Moll frame, and its extension."""

from collections.abc import Mapping

from spicebridge.devices import bjt_dynamics, heating, noise
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, exp, ln, maximum, minimum, power, ramp_exp, sqrt, tanh
from spicebridge.devices.junction import (
    EG,
    GMIN,
    I_MAX,
    TNOM,
    XTI,
    exponential,
    high_injection,
    inverse_or_off,
    junction_current,
    log_or_off,
    log_warming,
    temperature_ratio,
)
from spicebridge.devices.law import Law, Parameter, Values

PARAMETERS = (
    Parameter("i0", 1e-14, "A", "emitter saturation current", above=0),
    Parameter("b", 38.68, "1/V", "slope of ln Ie against Vbe", above=0),
    Parameter("chi", 0.0, "1/V²", "growth of that slope with Vcb"),
    Parameter("mu", 0.0, "1/V", "fall of ln i0 with Vcb"),
    Parameter("alpha_f", 0.99, "", "forward common-base gain", above=0, below=1),
    Parameter("alpha_r", 0.5, "", "reverse common-base gain", above=0, below=1),
    Parameter("vcb_max", 100.0, "V", "Vcb beyond which chi and mu act no further", above=0),
    I_MAX,
    GMIN,
    Parameter("early", 0.0, "1/V", "Early effect on the collector current alone: 1/VAF", True, at_least=0),
    Parameter("early_r", 0.0, "1/V", "the same from the emitter junction: 1/VAR", True, at_least=0),
    Parameter("ikf", 0.0, "A", "knee of forward high injection; 0 is none", True, at_least=0),
    Parameter("ikr", 0.0, "A", "knee of reverse high injection; 0 is none", True, at_least=0),
    Parameter("nk", 0.5, "", "steepness of the fall of gain past the knee", True, above=0, below=1),
    Parameter("nb", 1.0, "", "ideality of the base current over that of the collector's", True, above=0),
    Parameter(
        "ikb", 0.0, "A", "collector current at which crowding halves the gain; 0 is none", True, at_least=0
    ),
    Parameter("nkb", 2.0, "", "steepness of that fall", True, above=0, at_most=20),
    Parameter("nr", 1.0, "", "ideality of the reverse current over that of the forward one", True, above=0),
    Parameter("ise", 0.0, "A", "saturation current of emitter recombination", True, at_least=0),
    Parameter("ne", 2.0, "", "ideality of emitter recombination", True, above=0),
    Parameter("isc", 0.0, "A", "saturation current of collector recombination", True, at_least=0),
    Parameter("nc", 2.0, "", "ideality of collector recombination", True, above=0),
    Parameter(
        "isx", 0.0, "A", "saturation current of the collector junction outside rb and rq", True, at_least=0
    ),
    Parameter("nx", 1.0, "", "ideality of isx and iss", True, above=0),
    Parameter(
        "iss", 0.0, "A", "saturation current from the base into a substrate at the emitter", True, at_least=0
    ),
    Parameter("rb", 0.0, "Ω", "base resistance", True, at_least=0),
    Parameter("rbi", 0.0, "Ω", "further base resistance, which high injection lowers", True, at_least=0),
    Parameter("re", 0.0, "Ω", "emitter resistance", True, at_least=0),
    Parameter("rc", 0.0, "Ω", "collector resistance", True, at_least=0),
    Parameter("rq", 0.0, "Ω", "further collector resistance, which saturation floods", True, at_least=0),
    Parameter("iq", 1e-3, "A", "reverse injection at which that flooding sets in", True, above=0),
    Parameter(
        "vq", 0.0, "V", "drop across rq at which its carriers reach full speed; 0 is none", True, at_least=0
    ),
    Parameter("qq", 0.0, "C", "charge stored in rq when flooding has halved it", True, at_least=0),
    Parameter("bv", 0.0, "V", "Vcb of avalanche breakdown; 0 is none", True, at_least=0),
    Parameter("nbv", 4.0, "", "Miller's exponent of avalanche", True, at_least=1),
    *bjt_dynamics.PARAMETERS,
    EG,
    XTI,
    Parameter("xtb", 0.0, "", "power of temperature in the current gains", True),
    Parameter("xre", 0.0, "", "power of temperature in re", True),
    *heating.PARAMETERS,
    TNOM,
    *noise.PARAMETERS,
)

_SUBSTRATE_ONSET = 0.1  # V
_MOST_AVALANCHE = 0.1  # of the collector current; more would latch the device through its own base resistance


def write(device: Builder) -> None:
    p = device.p
    contacts = bjt_dynamics.behind_leads(device)
    middle = device.series(contacts.base, p.rb)
    base = device.node("bq") if device.has("rbi") else middle
    outer, kelvin = heating.heated_terminal(device, contacts.collector, contacts.emitter, p.rc)
    ratio = temperature_ratio(device, kelvin)
    emitter_ohms = p.re * (power(ratio, p.xre) if device.has("xre") else 1)
    emitter = device.series(contacts.emitter, emitter_ohms)
    collector = device.node("cq") if device.has("rq") else outer
    vbe, vbc = device.v(base, emitter), device.v(base, collector)
    slope, warming, gain = p.b, 0, 1
    if device.has("eg"):
        slope, warming = device.let("b_hot", p.b / ratio), device.let("warming", log_warming(device, ratio))
        gain = device.let("gain_hot", power(ratio, p.xtb)) if device.has("xtb") else 1
    log_i0 = device.let("log_i0", ln(p.i0) + warming)
    vcb = device.let("vcb", minimum(maximum(-vbc, 0), p.vcb_max))
    log_forward = device.let("log_forward", log_i0 - p.mu * vcb)
    log_reverse = device.let("log_reverse", log_i0 + ln(p.alpha_f / p.alpha_r))
    forward = device.let(
        "i_forward", exponential(log_forward, (slope + p.chi * vcb) * vbe, p.i_max) - exp(log_forward)
    )
    reverse = device.let(
        "i_reverse", exponential(log_reverse, slope * vbc / p.nr, p.i_max) - exp(log_reverse)
    )

    def recombination(saturation: Expr, ideality: Expr, volts: Expr) -> Expr:
        if saturation == 0:
            return 0
        return junction_current(
            log_or_off(saturation) + warming / ideality, slope * volts / ideality, p.i_max
        )

    injected = forward
    if device.has("nb"):
        log_base = ln(p.i0) + warming / p.nb - p.mu * vcb
        injected = junction_current(log_base, (slope + p.chi * vcb) * vbe / p.nb, p.i_max)
    emitter_loss = (1 - p.alpha_f) * injected + recombination(p.ise, p.ne, vbe)
    collector_loss = (1 - p.alpha_r) * reverse + recombination(p.isc, p.nc, vbc)
    carried = _carried_share(device, forward, reverse, vbe, vbc)
    onward = p.alpha_f * forward * carried
    if device.has("ikb"):
        emitter_loss += (1 - p.alpha_f) * onward * bjt_dynamics.crowding(onward, p.ikb, p.nkb)
    transport = device.let("i_transport", (p.alpha_f * forward - p.alpha_r * reverse) * carried)
    device.current(collector, emitter, transport)
    device.current(base, emitter, emitter_loss / gain + p.gmin * vbe)
    device.current(base, collector, collector_loss / gain + p.gmin * vbc)
    device.current(contacts.base, outer, recombination(p.isx, p.nx, device.v(contacts.base, outer)))
    if device.has("iss"):
        # The collector junction is the emitter of a parasitic transistor, which needs the base above the substrate.
        log_parasitic = log_or_off(p.iss) + warming / p.nx
        parasitic = exponential(log_parasitic, slope * device.v(base, outer) / p.nx, p.i_max)
        device.current(base, contacts.emitter, parasitic * tanh(maximum(vbe, 0) / _SUBSTRATE_ONSET) ** 2)
    if device.has("rbi"):
        device.voltage("bq", middle, base, p.rbi * carried * device.i("bq"))
        noise.thermal(device, middle, base, p.rbi * carried)
    if device.has("bv"):
        miller = device.let("miller", power(maximum(-vbc * inverse_or_off(p.bv), 1e-9), p.nbv))
        crossing = p.alpha_f * (forward + exp(log_forward)) * carried
        device.current(collector, base, crossing * miller / (1 + miller / _MOST_AVALANCHE))
    if device.has("rq"):
        flooding = sqrt(1 + exponential(log_reverse, slope * vbc / p.nr, p.i_max) / p.iq)
        device.charge(base, collector, p.qq * (flooding - 1))
        ohmic = p.rq / flooding * device.i("cq")
        device.voltage("cq", outer, collector, ohmic * sqrt(1 + (ohmic * inverse_or_off(p.vq)) ** 2))
        noise.thermal(device, outer, collector, p.rq / flooding)
    noise.thermal(device, contacts.base, middle, p.rb)
    noise.thermal(device, contacts.emitter, emitter, emitter_ohms)
    noise.thermal(device, contacts.collector, outer, p.rc)
    noise.shot(device, collector, emitter, (p.alpha_f * forward + p.alpha_r * reverse) * carried)
    noise.shot(device, base, emitter, emitter_loss / gain)
    noise.shot(device, base, collector, collector_loss / gain)
    noise.flicker(device, base, emitter, emitter_loss / gain)
    inner = bjt_dynamics.Nodes(collector, base, emitter)
    bjt_dynamics.store_charges(device, contacts, inner, onward, p.alpha_r * reverse)


def _carried_share(device: Builder, forward: Expr, reverse: Expr, vbe: Expr, vbc: Expr) -> Expr:
    """What the Early effect and high injection make of the current across the base."""
    p = device.p
    share = ramp_exp(-p.early * vbc - p.early_r * vbe)
    if device.has("ikf", "ikr"):
        injection = forward * inverse_or_off(p.ikf) + reverse * inverse_or_off(p.ikr)
        share /= high_injection(injection, p.nk)
    return device.let("carried", share)


def _known_limits(values: Values) -> Mapping[str, str]:
    limits = dict(heating.limits(values))
    if values["rth"]:
        limits["continuity"] = "at a forced Vbe, thermal runaway can jump to a hot state"
    if values["chi"] or values["mu"]:
        limits["smoothness"] = "chi and mu set in abruptly at Vcb = 0 and stop at vcb_max"
    if values["mu"]:
        limits["passivity"] = "with both junctions reversed, mu drives a current of the size of i0 uphill"
    return limits


LAW = Law(
    "bjt", "exponential bipolar transistor", ("c", "b", "e"), PARAMETERS, write, known_limits=_known_limits
)
