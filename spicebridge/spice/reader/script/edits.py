"""Changes to a deck's lines, as `alter`, `altermod`, `alterparam`, `.step` and `--set` ask for them."""

import re
from collections.abc import Sequence

from spicebridge.circuit.circuit import TEMPERATURE
from spicebridge.errors import InputError, suggest
from spicebridge.spice.reader.blocks import Block, heading
from spicebridge.spice.reader.draft import Draft
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import split_named, split_words, word_set
from spicebridge.spice.writer.expressions import number

_WAVES = word_set("pulse sin sine exp pwl sffm am trnoise trrandom")
_SOURCE_WORDS = _WAVES | {"dc", "ac", "distof1", "distof2", "m"}
_MAIN_VALUE = word_set("resistance r res capacitance cap c inductance l gain")
_VALUE_PLACE = {**dict.fromkeys("rclk", 3), **dict.fromkeys("fh", 4), **dict.fromkeys("eg", 5)}


class NoSuchPartError(InputError):
    """ngspice, too, changes nothing and goes on."""


def with_setting(draft: Draft, target: str, value: float) -> Draft:
    """`target` is a `.param`, `temp`, an element, or a parameter of an element or model such as `m1.w`."""
    top = draft.top
    if target in top.parameters:
        return with_parameter(draft, target, value)
    if target == TEMPERATURE:
        return draft.with_line(f".temp {number(value)}")
    owner, _, parameter = target.rpartition(".")
    elements = [statement.keyword for statement in top.elements]
    if target in elements:
        return with_value(draft, target, "", [value])
    if owner in elements:
        return with_value(draft, owner, parameter, [value])
    if owner in top.models:
        return with_model_value(draft, owner, parameter, value)
    known = [*top.parameters, TEMPERATURE, *elements]
    raise InputError(f"the deck has no parameter or element {target[:60]}; {suggest(target, known)}")


def with_parameter(draft: Draft, name: str, value: float, subcircuit: str = "") -> Draft:
    block = draft.top.find_subcircuit(subcircuit) if subcircuit else draft.top
    if name in block.parameters:
        given = block.parameters[name].statement
        return draft.with_after(given, f".param {name}={number(value)}")
    if name in block.defaults and block.opening:
        return draft.with_text(block.opening, f"{block.opening.text} {name}={number(value)}")
    raise NoSuchPartError(f"the deck has no parameter {name[:60]}")


def with_model_value(draft: Draft, name: str, parameter: str, value: float) -> Draft:
    """`name` is the model's, or that of an element which uses it."""
    model = draft.top.models.get(name) or model_of(draft.top, element_line(draft, name))
    if model is None:
        raise InputError(f"{name} has no model at the top level")
    return draft.with_text(model, with_field(model.text, parameter, value))


def model_of(top: Block, element: Statement) -> Statement | None:
    return next((top.models[word] for word in split_words(element.text)[3:] if word in top.models), None)


def with_field(text: str, name: str, value: float) -> str:
    field = re.compile(rf"(?<=[ (,]){re.escape(name)} ?= ?(\{{[^{{}}]*\}}|'[^']*'|[^ ,()]+)")
    written = f"{name}={number(value)}"
    if field.search(text):
        return field.sub(written, text)
    return f"{text[:-1]} {written})" if text.endswith(")") else f"{text} {written}"


def element_line(draft: Draft, name: str) -> Statement:
    """`name` may lead into subcircuits, as `r.x1.r2` does, if each of them has only that instance."""
    *path, own = name.split(".")[1:] if re.match(r"[a-z]\.x", name) else [name]
    block = draft.top
    for instance in path:
        used = heading(_line_in(block, instance, name))[0][-1]
        calls = (s for s in draft.statements if s.text[0] == "x" and heading(s)[0][-1:] == [used])
        if sum(1 for _ in calls) > 1:
            raise InputError(f"{name[:60]} lies in {used}, which has other instances; give it a parameter")
        block = block.find_subcircuit(used)
    return _line_in(block, own, name)


def _line_in(block: Block, own: str, name: str) -> Statement:
    for statement in block.elements:
        if re.split(r"[ (,]", statement.text, maxsplit=1)[0] == own:
            return statement
    raise NoSuchPartError(f"the circuit has no element {name[:60]}")


def with_value(draft: Draft, name: str, parameter: str, values: Sequence[float]) -> Draft:
    """Without a `parameter`, the element's main value. Only a source's waveform takes several values."""
    statement = element_line(draft, name)
    letter, text = statement.text[0], statement.text
    if letter in "vi":
        return draft.with_text(statement, with_drive(text, parameter or "dc", values))
    if len(values) != 1:
        raise InputError(f"{name} takes one value")
    if parameter and not (letter in _VALUE_PLACE and parameter in _MAIN_VALUE - {"l"} | {letter}):
        return draft.with_text(statement, with_field(text, parameter, values[0]))
    if letter in split_named(split_words(text))[1]:
        return draft.with_text(statement, with_field(text, letter, values[0]))
    words = split_words(text)
    words[_value_place(draft, words)] = number(values[0])
    return draft.with_text(statement, " ".join(words).replace(" = ", "="))


def written_value(draft: Draft, statement: Statement) -> float:
    """The main value of a linear element."""
    words = split_words(statement.text)
    return draft.scope.number(split_named(words)[1].get(words[0][0]) or words[_value_place(draft, words)])


def _value_place(draft: Draft, words: list[str]) -> int:
    place = _VALUE_PLACE.get(words[0][0], len(words))
    plain = split_named(words)[0]
    if place < len(plain) and plain[place] in draft.top.models:
        place += 1
    if place >= len(plain) or (words[0][0] not in "rcl" and place != len(plain) - 1):
        raise InputError(f"{words[0]} has no single value; name the parameter to change")
    return place


def with_drive(text: str, parameter: str, values: Sequence[float]) -> str:
    """A source's line with another `dc`, `ac` or waveform."""
    words = [word for word in split_words(text) if word != "="]
    groups: dict[str, list[str]] = {"dc": []}
    keyword = "dc"
    for word in words[3:]:
        if word in _SOURCE_WORDS:
            keyword = word
            groups[keyword] = []
        else:
            groups[keyword].append(f"{word}=" if word in ("r", "td") else word)
    given, ac = [number(value) for value in values], [*(groups.get("ac", ["0"]) or ["1"]), "0"]
    if parameter in _WAVES:
        groups = {key: group for key, group in groups.items() if key not in _WAVES} | {parameter: given}
    elif parameter in ("dc", "c", "ac", "acmag", "acphase"):
        levels = {"ac": [*given, ac[1]][:2], "acmag": [given[0], ac[1]], "acphase": [ac[0], given[0]]}
        groups["ac" if parameter in levels else "dc"] = levels.get(parameter, given[:1])
    else:
        raise InputError(
            f"a source has no {parameter[:40]} to change; it has dc, acmag, acphase or a waveform"
        )
    forms = dict.fromkeys(_WAVES, "{}({})") | {"m": "{}={}"}
    kept = ((key, group) for key, group in groups.items() if group or key == "ac")
    written = (forms.get(key, "{} {}").format(key, " ".join(group)).strip() for key, group in kept)
    return " ".join((*words[:3], *written))
