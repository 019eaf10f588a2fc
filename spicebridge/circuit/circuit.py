"""A flat circuit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from spicebridge.circuit.elements import Behavioural, Device, Element, Foreign, Source, forces_voltage
from spicebridge.devices.functions import GROUND, TIME
from spicebridge.errors import InputError, suggest
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS

TEMPERATURE = "temp"
HIDDEN = "'"  # marks a node or element inside a part, which no result reports; no name in a deck can hold it


@dataclass(frozen=True)
class Circuit:
    """`initial` holds nodes for a transient's start (`.ic`); `guesses` only start Newton off (`.nodeset`).

    `netlist`, where given, is the SPICE text of these same elements, which ngspice then runs as it stands:
    a user's own deck, without title, analyses, `.temp`, `.ic`, `.nodeset` or `.end`. `library` is likewise
    the text that defines the devices' subcircuits, in place of a freshly written one.
    `foreign_netlist` is `netlist` with only the foreign elements that can be solved alone. `mode` is the
    compatibility mode in which ngspice reads them, such as `ltpsa`, and `options` the deck's own
    options for ngspice's solver.
    """

    title: str
    elements: Sequence[Element]
    celsius: float = ROOM_CELSIUS
    initial: Mapping[str, float] = field(default_factory=dict)
    guesses: Mapping[str, float] = field(default_factory=dict)
    netlist: str | None = None
    library: str | None = None
    foreign_netlist: str = ""
    mode: str = ""
    options: str = ""

    def __post_init__(self) -> None:
        if len(self.by_name) != len(self.elements):
            (name, _), *_ = Counter(element.name for element in self.elements).most_common(1)
            raise InputError(f"two elements are called {name}")
        if not self.celsius > -ZERO_CELSIUS:
            raise InputError(f"the temperature, {self.celsius:g} °C, is not above absolute zero")

    @cached_property
    def by_name(self) -> dict[str, Element]:
        return {element.name: element for element in self.elements}

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """Every node but ground and the hidden ones, in order of appearance."""
        return tuple(name[2:-1] for name in self.signals if name[0] == "v")

    @cached_property
    def unknowns(self) -> tuple[str, ...]:
        """The signals, then the hidden ones."""
        nodes = dict.fromkeys(node for element in self.elements for node in element.nodes)
        currents = (f"i({element.name})" for element in self.elements if forces_voltage(element))
        names = (*(f"v({node})" for node in nodes if node != GROUND), *currents)
        return tuple(sorted(names, key=lambda name: HIDDEN in name))

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """What both engines report: `v(node)`, and `i(name)` of each element that forces a voltage."""
        return tuple(name for name in self.unknowns if HIDDEN not in name)

    @cached_property
    def foreign(self) -> list[Foreign]:
        return [element for element in self.elements if isinstance(element, Foreign)]

    @property
    def driven(self) -> bool:
        """Whether anything in it changes with time of its own accord."""
        waves = (isinstance(part, Source) and part.wave for part in self.elements)
        clocks = (
            isinstance(part, Behavioural) and TIME in getattr(part.expression, "free_symbols", ())
            for part in self.elements
        )
        return any(waves) or any(clocks)

    @property
    def devices(self) -> list[Device]:
        return [element for element in self.elements if isinstance(element, Device)]

    def element(self, name: str) -> Element:
        if name not in self.by_name:
            raise InputError(f"the circuit has no element {name!r}; {suggest(name, self.by_name)}")
        return self.by_name[name]

    def with_values(self, changes: Mapping[str, float]) -> "Circuit":
        """A copy with other values. A target is `temp`, an element (`r1`) or a parameter (`x1.beta`)."""
        elements, celsius = dict(self.by_name), self.celsius
        for target, value in changes.items():
            if target == TEMPERATURE:
                celsius = float(value)
                continue
            name, _, parameter = (target, "", "") if target in elements else target.rpartition(".")
            element = elements[self.element(name or target).name]
            if isinstance(element, Device) and parameter:
                elements[name] = replace(element, overrides={**element.overrides, parameter: float(value)})
            elif isinstance(element, Device | Behavioural | Foreign) or parameter:
                raise InputError(
                    f"{target} has no value to change; a device's parameter is written like x1.beta"
                )
            else:
                elements[name] = replace(element, value=float(value))
        # A user's text would still hold the old values.
        netlist = self.netlist if set(changes) <= {TEMPERATURE} else None
        return replace(self, elements=tuple(elements.values()), celsius=celsius, netlist=netlist)
