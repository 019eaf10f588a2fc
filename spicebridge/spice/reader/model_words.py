"""The words on `.model` lines that are not parameters of our laws, and what they mean."""

from collections.abc import Mapping
from typing import NamedTuple

from spicebridge.spice.reader.words import word_set


class Vocabulary(NamedTuple):
    """ngspice ignores a word that is neither here nor a parameter of the law."""

    spellings: Mapping[str, str]  # other names of the law's parameters
    absent_at: Mapping[str, float]  # effects that the native solver lacks, and the value that turns each off
    idle: frozenset[str]  # they only shape such an effect


def _vocabulary(spellings: str, zero: str, idle: str = "", **absent_at: float) -> Vocabulary:
    pairs = dict(word.split("=") for word in spellings.split())
    return Vocabulary(pairs, dict.fromkeys(zero.split(), 0.0) | absent_at, word_set(idle))


_BIPOLAR_DRIFTS = "bf br ikf ikr irb nc ne nf nr vaf var itf tf tr mje mjc mjs is ise isc"
_MOS = _vocabulary("vt0=vto u0=uo", zero="delvto delvt0", m=1.0)

BY_LAW = {
    "spice-diode": _vocabulary(
        "js=is cj0=cjo cj=cjo pb=vj m=mj ik=ikf ib=ibv trs1=trs tref=tnom",
        zero="tlev tlevc pj jtun ttt1 ttt2 tm1 tm2 vp lm lp wm wp",
        idle="ns php vjsw mjsw fcs ntun xtitun keg jsw isw cjp cjsw jtunsw rsw ikp "
        "cta ctc ctp tpb tvj tphp gap1 gap2 rth0 cth0",
        area=1.0,
    ),
    "spice-bjt": _vocabulary(
        "va=vaf vb=var ik=ikf c2=ise c4=isc pe=vje me=mje pc=vjc mc=mjc ccs=cjs csub=cjs ps=vjs ms=mjs "
        "nk=nkf tref=tnom trb=trb1 trc=trc1 tre=tre1",
        zero="tlev tlevc iss ibe ibc rco quasimod "
        + " ".join(f"t{name}1 t{name}2" for name in _BIPOLAR_DRIFTS.split()),
        idle="ns vo gamma qco vg cn d ctc cte cts tvjc tvje tvjs tns1 tns2 tiss1 tiss2 rth0",
        area=1.0,
        m=1.0,
    ),
    "spice-jfet": _vocabulary("vt0=vto", zero="", area=1.0),
    "spice-mos": _MOS,
    "spice-mos2": _MOS,
    "spice-mos3": _MOS,
    "spice-vdmos": _vocabulary(
        "vth0=vto m=mj vtotc=tcvth bex=mu",
        zero="",
        idle="phi rthjc rthca cthj ron qg vds vgs_max vgd_max vds_max vgsr_max vgdr_max idr_max rth_ext derating",
    ),
}
#: What ngspice 46 knows beyond version 39.
SINCE_46 = {
    "spice-diode": _vocabulary("nz=nbv vb=bv vrb=bv var=bv tbv1=tcv", zero=""),
    "spice-jfet": _vocabulary("", zero="", n=1.0),
}
#: They set the temperature of every device of the model. PSpice's mode renames the last two to the first two.
OWN_TEMPERATURE = word_set("temp dtemp t_abs t_rel_global")
#: Noise, ratings and catalogue data act in none of the four analyses.
WITHOUT_EFFECT = word_set(
    "kf af nlev gdsnoi mfg type pid case iave irms ipk vpk vceo icrating diss fv_max bv_max id_max "
    "te_max pd_max vbe_max vbc_max vce_max ic_max ib_max"
)
