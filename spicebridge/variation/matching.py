"""Matches a lot's devices at one bias, and in fours."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from spicebridge.fitting.datasheet.bias import PinLevels


class Quad(NamedTuple):
    """`mismatch` is that of the worst two among the four, in percent."""

    devices: tuple[str, ...]
    mismatch: float


def matched_logs(figures: Mapping[str, Mapping[str, float]], bias: PinLevels) -> dict[str, np.ndarray]:
    """The logarithms by which devices are compared at this bias: of the current, its slope and any current gain.

    At a forced current, a difference in input voltage counts as the change of current that it would make.
    """

    def logs(own: Mapping[str, float]) -> tuple[float, float, list[float]]:
        def first(*names: str) -> float:
            return next((own[name] for name in names if name in own), math.nan)

        amperes, slope = abs(first("Ic", "Id", "If")), own["gm"] if "gm" in own else 1 / first("rd")
        sizes = [amperes, slope, *([own["hFE"]] if "hFE" in own else ())]
        return first("Vbe", "Vgs", "Vf"), slope / amperes, [math.log(x) if x > 0 else math.nan for x in sizes]

    found = {
        name: logs(own) for name, own in figures.items() if any(own.get(key) for key in ("Ic", "Id", "If"))
    }
    found = {name: each for name, each in found.items() if np.isfinite(each[2]).all()}
    per_volt = float(np.median([each[1] for each in found.values()] or [0]))
    return {
        name: np.array([per_volt * volts if bias.i_out else current, *others])
        for name, (volts, _, (current, *others)) in found.items()
    }


def matched_quads(logs: Mapping[str, np.ndarray]) -> list[Quad]:
    """The four closest devices, then the closest of the rest. Each device is tried with its three nearest."""
    names = list(logs)
    points = np.array([row.ravel() for row in logs.values()])
    free, quads = np.arange(len(names)), []
    while len(free) >= 4:
        groups = free[KDTree(points[free]).query(points[free], k=4)[1]]
        apart = [points[groups[:, a]] - points[groups[:, b]] for a, b in combinations(range(4), 2)]
        widths = np.sqrt(np.mean(np.square(apart), axis=2)).max(axis=0)
        taken: set[int] = set()
        for k in np.argsort(widths, kind="stable")[
            : 1 + len(free) // 20
        ]:  # a large lot gives several a round
            if taken.isdisjoint(group := sorted(groups[k].tolist())):
                taken.update(group)
                quads.append(Quad(tuple(names[n] for n in group), 100 * math.expm1(widths[k])))
        free = np.setdiff1d(free, list(taken))
    return sorted(quads, key=lambda quad: quad.mismatch)
