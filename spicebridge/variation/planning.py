"""Turns tolerances and the cards' spreads into a plan of draws for a study."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.circuit import TEMPERATURE
from spicebridge.circuit.elements import MULTIPLIER, Behavioural, Coupling, Device, Element, Foreign, Source
from spicebridge.circuit.study import Bench, Study
from spicebridge.devices.card import Card
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError, suggest
from spicebridge.templates.template import CELSIUS
from spicebridge.variation.sampling import SamplingPlan, Shift, Variable, VariedValue
from spicebridge.variation.scales import fits_scale
from spicebridge.variation.spread import Spread, card_spread, fit_uncertainty
from spicebridge.variation.tolerances import read_tolerance

SPREAD_MODES = ("each", "shared", "off")


@dataclass(frozen=True)
class Variation:
    """`vary` draws once per card or element, `mismatch` once per instance.

    `spread` says whether `each` instance draws its own part from its card's `[spread]`, or they are `shared`.
    """

    vary: Mapping[str, str | float] = field(default_factory=dict)
    mismatch: Mapping[str, str | float] = field(default_factory=dict)
    spread: str = "each"
    fit_uncertainty: bool = False


class _Place(NamedTuple):
    """One value in one bench. `owner` tells apart the instances, or the cards, that draw for themselves."""

    bench: str
    name: str
    nominal: float
    bounds: Parameter
    device: Device | None = None

    def owner(self, per_instance: bool) -> tuple[str, Hashable]:
        if self.device is None:
            return self.name, None
        card = self.device.card
        return self.device.name if per_instance else card.name, (
            card.name,
            card.polarity,
            *card.parameters.items(),
        )


def make_plan(study: Study, variation: Variation, seed: int) -> SamplingPlan:
    if variation.spread not in SPREAD_MODES:
        raise InputError(f"unknown use of the spread {variation.spread!r:.40}; {suggest('', SPREAD_MODES)}")
    if seed < 0:
        raise InputError(f"the seed is {seed}, but must not be negative")
    planner = _Planner(study)
    if variation.spread != "off":
        planner.add_cards(card_spread, "spread", per_instance=variation.spread == "each")
    if variation.fit_uncertainty and not planner.add_cards(fit_uncertainty, "fit", per_instance=False):
        raise InputError(f"no card of {study.name} carries the covariance of a fit")
    for origin, stated in (("tolerance", variation.vary), ("mismatch", variation.mismatch)):
        for pattern, tolerance in stated.items():
            planner.add_tolerance(pattern.strip().lower(), tolerance, origin)
    if not planner.variables:
        raise InputError(
            f"nothing varies in {study.name}: state a tolerance (--vary r1=5%, --mismatch npn.i0=10%), "
            "use a card with a [spread] table, or ask for --fit-uncertainty"
        )
    return planner.plan(seed)


class _Planner:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.variables: list[Variable] = []
        self.correlated: list[tuple[int, np.ndarray]] = []
        self.places: dict[tuple[str, str], _Place] = {}
        self.shifts: dict[tuple[str, str], list[Shift]] = defaultdict(list)

    def add_cards(self, read: Callable[[Card], Spread | None], origin: str, per_instance: bool) -> bool:
        spreads: dict[int, Spread | None] = {}
        first_of: dict[Hashable, int] = {}
        for bench in self.study.benches:
            for device in bench.circuit.devices:
                if id(device.card) not in spreads:
                    spreads[id(device.card)] = read(device.card)
                if (spread := spreads[id(device.card)]) is None:
                    continue
                places = [_device_place(bench, device, name) for name in spread.parameters]
                if (owner := places[0].owner(per_instance)) not in first_of:
                    first_of[owner] = len(self.variables)
                    self.correlated.append((len(self.variables), spread.root))
                    self.variables += [Variable(f"{owner[0]}.{name}", origin) for name in spread.parameters]
                for k, (place, scale) in enumerate(zip(places, spread.scales, strict=True)):
                    if fits_scale(scale, place.nominal):
                        self._shift(place, Shift(first_of[owner] + k, scale, float(spread.sigma[k])))
        return bool(first_of)

    def add_tolerance(self, pattern: str, given: str | float, origin: str) -> None:
        tolerance = read_tolerance(pattern, given)
        found = [(bench, place) for bench in self.study.benches for place in _matches(bench, pattern)]
        if not found:
            raise InputError(self._no_match(pattern))
        if tolerance.relative and pattern == TEMPERATURE:
            raise InputError("the tolerance of temp is in degrees, not in percent")
        places = [place for bench, place in found if not _is_driven(bench, place.name)]
        if not places:
            raise InputError(f"{pattern} cannot vary: the analysis sweeps it, or it follows a waveform")
        places = [place for place in places if place.nominal or not tolerance.relative]
        if not places:
            raise InputError(
                f"{pattern} is 0, so a percentage changes nothing; state the tolerance in its unit"
            )
        index: dict[Hashable, int] = {}
        for place in places:
            if (owner := place.owner(origin == "mismatch")) not in index:
                index[owner] = len(self.variables)
                name = f"{owner[0]}.{place.bounds.name}" if place.device else place.name
                self.variables.append(Variable(name, origin))
            self._shift(
                place, Shift(index[owner], tolerance.scale(place.bounds), tolerance.size, tolerance.uniform)
            )

    def plan(self, seed: int) -> SamplingPlan:
        targets: dict[str, list[VariedValue]] = {bench.name: [] for bench in self.study.benches}
        for key, place in self.places.items():
            targets[place.bench].append(
                VariedValue(place.name, place.nominal, place.bounds, tuple(self.shifts[key]))
            )
        return SamplingPlan(self.variables, self.correlated, targets, seed)

    def _shift(self, place: _Place, shift: Shift) -> None:
        self.places[place.bench, place.name] = place
        self.shifts[place.bench, place.name].append(shift)

    def _no_match(self, pattern: str) -> str:
        choices = [TEMPERATURE]
        for element in (element for bench in self.study.benches for element in bench.circuit.elements):
            if not isinstance(element, Device):
                choices += [element.name] * _has_value(element)
            elif any(
                fnmatchcase(alias, pattern.rpartition(".")[0] or pattern) for alias in _aliases(element)
            ):
                owner, _, name = pattern.rpartition(".") if "." in pattern else (pattern, "", "")
                known = [parameter.name for parameter in element.card.law.parameters if not parameter.choices]
                hint = suggest(name, known) if name else f"write it like {owner}.{known[0]}"
                return f"{pattern!r:.60} names no parameter of {owner}; {hint}"
            else:
                choices += [f"{alias}.PARAMETER" for alias in _aliases(element)]
        return (
            f"nothing in {self.study.name} is called {pattern!r:.60}; {suggest('', dict.fromkeys(choices))}"
        )


def _matches(bench: Bench, pattern: str) -> Iterator[_Place]:
    if pattern == TEMPERATURE:
        yield _Place(bench.name, TEMPERATURE, bench.circuit.celsius, CELSIUS)
        return
    owner, _, name = pattern.rpartition(".")
    for element in bench.circuit.elements:
        if isinstance(element, Device):
            numeric = name == MULTIPLIER.name or (
                name in element.values and not element.card.law.parameter(name).choices
            )
            if numeric and any(fnmatchcase(alias, owner) for alias in _aliases(element)):
                yield _device_place(bench, element, name)
        elif _has_value(element) and any(fnmatchcase(name, pattern) for name in _names(element)):
            yield _element_place(bench, element)


def _names(element: Element) -> list[str]:
    """`r1` inside `x2` is `r.x2.r1` to ngspice, and may also be written `x2.r1`."""
    return [element.name, element.name[2:]] if element.name[1:2] == "." else [element.name]


def _aliases(device: Device) -> list[str]:
    return list(dict.fromkeys((*_names(device), device.card.name.lower(), device.card.kind)))


def _has_value(element: Element) -> bool:
    return not isinstance(element, Device | Behavioural | Foreign)


def _device_place(bench: Bench, device: Device, name: str) -> _Place:
    bounds = MULTIPLIER if name == MULTIPLIER.name else device.card.law.parameter(name)
    return _Place(bench.name, f"{device.name}.{name}", device.values[name], bounds, device)


def _element_place(bench: Bench, element: Element) -> _Place:
    assert not isinstance(element, Device | Behavioural | Foreign)
    nominal = element.dc if isinstance(element, Source) else element.value
    if isinstance(element, Coupling):
        bounds = Parameter(element.name, nominal, "", "", at_least=-1, at_most=1)
    else:
        keeps_sign = nominal > 0 and element.name[0] in "rcl"
        bounds = Parameter(element.name, nominal, "", "", above=0 if keeps_sign else -math.inf)
    return _Place(bench.name, element.name, nominal, bounds)


def _is_driven(bench: Bench, target: str) -> bool:
    """Whether the analysis, and not the circuit's own value, decides what the target is."""
    element = bench.circuit.by_name.get(target)
    follows_wave = bench.analysis.timed and isinstance(element, Source) and element.wave is not None
    return follows_wave or target in bench.analysis.swept
