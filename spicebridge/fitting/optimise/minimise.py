"""Finds the least sum of squares within bounds, with lmfit."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spicebridge.errors import InputError
from spicebridge.fitting.optimise.solution import Solution
from spicebridge.fitting.optimise.unknown import Unknown, lmfit_name

Residual = Callable[[Mapping[str, float]], np.ndarray]
Jacobian = Callable[[Mapping[str, float]], np.ndarray]  # one column per unknown, per unit of its value

_FAR = 1e6  # stands for a residual that is not a number
_OFF_BOUND = 1e-12  # so that rounding cannot put a start outside its bounds
_ROUGH = 1e-4  # a tolerance


def least_squares(
    residual: Residual,
    unknowns: Sequence[Unknown],
    jacobian: Jacobian | None = None,
    *,
    evaluations: int = 200,
    tolerance: float = 1e-9,
) -> Solution:
    """Minimise the sum of squares of `residual(values)`, until a step gains less than `tolerance` of it.

    `evaluations` limits the steps; the best values so far come back either way.
    """
    import lmfit

    if not unknowns:
        fixed = residual({})
        return Solution((), {}, fixed, np.empty((len(fixed), 0)), True)
    origins = [u.inner(min(max(u.start, u.low), u.high)) - 1 for u in unknowns]

    def values_of(parameters: Any) -> dict[str, float]:
        moved = zip(unknowns, origins, parameters.values(), strict=True)
        return {u.name: float(u.outer(origin + parameter.value)) for u, origin, parameter in moved}

    def residuals(parameters: Any) -> np.ndarray:
        return np.clip(np.nan_to_num(residual(values_of(parameters)), nan=_FAR), -_FAR, _FAR)

    latest: tuple[float, np.ndarray] | None = None  # a sum of squares, and the slopes there

    def slopes(parameters: Any) -> np.ndarray:
        nonlocal latest
        assert jacobian
        values, rough = values_of(parameters), tolerance >= _ROUGH
        cost = float(np.sum(residuals(parameters) ** 2)) if rough else 0.0
        # SciPy asks once more after the step that ends the search. A rough fit can do with the slopes before it.
        if latest is None or not rough or latest[0] - cost > tolerance * latest[0]:
            scaled = jacobian(values) * [u.slope(values[u.name]) for u in unknowns]
            latest = cost, np.nan_to_num(scaled, posinf=0, neginf=0)
        return latest[1]

    # Every coordinate starts at 1, which makes the first trust region about one unit in each.
    start = lmfit.Parameters()
    for u, origin in zip(unknowns, origins, strict=True):
        low, high = u.inner(u.low) - origin, u.inner(u.high) - origin
        start.add(lmfit_name(u.name), 1.0, min=min(low, 1 - _OFF_BOUND), max=max(high, 1 + _OFF_BOUND))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if (count := len(residuals(start))) < len(unknowns):
            raise InputError(f"{count} points cannot determine {len(unknowns)} parameters")
        minimizer = lmfit.Minimizer(residuals, start)
        # SciPy's own limit ends on the best point; lmfit's would end on the last one tried.
        minimizer.kws = {"max_nfev": evaluations}
        found = minimizer.least_squares(
            jac=slopes if jacobian else "2-point", ftol=tolerance, xtol=1e-12, gtol=1e-14
        )
    per_unit = found.jac / [1 if u.log else u.unit for u in unknowns]
    del found.call_kws  # holds functions, which could not be sent to another process
    return Solution(
        tuple(unknowns), values_of(found.params), found.residual, per_unit, found.status > 0, found
    )
