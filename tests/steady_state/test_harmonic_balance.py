"""The steady state in both engines, against closed forms."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import iv
from steady_state.rigs import X, driven, static_law

from spicebridge.cards.store import load_card
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, Capacitor, Device, Inductor, Resistor, VoltageSource
from spicebridge.circuit.study import Bench, Study
from spicebridge.circuit.waveforms import Pulse, Sine
from spicebridge.devices.card import Card
from spicebridge.devices.functions import exp, voltage
from spicebridge.engines.engine import find_engine
from spicebridge.engines.native.harmonic import jacobian as harmonic_jacobian
from spicebridge.errors import InputError, SimulationError
from spicebridge.spectra import distortion
from spicebridge.spectra.spectrum import DriveSweep, HarmonicBalance
from spicebridge.templates.steady_trials import compression_drive, steady_state, with_order
from spicebridge.verification.runner import verify_study
from spicebridge.verification.spectra import compare_spectra

DIODE = Card("d", "spice-diode", "n", {"is": 1e-14, "cjo": 2e-9})
RECTIFIER = [
    Resistor("rs", "in", "a", 100),
    Device("x1", ("a", "out"), DIODE),
    Resistor("rl", "out", "0", 1e3),
    Capacitor("cl", "out", "0", 1e-6),
]
CUBIC = 2 * X + X**2 / 2 - 0.3 * X**3


def test_published_two_tone_values(engine):
    elements = [
        Device("x1", ("d", "0", "in", "0"), load_card("dsf_example")),
        VoltageSource("vd", "0", "d", 0.0),
    ]
    tones = (1e3, 1.3e3)
    found = engine.run(driven(elements, tones, 0.1, 0.85), HarmonicBalance(tones, 7))
    lines = [abs(found.line("i(vd)", *product)) for product in ((1, 0), (1, -1), (2, -1))]
    assert found.rest["i(vd)"] == pytest.approx(3.745486e-3, rel=2e-7)
    assert found.mean("i(vd)") == pytest.approx(3.730557e-3, rel=2e-7)
    assert lines == pytest.approx(
        [0.2847299e-3, 1.493099e-5, 3.779740e-7], rel=1e-6 if engine.name == "native" else 1e-4
    )


@given(st.floats(0.01, 2), st.floats(-3, 3), st.floats(0.05, 3))
def test_a_cubic_law_under_three_incommensurate_tones(a, second, third):
    tones = (1e3, 1e3 * math.sqrt(2), 1e3 * math.pi)
    # The coefficients are voltages, so that one compiled law serves every example.
    law = static_law(X + voltage("k2") * X**2 + voltage("k3") * X**3, tones, a)
    knobs = [VoltageSource("v2", "k2", "0", second), VoltageSource("v3", "k3", "0", third)]
    found = steady_state(replace(law, elements=(*law.elements, *knobs)), HarmonicBalance(tones, 3))
    expected = {
        (1, 0, 0): a + 15 / 4 * third * a**3,
        (0, 2, 0): second * a**2 / 2,
        (1, 0, -1): second * a**2,
        (0, 0, 3): third * a**3 / 4,
        (2, -1, 0): 3 / 4 * third * a**3,
        (1, 1, -1): 3 / 2 * third * a**3,
    }
    for product, size in expected.items():
        assert abs(found.line("v(out)", *product)) == pytest.approx(abs(size), rel=1e-9, abs=1e-15)
    assert found.shift("v(out)") == pytest.approx(1.5 * second * a**2, rel=1e-9, abs=1e-11)
    assert not found.warnings


def test_measures_of_a_cubic_law():
    a, tones = 1e-2, (1e3, 1.1e3)
    one = steady_state(static_law(CUBIC, tones[:1], a), HarmonicBalance(tones[:1], 3))
    first, second, third = 2 * a - 0.225 * a**3, a**2 / 4, 0.075 * a**3
    assert distortion.harmonic_dbc(one, "v(out)", 3) == pytest.approx(
        20 * math.log10(third / first), rel=1e-9
    )
    assert distortion.thd_percent(one, "v(out)") == pytest.approx(
        100 * math.hypot(second, third) / first, rel=1e-9
    )
    two = steady_state(static_law(CUBIC, tones, a), HarmonicBalance(tones, 3))
    assert distortion.input_intercept(two, "v(out)", a, 2) == pytest.approx(4, rel=1e-4)
    assert distortion.input_intercept(two, "v(out)", a, 3) == pytest.approx(
        math.sqrt(4 / 3 * 2 / 0.3), rel=1e-4
    )
    assert distortion.output_intercept(two, "v(out)", 2) == pytest.approx(8, rel=1e-4)


def test_compression_and_dynamic_range_of_a_cubic_law():
    point = math.sqrt((1 - 10**-0.05) * 2 / 0.225)
    drives = np.linspace(0.05, 1.2, 24)
    analysis = HarmonicBalance((1e3,), 3, sweep=DriveSweep(("vin",), tuple(drives)))
    circuit = static_law(CUBIC, [1e3], 1.0)
    curve = distortion.amplitude_curve(steady_state(circuit, analysis), "v(out)", drives)
    assert curve.compression() == pytest.approx((point, 2 * point * 10**-0.05), rel=1e-4)
    assert curve.dynamic_range_db(1e-5) == pytest.approx(20 * math.log10(2 * point / 1e-5), abs=1e-3)
    assert [side.max() for side in curve.normalised] == [1, 1]
    assert compression_drive(circuit, "vin", "v(out)", 1e3) == pytest.approx(point, rel=1e-2)


def test_a_product_under_another_has_no_figure():
    tones = (1e3, 2e3)
    found = steady_state(static_law(CUBIC, tones, 0.1), HarmonicBalance(tones, 3))
    assert distortion.intermodulation_dbc(found, "v(out)", 3) is None


def test_an_exponential_gives_bessel_functions(engine):
    found = engine.run(static_law(exp(X), [1e3], 4.0), HarmonicBalance((1e3,), 24))
    harmonics = np.arange(9)
    # A sine is a cosine a quarter of a cycle late.
    expected = np.where(harmonics, 2, 1) * iv(harmonics, 4.0) * (-1j) ** harmonics
    assert found["v(out)"][:9] == pytest.approx(expected, rel=1e-9 if engine.name == "native" else 1e-3)


def test_a_nonlinear_charge_gives_its_derivative(engine):
    tones, a = (1e6, 1.3e6), 0.5
    circuit = driven([Behavioural("c1", "in", "0", 1e-9 * X**2, "charge")], tones, a)
    found = engine.run(circuit, HarmonicBalance(tones, 3))
    for product, charge in (((1, 1), -(a**2)), ((-1, 1), a**2), ((2, 0), -(a**2) / 2)):
        current = -2j * math.pi * np.dot(product, tones) * 1e-9 * charge
        assert found.line("i(vin)", *product) == pytest.approx(
            current, rel=1e-9 if engine.name == "native" else 3e-3
        )


def test_phase_and_delay_of_a_source_through_a_filter(engine):
    source = VoltageSource("vin", "in", "0", 5.0, wave=Sine(1.0, 2.0, 1e3, delay=1e-4, degrees=30))
    circuit = Circuit("rc", [source, Resistor("r1", "in", "out", 1e3), Capacitor("c1", "out", "0", 1e-6)])
    found = engine.run(circuit, HarmonicBalance((1e3,), 3))
    expected = 2 * np.exp(1j * np.radians(30 - 90 - 36)) / (1 + 2j * math.pi)
    assert found.line("v(out)", 1) == pytest.approx(expected, rel=1e-3)
    assert (found.rest["v(out)"], found.mean("v(out)")) == pytest.approx((1, 1), rel=1e-4)


@pytest.mark.parametrize(
    ("tones", "amplitude", "bias"), [((1e3,), 3.0, 0.0), ((1e3, 1e3 * math.sqrt(2)), 0.03, 0.8)]
)
def test_a_rectifier_agrees_with_ngspice(tones, amplitude, bias):
    circuit = driven(RECTIFIER, tones, amplitude, bias)
    verdict = verify_study(
        Study("rectifier", [Bench("it", circuit, with_order(circuit, HarmonicBalance(tones)))])
    )
    assert verdict.ok, verdict.failures
    assert not verdict.warnings
    assert verdict.result().shift("v(out)") > 0


def test_the_iterative_and_the_direct_step_agree(monkeypatch):
    tones = (1e3, 1.7e3)
    circuit, analysis, found = driven(RECTIFIER, tones, 0.3, 0.5), HarmonicBalance(tones, 8), []
    for size in (0, 10_000):
        monkeypatch.setattr(harmonic_jacobian, "_ALWAYS_DENSE", size)
        monkeypatch.setattr(harmonic_jacobian, "_DENSE_LIMIT", size)
        found.append(steady_state(circuit, analysis)["v(out)"])
    assert found[0] == pytest.approx(found[1], abs=1e-10)


def test_a_low_order_is_warned_of_and_fails_the_check():
    bench = Bench("it", driven(RECTIFIER, [1e3], 10.0), HarmonicBalance((1e3,), 9))
    verdict = verify_study(Study("rectifier", [bench]))
    assert "the order is too low" in verdict.failures[0].detail
    for name in ("native", "ngspice"):
        assert "the order is too low (9)" in verdict.result(engine=name).warnings[0]


@pytest.mark.parametrize(
    ("line", "factor", "passes"), [(3, 1.005, True), (3, 1.02, False), (3, -1, False), (0, 1.1, False)]
)
def test_the_comparison_sees_one_wrong_weak_line(line, factor, passes):
    bench = Bench("it", static_law(CUBIC, [1e3], 0.06), HarmonicBalance((1e3,), 3))
    right = steady_state(bench.circuit, bench.analysis)
    assert -80 < distortion.harmonic_dbc(right, "v(out)", 3) < -75
    wrong = replace(
        right,
        signals={**right.signals, "v(out)": right["v(out)"] * np.where(np.arange(4) == line, factor, 1)},
    )
    assert all(check.passed for check in compare_spectra(bench, right, wrong)) == passes


def test_an_unstable_circuit_is_warned_of():
    tank = [
        Inductor("l1", "out", "0", 1e-3),
        Capacitor("c1", "out", "0", 1e-6),
        Resistor("r2", "out", "0", -1e3),
    ]
    found = steady_state(
        driven([Resistor("r1", "in", "out", 1e4), *tank], [1e3], 1.0), HarmonicBalance((1e3,))
    )
    assert "oscillate near 5.03 kHz" in found.warnings[0]


def test_tones_too_close_for_a_transient_are_solved_natively():
    tones = (1e9, 1e9 + 1.234)
    circuit, analysis = static_law(CUBIC, tones, 0.1), HarmonicBalance(tones, 3)
    assert abs(steady_state(circuit, analysis).line("v(out)", 2, -1)) == pytest.approx(2.25e-4, rel=1e-9)
    with pytest.raises(SimulationError, match="not cross-checked"):
        find_engine("ngspice").run(circuit, analysis)


@pytest.mark.parametrize(
    ("count", "order", "words"),
    [
        (7, 1, "1 to 6 tones"),
        (1, 10**9, "from 1 to 2000"),
        (3, 200, "samples"),
        (6, 9, "samples"),
        (3, 55, "numbers"),
    ],
)
def test_too_large_a_problem_is_refused_in_little_memory(count, order, words):
    tones = tuple(1e3 * math.sqrt(k) for k in (2, 3, 5, 7, 11, 13, 17)[:count])
    circuit = driven(RECTIFIER, tones, 0.01)
    steady_state(driven(RECTIFIER, [1e3], 0.01), HarmonicBalance((1e3,)))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            steady_state(circuit, HarmonicBalance(tones, order))
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("wave", "words"),
    [
        (Pulse(0, 1, 0, 1e-6, 1e-6, 1e-4, 1e-3), "not an undamped sine"),
        (Sine(0, 1, 1e3, damping=5), "not an undamped sine"),
        (Sine(0, 1, 1234), "neither a tone"),
    ],
)
def test_other_drives_are_refused(engine, wave, words):
    circuit = Circuit("rig", [VoltageSource("vin", "in", "0", wave=wave), Resistor("r1", "in", "0", 1)])
    with pytest.raises(InputError, match=words):
        engine.run(circuit, HarmonicBalance((1e3,)))
