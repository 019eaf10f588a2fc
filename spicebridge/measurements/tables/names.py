"""What a heading or a title says: `Id (mA)`, `DrainV(2)`, `Uси, В`, `Vgs = 3 V`."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

from spicebridge.measurements.tables.cells import Number, Unit, parse_number, parse_unit, tidy
from spicebridge.measurements.tables.quantities import (
    PIN_WORDS,
    SETTING_WORDS,
    TEMPERATURE,
    Constants,
    Quantity,
    constant_value,
    lone_temperature,
    parse_quantity,
)

_KIND_OF_UNIT = {"V": "v", "A": "i"}


_NO_READING = re.compile(
    r"(?i)(?<![a-z])(std|stdev|sigma|err|error|limit|compliance|range|fit|model|sim)(?![a-z])"
)
_NO_BIAS = re.compile(r"(?i)(?<![a-z])(max|min|maximum|minimum|start|stop|step|limit|threshold|delta)[. _]*$")
_INSTANCE = re.compile(r"(?i)[dmjqx][a-z]?\d+")  # as in a simulator's Id(M1)
_STEP = re.compile(r"(?:^|(?<=[ _(@]))([+-]?\d[\d.,]*(?:[eE][+-]?\d+)?(?: ?°?[^\W\d_]{1,3})?)(?=$|[ _)])")
_VALUE = r"[+-]? ?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][+-]?\d+)?"
_WORD = r"(?:[^\W\d_]|°){1,7}"
_ASSIGNMENT = re.compile(rf" ?(?:[(\[]({_WORD})[)\]])? ?[=:] ?\"?({_VALUE})(?: ?({_WORD})(?!\w| ?=))?")
_LOOSE = re.compile(
    r"(?<![^\W\d_])([^\W\d_]{2,3}(?:[12]s?(?=[_ =]))?)(?:[_ =]+|(-))?([+-]|m|neg|minus)?"
    r"(\d+(?:[.,pPvV]\d+)?)(?![.,pPvV]?\d|[-~]\d|\.\.|V?[_ ]?to[_ ]?-?\d)"
    r"(?:[_ ]?([^\W\d_]{0,2}[VAvaВА]|[munμk]|meg|k?[oO]hm)(?![^\W_]))?"
)
_SPACED_LABEL = re.compile(
    r"(?i)[vu](?:gs|be|ds|ce|g) \d+ m?V|ib \d+ [munμ]A"
)  # and not the second Vgs, in volts
_DEGREES = re.compile(r"(?<=\d) ?(?:°|(?i:deg(?:rees?)?)\.?) ?([CFK])?(?![^\W\d_])")
_LONGEST = 300


@dataclass(frozen=True)
class Heading:
    """`name` is the text without unit and labels; `labels` are the constants in it, as in `Id @ Vgs=2`.

    `step` is a label that does not say what it is of, as in `Ic @ 10uA`.
    """

    name: str
    quantity: Quantity | None = None
    unit: Unit | None = None
    labels: Constants = field(default_factory=dict)
    negated: bool = False
    setting: bool = False  # what was asked of the instrument, as against what it read
    unknown_unit: str = ""
    step: Number | None = None


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = re.sub(r"_\{([^{}]*)\}", r"_\1", tidy(text)[:_LONGEST]).replace("$", "")
    rest, labels = _take_assignments(text)
    heading = _named(rest, labels)
    if labels or (heading.quantity and not heading.unknown_unit and not _SPACED_LABEL.fullmatch(rest)):
        return heading
    for match in _LOOSE.finditer(rest):
        if found := _loose_constant(match):
            return _named(rest[: match.start()] + rest[match.end() :], dict([found]))
        # In `Id_Vgs2_mA` the unit is the column's.
        if match.start() and (short := _LOOSE.match(rest, match.start(), match.end(4))):
            remainder = rest[: match.start()] + rest[short.end() :]
            if (found := _loose_constant(short)) and (current := _named(remainder, dict([found]))).quantity:
                return current
    for match in _STEP.finditer(rest):
        step, without = parse_number(match[1]), _named(rest[: match.start()] + rest[match.end() :], {})
        if (celsius := lone_temperature(match[1])) is not None and (without.quantity or not without.name):
            return replace(without, labels={TEMPERATURE: celsius})
        is_drive = step and step.unit and step.unit.base in ("V", "A")
        if step and (not without.name or (is_drive and without.quantity and without.quantity.kind == "i")):
            return replace(without, step=step)
    return heading


def assignments(text: str) -> Constants:
    """The constants in a title such as `BC547, Vce = 5 V, T = 25 °C`."""
    return _take_assignments(_DEGREES.sub(lambda m: f" °{m[1] or 'C'}", tidy(text)[:_LONGEST]))[1]


def loose_constants(text: str) -> Constants:
    """Those written without an equals sign: `Vgs_2p5V`, `Ib 10uA`."""
    return dict(filter(None, map(_loose_constant, _LOOSE.finditer(text))))


def _named(text: str, labels: Constants) -> Heading:
    text = re.sub(r"[(\[][ ,;@]*[)\]]", "", text).strip(" ,;@_:")
    text = re.sub(r"(?<=[^\W\d])\.\.?([munμ]?[AV])\.?$", r" (\1)", text)  # R saves `Id (mA)` as `Id..mA.`
    name, unit = _take_unit(text)
    quantity, unknown = _quantity_in(name, unit)
    if quantity == TEMPERATURE and unit == Unit("", 3):
        unit = Unit("K", 0)
    if quantity == TEMPERATURE and name.lower() == "t" and unit and unit.base == "s":
        quantity = None
    setting = bool(SETTING_WORDS.search(name.lower()))
    return Heading(name, quantity, unit, labels, name.startswith("-"), setting, unknown)


def _quantity_in(name: str, unit: Unit | None) -> tuple[Quantity | None, str]:
    """The quantity, and what stands beside it where a unit would."""
    if _NO_READING.search(name):
        return None, ""
    if quantity := parse_quantity(name) or parse_quantity(
        re.sub(r"[ _.#]*(?:\d{1,2}|[(\[]\d+[)\]])$", "", name)
    ):
        return quantity, ""
    if aside := re.fullmatch(r"(.+?) ?(?:[(\[](.+)[)\]]|/ ?(\S?[AV]))", name):
        word = aside[2] or aside[3]
        return parse_quantity(aside[1]), "" if _INSTANCE.fullmatch(word) else word
    if unit and unit.base in _KIND_OF_UNIT and (not name or name.lower() in PIN_WORDS):
        return parse_quantity(f"{_KIND_OF_UNIT[unit.base]} {name}"), ""
    return None, ""


def _take_unit(text: str) -> tuple[str, Unit | None]:
    for match in re.finditer(r"[(\[{] ?(?:in )?([^()\[\]]{1,12}?) ?[)\]}]", text):
        name = (text[: match.start()] + text[match.end() :]).strip(" ,_")
        unit = parse_unit(match[1])
        is_pin = name.lower() in ("v", "i") and unit and unit.base not in ("V", "A")
        if unit and not is_pin:
            return name, unit
    if tail := re.fullmatch(r"(.+?)(?: in |[ ,/_]+)([^ ,/_]+)", text):
        unit = parse_unit(tail[2])
        is_pin = tail[1].lower() in ("v", "u", "i") and parse_quantity(text) and text[1] in "_ "
        if unit and not is_pin and (unit.base or tail[2] == "K"):
            return tail[1], unit
    joined = re.fullmatch(r"([Ii][a-z]{1,2}?|[VvUu][a-z]{1,2}?|\w{2,3}(?=[munμ])|)([munμ]?[AV])", text)
    if joined and (parse_quantity(joined[1]) or (not joined[1] and len(text) > 1)):
        return joined[1], parse_unit(joined[2])
    return text, None


def _take_assignments(text: str) -> tuple[str, Constants]:
    rest, found, position = "", {}, 0
    for match in _ASSIGNMENT.finditer(text):
        before = text[position : match.start()]
        for start in re.finditer(r"(?<![^\W_])[^\W\d_]", before):
            quantity = parse_quantity(before[start.start() :]) if len(before) - start.start() < 30 else None
            if quantity is None or re.search(r"[@,;(\[]", before[start.start() :]):
                continue
            if (match[1] and not parse_unit(match[1])) or _NO_BIAS.search(before[: start.start()]):
                break
            has_unit = match[3] and parse_unit(match[3])
            number = parse_number(match[2] + (match[3] if has_unit else match[1] or ""))
            value = constant_value(quantity, number) if number else None
            if value is not None and not re.match(r" ?(\.\.|to |-\d|:\d)", text[match.end(2) :].lstrip(" V")):
                negated = before[: start.start()].endswith("-") and quantity.kind != "t"
                found[quantity] = -value if negated else value
                rest += before[: start.start()]
                position = match.end() if has_unit else match.end(2)
            break
    return rest + text[position:], found


def _loose_constant(match: re.Match[str]) -> tuple[Quantity, float] | None:
    quantity = parse_quantity(match[1])
    if quantity is None or not quantity.pin:
        return None
    digits = ("-" if match[3] and match[3] != "+" else "") + re.sub("[pPvV]", ".", match[4])
    number = parse_number(digits + (match[5] if match[5] and parse_unit(match[5]) else ""))
    if number is None or (quantity.kind == "i" and (quantity.pin != "b" or not number.unit)):
        return None
    value = constant_value(quantity, number)
    return None if value is None else (quantity, value)
