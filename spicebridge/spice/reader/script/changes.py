"""The state of the circuit as a script changes it, and the states that `.step` and `.temp` ask for."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from spicebridge.circuit.analyses import Ac, Sweep
from spicebridge.circuit.circuit import TEMPERATURE
from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.draft import Draft
from spicebridge.spice.reader.script import edits
from spicebridge.spice.reader.script.workspace import Workspace
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import split_words
from spicebridge.spice.writer.expressions import number

_AT_FORM = re.compile(r"@([^\s\[]+)\[(\w+)\] ?=? ?(.+)")
_FIELD = re.compile(r"(?<![^ ])([a-z_]\w*) ?=(?!=)")
_MODEL_TYPES = ("npn", "pnp", "d", "nmos", "pmos", "njf", "pjf", "res", "cap", "ind", "vdmos")


class Changes:
    """As in ngspice, `reset` undoes `alter` and `altermod`, keeps options, and lets `alterparam` take effect."""

    def __init__(self, space: Workspace, stepped: dict[str, str]) -> None:
        self._space, self._after_reset = space, space.draft
        self._lasting = dict(stepped)
        self.described = dict(stepped)

    def reset(self) -> None:
        self._space.draft, self.described = self._after_reset, dict(self._lasting)

    def option(self, text: str, statement: Statement) -> None:
        lines = [f".options {text}", *(f".temp {x}" for x in re.findall(r"\btemp ?= ?(\S+)", text))]
        draft, later = self._space.draft, self._after_reset
        for line in lines:
            changed = draft.with_line(line, statement)
            draft, later = changed, changed if later is draft else later.with_line(line, statement)
        _ = draft.directives  # refuses a bad option here, and not at the next analysis
        self._space.draft, self._after_reset = draft, later
        for described in (self.described, self._lasting):
            described.update(re.findall(r"(\w+) ?= ?(\S+)", text))

    def alterparam(self, text: str) -> None:
        names, equals, expression = text.partition("=")
        if not equals or len(names.split()) not in (1, 2):
            raise InputError("write it as alterparam [SUBCIRCUIT] NAME=VALUE")
        *subcircuit, name = names.split()
        value = self._space.number(expression)
        self._after_reset = edits.with_parameter(self._after_reset, name, value, *subcircuit)
        self._lasting[name] = f"{value:g}"

    def alter(self, text: str, of_model: bool) -> None:
        draft = self._space.draft
        for name, parameter, expression in _alterations(text):
            listed = expression.strip("[] ").split() if expression.startswith("[") else [expression]
            values = [float(x) for word in listed for x in self._space.numbers(word)]
            if not values or (of_model and not parameter):
                raise InputError("write it as NAME PARAMETER=VALUE")
            if of_model:
                draft = edits.with_model_value(draft, name, parameter, values[0])
            else:
                draft = edits.with_value(draft, name, parameter, values)
            self.described[f"{name} {parameter}".strip()] = " ".join(f"{x:g}" for x in values[:8])
        self._space.draft = draft


def _alterations(text: str) -> Iterator[tuple[str, str, str]]:
    """The part, the parameter if one is named, and the expression."""
    if match := _AT_FORM.fullmatch(text):
        yield match[1], match[2], match[3]
        return
    name, rest = re.split(r" ?= ?| |$", text, maxsplit=1)
    _, *fields = _FIELD.split(rest)
    if fields:
        yield from ((name, key, value.strip()) for key, value in zip(fields[::2], fields[1::2], strict=True))
    elif "=" not in text and (match := re.fullmatch(r"([a-z]\w*) (.+)", rest)):
        yield name, match[1], match[2]
    else:
        yield name, "", rest


def stepped_drafts(draft: Draft, fixed: Collection[str]) -> Iterator[tuple[Draft, dict[str, str]]]:
    """Each combination of stepped values, with its description. A target in `fixed` is not stepped."""
    steps: dict[str, Sequence[float]] = {}
    if len(draft.directives.temperatures) > 1:
        steps[TEMPERATURE] = draft.directives.temperatures
    for statement in draft.directives.steps:
        with statement:
            target, values = _step(split_words(statement.rest), draft.scope.number)
            if target.removeprefix("param ") not in fixed:
                _with_step(draft, target, values[0])
                steps[target] = values
    if math.prod(map(len, steps.values())) > limits.RUNS:
        raise InputError(
            f"the deck asks for more than the limit of {limits.RUNS:,} analyses", draft.origin.file
        )
    for values in itertools.product(*reversed(steps.values())):
        chosen, changed = dict(zip(reversed(steps), values, strict=True)), draft
        for target, value in chosen.items():
            changed = _with_step(changed, target, value)
        yield changed, {target.removeprefix("param "): f"{value:g}" for target, value in chosen.items()}


def _with_step(draft: Draft, target: str, value: float) -> Draft:
    if target.startswith("param "):  # LTspice needs no .param for a stepped one
        return draft.with_line(f".{target}={number(value)}")
    return edits.with_setting(draft, target, value)


def _step(words: list[str], value: Callable[[str], float]) -> tuple[str, Sequence[float]]:
    words = [word for word in words if word != "="]
    scale = words.pop(0) if words and words[0] in ("lin", "dec", "oct") else "lin"
    if len(words) > 3 and words[0] in _MODEL_TYPES:
        words[:3] = [f"{words[1]}.{words[2]}"]
    elif len(words) > 2 and words[0] == "param":
        words[:2] = [f"param {words[1]}"]
    if len(words) > 2 and words[1] == "list":
        return words[0], [value(word) for word in words[2:]]
    if len(words) != 4:
        raise InputError("write .step [DEC|OCT] [PARAM] NAME, then START STOP STEP or LIST VALUE...")
    start, stop, step = map(value, words[1:])
    if scale == "lin":
        values = Sweep(words[0], start, stop, math.copysign(step, stop - start)).values
    else:
        values = Ac(start, stop, round(step), "dec" if scale == "dec" else "oct").frequencies
    # As in LTspice, the stop value is taken even where the steps miss it.
    return words[0], (
        values if np.isclose(values[-1], stop, rtol=1e-9, atol=1e-9 * abs(step)) else np.append(values, stop)
    ).tolist()
