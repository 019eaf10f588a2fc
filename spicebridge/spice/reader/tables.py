"""Straight lines through a table of points, with sharp or rounded corners."""

from collections.abc import Sequence
from itertools import pairwise

from spicebridge.devices.functions import Expr, if_positive
from spicebridge.spice.reader.lacking import LackingError


def reaches_for(xs: Sequence[float], share: float) -> list[float]:
    """How far each corner's rounding reaches: this share of the shorter line beside it."""
    gaps = [b - a for a, b in pairwise(xs)]
    return [share * min(pair) for pair in pairwise([gaps[0], *gaps, gaps[-1]])]


def rounded_lines(
    x: Expr, points: Sequence[tuple[float, float]], reaches: Sequence[float], level_ends: bool
) -> Expr:
    """A parabola joins the lines within `reaches` of each point. The outer lines go on, or the ends are level."""
    if any(a[0] >= b[0] for a, b in pairwise(points)):
        raise LackingError("the native solver lacks a table whose points are not in rising order")
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
    slopes = [0.0, *slopes, 0.0] if level_ends else [slopes[0], *slopes, slopes[-1]]
    pieces, bounds = [points[0][1] + slopes[0] * (x - points[0][0])], []
    for (at, level), reach, (before, after) in zip(points, reaches, pairwise(slopes), strict=True):
        if before == after:
            continue
        if reach > 0:
            bounds.append(at - reach)
            pieces.append(level + before * (x - at) + (after - before) / (4 * reach) * (x - at + reach) ** 2)
        bounds.append(at + reach)
        pieces.append(level + after * (x - at))

    def search(low: int, high: int) -> Expr:
        if low == high:
            return pieces[low]
        middle = (low + high) // 2
        return if_positive(x - bounds[middle], search(middle + 1, high), search(low, middle))

    return search(0, len(bounds))
