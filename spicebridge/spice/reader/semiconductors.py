"""Instances of SPICE's own devices (D, Q, J, M) and of the subcircuits that carry our cards."""

from dataclasses import dataclass, field, replace

from spicebridge.cards.embedded import embedded_cards
from spicebridge.circuit.elements import Device, Element
from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.spice.reader.blocks import Block
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.models import TYPES, read_model
from spicebridge.spice.reader.passives import multiplier
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import refuse_others, split_named, split_words

_PIN_COUNTS = {"d": (2,), "q": (3, 4), "j": (3,), "m": (4,)}
_SCALE_POWERS = {"w": 1, "l": 1, "pd": 1, "ps": 1, "ad": 2, "as": 2}
_AREA_TWICE = (
    "ngspice 39 applies a bipolar transistor's area twice to its reverse current, which shows in saturation. "
    "The native solver does the same; m= in place of the area avoids it."
)
_LIBRARY_LETTERS = "bcdefghijlmqrv"


@dataclass
class Semiconductors:
    """Reads each model and card once. `preset` is the first instance that has an `ic=`."""

    preset: Statement | None = None
    _models: dict[tuple[Statement, Scope], Card] = field(default_factory=dict)
    _variants: dict[tuple[int, str], Card] = field(default_factory=dict)
    _cards: dict[Block, Card] = field(default_factory=dict)

    def builtin(self, statement: Statement, scope: Scope) -> tuple[Device, str]:
        """The device, and its line for ngspice, which can take a bare area for a model's name."""
        words = split_words(statement.text)
        if "ic" in words[3:]:
            self.preset = self.preset or statement
            words = _without_initial(words)
        (name, *words), named = split_named(words)
        counts = _PIN_COUNTS[name[0]]
        for pins in counts:
            if len(words) > pins and (card := self._model(words[pins], scope)):
                break
        else:
            for word in words[1:]:  # a model of a kind that takes other nodes gives the better message
                self._model(word, scope)
            if any(block.bins(word) for word in words[1:] for block in scope.block.outwards()):
                raise LackingError(
                    f"{name}: the native solver lacks binned models, and devices with more pins"
                )
            wanted = " or ".join(map(str, counts))
            raise InputError(
                f"{name} needs {wanted} nodes, then a model that a .model line defines ({' '.join(words)[:80]})"
            )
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
        if pins > len(card.pins):
            card = self._variant(card, "substrate")
        overrides = _instance_values(name, named, scope, card)
        if name[0] == "q" and overrides.get("area", 1) != 1:
            scope.setting.note(_AREA_TWICE)
        hint = ["off"] if "off" in words[pins + 1 :] else []
        line = " ".join((name, *words[: pins + 1], *hint, *map("=".join, named.items())))
        return Device(scope.element(name), tuple(map(scope.node, words[:pins])), card, overrides), line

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
        if scope.copies != 1:
            overrides["m"] = overrides.get("m", 1.0) * scope.copies
        return Device(scope.path, nodes, self._cards[block], overrides)

    def for_ac(self, element: Element) -> Element:
        if isinstance(element, Device) and element.card.model == "spice-bjt":
            return replace(element, card=self._variant(element.card, "for_ac"))
        return element

    def _variant(self, card: Card, switch: str) -> Card:
        """The card with a structural parameter turned on, shared by all its instances."""
        if (key := (id(card), switch)) not in self._variants:
            self._variants[key] = card.with_parameters(**{switch: 1})
        return self._variants[key]

    def _model(self, name: str, scope: Scope) -> Card | None:
        owner = next((outer for outer in scope.outwards() if outer.block is scope.block.home_of(name)), None)
        if owner is None:
            return None
        block, statement = owner.block, owner.block.models[name]
        if (statement, owner) not in self._models:
            with statement:
                self._models[statement, owner], block.sent[statement] = read_model(statement, owner)
        return self._models[statement, owner]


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
    if name[0] == "m":
        options = scope.setting.options
        for key, exponent in _SCALE_POWERS.items():
            if key in values:
                values[key] *= options.get("scale", 1.0) ** exponent
            elif key in card.parameters:
                values[key] = card.parameters[key] * options.get("scale", 1.0)
            elif f"def{key}" in options:
                values[key] = options[f"def{key}"]
    return values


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
        block.sent[statement] = statement.text
    for statement in block.models.values():
        with statement:
            if not TYPES.keys() & split_words(statement.rest)[1:2]:
                raise InputError(f"this model does not belong in {block.name}, which carries a card")
        block.sent[statement] = statement.text
    for name in block.parameters:
        block.send_parameter(name)
    for name in block.functions:
        block.send_function(name)
