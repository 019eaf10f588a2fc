"""What the recipes of several laws share."""

from collections.abc import Iterator

import numpy as np

from spicebridge.devices.heating import HOTTEST
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.parts import Group
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

TYPICAL = "a typical value"
LEAST_SATURATION = 1e-45  # A

_WINDOW_LEVELS = 40
_WINDOW_ERROR = 0.005  # RMS; leaves room below 1 % for the points at its ends
_WIDE, _ROOM = 3.0, 1.2  # decades, and the error allowed over that of the best such span
BELOW_GAP = 0.45  # V by which a junction at 1 mA lies below its band gap


def top(values: np.ndarray) -> float:
    return float(np.nanmax(values)) if np.isfinite(values).any() else 0.0


def volts_apart(curves: Curves, pin: str) -> bool:
    return pin in curves.v and levels(curves.v[pin], 0.05) > 1


def thermal_volts(curves: Curves) -> float:
    return BOLTZMANN_OVER_CHARGE * (float(np.median(curves.celsius)) + ZERO_CELSIUS)


def traced_zeros(curves: Curves, forward: np.ndarray) -> dict[str, np.ndarray]:
    """A plot's linear axis hides the small current of a junction in `forward` bias, and whoever traces it writes 0."""
    current = curves.current
    smallest = np.min(abs(current[current != 0]), initial=np.inf)
    quiet = curves.noise[curves.output] < 0.1 * smallest
    return {"a zero, too small to read": (current == 0) & forward & quiet}


def resistance(curves: Curves, name: str, pin: str) -> Unknown:
    """A part of the lowest resistance that the device shows between this pin and the common one."""
    size, volts = abs(curves.current), abs(curves.v[pin])
    on = (size > 0.05 * top(size)) & (volts > 0.01)
    whole = float(np.percentile(volts[on] / size[on], 2)) if on.any() else 1.0
    return Unknown(name, 0.02 * whole, 0, 2 * whole, scale=0.1 * whole)


def heating_group(curves: Curves, pin: str, least_watts: float) -> Iterator[Group]:
    """Self-heating, where there is enough power for it."""
    watts = top(curves.v[pin] * curves.current)
    if watts > least_watts:
        yield Group(
            "self-heating", [Unknown("rth", 10 / watts, 0, 0.9 * HOTTEST / watts, scale=20 / watts)], 0.08
        )


def band_gap(volts: np.ndarray, current: np.ndarray) -> tuple[float, str]:
    """Silicon's if the forward voltage allows; else one that gives the usual fall of it with temperature."""
    on = (current > 0) & (volts > 0)
    if on.any():
        nearest = np.argmin(abs(np.log(current[on] / min(1e-3, 0.01 * current[on].max()))))
        if not 0.45 < (forward := float(volts[on][nearest])) < 1.0:
            return round(forward + BELOW_GAP, 2), "estimated from the forward voltage"
    return 1.11, "silicon"


def exponential_window(
    key: np.ndarray, columns: np.ndarray, current: np.ndarray
) -> tuple[float, float] | None:
    """The span of `key` with the most decades of current over which ln(current) is linear in `columns`."""
    edges = np.unique(np.quantile(key, np.linspace(0, 1, _WINDOW_LEVELS + 1), method="nearest"))
    logs, spans = np.log(current), []
    for k, low in enumerate(edges):
        for high in edges[k + 2 :]:
            inside = (key >= low) & (key <= high)
            free = inside.sum() - columns.shape[1]
            if free >= 3:
                line = columns[inside] @ np.linalg.lstsq(columns[inside], logs[inside])[0]
                error = np.sqrt(((line - logs[inside]) ** 2).sum() / free)
                spans.append((np.ptp(line) / np.log(10), error, low, high))
    if not spans:
        return None
    decades, errors, lows, highs = np.array(spans).T
    # Noisy data hold the law as well as they can where they miss it by no more than their own scatter.
    wide = decades >= min(_WIDE, 0.5 * decades.max())
    allowed = max(_WINDOW_ERROR, min(errors[wide].min() * _ROOM, np.median(errors[wide])))
    best = np.argmax(np.where(errors <= allowed, decades, -1))
    return float(lows[best]), float(highs[best])
