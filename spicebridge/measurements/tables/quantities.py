"""The quantities that a table may hold, the words for them, and their values in our units."""

import re
from typing import Any, NamedTuple

from spicebridge.measurements.tables.cells import Number, Unit, parse_number, tidy
from spicebridge.units import ZERO_CELSIUS


class Quantity(NamedTuple):
    """A voltage `v`, current `i`, temperature `t` or resistor `r`. With no pin, it is the output's."""

    kind: str
    pin: str = ""
    reference: str = ""

    def __str__(self) -> str:
        return "temperature" if self.kind == "t" else self.kind.upper() + self.pin + self.reference


VOLTAGE, CURRENT, TEMPERATURE = Quantity("v"), Quantity("i"), Quantity("t")
BASE_RESISTOR, BASE_SUPPLY = Quantity("r", "b"), Quantity("v", "bb")
UNITS = {"v": ("V",), "i": ("A",), "t": ("°C", "K", "°F"), "r": ("Ω",)}
Constants = dict[Quantity, float]
PIN_WORDS = {"drain": "d", "gate": "g", "source": "s", "substrate": "x", "subs": "x", "sub": "x"}
PIN_WORDS |= {"bulk": "x", "body": "x", "base": "b", "collector": "c", "emitter": "e", "anode": "a"}
PIN_WORDS |= {"cathode": "k", "forward": "a", "diode": "a", "стока": "d", "затвора": "g", "базы": "b"}
PIN_WORDS |= {"коллектора": "c", "эмиттера": "e", "fwd": "a", "led": "a"}
_KIND_WORDS = {"voltages": "v", "voltage": "v", "volts": "v", "volt": "v", "напряжение": "v"}
_KIND_WORDS |= {"currents": "i", "current": "i", "amps": "i"}
_KIND_WORDS |= {"ток": "i", "spannung": "v", "strom": "i"}
_KIND_WORDS |= {"tension": "v", "tensión": "v", "voltaje": "v", "courant": "i", "corriente": "i"}
_KIND_WORDS |= {"电压": "v", "电流": "i"}
_CYRILLIC = str.maketrans("сзипкбэ", "dgsxcbe")
_WHOLE = dict.fromkeys(
    (
        "t",
        "temp",
        "temperature",
        "ta",
        "tj",
        "tamb",
        "tc",
        "tcase",
        "температура",
        "temperatur",
        "température",
        "temperatura",
    ),
    TEMPERATURE,
)
_WHOLE |= dict.fromkeys(("rb", "rbase", "baseresistor", "rб"), BASE_RESISTOR)
_WHOLE |= dict.fromkeys(("vbb", "ubb", "vdrive"), BASE_SUPPLY)
_WHOLE |= dict.fromkeys(("ichannel", "ich", "channelcurrent"), CURRENT)
_WHOLE |= dict.fromkeys(("vf", "uf", "uпр"), Quantity("v", "a"))
_WHOLE |= dict.fromkeys(("if", "iпр"), Quantity("i", "a"))
_WHOLE |= dict.fromkeys(("vz", "uz", "uст", "zenervoltage", "reversevoltage"), Quantity("v", "k", "a"))
_WHOLE |= dict.fromkeys(("iz", "iст", "zenercurrent", "reversecurrent"), Quantity("i", "k"))
_PIN = "g[12]|[dgsxbceakpn]"
_SYMBOL = re.compile(rf"([vui])(?:({_PIN})({_PIN})?)?")
_CURRENT_PATHS = ("ds", "sd", "gs", "ce", "ec", "be", "eb", "ak", "g1s", "g2s")
_ASIDES = re.compile(
    r"(?<![a-z])(?:measured|meas|reading|read|abs|avg|mean|to|bias|at|for|with|bei|при|all|sweep"
    r"|across|through"
    r"|(?:ch|channel|smu)[ _-]?[\dab])(?![a-z])"
)
SETTING_WORDS = re.compile(r"(?<![a-z])(?:set ?point|set|nominal|forced?|programmed)(?![a-z])")
_WHOSE_TEMPERATURE = re.compile(
    r"^(?:ambient|chuck|case|junction|room|oven|chamber|sample|device|dut)(?=temp)"
)


def parse_quantity(text: str) -> Quantity | None:
    word = SETTING_WORDS.sub("", _ASIDES.sub("", tidy(text).lower()))
    word = re.sub(
        r"^i\(v(\w+)\)$|^v(\w+)#branch$", r"i\1\2", word.strip()
    )  # a simulator's current through a source
    word = re.sub(r"\\(?:mathrm|text|rm)|[\W_]", "", word)
    word = _WHOSE_TEMPERATURE.sub("", word)
    if word in _WHOLE:
        return _WHOLE[word]
    spelt = False
    for words in (_KIND_WORDS, PIN_WORDS):
        for long, short in words.items():
            spelt |= long in word
            word = word.replace(long, short)
    if spelt:  # `Drain voltage`, or `Spannung U`
        word = re.sub(r"^(?:v[vu]|ii)", lambda twice: twice[0][0], word)
        word = word[-1] + word[:-1] if word[-1] in "vi" else word
    match = _SYMBOL.fullmatch(word.translate(_CYRILLIC))
    if not match or (match[2] and match[2] == match[3]):
        return None
    if match[1] == "i":
        return (
            Quantity("i", match[2] or "") if not match[3] or match[2] + match[3] in _CURRENT_PATHS else None
        )
    return Quantity("v", match[2] or "", match[3] or "")


def lone_temperature(text: str) -> float | None:
    """In °C, for `85 C` or `300 K`. Kelvin far from room temperature is more likely a resistor's kilo."""
    number = parse_number(text)
    if number and (number.unit == Unit("°C", 0) or (text.endswith("K") and 200e3 <= number.value <= 500e3)):
        return constant_value(TEMPERATURE, number)
    return None


def constant_value(quantity: Quantity, number: Number) -> float | None:
    """In volts, amperes, ohms or °C; None if the unit is not this quantity's."""
    base = number.unit.base if number.unit else ""
    if quantity == TEMPERATURE and number.unit == Unit("", 3):
        return number.value / 1000 - ZERO_CELSIUS
    base = "°F" if quantity == TEMPERATURE and base == "F" else base
    if base and base not in UNITS[quantity.kind]:
        return None
    return to_celsius(number.value, base, number.value) if quantity == TEMPERATURE else number.value


def to_celsius(value: Any, unit: str, lowest: float) -> Any:
    """With no unit, temperatures that are all above 225 are in kelvin."""
    if unit == "°F":
        return (value - 32) / 1.8
    return value - ZERO_CELSIUS if unit == "K" or (not unit and lowest > 225) else value
