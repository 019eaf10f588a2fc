"""What a fit aims at for each figure, and by how much a value misses that."""

import math
from typing import NamedTuple

import numpy as np

from spicebridge.fitting.datasheet.figures import StatedFigure

_GUESS, _MIDDLE, _NOT_DC, _LIMIT = 0.03, 0.1, 0.5, 4.0  # weights, where a typical DC value has 1
_MARGIN = 0.03  # by which a card keeps inside a limit, so that a few kelvins do not break it
_CORNER_MARGIN = 0.001


class Aim(NamedTuple):
    value: float
    weight: float
    low: float
    high: float


def typical_aim(figure: StatedFigure, guessing: bool) -> Aim:
    """A figure with limits alone leans on what is usual between them, if the fit is `guessing`."""
    aim, low, high = figure.expected, figure.low or 0.0, figure.high or math.inf
    if low:
        low = min(low * (1 + _MARGIN), (low + aim) / 2)
    high = max(high / (1 + _MARGIN), (high + aim) / 2)
    guess = _MIDDLE if figure.low and figure.high else _GUESS
    if figure.typical:
        return Aim(aim, 1.0 if figure.symbol.dc else _NOT_DC, low, high)
    return Aim(aim, guess if guessing else 0.0, low, high)


def limit_aim(figure: StatedFigure, limit: float | None, firmly: bool) -> Aim:
    """For a corner, which goes to this limit `firmly`, or else as far as the other figures' limits let it."""
    low, high = (figure.low or 0.0) * (1 + _CORNER_MARGIN), (figure.high or math.inf) * (1 - _CORNER_MARGIN)
    aim = min(max(limit or figure.expected, low * (1 + _CORNER_MARGIN)), high * (1 - _CORNER_MARGIN))
    return Aim(aim, (1.0 if firmly else _GUESS) if limit else 0.0, low, high)


def missing(values: np.ndarray, aims: np.ndarray) -> np.ndarray:
    """One residual for each value, of its miss and of any limit that it breaks. `aims` has an `Aim` a column."""
    aim, weight, low, high = aims

    def place(value: np.ndarray) -> np.ndarray:
        """A logarithm that goes on through zero."""
        return np.arcsinh(1e3 * value / aim)

    at = place(values)
    beyond = np.minimum(at - np.where(low > 0, place(low), -np.inf), 0) + np.maximum(at - place(high), 0)
    return weight * (at - place(aim)) + _LIMIT * beyond
