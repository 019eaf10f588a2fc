"""The fits that are tried on one set of curves: in each window, with curves held out, and with SPICE's own model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.errors import InputError, SpicebridgeError
from spicebridge.fitting.comparison import Comparison, held_out_points
from spicebridge.fitting.experiments.dc_curves import DcCurves, each_window
from spicebridge.fitting.experiments.experiment import Experiment
from spicebridge.fitting.recipe import find_recipe
from spicebridge.fitting.search import Found, Search
from spicebridge.progress import progress

# A factor and a percent of error. The extended fit gives up less than this to follow slopes and weak currents.
_LOSES, _LOSES_BY = 1.25, 0.5
_WORTH_A_WINDOW = 0.5  # of the error on all points, for a window that still misses the recipe's tolerance


def best_window(
    blank: Card, windows: Sequence[DcCurves], others: Sequence[Experiment] = (), like: Card | None = None
) -> tuple[DcCurves, Found]:
    """The fit on the widest window in which the law holds."""
    fits: list[tuple[float, DcCurves, Found]] = []
    for dc in windows:
        try:
            found = Search(blank, [dc, *others]).best(like)
        except InputError:
            if not fits:
                raise
            continue
        dc = dc.corrected(found.own)
        if (
            len(windows) == 1
            or (error := dc.misses(found.card, found.own)[0].error) <= 100 * dc.recipe.tolerance
        ):
            return dc, found
        fits.append((error, dc, found))
    closest = min(fits, key=lambda fit: fit[0])
    return closest[1:] if closest[0] < _WORTH_A_WINDOW * fits[0][0] else fits[0][1:]


def loses(dc: DcCurves, found: Found, builtin: float | None) -> bool:
    return builtin is not None and _error(dc, found) > max(_LOSES * builtin, builtin + _LOSES_BY)


def _error(dc: DcCurves, found: Found) -> float:
    return Comparison(found.card, dc.curves, dc.targets).error(dc.kept) or 0.0


def recovered(blank: Card, dc: DcCurves, found: Found) -> tuple[DcCurves, Found]:
    """Slopes and weak currents can lead a search astray, so it is tried again on the currents alone."""
    progress("fitting again, since SPICE's own model is closer")
    plain = replace(dc.recipe, slopes=(), weak_weight=0.0, law_error=0.0, robust=0.0, close=0.0)
    try:
        again = Search(blank, [replace(dc, recipe=plain)]).best()
    except SpicebridgeError:
        return dc, found
    other = dc.corrected(again.own)
    return (other, again) if _LOSES * _error(other, again) < _error(dc, found) else (dc, found)


def held_out(dc: DcCurves, others: Sequence[Experiment], found: Found) -> tuple[np.ndarray, float | None]:
    """Some of the fitted points, and the error on them of a second fit that does not see them."""
    points = held_out_points(dc.curves, dc.points)
    if points.any() and (dc.points & ~points).sum() >= 2 * len(found.solution.names):
        progress("fitting again with some curves held out")
        card = Search(found.card, [replace(dc, hidden=points), *others]).refitted(found)
        return points, Comparison(card, dc.curves, dc.targets).error(points)
    return np.zeros_like(points), None


def builtin_error(own: Card, dc: DcCurves) -> float | None:
    progress("fitting SPICE's own model, for comparison")
    law, recipe = find_recipe(own.law, "builtin")
    try:
        _, found = best_window(
            Card(own.name, law.name, own.polarity), each_window(dc.curves, recipe, dc.kept)
        )
        return Comparison(found.card, dc.curves, dc.targets).error(dc.kept)
    except SpicebridgeError:  # the comparison is no reason to lose the fit
        return None
