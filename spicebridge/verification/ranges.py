"""Warns where a device runs outside the range that its card was fitted in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.circuit import TEMPERATURE
from spicebridge.circuit.elements import Device
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Results, Study
from spicebridge.devices.functions import GROUND
from spicebridge.engines.solver import pin_currents
from spicebridge.spectra.spectrum import Spectrum
from spicebridge.units import engineering

_MARGIN = 0.05  # of the range
_SIZE_MARGIN = 0.01  # of a width or length, whose range may span decades
_LEAST_MARGIN = {"V": 0.05, "A": 0.0, "°C": 10.0, "m": 0.0}
_MOST_PROBED = 200  # devices of one bench whose currents are computed


class _Excursion(NamedTuple):
    beyond: float
    card: str
    quantity: str
    words: str


def range_warnings(study: Study, results: Results) -> list[str]:
    """One for each card, with the furthest excursion of each quantity."""
    furthest: dict[str, dict[str, _Excursion]] = {}
    for bench in study.benches:
        fitted = [device for device in bench.circuit.devices if device.card.valid_range]
        for number, device in enumerate(fitted):
            for found in _excursions(bench, device, results[bench.name], number < _MOST_PROBED):
                of_card = furthest.setdefault(found.card, {})
                of_card[found.quantity] = max(found, of_card.get(found.quantity, found))
    return [
        f"{card} runs outside its fitted range, where the model is a guess: "
        + "; ".join(excursion.words for excursion in excursions.values())
        for card, excursions in furthest.items()
    ]


def _excursions(bench: Bench, device: Device, result: Result, with_currents: bool) -> Iterator[_Excursion]:
    for quantity, (values, unit) in _quantities(bench, device, result, with_currents).items():
        low, high = device.card.valid_range[quantity]
        # A current below the smallest one fitted is a device that is off, which its voltages tell.
        lowest, highest = (min(low, 0), max(high, 0)) if unit == "A" else (low, high)
        beyond = np.maximum(lowest - values, values - highest)
        margin = _SIZE_MARGIN * values[0] if unit == "m" else _MARGIN * (highest - lowest)
        if beyond.max() > max(margin, _LEAST_MARGIN[unit]):
            reached, *ends = (engineering(x, unit, 3) for x in (values[np.argmax(beyond)], low, high))
            words = f"{quantity} of {device.name} reaches {reached} (fitted from {ends[0]} to {ends[1]})"
            yield _Excursion(float(beyond.max()), device.card.name, quantity, words)


def _quantities(
    bench: Bench, device: Device, result: Result, with_currents: bool
) -> dict[str, tuple[np.ndarray, str]]:
    """Those of the card's range that the result shows, with their units."""
    pins, ranges = device.card.pins, device.card.valid_range
    if isinstance(result, Spectrum):
        result = (result.sweep[-1] if result.sweep else result).sampled()
    celsius = bench.analysis.swept.get(TEMPERATURE, np.array([bench.circuit.celsius]))
    found = {"celsius": (celsius, "°C")}
    found |= {name: (np.array([device.values[name]]), "m") for name in ("w", "l") if name in ranges}
    saved = all(node == GROUND or f"v({node})" in result.signals for node in device.nodes)
    if saved and not bench.analysis.small_signal:
        nodes = dict(zip(pins, device.nodes, strict=True))
        pairs = [(a, b) for a in pins for b in pins if f"v({a},{b})" in ranges]
        found |= {f"v({a},{b})": (result.v(nodes[a], nodes[b]), "V") for a, b in pairs}
    if bench.analysis.static and with_currents and any(quantity.startswith("i(") for quantity in ranges):
        currents = pin_currents(device, bench.circuit, bench.analysis, result) / device.values["m"]
        found |= {f"i({pin})": (column, "A") for pin, column in zip(pins, currents.T, strict=True)}
    return {quantity: found[quantity] for quantity in ranges if quantity in found}
