"""The indefinite matrix of a four-pin device from three two-port measurements (Lishchynska 2011)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.errors import InputError
from spicebridge.rf.admittance import Admittance
from spicebridge.units import engineering

TOLERANCE = 0.05  # of the largest entry
DUAL_GATE_PINS = ("d", "g1", "g2", "s")

_PIN_ORDERS = (DUAL_GATE_PINS, ("d", "g", "s", "b"))


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """Nine measured entries fix `matrix`; the tenth, on the diagonal at the end of `chain`, checks it.

    Mismatches are per frequency, as shares of the largest measured entry. `repeat_mismatch` is that of the
    two diagonal entries which are measured twice and averaged.
    """

    matrix: Admittance
    chain: tuple[str, ...]
    spare: np.ndarray
    spare_mismatch: np.ndarray
    repeat_mismatch: np.ndarray

    def checks(self, tolerance: float = TOLERANCE) -> list[Check]:
        _, one, other, end = self.chain
        spare = f"Y({end},{end}) and the value that the other nine give"
        repeats = f"the two readings of Y({one},{one}) or of Y({other},{other})"
        return [
            self._check("spare entry", spare, self.spare_mismatch, tolerance),
            self._check("repeated entries", repeats, self.repeat_mismatch, tolerance),
        ]

    @property
    def unchecked(self) -> str:
        """The entries across the middle of the chain drop out of the sum that gives the spare one."""
        _, one, other, _ = self.chain
        return f"No check can see a fault in Y({one},{other}) or Y({other},{one})."

    def _check(self, name: str, what: str, mismatch: np.ndarray, tolerance: float) -> Check:
        worst = float(mismatch.max())
        where = engineering(self.matrix.frequencies[mismatch.argmax()], "Hz")
        detail = (
            f"{what} differ by up to {100 * worst:.3g} % of the largest entry, at {where} "
            f"(limit {100 * tolerance:g} %)"
        )
        if worst > tolerance:
            detail += "; check the order of the ports, and that the bias was the same"
        return Check(name, worst <= tolerance, detail, worst / tolerance)


def rebuild_matrix(two_ports: Sequence[Admittance]) -> Rebuilt:
    """The two-ports, in any order, must link the four pins in a chain, as g1,g2 with g2,d and d,s do."""
    chain = _chain(two_ports)
    _check_frequencies(two_ports)
    y = np.zeros((len(two_ports[0].frequencies), 4, 4), complex)
    for network in two_ports:
        index = np.array([chain.index(pin) for pin in network.pins])
        y[:, index[:, None], index] += network.y
    y[:, [1, 2], [1, 2]] /= 2
    repeats = [
        2 * np.abs(network.entry(pin, pin) - y[:, k, k])
        for network in two_ports
        for k, pin in enumerate(chain)
        if pin in network.pins
    ]
    spare, size = y[:, 3, 3].copy(), np.maximum(np.abs(y).max(axis=(1, 2)), 1e-300)
    # Each step fills the one entry that a row or column still lacks.
    y[:, 2, 0], y[:, 0, 2] = -y[:, 2].sum(axis=1), -y[:, :, 2].sum(axis=1)
    y[:, :3, 3] = -y[:, :3, :3].sum(axis=2)
    y[:, 3] = -y[:, :3].sum(axis=1)
    pins = next((order for order in _PIN_ORDERS if set(order) == set(chain)), chain)
    matrix = Admittance(chain, two_ports[0].frequencies, y).ports(*pins)
    return Rebuilt(matrix, chain, spare, np.abs(y[:, 3, 3] - spare) / size, np.max(repeats, axis=0) / size)


def _chain(two_ports: Sequence[Admittance]) -> tuple[str, ...]:
    """The pins in the order in which the two-ports link them."""
    counts = Counter(pin for network in two_ports for pin in network.pins)
    if any(len(network.pins) != 2 for network in two_ports) or sorted(counts.values()) != [1, 1, 2, 2]:
        raise _no_chain(two_ports)
    chain = [min(pin for pin, count in counts.items() if count == 1)]
    for _ in two_ports:
        onward = {pin for network in two_ports if chain[-1] in network.pins for pin in network.pins} - set(
            chain
        )
        if not onward:
            raise _no_chain(two_ports)
        chain.append(onward.pop())
    return tuple(chain)


def _no_chain(two_ports: Sequence[Admittance]) -> InputError:
    given = "; ".join(",".join(network.pins) for network in two_ports)
    return InputError(
        "the matrix is rebuilt from three two-ports that link four pins in a chain, like g1,g2; g2,d; d,s, "
        f"and these have the ports {given:.200}"
    )


def _check_frequencies(two_ports: Sequence[Admittance]) -> None:
    first = two_ports[0].frequencies
    for network in two_ports[1:]:
        if len(network.frequencies) != len(first) or not np.allclose(network.frequencies, first, 1e-6, 0):
            one, other = (",".join(each.pins) for each in (two_ports[0], network))
            raise InputError(f"the two-ports {one} and {other} were not measured at the same frequencies")
