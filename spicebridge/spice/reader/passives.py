"""Resistors, capacitors, inductors and their couplings."""

import re
from collections.abc import Mapping
from itertools import combinations

from spicebridge.circuit.circuit import HIDDEN
from spicebridge.circuit.elements import Behavioural, Capacitor, Coupling, Element, Inductor, Resistor
from spicebridge.devices.functions import GROUND, KELVIN, Expr, current, power, voltage
from spicebridge.errors import InputError
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.model_lines import ModelLine, find_model
from spicebridge.spice.reader.operations import SIGNS, settled
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.words import refuse_others, split_named, split_words, word_set
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS

DRIFT = ("tc1", "tc2", "temp", "dtemp")
_NAMED = {"r": ("r", "noisy", "noise", "tce", "w", "l"), "c": ("c", "q", "ic", "w", "l"), "l": ("l", "ic")}
_TYPES = {"r": ("r", "res"), "c": ("c", "cap"), "l": ("l", "ind")}
_SPELLINGS = {
    "res": "r",
    "cap": "c",
    "ind": "l",
    "tc1r": "tc1",
    "tc2r": "tc2",
    "dw": "narrow",
    "dlr": "short",
}
_SPELLINGS |= {"cox": "cj", "capsw": "cjsw", "w": "defw", "t_measured": "tnom"}
_LACKING_FIELDS = word_set("del di thick csect dia length nt mu m scale")
_TC_PAIR = re.compile(r" tc ?= ?([^ ,=]+)(?:[ ,]+([-+.\d{][^ ,=]*))?")
_BARE_EXPRESSION = re.compile(r"(\S+ \S+ \S+ [rqcl]) ?= ?([^{'=][^=]*)")
_VARYING = re.compile(r"\b(?:[vi] ?\(|time\b|temper\b|hertz\b)")
_LETTER_FOR_POINT = re.compile(r"(\d+)(meg|[rkmunpf])(\d+)([a-z]*)")  # 4k7
_RATE_SECONDS = 1e-6  # a hidden node holds a rate of change times this, to be of a voltage's size


def read_passive(text: str, scope: Scope) -> tuple[list[Element], str]:
    """The elements that stand for it, and its line for ngspice."""
    (name, *words), named = split_named(split_words(_plain_spelling(text)))
    letter = name[0]
    model = next((found for word in words[2:] if (found := find_model(word, scope))), None)
    values = [word for word in words[2:] if not model or word != model.name]
    if "lt" in scope.setting.mode:
        values = [_LETTER_FOR_POINT.sub(_with_point, word) if word[0].isdigit() else word for word in values]
    line = " ".join(
        (name, *words[:2], *values, *([model.name] if model else []), *map("=".join, named.items()))
    )
    values += [named[key] for key in (letter, "q") if key in named]
    if len(words) < 2 or len(values) > 1 or not (values or model):
        raise InputError(f"{name} needs two nodes and one value")
    if values and _LETTER_FOR_POINT.fullmatch(values[0]):
        scope.setting.needs("lt", f"the number {values[0]}, which ngspice would cut short,")
    refuse_others(name, named, (*_NAMED[letter], "m", "scale", *DRIFT))
    fields = _model_fields(model, letter) if model else {}
    copies = scope.copies * multiplier(named, scope)
    factor = scope.number(named.get("scale", "1")) * drift(named, scope, fields)
    flat, plus, minus = scope.element(name), scope.node(words[0]), scope.node(words[1])
    varies = bool(values) and values[0][0] in "{'" and bool(_VARYING.search(values[0]))
    if varies or "q" in named:
        value = scope.value(values[0], in_source=True)
    elif values:
        value = scope.number(values[0]) if values[0][0] in "0123456789.+-" else scope.value(values[0])
    else:
        value = _from_model(letter, fields, named, scope)
    try:
        value = value if factor == 1 else settled(value * factor)
    except OverflowError:
        raise InputError(f"{name} has too large a value") from None
    if "q" in named or not isinstance(value, float) or (varies and letter == "l"):
        if "ic" in named:
            raise LackingError("the native solver lacks ic= beside a value that varies; it has .ic")
        return _varying("q" if "q" in named else letter, flat, plus, minus, value, copies), line
    if letter == "r":
        noisy = bool(scope.number(named.get("noisy") or named.get("noise") or "1"))
        return [Resistor(flat, plus, minus, (value or _short(scope)) / copies, noisy)], line
    initial = scope.number(named["ic"]) if "ic" in named else None
    if letter == "c":
        return [Capacitor(flat, plus, minus, value * copies, initial)], line
    return [Inductor(flat, plus, minus, value / copies, initial)], line


def _plain_spelling(text: str) -> str:
    """With SPICE2's `TC=a,b` as `tc1=a tc2=b`, and braces around a bare expression."""
    text = re.sub(r" noiseless$", " noisy=0", text)
    if "=" not in text:
        return text
    text = _TC_PAIR.sub(lambda m: f" tc1={m[1]}" + (f" tc2={m[2]}" if m[2] else ""), text)
    bare = _BARE_EXPRESSION.fullmatch(text)
    return f"{bare[1]}={{{bare[2]}}}" if bare and re.search(r"[(*/]", bare[2]) else text


def _with_point(match: re.Match[str]) -> str:
    return f"{match[1]}.{match[3]}{match[2].replace('r', '')}"


def _short(scope: Scope) -> float:
    ohms = 1e-12 if scope.setting.version >= 44 else 1e-3
    scope.setting.note(
        f"A resistor of 0 Ω is taken as {ohms:g} Ω: ngspice takes 1 mΩ up to version 43, then 1 pΩ, "
        "whose current is rounded to about 0.1 mA for each volt. A source of 0 V is exact."
    )
    return ohms


def _model_fields(model: ModelLine, letter: str) -> dict[str, float]:
    if model.kind not in _TYPES[letter]:
        raise LackingError(
            f"the native solver lacks a model of type {model.kind} for {letter.upper()} elements"
        )
    named = {_SPELLINGS.get(key, key): key for key in model.fields}
    drifts = any(model.number(named[key], 0) for key in named.keys() & {"tc1", "tc2", "tce"})
    if lacking := named.keys() & (_LACKING_FIELDS | ({"temp", "dtemp", "t_abs"} if drifts else set())):
        raise LackingError(f"model {model.name}: the native solver lacks {', '.join(sorted(lacking))}")
    if "t_measured" in model.fields and "ps" not in model.owner.setting.mode:
        del named["tnom"]
    model.send(letter)
    return {ours: model.number(key, 0) for ours, key in named.items() if key != "mfg"}


def _from_model(letter: str, fields: Mapping[str, float], named: Mapping[str, str], scope: Scope) -> float:
    """The value that the model gives, directly or from the part's width and length."""
    scale = scope.setting.options.get("scale", 1.0)
    width = scope.number(named["w"]) * scale if "w" in named else fields.get("defw", 1e-5)
    length = (
        scope.number(named["l"]) * scale if "l" in named else fields.get("l", 1e-5 if letter == "r" else 0)
    )
    narrow, short = fields.get("narrow", 0), fields.get("short", 0)
    if letter == "r" and fields.get("rsh", 0) > 0 and width > 2 * narrow:
        return fields["rsh"] * (length - 2 * short) / (width - 2 * narrow)
    if letter == "c" and "c" not in fields and "l" in named:
        width, length = width - narrow, length - short
        return fields.get("cj", 0) * width * length + 2 * fields.get("cjsw", 0) * (width + length)
    if letter not in fields:
        raise LackingError("the native solver lacks this way of giving a part's value")
    return fields[letter]


def _varying(kind: str, name: str, plus: str, minus: str, value: Expr, copies: float) -> list[Element]:
    """As in ngspice, a capacitor draws C dv/dt and an inductor drops L di/dt, whatever C and L depend on."""
    if kind == "q":
        return [Behavioural(name, plus, minus, value * copies, "charge")]
    if kind == "r":
        return [Behavioural(name, plus, minus, SIGNS["/"](voltage(plus, minus) * copies, value), "current")]
    rate, part = f"{name}{HIDDEN}rate", f"{name}{HIDDEN}"
    response = value * voltage(rate) / _RATE_SECONDS
    changing = voltage(plus, minus) if kind == "c" else current(part)
    return [
        Behavioural(part, plus, minus, response * copies, "current")
        if kind == "c"
        else Behavioural(part, plus, minus, response / copies, "voltage"),
        Behavioural(rate, GROUND, rate, _RATE_SECONDS * changing, "charge"),
        Resistor(f"{part}load", rate, GROUND, 1.0),
    ]


def read_couplings(text: str, scope: Scope) -> list[Coupling]:
    name, *words = split_words(text)
    if not 3 <= len(words) <= 100:
        raise InputError(f"{name} needs two or more inductors and a coupling factor")
    factor = scope.number(words[-1])
    if abs(factor) > 1:
        raise InputError(f"{name}: a coupling factor of {factor:g} is beyond 1")
    pairs = combinations(map(scope.element, words[:-1]), 2)
    return [Coupling(scope.element(name) + f"#{k}" * bool(k), *pair, factor) for k, pair in enumerate(pairs)]


def multiplier(named: Mapping[str, str], scope: Scope) -> float:
    copies = scope.number(named["m"]) if "m" in named else 1.0
    if not 1e-30 < copies * scope.copies < 1e30:
        raise InputError(f"m is {copies:g}, but must be above 0 and of a sensible size")
    return copies


def drift(named: Mapping[str, str], scope: Scope, model: Mapping[str, float] | None = None) -> Expr:
    """The factor that `tc1` and `tc2`, or `tce`, give at the element's temperature."""
    given = {**(model or {}), **{key: scope.number(named[key]) for key in (*DRIFT, "tce") if key in named}}
    if not given.keys() & {"tc1", "tc2", "tce"}:
        return 1.0
    ambient = KELVIN - ZERO_CELSIUS if scope.setting.celsius is None else scope.setting.celsius
    nominal = given.get("tnom", scope.setting.options.get("tnom", ROOM_CELSIUS))
    rise = given.get("temp", ambient + given.get("dtemp", 0)) - nominal
    if "tce" in given:
        return power(1.01, given["tce"] * rise)
    return 1 + given.get("tc1", 0) * rise + given.get("tc2", 0) * rise * rise
