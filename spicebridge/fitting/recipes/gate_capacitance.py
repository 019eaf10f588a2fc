"""Starting values for a MOSFET's charges, from sweeps of its gate through the threshold."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.parts import Group
from spicebridge.measurements.capacitance import CapacitanceSweep

SCALED = ("cgate", "n_q", "gamma_q", "vth_q", "vfb_below")  # may take terms against the size
CAPACITANCES = ("cgate", "cov", "cjb")


def start(card: Card, sweeps: Sequence[CapacitanceSweep], felt: Mapping[str, float]) -> Iterator[Unknown]:
    """`felt` has the size of each capacitance that the sweeps show."""
    sweep = max(sweeps, key=lambda sweep: sweep.farads.max() / sweep.farads.min())
    volts, first = np.unique(card.sign * (sweep.volts["g"] - sweep.volts["s"]), return_index=True)
    farads = sweep.farads[first]
    slopes = np.gradient(farads, volts) if len(volts) > 1 else np.zeros(1)
    threshold, flat = volts[slopes.argmax()], volts[slopes.argmin()]
    accumulates = slopes.min() < -0.05 * slopes.max() and flat < threshold
    below = float(threshold - flat) if accumulates else 1.2
    yield Unknown("vth", card.sign * float(threshold), scale=0.1)
    yield Unknown("cgate", 0.9 * felt["cgate"], 1e-3 * felt["cgate"], 10 * felt["cgate"], log=True)
    yield Unknown("vfb_below", below, 0.2, 30, scale=0.2, typical=(0.7 * below, 1.4 * below))
    yield Unknown("gamma_q", 0.4, 0.02, 10, log=True, typical=(0.15, 1.5))
    yield Unknown("n_q", 1.7, 0.5, 30, log=True, typical=(1.0, 4.0))
    if "cov" in felt:
        yield Unknown("cgo", 0.05 * felt["cov"], 0, 2 * felt["cov"], scale=0.05 * felt["cov"])
    if "cjb" in felt:
        yield Unknown("cjb", felt["cjb"], 0, 100 * felt["cjb"], scale=0.1 * felt["cjb"])


def groups(card: Card, values: Values) -> Iterator[Group]:
    overlap = values["cgo"] or 0.01 * values["cgate"]
    yield Group("threshold of the charges", [Unknown("vth_q", 0.0, -2, 2, scale=0.05)], 0.002)
    yield Group("onset of accumulation", [Unknown("v_acc", 0.08, 0.02, 3, log=True)], 0.002)
    yield Group("depth of the carriers", [Unknown("v_layer", 0.03, 0, 2, scale=0.05)], 0.002)
    yield Group(
        "depleted overlap", [Unknown("cov", 0.2 * overlap, 0, 20 * overlap, scale=0.2 * overlap)], 0.002
    )
    yield Group("its onset", [Unknown("v_ov", 0.0, -3, 3, scale=0.3)], 0.002, needs=("cov",))
