"""The equations of harmonic balance, and Newton's method on them with continuation in the drive.

At each product, F + jωQ + drive = 0. Amplitudes and drives are `[unknown, product]`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spicebridge.engines.native.harmonic.jacobian import Jacobian, SingularError
from spicebridge.engines.native.harmonic.phase_grid import PhaseGrid, grid_shape
from spicebridge.engines.native.system import System
from spicebridge.errors import InputError
from spicebridge.spectra.products import Lines

NUMBER_LIMIT = 60_000_000  # samples times what each of them needs; about 1 GB at the peak

_TOLERANCE = 1e-6  # on the last step, which is still taken
_ITERATIONS = 25
_LEAST_DAMPING = 0.03
_LEAST_STRIDE = 1e-4
_STRIDES = 300
_LEAST_HALVED = 12  # order


class StalledError(ArithmeticError):
    """Continuation got no further than `reached`, a share of its way."""

    def __init__(self, reached: float) -> None:
        super().__init__(reached)
        self.reached = reached


class _State(NamedTuple):
    amplitudes: np.ndarray
    residual: np.ndarray
    g: np.ndarray
    c: np.ndarray


def check_size(system: System, highest: Sequence[int], levels: int) -> None:
    """`levels` more solutions are kept."""
    samples = math.prod(grid_shape(highest))
    if (numbers := samples * ((4 + levels // 2) * system.size + 3 * len(system.rows))) > NUMBER_LIMIT:
        raise InputError(
            f"{system.size} unknowns at {samples:,} samples need {numbers:.2g} numbers, and the limit is "
            f"{NUMBER_LIMIT:.0e}; lower the order, or use fewer tones"
        )


class Balance:
    """One circuit at one set of products. `system` holds each driven source at its offset."""

    def __init__(self, system: System, lines: Lines) -> None:
        self._system, self._lines = system, lines
        self._grid = PhaseGrid(lines.products)
        self._rates = 2j * np.pi * lines.signed
        self._least = np.where(system.is_current, 1e-7, 1e-3)
        self._direct = False

    def follow(self, amplitudes: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """From the solution at the drive `start` to the one at `end`, in as few strides as converge."""
        if (guess := self._rough_guess(amplitudes, start, end)) is not None and (
            found := self.solve(guess, end)
        ) is not None:
            return found
        done, stride, slope = 0.0, 1.0, np.zeros_like(amplitudes)
        for _ in range(_STRIDES):
            goal = min(done + stride, 1.0)
            stride = goal - done
            found = self.solve(amplitudes + stride * slope, start + goal * (end - start))
            if found is None:
                stride /= 4
                if stride < _LEAST_STRIDE * max(done, _LEAST_STRIDE):
                    break
            elif goal == 1:
                return found
            else:
                done, stride, slope, amplitudes = goal, 2 * stride, (found - amplitudes) / stride, found
        raise StalledError(done)

    def _rough_guess(self, amplitudes: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray | None:
        """The long way up from rest is far cheaper at a lower order."""
        orders = np.abs(self._lines.products).sum(axis=1)
        count = int(np.count_nonzero(orders <= orders[-1] // 2))
        if start.any() or orders[-1] < _LEAST_HALVED or end[:, count:].any():
            return None
        rough = Balance(self._system, Lines(self._lines.tones, self._lines.products[:count]))
        try:
            found = rough.follow(amplitudes[:, :count], start[:, :count], end[:, :count])
        except StalledError:
            return None
        return np.pad(found, ((0, 0), (0, len(orders) - count)))

    def solve(self, guess: np.ndarray, drive: np.ndarray) -> np.ndarray | None:
        """Newton's method from `guess`; None where it does not converge."""
        state: _State | None = self._state(guess, drive)
        self._direct = False
        try:
            for _ in range(_ITERATIONS):
                if state is None:
                    break
                jacobian = self._jacobian(state)
                step = jacobian.solve(state.residual)
                if self._size(step, state.amplitudes) < _TOLERANCE:
                    return state.amplitudes - step
                self._direct = jacobian.direct
                state = self._damped(state, step, jacobian, drive)
        except SingularError:
            pass
        return None

    def correction(self, amplitudes: np.ndarray, drive: np.ndarray) -> np.ndarray | None:
        """The amplitudes after a single step."""
        if (state := self._state(amplitudes, drive)) is None:
            return None
        try:
            return amplitudes - self._jacobian(state).solve(state.residual)
        except SingularError:
            return None

    def _damped(
        self, state: _State, step: np.ndarray, jacobian: Jacobian, drive: np.ndarray
    ) -> _State | None:
        """The longest part of the step after which the next one, by the same Jacobian, is shorter."""
        damping, whole = 1.0, state.amplitudes - step
        length = self._size(step, whole)
        while damping > _LEAST_DAMPING:
            trial = self._state(state.amplitudes - damping * step, drive)
            if trial and (
                length < 1e-2 or self._size(jacobian.solve(trial.residual, roughly=True), whole) < length
            ):
                return trial
            damping /= 3
        return None

    def _state(self, amplitudes: np.ndarray, drive: np.ndarray) -> _State | None:
        f, q, g, c = self._system.evaluate(np.ascontiguousarray(self._grid.samples(amplitudes).T))
        if not np.isfinite(f.sum() + q.sum() + g.sum() + c.sum()):
            return None
        residual = self._grid.amplitudes(f.T) + drive
        stored = np.flatnonzero(q.any(axis=0))
        residual[stored] += self._rates * self._grid.amplitudes(q.T[stored])
        return _State(amplitudes, residual, g, c)

    def _jacobian(self, state: _State) -> Jacobian:
        scales = self._scales(state.amplitudes)
        jacobian = Jacobian(self._system, self._grid, self._rates, state.g, state.c, scales)
        jacobian.direct = self._direct
        return jacobian

    def _scales(self, amplitudes: np.ndarray) -> np.ndarray:
        sizes = np.abs(amplitudes)
        return sizes[:, 1:].max(axis=1) + 1e-3 * sizes[:, 0] + self._least

    def _size(self, step: np.ndarray, amplitudes: np.ndarray) -> float:
        return float(np.linalg.norm(step / self._scales(amplitudes)[:, None]))
