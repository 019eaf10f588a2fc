"""Which parameters of a bipolar transistor are fitted, and which assumed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.bipolar_estimate import (
    ACTIVE_VCE,
    TYPICAL_VBE,
    alpha_of,
    estimate,
    forward_active,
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
    heating_group,
    resistance,
    thermal_volts,
    top,
)
from spicebridge.fitting.recipes.parts import Assumptions, Group, Recipe

_NEAR_ONE = 1 - 1e-6
# Saturation alone cannot tell the reverse gain from collector recombination, so it is kept to what parts have.
_MOST_REVERSE_GAIN, _MEASURED_REVERSE_GAIN = 50.0, 1e4
# Watts. Without Vbe, heat shows only in the gain, where a few kelvins look like the Early effect.
_WARM_BY_VBE, _WARM_BY_GAIN = 2e-3, 0.03


def _saturation(name: str, start: float) -> Unknown:
    return Unknown(name, start, start * 1e-12, min(start * 1e12, 0.1), log=True)


def _start(curves: Curves) -> list[Unknown]:
    guess, found = estimate(curves), []
    if guess.has_vbe or not guess.has_base_current:
        found.append(_saturation("i0", guess.saturation * (1 + 1 / guess.gain)))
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
        yield Group("the base voltage", [_saturation(names[0], guess.saturation)], 0.02)
    if guess.has_reverse:
        yield Group("reverse gain", [reverse], 0)


def _own_junction_groups(curves: Curves) -> Iterator[Group]:
    slope = Unknown("b", 1 / thermal_volts(curves), 5, 200, scale=3)
    guess = estimate(curves)
    most = _MEASURED_REVERSE_GAIN if top(-curves.v["c"]) > ACTIVE_VCE else min(guess.gain, _MOST_REVERSE_GAIN)
    reverse = Unknown(
        "alpha_r", alpha_of(min(guess.reverse_gain, 0.8 * most)), 1e-7, alpha_of(most), log=True
    )
    return _junction_groups(curves, ("i0", "b"), slope, reverse)


def _basic_groups(curves: Curves, values: Values) -> Iterator[Group]:
    yield from _own_junction_groups(curves)
    direct = forward_active(curves) & np.isfinite(curves.v["b"])
    if levels(curves.v["c"][direct] - curves.v["b"][direct], 0.05) > 1:
        span = max(top(curves.v["c"]), 1.0)
        chi, mu = (Unknown(name, 0, -20 / span, 20 / span, scale=0.5 / span) for name in ("chi", "mu"))
        yield Group("the Early effect", [chi, mu], 0)
        yield Group("the Early effect at one Vbe", [mu], 0)


def _shared_groups(curves: Curves, saturation: float) -> Iterator[Group]:
    """Parameters that have the same name and meaning in Gummel-Poon."""
    guess, largest = estimate(curves), top(abs(curves.current))
    small = max(1e-4 * largest, 1e-12) if guess.has_vbe else 0.03 * largest
    # Recombination that equals the ideal base current at a small collector current.
    leak = 0.3 * small / guess.gain / np.sqrt(small / saturation)
    if guess.has_vbe:
        emitter = Unknown("re", 0.01 / largest, 0, 2 / largest, scale=0.03 / largest)
        yield Group("emitter resistance", [emitter])
    yield Group("high injection", [Unknown("ikf", 3 * largest, 1e-4 * largest, 1e3 * largest, log=True)])
    if guess.has_reverse:
        yield Group("collector resistance", [resistance(curves, "rc", "c")], 0)
    if guess.has_base_current:
        yield Group("emitter recombination", [_saturation("ise", leak)])
        yield Group("its ideality", [Unknown("ne", 1.95, 1.1, 6, log=True)], needs=("ise",))
    if guess.has_vbe and guess.has_base_current:
        ohms = 0.01 * guess.gain / largest
        yield Group("base resistance", [Unknown("rb", 0.3 * ohms, 0, 200 * ohms, scale=ohms)])
    if guess.has_reverse:
        yield Group("collector recombination", [_saturation("isc", leak)])
        yield Group("its ideality", [Unknown("nc", 1.95, 1.2, 6, log=True)], needs=("isc",))
        yield Group("reverse injection", [Unknown("ikr", largest, 1e-5 * largest, 1e3 * largest, log=True)])


def _extended_groups(curves: Curves, values: Values) -> Iterator[Group]:
    guess, span = estimate(curves), max(top(abs(curves.v["c"])), 1.0)
    collector_varies = levels((curves.v["c"] - np.nan_to_num(curves.v["b"]))[forward_active(curves)], 0.1) > 1
    yield from _own_junction_groups(curves)
    if collector_varies:
        yield Group("the Early effect", [Unknown("early", 0.02 / span, 0, 1, scale=0.1 / span)], 0)
    yield from _shared_groups(curves, values["i0"])
    if collector_varies:
        yield from heating_group(curves, "c", _WARM_BY_VBE if guess.has_vbe else _WARM_BY_GAIN)
    if collector_varies and guess.has_base_current:
        breakdown = Unknown("bv", 4 * span, 0.5 * span, 100 * span, log=True)
        yield Group("avalanche", [breakdown, Unknown("nbv", 5, 2, 20, log=True)])
    if guess.has_reverse:
        ohms = resistance(curves, "rq", "c")
        largest = top(abs(curves.current))
        flooding = Unknown("iq", 1e-3 * largest, 1e-10 * largest, 10 * largest, log=True)
        ohms = replace(ohms, start=5 * ohms.scale, high=300 * ohms.high, scale=10 * ohms.scale)
        yield Group("quasi-saturation", [ohms, flooding], 0.1)
    if guess.has_base_current and guess.has_vbe:
        yield Group("the base current's slope", [Unknown("nb", 1.001, 0.8, 2, scale=0.03)])
    if guess.has_base_current and not curves.several_temperatures:
        # A steeper rise of gain is only more rth, but a heterojunction's gain falls.
        yield Group("gain against heat", [Unknown("xtb", 1.0, -6, 1.5)], 0.1, ("rth",))
    yield Group("the fall of gain", [Unknown("nk", 0.51, 0.2, 0.9, scale=0.1)], needs=("ikf",))
    if top(-curves.v["c"]) > 0.5:
        yield Group("the reverse Early effect", [Unknown("early_r", 0.01, 0, 1, scale=0.05)])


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
    return _assume_basic(curves) | {"eg": gap, "xtb": (1.5, TYPICAL), "early": (0.01, TYPICAL)}


def _builtin_start(curves: Curves) -> list[Unknown]:
    guess = estimate(curves)
    twins = {
        "i0": _saturation("is", guess.saturation),
        "alpha_f": Unknown("bf", guess.gain, 0.01, 1e6, log=True),
    }
    return [twins[unknown.name] for unknown in _start(curves)]


def _builtin_groups(curves: Curves, values: Values) -> Iterator[Group]:
    slope = Unknown("nf", 1.0, 0.7, 3, scale=0.05)
    reverse = Unknown("br", estimate(curves).reverse_gain, 1e-6, 1e4, log=True)
    yield from _junction_groups(curves, ("is", "nf"), slope, reverse)
    span = max(top(curves.v["c"]), 1.0)
    yield Group("the Early effect", [Unknown("vaf", 20 * span, 1, 1e5, log=True)], 0.01)
    yield from _shared_groups(curves, values["is"])
    yield Group("the reverse slope", [replace(slope, name="nr")], needs=("br", "nf"))


def _assume_builtin(curves: Curves) -> Assumptions:
    return {"is": _assume_basic(curves)["i0"], "bf": (100.0, TYPICAL), "br": (1.0, TYPICAL)}


_EXTENDED = Recipe(
    _start,
    _extended_groups,
    _assume_extended,
    beyond=beyond,
    exponential=True,
    robust=0.01,
    side_weights={"i(b)": 0.15},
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
        tolerance=0.007,
        common_current=True,
        side_weights={"i(c)": 0.03, "i(b)": 0.03},
        warnings=basic_warnings,
    ),
    ("bjt", "builtin"): replace(
        _EXTENDED, start=_builtin_start, groups=_builtin_groups, assume=_assume_builtin, robust=0.05
    ),
}
