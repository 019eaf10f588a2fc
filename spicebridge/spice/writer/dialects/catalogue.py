"""The dialects by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from spicebridge.devices.card import Card
from spicebridge.errors import InputError, suggest
from spicebridge.spice.writer import library
from spicebridge.spice.writer.dialects import osdi, portable, symbols, verilog_a


@dataclass(frozen=True)
class Dialect:
    """`title` opens the library's first line. `symbols` takes cards and their library's file name."""

    title: str
    library: Callable[[Sequence[Card]], str]
    symbols: Callable[[Sequence[Card], str], dict[str, str]] | None = None


DIALECTS = {
    "ngspice": Dialect("ngspice", library.library_text, symbols.kicad_files),
    "osdi": Dialect("OSDI", osdi.library_text, symbols.kicad_files),
    "ltspice": Dialect("LTspice", partial(portable.library_text, portable.LTSPICE), symbols.ltspice_files),
    "pspice": Dialect("PSpice", partial(portable.library_text, portable.PSPICE)),
    "xyce": Dialect("Xyce", partial(portable.library_text, portable.XYCE)),
    "verilog-a": Dialect("Verilog-A", verilog_a.library_text),
}


def find_dialect(name: str) -> Dialect:
    if name.lower() not in DIALECTS:
        raise InputError(f"unknown dialect {name!r}; {suggest(name, DIALECTS)}")
    return DIALECTS[name.lower()]


def dialect_of(text: str) -> Dialect:
    """The dialect that a library's first line names, or else ngspice."""
    opening = text[:80].lower().split()[1:3]
    named = (dialect for dialect in DIALECTS.values() if opening == [dialect.title.lower(), "library"])
    return next(named, DIALECTS["ngspice"])
