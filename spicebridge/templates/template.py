"""A template: settings and device roles in, a study out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS
from spicebridge.devices.law import Parameter, Value
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS, engineering

CELSIUS = Parameter("celsius", ROOM_CELSIUS, "°C", "temperature", above=-ZERO_CELSIUS)
SUPPLY = Parameter("supply", None, "V", "supply voltage", above=0, at_most=1e4)


@dataclass(frozen=True)
class Role:
    """A place for a card: the bundled one that fills it by default, and what may replace it."""

    name: str
    default: str
    models: tuple[str, ...]
    polarity: str = "n"  # "" takes either


def _transistor_role(name: str) -> Role:
    laws = (law for kind in KINDS.values() if kind.role == name for law in (kind.law, kind.builtin) if law)
    return Role(name, f"si_{name}", tuple(dict.fromkeys(laws)), KINDS[name].polarity)


NPN, PNP, NMOS, PMOS = map(_transistor_role, ("npn", "pnp", "nmos", "pmos"))
I2L = Role("i2l", "i2l_gate", ("i2l",))


@dataclass(frozen=True)
class Setup:
    """Checked settings and loaded cards. A setting whose default is None is derived from the cards.

    `defaulted` names the roles for which the user gave no card.
    """

    name: str
    settings: Mapping[str, Value]
    cards: Mapping[str, Card]
    units: Mapping[str, str] = field(default_factory=dict)
    defaulted: tuple[str, ...] = ()
    derived: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()

    def deriving(self, name: str, compute: Callable[[], float], digits: int = 2) -> "Setup":
        """With the setting filled in, unless the user gave it. Rounding makes decks equal on all machines."""
        if self.settings[name] is not None:
            return self
        settings = {**self.settings, name: rounded(compute(), digits)}
        return replace(self, settings=settings, derived=(*self.derived, name))

    @property
    def notes(self) -> list[str]:
        values = [f"{name} = {engineering(self.settings[name], self.units[name])}" for name in self.derived]
        return [*self.assumptions, *([f"Chosen to suit the cards: {', '.join(values)}."] if values else [])]


@dataclass(frozen=True)
class Template:
    """A module of this package lists its templates in `TEMPLATES`, where the catalogue finds them.

    A setting whose default is an `int` takes whole numbers only.
    """

    name: str
    summary: str
    settings: tuple[Parameter, ...]
    roles: tuple[Role, ...]
    build: Callable[[Setup], Study]


def rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")
