"""A user's deck as benches that either engine can run, and the measures that it asks for."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.derived import Solver
from spicebridge.circuit.study import Study
from spicebridge.errors import InputError
from spicebridge.spice.reader.compiled import without_loads
from spicebridge.spice.reader.draft import Draft, Origin
from spicebridge.spice.reader.modes import setting_for
from spicebridge.spice.reader.script.analyses import FORMS
from spicebridge.spice.reader.script.changes import stepped_drafts
from spicebridge.spice.reader.script.edits import with_setting
from spicebridge.spice.reader.script.interpreter import Interpreter
from spicebridge.spice.reader.script.workspace import Record, Workspace
from spicebridge.spice.reader.statements import Statement, read_statements, split_statements
from spicebridge.units import spice_number

_LIKE_A_STATEMENT = re.compile(r"(?i)\.(?!title)[a-z]+\b|[rclvi]\w* +\w+ +\w+ +(dc +)?-?\.?\d\S*$")
_ASKING = re.compile(rf"\.({'|'.join(FORMS)}|pz|disto|sp|pss)\b")
_MOST_LISTED = 12


def read_deck(
    path: str | PathLike[str],
    mode: str | None = None,
    version: int = 0,
    *,
    text: str | None = None,
    settings: Mapping[str, str | float] | None = None,
    analysis: str | None = None,
    solve: Solver | None = None,
) -> Study:
    """The deck as ngspice of this version reads it, in this compatibility mode.

    Its benches are named `op`, `dc`, `ac`, `tran`, `dc2` and so on. `text` stands for the file's own.
    `analysis` is commands in place of its analyses and script. `solve` gives a result that the script decides by.
    """
    file = Path(path)
    title, statements = read_statements(file, text)
    statements, not_loaded = without_loads(statements, file.parent)
    if analysis is not None:
        statements = [one for one in statements if not (one.command or _ASKING.match(one.text))]
        statements += _given_lines(analysis)
    origin = Origin(title, file, setting_for(file, mode, version), [one for one in statements if one.command])
    draft = Draft(origin, tuple(one for one in statements if not one.command))
    if not draft.top.elements:
        raise InputError(
            "the deck has no elements; its first line is the title, and a library needs a circuit", file
        )
    if _LIKE_A_STATEMENT.match(title):
        origin.setting.note(f"The first line, {title[:60]!r}, is the title and no part of the circuit.")
    fixed = {name.lower(): value for name, value in (settings or {}).items()}
    record = _followed(_with_settings(draft, fixed), list(fixed), solve)
    changed = [f"{name}: {conditions}" for name, conditions in record.conditions.items()]
    return Study(
        file.name,
        record.benches(),
        list(record.measures.values()),
        notes=[
            *origin.setting.notes,
            *([f"What each analysis ran with. {'; '.join(_first(changed))}."] if changed else []),
        ],
        unchecked=_first([*not_loaded, *origin.unchecked]),
        curves=record.curves,
        conditions=record.conditions,
        separate=True,
    )


def _given_lines(text: str) -> list[Statement]:
    statements = split_statements(text.replace(";", "\n"), Path("the analysis"), 1)
    return [replace(one, command=one.text[0] != ".", written="") for one in statements]


def _with_settings(draft: Draft, settings: Mapping[str, str | float]) -> Draft:
    steps = " ".join(one.text for one in draft.statements if one.keyword == ".step")
    stepped = re.findall(r"\bparam (\w+)", steps)
    for name, given in settings.items():
        try:
            value = spice_number(given) if isinstance(given, str) else float(given)
            if not math.isfinite(value):
                raise InputError(f"{value} is not a finite number")
            if name in stepped:  # LTspice needs no .param for these
                draft = draft.with_line(f".param {name}=0")
            draft = with_setting(draft, name, value)
        except (InputError, TypeError) as error:
            cause = error.cause if isinstance(error, InputError) else "its value must be a number"
            raise InputError(f"the setting {name[:60]}: {cause}", draft.origin.file) from None
    return draft


def _followed(draft: Draft, fixed: Sequence[str], solve: Solver | None) -> Record:
    record, failures = Record(solve), list[InputError]()
    for stepped, described in stepped_drafts(draft, fixed):
        count = len(record.runs)
        Interpreter(Workspace(record, stepped), described, failures).follow(draft.origin.commands)
        if len(record.runs) == count:
            if failures:
                raise failures[0]
            stepped.circuit(OperatingPoint())
            draft.origin.setting.note("No analysis of the deck is run, so its operating point is found.")
            Interpreter(Workspace(record, stepped.with_line(".op")), described, failures).follow([])
    return record


def _first(items: list[str]) -> list[str]:
    more = [f"and {len(items) - _MOST_LISTED} more"] if len(items) > _MOST_LISTED else []
    return [*items[:_MOST_LISTED], *more]
