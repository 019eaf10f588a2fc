"""From a card back to its process: the estimate solved for each quantity that the card determines."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from spicebridge.devices.card import Card
from spicebridge.devices.law import Value, Values
from spicebridge.errors import InputError
from spicebridge.process.construction import Construction, Inversion
from spicebridge.process.estimate import CONSTRUCTIONS
from spicebridge.process.materials import Crystal

_GRID = 200
_DIMENSIONS = {"width": "w", "length": "l"}


class Inferred(NamedTuple):
    value: float
    unit: str
    evidence: str


@dataclass(frozen=True)
class ProcessInference:
    """`undetermined` says for each remaining quantity what is missing."""

    card: Card
    found: Mapping[str, Inferred]
    undetermined: Mapping[str, str]


def infer_process(card: Card, known: Mapping[str, Value]) -> ProcessInference:
    construction = CONSTRUCTIONS.get(card.model)
    if construction is None:
        raise InputError(f"only a mos or bjt card leads back to a process, and {card.name} is a {card.model}")
    values = {"celsius": card.values["tnom"]} | construction.checked(known)
    if card.values.get("w_ref"):
        # The formulas are those of a long, wide channel, so the largest size speaks unless another is named.
        for quantity, name in _DIMENSIONS.items():
            values.setdefault(quantity, card.valid_range.get(name, (0, card.values[name]))[1])
        card = card.with_parameters(**{name: values[quantity] for quantity, name in _DIMENSIONS.items()})
    evidence = _evidence(card.at_own_size(), construction.defaults | values)
    found: dict[str, Inferred] = {}
    waiting = [rule for rule in construction.inversions if rule.evidence in evidence]
    failed: dict[str, str] = {}
    while rule := next(
        (r for r in waiting if r.quantity not in values and set(r.needs) <= set(values)), None
    ):
        waiting.remove(rule)
        value = _solve(construction, rule, construction.defaults | values, card.sign, evidence[rule.evidence])
        if value is None:
            failed[rule.quantity] = f"no single plausible value gives the card's {rule.evidence}"
        else:
            values[rule.quantity] = value
            found[rule.quantity] = Inferred(value, construction.by_name[rule.quantity].unit, rule.evidence)
    missing: dict[str, str] = {}
    for rule in sorted(waiting, key=lambda rule: len(set(rule.needs) - set(values))):
        missing.setdefault(rule.quantity, "needs " + ", ".join(n for n in rule.needs if n not in values))
    undetermined = {name: why for name, why in (missing | failed).items() if name not in values}
    return ProcessInference(card, found, undetermined)


def _evidence(card: Card, process: Values) -> dict[str, float]:
    """What the card states, under the estimate's names. A parameter left at its default says nothing."""
    stated = dict(card.parameters)
    if card.model == "mos":
        figures = {"body_factor": "gamma", "gate_capacitance": "cgate"}
        return stated | {figure: stated[name] for figure, name in figures.items() if stated.get(name)}
    p, crystal = card.values, Crystal.of(process)
    # A fitted slope is not quite q/kT, so the parameters count where the fit was made.
    volts = abs(sum(card.valid_range.get("v(b,e)", (0, 0)))) / 2 or 2 / 3 * crystal.gap
    slope = p["b"] - p["early_r"]
    evidence = {}
    if "i0" in stated:
        excess = (slope - 1 / crystal.thermal_voltage) * volts
        evidence["transfer_current"] = p["alpha_f"] * p["i0"] * math.exp(min(excess, 100))
    if "alpha_f" in stated:
        excess = (slope - p["b"] / p["nb"]) * volts
        evidence["gain"] = p["alpha_f"] / (1 - p["alpha_f"]) * math.exp(min(excess, 100))
    if (growth := (p["chi"] * volts - p["mu"]) / p["alpha_f"] + p["early"]) > 0:
        evidence["early_voltage"] = 1 / growth
    return evidence


def _solve(
    construction: Construction, rule: Inversion, values: Values, sign: int, target: float
) -> float | None:
    """The one value within the quantity's bounds at which the estimate gives the target."""

    def miss(value: float) -> float:
        try:
            estimate = construction.estimate({**values, rule.quantity: value}, sign)
        except InputError:
            return math.nan
        figure = estimate.figures.get(rule.evidence)
        return (figure.value if figure else estimate.parameters[rule.evidence]) - target

    quantity = construction.by_name[rule.quantity]
    spaced = np.geomspace if quantity.at_least > 0 else np.linspace
    grid = [(value, miss(value)) for value in spaced(quantity.at_least, quantity.at_most, _GRID).tolist()]
    brackets = [(a, b) for (a, left), (b, right) in pairwise(grid) if left < 0 <= right or right < 0 <= left]
    if len(brackets) != 1:
        return None
    low, high = brackets[0]
    return float(brentq(miss, low, high, xtol=1e-13 * (high - low)))
