"""The dot lines that say how to simulate: options and starting values. Those that ask for results are gathered."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from spicebridge.errors import InputError
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import split_named, split_words, word_set
from spicebridge.spice.writer.expressions import number

_ANALYSES = word_set("op dc ac tran tf sens noise loopgain")
_OUTPUT = word_set("print plot save meas measure four fourier")
_DISPLAY = word_set("probe width backanno title wave watch graph")
_OTHER_ANALYSES = word_set("pz disto sp pss mc wcase net")
_OTHER_SIMULATORS = word_set(
    "distribution loadbias savebias stimlib stimulus text autoconverge aliases endaliases"
)
# These change the circuit, so both engines get them.
_CIRCUIT_OPTIONS = word_set("gmin tnom temp scale defl defw defad defas rshunt cshunt")
_SOLVER_OPTIONS = word_set(
    "reltol abstol vntol chgtol trtol pivtol pivrel itl1 itl2 itl4 itl6 gminsteps srcsteps maxord xmu"
)
_LACKING_OPTIONS = word_set("gshunt rseries defm defnrd defnrs scalm ramptime")
OPTION_NAMES = _CIRCUIT_OPTIONS | _SOLVER_OPTIONS | _LACKING_OPTIONS | {"method"}
_LEVEL = re.compile(r" ?v ?\( ?([^ (),]+) ?\) ?=? ?(\{[^{}]*\}|'[^']*'|[^ ,]+),?")
_SHOWN = re.compile(r"\b(?:(v)(?:db|m|p|r|i)?|(i)) ?\( ?([^ (),]+)")


def named_line(statement: Statement, word: str = "") -> str:
    """As in `.pz (amp.cir, line 7)`."""
    return f"{re.sub(r'[^!-~]', '?', word or statement.keyword)[:20]} ({statement.place})"


@dataclass
class Directives:
    """`options` holds those that only steer ngspice's solver; those that change the circuit go to the setting.

    `leave_out` is told of what is asked for and not done.
    """

    scope: Scope
    leave_out: Callable[[str], None]
    analyses: list[Statement] = field(default_factory=list)
    outputs: list[Statement] = field(default_factory=list)
    steps: list[Statement] = field(default_factory=list)
    constants: list[Statement] = field(default_factory=list)
    temperatures: list[float] = field(default_factory=list)
    options: dict[str, str] = field(default_factory=dict)
    levels: dict[str, dict[str, tuple[float, Statement]]] = field(
        default_factory=lambda: {"ic": {}, "nodeset": {}}
    )
    shown: dict[str, None] = field(default_factory=dict)
    _idle: dict[str, None] = field(default_factory=dict)

    def read(self, commands: Iterable[Statement]) -> None:
        for statement in self.scope.block.directives:
            with statement:
                self._dot_line(statement)
        for statement in commands:
            self._show(statement)
        if idle := list(self._idle):
            more = f" and {len(idle) - 20} more" if len(idle) > 20 else ""
            self.scope.setting.note(
                f"These change no result, and are passed over: {', '.join(idle[:20])}{more}."
            )

    def _dot_line(self, statement: Statement) -> None:
        word = statement.keyword[1:].partition("/")[0]  # PSpice has .tran/op and .probe/csdf
        if word in _ANALYSES:
            self.analyses.append(statement)
            self._show(statement)
        elif word in ("options", "option", "opt", "opts"):
            self._options(statement)
        elif word == "temp" or word.startswith("temp="):
            words = split_words(statement.text.removeprefix(".temp"))
            self.temperatures = [self.scope.number(word) for word in words if word != "="]
        elif word in self.levels:
            self.read_levels(statement, self.scope)
        elif word == "global":
            self.scope.setting.global_nodes.update(split_words(statement.rest))
        elif word in _OUTPUT | _DISPLAY:
            self._show(statement)
            self.outputs.append(statement)
        elif word in ("step", "csparam"):
            (self.steps if word == "step" else self.constants).append(statement)
        elif word in _OTHER_ANALYSES:
            self.leave_out(f"{named_line(statement)}: this analysis is not run")
        elif word in _OTHER_SIMULATORS:
            self.leave_out(f"{named_line(statement)}: this line is not obeyed")
        elif word not in ("end", "protect", "unprotect"):
            raise InputError(f"{statement.keyword[:40]} is not supported")

    def _show(self, statement: Statement) -> None:
        self.shown |= {f"{v or i}({name})": None for v, i, name in _SHOWN.findall(statement.text)}

    def _options(self, statement: Statement) -> None:
        flags, named = split_named(split_words(statement.rest))
        for name, word in (dict.fromkeys(flags, "") | named).items():
            if name in _LACKING_OPTIONS and (not word or self.scope.number(word)):
                self.leave_out(f"{named_line(statement, name)}: this option is not obeyed")
            elif name in _CIRCUIT_OPTIONS | _SOLVER_OPTIONS:
                if not word:
                    raise InputError(f"write the option as {name}=VALUE")
                value = self.scope.number(word)
                if name in _SOLVER_OPTIONS:
                    self.options[name] = f"{value:.12g}"
                elif name in ("temp", "tnom") or 0 <= value < 1e100:
                    self.scope.setting.options[name] = value
                else:
                    raise InputError(f"the option {name} cannot be {number(value)}")
            elif name == "method" and word in ("gear", "trap", "trapezoidal"):
                self.options[name] = word[:4]
            else:
                self._idle[named_line(statement, name)] = None

    def read_levels(self, statement: Statement, scope: Scope) -> None:
        levels = self.levels["ic" if statement.keyword.startswith(".ic") else "nodeset"]
        text, position = statement.rest, 0
        while position < len(text):
            if not (match := _LEVEL.match(text, position)):
                raise InputError(
                    f"write {statement.keyword} as v(NODE)=VALUE; the native solver has no other form"
                )
            levels[scope.node(match[1])] = scope.number(match[2]), statement
            position = match.end()
