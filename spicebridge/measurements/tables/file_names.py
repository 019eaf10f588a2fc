"""What the name of a file or a sheet says: `out_Vgs_2p5V`, `Ic_mA_Ib=10uA`, `idvd~300K`."""

import re

from spicebridge.measurements.tables.cells import Unit, parse_unit, tidy
from spicebridge.measurements.tables.names import assignments, loose_constants
from spicebridge.measurements.tables.quantities import (
    BASE_RESISTOR,
    TEMPERATURE,
    Constants,
    Quantity,
    parse_quantity,
    to_celsius,
)
from spicebridge.units import ZERO_CELSIUS

_SPELT_PIN = re.compile(
    r"(?i)(?<![a-z])(?:([vui])[_ ]?(gate|drain|base|collector)|(gate|drain)(?:[_ ]?(?:voltage|bias))?)(?=[_ =]*-?\d)"
)
_SUBSCRIPT = re.compile(r"(?i)(?<![a-z])([vui])_(?=(?:[gdb]s|[bc]e|[gdbc])(?![a-z]))")
_SPLIT_VOLTS = re.compile(r"(?i)(?<![a-z])([vu][a-z]{1,2}[_ =]?-?\d+)_(\d+V)(?![a-z])")  # Vgs3_5V
_HEAT_IN_NAME = re.compile(
    r"(?:^|(?<=[_ ~=(])|(?<=[_ ~]T)|(?<=^T)|(?<=[^\W\d]-)|(?<=[a-z])(?=\d+(?:°|deg)))"
    r"(-|m|minus|neg)?(\d{1,3}(?:[.p]\d{1,2})?)[_ ]?"
    r"(°?C|(?i:°c|oc|deg_?C?)|K)(?![^\W_])"
)
_HOTTEST_IN_NAME = 300  # °C; `BC_547C` is a part


def constants_in_name(name: str) -> Constants:
    name = _SPELT_PIN.sub(lambda spelt: (spelt[1] or "V") + (spelt[2] or spelt[3])[0], tidy(name))
    name = _SPLIT_VOLTS.sub(r"\1.\2", _SUBSCRIPT.sub(r"\1", name))
    found = loose_constants(name)
    if heat := _HEAT_IN_NAME.search(name):
        degrees = float(heat[2].replace("p", ".")) * (-1 if heat[1] else 1)
        if heat[3] != "K" and -ZERO_CELSIUS < degrees <= _HOTTEST_IN_NAME:
            found[TEMPERATURE] = degrees
        elif heat[3] == "K" and 200 <= degrees <= 500 and BASE_RESISTOR not in found:
            found[TEMPERATURE] = degrees - ZERO_CELSIUS
    elif spelt := re.search(r"(?i)(?<![a-z])temp(?:erature)?[_ ]?(-?\d{1,3})(?![^\W_]|\.\d)", name):
        found[TEMPERATURE] = to_celsius(float(spelt[1]), "", float(spelt[1]))
    if step := re.search(r"(?<![^\W_])(\d+(?:[.,]\d+)?)[_ ]?[uμ]A(?![^\W_])", name):
        found.setdefault(Quantity("i", "b"), float(step[1].replace(",", ".") + "e-6"))
    return found | assignments(name.replace("_", " "))


def doubtful_temperature(name: str) -> str:
    """A part of the name that may be a temperature, or may be a part's number or a resistor: `T85`, `77K`, `d85C`.

    Several capitals before the digits make a part's number, like `TIP31C`.
    """
    alone, joined = r"T-?\d{2,3}|\d{2,3}[Kc]", r"(?:[A-Z]?[a-z]+|[A-Z])(?:[12]?\d\d[Cc]|[234]\d\dK)"
    match = re.search(rf"(?<![^\W_])(?:{alone}|{joined})(?![^\W_])", name)
    return match[0] if match else ""


def current_unit_in_name(name: str) -> tuple[Unit | None, bool]:
    """A unit that stands alone, and whether it is the current's for sure: `Ic_mA`, but not `led_mA_range`."""
    words = re.findall(r"[^\W_]+", tidy(name))
    for before, word in zip(["", *words], words, strict=False):
        unit = parse_unit(word) if word[0] in "munμмн" and word[-1].isupper() else None
        if unit and unit.base == "A" and not before[-1:].isdigit():
            quantity = parse_quantity(before)
            return unit, quantity is not None and quantity.kind == "i" and quantity.pin not in ("b", "g")
    return None, False
