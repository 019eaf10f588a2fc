"""The parts of a circuit.

Names and nodes are lower case, and ground is "0". A name starts with its SPICE letter (`r1`, `vdd`, `x1`).
Currents count from `plus` through the element to `minus`, as in SPICE.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from spicebridge.circuit.waveforms import Waveform, starting_value
from spicebridge.devices.card import Card
from spicebridge.devices.equations import Equations
from spicebridge.devices.functions import Expr
from spicebridge.devices.law import Parameter, Value
from spicebridge.errors import InputError

MULTIPLIER = Parameter("m", 1.0, "", "number of devices in parallel", above=0)


@dataclass(frozen=True)
class TwoTerminal:
    name: str
    plus: str
    minus: str

    @property
    def nodes(self) -> tuple[str, ...]:
        return self.plus, self.minus


@dataclass(frozen=True)
class Resistor(TwoTerminal):
    value: float
    noisy: bool = True

    def __post_init__(self) -> None:
        if self.value == 0:
            raise InputError(f"resistor {self.name} is 0 Ω; use a 0 V source for a short")


@dataclass(frozen=True)
class Capacitor(TwoTerminal):
    value: float
    initial: float | None = None  # volts, in a transient that skips the operating point


@dataclass(frozen=True)
class Inductor(TwoTerminal):
    value: float
    initial: float | None = None  # amperes, likewise


@dataclass(frozen=True)
class Coupling:
    name: str
    first: str
    second: str
    value: float
    nodes = ()


@dataclass(frozen=True)
class Source(TwoTerminal):
    """`value` holds in DC and AC analyses (None: where the waveform starts), `wave` in a transient."""

    value: float | None = None
    ac: complex = 0
    wave: Waveform | None = None

    @property
    def dc(self) -> float:
        if self.value is not None:
            return self.value
        return starting_value(self.wave) if self.wave else 0.0


class VoltageSource(Source):
    pass


class CurrentSource(Source):
    pass


@dataclass(frozen=True)
class VoltageControlled(TwoTerminal):
    """SPICE's E (`output="voltage"`) or G."""

    control_plus: str
    control_minus: str
    value: float
    output: Literal["voltage", "current"]

    @property
    def nodes(self) -> tuple[str, ...]:
        return self.plus, self.minus, self.control_plus, self.control_minus


@dataclass(frozen=True)
class Delay(VoltageControlled):
    """It follows its control `seconds` late: for small signals only, or `in_time` too."""

    seconds: float
    in_time: bool = True


@dataclass(frozen=True)
class CurrentControlled(TwoTerminal):
    """SPICE's H (`output="voltage"`) or F, following the current of the element `control`."""

    control: str
    value: float
    output: Literal["voltage", "current"]


@dataclass(frozen=True)
class Behavioural(TwoTerminal):
    """An expression in `voltage()`, `current()`, `TIME` and `KELVIN` of `devices.functions`.

    `ac_error` is a current whose small signal ngspice adds by mistake.
    """

    expression: Expr
    output: Literal["voltage", "current", "charge"]
    ac_error: Expr = 0


@dataclass(frozen=True)
class Device:
    """An instance of a card. `overrides` changes its parameters, or `m`, for this instance alone."""

    name: str
    nodes: tuple[str, ...]
    card: Card
    overrides: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        pins = self.card.pins
        if len(self.nodes) != len(pins):
            raise InputError(
                f"{self.name} has {len(self.nodes)} nodes, but {self.card.name} has pins {' '.join(pins)}"
            )
        for name, value in self.overrides.items():
            parameter = MULTIPLIER if name == "m" else self.card.law.parameter(name)
            if parameter.choices:
                raise InputError(
                    f"{self.name}: {name} sets the structure of {self.card.name}; change it in the card"
                )
            parameter.checked(value)

    @cached_property
    def values(self) -> dict[str, Value]:
        return {**self.card.values, "m": 1.0, **self.overrides}

    def equations(self) -> Equations:
        """An overridden parameter is kept in the equations even where its value is neutral."""
        return self.card.equations(frozenset(self.overrides))


@dataclass(frozen=True)
class Foreign:
    """A part of a user's deck that only ngspice can solve. `reason` says what the native solver lacks, and where.

    `output` is "voltage" if its current is a signal, and "current" if its pins' voltages alone decide its currents.
    """

    name: str
    nodes: tuple[str, ...]
    reason: InputError
    output: str | None = None


Element = (
    Resistor
    | Capacitor
    | Inductor
    | Coupling
    | VoltageSource
    | CurrentSource
    | VoltageControlled
    | CurrentControlled
    | Behavioural
    | Device
    | Foreign
)


def forces_voltage(element: Element) -> bool:
    """Whether the element's current is an unknown of its own, reported as `i(name)`."""
    return isinstance(element, VoltageSource | Inductor) or getattr(element, "output", None) == "voltage"
