"""The effects that a bipolar transistor's curves may show, each with the range that is typical of it.

The ranges are assumed. They span the vendors' Gummel-Poon models of small-signal and power transistors, and
scale with the largest current and voltage measured, which are all that the curves tell of a part's size.
"""

from collections.abc import Iterator

import numpy as np

from spicebridge.devices.heating import HOTTEST
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.bipolar_estimate import ACTIVE_VCE, Estimate, alpha_of, forward_active
from spicebridge.fitting.recipes.common import resistance, top
from spicebridge.fitting.recipes.parts import Group

# Saturation alone cannot tell the reverse gain from collector recombination, so it is kept to what parts have.
_MOST_REVERSE_GAIN, _MEASURED_REVERSE_GAIN = 50.0, 1e4
# Watts. Without Vbe, heat shows only in the gain, where a few kelvins look like the Early effect.
_WARM_BY_VBE, _WARM_BY_GAIN = 2e-3, 0.03
_IN_SATURATION = (
    0.01  # the gain for which an effect stays that shows only in these few, lightly weighted points
)
_HOTTEST_PACKAGE = 600.0  # K/W; a SOT-323 on a small board
# A resistance that the curves do not show: the volts that it drops at their largest current, and the most ohms.
_UNSEEN_RC, _UNSEEN_RE, _UNSEEN_RB = (0.03, 1.2), (0.003, 0.15), (0.003, 30.0)


def saturation_current(name: str, start: float) -> Unknown:
    return Unknown(name, start, start * 1e-12, min(start * 1e12, 0.1), log=True)


def _around(name: str, middle: float, factor: float, start: float = 0.0) -> Unknown:
    """Typically within `factor` of `middle`."""
    typical = (middle / factor, middle * factor)
    return Unknown(name, start or middle, middle / factor**4, middle * factor**4, log=True, typical=typical)


def _unseen(name: str, usual: tuple[float, float], amperes: float) -> Unknown:
    ohms = min(usual[0] / amperes, usual[1])
    return Unknown(name, ohms, 0, 100 * ohms, scale=ohms, typical=(0, 2 * ohms))


def reverse_alpha(curves: Curves, guess: Estimate) -> Unknown:
    reversed_ = top(-curves.v["c"]) > ACTIVE_VCE
    told = reversed_ or (guess.has_saturation and guess.has_vbe)
    most = alpha_of(_MEASURED_REVERSE_GAIN if told else min(guess.gain, _MOST_REVERSE_GAIN))
    if guess.has_saturation or reversed_:
        return Unknown(
            "alpha_r",
            min(alpha_of(guess.reverse_gain), 0.9 * most),
            1e-7,
            most,
            log=True,
            typical=(1e-4 * most, most),
        )
    return Unknown("alpha_r", 0.75 * most, 1e-7, most, log=True, typical=(0.6 * most, 0.95 * most))


def unseen_resistances(curves: Curves, guess: Estimate) -> Iterator[Group]:
    """A part without any would have too much gm, and too low a Vce(sat)."""
    largest = top(abs(curves.current))
    if not guess.has_saturation:
        yield Group("collector resistance", [_unseen("rc", _UNSEEN_RC, largest)], 0)
    if not guess.has_vbe:
        base = _unseen("rb", _UNSEEN_RB, largest / guess.gain)
        yield Group("base and emitter resistance", [base, _unseen("re", _UNSEEN_RE, largest)], 0)


def gummel_poon(curves: Curves, guess: Estimate, saturation: float) -> Iterator[Group]:
    """Parameters that have the same name and meaning in SPICE's own model."""
    largest = top(abs(curves.current))
    small = max(1e-4 * largest, 1e-12) if guess.has_vbe else 0.03 * largest
    # Recombination that equals the ideal base current at a small collector current.
    leak = 0.3 * small / guess.gain / np.sqrt(small / saturation)
    if guess.has_vbe:
        emitter = Unknown("re", 0.01 / largest, 0, 2 / largest, scale=0.03 / largest)
        yield Group("emitter resistance", [emitter])
    yield Group("high injection", [_around("ikf", 2 * largest, 50)])
    if guess.has_saturation:
        yield Group("collector resistance", [resistance(curves, "rc", "c")], 0)
    if guess.has_base_current:
        yield Group("emitter recombination", [_around("ise", leak / 100, 1e4, leak)])
        yield Group(
            "its ideality", [Unknown("ne", 1.95, 1.1, 6, log=True, typical=(1.2, 2.4))], needs=("ise",)
        )
    if guess.has_vbe and guess.has_base_current:
        ohms = 0.01 * guess.gain / largest
        yield Group("base resistance", [Unknown("rb", 0.3 * ohms, 0, 200 * ohms, scale=ohms)])
    if guess.has_saturation:
        yield Group("collector recombination", [_around("isc", leak / 10, 1e4, leak)], _IN_SATURATION)
        yield Group(
            "its ideality", [Unknown("nc", 1.95, 1.2, 6, log=True, typical=(1.3, 2.6))], needs=("isc",)
        )
        yield Group("reverse injection", [_around("ikr", 0.3 * largest, 50, largest)], _IN_SATURATION)


def self_heating(curves: Curves, guess: Estimate) -> Iterator[Group]:
    """With the gain's dependence on temperature, through which heat bends the curves of a forced base current."""
    watts = top(curves.v["c"] * curves.current)
    if watts < (_WARM_BY_VBE if guess.has_vbe else _WARM_BY_GAIN):
        return
    most = 100 / watts if guess.has_vbe else min(100 / watts, _HOTTEST_PACKAGE)
    found = [Unknown("rth", most / 10, 0, 2 * HOTTEST / watts, scale=most / 5, typical=(0, most))]
    if guess.has_base_current and not curves.several_temperatures:
        # The gain of a silicon transistor rises with temperature, and that of a heterojunction falls.
        typical = (-3.0, 3.0) if guess.has_vbe else (-3.0, -0.6) if _droops(curves) else (0.8, 2.2)
        low, high = (-8, 8) if guess.has_vbe else (typical[0] - 0.4, typical[1] + 0.4)
        found.append(Unknown("xtb", sum(typical) / 2, low, high, scale=1, typical=typical))
    yield Group("self-heating", found, 0.08)


def _droops(curves: Curves) -> bool:
    """Whether the highest output curve falls from its peak by more than its noise."""
    current = max((curves.current[points] for points in curves.each_curve()), key=np.max)
    later = current[np.argmax(current) :]
    return bool(len(later) > 3 and np.median(later) < 0.99 * later[0] - 3 * top(curves.noise["c"]))


def collector_varies(curves: Curves) -> bool:
    return levels((curves.v["c"] - np.nan_to_num(curves.v["b"]))[forward_active(curves)], 0.1) > 1


def refinements(curves: Curves, guess: Estimate) -> Iterator[Group]:
    """What the extended law has beyond Gummel-Poon and self-heating."""
    span, largest = max(top(abs(curves.v["c"])), 1.0), top(abs(curves.current))
    gummel = guess.has_base_current and guess.has_vbe
    if collector_varies(curves) and guess.has_base_current:
        breakdown = Unknown("bv", 4 * span, 0.5 * span, 100 * span, log=True, typical=(span, 10 * span))
        yield Group("avalanche", [breakdown, Unknown("nbv", 5, 2, 20, log=True, typical=(2.5, 7))])
    if gummel:
        yield Group(
            "the base current's slope", [Unknown("nb", 1.001, 0.8, 2, scale=0.03, typical=(0.94, 1.1))]
        )
        steepness = Unknown("nkb", 2, 0.5, 10, log=True, typical=(1, 4))
        yield Group("crowding in the base", [_around("ikb", largest, 10), steepness])
    if guess.has_knee:
        ohms = resistance(curves, "rq", "c").scale * 10
        layer = Unknown("rq", ohms / 2, 0, 50 * ohms, scale=ohms, typical=(0, 6 * ohms))
        yield Group("quasi-saturation", [layer, _around("iq", 3e-3 * largest, 1000)])
        yield Group(
            "the carriers' top speed", [_around("vq", ohms * largest, 8, 3 * ohms * largest)], needs=("rq",)
        )
    yield Group(
        "the fall of gain", [Unknown("nk", 0.51, 0.2, 0.9, scale=0.1, typical=(0.3, 0.8))], needs=("ikf",)
    )
    if guess.has_vbe:
        warm = Unknown("xre", 0, -5, 5, scale=1, typical=(-1.5, 1.5))
        needs = ("re",) if curves.several_temperatures else ("re", "rth")
        yield Group("emitter resistance against temperature", [warm], needs=needs)
        yield Group("the reverse Early effect", [Unknown("early_r", 0.01, 0, 1, scale=0.05)])
    if guess.has_saturation and guess.has_vbe:
        yield Group("the reverse slope", [Unknown("nr", 1.001, 0.8, 2, scale=0.03, typical=(0.9, 1.1))])
    if guess.has_saturation and gummel:
        # On a chip, the collector junction is far larger than the transistor, and feeds the substrate.
        ideality = Unknown("nx", 1.02, 0.9, 3, scale=0.05, typical=(0.9, 1.3))
        yield Group("a parasitic junction", [_around("isx", 10 * guess.saturation, 1e3), ideality])
        yield Group("a substrate current", [_around("iss", guess.saturation, 1e3, 0.1 * guess.saturation)])
    if gummel:
        ohms = 0.01 * guess.gain / largest
        inner = Unknown("rbi", ohms, 0, 200 * ohms, scale=3 * ohms)
        yield Group("the base resistance's fall", [inner], needs=("ikf", "rb"))
