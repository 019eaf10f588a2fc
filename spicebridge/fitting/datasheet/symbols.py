"""The symbols of datasheets. One row says how makers spell a symbol, how it is tested, and what it tells of."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from spicebridge.devices.kinds import BIPOLAR
from spicebridge.fitting.datasheet import setups as at
from spicebridge.fitting.datasheet.bias import IN, OUT


@dataclass(frozen=True)
class Symbol:
    """`spellings` matches the whole symbol and `words` a part of its name, both in lower-case letters and digits.

    `read` makes the figure of what is read at each bias of `setup`. `effects` names the rows of `typical.py`
    that the figure tells of; a law needs the first. `usual` is the typical value over a lone maximum, and a lone
    minimum over the typical value. `fast` is 1 if the maximum belongs to the fast corner, and -1 for the minimum.
    """

    name: str
    spellings: str
    words: str
    unit: str
    setup: at.Setup
    read: Callable[..., float]
    effects: str
    usual: float = 0.7
    fast: int = 0
    dc: bool = True


_Signal = partial(Symbol, dc=False)
_Capacitance = partial(Symbol, unit="F", usual=0.65, fast=-1, dc=False)
_LEAKAGE = 1e-3  # limits on leakage are those of the tester, far above what parts have

# fmt: off
_BIPOLAR = (
    _Signal("hfe", "hfe|h21e?", "smallsignalcurrentgain", "", at.at_audio, at.current_gain, "gain", 0.5),
    _Signal("|hfe|", "hfe|h21e?", "smallsignalcurrentgain", "", at.at_radio, at.current_gain, "transit", 0.8),
    Symbol("hFE", "hfe|h21e?|b|β|beta", "dccurrentgain|^currentgain$|currenttransferratio", "", at.active,
           lambda p: p.i_out / p.i_in, "gain roll-off", 0.55, 1),
    Symbol("VCE(sat)", "[vu]cesat", "collector(to)?emittersat", "V", at.saturated, lambda p: p.v_out,
           "saturation", 0.45, -1),
    Symbol("VBE(sat)", "[vu]besat|vbe", "base(to)?emittersat", "V", at.saturated, lambda p: p.v_in,
           "resistance junction", 0.88),
    Symbol("VBE(on)", "[vu]be(on)?", "base(to)?emitter(turn)?(on)?volt", "V", at.active, lambda p: p.v_in,
           "junction", 0.85, -1),
    Symbol("V(BR)CEO", "(b?v|u)(br)?ceo(sus)?", "collector(to)?emitter(breakdown|sustaining)", "V", at.base_open,
           lambda p: p.v_out, "breakdown", 0.8),
    Symbol("ICBO", "icbo?|ices", "collector(base)?cutoff", "A", at.collector_reversed, lambda p: p.i_out,
           "leakage", _LEAKAGE),
    Symbol("IEBO", "iebo?", "emitter(base)?cutoff", "A", at.emitter_reversed, lambda p: -p.i_in - p.i_out, "",
           _LEAKAGE),
    _Signal("hie", "hie|h11e", "inputimpedance", "Ω", at.amplifying, lambda p: abs(1 / p.y[IN, IN]), "gain"),
    _Signal("hoe", "hoe|h22e", "outputadmittance", "S", at.amplifying, at.open_input_siemens, "slope"),
    _Signal("fT", "ft|gbw?p?", "transitionfreq|bandwidthproduct", "Hz", at.in_transit,
            lambda p: p.hertz * at.current_gain(p), "transit", 0.8, 1),
    _Capacitance("Cob", "cobo?|cc|ccbo?|cre|cout", "(output|collector(base)?)capacitance",
                 setup=at.collector_reversed, read=lambda p: p.farads(OUT, OUT), effects="collector"),
    _Capacitance("Cib", "cibo?|ce|cebo?|cin", "(input|emitter(base)?)capacitance", setup=at.emitter_reversed,
                 read=at.common_farads, effects="emitter"),
)


def _fet(junction: bool) -> tuple[Symbol, ...]:
    def wiggled(hertz: float) -> at.Setup:
        return lambda c: at.conducting(c, junction, c("f", 0.0) or hertz)

    def reversed_gate(c: at.RowConditions) -> tuple[at.PinLevels]:
        return (c.bias(v_out=c("VDS", 0.0), v_in=-c("VGS VGSS V")),)

    on = partial(at.switched_on, junction=junction)
    return (
        Symbol("VGS(off)", "[vu]gsoff|[vu]p", "cutoffvolt|pinchoff", "V", at.at_threshold, lambda p: -p.v_in,
               "threshold", 0.6, 1),
        Symbol("RDS(on)", "rds(on)?|ron", "on(state)?resistance", "Ω", on, lambda p: p.v_out / p.i_out,
               "resistance", 0.78, -1),
        Symbol("VDS(on)", "vdson", "on(state)?voltage", "V", on, lambda p: p.v_out, "resistance", 0.6),
        Symbol("IGSS", "igss[fr]?", "gate.*(leakage|reverse)", "A", reversed_gate, lambda p: -p.i_in, "gate-leakage",
               _LEAKAGE),
        _Signal("gfs", "(re)?[gy]fs|gm|y21s?", "transconductance|forwardtransferadm", "S", wiggled(1e3),
                lambda p: abs(p.y[OUT, IN]), "gain shape", 0.65),
        _Signal("gos", "(re)?[gy]oss?|gds|y22s?", "output(conduc|admit)tance", "S", wiggled(1e3),
                lambda p: p.y[OUT, OUT].real, "slope", 0.3),
        _Capacitance("Ciss", "ciss?|cies", "inputcapacitance", setup=wiggled(1e6), read=lambda p: p.farads(IN, IN),
                     effects="input"),
        _Capacitance("Coss", "coss?", "^outputcapacitance", setup=wiggled(1e6), read=lambda p: p.farads(OUT, OUT),
                     effects="output"),
        _Capacitance("Crss", "crss?", "(reversetransfer|feedback)capacitance", setup=wiggled(1e6),
                     read=lambda p: p.farads(IN, OUT), effects="feedback"),
    )


def _zero_gate(c: at.RowConditions) -> tuple[at.PinLevels]:
    return (c.bias(v_out=c("VDS V"), v_in=0.0),)


def _gate_charge(name: str, spellings: str, words: str, first: int, last: int, effects: str) -> Symbol:
    setup = partial(at.gate_charged, first=first, last=last)
    return _Signal(name, spellings, words, "C", setup, lambda start, stop: stop.charge - start.charge, effects)


_RECOVERY = (
    _Signal("trr", "trr", "recoverytime", "s", at.recovering, lambda r: r.seconds, "recovery", 0.7, -1),
    _Signal("Qrr", "qrr?", "recover(y|ed)charge", "C", partial(at.recovering, charge=True), lambda r: r.coulombs,
            "recovery", 0.65, -1),
)
_JFET = (
    Symbol("IDSS", "idss", "zerogate|saturation(drain)?current", "A", _zero_gate, lambda p: p.i_out, "gain", 0.5, 1),
    Symbol("VGS", "[vu]gs", "^gate(to)?sourcevoltage", "V", at.at_threshold, lambda p: -p.v_in, "threshold", 0.6),
    *_fet(junction=True),
)
_MOSFET = (
    Symbol("VGS(th)", "[vu]gsth|[vu]th?|vgsto?", "threshold", "V", at.at_threshold, lambda p: p.v_in, "threshold",
           0.7, -1),
    Symbol("ID(on)", "idon", "onstatedraincurrent", "A", lambda c: (c.bias(v_out=c("VDS", 10.0), v_in=c("VGS")),),
           lambda p: p.i_out, "gain", 0.5),
    Symbol("IDSS", "idss", "zerogate|drain.*leakage", "A", _zero_gate, lambda p: p.i_out, "leakage", _LEAKAGE),
    Symbol("V(BR)DSS", "(b?v|u)(br)?dss?", "(source|^)breakdownvoltage$", "V",
           lambda c: (c.bias(i_out=c.current("ID IDS I"), v_in=0.0),), lambda p: p.v_out, "breakdown", 0.91),
    Symbol("VSD", "vsd|vf|vdsf", "diodeforward(on)?volt", "V",
           lambda c: (c.bias(i_out=-c.current("IS ISD IF IDR ID I"), v_in=-c("VGS", 0.0)),), lambda p: -p.v_out,
           "body-diode"),
    _Signal("RG", "rg(int)?", "gateresistance", "Ω", lambda c: (c.bias(c("f", 1e6), v_out=c("VDS", 0.0), v_in=0.0),),
            lambda p: (1 / p.y[IN, IN]).real, "gate-resistance input", 0.5),
    _gate_charge("Qg", "qg(tot(al)?|on)?", "totalgatecharge|gatechargetotal", 0, 3, "gate-charge plateau"),
    _gate_charge("Qgs", "qgs", "gate(to)?sourcecharge", 0, 1, "input shape"),
    _gate_charge("Qgd", "qgd", "gate(to)?drain(miller)?charge", 1, 2, "plateau"),
    *_RECOVERY,
    *_fet(junction=False),
)


def _zener(c: at.RowConditions, names: str = "IZT IZ IR IBR IT I", hertz: float = 0.0) -> tuple[at.PinLevels]:
    return (c.bias(hertz, i_out=-c.current(names)),)


_DIODE = (
    Symbol("VF", "[vu]fm?", "forwardvolt", "V", lambda c: (c.bias(i_out=c.current("IF IFM I")),), lambda p: p.v_out,
           "junction resistance", 0.85, -1),
    Symbol("IR", "irm?", "(reverse|leakage)current", "A", lambda c: (c.bias(v_out=-c("VR VRM VRWM V")),),
           lambda p: -p.i_out, "leakage", _LEAKAGE),
    Symbol("VZ", "[vu]zt?", "(zener|working)volt", "V", _zener, lambda p: -p.v_out, "breakdown", 0.95, -1),
    Symbol("V(BR)", "vbrr?|bvr?|vr", "breakdownvolt", "V", _zener, lambda p: -p.v_out, "breakdown", 0.85),
    _Signal("ZZ", "zz[tk]?|rz[tkj]?|rdiff?", "(zener|dynamic|differential)(imped|resist)ance", "Ω",
            partial(_zener, names="IZT IZK IZ I", hertz=1e3), lambda p: (1 / p.y[OUT, OUT]).real, "knee", 0.5),
    _Capacitance("CD", "c[djto]?|ctot", "capacitance", setup=lambda c: (c.bias(c("f", 1e6), v_out=-c("VR VF V", 0.0)),),
                 read=lambda p: p.farads(OUT, OUT), effects="capacitance"),
    *_RECOVERY,
)
# fmt: on

#: By the family of a kind of device. Of rows with the same spelling, the first whose conditions are stated counts.
SYMBOLS = {BIPOLAR: _BIPOLAR, "JFET": _JFET, "MOSFET": _MOSFET, "diode": _DIODE}
