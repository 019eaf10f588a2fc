"""Bounded least squares with lmfit, and what the data say about each parameter."""

from spicebridge.fitting.optimise.minimise import Jacobian, Residual, least_squares
from spicebridge.fitting.optimise.solution import EXACT, Solution
from spicebridge.fitting.optimise.unknown import Unknown

__all__ = ["EXACT", "Jacobian", "Residual", "Solution", "Unknown", "least_squares"]
