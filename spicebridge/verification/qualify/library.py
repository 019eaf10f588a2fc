"""Reads a card's subcircuit out of a library that may have been edited, and says how it differs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from spicebridge.cards.embedded import embedded_cards
from spicebridge.circuit.check import Check
from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.spice.reader.blocks import heading
from spicebridge.spice.reader.compiled import without_loads
from spicebridge.spice.reader.statements import Statement, split_statements
from spicebridge.spice.writer.dialects import osdi
from spicebridge.spice.writer.dialects.catalogue import DIALECTS, Dialect, dialect_of
from spicebridge.spice.writer.library import subcircuit
from spicebridge.units import spice_number

# Only plain elements reach ngspice: a control line, an include or a code model could run a program.
_PLAIN = re.compile(
    r"[rlckviefghbdqjmn]\w* |\.(param|func) |"
    rf"\.model \w+ (d|npn|pnp|[np]jf|[np]mos|vdmos|{osdi.STAMP.pattern}_\w+)\b",
    re.IGNORECASE,
)
_SECTION = re.compile(r"(?im)^\.lib[ \t]+\w+[ \t]*\n(?:(?!\.endl|\.lib).*\n)*")


@dataclass(frozen=True)
class FoundSubcircuit:
    """`text` is what ngspice is to run (None: a fresh library); `edits` names what differs from a fresh one."""

    text: str | None
    check: Check
    edits: str = ""
    notes: tuple[str, ...] = ()

    def judged(self, disagreed: bool) -> "FoundSubcircuit":
        """Edits count only where the engines `disagreed`: another release may have written other text."""
        if not self.edits:
            return self
        if not disagreed:
            return replace(self, notes=(*self.notes, f"No check saw an effect of it, but {self.edits}."))
        causes = [self.edits] if self.check.passed else [self.check.detail, self.edits]
        return replace(self, check=Check("library", False, "; ".join(causes)))


def read_library(card: Card, text: str) -> FoundSubcircuit:
    dialect = dialect_of(text)
    notes: list[str] = []
    if dialect is DIALECTS["osdi"]:
        notes = [f"Not checked: {module}." for module in without_loads(_statements(text), Path(), text)[1]]
        written = osdi.subcircuit(card, osdi.stamp(embedded_cards(text, "the library")))
    elif dialect is DIALECTS["ngspice"]:
        written = subcircuit(card)
    else:
        return _compared_as_text(card, text, dialect)
    text = _own_section(card, text)
    found = _definition(card.name, text)
    if not found:
        return _refused(f"the library has no complete subcircuit {card.name}")
    if odd := next((s for s in found[1:-1] if s.command or not _PLAIN.match(s.cased)), None):
        return _refused(
            f"line {odd.line} of the library is no plain element, and was not run: {odd.cased[:60]}"
        )
    fresh = _definition(card.name, "\n".join(written))
    faults = "; ".join(_header_faults(found[0], fresh[0])) or _comment_fault(card, text)
    check = Check("library", not faults, faults or "its pins and parameters are the card's")
    return FoundSubcircuit(
        "\n".join(s.cased for s in found), check, _edits(found[1:-1], fresh[1:-1]), tuple(notes)
    )


def _own_section(card: Card, text: str) -> str:
    """A library of corners has the same names in every `.lib` section. Line numbers are kept."""
    for section in _SECTION.finditer(text):
        carried = embedded_cards(section[0], "the library")
        if any((other.name, other.values) == (card.name, card.values) for other in carried):
            return "\n" * text.count("\n", 0, section.start()) + section[0]
    return text


def _refused(cause: str) -> FoundSubcircuit:
    return FoundSubcircuit(
        None, Check("library", False, cause), notes=("ngspice ran a library written afresh from the card.",)
    )


def _compared_as_text(card: Card, text: str, dialect: Dialect) -> FoundSubcircuit:
    keys = "".join(_key(statement) for statement in _statements(text))
    fresh = [statement for statement in _statements(dialect.library([card])) if statement.text[0] != "`"]
    lacking = next((statement for statement in fresh if _key(statement) not in keys), None)
    same = not lacking and "".join(_key(statement) for statement in fresh) in keys
    fault = f"it lacks `{lacking.cased[:100]}`" if lacking else "lines have been added or moved"
    detail = "its text is what the card gives" if same else f"it is not what the card gives: {fault}"
    note = (
        f"The library is for {dialect.title} and was only read; ngspice ran one written afresh from the card."
    )
    return FoundSubcircuit(None, Check("library", same, detail), notes=(note,))


def _statements(text: str) -> list[Statement]:
    """A `*#` line, which ngspice would run, is dropped with the other comments."""
    return split_statements(text.replace("*#", "* #"), Path("the library"), 1)


def _key(statement: Statement) -> str:
    """The same whatever the spacing and letter case."""
    return "".join(statement.cased.lower().split())


def _definition(name: str, text: str) -> list[Statement]:
    """From `.subckt` to `.ends` of the first subcircuit of that name, which is the one that ngspice takes."""
    found: list[Statement] = []
    for statement in _statements(text):
        words = statement.text.split()
        if found or words[:2] == [".subckt", name.lower()]:
            found.append(statement)
            if words[0] == ".ends":
                return found
    return []


def _header_faults(found: Statement, fresh: Statement) -> Iterator[str]:
    where = f"line {found.line} of the library"
    try:
        ([_, *pins], values), ([_, *true_pins], true_values) = heading(found), heading(fresh)
    except InputError as error:
        yield f"{error.cause} on {where}"
        return
    if pins != true_pins:
        yield f"the pin order is `{' '.join(pins)[:80]}` on {where}, and `{' '.join(true_pins)}` in the card"
    for name, true in true_values.items():
        if name not in values:
            yield f"parameter {name} is missing from {where}"
        elif not _same_number(values[name].text, float(true.text)):
            yield f"parameter {name} is {values[name].text[:40]} on {where}, and {true.text} in the card"


def _comment_fault(card: Card, text: str) -> str:
    """A deck is verified with the card in the library's comment, so that must be the same card."""
    carried = next(
        (c for c in embedded_cards(text, "the library") if c.name.lower() == card.name.lower()), card
    )
    theirs, ours = ({"model": c.model, "polarity": c.polarity} | c.values for c in (carried, card))
    differing = (name for name in ours if theirs.get(name) != ours[name])
    if name := next(differing, None):
        return f"{name} is {theirs.get(name)} in the library's comment, and {ours[name]} in the card"
    return ""


def _same_number(text: str, value: float) -> bool:
    try:
        return abs(spice_number(text.strip("{}")) - value) <= 1e-12 * abs(value)
    except InputError:
        return False


def _edits(found: list[Statement], fresh: list[Statement]) -> str:
    known, present = {_key(statement) for statement in fresh}, {_key(statement) for statement in found}
    if changed := [statement for statement in found if _key(statement) not in known]:
        return f"line {changed[0].line} of the library is not what the card gives: `{_short(changed[0])}`"
    lacking = [statement for statement in fresh if _key(statement) not in present]
    return f"the library lacks `{_short(lacking[0])}`" if lacking else ""


def _short(statement: Statement) -> str:
    return statement.cased if len(statement.cased) <= 70 else f"{statement.cased[:67]}..."
