"""What stands in the cells of a datasheet's table: symbols, units, values and test conditions."""

import re

from spicebridge.measurements.tables.cells import Unit, is_missing, parse_number, parse_unit, tidy

TIED = "tied"  # the condition VDS = VGS

_RAISED = re.compile(r"(?<!10)[⁽]?[¹²³⁰⁴-⁹ᵃᵇᶜᵈᵉ]+[⁾)]?|[*†‡§]+")
_FOOTNOTE = re.compile(r"(?i)[(\[] ?(?:(?:see )?notes? ?)?\d(?: ?, ?\d)* ?[)\]]|\bnotes? ?\d| \d\)$")
_MARKUP = re.compile(r"(?i)</?su[bp]>|\\(?:text|mathrm|rm)|[_{}$]")
_DIGITS = r"(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_AMOUNT = rf"(?:[-+±] ?)?{_DIGITS}(?: ?(?:[°º˚] ?C|[^\W\d_]{{1,6}}(?:/[^\W\d_]{{1,3}})?)(?![\w(/]| ?=))?"
_NAME = r"(?:[VI] [A-Z]{1,2}\b|[^\W\d_]{1,6})\d?(?:\(\w{1,4}\))?(?: ?/ ?[^\W\d_]{1,3})?"
_CONDITION = re.compile(
    rf"((?:-?(?<![^\W\d]){_NAME} ?[=≤<] ?)+)(?:{_AMOUNT} ?(?:to|\.\.\.?|→) ?)?({_AMOUNT})"
)
_TIE = re.compile(r"(?i)V ?(?:DS ?= ?V ?GS|GS ?= ?V ?DS)\b")
_BARE = re.compile(rf"(?<![\w.,]){_AMOUNT}")
_TEMPERATURES = {"t", "ta", "tj", "tc", "tamb", "tcase", "tvj", "tch", "tmb", "temp"}
_BARE_NAMES = {"A": "i", "V": "v", "°C": "celsius", "Hz": "f"}
_RANGE = re.compile(r"(.*?\d[^\d\s.~-]{0,3}) ?(?:to|\.\.\.?|~|-) ?([-+]?\.?\d.*)")
_TOLERANCE = re.compile(r"(.+?) ?(?:±|\+/-) ?([\d.,]+) ?(%?)")


def plain(text: str) -> str:
    """Without footnote marks and the markup of subscripts."""
    return _FOOTNOTE.sub("", tidy(_MARKUP.sub("", _RAISED.sub("", text)))).strip()


def squashed(text: str) -> str:
    """`V(BR)CEO`, `V_BR_CEO` and `v (br) ceo` alike, as `vbrceo`."""
    return re.sub(r"[\W_]", "", plain(text).lower())


def read_unit(text: str) -> Unit | None:
    """Siemens have the base `s`, like seconds: typed tables do not keep them apart."""
    word = re.sub(r"(?i)(?<=[va])dc$|[()\[\] .]", "", plain(text)).replace("º", "°").replace("˚", "°")
    word = re.sub(r"(?i)mhos?$|℧$", "S", word)
    top, _, bottom = word.partition("/")
    unit = parse_unit(top)
    if not (unit and bottom):
        return unit
    if re.fullmatch(r"(?i)(?:√|sqrt|rt)hz", bottom):
        return Unit(f"{unit.base}/√Hz", unit.power)
    if not (per := parse_unit(bottom)):
        return None
    base = "s" if (unit.base, per.base) == ("A", "V") else f"{unit.base}/{per.base}"
    return Unit(base, unit.power - per.power)


def read_amount(text: str, decimal: str = "") -> tuple[float, Unit | None]:
    """A number as written, and the unit that follows it."""
    match = re.fullmatch(r"[±<>≤≥~≈ ]*(.*\d\.?) ?(\D*)", text)
    number = match and parse_number(match[1], decimal)
    unit = read_unit(match[2]) if match and match[2] else None
    if not (match and number) or (match[2] and not unit) or re.search(r"\d \d(?!\d\d\b)", text):
        raise ValueError(text)
    return number.value, unit


def split_range(text: str, column: str, decimal: str) -> dict[str, str]:
    """The texts by column, for a cell such as `110 to 800`, `5.1 ± 5 %` or `< 0.9`."""
    if is_missing(text) or not text.strip("-. "):
        return {}
    if match := _TOLERANCE.fullmatch(text):
        (middle, unit), (share, _) = read_amount(match[1], decimal), read_amount(match[2], decimal)
        half, mark = middle * share / 100 if match[3] else share, decimal or "."
        suffix = re.sub(r".*\d", "", match[1]) if unit else ""
        ends = {"min": middle - half, "typ": middle, "max": middle + half}
        return {name: f"{end:.9e}".replace(".", mark) + suffix for name, end in ends.items()}
    if (match := _RANGE.fullmatch(text)) and not re.search(r"\d[eE]-|10\^?-\d$", text):
        return {"min": match[1], "max": match[2]}
    if column == "typ" and text[0] in "<≤>≥":
        return {"max" if text[0] in "<≤" else "min": text}
    return {column: text}


def read_conditions(text: str) -> tuple[dict[str, float], str]:
    """The conditions in SI units by squashed name, and the text that is left."""
    text, found = plain(text), {}
    if _TIE.search(text):
        found[TIED] = 1.0
    for match in _CONDITION.finditer(text):
        for name in re.split("[=≤<]", match[1])[:-1]:
            key = "celsius" if squashed(name) in _TEMPERATURES else squashed(name)
            found.setdefault(key, _in_si(match[2], key))
    return found, _TIE.sub("", _CONDITION.sub("", text))


def bare_conditions(text: str) -> dict[str, float]:
    """Those written without a name, as in `@ 20 mA`: the current `i`, the voltage `v`."""
    found = {}
    for amount in _BARE.findall(text):
        unit = read_unit(re.sub(r".*\d", "", amount))
        if unit and unit.base in _BARE_NAMES:
            found[_BARE_NAMES[unit.base]] = _in_si(amount, _BARE_NAMES[unit.base])
    return found


def _in_si(amount: str, key: str) -> float:
    digits = re.match(rf"[-+± ]*{_DIGITS}", amount)
    assert digits
    number = float(re.sub("[± ]", "", digits[0]).replace(",", "."))
    word = amount[digits.end() :].strip()
    if key == "celsius":
        return number - 273.15 if word == "K" else number
    unit = read_unit(word) if word else None
    return number * 10.0 ** (unit.power if unit else 0)
