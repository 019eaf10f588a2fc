"""`.model` lines as cards of SPICE's own devices."""

import math
import re
from collections.abc import Mapping

from spicebridge.devices.builtin.mos import OXIDE_PERMITTIVITY, VACUUM_PERMITTIVITY
from spicebridge.devices.builtin.physics import CHARGE, THERMAL_VOLTS_PER_KELVIN, band_gap
from spicebridge.devices.card import Card, name_from
from spicebridge.devices.law import Law
from spicebridge.devices.registry import find_law
from spicebridge.errors import InputError
from spicebridge.spice.reader import model_words
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import split_words
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS

TYPES = {
    "d": ("spice-diode", "n"),
    "npn": ("spice-bjt", "n"),
    "pnp": ("spice-bjt", "p"),
    "njf": ("spice-jfet", "n"),
    "pjf": ("spice-jfet", "p"),
    "nmos": ("spice-mos", "n"),
    "pmos": ("spice-mos", "p"),
}
_PROCESS = ("uo", "nsub", "nss", "tpg")  # of a MOSFET; they give defaults to other parameters
_TOLERANCE = re.compile(r" (?:dev|lot)(?:/\S+)?[ =]+[\d.]+%?")  # PSpice's, for its Monte Carlo runs


def read_model(statement: Statement, scope: Scope) -> tuple[Card, str]:
    """The card, and the line for ngspice."""
    words = split_words(_TOLERANCE.sub("", statement.rest))
    if len(words) < 2:
        raise InputError(".model needs a name and a type")
    name, kind, *rest = words
    if kind not in TYPES:
        raise LackingError(
            f"model {name}: the native solver lacks the type {kind}; it has {', '.join(TYPES)}"
        )
    law, polarity = find_law(TYPES[kind][0]), TYPES[kind][1]
    assert law.spice_model
    vocabulary, known = model_words.BY_LAW[law.name], _known(law)
    written = _written(name, rest)
    if scope.number(level := written.pop("level", "1")) != 1:
        raise LackingError(f"model {name}: the native solver lacks level={level}; it has level 1")
    values, sent, idle, lacking = {}, [], [], []
    for key, word in written.items():
        ours = vocabulary.spellings.get(key, key)
        if ours in known and word:
            values[ours] = scope.number(word)
            sent.append(f"{key}={word}")
        elif key in model_words.WITHOUT_EFFECT or key in vocabulary.idle:
            idle.append(key)
        elif not word:
            raise InputError(f"model {name}: write each parameter as NAME=VALUE; {key[:40]} has no value")
        elif key not in vocabulary.absent_at or scope.number(word) != vocabulary.absent_at[key]:
            lacking.append(key[:40])
    if lacking:
        listed = f"parameter{'s' * (len(lacking) > 1)} {', '.join(lacking[:20])}"
        raise LackingError(f"model {name}: the native solver lacks the {listed}")
    if idle:
        scope.setting.note(f"Model {name}: {', '.join(idle)} can have no effect on these analyses.")
    values = {key: x for key, x in scope.setting.options.items() if key in ("gmin", "tnom")} | values
    _derive(law.name, polarity, values)
    return Card(name_from(name), law.name, polarity, values), f".model {name} {kind} ({' '.join(sent)})"


def _known(law: Law) -> set[str]:
    assert law.spice_model
    model = law.spice_model
    foreign = {*model.instance_parameters, *(ours for ours, theirs in model.spellings.items() if not theirs)}
    more = (*_PROCESS, "w", "l") if law.name == "spice-mos" else ()
    return {*law.by_name} - foreign | {*more}


def _written(model: str, words: list[str]) -> dict[str, str]:
    """Each name with its value, or with "" if it has none. SPICE lets the = be left out."""
    written: dict[str, str] = {}
    key = ""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word == "=":
            continue
        if key and not written[key] and following != "=":
            written[key] = word
        elif key == "mfg" and following != "=":  # a maker's name of several words
            continue
        elif word[0].isalpha():
            written[key := word] = ""
        else:
            raise InputError(f"model {model}: write each parameter as NAME=VALUE; {word[:40]} has no name")
    return written


def _derive(law: str, polarity: str, values: dict[str, float]) -> None:
    """Apply SPICE's rules that depend on which parameters are given."""
    if law == "spice-bjt":
        for name in ("ise", "isc"):
            if values.get(name, 0) > 1e-4:  # SPICE2's C2 and C4, multiples of IS
                values[name] *= values.get("is", 1e-16)
    elif law == "spice-mos":
        process = {name: values.pop(name) for name in _PROCESS if name in values}
        if values.get("tox", 0) > 0:
            oxide = OXIDE_PERMITTIVITY / values["tox"]
            values.setdefault("kp", process.get("uo", 600) * 1e-4 * oxide)
            if "nsub" in process:
                _derive_threshold(values, process, oxide, 1 if polarity == "n" else -1)


def _derive_threshold(
    values: dict[str, float], process: Mapping[str, float], oxide: float, sign: int
) -> None:
    doping, intrinsic = process["nsub"] * 1e6, 1.45e16
    kelvin = values.get("tnom", ROOM_CELSIUS) + ZERO_CELSIUS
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
