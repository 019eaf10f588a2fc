"""A plot of measurement against model, as plain data for a report to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Axis(NamedTuple):
    label: str
    unit: str
    log: bool = False


class Series(NamedTuple):
    """`measured` is drawn as points and `model` as a line; each is x and y, and either may be missing."""

    label: str
    measured: tuple[np.ndarray, np.ndarray] | None
    model: tuple[np.ndarray, np.ndarray] | None


@dataclass(frozen=True, eq=False)
class Chart:
    """Charts of the same `section` are drawn side by side. A `smith` chart has reflections as x + jy."""

    section: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    title: str = ""
    smith: bool = False
