"""The statistics of a lot's cards: outliers, the statistical card and the best-matched pairs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from spicebridge.devices.card import Card
from spicebridge.units import engineering
from spicebridge.variation.bank import derived_figures
from spicebridge.variation.scales import fits_scale, from_scale, natural_scale, to_scale
from spicebridge.variation.spread import from_covariance

FEWEST_FOR_OUTLIERS = 5
_FALSE_ALARMS = 0.01  # the share of normal lots in which a device is flagged
_MAD_TO_SIGMA = 1.4826
_MAD_EFFICIENCY = 0.37
_ERROR_FACTOR = 3  # times the lot's median error


class MatchedPair(NamedTuple):
    """`mismatch` is the RMS difference of the two devices' currents at the same biases, in percent."""

    first: str
    second: str
    mismatch: float


def scale_of(cards: Sequence[Card], name: str) -> str:
    parameter = cards[0].law.parameter(name)
    values = _column(cards, name)
    scale = natural_scale(parameter)
    # A parameter that may be zero is linear, unless it scatters so widely that a normal curve would cross zero.
    if (
        parameter.at_least == 0
        and values.std() > values.mean() / 3
        and values.min() > np.median(values) / 100
    ):
        scale = "log"
    return scale if all(fits_scale(scale, value) for value in values) else "linear"


def fit_error(cards: Sequence[Card], name: str) -> float:
    """The median standard error of one device's fit; infinite where the fits give none."""
    errors = [card.tables.get("fit", {}).get("uncertainty", {}).get(name, math.inf) for card in cards]
    return float(np.median(errors))


def varying(cards: Sequence[Card], names: Sequence[str]) -> list[str]:
    """Without the parameters that rest on a bound in every fit, and differ only by rounding."""
    errors = np.nan_to_num([fit_error(cards, name) for name in names], posinf=0)
    return [
        name for name, error in zip(names, errors, strict=True) if np.ptp(_column(cards, name)) > 1e-4 * error
    ]


def outliers(cards: Sequence[Card], names: Sequence[str]) -> dict[str, list[str]]:
    """Why each outlying device is one. Medians are used, so that outliers do not hide each other."""
    found: dict[str, list[str]] = {}
    if len(cards) < FEWEST_FOR_OUTLIERS:
        return found
    chance = _FALSE_ALARMS / (2 * len(cards) * len(names))
    threshold = min(-stdtrit(_MAD_EFFICIENCY * len(cards), chance), 10)
    for name in names:
        values = _column(cards, name)
        positions = to_scale(scale_of(cards, name), values)
        distances = np.abs(positions - np.median(positions))
        sigma = _MAD_TO_SIGMA * np.median(distances)
        # Where most devices rest on a bound there is no spread to measure the others against.
        if sigma <= 1e-9 * np.abs(positions).max() or mostly_undetermined(cards, name):
            continue
        unit = cards[0].law.parameter(name).unit
        beyond_error = np.abs(values - np.median(values)) > 3 * np.nan_to_num(
            fit_error(cards, name), posinf=0
        )
        for k in np.flatnonzero((distances > threshold * sigma) & beyond_error).tolist():
            found.setdefault(cards[k].name, []).append(
                f"{name} is {engineering(values[k], unit)}, {distances[k] / sigma:.1f} σ from the median "
                f"{engineering(np.median(values), unit)}"
            )
    errors = np.array([derived_figures(card).get("error", 0.0) for card in cards])
    for k in np.flatnonzero(errors > max(_ERROR_FACTOR * np.median(errors), 1.0)).tolist():
        found.setdefault(cards[k].name, []).append(
            f"its fit is off by {errors[k]:.2g} %, against a median of {np.median(errors):.2g} %"
        )
    return found


def statistical_card(cards: Sequence[Card], names: Sequence[str], name: str) -> Card:
    """The lot's centre, with the spread and correlations of the fitted parameters `names` around it."""
    names = varying(cards, names)
    scales = [scale_of(cards, parameter) for parameter in names]
    positions = np.array([to_scale(scale, _column(cards, n)) for n, scale in zip(names, scales, strict=True)])
    stated = dict.fromkeys(key for card in cards for key in card.parameters)
    parameters = {key: sorted(card.values[key] for card in cards)[len(cards) // 2] for key in stated}
    for key, scale, row in zip(names, scales, positions, strict=True):
        values = _column(cards, key)
        parameters[key] = float(np.clip(from_scale(scale, row.mean()), values.min(), values.max()))
    tables = {}
    if names:
        spread = from_covariance(names, scales, np.atleast_2d(np.cov(positions)))
        tables["spread"] = {"devices": len(cards), **spread.table()}
    ranges = {
        key: tuple(
            np.median([card.valid_range[key] for card in cards if key in card.valid_range], axis=0).tolist()
        )
        for key in cards[0].valid_range
    }
    description = f"The centre and spread of {len(cards)} fitted devices."
    return replace(
        cards[0], name=name, parameters=parameters, description=description, valid_range=ranges, tables=tables
    )


def matched_pairs(currents: Mapping[str, np.ndarray]) -> list[MatchedPair]:
    """The closest two devices, then the closest two of the rest, and so on, from their currents' logarithms."""
    names = list(currents)
    points = np.array([row.ravel() for row in currents.values()])
    free = np.arange(len(names))
    pairs = []
    while len(free) > 1:
        distances, neighbours = KDTree(points[free]).query(points[free], k=2)
        own = np.arange(len(free))
        nearest = np.where(neighbours[:, 0] == own, neighbours[:, 1], neighbours[:, 0])
        # Two that are each other's nearest are a pair whatever becomes of the others.
        firsts = own[(nearest[nearest] == own) & (own < nearest)]
        firsts = firsts if len(firsts) else own[[distances[:, 1].argmin()]]
        for k in firsts:
            mismatch = 100 * math.expm1(distances[k, 1] / math.sqrt(points.shape[1]))
            pairs.append(MatchedPair(names[free[k]], names[free[nearest[k]]], mismatch))
        free = np.delete(free, [*firsts, *nearest[firsts]])
    return sorted(pairs, key=lambda pair: pair.mismatch)


def _column(cards: Sequence[Card], name: str) -> np.ndarray:
    return np.array([card.values[name] for card in cards])


def mostly_undetermined(cards: Sequence[Card], name: str) -> bool:
    return 2 * sum(name in card.tables.get("fit", {}).get("undetermined", ()) for card in cards) > len(cards)
