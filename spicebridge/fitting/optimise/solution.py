"""The best values of a fit, and what the data say about each."""

import copy
import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from spicebridge.fitting import grading
from spicebridge.fitting.optimise.unknown import NEAR_BOUND, Unknown, lmfit_name

EXACT = 1e-7  # an RMS residual below which rounding is all that differs

_BLIND = 1e-7  # singular values below this share of the largest carry no information
_NARROWED = 0.7  # of a typical range; data that narrow it so far know as much as was known before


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
        result.params, result.var_names = lmfit.Parameters(), [lmfit_name(name) for name in self.names]
        for u, name in zip(self.unknowns, result.var_names, strict=True):
            result.params.add(name, self.values[u.name], min=u.low, max=u.high)
            parameter = result.params[name]
            parameter.init_value, parameter.stderr, parameter.correl = (
                u.start,
                self.standard_errors[u.name],
                {},
            )
        for first, second, correlation in self.correlations():
            result.params[lmfit_name(first)].correl[lmfit_name(second)] = correlation
            result.params[lmfit_name(second)].correl[lmfit_name(first)] = correlation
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
            if min(abs(u.inner(self.values[u.name]) - u.inner(end)) for end in (u.low, u.high)) < NEAR_BOUND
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
