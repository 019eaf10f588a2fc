"""Which parameters of a bipolar transistor are fitted, and which assumed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes import bipolar_effects as effects
from spicebridge.fitting.recipes import bipolar_figures
from spicebridge.fitting.recipes.bipolar_estimate import (
    ACTIVE_VCE,
    TYPICAL_VBE,
    alpha_of,
    estimate,
    forward_active,
    past_knee,
    through_resistor,
)
from spicebridge.fitting.recipes.bipolar_validity import (
    basic_warnings,
    beyond,
    no_forward_data,
    regions,
    windows,
)
from spicebridge.fitting.recipes.common import (
    TYPICAL,
    band_gap,
    thermal_volts,
    top,
)
from spicebridge.fitting.recipes.parts import Assumptions, Group, Recipe, Slope

_SATURATED_WEIGHT = 0.4
_UNBIASED_WEIGHT = 0.01  # where the only readings below the knee are at Vce = 0
_NEAR_ONE = 1 - 1e-6
_TYPICAL_EARLY = Unknown("early", 0.01, 1e-4, 1, log=True, typical=(1 / 300, 1 / 30))


def _start(curves: Curves) -> list[Unknown]:
    guess, found = estimate(curves), []
    if guess.has_vbe or not guess.has_base_current:
        found.append(effects.saturation_current("i0", guess.saturation * (1 + 1 / guess.gain)))
    if guess.has_base_current:
        alpha = alpha_of(guess.gain)
        found.append(Unknown("alpha_f", alpha, 1e-4, _NEAR_ONE, scale=alpha / (1 + guess.gain)))
    return found


def _junction_groups(
    curves: Curves, names: tuple[str, str], slope: Unknown, reverse: Unknown
) -> Iterator[Group]:
    guess = estimate(curves)
    if guess.has_vbe and levels(np.fmax(curves.v["b"], curves.v["b"] - curves.v["c"]), 0.005) > 1:
        yield Group("the slope", [slope], 0)
    if curves.several_temperatures:
        yield Group("the band gap", [Unknown("eg", 1.11, 0.3, 3.5, scale=0.2)], 0)
        yield Group("gain against temperature", [Unknown("xtb", 1.0, -8, 8)], 0)
    if not guess.has_vbe and through_resistor(curves).any():
        yield Group("the base voltage", [effects.saturation_current(names[0], guess.saturation)], 0.02)
    if guess.has_reverse:
        yield Group("reverse gain", [reverse], 0)


def _own_junction_groups(curves: Curves) -> Iterator[Group]:
    slope = Unknown("b", 1 / thermal_volts(curves), 5, 200, scale=3)
    reverse = effects.reverse_alpha(curves, estimate(curves))
    return _junction_groups(curves, ("i0", "b"), slope, reverse)


def _basic_groups(curves: Curves, values: Values) -> Iterator[Group]:
    yield from _own_junction_groups(curves)
    direct = forward_active(curves) & np.isfinite(curves.v["b"])
    if levels(curves.v["c"][direct] - curves.v["b"][direct], 0.05) > 1:
        span = max(top(curves.v["c"]), 1.0)
        chi, mu = (Unknown(name, 0, -20 / span, 20 / span, scale=0.5 / span) for name in ("chi", "mu"))
        yield Group("the Early effect", [chi, mu], 0)
        yield Group("the Early effect at one Vbe", [mu], 0)


def _extended_groups(curves: Curves, values: Values) -> Iterator[Group]:
    guess, span = estimate(curves), max(top(abs(curves.v["c"])), 1.0)
    yield from _own_junction_groups(curves)
    if not guess.has_reverse:
        yield Group("reverse gain", [effects.reverse_alpha(curves, guess)], 0)
    yield from effects.unseen_resistances(curves, guess)
    varies = effects.collector_varies(curves)
    early = Unknown("early", 0.02 / span, 0, 1, scale=0.1 / span) if varies else _TYPICAL_EARLY
    yield Group("the Early effect", [early], 0)
    yield from effects.gummel_poon(curves, guess, values["i0"])
    if varies:
        yield from effects.self_heating(curves, guess)
    yield from effects.refinements(curves, guess)


def _assume_basic(curves: Curves) -> dict[str, tuple[float, str]]:
    guess = estimate(curves)
    assumed = {
        "i0": (guess.saturation, f"gives a typical Vbe of {TYPICAL_VBE} V"),
        "b": (1 / thermal_volts(curves), "an ideal junction"),
        "alpha_f": (0.99, TYPICAL),
        "alpha_r": (alpha_of(min(guess.gain, guess.reverse_gain)), TYPICAL),
    }
    return assumed | ({"eg": band_gap(curves.v["b"], curves.current)} if curves.several_temperatures else {})


def _assume_windowed(curves: Curves) -> Assumptions:
    reach = max(2 * top(curves.v["c"]), 5.0)
    return _assume_basic(curves) | {
        "chi": (0.0, "no Early effect"),
        "mu": (0.0, "no Early effect"),
        "vcb_max": (float(f"{reach:.2g}"), "ends the Early terms well beyond the data"),
    }


def _assume_extended(curves: Curves) -> Assumptions:
    gap = band_gap(np.where(forward_active(curves), curves.v["b"], np.nan), curves.current)
    return _assume_basic(curves) | {"eg": gap, "xtb": (1.5, TYPICAL)}


def _builtin_start(curves: Curves) -> list[Unknown]:
    guess = estimate(curves)
    twins = {
        "i0": effects.saturation_current("is", guess.saturation),
        "alpha_f": Unknown("bf", guess.gain, 0.01, 1e6, log=True),
    }
    return [twins[unknown.name] for unknown in _start(curves)]


def _builtin_groups(curves: Curves, values: Values) -> Iterator[Group]:
    slope = Unknown("nf", 1.0, 0.7, 3, scale=0.05)
    reverse = Unknown("br", estimate(curves).reverse_gain, 1e-6, 1e4, log=True)
    yield from _junction_groups(curves, ("is", "nf"), slope, reverse)
    span = max(top(curves.v["c"]), 1.0)
    yield Group("the Early effect", [Unknown("vaf", 20 * span, 1, 1e5, log=True)], 0.01)
    yield from effects.gummel_poon(curves, estimate(curves), values["is"])
    yield Group("the reverse slope", [replace(slope, name="nr")], needs=("br", "nf"))


def _assume_builtin(curves: Curves) -> Assumptions:
    return {"is": _assume_basic(curves)["i0"], "bf": (100.0, TYPICAL), "br": (1.0, TYPICAL)}


def _emphasis(curves: Curves) -> np.ndarray:
    """In saturation a millivolt moves the current by percents, and such misses must not bend the active region."""
    weight = _SATURATED_WEIGHT if estimate(curves).has_saturation else _UNBIASED_WEIGHT
    return np.where(curves.v["c"] > ACTIVE_VCE, 1.0, weight)


def _flat(curves: Curves) -> np.ndarray:
    return (
        past_knee(curves)
        & (curves.v["c"] > 0.2 * top(curves.v["c"]))
        & (curves.current > 0.01 * top(curves.current))
    )


_EXTENDED = Recipe(
    _start,
    _extended_groups,
    _assume_extended,
    beyond=beyond,
    exponential=True,
    robust=0.02,
    side_weights={"i(b)": 0.5},
    emphasis=_emphasis,
    misses=bipolar_figures.misses,
    slopes=[
        Slope("the output conductance", "c", _flat, span=0.25, weight=0.05, limits=(20.0, 50.0), flat=0.05)
    ],
    regions=regions,
    warnings=no_forward_data,
)

RECIPES = {
    ("bjt", "extended"): _EXTENDED,
    ("bjt", "basic"): replace(
        _EXTENDED,
        groups=_basic_groups,
        assume=_assume_windowed,
        windows=windows,
        robust=0.0,
        emphasis=Recipe.emphasis,
        misses=Recipe.misses,
        slopes=(),
        tolerance=0.007,
        common_current=True,
        side_weights={"i(c)": 0.03, "i(b)": 0.03},
        warnings=basic_warnings,
    ),
    ("bjt", "builtin"): replace(
        _EXTENDED, start=_builtin_start, groups=_builtin_groups, assume=_assume_builtin, robust=0.05
    ),
}
