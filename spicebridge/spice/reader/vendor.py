"""Anyone's `.model` or `.subckt`, named as `FILE` or `FILE:NAME`, read as a deck's would be."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from spicebridge.cards.embedded import embedded_cards
from spicebridge.cards.store import CardSource, load_card
from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.devices.card import Card, name_from
from spicebridge.devices.kinds import KINDS, Kind
from spicebridge.errors import InputError, suggest
from spicebridge.files import read_text
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.blocks import Block, build_blocks
from spicebridge.spice.reader.compiled import without_loads
from spicebridge.spice.reader.draft import Draft, Origin
from spicebridge.spice.reader.modes import setting_for
from spicebridge.spice.reader.statements import Statement, read_statements
from spicebridge.spice.reader.words import split_words
from spicebridge.spice.writer.expressions import number
from spicebridge.units import spice_number

WRAPPER = "spicebridge_part"

# The type on a .model line: the letter of its element, and the kind of device that it is.
_TYPES = {"d": ("d", "diode"), "npn": ("q", "npn"), "pnp": ("q", "pnp"), "lpnp": ("q", "pnp")}
_TYPES |= {"njf": ("j", "njf"), "pjf": ("j", "pjf"), "nmf": ("z", "njf"), "pmf": ("z", "pjf")}
_TYPES |= {"nmos": ("m", "nmos"), "pmos": ("m", "pmos"), "vdmos": ("m", "power-nmos")}
_TYPES |= {"vdmosn": ("m", "power-nmos"), "vdmosp": ("m", "power-pmos")}
_PIN_WORDS = {
    "drain": "d",
    "gate": "g",
    "source": "s",
    "bulk": "b",
    "body": "b",
    "collector": "c",
    "base": "b",
}
_PIN_WORDS |= {"emitter": "e", "anode": "a", "cathode": "k"}
_DEFINITIONS = (".model", ".param", ".params", ".func", ".global", ".options", ".option")
_DEFINES = re.compile(r"(?im)^\s*\.(model|subckt)\s")
_SPICE_SIZE = 1e-4  # m; a MOSFET's width and length where nothing states them


@dataclass(frozen=True)
class VendorFile:
    """`wanted` is the name after the colon, if any."""

    path: Path
    wanted: str
    statements: Sequence[Statement]
    top: Block

    @property
    def models(self) -> dict[str, Kind]:
        """Of semiconductors, each with its kind. The bins of one model count once."""
        named = {
            name: line
            for name, line in self.top.models.items()
            if name.rpartition(".")[0] not in self.top.binned
        }
        named |= {stem: lines[0] for stem, lines in self.top.binned.items()}
        return {name: kind for name, line in named.items() if (kind := _kind_of(line))}

    def chosen(self, names: Sequence[str], what: str) -> str:
        if self.wanted and self.wanted not in names:
            raise InputError(
                f"it has no {what} called {self.wanted}; {suggest(self.wanted, names)}", self.path
            )
        if not self.wanted and len(names) != 1:
            listed = f"; name one as {self.path.name}:NAME, of {', '.join(names[:12])}" if names else ""
            raise InputError(f"it has {len(names) or 'no'} {what}{'s' if names else ''}{listed}", self.path)
        return self.wanted or names[0]


@dataclass(frozen=True)
class VendorPart:
    """`circuit` holds one instance of the subcircuit `WRAPPER`, which has the pins of its kind."""

    name: str
    circuit: Circuit
    is_model: bool
    notes: Sequence[str]

    @property
    def card(self) -> Card | None:
        """Where it is one device that the native solver has."""
        if len(self.circuit.elements) != len(self.circuit.nodes) + 1 or not self.circuit.devices:
            return None
        device = self.circuit.devices[0]
        values = {name: x for name, x in device.overrides.items() if name != "m"}
        return replace(device.card.with_parameters(**values), name=name_from(self.name))


def split_source(source: str | PathLike[str]) -> tuple[Path, str]:
    file, colon, name = str(source).rpartition(":")
    return (
        (Path(file), name.lower())
        if colon and not Path(source).exists() and Path(file).is_file()
        else (Path(source), "")
    )


def is_vendor_file(source: CardSource) -> bool:
    """Whether it is SPICE text, as against a card."""
    if isinstance(source, Card):
        return False
    path = split_source(source)[0]
    return (
        path.is_file()
        and path.suffix.lower() != ".toml"
        and bool(_DEFINES.search(read_text(path, limits.TEXT)))
    )


def open_vendor_file(source: str | PathLike[str]) -> VendorFile:
    """A whole deck serves too: its own circuit and commands are passed over."""
    path, wanted = split_source(source)
    quote = "'" if '"' in path.name else '"'
    found = read_statements(path.with_name("-"), f"title\n.include {quote}{path.name}{quote}")[1]
    found, kept, depth = without_loads(found, path.parent)[0], [], 0
    for statement in found:
        depth += statement.keyword == ".subckt"
        if not statement.command and (depth or statement.keyword in _DEFINITIONS):
            kept.append(statement)
        depth -= depth > 0 and statement.keyword == ".ends"
    return VendorFile(path, wanted, kept, build_blocks(kept))


def read_part(
    file: VendorFile, kind: Kind, given: Mapping[str, float], mode: str | None = None
) -> VendorPart:
    """`given` has values for the instance, such as `w` and `l`."""
    used = {
        word
        for block in file.top.subcircuits.values()
        for line in block.elements
        for word in line.text.split()
    }
    blocks = [name for name, block in file.top.subcircuits.items() if _pin_order(block, kind)]
    models = [name for name, its in file.models.items() if (its.output, its.sign) == (kind.output, kind.sign)]
    if (block := file.top.subcircuits.get(file.wanted)) and file.wanted not in blocks:
        raise block.opening.error(  # type: ignore[union-attr]
            f"{block.name} has the pins {' '.join(block.pins)}, and --device {kind.name} needs {' '.join(kind.pins)}; "
            "wrap it in a subcircuit with those"
        )
    names = [name for name in (*blocks, *models) if file.wanted or name not in used]
    name = file.chosen(list(dict.fromkeys(names)), f"{kind.name} model")
    if name in blocks:
        block = file.top.subcircuits[name]
        values = {key: x for key, x in given.items() if key in block.defaults}
        line = f"x1 {' '.join(_pin_order(block, kind))} {name}"
    else:
        its = file.models[name]
        letter = _TYPES[split_words(file.top.bins(name)[0].rest)[1]][0]
        sizes = (
            {key: given.get(key, _stated(file.top.bins(name)[0], key)) for key in "wl"} if its.body else {}
        )
        values = sizes | {"m": 1.0}
        line = f"{letter}1 {' '.join(pin if pin in kind.pins else 's' for pin in its.pins)} {name}"
    lines = [
        f".subckt {WRAPPER} {' '.join(kind.pins)} {' '.join(f'{key}={number(x)}' for key, x in values.items())}",
        " ".join([line, *(f"{key}={{{key}}}" for key in values)]),
        ".ends",
        f"x{WRAPPER} {' '.join(kind.pins)} {WRAPPER}",
        *(f"r{WRAPPER}_{pin} {pin} 0 1" for pin in kind.pins),
    ]
    place = file.top.subcircuits[name].opening if name in blocks else file.top.bins(name)[0]
    assert place
    added = (Statement(text.strip(), place.file, place.line, cased=text.strip()) for text in lines)
    origin = Origin(name, file.path, setting_for(file.path, mode, 0), [])
    circuit = Draft(origin, (*file.statements, *added)).circuit(OperatingPoint())
    return VendorPart(name, circuit, name not in blocks, list(origin.setting.notes))


def cards_of(source: CardSource) -> list[Card]:
    """The cards that a library of ours carries, or else those that its `.model` lines are; `:NAME` picks one."""
    if not is_vendor_file(source):
        return [load_card(source)]
    assert not isinstance(source, Card)
    path, wanted = split_source(source)
    carried = embedded_cards(read_text(path, limits.TEXT), path)
    if chosen := [card for card in carried if wanted in ("", card.name.lower())]:
        return chosen
    file = open_vendor_file(source)
    if not file.models or file.wanted in file.top.subcircuits:
        raise InputError("a card is ours or a .model line; include a subcircuit in a deck instead", path)
    names = [file.chosen(list(file.models), ".model")] if wanted else list(file.models)
    return [_model_card(replace(file, wanted=name)) for name in names]


def card_of(source: CardSource) -> Card:
    """As `load_card`, and of a `.model` line too."""
    first, *others = cards = cards_of(source)
    if others:
        names = ", ".join(card.name for card in cards[:12])
        raise InputError(
            f"the library holds {len(cards)} cards; name one as FILE:NAME, of {names}", Path(str(source))
        )
    return first


def _model_card(file: VendorFile) -> Card:
    part = read_part(file, file.models[file.wanted], {})
    if part.card is None:
        reason = part.circuit.foreign[0].reason if part.circuit.foreign else InputError("it is no one device")
        raise InputError(
            f"{file.wanted} cannot be a card: {reason.cause}", reason.file or file.path, reason.line
        )
    return replace(part.card, description=f"The .model {file.wanted} of {file.path.name}")


def _kind_of(model: Statement) -> Kind | None:
    words = split_words(model.rest)
    kind = _TYPES.get("".join(words[1:2]), ("", ""))[1]
    return KINDS.get("power-pmos" if kind == "power-nmos" and "pchan" in words else kind)


def _stated(model: Statement, key: str) -> float:
    found = re.search(rf"[ (]{key} ?= ?([\d.][\w.+-]*)", model.text)
    return spice_number(found[1]) if found else _SPICE_SIZE


def _pin_order(block: Block, kind: Kind) -> tuple[str, ...]:
    """Our pins in the subcircuit's order: by their names where those tell, and else in SPICE's. None if unlike."""
    pins = kind.pins[: len(block.pins)]
    if len(block.pins) not in (len(kind.pins), len(kind.pins) - len(kind.body)):
        # A body or a substrate that the kind lacks is tied to the common pin.
        lettered = len(block.pins) == len(kind.pins) + 1 and block.pins[-1] in ("b", "s", "sub", "bulk", "bn")
        return (*kind.pins, kind.common) if lettered and kind.controls else ()
    named = tuple(_PIN_WORDS.get(pin, "k" if pin == "c" and not kind.controls else pin) for pin in block.pins)
    return named if sorted(named) == sorted(pins) else pins
