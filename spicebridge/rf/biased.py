"""A transistor's two-port matrices over frequency and bias, and the figures of speed that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spicebridge.devices.sizes import Size
from spicebridge.units import engineering


@dataclass(frozen=True, eq=False)
class BiasedTwoPort:
    """`y[bias, frequency, row, column]` is in siemens, between the two `ports` and the common pin.

    `volts` and `amperes` give each bias by pin, in true signs. Where `volts` lacks the input pin, the bias is set by
    the one current in `amperes`; otherwise that only labels the plots. `size` is a MOSFET's.
    """

    path: Path
    ports: tuple[str, str]  # input and output
    frequencies: np.ndarray
    y: np.ndarray
    volts: Mapping[str, np.ndarray]
    amperes: Mapping[str, np.ndarray]
    source: str  # what was done about pads and leads
    celsius: float | None = None
    warnings: tuple[str, ...] = ()
    size: Size | None = None

    def __len__(self) -> int:
        return len(self.y)

    @property
    def label(self) -> str:
        return self.path.name

    @property
    def summary(self) -> str:
        span = " to ".join(engineering(self.frequencies[end], "Hz") for end in (0, -1))
        where = f"at {self.bias(0)}" if len(self) == 1 else f"at {len(self)} biases"
        return f"S-parameters {where}, {len(self.frequencies)} frequencies from {span}; {self.source}."

    def bias(self, number: int) -> str:
        words = [
            f"V{pin} = {engineering(v[number], 'V', 3)}" for pin, v in self.volts.items() if pin in self.ports
        ]
        return ", ".join(
            words + [f"I{pin} = {engineering(i[number], 'A', 3)}" for pin, i in self.amperes.items()]
        )

    def select(self, biases: np.ndarray) -> "BiasedTwoPort":
        return replace(
            self,
            y=self.y[biases],
            volts={pin: column[biases] for pin, column in self.volts.items()},
            amperes={pin: column[biases] for pin, column in self.amperes.items()},
        )


def current_lag(y: np.ndarray) -> np.ndarray:
    """Im(Y11/Y21), which is the frequency over fT (Gummel 1969)."""
    return (y[..., 0, 0] / y[..., 1, 0]).imag


def power_loss(y: np.ndarray) -> np.ndarray:
    """1/U, for Mason's (1954) unilateral gain U. It is the square of the frequency over fmax."""
    real = y.real
    lost = real[..., 0, 0] * real[..., 1, 1] - real[..., 0, 1] * real[..., 1, 0]
    return 4 * lost / abs(y[..., 1, 0] - y[..., 0, 1]) ** 2


def amplifies(y: np.ndarray) -> np.ndarray:
    """Whether more goes forward than a passive network would pass."""
    return abs(y[..., 1, 0] - y[..., 0, 1]) > abs(y[..., 0, 1])
