"""A device law: its pins, its parameters and the function that writes its equations."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import sympy

from spicebridge.devices.equations import Builder, Equations
from spicebridge.devices.kinds import KINDS, Kind, find_kind
from spicebridge.errors import InputError, suggest

Value = Any  # a float; a structural parameter may be an int or a word
Values = Mapping[str, Value]


@dataclass(frozen=True)
class Parameter:
    """One parameter of a law.

    `optional`: the default is neutral, and a card that leaves it there gets none of its terms.
    `choices`: it selects the structure of the equations, and cannot differ between instances.
    `above` and `below` are open bounds, `at_least` and `at_most` closed ones.
    """

    name: str
    default: Value
    unit: str
    meaning: str
    optional: bool = False
    above: float = -math.inf
    at_least: float = -math.inf
    below: float = math.inf
    at_most: float = math.inf
    choices: tuple[Value, ...] = ()

    def checked(self, value: Value) -> Value:
        """The value in its proper type, or an error that says what is allowed."""
        if self.choices:
            if isinstance(value, bool) or value not in self.choices:
                allowed = ", ".join(map(str, self.choices))
                raise InputError(f"parameter {self.name} is {value!r}, but must be one of {allowed}")
            return self.choices[self.choices.index(value)]
        if isinstance(value, bool) or not isinstance(value, Real) or not _finite(value):
            raise InputError(f"parameter {self.name} is {value!r:.40}, but must be a finite number")
        number = float(value)
        for holds, words, bound in (
            (number > self.above, "above", self.above),
            (number >= self.at_least, "at least", self.at_least),
            (number < self.below, "below", self.below),
            (number <= self.at_most, "at most", self.at_most),
        ):
            if not holds and number != self.default:
                raise InputError(f"parameter {self.name} is {number:g}, but must be {words} {bound:g}")
        return number


def _finite(value: Any) -> bool:
    return abs(value if isinstance(value, int) else float(value)) < 1e300  # a huge int has no float


@dataclass(frozen=True)
class SpiceModel:
    """Marks a law as one of SPICE's own devices, which a library gives as a `.model` line."""

    letter: str
    types: Mapping[str, str]  # polarity -> type on the .model line
    instance_parameters: tuple[str, ...] = ()
    spellings: Mapping[str, str] = field(default_factory=dict)  # ours -> SPICE's; "" is not written
    fixed: str = ""  # more text for the .model line
    scaled: Mapping[str, str] = field(
        default_factory=dict
    )  # "*" or "/" by m, where SPICE's own m is not right


@dataclass(frozen=True, eq=False)
class Law:
    """`pins` is a tuple, or a function of the parameter values where those decide it.

    `check` refuses combinations of values. `known_limits` maps the name of a qualification check
    that the law cannot meet to the reason. `kind` is for a law from outside the package: it names the
    kind of device, such as `nmos`, that the law describes, and stands for both polarities.
    """

    name: str
    summary: str
    pins: tuple[str, ...] | Callable[[Values], tuple[str, ...]]
    parameters: tuple[Parameter, ...]
    write: Callable[[Builder], None]
    polarities: tuple[str, ...] = ("n", "p")
    check: Callable[[Values], None] | None = None
    known_limits: Callable[[Values], Mapping[str, str]] | None = None
    symmetric_pins: tuple[str, str] | None = None
    spice_model: SpiceModel | None = None
    kind: str | None = None

    def __post_init__(self) -> None:
        if self.kind:
            kind, pins = find_kind(self.kind), tuple(self.pins_for(self.defaults))
            if kind.pins not in (pins, pins + kind.body):
                raise InputError(
                    f"{self.name} is of kind {kind.name}, so its pins must be {' '.join(kind.pins)}"
                )

    def kind_for(self, polarity: str = "n") -> Kind | None:
        """The kind that the law declares, or whose row names it."""
        name = find_kind(self.kind).law if self.kind else self.name
        kinds = [kind for kind in KINDS.values() if name in (kind.law, kind.builtin)]
        return next((kind for kind in kinds if kind.polarity == polarity), kinds[0] if kinds else None)

    @cached_property
    def by_name(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    @cached_property
    def defaults(self) -> dict[str, Value]:
        return {parameter.name: parameter.default for parameter in self.parameters}

    def parameter(self, name: str) -> Parameter:
        if name not in self.by_name:
            raise InputError(f"model {self.name} has no parameter {name!r}; {suggest(name, self.by_name)}")
        return self.by_name[name]

    def pins_for(self, values: Values) -> tuple[str, ...]:
        return self.pins(values) if callable(self.pins) else self.pins

    def equations(self, polarity: str, values: Values, keep: frozenset[str] = frozenset()) -> Equations:
        """The equations without the terms of neutral parameters, except those in `keep`.

        Cards that differ only in their numbers get the same object, and so share a compiled kernel.
        """
        structure = tuple((p.name, values[p.name]) for p in self.parameters if p.choices)
        live = tuple(
            p.name
            for p in self.parameters
            if not p.choices and (not p.optional or values[p.name] != p.default or p.name in keep)
        )
        return _equations(self, polarity, structure, live)


@lru_cache(maxsize=512)
def _equations(
    law: Law, polarity: str, structure: tuple[tuple[str, Value], ...], live: tuple[str, ...]
) -> Equations:
    neutral = {p.name: _exact(p.default) for p in law.parameters if not p.choices and p.name not in live}
    pins = law.pins_for(law.defaults | dict(structure))
    builder = Builder(pins, -1 if polarity == "p" else 1, neutral | dict(structure), live)
    law.write(builder)
    return builder.finish()


def _exact(number: float) -> Any:
    return sympy.Integer(int(number)) if float(number).is_integer() else sympy.Float(number)
