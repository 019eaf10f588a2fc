"""One pass through a deck: its dot analyses with their output lines, and its `.control` script."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.directives import OPTION_NAMES, named_line
from spicebridge.spice.reader.limits import LimitError
from spicebridge.spice.reader.script import assignments, outputs
from spicebridge.spice.reader.script.analyses import FORMS, read_analysis
from spicebridge.spice.reader.script.changes import Changes
from spicebridge.spice.reader.script.edits import NoSuchPartError, with_value
from spicebridge.spice.reader.script.expressions import read_expression
from spicebridge.spice.reader.script.flow import Step, Variables, nested
from spicebridge.spice.reader.script.plots import Simulated
from spicebridge.spice.reader.script.vectors import constant
from spicebridge.spice.reader.script.workspace import Workspace
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import split_named, split_words, word_set

# These steer only what ngspice shows or stores.
_IDLE = word_set(
    "display listing rusage version status setscale settype deftype unlet unset cd help history shift showmod "
    "setcirc inventory sysinfo where devhelp delete label trace iplot setseed remzerovec remcirc .end"
)
_WRITING = word_set("write wrdata wrs2p hardcopy gnuplot wrnodev eprvcd")
# After one of these fails, the rest of the script would run on another circuit than the author's.
_DECISIVE = word_set("alter altermod alterparam option options source circbyline mc_source goto stop resume")
_DECISIVE |= word_set("if while dowhile repeat foreach")
_NAMING_VECTORS = word_set("let meas echo print plot")
_REDIRECTION = re.compile(r' >>?&? ?("[^"]*"|\S+)$')
_RUN_ORDER = ("ac", "dc", "op", "tran", "tf", "noise", "sens", "loopgain")  # ngspice's


class _Leave(Exception):
    """`break`, `continue` or `quit`."""


class Interpreter:
    """`failures` gathers the errors of analyses that could not be read; they take no other with them."""

    def __init__(self, space: Workspace, stepped: dict[str, str], failures: list[InputError]) -> None:
        self._space, self._failures = space, failures
        self._changes, self._variables = Changes(space, stepped), Variables()
        self._directives, self._setting = space.draft.directives, space.draft.scope.setting
        self._saved: list[Statement] = []
        self._answered: set[Statement] = set()
        self._assigned: dict[str, None] = {}

    def follow(self, commands: Sequence[Statement]) -> None:
        steps = nested(commands)
        for statement in self._directives.constants:
            with self._skipping(statement):
                for name, word in split_named(split_words(statement.rest))[1].items():
                    self._space.assign(name, constant(self._space.draft.scope.number(word)))
        if not any(statement.keyword == "run" for statement in commands):
            self._run()
            self._space.current = self._space.constants
        with suppress(_Leave):
            self._steps(steps)
        for name in self._assigned:
            if (vector := self._space.latest[name]).benches:
                outputs.keep(self._space, name, vector)
        for statement in self._directives.outputs:
            if statement.keyword.startswith((".meas", ".four")) and statement not in self._answered:
                self._leave_out(statement, "the deck runs no such analysis")

    @contextmanager
    def _skipping(self, statement: Statement) -> Iterator[None]:
        try:
            with statement:
                yield
        except LimitError:
            raise
        except InputError as error:
            word = re.split(r"[ (/]", statement.text.lstrip("."))[0]
            if word in FORMS:
                self._failures.append(error)
            # ngspice, too, goes on past a dot line in a script.
            if word in _DECISIVE and statement.text[0] != "." and not isinstance(error, NoSuchPartError):
                self._leave_out(statement, error.cause, " and the rest of the script")
                raise _Leave("quit") from None
            self._leave_out(statement, error.cause)

    def _leave_out(self, statement: Statement, cause: str, more: str = "") -> None:
        self._space.draft.leave_out(f"{named_line(statement)}{more}: {cause}")

    def _steps(self, steps: Sequence[Step]) -> None:
        for step in steps:
            with self._skipping(step.statement):
                self._space.record.spend()
                word = step.statement.keyword.partition("(")[0]
                if word == "if":
                    self._steps(step.body if self._holds(step.statement.text[2:]) else step.otherwise)
                elif word in ("while", "dowhile", "repeat", "foreach"):
                    self._loop(word, step)
                else:
                    self._command(step.statement)

    def _holds(self, condition: str) -> bool:
        text = self._written_out(condition).strip()
        return bool(text) and bool(self._space.numbers(text).any())

    def _loop(self, word: str, step: Step) -> None:
        for _ in self._rounds(word, step.statement.text.removeprefix(word).strip()):
            self._space.record.spend()
            try:
                self._steps(step.body)
            except _Leave as leave:
                if leave.args[0] == "break":
                    return
                if leave.args[0] != "continue":
                    raise

    def _rounds(self, word: str, text: str) -> Iterator[object]:
        if word == "foreach":
            name, *values = self._written_out(text).split() or [""]
            for value in values:
                self._variables.words[name] = [value]
                yield value
        elif word == "repeat":
            yield from range(
                int(self._space.number(self._written_out(text))) if text else limits.COMMANDS + 1
            )
        else:
            if word == "dowhile":
                yield None
            while self._holds(text):
                yield None

    def _written_out(self, text: str, by_name: bool = False) -> str:
        def numbers(name: str) -> str:
            return " ".join(f"{value:.12g}" for value in self._space.numbers(name))

        self._variables.words["curplot"] = [self._space.current_name]
        self._variables.words["plots"] = list(self._space.plots)
        return self._variables.written_out(text, self._named if by_name else numbers)

    def _named(self, name: str) -> str:
        """In an expression `$&name` can stay a vector, so that each engine puts its own value there."""
        vector = read_expression(name, self._space)
        return name if vector.benches or not vector.single else f"{self._space.number(name):.12g}"

    def _command(self, statement: Statement) -> None:
        word, space, text = statement.keyword, self._space, statement.rest
        if word in ("break", "continue", "quit", "exit"):
            raise _Leave(word)
        if word in _WRITING or (
            word in ("print", "echo", "show", "meas", "fourier") and _REDIRECTION.search(text)
        ):
            self._setting.note("The script's own files are not written; `run -o` saves the results.")
            text = _REDIRECTION.sub("", text)
        if word == "echo":
            for name in re.findall(r"\$&(@?[\w.#]+(?:\[\w+\]|\([^()]*\))?)", text):
                name = name.rstrip(".")
                if (vector := read_expression(name, space)).benches:
                    outputs.keep(space, name, vector)
        elif word in _WRITING:
            if "$" not in (signals := text.partition(" ")[2]):
                outputs.show_signals(space, signals)
        elif word == "save":
            self._saved.append(statement)
        elif word in FORMS:
            self._analyse(word, self._written_out(text), space.number)
        elif word not in _IDLE:
            self._obey(word, self._written_out(text, by_name=word in _NAMING_VECTORS), statement)

    def _obey(self, word: str, text: str, statement: Statement) -> None:
        space, changes, variables = self._space, self._changes, self._variables
        actions: dict[str, Callable[[], None]] = {
            "run": self._run,
            "reset": changes.reset,
            "alter": lambda: changes.alter(text, of_model=False),
            "altermod": lambda: changes.alter(text, of_model=True),
            "alterparam": lambda: changes.alterparam(text),
            **dict.fromkeys(("option", "options"), lambda: changes.option(text, statement)),
            **dict.fromkeys(("set", "setcs"), lambda: self._set(text, statement)),
            "let": lambda: self._assigned.update(dict.fromkeys(assignments.let(space, text))),
            "compose": lambda: assignments.compose(space, text),
            "define": lambda: assignments.define(space, text),
            "setplot": lambda: assignments.set_plot(space, text),
            "destroy": lambda: assignments.destroy(space, text.split() or [space.current_name]),
            "meas": lambda: outputs.measure(space, text),
            "fourier": lambda: outputs.fourier(space, text, space.number(variables.first("nfreqs", "10"))),
            **dict.fromkeys(("print", "plot", "asciiplot"), lambda: outputs.show_vectors(space, text)),
            "show": lambda: self._show(text),
            "linearize": lambda: outputs.linearize(space),
            "fft": lambda: outputs.fft(space, variables.first("specwindow", "hanning")),
        }
        if word not in actions:
            raise InputError("this command is not followed")
        actions[word]()

    def _run(self) -> None:
        space = self._space
        for statement in self._directives.analyses:
            with self._skipping(statement):
                self._analyse(
                    statement.keyword[1:].partition("/")[0], statement.rest, space.draft.scope.number
                )
        kinds = {statement.keyword[1:].partition("/")[0] for statement in self._directives.analyses}
        lasts = (space.last(kind) for kind in reversed(_RUN_ORDER) if kind in kinds)
        space.current = next((plot for plot in lasts if plot), space.current)

    def _analyse(self, kind: str, text: str, value: Callable[[str], float]) -> None:
        space = self._space
        draft, analysis = space.draft, read_analysis(kind, text, space.draft, value)
        if source := analysis.unit_source:
            draft.circuit(analysis)  # refuses a source that is none
            draft = with_value(draft, source, "ac", [1.0])
        run = space.record.run(kind, draft, analysis)
        if described := self._changes.described:
            space.record.conditions[run.bench.name] = ", ".join(map("=".join, described.items()))
        space.add(Simulated(kind, run))
        if kind == "loopgain":
            outputs.loop_margins(space)
        elif kind == "noise":
            outputs.noise_totals(space)
        space.parameters_first = True
        for statement in (*self._directives.outputs, *self._saved):
            with self._skipping(statement):
                self._output(statement, kind)
        space.parameters_first = False

    def _output(self, statement: Statement, kind: str) -> None:
        """A dot line acts on each analysis of its kind."""
        word, space, text = statement.keyword.lstrip("."), self._space, statement.rest
        named = outputs.measured_kind(text)
        if word in ("meas", "measure") and (named == kind or (not named and kind in ("tran", "ac", "dc"))):
            self._answered.add(statement)
            outputs.measure(space, text)
        elif word in ("four", "fourier") and kind == "tran":
            self._answered.add(statement)
            outputs.fourier(space, text, 10)
        elif word in ("print", "plot") and named == kind:
            outputs.show_signals(space, text)
        elif word.partition("/")[0] == "probe" and kind in ("op", "dc", "ac", "tran"):
            outputs.show_probed(space, text)
        elif word == "save" and kind in ("op", "dc", "tran") and "$" not in text:
            outputs.show_signals(space, text, only_devices=True)

    def _show(self, text: str) -> None:
        plot = self._space.current
        if not (plot.run and plot.run.bench.analysis.static):
            before = plot
            self._analyse("op", "", self._space.number)
            plot, self._space.current = self._space.current, before
        outputs.show_devices(self._space, plot, text)

    def _set(self, text: str, statement: Statement) -> None:
        for name, words in self._variables.assigned(text):
            if name in OPTION_NAMES:
                self._changes.option(f"{name}={words[0]}", statement)
            elif name == "units":
                self._space.degrees = words[0].startswith("d")
            elif name == "curplot":
                assignments.set_plot(self._space, words[0])
