"""The fastest and the slowest part that a datasheet's limits allow."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.errors import SimulationError
from spicebridge.fitting.datasheet.aims import limit_aim, missing
from spicebridge.fitting.datasheet.bias import PinLevels
from spicebridge.fitting.datasheet.reading import Reader
from spicebridge.fitting.experiments.datasheet_rows import DatasheetRows
from spicebridge.fitting.optimise import least_squares

SECTIONS = {"ss": -1, "ff": 1}


def limit_corners(card: Card, table: DatasheetRows) -> dict[str, dict[str, float]]:
    """The parameters that change in each corner; none if no row has a limit that a corner could reach."""
    corners = {name: _corner(card, table, speed) for name, speed in SECTIONS.items()}
    return corners if any(corners.values()) else {}


def _corner(card: Card, table: DatasheetRows, speed: int) -> dict[str, float]:
    """Each figure's main parameter moves until the figure meets its limit, or another figure meets one."""
    figures = [f for f in table.figures if (f.low or f.high) and isinstance(f.tests[0], PinLevels)]
    sides = [speed * figure.symbol.fast for figure in figures]
    targets = [{1: f.high, 0: None, -1: f.low}[side] for f, side in zip(figures, sides, strict=True)]
    unknowns = {
        u.name: replace(u, start=card.values[u.name], scale=u.unit, typical=None)
        for figure, target in zip(figures, targets, strict=True)
        for u in table.unknowns_of(figure.symbol.effects.split()[:1])[:1]
        if target and (card.values[u.name] > 0 or not u.log)
    }
    if not unknowns:
        return {}
    reader = Reader(card, figures, list(unknowns))

    def residual(aims: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        try:
            return missing(reader.read(values), aims)
        except SimulationError:
            return np.full(len(figures), math.nan)

    starts = list(unknowns.values())
    for firmly in (True, False):  # a weak pull alone would stall at the first limit
        aims = np.array([limit_aim(f, x, firmly) for f, x in zip(figures, targets, strict=True)]).T
        found = least_squares(partial(residual, aims), starts, evaluations=40, tolerance=1e-5)
        starts = found.continued
    return {name: float(f"{value:.6g}") for name, value in found.values.items()}
