"""The laws against values computed apart from the package, and against ngspice's own devices."""

import numpy as np
import pytest
from fitting.bench import grid, ngspice_readings

from spicebridge.circuit.analyses import BiasPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.devices.card import Card

BJT = {"i0": 3e-14, "b": 38.68, "chi": 0.05, "mu": 0.01, "alpha_f": 0.99, "alpha_r": 0.5}
MOS = {"beta": 1e-4, "alpha": 0.4, "g": 4.3e-3}
NGSPICE_THERMAL_VOLTS = 1.38064852e-23 * 300.15 / 1.6021766208e-19
POLARITIES = pytest.mark.parametrize(("polarity", "sign"), [("n", 1), ("p", -1)])


def currents(engine, card, drives):
    nodes = tuple(pin if pin in drives else "0" for pin in card.pins)
    parts = [Device("x1", nodes, card), *(VoltageSource(f"v{pin}", pin, "0", 0.0) for pin in drives)]
    points = BiasPoints({f"v{pin}": np.array(volts, float) for pin, volts in drives.items()})
    result = engine.run(Circuit("forced", parts), points)
    return {pin: -result.i(f"v{pin}") for pin in drives}


@POLARITIES
def test_bipolar_check_values(engine, polarity, sign):
    drives = {"c": sign * np.array([5, 0.1]), "b": [sign * 0.65] * 2}
    found = currents(engine, Card("q", "bjt", polarity, BJT), drives)
    assert sign * found["c"] == pytest.approx([2.7182844e-3, 2.3618068e-3], rel=1e-7)
    assert sign * (found["c"] + found["b"]) == pytest.approx([2.7457418e-3, 2.4382195e-3], rel=1e-7)


@POLARITIES
def test_mosfet_check_values(engine, polarity, sign):
    card = Card("m", "mos", polarity, MOS | {"vth": sign * 2.5})
    found = currents(engine, card, {"d": sign * np.array([1, 9, -1]), "g": [sign * 5] * 3})
    assert sign * found["d"] == pytest.approx([2.1e-4, 4.0049316e-4, -3.1e-4], rel=1e-7)


@POLARITIES
def test_without_chi_and_mu_it_is_spices_bipolar(engine, polarity, sign):
    card = Card("q", "bjt", polarity, BJT | {"chi": 0, "mu": 0, "b": 1 / NGSPICE_THERMAL_VOLTS})
    drives = grid(c=sign * np.linspace(-0.1, 3, 32), b=sign * np.array([0.3, 0.55, 0.7]))
    _, theirs = ngspice_readings("q", f"{'npn' if sign > 0 else 'pnp'} is=2.97e-14 bf=99 br=1", drives)
    for pin, ours in currents(engine, card, drives).items():
        assert ours == pytest.approx(theirs[pin], rel=1e-6, abs=1e-13)


@POLARITIES
def test_with_half_alpha_it_is_spices_level_1(engine, polarity, sign):
    card = Card("m", "mos", polarity, {"beta": 1e-4, "vth": sign * 1.0})
    drives = grid(d=sign * np.linspace(-3, 5, 17), g=sign * np.array([0, 1.5, 4]), b=[-sign * 4])
    _, theirs = ngspice_readings("m", f"{polarity}mos level=1 kp=1e-4 vto={sign}", drives)
    assert currents(engine, card, drives)["d"] == pytest.approx(theirs["d"], rel=1e-6, abs=1e-13)


@POLARITIES
def test_the_basic_jfet_is_spices(engine, polarity, sign):
    card = Card("j", "jfet", polarity, {"beta": 2e-3, "vth": -sign * 2.0})
    drives = grid(d=sign * np.linspace(0, 8, 17), g=sign * np.array([-2.5, -1, 0, 0.6]))
    _, theirs = ngspice_readings("j", f"{polarity}jf beta=1e-3 vto=-2", drives)
    for pin, ours in currents(engine, card, drives).items():
        assert ours == pytest.approx(theirs[pin], rel=2e-5, abs=1e-13)


def test_the_diode_is_spices_at_another_temperature(engine):
    card = Card("d", "diode", "n", {"i0": 1e-12, "n": 1.4, "rs": 3, "eg": 1.11})
    drives = {"a": np.linspace(0, 1.2, 25)}
    _, theirs = ngspice_readings("d", "d is=1e-12 n=1.4 rs=3", drives, celsius=90)
    parts = [Device("x1", ("a", "0"), card), VoltageSource("va", "a", "0", 0.0)]
    result = engine.run(Circuit("hot", parts, 90.0), BiasPoints({"va": drives["a"]}))
    assert -result.i("va") == pytest.approx(theirs["a"], rel=2e-5, abs=1e-13)


@pytest.mark.parametrize("model", ["bjt", "mos", "jfet", "diode"])
def test_every_added_parameter_is_neutral_at_its_default(model):
    from spicebridge.engines.native.engine import NativeEngine

    card = Card("x", model, "n", {"bjt": BJT, "mos": MOS}.get(model, {}))
    optional = {p.name: p.default for p in card.law.parameters if p.optional and not p.choices}
    assert not set(optional) & set(card.equations().parameters)
    if model == "mos":  # a size has no neutral value, but the reference size is one
        optional |= dict.fromkeys(("w", "l", "w_ref", "l_ref"), 1e-6)
    drives = grid(**{pin: [0.05, 0.3, 0.62] for pin in card.pins[:2] if pin != "k"})
    nodes = tuple(pin if pin in drives else "0" for pin in card.pins)
    sources = [VoltageSource(f"v{pin}", pin, "0", 0.0) for pin in drives]
    points = BiasPoints({f"v{pin}": volts for pin, volts in drives.items()})
    plain, whole = (
        NativeEngine().run(Circuit("neutral", [Device("x1", nodes, card, live), *sources]), points)
        for live in ({}, optional)
    )
    for pin in drives:
        assert whole.i(f"v{pin}") == pytest.approx(plain.i(f"v{pin}"), rel=1e-6, abs=1e-14)
