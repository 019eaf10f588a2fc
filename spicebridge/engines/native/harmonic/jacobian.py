"""The linear step of harmonic balance.

The Jacobian is the circuit with every slope at its mean, which keeps the products apart and so factors
cheaply, plus the part of the slopes that changes over the cycle. Only the unknowns that control such a slope
enter the iteration, so a large linear network around a few devices costs little.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from spicebridge.engines.native.harmonic.phase_grid import PhaseGrid
from spicebridge.engines.native.system import System

_DENSE_LIMIT = 3000  # real unknowns
_ALWAYS_DENSE = 250
_TOLERANCE, _ROUGH_TOLERANCE = 1e-4, 1e-2
_NUMBERS_AT_ONCE = 20_000_000


class SingularError(ArithmeticError):
    """The step has no solution, or none was found."""


class _Ripple:
    """The entries of G or of C that change over the cycle, less their means."""

    def __init__(self, system: System, slopes: np.ndarray) -> None:
        changing = np.flatnonzero((slopes != slopes[0]).any(axis=0))
        self.mean = slopes.mean(axis=0)
        self.values = slopes.T[changing] - self.mean[changing, None]
        self.columns = system.columns[changing]
        self.rows, self.into = np.unique(system.rows[changing], return_inverse=True)
        entries = np.arange(len(changing))
        self._sum = sparse.csr_array(
            (np.ones(len(entries)), (self.into, entries)), (len(self.rows), len(entries))
        )

    def times(self, controls: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """`[control, sample]` to `[row, sample]`."""
        return self._sum @ (self.values * samples[np.searchsorted(controls, self.columns)])


class Jacobian:
    """At one solution. Vectors are `[unknown, product]`; `scales` holds a telling size for each unknown."""

    def __init__(
        self,
        system: System,
        grid: PhaseGrid,
        rates: np.ndarray,
        g: np.ndarray,
        c: np.ndarray,
        scales: np.ndarray,
    ) -> None:
        self._grid, self._count, self._products = grid, len(scales), len(rates)
        resistive, reactive = _Ripple(system, g), _Ripple(system, c)
        pairs = ((resistive, np.ones(len(rates))), (reactive, rates))
        self._ripples = [(ripple, factor) for ripple, factor in pairs if len(ripple.rows)]
        self._controls = np.union1d(resistive.columns, reactive.columns)
        self._scales = scales[self._controls, None]
        self._size = 2 * len(self._controls) * len(rates)
        self.direct = False  # whether iterating has failed, and is no longer tried
        starts = self._count * np.arange(len(rates))[:, None]
        places = (starts + system.rows).ravel(), (starts + system.columns).ravel()
        entries = (resistive.mean + rates[:, None] * reactive.mean).ravel()
        try:
            self._mean = splu(sparse.csc_array((entries, places), (self._count * len(rates),) * 2))
        except RuntimeError as error:
            raise SingularError from error

    def solve(self, residual: np.ndarray, roughly: bool = False) -> np.ndarray:
        plain = self._through_mean(residual)
        if not self._size:
            return plain
        wanted = (plain[self._controls] / self._scales).ravel().view(float)
        if not np.isfinite(wanted).all():
            raise SingularError
        direct = self.direct or self._size <= _ALWAYS_DENSE
        found = None if direct else self._iterate(wanted, _ROUGH_TOLERANCE if roughly else _TOLERANCE)
        if found is None:
            if self._size > _DENSE_LIMIT:
                raise SingularError
            self.direct = self._size > _ALWAYS_DENSE
            found = linalg.lu_solve(self._dense, wanted, check_finite=False)
        return plain - self._feedback(found)

    def _iterate(self, wanted: np.ndarray, tolerance: float) -> np.ndarray | None:
        """Where there is a direct way, it gives up once that would have been as quick."""
        operator = LinearOperator((self._size,) * 2, self._apply, dtype=float)
        small = self._size <= _DENSE_LIMIT
        steps = 20 + self._size // 15 if small else min(300, _NUMBERS_AT_ONCE // self._size + 5)
        found, failed = gmres(operator, wanted, rtol=tolerance, restart=steps, maxiter=1 if small else 3)
        return None if failed else found

    @cached_property
    def _dense(self) -> tuple[np.ndarray, np.ndarray]:
        """The factors of the matrix that `_apply` multiplies by."""
        count, products = len(self._controls), self._products
        plain, mirrored = np.zeros((2, count, count, products, products), dtype=complex)
        for ripple, factor in self._ripples:
            for slope, row, column in zip(
                ripple.values, ripple.rows[ripple.into], ripple.columns, strict=True
            ):
                unit = np.zeros((self._count, products), dtype=complex)
                unit[row] = factor
                control = np.searchsorted(self._controls, column)
                reach = self._through_mean(unit)[self._controls] * self._scales[control] / self._scales
                for total, part in zip((plain, mirrored), self._grid.multiplier(slope), strict=True):
                    total[control] += reach[:, :, None] * part
        # By the real and the imaginary part of each unknown, as [column, row]: LAPACK's order.
        columns = np.stack([plain + mirrored, 1j * (plain - mirrored)]).transpose(1, 4, 0, 2, 3)
        matrix = np.ascontiguousarray(columns).reshape(self._size, -1).view(float).T
        matrix[np.diag_indices(self._size)] += 1
        factors, pivots, singular = linalg.lapack.dgetrf(matrix, overwrite_a=True)
        if singular:
            raise SingularError
        return factors, pivots

    def _apply(self, vector: np.ndarray) -> np.ndarray:
        """The reduced Jacobian, on the real and imaginary parts of the scaled controls."""
        return vector + (self._feedback(vector)[self._controls] / self._scales).ravel().view(float)

    def _feedback(self, vector: np.ndarray) -> np.ndarray:
        """What the changing slopes make of this move of the controls."""
        moves = np.ascontiguousarray(vector).view(complex).reshape(-1, self._products)
        samples = self._grid.samples(moves * self._scales)
        currents = np.zeros((self._count, self._products), dtype=complex)
        for ripple, factor in self._ripples:
            currents[ripple.rows] += factor * self._grid.amplitudes(ripple.times(self._controls, samples))
        return self._through_mean(currents)

    def _through_mean(self, currents: np.ndarray) -> np.ndarray:
        return self._mean.solve(currents.T.ravel()).reshape(self._products, self._count).T
