"""An admittance matrix, from the engines or from files, with the checks made on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.rf.admittance import Admittance


@dataclass(frozen=True, eq=False)
class Network:
    """`matrices` is keyed by engine, or by `measured`. `two_port` names the input and output of `s` and `kms`."""

    name: str
    matrices: Mapping[str, Admittance]
    two_port: tuple[str, str]
    z0: float
    checks: Sequence[Check] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @property
    def matrix(self) -> Admittance:
        return next(iter(self.matrices.values()))

    @property
    def pins(self) -> tuple[str, ...]:
        return self.matrix.pins

    @property
    def frequencies(self) -> np.ndarray:
        return self.matrix.frequencies

    @property
    def y(self) -> np.ndarray:
        """Siemens, indexed by frequency, row and column."""
        return self.matrix.y

    @property
    def s(self) -> np.ndarray:
        return self.matrix.ports(*self.two_port).s(self.z0)

    @property
    def kms(self) -> np.ndarray:
        return self.matrix.kms(*self.two_port)

    @property
    def ok(self) -> bool:
        return all(check.passed for check in self.checks)

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "name": self.name,
            "from": list(self.matrices),
            "pins": self.pins,
            "two_port": self.two_port,
            "z0": self.z0,
            "frequencies": self.frequencies,
            "y": self.y,
            "s": self.s,
            "kms": self.kms,
            "checks": [check.as_json() for check in self.checks],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
