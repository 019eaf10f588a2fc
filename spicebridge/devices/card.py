"""A card: a law's name with values for its parameters."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from anyascii import anyascii
from sympy import Float, Symbol

from spicebridge.devices import sizes
from spicebridge.devices.equations import Equations
from spicebridge.devices.foreign import ForeignLaw
from spicebridge.devices.kinds import VARIED_KINDS
from spicebridge.devices.law import Law, Value, Values
from spicebridge.devices.registry import find_law
from spicebridge.errors import InputError

_NAME = re.compile(r"[A-Za-z0-9_]{1,64}")
_TAKEN = ("0", "gnd", "temper")  # ngspice cannot call a subcircuit of these names
_SMALL_SIGNAL = "ipt"  # has a JFET's pins, but no bias


def check_name(name: str) -> str:
    """A card's name becomes a subcircuit and a file name, so it must be safe as both."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"the name {name!r:.80} cannot be used: a subcircuit's name takes up to 64 Latin letters, "
            f"digits and '_', with no space, '-' or line break; try {name_from(str(name))}"
        )
    if name.lower() in _TAKEN:
        raise InputError(
            f"the name {name!r} cannot be used: SPICE keeps it for itself; try {name_from(name)}"
        )
    return name


def name_from(text: str) -> str:
    """A usable name made from any text, such as a file's name. `КТ315Б` gives `KT315B`."""
    name = re.sub(r"[^A-Za-z0-9_]+", "_", anyascii(text)).strip("_")[:64] or "device"
    return f"device_{name}" if name.lower() in _TAKEN else name


@dataclass(frozen=True)
class Card:
    """`parameters` holds only what was given; `values` adds the defaults.

    `valid_range` maps `v(d,s)`, `i(d)` or `w` to the lowest and highest value fitted, in true signs.
    `tables` holds the records of a fit, a lot or a process, as plain TOML data.
    """

    name: str
    model: str
    polarity: str = "n"
    parameters: Values = field(default_factory=dict)
    description: str = ""
    valid_range: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    tables: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_name(self.name)
        law = self.law
        if self.polarity not in law.polarities:
            allowed = " or ".join(map(repr, law.polarities))
            raise InputError(f"polarity is {self.polarity!r}, but model {self.model} takes {allowed}")
        checked = {name: law.parameter(name).checked(value) for name, value in self.parameters.items()}
        object.__setattr__(self, "parameters", checked)
        if law.check:
            law.check(self.values)

    @property
    def law(self) -> Law:
        return find_law(self.model)

    @property
    def foreign(self) -> ForeignLaw | None:
        return law if isinstance(law := self.law, ForeignLaw) else None

    @cached_property
    def values(self) -> dict[str, Value]:
        return self.law.defaults | dict(self.parameters)

    @cached_property
    def pins(self) -> tuple[str, ...]:
        return self.law.pins_for(self.values)

    @property
    def sign(self) -> int:
        return -1 if self.polarity == "p" else 1

    @property
    def kind(self) -> str:
        """`npn`, `pmos` and so on: as the law says, or else as the pins suggest; or else the model's name."""
        if kind := self.law.kind_for(self.polarity):
            return kind.name
        alike = [k for k in VARIED_KINDS.values() if k.pins == self.pins and self.model != _SMALL_SIGNAL]
        return next((k.name for k in alike if k.sign == self.sign or not k.opposite), self.model)

    @property
    def stores_charge(self) -> bool:
        """Heat is stored too, but slows no edge."""
        return any(flow.charge != 0 and not flow.plus.startswith("heat") for flow in self.equations().flows)

    def equations(self, keep: frozenset[str] = frozenset()) -> Equations:
        return self.law.equations(self.polarity, self.values, keep)

    def with_parameters(self, **changes: Value) -> "Card":
        return replace(self, parameters={**self.parameters, **changes})

    def at_own_size(self) -> "Card":
        """Of a card for all sizes, the card of just the size that its `w` and `l` name; else the card itself."""
        if not self.values.get("w_ref"):
            return self
        equations = self.equations()
        known = {Symbol(name): Float(self.values.get(name, 1.0)) for name in equations.parameters}
        for symbol, value in equations.definitions.items():
            known[symbol] = value.xreplace(known)
        plain = self.values.keys() - {parameter.name for parameter in sizes.PARAMETERS}
        scaled = {name: float(known[s]) for name in plain if (s := Symbol(f"{name}_sized")) in known}
        stated = {name: value for name, value in self.parameters.items() if name in plain}
        ranges = {key: span for key, span in self.valid_range.items() if key not in sizes.DIMENSIONS}
        return replace(self, parameters=stated | scaled, valid_range=ranges)
