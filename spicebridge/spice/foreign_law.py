"""A vendor's model as a law that only ngspice can evaluate. Its parameters are the numbers in its text."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from spicebridge.devices.card import Card, name_from
from spicebridge.devices.equations import Builder
from spicebridge.devices.foreign import ForeignLaw
from spicebridge.devices.kinds import Kind
from spicebridge.devices.law import Parameter, Values
from spicebridge.devices.registry import register_law
from spicebridge.errors import ForeignModelError
from spicebridge.spice.reader.vendor import WRAPPER, VendorPart
from spicebridge.spice.writer.expressions import number
from spicebridge.spice.writer.library import continued
from spicebridge.units import spice_number

_NUMBER = r"([-+]?\.?\d[\w.]*(?:(?<=e)[-+]\d+\w*)?)(?=$|[ ,)])"
_FIELD = re.compile(rf"(?<![\w{{])(\w+) ?= ?{_NUMBER}")
_PASSIVE = re.compile(rf"([rc]\w*) \S+ \S+ {_NUMBER}")
# Switches, ranges and temperatures of record, which are no physics to tune.
_SETTINGS = re.compile(
    r"level|version|\w*mod|binunit|paramchk|t(nom|ref|_measured)|[lw]m(in|ax)|\w+_max|subs|tpg|type"
)


class _Field(NamedTuple):
    name: str
    line: int
    span: tuple[int, int]
    value: float


def foreign_card(part: VendorPart, kind: Kind, name: str) -> Card:
    """Its library is one subcircuit that holds all the definitions, so that none clashes with the vendor's own."""
    lines = [
        line
        for line in (part.circuit.netlist or "").splitlines()
        if not line.startswith((f"x{WRAPPER}", f"r{WRAPPER}"))
    ]
    outside = [line for line in lines if line.startswith((".options", ".global")) and "seed=" not in line]
    lines = [line for line in lines if not line.startswith((".options", ".global"))]
    start = next(k for k, line in enumerate(lines) if line.startswith(f".subckt {WRAPPER}"))
    header, instance, _ = lines[start : start + 3]
    body = [*lines[:start], *lines[start + 3 :]]
    fields = list(_fields(body))
    on_instance = {key: spice_number(value) for key, value in _FIELD.findall(header) if key != "m"}

    def text(called: str, values: Values) -> list[str]:
        written = list(body)
        for field in reversed(fields):
            if values[field.name] != field.value:
                line, (first, last) = written[field.line], field.span
                written[field.line] = f"{line[:first]}{number(values[field.name])}{line[last:]}"
        inner = [*_with_own_models(written), instance]
        if not part.is_model:  # its own subcircuit may be called as ours is
            word = re.compile(rf"^(\.subckt |x.* ){re.escape(called.lower())}(?= |$)")
            inner = [word.sub(r"\g<0>_original", line) for line in inner]
        whole = [*outside, header.replace(WRAPPER, called), *inner, f".ends {called}"]
        return [piece for line in whole for piece in continued(line)]

    def write(device: Builder) -> None:
        raise ForeignModelError(f"only ngspice can evaluate {part.name}")

    parameters = [
        Parameter(f.name, f.value, "", f"was {f.value:.6g}") for f in fields if f.name not in on_instance
    ]
    parameters += [Parameter(key, value, "", "of the instance") for key, value in on_instance.items()]
    digest = hashlib.sha256(repr((lines, kind.name, part.circuit.mode)).encode()).hexdigest()[:8]
    law = ForeignLaw(
        f"{name_from(part.name)}-{digest}",
        part.name,
        kind.pins,
        tuple(parameters),
        write,
        (kind.polarity,),
        kind=kind.name,
        lines=text,
        on_instance=tuple(on_instance),
        mode=part.circuit.mode,
    )
    return Card(name, register_law(law).name, kind.polarity)


def _with_own_models(lines: list[str]) -> Iterator[str]:
    """In ngspice a nested subcircuit does not see the models of the one around it, so it gets copies."""
    outer: dict[str, list[str]] = {}
    depth = 0
    for line in lines:
        keyword, name, *_ = (*line.split(), "")
        depth += (keyword == ".subckt") - (keyword == ".ends")
        if keyword == ".model" and not depth:
            outer.setdefault(re.sub(r"\.\d+$", "", name), []).append(line)
    wanted: list[dict[str, bool]] = []
    for line in lines:
        keyword, *words = line.split()
        if keyword == ".subckt":
            wanted.append({})
        elif keyword == ".ends":
            yield from (copy for name, lacks in wanted.pop().items() if lacks for copy in outer[name])
        elif wanted and keyword == ".model":
            wanted[-1][re.sub(r"\.\d+$", "", words[0])] = False
        elif wanted:
            wanted[-1] |= {word: True for word in words if word in outer and word not in wanted[-1]}
        yield line


def _fields(lines: list[str]) -> Iterator[_Field]:
    """A field of one of several models is called after its model too."""
    found: list[tuple[str, str, int, re.Match[str]]] = []
    for k, line in enumerate(lines):
        keyword, owner, *_ = (*line.split(), "")
        if keyword in (".model", ".param"):
            found += [(owner.partition("=")[0], match[1], k, match) for match in _FIELD.finditer(line)]
        elif match := _PASSIVE.match(line):
            found.append((owner, match[1], k, match))
    counts, seen = Counter(key for _, key, _, _ in found), Counter[str]()
    for owner, key, k, match in found:
        if not _SETTINGS.fullmatch(key) and (value := spice_number(match[2])):
            name = name_from(f"{owner}_{key}") if counts[key] > 1 or key in ("m", "w", "l") else key
            seen[name] += 1
            yield _Field(name if seen[name] == 1 else f"{name}_{seen[name]}", k, match.span(2), value)
