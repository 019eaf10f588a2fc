"""Finds the law and the recipe for a device and model."""

import math
from importlib import import_module

from spicebridge.devices.kinds import KINDS
from spicebridge.devices.law import Law, Parameter
from spicebridge.devices.registry import find_law, law_names
from spicebridge.errors import InputError, suggest
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.parts import Assumptions, Group, Recipe, Region, Slope

__all__ = ["Assumptions", "Group", "Recipe", "Region", "Slope", "register_recipe", "unknown_for"]

MODELS = ("basic", "extended", "builtin")
NEVER_FITTED = ("gmin", "i_max", "tnom")
_INSIDE, _TINY = 1e-6, 1e-60  # keep a value off an open bound
_added: dict[str, Recipe] = {}


def register_recipe(law: str, recipe: Recipe) -> Recipe:
    """Say how a law from outside the package is fitted."""
    _added[law] = recipe
    return recipe


def device_law(device: str) -> tuple[Law, str]:
    """The law and polarity of a kind of device: `npn`, a law's name, or that name followed by `:p`."""
    name, _, polarity = device.partition(":")
    if device in KINDS:
        name, polarity = KINDS[device].law, KINDS[device].polarity
    elif name not in law_names():
        raise InputError(f"unknown device {device!r}; {suggest(device, [*KINDS, *law_names()])}")
    law = find_law(name)
    return law, polarity or law.polarities[0]


def find_recipe(law: Law, model: str) -> tuple[Law, Recipe]:
    """The law that `model` fits for a device of this law, and how."""
    if model not in MODELS:
        raise InputError(f"unknown model {model!r}; {suggest(model, MODELS)}")
    if model == "builtin" and not has_builtin(law):
        raise InputError(f"SPICE has no built-in model for {law.name}")
    kind = law.kind_for()
    if not kind or kind.law != law.name:
        return law, _added.get(law.name) or _from_defaults(law)
    recipes = import_module(f"spicebridge.fitting.recipes.{kind.recipes}").RECIPES
    return find_law(kind.builtin) if model == "builtin" else law, recipes[law.name, model]


def has_builtin(law: Law) -> bool:
    return any(kind.law == law.name and kind.builtin for kind in KINDS.values())


def unknown_for(parameter: Parameter) -> Unknown:
    """Starts from the parameter's default and keeps within its bounds."""
    low, high = parameter.at_least, parameter.at_most
    if parameter.above > -math.inf:
        low = max(low, parameter.above + _INSIDE * (abs(parameter.above) or _TINY))
    if parameter.below < math.inf:
        high = min(high, parameter.below - _INSIDE * (abs(parameter.below) or _TINY))
    return Unknown(parameter.name, parameter.default, low, high, log=parameter.above >= 0)


def _from_defaults(law: Law) -> Recipe:
    """Fits every parameter that is not optional, and tries each optional one."""
    plain = [p for p in law.parameters if not (p.choices or p.name in NEVER_FITTED)]
    groups = [Group(p.name, [unknown_for(p)]) for p in plain if p.optional]
    return Recipe(
        lambda curves: [unknown_for(p) for p in plain if not p.optional], lambda curves, values: groups
    )
