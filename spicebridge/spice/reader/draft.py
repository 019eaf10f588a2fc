"""One state of a deck's lines, and the circuit that they make. A script or a setting gives a changed copy."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import HIDDEN, TEMPERATURE, Circuit
from spicebridge.circuit.elements import Capacitor, Foreign, Resistor, Source
from spicebridge.circuit.topology import check_circuit
from spicebridge.devices.functions import GROUND
from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.blocks import Block, build_blocks
from spicebridge.spice.reader.borrowed import lend_definitions, notes_on
from spicebridge.spice.reader.directives import Directives
from spicebridge.spice.reader.flatten import Flattened
from spicebridge.spice.reader.limits import LimitError
from spicebridge.spice.reader.meters import Metered, asked_meters, with_meters
from spicebridge.spice.reader.repairs import repaired
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.setting import Setting
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.writer.expressions import number
from spicebridge.units import ROOM_CELSIUS

_SWITCHES_IN_AC = (
    "In AC, ngspice takes an abrupt switch as open, and gives a gradual one a negative resistance; "
    "version 39 does that to a potentiometer too. `verify` says whether that spoils its answer."
)


@dataclass
class Origin:
    """What all drafts of one deck share. `unchecked` names what it asks for and does not get."""

    title: str
    file: Path
    setting: Setting
    commands: Sequence[Statement]
    unchecked: dict[str, None] = field(default_factory=dict)
    lines_read: int = 0


class _Written(NamedTuple):
    flat: Flattened
    circuit: Circuit


@dataclass(eq=False)
class Draft:
    origin: Origin
    statements: tuple[Statement, ...]
    _written: dict[bool, _Written] = field(default_factory=dict)  # by whether the temperature is swept
    _lent: list[str] = field(default_factory=list)

    def with_text(self, old: Statement, text: str) -> "Draft":
        new = replace(old, text=text, cased=text)
        return Draft(self.origin, tuple(new if one is old else one for one in self.statements))

    def with_after(self, old: Statement, text: str) -> "Draft":
        place = self.statements.index(old) + 1 if old in self.statements else len(self.statements)
        new = Statement(text, old.file, old.line, cased=text)
        return Draft(self.origin, (*self.statements[:place], new, *self.statements[place:]))

    def with_line(self, text: str, cause: Statement | None = None) -> "Draft":
        """A last line at the top level. An error in it is laid at the line of `cause`."""
        return self.with_after(cause or Statement("", self.origin.file, 0), text)

    def leave_out(self, what: str) -> None:
        self.origin.unchecked[what] = None

    @cached_property
    def scope(self) -> Scope:
        self._count(len(self.statements))
        top, setting = (
            build_blocks(self.statements),
            replace(self.origin.setting, options={}, global_nodes=set()),
        )
        asking = (*top.directives, *self.origin.commands)
        setting.skips_operating_point = any("uic" in line.text.split() for line in asking)
        self._lent = lend_definitions(top, self.statements, setting)
        return Scope(top, setting)

    @property
    def top(self) -> Block:
        return self.scope.block

    @cached_property
    def directives(self) -> Directives:
        directives = Directives(self.scope, self.leave_out)
        directives.read(self.origin.commands)
        return directives

    def metered(self, analysis: Analysis) -> tuple["Draft", dict[str, Metered]]:
        """With an ammeter wherever a current or a power that is asked for needs one."""
        if not analysis.own_signals:
            return self, {}
        asking, circuit = (*self.directives.outputs, *self.origin.commands), self._flat(analysis).circuit
        if not (meters := asked_meters(asking, self.top, circuit, analysis.timed)):
            return self, {}
        return Draft(self.origin, tuple(with_meters(self.statements, self.top, meters))), meters

    def _flat(self, analysis: Analysis) -> _Written:
        swept = TEMPERATURE in analysis.swept
        if swept not in self._written:
            self._written[swept] = self._write(swept)
        return self._written[swept]

    def circuit(self, analysis: Analysis) -> Circuit:
        flat, circuit = self._flat(analysis)
        _check_analysis(analysis, flat)
        elements = dict(flat.elements)
        for drive in flat.drives:
            with flat.origins[drive.source.name]:
                elements[drive.source.name] = drive.during(*analysis.step_and_stop)
        if analysis.small_signal and not analysis.at_zero_hertz:
            elements = {name: flat.semiconductors.for_ac(element) for name, element in elements.items()}
            if any(getattr(element, "ac_error", 0) != 0 for element in elements.values()):
                self.scope.setting.note(_SWITCHES_IN_AC)
        circuit = replace(circuit, elements=tuple(elements.values()))
        circuit = repaired(circuit, analysis, self.leave_out)
        if circuit.nodes:
            analysis.check(circuit)
        try:
            check_circuit(circuit, analysis)
        except InputError as error:
            raise self._placed(error, flat) from None
        return circuit

    def _write(self, swept: bool) -> _Written:
        directives, top, setting = self.directives, self.top, self.scope.setting
        celsius = (directives.temperatures or [setting.options.get("temp", ROOM_CELSIUS)])[0]
        setting.celsius = None if swept else celsius
        flat = Flattened(Scope(top, setting))
        self._count(len(flat.elements))
        nodes = dict.fromkeys(node for element in flat.elements.values() for node in element.nodes)
        for node in nodes:
            if node in ("time", "frequency") or node.endswith("-sweep"):
                cause = f"node {node} needs another name: ngspice would take this one for a result of its own"
                raise self._placed(InputError(cause), flat)
        shunted = [node for node in nodes if node != GROUND and HIDDEN not in node]
        for option, part in (("rshunt", Resistor), ("cshunt", Capacitor)):
            if value := setting.options.get(option):
                flat.elements |= {f"{option}#{n}": part(f"{option}#{n}", n, GROUND, value) for n in shunted}
        for statement, scope in flat.levels:
            with statement:
                directives.read_levels(statement, scope)
        initial, guesses = (_levels(directives.levels[word], nodes, setting) for word in ("ic", "nodeset"))
        netlist = self._netlist()
        if farads := setting.options.get("cshunt"):  # the option would stay in ngspice for later circuits
            netlist += "".join(f"\ncshunt#{k} {node} 0 {number(farads)}" for k, node in enumerate(shunted))
        if any(isinstance(element, Foreign) for element in flat.elements.values()):
            netlist += "\n.options seed=1"  # so that its random values are the same in every run
        for note in notes_on(top, self._lent):
            setting.note(note)
        try:
            circuit = Circuit(
                self.origin.title,
                tuple(flat.elements.values()),
                celsius,
                initial,
                guesses,
                netlist,
                foreign_netlist=self._netlist(flat.alone) if flat.alone else "",
                mode=setting.mode,
                options=" ".join(f"{name}={value}" for name, value in directives.options.items()),
            )
        except InputError as error:
            raise self._placed(error, flat) from None
        return _Written(flat, circuit)

    def _count(self, lines: int) -> None:
        self.origin.lines_read += lines
        if self.origin.lines_read > limits.LINES_READ:
            raise LimitError(f"with all its changes the deck passes the limit of {limits.LINES_READ:,} lines")

    def _netlist(self, kept: set[Statement] | None = None) -> str:
        setting = self.scope.setting
        lines = [f".global {' '.join(sorted(setting.global_nodes))}"] if setting.global_nodes else []
        options = (item for item in setting.options.items() if item[0] not in ("temp", "cshunt"))
        lines += [f".options {name}={number(x)}" for name, x in options]
        lines += self.top.lines(kept)
        for line in lines:
            if not line.isprintable() or "`" in line or line.endswith("\\"):
                cause = f"{line[:60]!r} holds a character that cannot be passed to ngspice"
                raise InputError(cause, self.origin.file)
        return "\n".join(lines)

    def _placed(self, error: InputError, flat: Flattened) -> InputError:
        """The error at the line of the element or node that it starts by naming."""
        first, second, *_ = *error.cause.replace(",", " ").replace(":", " ").split(), ""
        if first == "node":
            first = next((name for name, element in flat.elements.items() if second in element.nodes), first)
        if first in flat.origins:
            return flat.origins[first].error(error.cause)
        return InputError(error.cause, self.origin.file)


def _levels(
    given: dict[str, tuple[float, Statement]], nodes: dict[str, None], setting: Setting
) -> dict[str, float]:
    for node, (_, statement) in given.items():
        if node not in nodes:
            setting.note(f"The circuit has no node {node}, so its level ({statement.place}) has no effect.")
    return {node: volts for node, (volts, _) in given.items() if node != GROUND and node in nodes}


def _check_analysis(analysis: Analysis, flat: Flattened) -> None:
    for target in analysis.swept:
        if set(target) & set("+-*/^"):
            raise InputError(
                f"ngspice cannot sweep {target[:40]}, whose name holds one of + - * / ^; rename it"
            )
        if target != TEMPERATURE and not isinstance(flat.elements.get(target), Source | Resistor | Foreign):
            raise InputError(
                f".dc sweeps a source, a fixed resistor or temp, and {target[:40]} is none of these"
            )
