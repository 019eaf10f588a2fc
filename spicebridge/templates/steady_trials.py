"""Trial runs of the native solver that choose the order and the drive of a steady state."""

import math
from dataclasses import replace

import numpy as np

from spicebridge.circuit.circuit import Circuit
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError, SimulationError
from spicebridge.progress import progress
from spicebridge.spectra.distortion import amplitude, amplitude_curve
from spicebridge.spectra.spectrum import DriveSweep, HarmonicBalance, Spectrum
from spicebridge.spectra.tones import with_tones
from spicebridge.templates.bias import trial
from spicebridge.templates.template import Setup

ORDER = Parameter("order", None, "", "highest order of the mixing products", at_least=3)
#: The orders that are tried, by the number of tones.
_ORDERS = {
    1: (9, 15, 25, 40, 70, 120, 200, 350),
    2: (7, 11, 16, 24, 36, 54),
    3: (5, 7, 9, 12),
    4: (3, 5),
}
_WEAKEST, _STRONGEST, _STRIDE = 1e-6, 1e4, 4.0  # volts, volts and their ratio from trial to trial
_TRIAL_ORDER = 25
_MOST_PRODUCTS = 1400


def steady_state(circuit: Circuit, analysis: HarmonicBalance) -> Spectrum:
    found = trial(circuit, analysis)
    assert isinstance(found, Spectrum)
    return found


def with_order(circuit: Circuit, analysis: HarmonicBalance, order: int | None = None) -> HarmonicBalance:
    """At `order`; by default at the lowest that is high enough, or else the highest that is quickly solved."""
    if order is not None:
        return replace(analysis, order=order)
    orders, solved = _ORDERS.get(len(analysis.tones), (3,)), None
    # Of a sweep, only the strongest drive decides.
    strongest = analysis.sweep and replace(analysis.sweep, scales=analysis.sweep.scales[-1:])
    for tried in orders:
        products = len(replace(analysis, order=tried).lines.products) if solved else 0
        if products > _MOST_PRODUCTS:
            break
        if products > _MOST_PRODUCTS / 2:
            progress(f"{circuit.title}: trying order {tried}")
        try:
            enough = steady_state(circuit, replace(analysis, order=tried, sweep=strongest)).order_suffices
        except InputError:  # too large, or a fault that the real run will report
            break
        except SimulationError:
            if solved or tried > 2 * orders[0]:
                break
            continue
        solved = tried
        if enough:
            break
    return replace(analysis, order=solved or orders[0])


def order_of(setup: Setup) -> int | None:
    if (order := setup.settings["order"]) is not None and order != int(order):
        raise InputError(f"setting order is {order:g}, but must be a whole number")
    return None if order is None else int(order)


def compression_drive(circuit: Circuit, source: str, signal: str, frequency: float) -> float | None:
    """The amplitude of one tone on `source` at which the gain has fallen by 1 dB; None if it never does."""
    analysis = HarmonicBalance((frequency,), _TRIAL_ORDER)

    def gain(drive: float) -> float:
        return (
            amplitude(steady_state(with_tones(circuit, source, [frequency], drive), analysis), signal, 1)
            / drive
        )

    linear, drive, stride = gain(_WEAKEST), _WEAKEST, _STRIDE
    while linear and drive < _STRONGEST:
        try:
            compressed = gain(drive * stride) < 0.88 * linear
        except SimulationError:
            if stride < 1.2:
                raise
            stride = math.sqrt(stride)
            continue
        if compressed:
            drives = (_WEAKEST / 4, _WEAKEST / 2, *np.geomspace(drive, drive * stride, 10).tolist())
            swept = replace(analysis, sweep=DriveSweep((source,), tuple(x / drive for x in drives)))
            found = steady_state(with_tones(circuit, source, [frequency], drive), swept)
            return (amplitude_curve(found, signal, drives).compression() or (drive,))[0]
        drive *= stride
    return None
