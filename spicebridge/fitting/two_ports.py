"""Fits `dual-gate-ipt` to measured S-parameters: a four-port, or any set of networks with pins grounded."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spicebridge.circuit.analyses import Ac, OperatingPoint
from spicebridge.circuit.study import Study
from spicebridge.devices import ipt
from spicebridge.devices.card import Card
from spicebridge.engines.solver import System
from spicebridge.errors import InputError
from spicebridge.fitting.optimise import EXACT, Solution, Unknown, least_squares
from spicebridge.rf.admittance import Admittance
from spicebridge.templates.two_port import drive_benches, matrix_study

MODEL = "dual-gate-ipt"
S_FLOOR = 0.01  # an entry counts by its relative error down to this size

_HALF = tuple(parameter.name for parameter in ipt.PARAMETERS)
_SEARCH_POINTS, _FIT_POINTS = 12, 400
_STARTS = 8


@dataclass(frozen=True, eq=False)
class NetworkFit:
    path: Path
    measured: Admittance
    model: Admittance

    @property
    def error(self) -> float:
        """Percent RMS over the entries of S in 50 Ω."""
        return 100 * float(np.sqrt(np.mean(np.abs(_misses(self.model.s(), self.measured.s())) ** 2)))


@dataclass(frozen=True, eq=False)
class TwoPortFit:
    """`assumed` says in sentences what the data could not decide."""

    card: Card
    files: Sequence[NetworkFit]
    solution: Solution
    assumed: Sequence[str]

    @property
    def error(self) -> float:
        return math.sqrt(np.mean([file.error**2 for file in self.files]))

    @property
    def study(self) -> Study:
        low, high = _band([file.measured for file in self.files])
        return matrix_study(self.card.name, self.card, ("g2", "d"), {}, Ac(low, max(high, 2 * low), 10))


class _Network:
    """The law's own equations, with its inner nodes eliminated."""

    def __init__(self) -> None:
        card = Card("fitted", MODEL, "n", {f"{name}_2": 1.0 for name in _HALF})
        circuit = drive_benches(card, ["d"], {}, OperatingPoint())[0].circuit
        self.pins, self._system = card.pins, System(circuit)
        inner = [k for k, name in enumerate(self._system.names) if name not in circuit.signals]
        self._order = [*(self._system.index[f"v({pin})"] for pin in self.pins), *inner]

    def admittance(self, values: Mapping[str, float], frequencies: np.ndarray) -> Admittance:
        system, n = self._system, len(self.pins)
        for name, value in ({f"{name}_2": values[name] for name in _HALF} | dict(values)).items():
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


class _Problem:
    def __init__(self, network: _Network, measured: Sequence[Admittance], points: int) -> None:
        self._network = network
        self._parts = []
        for each in measured:
            rows = np.unique(np.linspace(0, len(each.frequencies) - 1, points).round().astype(int))
            self._parts.append((each.pins, each.frequencies[rows], each.s()[rows]))
        self._frequencies = np.unique(np.concatenate([part[1] for part in self._parts]))

    def solve(self, unknowns: Sequence[Unknown], fixed: Mapping[str, float], evaluations: int) -> Solution:
        def residual(values: Mapping[str, float]) -> np.ndarray:
            whole = self._network.admittance({**fixed, **values}, self._frequencies)
            misses = []
            for pins, frequencies, s in self._parts:
                part = replace(whole, y=whole.y[np.searchsorted(self._frequencies, frequencies)])
                misses.append(_misses(part.ports(*pins).s(), s).ravel())
            return np.concatenate(misses).view(float)

        return least_squares(residual, unknowns, evaluations=evaluations)


def fit_networks(measured: Sequence[tuple[Path, Admittance]], name: str) -> TwoPortFit:
    """The halves get values of their own only where that describes the data better."""
    networks, network = [each for _, each in measured], _Network()
    search, whole = (_Problem(network, networks, points) for points in (_SEARCH_POINTS, _FIT_POINTS))
    rough = min((search.solve(start, {}, 40) for start in _starts(networks)), key=lambda found: found.cost)
    solution, fixed = whole.solve(rough.continued, {}, 100), {}
    assumed = "The two halves are taken as equal; values of their own describe the data no better."
    if solution.rms > EXACT and len(solution.residuals) > 4 * len(_HALF):
        apart, held = _halves_apart(search, whole, solution)
        if apart.information < solution.information:
            solution, fixed = apart, held
            assumed = "rb2 lies in series with rz, so only their sum is measured; the split is assumed."
    values = {**solution.values, **fixed}
    files = [
        NetworkFit(path, each, network.admittance(values, each.frequencies).ports(*each.pins))
        for path, each in measured
    ]
    fit = TwoPortFit(Card(name, MODEL, "n", values), files, solution, [assumed])
    record = {
        "sources": [path.name for path, _ in measured],
        "hertz": list(_band(networks)),
        "error_of_s": float(f"{fit.error:.4g}"),
        "assumed": assumed,
    }
    ordered = {p.name: values[p.name] for p in fit.card.law.parameters if p.name in values}
    card = Card(
        name,
        MODEL,
        "n",
        ordered,
        "Fitted to S-parameters at one bias",
        {},
        {"fit": record | solution.table()},
    )
    return replace(fit, card=card)


def _halves_apart(search: _Problem, whole: _Problem, equal: Solution) -> tuple[Solution, dict[str, float]]:
    first = equal.continued
    second = [replace(u, name=f"{u.name}_2") for u in first if u.name in _HALF]
    # With rb2 held near zero, rz stands for the sum of the two.
    series = equal.values["rb2"] + equal.values["rz"]
    unknowns = [replace(u, start=series) if u.name == "rz" else u for u in first if u.name != "rb2"]
    found = search.solve([*unknowns, *second], {"rb2": 1e-4 * series}, 80)
    series, upper = found.values["rz"], found.values["rb2_2"]
    fixed = {"rb2": upper if upper < 0.95 * series else series / 2}
    unknowns = [replace(u, start=series - fixed["rb2"]) if u.name == "rz" else u for u in found.continued]
    return whole.solve(unknowns, fixed, 100), fixed


def _starts(networks: Sequence[Admittance]) -> Iterator[list[Unknown]]:
    """Scattered about the scales of the data, the same way in every run."""
    diagonal = np.concatenate([np.abs(np.diagonal(each.y[0])) for each in networks])
    ohms = 1 / float(np.clip(np.median(diagonal), 1e-7, 10))
    top = _band(networks)[1]
    farads = 0.3 / (2 * math.pi * top * ohms)
    middles = {
        "re": ohms / 5,
        "ce": 5 * farads,
        "rb1": ohms,
        "cb1": farads,
        "rb2": ohms,
        "f_beta": top,
        "rz": ohms / 2,
    }
    random = np.random.default_rng(0)
    for attempt in range(_STARTS):
        spread = np.exp(random.normal(0, 1.2 * bool(attempt), len(middles)))
        yield [
            *(
                Unknown(name, middle * factor, middle * 1e-4, middle * 1e4, log=True)
                for (name, middle), factor in zip(middles.items(), spread, strict=True)
            ),
            Unknown("beta0", random.uniform(0.3, 1), 0, 10, scale=0.1),
        ]


def _band(networks: Sequence[Admittance]) -> tuple[float, float]:
    frequencies = np.concatenate([each.frequencies for each in networks])
    if not frequencies.max() > 0:
        raise InputError("the files hold no frequency above 0 Hz")
    return float(frequencies[frequencies > 0].min()), float(frequencies.max())


def _misses(model: np.ndarray, measured: np.ndarray) -> np.ndarray:
    return (model - measured) / np.maximum(np.abs(measured), S_FLOOR)
