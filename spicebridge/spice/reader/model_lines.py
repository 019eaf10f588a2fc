"""The name, the type and the fields of a `.model` line, as written."""

import re
from typing import NamedTuple

from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import refuse_unsafe, split_words

_TOLERANCE = re.compile(r" (?:dev|lot)(?:/\S+)?[ =]+[\d.]+%?")  # PSpice's, for its Monte Carlo runs
_ARRAY = re.compile(r"\[[^\]]*\]")
_PLAIN_NAME = re.compile(r"[^\"`\\\[\]{}'<>~%]+")


class ModelLine(NamedTuple):
    """`owner` is the instance in which the fields' expressions are evaluated."""

    name: str
    kind: str
    fields: dict[str, str]
    statement: Statement
    owner: Scope

    def number(self, key: str, default: float) -> float:
        with self.statement:
            words = split_words(self.fields.get(key, ""))  # ngspice ignores stray numbers after the first
            return self.owner.number(words[0]) if words else default

    def numbers(self, key: str) -> list[float]:
        """Those of an array in square brackets."""
        with self.statement:
            return [self.owner.number(word) for word in split_words(self.fields.get(key, "")[1:-1])]

    def flag(self, key: str, default: bool) -> bool:
        return self.fields[key] in ("true", "t") if key in self.fields else default

    def send(self, kind: str = "", flag: str = "") -> None:
        """Give ngspice the line with these fields only, and what their expressions use."""
        fields = " ".join(f"{key}={word}" for key, word in self.fields.items() if word)
        with self.statement:
            refuse_unsafe(fields)
            self.owner.send_definitions(fields)
        self.owner.block.sent[self.statement] = f".model {self.name} {kind or self.kind} ({flag}{fields})"


def find_model(name: str, scope: Scope) -> ModelLine | None:
    home = scope.block.home_of(name)
    owner = next((outer for outer in scope.outwards() if outer.block is home), None)
    if owner is None:
        return None
    if name not in owner.models:
        owner.models[name] = model_line(owner.block.models[name], owner)
    return owner.models[name]


def model_line(statement: Statement, owner: Scope, depth: int = 0) -> ModelLine:
    with statement:
        text = _TOLERANCE.sub("", statement.rest).replace("ako: ", "ako:")
        words = split_words(_ARRAY.sub(lambda array: f"{{{array[0]}}}", text))
        words = [word[1:-1] if word.startswith("{[") else word for word in words]
        inherited: dict[str, str] = {}
        if words[1:] and words[1].startswith("ako:"):  # PSpice's "a kind of"
            base = words.pop(1).removeprefix("ako:")
            if not (home := owner.block.home_of(base)) or depth > limits.INCLUDE_DEPTH:
                raise InputError(f"model {words[0]} is a kind of {base}, which no other .model line defines")
            parent = model_line(home.models[base], owner, depth + 1)
            inherited, words = parent.fields, words if words[1:] else [words[0], parent.kind]
        if len(words) < 2 or not _PLAIN_NAME.fullmatch(words[0]):
            raise InputError(".model needs a plain name and a type")
        return ModelLine(words[0], words[1], inherited | _fields(words[2:]), statement, owner)


def _fields(words: list[str]) -> dict[str, str]:
    """Each name with its value, or with "" if it has none. SPICE lets the = be left out."""
    written: dict[str, str] = {}
    key = ""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word == "=":
            continue
        if key and not written[key] and following != "=":
            written[key] = word
        elif key == "mfg" and following != "=":  # a maker's name of several words
            continue
        elif word[0].isalpha():
            written[key := word] = ""
        elif key and word[0] in "0123456789.+-":  # a list, as in the matrices of coupled lines
            written[key] += f" {word}"
        else:  # ngspice warns of a stray word, and goes on
            written[word] = key = ""
    return written
