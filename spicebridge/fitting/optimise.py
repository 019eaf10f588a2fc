"""Bounded least squares with lmfit, and what the data say about each parameter."""

import copy
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from spicebridge.errors import InputError
from spicebridge.fitting import grading

Residual = Callable[[Mapping[str, float]], np.ndarray]
Jacobian = Callable[[Mapping[str, float]], np.ndarray]  # one column per unknown, per unit of its value

EXACT = 1e-7  # an RMS residual below which rounding is all that differs

_FAR = 1e6  # stands for a residual that is not a number
_BLIND = 1e-7  # singular values below this share of the largest carry no information
_OFF_BOUND = 1e-12  # so that rounding cannot put a start outside its bounds
_NEAR_BOUND = 1e-5
_NARROWED = 0.7  # of a typical range; data that narrow it so far know as much as was known before


@dataclass(frozen=True)
class Unknown:
    """A parameter to find. `log` varies its logarithm, and needs a positive start.

    `scale` is a change that would matter (0: the size of the start). A standard error above both half the
    value and `scale` makes the parameter undetermined.

    `typical` is the range that holds for 19 parts in 20 of this kind. The fit leans towards its middle (the
    geometric one where `log`), which settles what the data leave open; see `fitting.prior`.
    """

    name: str
    start: float
    low: float = -math.inf
    high: float = math.inf
    log: bool = False
    scale: float = 0.0
    typical: tuple[float, float] | None = None

    @property
    def typical_deviation(self) -> float:
        """The standard deviation that the typical range stands for; of the logarithm where `log`."""
        assert self.typical
        low, high = self.typical
        return (math.log(high / low) if self.log else high - low) / 4

    def atypical(self, value: float) -> float:
        """How many standard deviations the value lies above the middle of the typical range."""
        assert self.typical
        low = self.typical[0]
        return (math.log(value / low) if self.log else value - low) / self.typical_deviation - 2

    @property
    def unit(self) -> float:
        return self.scale or abs(self.start) or 1.0

    def inner(self, value: float) -> float:
        """The coordinate that the optimiser moves."""
        if self.log:
            return math.log(value) if value > 0 else -math.inf
        return value / self.unit

    def outer(self, coordinate: float) -> float:
        value = math.exp(min(max(coordinate, -690), 690)) if self.log else coordinate * self.unit
        return min(max(value, self.low), self.high)

    def slope(self, value: float) -> float:
        """Of the value against the coordinate."""
        return value if self.log else self.unit

    def is_off(self, values: Mapping[str, float]) -> bool:
        """Whether it rests on a lower bound of zero."""
        return self.low == 0 and not self.log and values[self.name] < _NEAR_BOUND * self.unit


@dataclass(frozen=True, eq=False)
class Solution:
    """The best values. `jacobian` is of the residuals against each value, or its logarithm where `log`.

    The last `ranges` residuals are distances from typical ranges, in which a standard deviation counts `error`.
    The data are known not to show the unknowns in `unseen`, whatever the slopes say.
    """

    unknowns: tuple[Unknown, ...]
    values: dict[str, float]
    residuals: np.ndarray
    jacobian: np.ndarray
    converged: bool
    _minimised: Any = field(default=None, repr=False)  # lmfit's result, in the optimiser's coordinates
    ranges: int = 0
    error: float = 0.0
    unseen: Collection[str] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(unknown.name for unknown in self.unknowns)

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def is_exact(self) -> bool:
        """With as many unknowns as residuals, nothing is left over to estimate an error from."""
        return len(self.residuals) == len(self.unknowns)

    @property
    def rms(self) -> float:
        return math.sqrt(self.cost / len(self.residuals))

    @property
    def information(self) -> float:
        """Of two fits of the same points, that with less is the better."""
        return grading.information(max(self.rms, EXACT), len(self.residuals), len(self.unknowns))

    @property
    def continued(self) -> list[Unknown]:
        """The unknowns, starting where this solution ended."""
        return [replace(u, start=self.values[u.name]) for u in self.unknowns]

    @cached_property
    def lmfit(self) -> Any:
        """lmfit's `MinimizerResult`, in each parameter's own unit and with the standard errors given here.

        A name that Python reserves gains an underscore, as in `is_`.
        """
        import lmfit

        result = copy.copy(self._minimised) or lmfit.minimizer.MinimizerResult()
        result.params, result.var_names = lmfit.Parameters(), [_symbol(name) for name in self.names]
        for u, name in zip(self.unknowns, result.var_names, strict=True):
            result.params.add(name, self.values[u.name], min=u.low, max=u.high)
            parameter = result.params[name]
            parameter.init_value, parameter.stderr, parameter.correl = (
                u.start,
                self.standard_errors[u.name],
                {},
            )
        for first, second, correlation in self.correlations():
            result.params[_symbol(first)].correl[_symbol(second)] = correlation
            result.params[_symbol(second)].correl[_symbol(first)] = correlation
        per_value = [self.values[u.name] if u.log else 1.0 for u in self.unknowns]
        result.covar, result.jac = self.covariance * np.outer(per_value, per_value), self.jacobian / per_value
        result.x = np.array([self.values[name] for name in self.names])
        result.init_vals = [u.start for u in self.unknowns]
        result.init_values = dict(zip(result.var_names, result.init_vals, strict=True))
        result.nvarys, result.nfree = len(self.names), len(self.residuals) - len(self.names)
        result.errorbars, result.uvars = True, None
        return result

    @cached_property
    def at_bound(self) -> tuple[str, ...]:
        return tuple(
            u.name
            for u in self.unknowns
            if min(abs(u.inner(self.values[u.name]) - u.inner(end)) for end in (u.low, u.high)) < _NEAR_BOUND
        )

    @cached_property
    def _spread(self) -> tuple[np.ndarray, np.ndarray]:
        """The covariance, and which parameters take part in a change that the data cannot see.

        The sandwich estimate (HC3) stays right where the noise differs from point to point.
        """
        norms = np.linalg.norm(self.jacobian, axis=0)
        norms[norms == 0] = 1
        left, singular, right = np.linalg.svd(self.jacobian / norms, full_matrices=False)
        seen = singular > _BLIND * singular.max(initial=0)
        leverage = np.minimum((left[:, seen] ** 2).sum(axis=1), 0.99)
        scatter = self.residuals / (1 - leverage)
        scatter[len(scatter) - self.ranges :] = self.error
        influence = (right[seen].T / singular[seen]) @ left[:, seen].T * scatter
        blind = ((right[seen] ** 2).sum(axis=0) < 0.999) | (len(self.residuals) <= seen.sum())
        blind |= np.isin(self.names, list(self.unseen))
        return influence @ influence.T / np.outer(norms, norms), blind

    @property
    def covariance(self) -> np.ndarray:
        """In the order of `names`; of the logarithm for a `log` unknown."""
        return self._spread[0]

    @cached_property
    def _deviations(self) -> np.ndarray:
        return np.where(self._spread[1], math.inf, np.sqrt(np.diag(self.covariance)))

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """In each parameter's own unit; infinite where the data cannot see it at all."""
        return {
            u.name: float(deviation * (self.values[u.name] if u.log else 1))
            for u, deviation in zip(self.unknowns, self._deviations, strict=True)
        }

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """95 % intervals, cut off at the bounds."""
        from scipy.special import stdtrit

        factor = stdtrit(max(len(self.residuals) - len(self.unknowns), 1), 0.975)
        found = {}
        for u, deviation in zip(self.unknowns, self._deviations, strict=True):
            middle, half = u.inner(self.values[u.name]), factor * deviation / (1 if u.log else u.unit)
            found[u.name] = (float(u.outer(middle - half)), float(u.outer(middle + half)))
        return found

    @cached_property
    def undetermined(self) -> tuple[str, ...]:
        return tuple(u.name for u in self.unknowns if not u.typical and self._is_loose(u))

    @cached_property
    def from_typical(self) -> tuple[str, ...]:
        """The parameters that owe their value to their typical range more than to the data."""
        return tuple(
            u.name
            for u, deviation in zip(self.unknowns, self._deviations, strict=True)
            if u.typical and (deviation > _NARROWED * u.typical_deviation or self._is_loose(u))
        )

    def _is_loose(self, u: Unknown) -> bool:
        return self.standard_errors[u.name] > max(abs(self.values[u.name]) / 2, 0 if u.log else u.scale)

    def without(self, name: str) -> "Solution":
        """The same fit, with one parameter held at its value."""
        rest = [k for k, other in enumerate(self.names) if other != name]
        values = {other: value for other, value in self.values.items() if other != name}
        unknowns = tuple(self.unknowns[k] for k in rest)
        return replace(self, unknowns=unknowns, values=values, jacobian=self.jacobian[:, rest])

    def correlations(self, at_least: float = 0.0) -> list[tuple[str, str, float]]:
        """Pairs of parameters with their correlation, strongest first."""
        sizes = np.sqrt(np.diag(self.covariance))
        pairs = [
            (self.names[i], self.names[j], float(self.covariance[i, j] / (sizes[i] * sizes[j])))
            for i in range(len(sizes))
            for j in range(i + 1, len(sizes))
            if sizes[i] * sizes[j] > 0
        ]
        return sorted((pair for pair in pairs if abs(pair[2]) >= at_least), key=lambda pair: -abs(pair[2]))

    def table(self, omit: Collection[str] = ()) -> dict[str, Any]:
        """The entries of a card's `[fit]` table. The covariance leaves out undetermined parameters.

        It holds those `from_typical` at their values, so that a card drawn from it still follows the data.
        The uncertainties and intervals allow for them.
        """
        held = self
        for name in self.from_typical:
            held = held.without(name)
        known = [k for k, name in enumerate(held.names) if name not in (*self.undetermined, *omit)]
        finite = [
            name for name in self.names if name not in omit and math.isfinite(self.standard_errors[name])
        ]
        return {
            "undetermined": [name for name in self.undetermined if name not in omit],
            "uncertainty": {name: float(f"{self.standard_errors[name]:.3g}") for name in finite},
            "interval": {name: [float(f"{end:.7g}") for end in self.intervals[name]] for name in finite},
            "covariance": {
                "names": [held.names[k] for k in known],
                "log": [held.names[k] for k in known if held.unknowns[k].log],
                "matrix": [[float(f"{held.covariance[i, j]:.10g}") for j in known] for i in known],
            },
        }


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

    def slopes(parameters: Any) -> np.ndarray:
        assert jacobian
        values = values_of(parameters)
        return np.nan_to_num(
            jacobian(values) * [u.slope(values[u.name]) for u in unknowns], posinf=0, neginf=0
        )

    # Every coordinate starts at 1, which makes the first trust region about one unit in each.
    start = lmfit.Parameters()
    for u, origin in zip(unknowns, origins, strict=True):
        low, high = u.inner(u.low) - origin, u.inner(u.high) - origin
        start.add(_symbol(u.name), 1.0, min=min(low, 1 - _OFF_BOUND), max=max(high, 1 + _OFF_BOUND))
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


def _symbol(name: str) -> str:
    """lmfit takes only names that could stand in an expression."""
    from lmfit.parameter import valid_symbol_name

    plain = re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)
    return plain if valid_symbol_name(plain) else f"{plain}_"
