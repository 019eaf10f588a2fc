"""The natural modes of a circuit about an operating point."""

import numpy as np
from scipy import linalg

from spicebridge.engines.native.system import System

UNKNOWN_LIMIT = 400  # the work grows with the cube
_RESOLVED = 1e-12


def natural_rates(system: System, point: np.ndarray) -> np.ndarray | None:
    """The complex s of each mode exp(s·t); None for a circuit too large or singular."""
    if len(point) > UNKNOWN_LIMIT:
        return None
    g, c = (system.dense(slopes[0]) for slopes in system.evaluate(point[None])[2:])
    try:
        constants = linalg.eigvals(np.linalg.solve(g, c))
    except (np.linalg.LinAlgError, ValueError):
        return None
    return -1 / constants[np.abs(constants) > _RESOLVED * np.abs(constants).max()]
