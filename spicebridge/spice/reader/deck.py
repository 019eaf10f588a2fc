"""A user's deck as benches that either engine can run."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from spicebridge.circuit.analyses import Analysis, OperatingPoint, Transient
from spicebridge.circuit.circuit import HIDDEN, TEMPERATURE, Circuit
from spicebridge.circuit.elements import Foreign, Resistor, Source
from spicebridge.circuit.study import Bench
from spicebridge.circuit.topology import check_circuit
from spicebridge.devices.functions import GROUND
from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.blocks import Block, build_blocks
from spicebridge.spice.reader.borrowed import lend_definitions, notes_on
from spicebridge.spice.reader.directives import Directives
from spicebridge.spice.reader.flatten import Flattened
from spicebridge.spice.reader.modes import setting_for
from spicebridge.spice.reader.scope import Scope, Setting
from spicebridge.spice.reader.statements import Statement, read_statements
from spicebridge.spice.writer.expressions import number
from spicebridge.units import ROOM_CELSIUS

_LIKE_A_STATEMENT = re.compile(r"(?i)\.(?!title)[a-z]+\b|[rclvi]\w* +\w+ +\w+ +(dc +)?-?\.?\d\S*$")


@dataclass(frozen=True)
class Deck:
    """A bench for each analysis, named `op`, `dc`, `ac`, `tran`, `dc2` and so on.

    `options` is the text of the deck's own solver options. `notes` lists what was skipped or assumed.
    """

    title: str
    benches: Sequence[Bench]
    options: str
    notes: Sequence[str]


def read_deck(path: str | PathLike[str], mode: str | None = None, version: int = 0) -> Deck:
    """The deck as ngspice of this version reads it, in this compatibility mode."""
    file = Path(path)
    title, statements = read_statements(file)
    top, setting = build_blocks(statements), setting_for(file, mode, version)
    if not top.elements:
        raise InputError(
            "the deck has no elements; its first line is the title, and a library needs a circuit", file
        )
    if _LIKE_A_STATEMENT.match(title):
        setting.note(f"The first line, {title[:60]!r}, is the title and no part of the circuit.")
    lent = lend_definitions(top, statements, setting)
    directives = Directives(Scope(top, setting))
    directives.read()
    if not directives.analyses:
        setting.note("The deck asks for no .op, .dc, .ac or .tran, so its operating point is found.")
        directives.analyses[OperatingPoint()] = top.elements[0]
    temperatures = directives.temperatures or [setting.options.get("temp", ROOM_CELSIUS)]
    if len(temperatures) * len(directives.analyses) > limits.RUNS:
        raise InputError(f"the deck asks for more than the limit of {limits.RUNS} analyses", file)
    benches: list[Bench] = []
    seen: Counter[str] = Counter()
    for celsius in temperatures:
        for circuit, analysis in _runs(title, directives, celsius, file):
            kind = str(analysis.words[0])
            seen[kind] += 1
            signals = set(circuit.signals)
            shown = tuple(signal for signal in directives.shown if signal in signals)
            benches.append(Bench(kind + str(seen[kind]) * (seen[kind] > 1), circuit, analysis, shown))
    if len(temperatures) > 1:
        setting.note(f"Each analysis runs at {', '.join(f'{t:g}' for t in temperatures)} °C, in that order.")
    options = " ".join(f"{name}={value}" for name, value in directives.options.items())
    return Deck(title, benches, options, [*setting.notes, *notes_on(top, lent)])


def _runs(
    title: str, directives: Directives, celsius: float, file: Path
) -> Iterator[tuple[Circuit, Analysis]]:
    top, setting = directives.scope.block, directives.scope.setting
    swept = any(TEMPERATURE in one.swept for one in directives.analyses)
    setting.celsius = None if swept else celsius
    flat = Flattened(Scope(top, setting))
    nodes = dict.fromkeys(node for element in flat.elements.values() for node in element.nodes)
    for node in nodes:
        if node in ("time", "frequency") or node.endswith("-sweep"):
            cause = f"node {node} needs another name: ngspice would take this one for a result of its own"
            raise _placed(InputError(cause), flat, file)
    if ohms := setting.options.get("rshunt"):
        flat.elements |= {
            f"rshunt#{n}": Resistor(f"rshunt#{n}", n, GROUND, ohms)
            for n in nodes
            if n != GROUND and HIDDEN not in n
        }
    initial, guesses = (_levels(directives.levels[word], nodes) for word in ("ic", "nodeset"))
    netlist = _netlist(top, setting, file)
    alone = _netlist(top, setting, file, flat.alone) if flat.alone else ""
    for analysis, statement in directives.analyses.items():
        with statement:
            _check_analysis(analysis, flat)
        elements = dict(flat.elements)
        for drive in flat.drives:
            with flat.origins[drive.source.name]:
                elements[drive.source.name] = drive.during(*analysis.step_and_stop)
        if analysis.small_signal:
            elements = {name: flat.semiconductors.for_ac(element) for name, element in elements.items()}
        if isinstance(analysis, Transient) and directives.options.get("method") == "gear":
            analysis = replace(analysis, method="gear")
        try:
            circuit = Circuit(
                title, tuple(elements.values()), celsius, initial, guesses, netlist, None, alone, setting.mode
            )
            check_circuit(circuit, analysis)
        except InputError as error:
            raise _placed(error, flat, file) from None
        yield circuit, analysis


def _levels(given: dict[str, tuple[float, Statement]], nodes: dict[str, None]) -> dict[str, float]:
    for node, (_, statement) in given.items():
        if node not in nodes:
            raise statement.error(f"the circuit has no node {node}")
    return {node: volts for node, (volts, _) in given.items() if node != GROUND}


def _check_analysis(analysis: Analysis, flat: Flattened) -> None:
    for target in analysis.swept:
        if target != TEMPERATURE and not isinstance(flat.elements.get(target), Source | Resistor | Foreign):
            raise InputError(
                f".dc sweeps a source, a fixed resistor or temp, and {target[:40]} is none of these"
            )
    preset = flat.semiconductors.preset
    if preset and analysis.skip_operating_point:
        raise preset.error(f"{preset.keyword}: the native solver lacks ic= on a semiconductor; use .ic")


def _netlist(top: Block, setting: Setting, file: Path, kept: set[Statement] | None = None) -> str:
    lines = [f".global {' '.join(sorted(setting.global_nodes))}"] if setting.global_nodes else []
    lines += [f".options {name}={number(value)}" for name, value in setting.options.items() if name != "temp"]
    lines += top.lines(kept)
    for line in lines:
        if not line.isprintable() or "`" in line or line.endswith("\\"):
            raise InputError(f"{line[:60]!r} holds a character that cannot be passed to ngspice", file)
    return "\n".join(lines)


def _placed(error: InputError, flat: Flattened, file: Path) -> InputError:
    """The error at the line of the element or node that it starts by naming."""
    first, second, *_ = *error.cause.replace(",", " ").replace(":", " ").split(), ""
    if first == "node":
        first = next((name for name, element in flat.elements.items() if second in element.nodes), first)
    return flat.origins[first].error(error.cause) if first in flat.origins else InputError(error.cause, file)
