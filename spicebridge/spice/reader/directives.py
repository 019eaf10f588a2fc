"""The dot lines and control commands that say how to simulate: analyses, options and starting values."""

import re
from dataclasses import dataclass, field
from typing import Any

from spicebridge.circuit.analyses import Ac, Analysis, DcSweep, OperatingPoint, Sweep, Transient
from spicebridge.errors import InputError
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import split_named, split_words, word_set
from spicebridge.spice.writer.expressions import number

_FORMS = {
    "op": ".op",
    "dc": ".dc SOURCE START STOP STEP, with a second sweep if wanted",
    "ac": ".ac DEC|OCT|LIN POINTS START STOP",
    "tran": ".tran STEP STOP [START [LONGEST_STEP]] [UIC]",
}
_OUTPUT = word_set(
    "print plot probe save width meas measure four fourier backanno title csparam wave watch graph"
)
_OTHER_ANALYSES = word_set("noise tf sens pz disto sp pss step mc wcase net")
_OPENING_COMMANDS = word_set("if while dowhile repeat foreach")
# These change the circuit, so both engines get them.
_CIRCUIT_OPTIONS = word_set("gmin tnom temp scale defl defw defad defas rshunt")
_SOLVER_OPTIONS = word_set(
    "reltol abstol vntol chgtol trtol pivtol pivrel itl1 itl2 itl4 itl6 gminsteps srcsteps maxord xmu"
)
_LACKING_OPTIONS = word_set("cshunt gshunt rseries defm defnrd defnrs scalm ramptime")
_LACKING_IN_TRANSIENT = word_set("startup steady nodiscard skipbp")
_CHANGING_COMMANDS = word_set("alter altermod alterparam option options")
_LEVEL = re.compile(r" ?v ?\( ?([^ (),]+) ?\) ?=? ?(\{[^{}]*\}|'[^']*'|[^ ,]+),?")
_SHOWN = re.compile(r"\b(?:(v)(?:db|m|p|r|i)?|(i)) ?\( ?([^ (),]+)")


@dataclass
class Directives:
    """`options` holds those that only steer ngspice's solver; those that change the circuit go to the setting."""

    scope: Scope
    analyses: dict[Analysis, Statement] = field(default_factory=dict)
    temperatures: list[float] = field(default_factory=list)
    options: dict[str, str] = field(default_factory=dict)
    levels: dict[str, dict[str, tuple[float, Statement]]] = field(
        default_factory=lambda: {"ic": {}, "nodeset": {}}
    )
    shown: dict[str, None] = field(default_factory=dict)
    skipped: dict[str, list[str]] = field(default_factory=dict)
    _loops: int = 0

    def read(self) -> None:
        for statement in self.scope.block.directives:
            with statement:
                if statement.command:
                    self._command(statement)
                else:
                    self._dot_line(statement)
        for kind, lines in self.skipped.items():
            more = f" and {len(lines) - 20} more" if len(lines) > 20 else ""
            self.scope.setting.note(f"Skipped {kind}: {', '.join(lines[:20])}{more}.")

    def _skip(self, kind: str, statement: Statement, word: str = "") -> None:
        word = re.sub(r"[^!-~]", "?", word or statement.keyword)[:20]
        self.skipped.setdefault(kind, []).append(f"{word} ({statement.place})")

    def _dot_line(self, statement: Statement) -> None:
        word = statement.keyword[1:].partition("/")[0]  # PSpice has .tran/op and .probe/csdf
        if word in _FORMS:
            self._analysis(word, statement)
        elif word in ("options", "option", "opt", "opts"):
            self._options(statement)
        elif word == "temp" or word.startswith("temp="):
            words = split_words(statement.text.removeprefix(".temp"))
            self.temperatures = [self.scope.number(word) for word in words if word != "="]
        elif word in self.levels:
            self._levels(self.levels[word], statement)
        elif word == "global":
            self.scope.setting.global_nodes.update(split_words(statement.rest))
        elif word in _OUTPUT:
            self._show(statement)
            self._skip("output lines", statement)
        elif word in _OTHER_ANALYSES:
            self._skip("other analyses", statement)
        elif word not in ("end", "protect", "unprotect"):
            raise InputError(f"{statement.keyword[:40]} is not supported")

    def _command(self, statement: Statement) -> None:
        """Only an analysis that stands outside loops and needs no variable is taken."""
        word = statement.keyword
        self._loops += (word in _OPENING_COMMANDS) - (word == "end" and self._loops > 0)
        if word in _FORMS and not self._loops and re.fullmatch(r"[\w .+-]+", statement.text):
            self._analysis(word, statement)
        elif word != "run":
            if word in _CHANGING_COMMANDS:
                self.scope.setting.note(
                    f"The command {word} is not obeyed: analyses run on the circuit as written."
                )
            self._show(statement)
            self._skip("control commands", statement)

    def _show(self, statement: Statement) -> None:
        self.shown |= {f"{v or i}({name})": None for v, i, name in _SHOWN.findall(statement.text)}

    def _analysis(self, kind: str, statement: Statement) -> None:
        words = split_words(statement.rest)
        value = self.scope.number
        analysis: Analysis | None = None
        if kind == "op" and not words:
            analysis = OperatingPoint()
        elif kind == "dc" and len(words := [word for word in words if word != "lin"]) in (4, 8):
            sweeps = (Sweep(words[k], *map(value, words[k + 1 : k + 4])) for k in range(0, len(words), 4))
            analysis = DcSweep(*sweeps)
        elif kind == "ac" and len(words) == 4 and words[0] in ("dec", "oct", "lin"):
            scale: Any = words[0]
            analysis = Ac(value(words[2]), value(words[3]), round(value(words[1])), scale)
        elif kind == "tran" and 1 <= len(times := [word for word in words if word != "uic"]) <= 4:
            for word in _LACKING_IN_TRANSIENT.intersection(times):
                raise InputError(f"the native solver lacks {word} in .tran; it has UIC")
            analysis = self._transient([value(word) for word in times], "uic" in words)
        if analysis is None:
            raise InputError(f"write this analysis as {_FORMS[kind]}")
        self.analyses.setdefault(analysis, statement)

    def _transient(self, times: list[float], uic: bool) -> Transient:
        step, stop, start, longest = (*[0.0] * (len(times) == 1), *times, 0.0, 0.0)[:4]
        if step == 0:  # LTspice's way
            step = longest or (stop - start) / 1000
            self.scope.setting.note(
                f"A .tran gives no step, which ngspice needs, so it is taken as {step:g} s."
            )
        return Transient(step, stop, start, longest or None, uic)

    def _options(self, statement: Statement) -> None:
        flags, named = split_named(split_words(statement.rest))
        for name, word in (dict.fromkeys(flags, "") | named).items():
            if name in _LACKING_OPTIONS and (not word or self.scope.number(word)):
                raise InputError(f"the native solver lacks the option {name}")
            if name in _CIRCUIT_OPTIONS | _SOLVER_OPTIONS:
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
                self._skip("options", statement, name)

    def _levels(self, levels: dict[str, tuple[float, Statement]], statement: Statement) -> None:
        text, position = statement.rest, 0
        while position < len(text):
            if not (match := _LEVEL.match(text, position)):
                raise InputError(
                    f"write {statement.keyword} as v(NODE)=VALUE; the native solver has no other form"
                )
            levels[self.scope.node(match[1])] = self.scope.number(match[2]), statement
            position = match.end()
