"""Small-signal analysis around an operating point."""

import numpy as np

from spicebridge.engines.native.system import System
from spicebridge.errors import SimulationError

_DENSE_UP_TO = 40  # unknowns
_BLOCK = 1000  # frequencies solved in one dense call


def small_signal(system: System, state: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The phasors of all unknowns, one row per frequency."""
    _, _, (g,), (c,) = system.evaluate(state)
    drive = -system.excitation(np.array([source.ac for source in system.sources], dtype=complex))
    solve, block = (_dense, _BLOCK) if system.size <= _DENSE_UP_TO else (_sparse, 1)
    phasors = np.empty((len(frequencies), system.size), dtype=complex)
    for first in range(0, len(frequencies), block):
        values = g + 2j * np.pi * np.outer(frequencies[first : first + block], c)
        if system.delays:
            values += system.lag(frequencies[first : first + block])
        # Rows in siemens and rows in volts differ by many decades, which would mislead the pivoting.
        weights = np.full((system.size, len(values)), 1e-300)
        np.maximum.at(weights, system.rows, abs(values).T)
        try:
            found = solve(system, values / weights.T[:, system.rows], drive / weights.T)
        except (np.linalg.LinAlgError, RuntimeError):
            found = np.array(np.nan)
        if not np.isfinite(found).all():
            raise SimulationError(
                f"the small-signal equations are singular from {frequencies[first]:g} Hz on"
            )
        phasors[first : first + block] = found
    return phasors


def _dense(system: System, values: np.ndarray, drive: np.ndarray) -> np.ndarray:
    return np.linalg.solve(system.dense(values), drive[..., None])[..., 0]


def _sparse(system: System, values: np.ndarray, drive: np.ndarray) -> np.ndarray:
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import splu

    matrix = csc_matrix((values[0], (system.rows, system.columns)), shape=(system.size, system.size))
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve(drive[0])
