"""Instances of SPICE's own devices (D, Q, J, M) and of the subcircuits that carry our cards."""

import math
import re
from dataclasses import dataclass, field, replace

from spicebridge.cards.embedded import embedded_cards
from spicebridge.circuit.circuit import HIDDEN
from spicebridge.circuit.elements import Behavioural, Delay, Device, Element
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND, voltage
from spicebridge.errors import InputError
from spicebridge.spice.reader.blocks import Block
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.model_lines import ModelLine, find_model
from spicebridge.spice.reader.models import TYPES, read_model
from spicebridge.spice.reader.passives import multiplier
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.switches import IDEAL_DIODE_FIELDS, ideal_diode_current
from spicebridge.spice.reader.words import refuse_others, refuse_unsafe, split_named, split_words
from spicebridge.spice.writer.dialects.osdi import STAMP
from spicebridge.spice.writer.library import RESPELT

_PIN_COUNTS = {"d": (2,), "q": (3, 4), "j": (3,), "m": (4, 3)}
_SCALE_POWERS = {"w": 1, "l": 1, "pd": 1, "ps": 1, "ad": 2, "as": 2}
_AREA_TWICE = (
    "ngspice 39 applies a bipolar transistor's area twice to its reverse current, which shows in saturation. "
    "The native solver does the same; m= in place of the area avoids it."
)
_GATE_ONCE = (
    "ngspice 39 does not multiply a VDMOS's gate capacitances by m, so it switches too fast. "
    "The native solver does the same; write each device out to avoid it."
)
_LIBRARY_LETTERS = "bcdefghijlmnqrv"


@dataclass
class Semiconductors:
    """Reads each model and card once."""

    _models: dict[tuple[Statement, Scope], Card] = field(default_factory=dict)
    _variants: dict[tuple[int, str], Card] = field(default_factory=dict)
    _cards: dict[Block, Card] = field(default_factory=dict)

    def builtin(self, statement: Statement, scope: Scope) -> tuple[list[Element], str]:
        """The device, and its line for ngspice, which can take a bare area for a model's name."""
        words = split_words(statement.text)
        if "ps" in scope.setting.mode:  # PSpice puts a substrate's node in brackets
            words = [word[1:-1] if re.fullmatch(r"\[.+\]", word) else word for word in words]
        if "ic" in words[3:]:
            if scope.setting.skips_operating_point:
                raise LackingError("the native solver lacks ic= on a semiconductor; it has .ic")
            words = _without_initial(words)
        (name, *words), named = split_named(words)
        counts = _PIN_COUNTS[name[0]]
        for pins in counts:
            if len(words) > pins and (written := find_model(words[pins], scope)):
                break
        else:
            if any(block.bins(word) for word in words[1:] for block in scope.block.outwards()):
                raise LackingError("the native solver lacks binned models, and devices with these pins")
            wanted = " or ".join(map(str, counts))
            raise InputError(
                f"{name} needs {wanted} nodes, then a model that a .model line defines ({' '.join(words)[:80]})"
            )
        if written.kind == "d" and "lt" in scope.setting.mode and IDEAL_DIODE_FIELDS & written.fields.keys():
            return [
                _ideal_diode(scope.element(name), scope.node(words[0]), scope.node(words[1]), written)
            ], statement.text
        card = self._card(written)
        model = card.law.spice_model
        assert model
        if model.letter != name[0]:
            raise InputError(f"{name} cannot use {words[pins]}, a model for {model.letter.upper()} elements")
        for word in words[pins + 1 :]:
            if word != "off":  # a hint for ngspice's first guess
                if "area" in named:
                    raise InputError(f"{name}: cannot place {word[:40]!r}")
                named = named | {"area": word}
        refuse_others(name, named, (*model.instance_parameters, "m", "temp"))
        if name[0] == "m" and pins != len(card.pins):
            if pins < len(card.pins):
                raise InputError(f"{name} needs 4 nodes, since {words[pins]} is no VDMOS model")
            raise LackingError("the native solver lacks a VDMOS with more than three nodes")
        if pins > len(card.pins):
            card = self._variant(card, "substrate")
        overrides = _instance_values(name, named, scope, card)
        if name[0] == "q" and overrides.get("area", 1) != 1:
            scope.setting.note(_AREA_TWICE)
        hint = ["off"] if "off" in words[pins + 1 :] else []
        line = " ".join((name, *words[: pins + 1], *hint, *map("=".join, named.items())))
        return self._with_lag(
            Device(scope.element(name), tuple(map(scope.node, words[:pins])), card, overrides)
        ), line

    def _with_lag(self, device: Device) -> list[Element]:
        """A bipolar transistor's excess phase delays its small signals."""
        values = device.card.parameters
        if not (seconds := math.radians(values.get("ptf", 0)) * values.get("tf", 0)):
            return [device]
        now, late = f"{device.name}{HIDDEN}now", f"{device.name}{HIDDEN}late"
        return [
            replace(device, nodes=(*device.nodes, now, late), card=self._variant(device.card, "lagging")),
            Delay(late, late, GROUND, now, GROUND, 1.0, "voltage", seconds, in_time=False),
        ]

    def from_card(self, scope: Scope, nodes: tuple[str, ...]) -> Device:
        """`scope` is the instance. Its values come from the card and its own line, never from the library's text."""
        block = scope.block
        if block not in self._cards:
            self._cards[block] = _carried_card(block, scope)
            _send_library(block)
        for name in scope.given.keys() - block.defaults.keys():
            raise InputError(
                f"subcircuit {block.name} has no parameter {name}; it takes {', '.join(block.defaults)}. "
                "To use another of the model's, give it a value in the card and write the library again"
            )
        assert scope.caller
        overrides = {name: scope.caller.number(f"{{{given.text}}}") for name, given in scope.given.items()}
        for name, word in RESPELT.items():
            if word in overrides:
                overrides[name] = overrides.pop(word)
        if scope.copies != 1:
            if (own := overrides.get("m", 1.0)) != 1:
                scope.setting.note(
                    f"{scope.path} has m={own:g} inside a subcircuit with m={scope.copies:g}. ngspice replaces the "
                    f"inner m with the outer, and so runs {scope.copies:g} devices where the deck means "
                    f"{own * scope.copies:g}. Declare `params: m=1` on the outer subcircuit and write m={{{own:g}*m}}."
                )
            overrides["m"] = overrides.get("m", 1.0) * scope.copies
        return Device(scope.path, nodes, self._cards[block], overrides)

    def for_ac(self, element: Element) -> Element:
        if isinstance(element, Device) and "for_ac" in element.card.law.by_name:
            return replace(element, card=self._variant(element.card, "for_ac"))
        return element

    def _variant(self, card: Card, switch: str) -> Card:
        """The card with a structural parameter turned on, shared by all its instances."""
        if (key := (id(card), switch)) not in self._variants:
            self._variants[key] = card.with_parameters(**{switch: 1})
        return self._variants[key]

    def _card(self, model: ModelLine) -> Card:
        if (key := (model.statement, model.owner)) not in self._models:
            with model.statement:
                self._models[key] = read_model(model)
        return self._models[key]


def _ideal_diode(name: str, anode: str, cathode: str, model: ModelLine) -> Behavioural:
    fields = {key: word for key, word in model.fields.items() if key in IDEAL_DIODE_FIELDS}
    if others := sorted(model.fields.keys() - fields.keys()):
        model.owner.setting.note(
            f"Model {model.name} is an ideal diode, on which {', '.join(others)} has no effect."
        )
    model._replace(fields=fields).send()
    return Behavioural(
        name + HIDDEN, anode, cathode, ideal_diode_current(model, voltage(anode, cathode)), "current"
    )


def _without_initial(words: list[str]) -> list[str]:
    start = words.index("ic", 3)
    end = start + 2
    while end < len(words) and words[end][0] in "0123456789.+-{'":
        end += 1
    return words[:start] + words[end:]


def _instance_values(name: str, named: dict[str, str], scope: Scope, card: Card) -> dict[str, float]:
    values = {key: scope.number(word) for key, word in named.items()}
    if (copies := multiplier(named, scope) * scope.copies) != 1:
        values["m"] = copies
    if "temp" in values:
        if scope.setting.celsius is None:
            raise LackingError(f"{name}: the native solver lacks temp= in a sweep of temperature; use dtemp=")
        values["dtemp"] = values.pop("temp") - scope.setting.celsius
    if card.model == "spice-vdmos":
        values |= _not_multiplied(card, copies, scope) if copies != 1 else {}
    elif name[0] == "m":
        options = scope.setting.options
        for key, exponent in _SCALE_POWERS.items():
            if key in values:
                values[key] *= options.get("scale", 1.0) ** exponent
            elif key in card.parameters:
                values[key] = card.parameters[key] * options.get("scale", 1.0)
            elif f"def{key}" in options:
                values[key] = options[f"def{key}"]
    return values


def _not_multiplied(card: Card, copies: float, scope: Scope) -> dict[str, float]:
    """Values that take m back out of what ngspice's VDMOS does not multiply."""
    names = ["ibv"]
    if scope.setting.version < 46:
        names += ["cgs", "cgdmin", "cgdmax"]
        scope.setting.note(_GATE_ONCE)
    return {name: card.values[name] / copies for name in names}


def _carried_card(block: Block, scope: Scope) -> Card:
    assert block.opening and block.opening.card
    comment, line = block.opening.card
    cards = embedded_cards("\n" * (line - 1) + comment, block.opening.file)
    if not cards:
        raise block.opening.error(
            f"the card above subcircuit {block.name} is damaged; write the library again"
        )
    card, options = cards[0], scope.setting.options
    if card.law.spice_model:  # its .model line leaves these to the deck's options
        left = ["gmin"] if "tnom" in block.defaults else ["gmin", "tnom"]
        card = card.with_parameters(**{key: options[key] for key in left if key in options})
    if scope.setting.version >= 46:
        card = card.with_parameters(**dict.fromkeys(card.values.keys() & {"isr_reverse", "since_46"}, 1))
    return card


def _send_library(block: Block) -> None:
    """ngspice gets the subcircuit's text unjudged, so that an edit shows, but only lines that are plain circuit."""
    nested = (inner.opening for inner in block.subcircuits.values())
    for statement in (*block.directives, *nested, *block.elements):
        assert statement
        if statement.text[0] not in _LIBRARY_LETTERS:
            raise statement.error(
                f"{statement.keyword[:40]} does not belong in {block.name}, which carries a card"
            )
        with statement:
            refuse_unsafe(statement.text)
        block.sent[statement] = statement.text
    for statement in block.models.values():
        with statement:
            refuse_unsafe(statement.text)
            kind = "".join(split_words(statement.rest)[1:2])
            if kind not in TYPES and not re.fullmatch(rf"{STAMP.pattern}_\w+", kind):  # or compiled by us
                raise InputError(f"this model does not belong in {block.name}, which carries a card")
        block.sent[statement] = statement.text
    for definition in (*block.defaults.values(), *block.parameters.values(), *block.functions.values()):
        with definition.statement:
            refuse_unsafe(definition.text)
    for name in block.parameters:
        block.send_parameter(name)
    for name in block.functions:
        block.send_function(name)
