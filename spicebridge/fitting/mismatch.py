"""Each size is measured on one device, whose threshold and beta are its own by chance. No card should follow that."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.devices.sizes import MICROMETRE
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.experiments.experiment import Residuals
from spicebridge.fitting.experiments.rig import Rig
from spicebridge.fitting.metric import FittedQuantity

# Standard deviations for a gate of 1 µm², and for a large one. They fall as the root of the area (Pelgrom 1989);
# these are assumed, at the low end of what processes publish, so that a real trend is not taken for chance.
_THRESHOLD, _BETA = (1.5e-3, 1e-3), (0.003, 0.005)
_LAW_ERROR = 0.02  # that a law leaves on one size, alike over about
_INDEPENDENT = 10  # stretches of its data
_STEP = 1e-5
_ROUNDS, _LONGEST_SHIFT = 3, 0.05  # V in one round


def allowing_for_mismatch(
    plain: Residuals, curves: Curves, points: np.ndarray, live: Sequence[str]
) -> Residuals:
    """What a likely change of one device's threshold and beta would explain counts less.

    This is generalised least squares: it equals two more unknowns for each size, but its cost stays in
    proportion to the number of sizes. `points` has a point of `curves` for each residual.
    """
    nearby = plain.each_nearby
    if len(curves.sizes) < 2 or not nearby or not {"vth", "beta"} <= set(live):
        return plain
    rows = [np.flatnonzero(curves.of_size(size)[points]) for size in curves.sizes]
    roots = [np.sqrt(size.w * size.length * size.m) / MICROMETRE for size in curves.sizes]
    spreads = [
        np.array([np.hypot(small / root, large) for small, large in (_THRESHOLD, _BETA)]) for root in roots
    ]
    shrinking: list[tuple[np.ndarray, np.ndarray]] = []

    def shrunk(residuals: np.ndarray) -> np.ndarray:
        for own, (directions, shares) in zip(rows, shrinking, strict=True):
            residuals[own] -= directions @ (shares * (residuals[own] @ directions))
        return residuals

    def at(values: Values) -> np.ndarray:
        here = plain.at(values)
        changes = {"vth": values["vth"] + _STEP}, {"beta": values["beta"] * (1 + _STEP)}
        effects = np.nan_to_num((nearby([{**values, **c} for c in changes]) - here).T / _STEP)
        shrinking.clear()
        for own, spread in zip(rows, spreads, strict=True):
            error = _LAW_ERROR * np.sqrt(len(own) / _INDEPENDENT)
            directions, strengths, _ = np.linalg.svd(effects[own] * spread / error, full_matrices=False)
            shrinking.append((directions, 1 - 1 / np.hypot(1, strengths)))
        return shrunk(here)

    return replace(plain, at=at, each_nearby=lambda many: np.array([shrunk(row) for row in nearby(many)]))


def at_own_thresholds(card: Card, curves: Curves, current: FittedQuantity) -> tuple[np.ndarray, np.ndarray]:
    """The model's current with the threshold moved to suit each size's device, and those shifts in volts."""
    number = np.sum([k * curves.of_size(size) for k, size in enumerate(curves.sizes)], axis=0)
    own, shifts = number[np.isfinite(current.measured)], np.zeros(len(curves.sizes))

    def model(by: np.ndarray) -> np.ndarray:
        moved = replace(curves, drive={**curves.drive, "g": curves.drive["g"] - by[number]})
        return Rig(card, moved).read({})[current.name]

    for _ in range(_ROUNDS):
        here = current.residual(model(shifts))
        effect = (current.residual(model(shifts + _STEP)) - here) / _STEP
        step = -np.bincount(own, here * effect) / (np.bincount(own, effect**2) + _STEP)
        shifts += np.clip(step, -_LONGEST_SHIFT, _LONGEST_SHIFT)
    return model(shifts), shifts
