"""S-parameters of a dual-gate device at one bias as an experiment, for a `dual-gate-ipt` card."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spicebridge.circuit.analyses import Ac, OperatingPoint
from spicebridge.circuit.study import Bench
from spicebridge.devices import ipt
from spicebridge.devices.card import Card
from spicebridge.devices.dual_gate_ipt import LAW
from spicebridge.devices.law import Values
from spicebridge.engines.solver import System
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipe import Assumptions
from spicebridge.rf.admittance import Admittance
from spicebridge.templates.two_port import drive_benches, matrix_study

HALF = tuple(parameter.name for parameter in ipt.PARAMETERS)
S_FLOOR = 0.01  # an entry counts by its relative error down to this size

_LIMITS = (5.0, 20.0)  # percent of S, up to which the manual calls a fit good and fair
_MOST_FREQUENCIES = 400


class _Network:
    """The law's own equations, with its inner nodes eliminated."""

    def __init__(self) -> None:
        card = Card("fitted", LAW.name, "n", {f"{name}_2": 1.0 for name in HALF})
        circuit = drive_benches(card, ["d"], {}, OperatingPoint())[0].circuit
        self.pins, self._system = card.pins, System(circuit)
        inner = [k for k, name in enumerate(self._system.names) if name not in circuit.signals]
        self._order = [*(self._system.index[f"v({pin})"] for pin in self.pins), *inner]

    def admittance(self, values: Mapping[str, float], frequencies: np.ndarray) -> Admittance:
        system, n = self._system, len(self.pins)
        for name, value in (LAW.defaults | dict(values)).items():
            system.set_value(f"x1.{name}", value)
        matrices = np.zeros((2, len(system.names), len(system.names)))
        for matrix, entries in zip(
            matrices, system.evaluate(np.zeros((1, len(system.names))))[2:], strict=True
        ):
            matrix[system.rows, system.columns] = entries[0]
        g, c = matrices[:, self._order][:, :, self._order]
        y = g + 2j * np.pi * frequencies[:, None, None] * c
        reduced = y[:, :n, :n] - y[:, :n, n:] @ np.linalg.solve(y[:, n:, n:], y[:, n:, :n])
        return Admittance(self.pins, frequencies, reduced)


@dataclass(frozen=True, eq=False)
class TwoPorts(Experiment):
    """A four-port, or any set of networks with the other pins grounded."""

    measured: Sequence[Admittance]
    start: Sequence[Unknown] = ()
    held: Assumptions = field(default_factory=dict)
    network: _Network = field(default_factory=_Network)

    def modelled(self, values: Values) -> list[Admittance]:
        return [self.network.admittance(values, each.frequencies).ports(*each.pins) for each in self.measured]

    def errors(self, values: Values) -> list[float]:
        """Of each network: percent RMS over the entries of S in 50 Ω."""
        pairs = zip(self.modelled(values), self.measured, strict=True)
        return [100 * float(np.sqrt(np.mean(np.abs(_missed(a.s(), b.s())) ** 2))) for a, b in pairs]

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        parts, count = [], min(most_points, _MOST_FREQUENCIES)
        for each in self.measured:
            rows = np.unique(np.linspace(0, len(each.frequencies) - 1, count).round().astype(int))
            parts.append((each.pins, each.frequencies[rows], each.s()[rows]))
        hertz = np.unique(np.concatenate([part[1] for part in parts]))

        def missed(values: Values) -> np.ndarray:
            whole, misses = self.network.admittance(values, hertz), []
            for pins, frequencies, s in parts:
                part = replace(whole, y=whole.y[np.searchsorted(hertz, frequencies)])
                misses.append(_missed(part.ports(*pins).s(), s).ravel())
            return np.concatenate(misses).view(float)

        return Residuals(2 * sum(s.size for _, _, s in parts), missed)

    def misses(self, card: Card, own: Mapping[str, float]) -> list[Miss]:
        return [Miss("S", float(np.sqrt(np.mean(np.square(self.errors(card.values))))), _LIMITS)]

    def assume(self, card: Card) -> Assumptions:
        return self.held

    def unknowns(self, card: Card) -> Sequence[Unknown]:
        return self.start

    def benches(self, card: Card) -> Sequence[Bench]:
        low, high = band(self.measured)
        return matrix_study(card.name, card, ("g2", "d"), {}, Ac(low, max(high, 2 * low), 10)).benches


def band(networks: Sequence[Admittance]) -> tuple[float, float]:
    frequencies = np.concatenate([each.frequencies for each in networks])
    if not frequencies.max() > 0:
        raise InputError("the files hold no frequency above 0 Hz")
    return float(frequencies[frequencies > 0].min()), float(frequencies.max())


def _missed(model: np.ndarray, measured: np.ndarray) -> np.ndarray:
    return (model - measured) / np.maximum(np.abs(measured), S_FLOOR)
