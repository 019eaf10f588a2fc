"""What is known of a parameter before the fit: the range in which it lies for most parts of its kind.

The fit minimises S (1 + Z/N), where S is the data's sum of squares and Z the sum of the squared distances from
the middles of the ranges, in standard deviations. This is the most probable answer when the size of the data's
errors is unknown. Exact data are therefore not biased, and data that insist can leave a range.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.fitting.optimise import Jacobian, Residual, Solution, Unknown, least_squares

# A law's misses run alike along a curve, so that ever more points do not make ever more evidence.
_MOST_INDEPENDENT = 100
_MOST_ERROR = 0.05  # RMS; more means that the fit has yet to arrive, and a range must not hold it back
_TAIL = 4.0  # standard deviations beyond which a range pulls ever less, since odd parts do exist
_LEAST_ERROR = 1e-6  # so that a range still settles what exact data leave open


def most_probable(
    residual: Residual,
    unknowns: Sequence[Unknown],
    jacobian: Jacobian,
    known_error: float = 0.0,
    *,
    evaluations: int,
    tolerance: float,
) -> Solution:
    """`least_squares`, with one more residual for each unknown that has a typical range.

    `known_error` is an error that the data have however well they are followed.
    """
    ranged = [u for u in unknowns if u.typical]
    if not ranged:
        return least_squares(residual, unknowns, jacobian, evaluations=evaluations, tolerance=tolerance)
    per_value = np.array([[u is other for other in unknowns] for u in ranged]) / [
        [u.typical_deviation] for u in ranged
    ]

    def distances(values: Mapping[str, float]) -> np.ndarray:
        return _TAIL * np.arcsinh([u.atypical(values[u.name]) / _TAIL for u in ranged])

    def of_distances(values: Mapping[str, float]) -> np.ndarray:
        """Their slopes against each value, or its logarithm where `log`."""
        return per_value / np.cosh(distances(values) / _TAIL)[:, None]

    def error_of(data: np.ndarray) -> float:
        square = min(data @ data / len(data), _MOST_ERROR**2) + max(known_error, _LEAST_ERROR) ** 2
        return math.sqrt(square * len(data) / min(len(data), _MOST_INDEPENDENT))

    def extended(values: Mapping[str, float]) -> np.ndarray:
        data = residual(values)
        return np.concatenate([data, error_of(data) * distances(values)])

    def slopes(values: Mapping[str, float]) -> np.ndarray:
        data, of_data = residual(values), jacobian(values)
        error = error_of(data)
        of_error = data @ of_data / (error * min(len(data), _MOST_INDEPENDENT))
        if data @ data > len(data) * _MOST_ERROR**2:
            of_error[:] = 0
        direct = of_distances(values) / [values[u.name] if u.log else 1.0 for u in unknowns]
        return np.vstack([of_data, error * direct + np.outer(distances(values), of_error)])

    found = least_squares(extended, unknowns, slopes, evaluations=evaluations, tolerance=tolerance)
    count = len(found.residuals) - len(ranged)
    error = error_of(found.residuals[:count])
    return replace(
        found,
        jacobian=np.vstack([found.jacobian[:count], error * per_value]),
        ranges=len(ranged),
        error=error,
    )
