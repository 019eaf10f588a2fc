"""What a kind of device is made from, and the checking of a user's figures for it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from spicebridge.devices.law import Parameter, Value, Values
from spicebridge.errors import InputError, suggest
from spicebridge.process.materials import MATERIALS
from spicebridge.units import ROOM_CELSIUS, spice_number

COMMON = (
    Parameter("material", "si", "", "the semiconductor", choices=tuple(MATERIALS)),
    Parameter("celsius", ROOM_CELSIUS, "°C", "temperature", at_least=-100, at_most=300),
    Parameter("intrinsic_density", None, "1/cm³", "default: the material's", at_least=1e-6, at_most=1e18),
)


class Figure(NamedTuple):
    value: float
    unit: str
    meaning: str


class CardEstimate(NamedTuple):
    """A card's parameters, the quantities that were derived for want of a value, and figures on the way."""

    parameters: dict[str, float]
    derived: dict[str, float]
    figures: dict[str, Figure]
    cautions: list[str]


class Inversion(NamedTuple):
    """`evidence`, a parameter or a figure of the estimate, fixes `quantity` once `needs` are known."""

    quantity: str
    evidence: str
    needs: tuple[str, ...]


@dataclass(frozen=True)
class Construction:
    """A quantity whose default is None is derived from the others. `estimate` takes the polarity's sign."""

    model: str
    quantities: tuple[Parameter, ...]
    estimate: Callable[[Values, int], CardEstimate]
    inversions: tuple[Inversion, ...]

    @property
    def by_name(self) -> dict[str, Parameter]:
        return {quantity.name: quantity for quantity in self.quantities}

    @property
    def defaults(self) -> dict[str, Value]:
        return {quantity.name: quantity.default for quantity in self.quantities}

    def checked(self, given: Mapping[str, Value]) -> dict[str, Value]:
        known = self.by_name
        for name in given:
            if name.lower() not in known:
                raise InputError(
                    f"a {self.model} process has no quantity {name!r:.60}; {suggest(name, known)}"
                )
        return {name.lower(): _checked(known[name.lower()], value) for name, value in given.items()}


def fill(values: Values, **fallbacks: float) -> tuple[dict[str, Value], dict[str, float]]:
    """The values with fallbacks in their gaps, and the fallbacks that were needed."""
    derived = {name: value for name, value in fallbacks.items() if values[name] is None}
    return {**values, **derived}, derived


def _checked(quantity: Parameter, given: Value) -> Value:
    unit = f" (in {quantity.unit})" if quantity.unit else ""
    try:
        if isinstance(given, str):
            given = given.strip().lower() if quantity.choices else _number(given, quantity.unit)
        return quantity.checked(given)
    except InputError as error:
        cause = error.cause.removeprefix(f"parameter {quantity.name} ")
        raise InputError(
            f"{quantity.name}{unit} {cause if cause != error.cause else f'is wrong: {cause}'}"
        ) from error


def _number(text: str, unit: str) -> float:
    """SPICE would read `0.1cm` as 0.1 and `200A` as 200, so only the quantity's own unit may follow."""
    text = text.replace(" ", "")
    letters = re.sub(r"^[-+.\d]+(e[-+]?\d+)?", "", text.lower())
    if not re.fullmatch(rf"(meg|[tgkmuµμnpf])?({re.escape(unit.lower())})?", letters):
        raise InputError(f"cannot read {text!r:.40}; write a number like 20n or 1e17, with no other unit")
    return spice_number(text)
