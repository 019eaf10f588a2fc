import numpy as np
import pytest
from circuits.running import THERMAL, native, verified
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from spicebridge.cards.store import load_card
from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.errors import InputError

GATE = load_card("i2l_gate")


def test_terminal_currents_are_those_of_the_published_equations(engine):
    volts = {"inj": 0.72, "b": 0.66, "c1": 0.02, "c2": 0.5}
    sources = [VoltageSource(f"v{pin}", pin, "0", level) for pin, level in volts.items()]
    circuit = Circuit("gate", [Device("x1", (*volts, "0"), GATE.with_parameters(n=2)), *sources])
    result = engine.run(circuit, OperatingPoint())

    def junction(scale, across):
        return scale * np.exp(-1.21 / THERMAL) * np.expm1(across / THERMAL)

    jp, jb = junction(5e5 * 0.02 / 0.6, 0.72), junction(5e5, 0.66)
    jk = [junction(6e5 / 2, 0.66 - volts[pin]) for pin in ("c1", "c2")]
    wanted = [jp - 0.02 * jb, 0.05 * jb + 0.01 * sum(jk) - 0.6 * jp, *(0.95 / 2 * jb - j for j in jk)]
    assert [-result.i(source.name)[0] for source in sources] == approx(wanted, rel=1e-7)


@pytest.mark.parametrize(("celsius", "n", "high"), [(-55, 8, 0.79876), (27, 1, 0.64418), (125, 3, 0.45944)])
def test_high_level_and_current_gain(celsius, n, high):
    verdict = verified("i2l-gate", celsius=celsius, collectors=n)
    assert verdict.ok
    for found in verdict.measures.values():
        assert found["v_high"] == approx(high, abs=1e-5)
        assert found["current_gain"] == approx(25 / n, rel=1e-4)


def test_ring_follows_the_delay_formula():
    for found in verified("i2l-ring", stages=7, current="10u", load="1p").measures.values():
        assert 0.91 < found["period"] / 7 / (found["swing"] / (0.6 * 1e-5) * 1e-12) < 0.98


@pytest.mark.parametrize("celsius", [0, 60])
def test_a_gate_with_every_option_verifies(celsius):
    card = GATE.with_parameters(n=3, rb=200, rs=50, cp=2e-13, cje=3e-13, cjc=1e-13, tau0=5e-9, tcg=0.01)
    verdict = verified("i2l-gate", {"i2l": card}, current="100u", load=0, celsius=celsius)
    assert verdict.ok
    assert verdict.measures["ngspice"]["crowding"] > 1.2


def test_gains_rise_one_percent_a_degree():
    cold, hot = (
        native("i2l-gate", {"i2l": GATE.with_parameters(tcg=0.01)}, celsius=c).measures["current_gain"]
        for c in (27, 28)
    )
    assert cold == approx(25, rel=1e-6)
    assert hot / cold == approx(1.01, abs=2e-3)


@settings(max_examples=10)
@given(st.integers(1, 8), st.floats(0.2, 0.9), st.floats(0.005, 0.03), st.floats(-8, -3))
def test_current_gain_has_its_closed_form(n, alpha_p, alpha_pi, decade):
    card = GATE.with_parameters(n=n, alpha_p=alpha_p, alpha_pi=alpha_pi)
    found = native("i2l-gate", {"i2l": card}, current=10**decade, collector_voltage=1).measures
    assert found["current_gain"] == approx(0.95 / (n * (0.05 - alpha_p * alpha_pi)), rel=1e-4)


@pytest.mark.parametrize(("driven", "works"), [("20u", True), ("33u", False)])
def test_a_gate_fails_past_its_fan_out(driven, works):
    run = native("i2l-gate", collectors=8, current="10u", driven_current=driven)
    assert (run.measures["fan_out"] > 1) == works == (not run.faults)


def test_shares_of_one_current_cannot_pass_one():
    with pytest.raises(InputError, match="alpha_n \\+ alpha_pi"):
        GATE.with_parameters(alpha_pi=0.06)
