"""SPICE's Gummel-Poon bipolar transistor."""

import math

from spicebridge.devices.builtin.physics import (
    AREA,
    COMMON,
    FC,
    FOR_AC,
    NOT_WRITTEN,
    Physics,
    grading,
    inverse,
    off_at_zero,
    without_slope,
)
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import (
    GROUND,
    Expr,
    exp,
    if_positive,
    maximum,
    minimum,
    power,
    sqrt,
    tan,
)
from spicebridge.devices.law import Law, Parameter, SpiceModel, Values

PARAMETERS = (
    Parameter("is", 1e-16, "A", "transport saturation current", above=0),
    Parameter("bf", 100.0, "", "ideal forward current gain", above=0),
    Parameter("nf", 1.0, "", "forward emission coefficient", above=0),
    off_at_zero("vaf", "V", "forward Early voltage"),
    off_at_zero("ikf", "A", "knee of forward high injection"),
    off_at_zero("ise", "A", "saturation current of the emitter's leakage"),
    Parameter("ne", 1.5, "", "emission coefficient of the emitter's leakage", True, above=0),
    Parameter("br", 1.0, "", "ideal reverse current gain", above=0),
    Parameter("nr", 1.0, "", "reverse emission coefficient", above=0),
    off_at_zero("var", "V", "reverse Early voltage"),
    off_at_zero("ikr", "A", "knee of reverse high injection"),
    off_at_zero("isc", "A", "saturation current of the collector's leakage"),
    Parameter("nc", 2.0, "", "emission coefficient of the collector's leakage", True, above=0),
    Parameter("nkf", 0.5, "", "power of the roll-off at high injection", True, above=0, at_most=1),
    off_at_zero("rb", "Ω", "base resistance at zero bias"),
    Parameter("rbm", -1.0, "Ω", "base resistance at high current; -1 takes rb", True, at_least=0),
    off_at_zero("irb", "A", "base current at which the resistance is halfway to rbm"),
    off_at_zero("re", "Ω", "emitter resistance"),
    off_at_zero("rc", "Ω", "collector resistance"),
    off_at_zero("cje", "F", "emitter junction capacitance at zero bias"),
    Parameter("vje", 0.75, "V", "built-in potential of the emitter junction", True, above=0),
    grading("mje", 0.33, "grading of the emitter junction"),
    off_at_zero("cjc", "F", "collector junction capacitance at zero bias"),
    Parameter("vjc", 0.75, "V", "built-in potential of the collector junction", True, above=0),
    grading("mjc", 0.33, "grading of the collector junction"),
    Parameter("xcjc", 1.0, "", "share of cjc behind the base resistance", True, at_least=0, at_most=1),
    off_at_zero("cjs", "F", "substrate capacitance at zero bias"),
    Parameter("vjs", 0.75, "V", "built-in potential of the substrate junction", True, above=0),
    grading("mjs", 0.0, "grading of the substrate junction"),
    FC,
    off_at_zero("tf", "s", "ideal forward transit time"),
    off_at_zero("xtf", "", "growth of tf with bias"),
    off_at_zero("vtf", "V", "voltage that sets the growth of tf with Vbc"),
    off_at_zero("itf", "A", "current that sets the growth of tf"),
    off_at_zero("ptf", "°", "excess phase at the frequency 1/(2π·tf)"),
    off_at_zero("tr", "s", "reverse transit time"),
    Parameter("xtb", 0.0, "", "power of temperature in bf and br", True),
    Parameter("eg", 1.11, "V", "band gap", True, above=0),
    Parameter("xti", 3.0, "", "power of temperature in the saturation current", True),
    *(
        Parameter(
            f"t{name[0]}{name[-1]}{order}", 0.0, unit, f"{word} temperature coefficient of {name}", True
        )
        for name in ("rb", "rbm", "rc", "re")
        for order, unit, word in ((1, "1/K", "linear"), (2, "1/K²", "quadratic"))
    ),
    Parameter(
        "subs", 0, "", "1 vertical, -1 lateral; 0 is a vertical npn or lateral pnp", True, choices=(0, 1, -1)
    ),
    Parameter("substrate", 0, "", "1 adds a pin s; otherwise the substrate is ground", True, choices=(0, 1)),
    FOR_AC,
    Parameter(
        "lagging",
        0,
        "",
        "1 adds pins now and late, for a delay of Vbe by the excess phase",
        True,
        choices=(0, 1),
    ),
    AREA,
    *COMMON,
)


def write(device: Builder) -> None:
    p, physics, let = device.p, Physics(device), device.let
    c = physics.behind("c", p.rc * physics.drift(p.trc1, p.trc2) / p.area)
    e = physics.behind("e", p.re * physics.drift(p.tre1, p.tre2) / p.area)
    b = device.node("bi") if device.has("rb") else "b"
    vbe, vbc = device.v(b, e), device.v(b, c)
    growth = let("growth", physics.log_growth(p.eg, p.xti))
    gain = let("gain_growth", power(physics.ratio, p.xtb) if device.has("xtb") else 1)
    saturation = let("saturation", p.area * getattr(p, "is") * exp(growth))
    forward = physics.junction_current("forward", vbe, saturation, p.nf * physics.thermal)
    # ngspice 39 applies the area twice here.
    reverse = physics.junction_current("reverse", vbc, p.area * saturation, p.nr * physics.thermal)

    def leakage(name: str, volts: Expr, nominal: Expr, emission: Expr) -> Expr:
        hot = p.area * nominal * exp(growth / emission) / gain
        return physics.junction_current(name, volts, hot, emission * physics.thermal) + p.gmin * volts

    to_emitter = let("i_be", forward / (p.bf * gain) + leakage("leak_e", vbe, p.ise, p.ne))
    to_collector = let("i_bc", reverse / (p.br * gain) + leakage("leak_c", vbc, p.isc, p.nc))

    def inverse_charge(name: str, volts: Expr, forward: Expr) -> Expr:
        early = 1 - vbc * inverse(p.vaf) - volts * inverse(p.var)
        injection = (forward * inverse(p.ikf) + reverse * inverse(p.ikr)) / p.area
        root = maximum(1 + 4 * injection, 1e-30)
        return let(name, 2 * early / (1 + (power(root, p.nkf) if device.has("nkf") else sqrt(root))))

    per_charge = inverse_charge("per_qb", vbe, forward)
    transported = (forward - reverse) * per_charge
    if p.lagging:
        device.current("now", GROUND, device.v("now") - vbe)
    if p.lagging and p.for_ac:  # SPICE's small signals see a pure delay
        late = physics.junction_current("late", device.v("late"), saturation, p.nf * physics.thermal)
        transported = (late - reverse) * inverse_charge("per_qb_late", device.v("late"), late)
    elif device.has("ptf") and device.has("tf"):
        transported = _lagged(device, forward * per_charge) - reverse * per_charge
    device.current(c, e, transported)
    device.current(b, e, to_emitter)
    device.current(b, c, to_collector)
    if device.has("rb"):
        ohms = _base_resistance(physics, to_emitter + to_collector, per_charge)
        device.current("b", b, device.v("b", b) * p.area / ohms)

    stored = if_positive(vbe, forward * (1 + _slowing(device, forward, vbc)) * per_charge, forward)
    device.charge(b, e, p.tf * stored + physics.depletion("qe", vbe, p.area * p.cje, p.vje, p.mje, p.fc))
    device.charge(b, c, p.tr * reverse)
    for name, base, share in (("qc", b, p.xcjc), ("qx", "b", 1 - p.xcjc)):
        zero_bias = p.area * p.cjc * share
        device.charge(base, c, physics.depletion(name, device.v(base, c), zero_bias, p.vjc, p.mjc, p.fc))
    substrate = "s" if p.substrate else GROUND
    ends = (substrate, c) if (p.subs or device.sign) > 0 else (b, substrate)
    device.current(*ends, p.gmin * (_bias_of(device, *ends) if p.for_ac else device.v(*ends)))
    device.charge(*ends, physics.depletion("qs", device.v(*ends), p.area * p.cjs, p.vjs, p.mjs, 0))


def _lagged(device: Builder, amperes: Expr) -> Expr:
    """SPICE's excess phase in time: a Bessel filter of second order, on nodes that hold a volt per milliampere."""
    seconds = device.let("t_excess", device.p.ptf * device.p.tf * math.pi / 180)
    first, second = device.node("lag1"), device.node("lag2")
    device.current(first, GROUND, 1e-3 * device.v(second) - amperes)
    device.charge(first, GROUND, 1e-3 * seconds * device.v(first))
    device.current(second, GROUND, 1e-3 * device.v(second, first))
    device.charge(second, GROUND, 1e-3 * seconds / 3 * device.v(second))
    return 1e-3 * device.v(second)


def _bias_of(device: Builder, plus: str, minus: str) -> Expr:
    """The voltage without its small signal: a copy behind a time constant of 1e12 s."""
    copy = device.node("bias")
    device.current(copy, GROUND, device.v(copy) - device.v(plus, minus))
    device.charge(copy, GROUND, 1e12 * device.v(copy))
    return device.v(copy)


def _base_resistance(physics: Physics, base_current: Expr, per_charge: Expr) -> Expr:
    device, p = physics.device, physics.device.p
    most = device.let("rb_hot", p.rb * physics.drift(p.trb1, p.trb2))
    if not device.has("rbm", "trb1", "trb2", "trm1", "trm2"):
        return most
    least = device.let("rbm_hot", if_positive(-p.rbm, p.rb, p.rbm) * physics.drift(p.trm1, p.trm2))
    share = per_charge
    if device.has("irb"):
        drive = device.let("crowding", maximum(base_current * inverse(p.irb) / p.area, 1e-9))
        angle = device.let("angle", (sqrt(1 + 14.59025 * drive) - 1) / (2.4317 * sqrt(drive)))
        share = if_positive(p.irb, 3 * (tan(angle) - angle) / (angle * tan(angle) ** 2), share)
    # SPICE's small-signal model holds this resistance at its bias value.
    return least + (most - least) * without_slope(share)


def _slowing(device: Builder, forward: Expr, vbc: Expr) -> Expr:
    """The relative growth of the forward transit time."""
    p = device.p
    flowing = maximum(forward, 1e-40)
    saturating = flowing / (flowing + p.area * p.itf)
    return p.xtf * exp(minimum(vbc * inverse(p.vtf) / 1.44, 100)) * saturating**2


def _pins(values: Values) -> tuple[str, ...]:
    pins = ("c", "b", "e", "s") if values["substrate"] else ("c", "b", "e")
    return (*pins, "now", "late") if values["lagging"] else pins


LAW = Law(
    "spice-bjt",
    "SPICE's Gummel-Poon bipolar transistor",
    _pins,
    PARAMETERS,
    write,
    known_limits=lambda _: dict.fromkeys(
        ("conservation", "polarity"), "SPICE puts its gmin to the substrate"
    ),
    spice_model=SpiceModel(
        "q",
        {"n": "npn", "p": "pnp"},
        ("area", "dtemp"),
        NOT_WRITTEN | {"substrate": "", "for_ac": "", "lagging": ""},
    ),
)
