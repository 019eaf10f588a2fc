"""The commands of a script that make vectors and functions, and that choose and drop plots."""

import re

import numpy as np

from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.script.expressions import read_expression
from spicebridge.spice.reader.script.functions import with_element
from spicebridge.spice.reader.script.plots import Plot
from spicebridge.spice.reader.script.vectors import constant
from spicebridge.spice.reader.script.workspace import Workspace
from spicebridge.spice.reader.words import split_named, split_words


def let(space: Workspace, text: str) -> list[str]:
    """Gives the name, if a whole vector of the current plot is assigned."""
    if not (match := re.fullmatch(r"([^ =\[]+)(?: ?\[([^=]+)\])? ?= ?(.+)", text)):
        raise InputError("write it as let NAME = EXPRESSION")
    name, vector = match[1], read_expression(match[3], space)
    if match[2]:
        index = round(space.number(match[2]))
        if vector.benches and vector.single:
            space.record.measure(f"{name}[{index}]", vector)
        vector = with_element(space.vector(name), index, vector)
    space.assign(name, vector)
    return [] if match[2] or "." in name else [name]


def compose(space: Workspace, text: str) -> None:
    plain, named = split_named(split_words(text))
    if not plain:
        raise InputError("compose needs the name of a vector")
    name, *words = plain
    given = {key: space.number(word) for key, word in named.items()}
    if words[:1] == ["values"] and words[1:]:
        values = np.array([space.number(word) for word in words[1:]])
    elif given.keys() in ({"start", "stop", "step"}, {"start", "stop", "lin"}):
        span = given["stop"] - given["start"]
        count = given.get("lin") or (span / given["step"] + 1 + 1e-9 if given.get("step") else 0)
        if not 2 <= count <= limits.VECTOR_LENGTH:
            raise InputError(f"it must make from 2 to the limit of {limits.VECTOR_LENGTH:,} values")
        values = given["start"] + np.arange(int(count)) * given.get("step", span / (int(count) - 1))
    else:
        raise InputError("compose takes `values`, or start= and stop= with step= or lin=")
    space.assign(name, constant(values))


def define(space: Workspace, text: str) -> None:
    if not (match := re.fullmatch(r"(\w+) ?\(([\w ,]+)\) ?(.+)", text)):
        raise InputError("write it as define NAME(ARGUMENTS) EXPRESSION")
    space.functions[match[1]] = tuple(split_words(match[2])), match[3]


def set_plot(space: Workspace, name: str) -> None:
    names = list(space.plots)
    if name in ("previous", "next"):
        place = names.index(space.current_name) + (1 if name == "next" else -1)
        name = names[min(max(place, 0), len(names) - 1)]
    if name.startswith("new"):
        space.add(Plot("unknown"))
    elif name:
        if not (plot := space.plots.get(name) or space.last(name)):
            raise InputError(f"there is no plot {name[:40]}")
        space.current = plot


def destroy(space: Workspace, names: list[str]) -> None:
    kept = {name: plot for name, plot in space.plots.items() if not {name, "all"} & set(names)}
    space.plots = {"const": space.constants} | kept
    if space.current not in space.plots.values():
        space.current = next(reversed(space.plots.values()))
