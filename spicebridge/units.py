"""Numbers as SPICE reads them and as people read them."""

import math
import re

from spicebridge.errors import InputError

BOLTZMANN = 1.380649e-23  # J/K
BOLTZMANN_OVER_CHARGE = 8.617333262e-5  # V/K
ZERO_CELSIUS = 273.15
ROOM_CELSIUS = 27.0

_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:e([+-]?\d{1,4}))?([^\W\d_]*)", re.IGNORECASE)
_EXPONENTS = {"t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
_PREFIXES = dict(zip(range(-18, 13, 3), ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True))
_UNPREFIXED = {"", "%", "dB", "dBc", "dBm", "dBV", "°", "°C", "K"}


def spice_number(text: str) -> float:
    """Read `10k`, `1meg`, `2.2uF`. As in SPICE, case is ignored, so `1M` is milli."""
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        raise InputError(f"{text[:40]!r} is not a number; write it like 4.7k, 10u or 1e-3")
    digits, exponent, suffix = match[1], int(match[2] or 0), match[3].lower()
    if suffix.startswith("mil"):
        value = float(f"{digits}e{exponent}") * 25.4e-6
    else:
        exponent += 6 if suffix.startswith("meg") else _EXPONENTS.get(suffix[:1], 0)
        value = float(f"{digits}e{exponent}")
    if not math.isfinite(value):
        raise InputError(f"{text[:40]!r} is too large a number")
    return value


def is_megahertz(word: str) -> bool:
    return word.lower() == "mhz" and word != "mHz"


def mega_spelt_out(text: str, unit: str) -> str:
    """M is mega to people and milli to SPICE. So `MHz` becomes `megHz`, and a doubtful `M` is refused."""
    if unit == "Hz" and is_megahertz(text[-3:]):
        return f"{text[:-3]}megHz"
    if unit in ("Hz", "Ω") and (match := re.fullmatch(r"(.{0,40}[\d.])\s*M(?i:ohms?|Ω)?", text)):
        raise InputError(f"SPICE reads M as milli; write {match[1]}meg, or {match[1]}e-3 if milli is meant")
    return text


def engineering(value: float, unit: str = "", digits: int = 4) -> str:
    """`0.00123, "A"` as `1.23 mA`. Compound and logarithmic units take no prefix."""
    value = float(f"{value:.{digits}g}")
    plain = unit in _UNPREFIXED or unit.startswith("1/") or value == 0 or not math.isfinite(value)
    exponent = 0 if plain else 3 * math.floor(math.log10(abs(value)) / 3)
    if exponent not in _PREFIXES:
        exponent = 0
    return f"{value / 10.0**exponent:.{max(digits, 3)}g} {_PREFIXES[exponent]}{unit}".rstrip()
