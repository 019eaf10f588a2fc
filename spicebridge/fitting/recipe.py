"""What a fit needs to know about a law, and the recipe for a device and model."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from spicebridge.devices.law import Law, Parameter, Values
from spicebridge.devices.registry import find_law, law_names
from spicebridge.errors import InputError, suggest
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.optimise import Unknown

MODELS = ("basic", "extended", "builtin")

Assumptions = Mapping[str, tuple[float, str]]  # parameter -> value and reason


@dataclass(frozen=True)
class Group:
    """Parameters that are fitted together or not at all.

    They stay if the data determine them and they take `gain` off the sum of squares; with `gain` 0, the
    first is enough. `needs` names parameters that must be fitted or given first.
    """

    name: str
    unknowns: Sequence[Unknown]
    gain: float = 0.025
    needs: tuple[str, ...] = ()

    @property
    def names(self) -> set[str]:
        return {unknown.name for unknown in self.unknowns}


@dataclass(frozen=True)
class Region:
    """A part of the data, and why the law might miss it."""

    name: str
    points: np.ndarray
    cause: str


@dataclass(frozen=True)
class Recipe:
    """Every function gets the kept points, mirrored to n-type; all but `start` are optional.

    `start`: the parameters that are always fitted. `groups`: further ones, in the order to try them.
    `assume`: values for parameters that the data may leave open.
    `windows`: parts of the data, widest first; the first that the law holds to `tolerance` is fitted.
    `close`: a relative error below which a further parameter must gain ever more to be kept.
    `beyond`: points that the law is not about, by reason.
    `exponential`: currents span many decades and count alike in all of them.
    `common_current`: the law is about the emitter's or source's current, where the files tell it.
    `robust`: the relative error beyond which a point pulls no harder (0: plain least squares).
    `side_weights`: the weight of readings other than the output current, such as `i(b)`.
    `warnings` and `notes` give sentences about the fitted values.
    """

    start: Callable[[Curves], Sequence[Unknown]]
    groups: Callable[[Curves, Values], Iterable[Group]] = lambda curves, values: ()
    assume: Callable[[Curves], Assumptions] = lambda curves: {}
    windows: Callable[[Curves], Iterable[np.ndarray]] | None = None
    tolerance: float = 0.01
    close: float = 0.0
    beyond: Callable[[Curves], Mapping[str, np.ndarray]] = lambda curves: {}
    exponential: bool = False
    common_current: bool = False
    robust: float = 0.0
    side_weights: Mapping[str, float] | None = None
    regions: Callable[[Curves, Values], Iterable[Region]] = lambda curves, values: ()
    warnings: Callable[[Curves, Values], Iterable[str]] = lambda curves, values: ()
    notes: Callable[[Curves, Values], Iterable[str]] = lambda curves, values: ()


_KINDS = {
    "npn": ("bjt", "n"),
    "pnp": ("bjt", "p"),
    "nmos": ("mos", "n"),
    "pmos": ("mos", "p"),
    "njf": ("jfet", "n"),
    "pjf": ("jfet", "p"),
}
# Each of these modules defines RECIPES, by law and model.
_MODULES = {"bjt": "bipolar", "mos": "fet", "jfet": "fet", "diode": "diode"}
_NEVER_FITTED = ("gmin", "i_max", "tnom")
_INSIDE, _TINY = 1e-6, 1e-60  # keep a value off an open bound
_added: dict[str, Recipe] = {}


def register_recipe(law: str, recipe: Recipe) -> Recipe:
    """Say how a law from outside the package is fitted."""
    _added[law] = recipe
    return recipe


def device_law(device: str) -> tuple[Law, str]:
    """The law and polarity of a kind of device: `npn`, a law's name, or that name followed by `:p`."""
    name, _, polarity = device.partition(":")
    if device in _KINDS:
        name, polarity = _KINDS[device]
    elif name not in law_names():
        raise InputError(f"unknown device {device!r}; {suggest(device, [*_KINDS, *law_names()])}")
    law = find_law(name)
    return law, polarity or law.polarities[0]


def find_recipe(law: Law, model: str) -> tuple[Law, Recipe]:
    """The law that `model` fits for a device of this law, and how."""
    if model not in MODELS:
        raise InputError(f"unknown model {model!r}; {suggest(model, MODELS)}")
    if law.name in _MODULES:
        recipes = import_module(f"spicebridge.fitting.recipes.{_MODULES[law.name]}").RECIPES
        return find_law(f"spice-{law.name}") if model == "builtin" else law, recipes[law.name, model]
    if model == "builtin":
        raise InputError(f"SPICE has no built-in model for {law.name}")
    if law.name == "dual-gate":
        return law, import_module("spicebridge.fitting.recipes.dual_gate").RECIPE
    return law, _added.get(law.name) or _from_defaults(law)


def has_builtin(law: Law) -> bool:
    return law.name in _MODULES


def unknown_for(parameter: Parameter) -> Unknown:
    """Starts from the parameter's default and keeps within its bounds."""
    low = (
        max(parameter.above + _INSIDE * (abs(parameter.above) or _TINY), parameter.at_least)
        if parameter.above > -math.inf
        else parameter.at_least
    )
    high = (
        min(parameter.below - _INSIDE * (abs(parameter.below) or _TINY), parameter.at_most)
        if parameter.below < math.inf
        else parameter.at_most
    )
    return Unknown(parameter.name, parameter.default, low, high, log=parameter.above >= 0)


def _from_defaults(law: Law) -> Recipe:
    """Fits every parameter that is not optional, and tries each optional one."""
    plain = [p for p in law.parameters if not (p.choices or p.name in _NEVER_FITTED)]
    groups = [Group(p.name, [unknown_for(p)]) for p in plain if p.optional]
    return Recipe(
        lambda curves: [unknown_for(p) for p in plain if not p.optional], lambda curves, values: groups
    )
