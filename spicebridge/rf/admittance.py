"""An admittance matrix over frequency, and the two-port figures that follow from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spicebridge.errors import InputError

DEFAULT_Z0 = 50.0

Ports = str | Sequence[str]


@dataclass(frozen=True, eq=False)
class Admittance:
    """`y[k, row, column]` is the current into pin `row` per volt on pin `column`, every other pin grounded.

    With all the pins of a device this is its indefinite matrix, whose rows and columns sum to zero.
    """

    pins: tuple[str, ...]
    frequencies: np.ndarray
    y: np.ndarray

    @classmethod
    def from_s(
        cls,
        pins: tuple[str, ...],
        frequencies: np.ndarray,
        s: np.ndarray,
        z0: float | np.ndarray = DEFAULT_Z0,
    ) -> "Admittance":
        """`z0` is real: one value, or one for each port."""
        return cls(pins, frequencies, _reflect(s, "admittance") / _scale(z0, len(pins)))

    def s(self, z0: float | np.ndarray = DEFAULT_Z0) -> np.ndarray:
        """Scattering parameters, with each pin a port against ground."""
        return _reflect(self.y * _scale(z0, len(self.pins)), "scattering")

    def entry(self, row: str, column: str) -> np.ndarray:
        return self.y[:, pin_index(self.pins, row), pin_index(self.pins, column)]

    def ports(self, *pins: str) -> "Admittance":
        """The network with these pins as ports, in this order, and the others grounded."""
        check_ports(self.pins, pins)
        order = [self.pins.index(pin) for pin in pins]
        return Admittance(pins, self.frequencies, self.y[:, order][:, :, order])

    def kms(self, source: str, load: str) -> np.ndarray:
        """The maximum stable gain |Y21/Y12| from `source` to `load`; not finite where nothing is fed back."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.abs(self.entry(load, source)) / np.abs(self.entry(source, load))

    @property
    def imbalance(self) -> float:
        """The largest sum of a row or column, as a share of the largest entry at its frequency."""
        sums = np.abs(np.hstack([self.y.sum(axis=1), self.y.sum(axis=2)])).max(axis=1)
        return float((sums / np.maximum(np.abs(self.y).max(axis=(1, 2)), 1e-300)).max())


def port_names(ports: Ports) -> tuple[str, ...]:
    """`"g2,d"` or `("g2", "d")` as a tuple."""
    names = tuple(
        pin.lower() for pin in (ports.replace(",", " ").split() if isinstance(ports, str) else ports)
    )
    if not names or not all(re.fullmatch(r"\w{1,40}", name) for name in names):
        raise InputError(f"{ports!r:.60} is no list of pins; write it like g2,d")
    return names


def pin_index(pins: Sequence[str], pin: str) -> int:
    if pin not in pins:
        raise InputError(f"there is no pin {pin!r:.40}; the pins are {' '.join(pins)}")
    return pins.index(pin)


def check_ports(pins: Sequence[str], ports: Sequence[str]) -> None:
    if len({pin_index(pins, port) for port in ports}) < len(ports):
        raise InputError(f"the ports {','.join(ports)} name a pin twice")


def two_port_of(pins: Sequence[str], asked: Ports | None = None) -> tuple[str, str]:
    """Input and output. Unless asked for, they are the gate (gate 2 of two) or base, and the drain or collector."""
    if asked is not None:
        names = port_names(asked)
        if len(names) != 2:
            raise InputError(
                f"a two-port has an input and an output, like g2,d, and this is {','.join(names):.80}"
            )
        check_ports(pins, names)
        return names[0], names[1]
    for ports in (("g2", "d"), ("g1", "d"), ("g", "d"), ("b", "c"), ("b", "c1"), ("cpos", "pos")):
        if len(pins) > 2 and set(ports) <= set(pins):
            return ports
    if len(pins) < 2:
        raise InputError("a two-port needs two ports, and this network has one")
    return pins[0], pins[1]


def check_z0(z0: float | np.ndarray) -> None:
    if not np.all((np.asarray(z0) > 1e-9) & (np.asarray(z0) < 1e15)):
        raise InputError("the reference impedance must be a number of ohms above 0")


def _scale(z0: float | np.ndarray, ports: int) -> np.ndarray:
    check_z0(z0)
    ohms = np.broadcast_to(z0, ports)
    return np.sqrt(np.outer(ohms, ohms))


def _reflect(matrix: np.ndarray, kind: str) -> np.ndarray:
    """(1 + M)^-1 (1 - M), which turns a normalised Y into S and S back into Y."""
    one = np.eye(matrix.shape[-1])
    try:
        return np.linalg.solve(one + matrix, one - matrix)
    except np.linalg.LinAlgError as error:
        raise InputError(f"the network has no {kind} matrix, as when a port is an ideal short") from error
