"""Between which pins a capacitance lies, from its name: `Ciss`, `Cgd`, `cg_sdb`, `Cob`, `C (pF)`."""

import re
from typing import NamedTuple

from spicebridge.devices.kinds import Kind
from spicebridge.measurements.tables.cells import tidy

_ANY = re.compile(r"c|cp|cm|cj|ct|ctot|cd|cap|capacitance|kapazität|capacité|[её]мкость")
_FET = {"iss": "g", "ies": "g", "gg": "g", "g": "g", "ox": "g", "oss": "d", "oes": "d", "dd": "d"}
_FET |= {"rss": "dg", "res": "dg", "gc": "gds", "input": "g", "output": "d", "gate": "g"}
_BIPOLAR = dict.fromkeys(("ob", "obo", "jc", "c", "re", "mu", "u"), "bc")
_BIPOLAR |= dict.fromkeys(("ib", "ibo", "je", "e"), "be")


class Ends(NamedTuple):
    """A meter drives the pin `high`, and reads the current into the pins `low`. Any others are grounded."""

    high: str
    low: tuple[str, ...]


def is_capacitance(name: str) -> bool:
    return bool(_ANY.fullmatch(_word(name)))


def ends_named(name: str, kind: Kind) -> Ends | None:
    """None for a name that does not tell, such as `C`."""
    word = _word(name).replace("capacitance", "")
    word = word if word in _FET and len(word) > 3 else word[1:] if word.startswith("c") else ""
    if not kind.controls:
        return ends_of(kind.pins, kind) if word in ("ak", "ka") else None
    return ends_of(tuple((_BIPOLAR if kind.bipolar else _FET).get(word, word)), kind)


def ends_of(pins: tuple[str, ...], kind: Kind) -> Ends | None:
    """The first pin against the rest of these, or against all others if it stands alone."""
    if kind.controls and not kind.bipolar and not kind.body:  # the body is tied to the source
        pins = tuple(dict.fromkeys(pin.replace("b", "s") for pin in pins))
    if not pins or not set(pins) <= set(kind.pins) or len(set(pins)) < len(pins):
        return None
    return Ends(pins[0], pins[1:] or tuple(pin for pin in kind.pins if pin != pins[0]))


def _word(name: str) -> str:
    return re.sub(r"[\W_]|measured|meas", "", tidy(name).lower())
