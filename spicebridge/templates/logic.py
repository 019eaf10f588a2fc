"""Logic families: how each makes a gate of its cards, and at what supply."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Capacitor, CurrentSource, Device, Element, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.devices.law import Parameter
from spicebridge.templates.bias import (
    bias_at,
    fitted_limit,
    holds_charge,
    on_current,
    sized,
    threshold,
    trial,
    working_current,
)
from spicebridge.templates.partners import with_partner
from spicebridge.templates.sizes import with_room_for
from spicebridge.templates.template import Setup, rounded

LOAD = Parameter("load", None, "F", "capacitance on the output of each gate", at_least=0, at_most=1e-3)
FIXED_LOAD = replace(LOAD, default=1e-12)
INJECTED = Parameter("current", 1e-5, "A", "injector current of each gate", at_least=1e-12, at_most=1)
COLLECTORS = Parameter("collectors", None, "", "collectors of each gate", choices=tuple(range(1, 9)))

_ON_CURRENT = 1e-2  # A, of a bipolar gate whose cards state no range
_FASTEST_EDGE = 1e-10  # s


@dataclass(frozen=True)
class Family:
    """`gate(tag, inputs, output)` makes one gate, with `tag` in the names of its elements and inner nodes.

    `high` is the nominal high level. `enabling` is the node on which a spare input has no effect.
    """

    setup: Setup
    high: float
    gate: Callable[[str, Sequence[str], str], list[Element]]
    sources: tuple[Element, ...] = ()
    inputs: int = 1
    enabling: str = "vdd"

    def inverter(self, tag: str, source: str, output: str) -> list[Element]:
        return self.gate(tag, [source, *[self.enabling] * (self.inputs - 1)], output)

    def stage(self, number: int, source: str) -> list[Element]:
        """An inverter that drives the load capacitance on the node `n<number>`."""
        output, load = f"n{number}", self.setup.settings["load"]
        capacitors = [Capacitor(f"c{number}", output, "0", load)] if load else []
        return [*self.inverter(str(number), source, output), *capacitors]

    def circuit(self, elements: Sequence[Element], initial: Mapping[str, float] | None = None) -> Circuit:
        return Circuit(
            self.setup.name, (*self.sources, *elements), self.setup.settings["celsius"], initial or {}
        )


def _transistor(name: str, card: Card, output: str, control: str, common: str, size: float = 1.0) -> Device:
    body = "0" if card.polarity == "n" else "vdd"
    return sized(name, (output, control, common, body)[: len(card.pins)], card, size)


def _powered(
    setup: Setup, gate: Callable[[str, Sequence[str], str], list[Element]], *more: Element
) -> Family:
    supply = setup.settings["supply"]
    return Family(setup, supply, gate, (VoltageSource("vdd", "vdd", "0", supply), *more))


def _mos_supply(cards: Sequence[Card]) -> float:
    """The highest fitted gate voltage, or else 3.6 thresholds, and at least 3 thresholds."""
    highest = max(threshold(card) for card in cards)
    fitted = min(fitted_limit(card, "v(g,s)") for card in cards)
    return rounded(max(3 * highest, 1.0, fitted if math.isfinite(fitted) else 3.6 * highest))


def _bipolar_supply(cards: Sequence[Card]) -> float:
    """What turns the weaker transistor on, short of overdriving the stronger or leaving a fitted range."""
    wanted = max(bias_at(card, working_current(card, _ON_CURRENT)).vbe for card in cards)
    allowed = (bias_at(card, working_current(card, 10 * _ON_CURRENT)).vbe for card in cards)
    return max(round(min(wanted, *allowed), 2), 0.1)


def _with_supply_and_load(setup: Setup, supply: float) -> Setup:
    """A power part whose card holds no charge gets a load like its own capacitance: 1 pF would take femtoseconds."""
    bare = [card for card in setup.cards.values() if not holds_charge(card)]
    farads = [FIXED_LOAD.default, *(on_current(card, supply) * _FASTEST_EDGE / supply for card in bare)]
    return setup.deriving("supply", lambda: supply, 3).deriving("load", lambda: max(farads), 1)


def _complementary(setup: Setup, supply_for: Callable[[Sequence[Card]], float], function: str) -> Family:
    setup = with_partner(setup)
    n_card, p_card = cards = list(setup.cards.values())
    setup = _with_supply_and_load(setup, supply_for(cards))
    stacked, rail = (p_card, "vdd") if function == "nor" else (n_card, "0")
    abreast, enabling = (n_card, "0") if function == "nor" else (p_card, "vdd")

    def gate(tag: str, inputs: Sequence[str], output: str) -> list[Element]:
        letters = "abcd"[: len(inputs)] if len(inputs) > 1 else [""]
        stack = [output, *(f"s{tag}{letter}" for letter in letters[1:]), rail]
        elements: list[Element] = []
        for place, (letter, control) in enumerate(zip(letters, inputs, strict=True)):
            for card, ends in ((stacked, stack[place : place + 2]), (abreast, (output, enabling))):
                elements.append(
                    _transistor(f"x{card.polarity}{tag}{letter}", card, ends[0], control, ends[1])
                )
        # Between two transistors that are off, only a capacitance holds a node.
        stray = setup.settings["load"] / 10
        return elements + [Capacitor(f"c{node}", node, "0", stray) for node in stack[1:-1] if stray]

    return replace(_powered(setup, gate), inputs=setup.settings.get("inputs", 1), enabling=enabling)


def cmos(setup: Setup, function: str = "nand") -> Family:
    return _complementary(setup, _mos_supply, function)


def cbt(setup: Setup, function: str = "nand") -> Family:
    return _complementary(setup, _bipolar_supply, function)


def _rails(driver: Card) -> tuple[str, str]:
    """Those of the driver and of its load."""
    return ("0", "vdd") if driver.polarity == "n" else ("vdd", "0")


def saturated_load(setup: Setup) -> Family:
    """A MOSFET under a weaker one of its own kind, whose gate is tied to its drain."""
    setup = with_room_for(setup, setup.settings["ratio"])
    (card,) = setup.cards.values()
    setup = _with_supply_and_load(setup, _mos_supply([card]))
    near, far = _rails(card)

    def gate(tag: str, inputs: Sequence[str], output: str) -> list[Element]:
        return [
            _transistor(f"xdriver{tag}", card, output, inputs[0], near, setup.settings["ratio"]),
            _transistor(f"xload{tag}", card, far, far, output),
        ]

    return _powered(setup, gate)


def current_load(setup: Setup) -> Family:
    """A bipolar transistor, the first role, fed by one of the other polarity at a fixed base voltage."""
    setup = with_partner(setup)
    driver, load = setup.cards.values()
    setup = _with_supply_and_load(setup, _bipolar_supply([driver]))
    supply = setup.settings["supply"]
    # The load carries what the driver does at 70 % of the supply, which is where the gate then switches.
    setup = setup.deriving("bias", lambda: bias_at(load, on_current(driver, 0.7 * supply)).vbe, 3)
    near, far = _rails(driver)

    def gate(tag: str, inputs: Sequence[str], output: str) -> list[Element]:
        return [
            _transistor(f"xdriver{tag}", driver, output, inputs[0], near),
            _transistor(f"xload{tag}", load, output, "bias", far),
        ]

    base = rounded((supply if far == "vdd" else 0.0) + load.sign * setup.settings["bias"], 12)
    return _powered(setup, gate, VoltageSource("vbias", "bias", "0", base))


def i2l_card(setup: Setup) -> Card:
    card, collectors = setup.cards["i2l"], setup.settings["collectors"]
    return card if collectors is None else card.with_parameters(n=collectors)


def i2l_gate(card: Card, tag: str, base: str, collectors: Sequence[str], current: float) -> list[Element]:
    """A gate and its injector. `collectors` are the ones farthest from the injector; the rest stay open."""
    spare = [f"open{tag}_{number}" for number in range(1, card.values["n"] - len(collectors) + 1)]
    return [
        CurrentSource(f"i{tag}", "0", f"inj{tag}", current),
        Device(f"x{tag}", (f"inj{tag}", base, *spare, *collectors, "0"), card),
    ]


def i2l(setup: Setup) -> Family:
    card, current = i2l_card(setup), setup.settings["current"]

    def gate(tag: str, inputs: Sequence[str], output: str) -> list[Element]:
        return i2l_gate(card, tag, inputs[0], [output], current)

    family = Family(setup, 0.0, gate)
    return replace(family, high=rounded(trial(family.circuit(gate("1", ["in"], "out"))).v("in")[0], 4))
