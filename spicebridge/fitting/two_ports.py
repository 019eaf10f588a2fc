"""Fits `dual-gate-ipt` to measured S-parameters: a four-port, or any set of networks with pins grounded."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.dual_gate_ipt import LAW
from spicebridge.fitting.experiments.two_ports import HALF, TwoPorts, band
from spicebridge.fitting.fit import fit_experiments
from spicebridge.fitting.objective import Objective
from spicebridge.fitting.optimise import EXACT, Solution, Unknown
from spicebridge.fitting.result import FitResult
from spicebridge.rf.admittance import Admittance

_SEARCH_POINTS = 12
_STARTS = 8


def fit_networks(measured: Sequence[tuple[Path, Admittance]], name: str) -> tuple[FitResult, TwoPorts]:
    """The halves get values of their own only where that describes the data better."""
    networks = TwoPorts([each for _, each in measured])
    record = {"sources": [path.name for path, _ in measured], "hertz": list(band(networks.measured))}
    blank = Card(name, LAW.name, "n", {}, "Fitted to S-parameters at one bias", {}, {"fit": record})
    tried = (_rough(blank, networks, start, 40) for start in _starts(networks.measured))
    result = fit_experiments(
        blank, [replace(networks, start=min(tried, key=lambda found: found.cost).continued)]
    )
    assumed = "The two halves are taken as equal; values of their own describe the data no better."
    if result.solution.rms > EXACT and len(result.solution.residuals) > 4 * len(HALF):
        apart = fit_experiments(blank, [_halves_apart(blank, networks, result.solution)])
        if apart.solution.information < result.solution.information:
            result = apart
            assumed = "rb2 lies in series with rz, so only their sum is measured; the split is assumed."
    record = {**result.card.tables["fit"], "error_of_s": float(f"{result.misses[0].error:.4g}")}
    card = replace(result.card, tables={"fit": record | {"assumed": assumed}})
    return replace(result, card=card, verdict=[*result.verdict, assumed]), networks


def _rough(card: Card, networks: TwoPorts, start: Sequence[Unknown], evaluations: int) -> Solution:
    objective = Objective(card, [networks], [u.name for u in start], _SEARCH_POINTS)
    return objective.solve(start, {}, evaluations, 1e-9)


def _halves_apart(blank: Card, networks: TwoPorts, equal: Solution) -> TwoPorts:
    first = equal.continued
    second = [replace(u, name=f"{u.name}_2") for u in first if u.name in HALF]
    # With rb2 held near zero, rz stands for the sum of the two.
    series = equal.values["rb2"] + equal.values["rz"]
    unknowns = [replace(u, start=series) if u.name == "rz" else u for u in first if u.name != "rb2"]
    found = _rough(blank.with_parameters(rb2=1e-4 * series), networks, [*unknowns, *second], 80)
    series, upper = found.values["rz"], found.values["rb2_2"]
    lower = upper if upper < 0.95 * series else series / 2
    unknowns = [replace(u, start=series - lower) if u.name == "rz" else u for u in found.continued]
    return replace(networks, start=unknowns, held={"rb2": (lower, "assumed")})


def _starts(networks: Sequence[Admittance]) -> Iterator[list[Unknown]]:
    """Scattered about the scales of the data, the same way in every run."""
    diagonal = np.concatenate([np.abs(np.diagonal(each.y[0])) for each in networks])
    ohms = 1 / float(np.clip(np.median(diagonal), 1e-7, 10))
    top = band(networks)[1]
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
