"""IC-CAP `.mdm`: a header of inputs and outputs, then one block for each step of the outer sweeps."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from spicebridge.measurements import sizes
from spicebridge.measurements.layouts.told import options_not_taken
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.readings import Readings, joined, listed
from spicebridge.measurements.tables.captions import stated_constants
from spicebridge.measurements.tables.cells import OVERFLOW, parse_number
from spicebridge.measurements.tables.quantities import (
    TEMPERATURE,
    Quantity,
    constant_value,
    parse_quantity,
    to_celsius,
)
from spicebridge.measurements.tables.sheet import Sheet

Lines = Iterator[tuple[int, list[str]]]
Block = tuple[dict[str, np.ndarray], np.ndarray]  # the columns by name, and the line of each row

_OTHER_OUTPUTS = {"s": "the S-parameters", "c": "the capacitances"}
_SWEEPS = ("lin", "log", "list", "con", "sync", "lsync", "seg", "ac")


@dataclass
class MdmHeader:
    kinds: dict[str, str] = field(default_factory=dict)  # name -> v or i
    nodes: dict[str, str] = field(default_factory=dict)
    references: dict[str, str] = field(default_factory=dict)  # the other node of a voltage
    compliance: dict[str, float | None] = field(default_factory=dict)  # of each input
    constants: dict[str, float] = field(default_factory=dict)
    synced: dict[str, tuple[float, float, str]] = field(default_factory=dict)
    other_outputs: dict[str, str] = field(default_factory=dict)  # name -> its kind
    ends: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the nodes of those outputs
    celsius: float | None = None
    dimensions: dict[str, float] = field(default_factory=dict)
    blocks: int = 1


def is_mdm(lines: list[str]) -> bool:
    significant = (line.strip().lower() for line in islice(lines, 500))
    return any(line.startswith(("begin_header", "begin_db")) for line in significant)


def read_mdm(lines: list[str], sheet: Sheet, options: ReadOptions) -> list[Readings]:
    header, blocks = parse_mdm(lines, sheet)
    if not set(header.kinds) - set(header.compliance):
        held = "S-parameters" if "s" in header.other_outputs.values() else "no measured voltage or current"
        raise sheet.error(f"the file holds {held} and no DC curve")
    quantities = _quantities(header, options)
    found = joined([_readings(header, quantities, *block, sheet) for block in blocks])
    remarks = [(k, line.partition("!")[2].strip()) for k, line in enumerate(lines[:100], 1)]
    for readings in found:
        readings.warnings += options_not_taken(options, header.kinds)
        readings.unused += [
            f"line {line}, {remark[:60]!r}"
            for line, remark in remarks
            if TEMPERATURE in stated_constants([remark], "") and not readings.has(TEMPERATURE)
        ]
    return found


def block_readings(
    header: MdmHeader, options: ReadOptions, columns: dict[str, np.ndarray], line: np.ndarray, sheet: Sheet
) -> Readings:
    """The voltages and currents among these columns."""
    return _readings(header, _quantities(header, options), columns, line, sheet)


def parse_mdm(lines: list[str], sheet: Sheet) -> tuple[MdmHeader, Iterator[Block]]:
    """The blocks are read on demand, and each has every input as a column."""
    rows = ((k, w) for k, line in enumerate(lines, 1) if (w := line.partition("!")[0].lower().split()))
    header = _header(rows, sheet, len(lines))

    def blocks() -> Iterator[Block]:
        count = 0
        for columns, line in _blocks(rows, sheet, len(lines)):
            for name, value in header.constants.items():
                columns.setdefault(name, np.full(len(line), value))
            for name, (ratio, offset, master) in header.synced.items():
                if master in columns:
                    columns.setdefault(name, ratio * columns[master] + offset)
            count += 1
            yield columns, line
        if count < header.blocks:
            cause = f"the file is cut short: it holds {count} of the {header.blocks} curves in its header"
            raise sheet.error(cause, len(lines))

    return header, blocks()


def _value(word: str) -> float | None:
    number = parse_number(word.strip('"'))
    return number.value if number else None


def _header(rows: Lines, sheet: Sheet, last_line: int) -> MdmHeader:
    header, section = MdmHeader(), ""
    for line, words in rows:
        if words[0] == "end_header":
            return header
        if len(words) == 1:
            section = words[0]
        elif section == "iccap_values" and words[0] in ("temp", "temperature"):
            if number := parse_number(" ".join(words[1:]).strip('" ')):
                header.celsius = constant_value(TEMPERATURE, number)
        elif section == "iccap_values":
            header.dimensions |= sizes.stated(words[0], " ".join(words[1:]))
        elif section in ("iccap_inputs", "iccap_outputs"):
            if words[1] in ("v", "i") and len(words) > 2:
                header.kinds[words[0]], header.nodes[words[0]] = words[1], words[2]
                header.references[words[0]] = "".join(words[3:4]) if words[1] == "v" else ""
            elif section == "iccap_outputs":
                header.other_outputs[words[0]] = words[1]
                header.ends[words[0]] = tuple(words[2:4])
            if section == "iccap_inputs":
                try:
                    _add_input(header, words)
                except (IndexError, ValueError, StopIteration) as error:
                    raise sheet.error(f"the sweep of input {words[0]!r} cannot be read", line) from error
    raise sheet.error("the file is cut short: its header has no END_HEADER", last_line)


def _add_input(header: MdmHeader, words: list[str]) -> None:
    name = words[0]
    at = next((k for k, word in enumerate(words) if k > 1 and word in _SWEEPS), None)
    if name in header.kinds:
        header.compliance[name] = _value(words[at - 1]) if at else None
    if at is None:
        return
    sweep, *rest = words[at:]
    if sweep == "con" and (level := _value(rest[0])) is not None:
        header.constants[name] = level
    elif sweep == "sync":
        header.synced[name] = float(rest[0]), float(rest[1]), rest[2]
    elif sweep in ("lin", "list") and int(rest[0]) > 1:
        header.blocks *= max(int(rest[3 if sweep == "lin" else 1]), 1)


def _quantities(header: MdmHeader, options: ReadOptions) -> dict[str, Quantity]:
    """Names come first: some labs keep a bipolar set-up's node letters for every device."""
    told = {str(name).lower(): parse_quantity(key) for key, name in options.columns.items()}
    named = {name: told.get(name) or parse_quantity(name) for name in header.kinds}
    pins = {header.nodes[n]: q.pin for n, q in named.items() if q and q.pin and q.kind == header.kinds[n]}
    by_node = {
        node: parse_quantity(f"v {node}") for node in (*header.nodes.values(), *header.references.values())
    }
    unnamed = {node: q.pin for node, q in by_node.items() if q and q.pin and node not in pins}
    pins |= {
        node: pin for node, pin in unnamed.items() if len(pins) < 2 or node in header.references.values()
    }
    return {
        name: Quantity(kind, pins[header.nodes[name]], pins.get(header.references[name], ""))
        for name, kind in header.kinds.items()
        if header.nodes[name] in pins
    }


def _blocks(rows: Lines, sheet: Sheet, last_line: int) -> Iterator[Block]:
    fixed: dict[str, float] = {}
    names: list[str] = []
    numbers: list[list[float]] = []
    inside = False
    for line, words in rows:
        if words[0] == "begin_db" and not inside:
            fixed, names, numbers, inside = {}, [], [], True
        elif words[0] == "end_db" and numbers and inside:
            *table, lines = np.array(numbers).T
            columns = {name: np.full(len(lines), value) for name, value in fixed.items()}
            yield columns | dict(zip(names, table, strict=True)), lines.astype(int)
            inside = False
        elif words[0] in ("iccap_var", "user_var") and len(words) > 2:
            if (value := _value(words[2])) is not None:
                fixed[words[1]] = value
        elif words[0].startswith("#") and not numbers:
            names = " ".join(words).replace("#", " ").split()
        else:
            values = [_number(word) for word in words]
            if line == last_line or not inside or len(values) != len(names) or None in values:
                found = " ".join(words)[:60]
                cause = f"expected a row of {len(names)} numbers, but found {found!r}"
                raise sheet.error("the file is cut short" if line == last_line else cause, line)
            numbers.append([*values, line])  # type: ignore[list-item]
    if inside:
        raise sheet.error("the file is cut short: its last block has no END_DB", last_line)


def _number(word: str) -> float | None:
    try:
        value = float(word)
    except ValueError:
        return _value(word)
    return value if abs(value) < OVERFLOW else math.nan


def _readings(
    header: MdmHeader,
    quantities: dict[str, Quantity],
    columns: dict[str, np.ndarray],
    line: np.ndarray,
    sheet: Sheet,
) -> Readings:
    used = {name: q for name, q in quantities.items() if name in columns}
    values = {q: columns[name] for name, q in reversed(used.items())}
    forced = frozenset(q.pin for name, q in used.items() if q.kind == "i" and name in header.compliance)
    readings = Readings(sheet, "IC-CAP mdm", values, line, np.zeros(len(line), bool), True, forced)
    readings.dimensions = header.dimensions
    for source, limit in header.compliance.items():
        for name in header.kinds.keys() & columns.keys() - header.compliance.keys():
            if header.nodes[name] == header.nodes[source] and header.kinds[name] != header.kinds[source]:
                readings.mark_limit(columns[name], limit)
    heat = next((columns[name] for name in columns if re.fullmatch(r"temp(erature)?", name)), None)
    if heat is not None:
        values[TEMPERATURE] = to_celsius(heat, "", heat.min())
    elif header.celsius is not None:
        readings.fill({TEMPERATURE: header.celsius})
    inputs = listed(name for name in used if name in header.compliance)
    outputs = listed(name for name in used if name not in header.compliance)
    readings.unused += [
        _OTHER_OUTPUTS.get(kind, f"the output {name!r}") for name, kind in header.other_outputs.items()
    ]
    readings.unused += [
        f"the {name!r} of node {header.nodes[name]!r}"
        for name in header.kinds
        if name not in used and np.any(columns.get(name, 0))
    ]
    others = columns.keys() - header.kinds.keys() - {"temp", "temperature"}
    readings.unused += [
        f"the variable {name!r}"
        for name in sorted(others)
        if not np.ptp(columns[name]) and name not in header.constants
    ]
    readings.notes.append(f"Forced: {inputs}. Measured: {outputs}.")
    return readings
