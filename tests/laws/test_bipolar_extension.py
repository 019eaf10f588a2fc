"""The bipolar law's high-current and parasitic terms, against what their parameters are said to mean."""

import numpy as np
import pytest

from spicebridge.circuit.analyses import AcPoints, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.engines.solver import NativeEngine

I0, SLOPE, ALPHA = 1e-15, 38.68, 0.99


def readings(vbe, vce, analysis=None, **values):
    card = Card("q", "bjt", "n", {"i0": I0, "b": SLOPE, "alpha_f": ALPHA, **values})
    sources = [VoltageSource("vb", "b", "0", vbe, ac=1), VoltageSource("vc", "c", "0", vce)]
    circuit = Circuit("q", [*sources, Device("x1", ("c", "b", "0"), card)])
    result = NativeEngine().run(circuit, analysis or OperatingPoint())
    return -result.i("vb")[0], -result.i("vc")[0]


def vbe_for(amperes):
    return np.log(amperes / (ALPHA * I0)) / SLOPE


def test_crowding_halves_the_gain_at_its_knee():
    base, collector = readings(vbe_for(0.01), 2, ikb=0.01, nkb=3)
    assert collector / base == pytest.approx(99 / (1 + ALPHA / 1.01))  # 1.01 for its levelling off


def test_the_transit_charge_grows_as_a_power_of_the_current_and_later_at_a_higher_vcb():
    hertz, vbe = 1e6, vbe_for(0.01)
    for ktf, share in ((0, 1 / 2), (0.5, 1 / 4)):
        base, collector = readings(
            vbe, vbe + 2, AcPoints(np.array([hertz])), tf=1e-9, itf=0.02, ntf=2, ktf=ktf
        )
        # Q = tf I (1 + share^2), less a hundredth of the last term for its levelling off.
        assert (base / collector).imag / (2e-9 * np.pi * hertz) == pytest.approx(1 + 3 * share**2, rel=0.015)


def test_the_delay_turns_the_collector_current_and_leaves_the_base_alone():
    at = AcPoints(np.array([1e6]))
    plain, delayed = (readings(0.7, 2, at, tf=1e-9, td=td) for td in (0, 5e-10))
    assert np.angle(delayed[1]) == pytest.approx(-2 * np.pi * 1e6 * 5e-10, rel=1e-4)
    assert delayed[0] == pytest.approx(plain[0], rel=1e-9)


def test_the_substrate_takes_base_current_only_in_saturation():
    extra = np.subtract(readings(0.7, 0.1, iss=1e-14), readings(0.7, 0.1))
    assert extra == pytest.approx([1e-14 * np.exp(SLOPE * 0.6), 0], rel=1e-4)
    for vbe, vce in ((0.7, 2), (-1, -1.7)):
        assert readings(vbe, vce, iss=1e-14) == pytest.approx(readings(vbe, vce), rel=1e-9)


def test_the_inner_base_resistance_is_a_plain_one_without_high_injection():
    assert readings(0.8, 2, rb=10, rbi=40) == pytest.approx(readings(0.8, 2, rb=50), rel=1e-6)
    assert readings(0.8, 2, rbi=50, ikf=1e-3)[0] > readings(0.8, 2, rb=50, ikf=1e-3)[0]
