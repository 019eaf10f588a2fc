"""`.model` lines as cards of SPICE's own devices."""

import math
import re
from collections.abc import Mapping

from spicebridge.devices.builtin.diode import STEEPEST
from spicebridge.devices.builtin.mos import OXIDE_PERMITTIVITY, VACUUM_PERMITTIVITY
from spicebridge.devices.builtin.physics import CHARGE, THERMAL_VOLTS_PER_KELVIN, band_gap
from spicebridge.devices.card import Card, name_from
from spicebridge.devices.law import Law
from spicebridge.devices.registry import find_law
from spicebridge.errors import InputError
from spicebridge.spice.reader import model_words
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.model_lines import ModelLine
from spicebridge.spice.reader.setting import Setting
from spicebridge.spice.reader.switches import IDEAL_DIODE_FIELDS
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS

TYPES = {
    "d": ("spice-diode", "n"),
    "npn": ("spice-bjt", "n"),
    "pnp": ("spice-bjt", "p"),
    "njf": ("spice-jfet", "n"),
    "pjf": ("spice-jfet", "p"),
    "nmos": ("spice-mos", "n"),
    "pmos": ("spice-mos", "p"),
    "vdmos": ("spice-vdmos", "n"),
}
_MOS_LEVELS = {1: "spice-mos", 2: "spice-mos2", 3: "spice-mos3"}
_PROCESS = ("uo", "nsub", "nss", "tpg")  # of a MOSFET; they give defaults to other parameters
_LEAST_SATURATION = 1e-28  # A; ngspice raises a diode's IS to this
_VDMOS_SINCE_46 = {"vto": 3.0, "kp": 20.0, "cgs": 1.4e-9, "cgdmin": 2e-11, "cgdmax": 2e-9, "cjo": 5e-10}
_NUMERIC = re.compile(r"[-+]?\.?\d[\w.+-]*")


def read_model(model: ModelLine) -> Card:
    """Also gives ngspice the line. A field that it ignores goes with it, so a version that knows it shows up."""
    name, setting = model.name, model.owner.setting
    if model.kind == "lpnp":
        setting.needs("ps", "the model type lpnp")
        model = model._replace(kind="pnp", fields=model.fields | {"subs": "-1"})
    law, polarity = _law(model), TYPES[model.kind][1]
    flag = ""
    if law.name == "spice-vdmos":  # the polarity is a word inside the brackets; before them it hangs ngspice
        polarity, flag = ("p", "pchan ") if "pchan" in model.fields else ("n", "")
        model = model._replace(
            fields={k: word for k, word in model.fields.items() if k not in ("nchan", "pchan")}
        )
    vocabulary, known = _vocabulary(law.name, setting), _known(law)
    values: dict[str, float] = {}
    sent, lacking = {}, []
    idle: list[str] = []
    ignored: list[str] = []
    for key, word in model.fields.items():
        ours = vocabulary.spellings.get(key, key)
        if ours in known or key in vocabulary.absent_at or key == "level":
            if not word:
                raise InputError(f"model {name}: write each parameter as NAME=VALUE; {key} has no value")
            if ours in known:
                sent[key], values[ours] = word, model.number(key, 0)
            elif key == "level":
                sent[key] = word
            elif model.number(key, 0) != vocabulary.absent_at[key]:
                lacking.append(key)
        elif key in model_words.OWN_TEMPERATURE and ("ps" in setting.mode or not key.startswith("t_")):
            lacking.append(key)
        else:
            is_known = key in model_words.WITHOUT_EFFECT or key in vocabulary.idle
            (idle if is_known else ignored).append(key[:40])
            if _NUMERIC.fullmatch(word) and key.isalnum() and (key in ("kf", "af") or not is_known):
                sent[key] = word
    if lacking:
        raise LackingError(f"model {name}: the native solver lacks {', '.join(lacking[:20])}")
    if idle:
        setting.note(f"Model {name}: {', '.join(idle)} can have no effect on these analyses.")
    if ignored:
        advice = (
            " With --mode ltpsa it is LTspice's ideal diode." if IDEAL_DIODE_FIELDS & set(ignored) else ""
        )
        setting.note(
            f"Model {name}: ngspice ignores {', '.join(ignored[:20])}, and so does the native solver.{advice}"
        )
    values = {key: x for key, x in setting.options.items() if key in ("gmin", "tnom")} | values
    if values.get("is", 0) < 0:
        raise InputError(f"model {name}: is is {values['is']:g}, but cannot be negative")
    _derive(law.name, polarity, values, setting)
    try:
        card = Card(name_from(name), law.name, polarity, values)
    except InputError as error:
        raise LackingError(f"model {name}: for the native solver, {error.cause}") from None
    model._replace(fields=sent).send(flag=flag)
    return card


def _law(model: ModelLine) -> Law:
    if model.kind not in TYPES:
        raise LackingError(f"model {model.name}: the native solver lacks the type {model.kind}")
    name, level = TYPES[model.kind][0], model.number("level", 1)
    levels = _MOS_LEVELS if name == "spice-mos" else {1: name}
    if level not in levels:
        raise LackingError(f"model {model.name}: the native solver lacks {model.kind} of level {level:g}")
    return find_law(levels[int(level)])


def _vocabulary(law: str, setting: Setting) -> model_words.Vocabulary:
    spellings, absent_at, idle = model_words.BY_LAW[law]
    if setting.version >= 46 and (newer := model_words.SINCE_46.get(law)):
        spellings, absent_at = {**spellings, **newer.spellings}, {**absent_at, **newer.absent_at}
    if "ps" in setting.mode:
        spellings = {**spellings, "t_measured": "tnom"}
    return model_words.Vocabulary(spellings, absent_at, idle)


def _known(law: Law) -> set[str]:
    assert law.spice_model
    model = law.spice_model
    foreign = {*model.instance_parameters, *(ours for ours, theirs in model.spellings.items() if not theirs)}
    more = (*_PROCESS, "w", "l") if law.name in _MOS_LEVELS.values() else ()
    return {*law.by_name} - foreign | {*more}


def _derive(law: str, polarity: str, values: dict[str, float], setting: Setting) -> None:
    """Apply SPICE's rules that depend on which parameters are given."""
    if law == "spice-bjt":
        for name in ("ise", "isc"):
            if values.get(name, 0) > 1e-4:  # SPICE2's C2 and C4, multiples of IS
                values[name] *= values.get("is", 1e-16)
    elif law == "spice-diode":
        values["is"] = max(values.get("is", 1e-14), _LEAST_SATURATION)
        if values.get("isr"):
            _follow_version(values, setting)
        if values.get("mj", 0) > STEEPEST:
            _follow_grading(values, setting)
    elif law == "spice-vdmos":
        _derive_vdmos(values, polarity, setting)
    elif law in _MOS_LEVELS.values():
        process = {name: values[name] for name in _PROCESS if name in values}
        for name in _PROCESS if law == "spice-mos" else ("nss", "tpg"):
            values.pop(name, None)
        if (thickness := values.get("tox", 0 if law == "spice-mos" else 1e-7)) > 0:
            oxide = OXIDE_PERMITTIVITY / thickness
            values.setdefault("kp", process.get("uo", 600) * 1e-4 * oxide)
            if "nsub" in process:
                _derive_threshold(values, process, oxide, 1 if polarity == "n" else -1, law == "spice-mos3")


def _derive_vdmos(values: dict[str, float], polarity: str, setting: Setting) -> None:
    values["is"] = max(values.get("is", 1e-14), _LEAST_SATURATION)
    values |= {name: abs(values[name]) for name in ("bv", "vq") if name in values}
    if values.get("texp0") == 0:  # given, it displaces the coefficients even so
        values |= {"trd1": 0, "trd2": 0}
    if unset := [name for name in _VDMOS_SINCE_46 if name not in values]:
        setting.note(
            f"A VDMOS model leaves out {', '.join(unset)}, whose defaults differ in ngspice 39 and 46."
        )
    if setting.version >= 46:
        defaults = _VDMOS_SINCE_46 | ({"vto": -3.0, "kp": 10.0} if polarity == "p" else {})
        values |= {name: defaults[name] for name in unset} | {"since_46": 1}


def _follow_version(values: dict[str, float], setting: Setting) -> None:
    if "nr" not in values:
        values["nr"] = 2.0 if setting.version >= 40 else 1.0
        setting.note(
            f"A diode with ISR and no NR takes NR={values['nr']:g}: the default is 1 up to ngspice 39, and then 2."
        )
    if setting.version >= 46:
        values["isr_reverse"] = 1
        setting.note("A diode's ISR conducts in reverse too, which it does from ngspice 46 on.")


def _follow_grading(values: dict[str, float], setting: Setting) -> None:
    setting.note(f"ngspice 39 takes a diode's M as {STEEPEST:g} at most, and ngspice 46 takes it as written.")
    if setting.version >= 46:
        if values["mj"] == 1:  # SPICE's formula for the charge divides by 1 - M
            raise LackingError("the native solver lacks a diode with M of exactly 1")
        values["mj_unlimited"] = 1


def _derive_threshold(
    values: dict[str, float], process: Mapping[str, float], oxide: float, sign: int, warms: bool
) -> None:
    """`warms` takes the intrinsic density at the nominal temperature, as level 3 does."""
    doping, intrinsic = process["nsub"] * 1e6, 1.45e16
    kelvin = values.get("tnom", ROOM_CELSIUS) + ZERO_CELSIUS
    if warms and 100 < kelvin < 1000:
        exponent = band_gap(kelvin) / 2 * (1 / 300 - 1 / kelvin) / THERMAL_VOLTS_PER_KELVIN
        intrinsic *= (kelvin / 300) ** 1.5 * math.exp(exponent)
    if doping <= intrinsic or kelvin <= 0 or values.get("phi", 1) <= 0:
        raise InputError("nsub must be above silicon's intrinsic 1.45e10 per cm³, and phi above 0")
    phi = values.setdefault(
        "phi", max(0.1, 2 * THERMAL_VOLTS_PER_KELVIN * kelvin * math.log(doping / intrinsic))
    )
    gamma = values.setdefault("gamma", math.sqrt(2 * 11.7 * VACUUM_PERMITTIVITY * CHARGE * doping) / oxide)
    half_gap, gate_type = band_gap(kelvin) / 2, process.get("tpg", 1)
    gate = 3.25 + half_gap * (1 - sign * gate_type) if gate_type else 3.2
    flat_band = gate - (3.25 + half_gap + sign * phi / 2) - process.get("nss", 0) * 1e4 * CHARGE / oxide
    values.setdefault("vto", flat_band + sign * (gamma * math.sqrt(phi) + phi))
