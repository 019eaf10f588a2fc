from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rf.truth import formula

from spicebridge.cards.store import load_card
from spicebridge.circuit.analyses import AcPoints, BiasPoints, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, VoltageSource
from spicebridge.circuit.waveforms import Sine
from spicebridge.devices import dsf
from spicebridge.devices.card import Card
from spicebridge.devices.dsf_values import dsf_value
from spicebridge.errors import InputError
from spicebridge.templates.dsf_benches import law_bench

VALUES = {"f0": 0.3, "a": 2.0, "b": 1.3, "p": 1.6, "s": 2.4}
X = np.array([0.05, 0.4, 1.3, 3.0, 40.0])


def card_of(**parameters):
    return Card("curve", "dsf", "n", VALUES | parameters)


def static(engine, card, x):
    bench = law_bench("law", card, 0, 1)
    result = engine.run(bench.circuit, BiasPoints({bench.circuit.elements[0].name: np.asarray(x, float)}))
    return result[bench.shown[0]] * (-1 if card.values["element"] == "vccs" else 1)


def test_check_values_of_two_tones(engine):
    if engine.name == "ngspice":  # seven digits of a line 80 dB down need more than our usual tolerances
        engine = replace(engine, options="reltol=1e-12 abstol=1e-17 vntol=1e-12")
    one, other = np.meshgrid(*[np.arange(12) * np.pi / 6] * 2)
    x = 0.85 + 0.1 * np.cos(one) + 0.1 * np.cos(other)
    rest, *wave = 1e3 * static(engine, load_card("dsf_example"), [0.85, *x.ravel()])
    lines = np.abs(np.fft.fft2(np.reshape(wave, x.shape))) / x.size
    found = [rest, lines[0, 0], 2 * lines[1, 0], 2 * lines[1, -1], 2 * lines[2, -1]]
    assert found == pytest.approx([3.745486, 3.730557, 0.2847299, 1.493099e-2, 3.779740e-4], rel=5e-7)


@pytest.mark.parametrize("form", dsf.FORMS)
@pytest.mark.parametrize("element", ["conductance", "resistance", "vccs", "vcvs"])
def test_static_elements_follow_the_published_forms(engine, form, element):
    found = static(engine, card_of(form=form, element=element), X)
    assert found == pytest.approx(formula(form, X, **VALUES), rel=1e-8)


@pytest.mark.parametrize("element", ["charge", "flux"])
def test_charge_and_flux_in_ac_and_in_time(engine, element):
    card, hertz = card_of(element=element, form="f2", f0=0.3e-6, a=2e-6), 1e4
    source = VoltageSource("vin", "in", "0") if element == "charge" else CurrentSource("iin", "0", "in")
    source = type(source)(source.name, source.plus, source.minus, 1.0, 1, Sine(1.0, 0.8, hertz))
    circuit = Circuit(element, [source, Device("x1", ("in", "0"), card)])

    def rate(result):
        return -result.i("vin") if element == "charge" else result.v("in")

    def slope(x):
        return 1e-6 * (formula("f2", x + 1e-5, **VALUES) - formula("f2", x - 1e-5, **VALUES)) / 2e-5

    omega = 2 * np.pi * hertz
    assert rate(engine.run(circuit, AcPoints(np.array([hertz]))))[0] == pytest.approx(1j * omega * slope(1.0))
    run = engine.run(circuit, Transient(2e-7, 1e-4, max_step=2e-7, method="gear"))
    t = run.axis[run.axis > 5e-6]
    expected = slope(1 + 0.8 * np.sin(omega * t)) * 0.8 * omega * np.cos(omega * t)
    assert np.abs(rate(run)[-len(t) :] - expected).max() < 2e-3 * np.ptp(expected)


def test_a_sum_with_offset_cut_off_and_odd_symmetry(engine):
    card = card_of(x0=0.5, form_2="f1", below_2="odd", a_2=-1.0, form_3="y1", a_3=0.5, b_3=2.0, width_3=0.25)
    x = np.array([-3.0, -0.2, 0.3, 0.7, 4.0])
    expected = (
        np.where(x > 0.5, formula("f1", np.abs(x - 0.5), **VALUES), 0.3)
        - np.sign(x) * formula("f1", np.abs(x), 0, 1, 1, 2, 2)
        + formula("y1", x / 0.25, 0, 0.5, 2)
    )
    assert static(engine, card, x) == pytest.approx(expected, rel=1e-8)
    assert dsf_value(card, x) == pytest.approx(expected, rel=1e-8)
    assert static(engine, Card("mirror", "dsf", "p", card.parameters), -x) == pytest.approx(
        -expected, rel=1e-8
    )


@pytest.mark.parametrize("form", ["f1", "y1"])
def test_inverses_undo_the_published_forms(engine, form):
    inverse = card_of(form=f"{form}-inverse", element="vcvs")
    assert static(engine, inverse, formula(form, X[:4], **VALUES)) == pytest.approx(X[:4], rel=1e-7)
    beyond = static(engine, inverse, [2.29, 2.31, 5.0] if form == "f1" else [0.29, 0.31, 5.0])
    assert np.all(np.isfinite(beyond)) and np.all(np.diff(beyond) > 0)


@given(
    st.floats(0.5, 4), st.floats(0.7, 5), st.floats(1e-3, 1e3), st.floats(0.3, 3), st.sampled_from([-1, 1])
)
def test_the_odd_inverse_undoes_any_f1(p, s, b, u, sign):
    shape = {"below": "odd", "p": p, "s": s, "b": b}
    y = dsf_value(card_of(**shape), sign * u * b)
    assert dsf_value(card_of(form="f1-inverse", **shape), y) == pytest.approx(sign * u * b, rel=1e-3)


@pytest.mark.parametrize("below", dsf.SYMMETRIES)
def test_the_infinite_slope_at_zero_is_rounded_off(engine, below):
    x = np.linspace(-1e-6, 1e-6, 5)
    y = static(engine, card_of(f0=0.0, p=1.3, s=3.2, below=below), x)
    assert abs(y[2]) < 1e-13 and np.all(np.diff(y) > -1e-13) and np.diff(y).max() / 5e-7 < 1e3


def test_a_flat_function_has_no_inverse():
    with pytest.raises(InputError, match="no inverse"):
        card_of(form="f1-inverse", a=0.0)
