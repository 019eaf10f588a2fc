"""All instances of one kernel, as the tables that its machine code walks."""

import ctypes
from collections.abc import Sequence

import numpy as np

from spicebridge.engines.native.kernel import Kernel

_PREPARE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)


class InstanceGroup:
    def __init__(
        self, kernel: Kernel, unknowns: Sequence[Sequence[int]], parameters: Sequence[Sequence[float]]
    ) -> None:
        count = len(unknowns)
        self.kernel = kernel
        self.unknowns = np.array(unknowns, dtype=np.int64)
        self.parameters = np.zeros((count, len(kernel.equations.parameters) + 1))
        self.parameters[:, :-1] = parameters
        self._constants = np.zeros((count, kernel.code.constants))
        self._exponents = np.zeros((count, kernel.code.exponents))
        self.rows = self.unknowns[:, [row for row, _ in kernel.entries]]
        self.columns = self.unknowns[:, [column for _, column in kernel.entries]]

    def place(self, slots: np.ndarray) -> list[int]:
        """Take the matrix slot of each entry; returns this group's row in the solver's table of kernels."""
        self._places = np.ascontiguousarray(np.hstack([self.unknowns, slots]), dtype=np.int32)
        tables = self._places, self._constants, self._exponents
        return [self.kernel.code.evaluate, len(self.unknowns), *(table.ctypes.data for table in tables)]

    def set_parameter(self, row: int, name: str, value: float) -> None:
        self.parameters[row, self.kernel.equations.parameters.index(name)] = value
        self.prepare(slice(row, row + 1))

    def prepare(self, rows: slice = slice(None)) -> None:
        """Compute these instances' constants, after a change of their `parameters`."""
        parameters, constants = self.parameters[rows], self._constants[rows]
        _PREPARE(self.kernel.code.prepare)(len(parameters), parameters.ctypes.data, constants.ctypes.data)
