"""Fits of devices whose truth is known."""

import re

import numpy as np
import pytest
from fitting.bench import active_emitter_current, grid, ngspice_curves, square_law, unscreened
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import linspace

from spicebridge.errors import InputError
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.screening import screen

GUMMEL_POON = "npn is=6.7e-15 vaf=74 bf=416 ne=1.26 ise=6.7e-15 ikf=0.067 xtb=1.5 br=0.74 rc=1 rb=10"
MOS = {"beta": 2e-3, "alpha": 0.6, "g": 0.02, "vth": 1.2}
OUTPUT = grid(d=linspace(0, 6, 21), g=[2, 3, 4, 5])


def mosfet(noise=0.0, seed=0, sign=1, **changes):
    current = square_law(OUTPUT["d"], OUTPUT["g"], **MOS | changes)
    current *= 1 + noise * np.random.default_rng(seed).normal(size=len(current))
    return unscreened({pin: sign * volts for pin, volts in OUTPUT.items()}, {"d": sign * current})


@settings(max_examples=12)
@given(
    beta=st.floats(-8, 1).map(lambda x: 10**x),
    alpha=st.floats(0.4, 1.2),
    g=st.floats(0.002, 0.08),
    vth=st.floats(-3, 1.7),
    sign=st.sampled_from([1, -1]),
)
def test_the_basic_mosfet_returns_its_values(beta, alpha, g, vth, sign):
    truth = {"beta": beta, "alpha": alpha, "g": g, "vth": vth}
    result = fit_measurements(
        [mosfet(sign=sign, **truth)], "nmos" if sign > 0 else "pmos", "basic", thorough=False
    )
    assert result.card.values["vth"] == pytest.approx(sign * vth, abs=2e-3)
    for name in ("beta", "alpha", "g"):
        assert result.card.values[name] == pytest.approx(truth[name], rel=5e-3, abs=0)


def test_the_basic_bipolar_returns_its_values():
    truth = {"i0": 3e-14, "b": 38.0, "chi": 0.05, "mu": 0.01}
    bias = grid(b=linspace(0.45, 0.7, 20), c=[1, 3, 5])
    emitter = active_emitter_current(bias["b"], bias["c"], **truth)
    result = fit_measurements([unscreened(bias, {"c": 0.98 * emitter, "b": 0.02 * emitter})], "npn", "basic")
    assert result.solution.values == pytest.approx(truth | {"alpha_f": 0.98}, rel=1e-3, abs=0)
    assert result.errors.outside is None
    assert any("conductance is negative" in text for text in result.warnings)


def test_gummel_poon_is_recovered_and_predicts_a_temperature_between():
    bias = grid(b=linspace(0.35, 0.85, 30), c=[2, 6])
    files = [ngspice_curves("q", GUMMEL_POON, bias, celsius=celsius, noise=0.003) for celsius in (-20, 100)]
    result = fit_measurements(files, "npn")
    truth = {"early": 1 / 74, "ikf": 0.067, "ne": 1.26, "rb": 10, "eg": 1.11, "xtb": 1.5, "i0": 6.7e-15}
    assert {name: result.card.values[name] for name in truth} == pytest.approx(truth, rel=0.04, abs=0)
    assert max(result.errors.kept, result.errors.held_out, result.errors.builtin) < 0.5


@pytest.mark.parametrize(
    ("device", "model", "bias", "forced", "limit"),
    [
        ("pmos", "pmos level=8 version=3.3.0", grid(d=-linspace(0, 3, 21), g=-linspace(1.5, 4, 6)), "", 1),
        (
            "nmos",
            "nmos level=1 vto=-2.5 kp=3e-3 lambda=.02",
            grid(d=linspace(0, 12, 25), g=[-2, -1, 0, 1]),
            "",
            0.5,
        ),
        ("nmos", "nmos level=1 vto=2 kp=.1 rs=1", grid(g=linspace(0, 5, 26), d=[10]), "", 0.5),
        (
            "pjf",
            "pjf vto=-2 beta=1e-3 lambda=.02 rs=20",
            grid(d=-linspace(0, 15, 21), g=[-0.6, 0, 0.8, 1.5]),
            "",
            0.5,
        ),
        (
            "pnp",
            "pnp is=2e-6 bf=70 br=5 vaf=40 rb=60 rc=2",
            grid(c=-linspace(0, 8, 31), b=[-2e-5, -1e-4, -2e-4]),
            "b",
            0.5,
        ),
        ("diode", "d is=1e-12 n=1.3 rs=2 bv=5.1", grid(a=linspace(-5.3, 0.9, 125)), "", 0.5),
        ("diode", "d is=1e-22 n=2.3 rs=12", grid(a=linspace(0, 3.2, 60)), "", 0.5),
    ],
    ids=["bsim3", "depletion", "transfer", "p-jfet", "germanium", "zener", "led"],
)
def test_other_models_are_followed_to_their_noise(device, model, bias, forced, limit):
    letter = {"pjf": "j", "pnp": "q", "diode": "d"}.get(device, "m")
    result = fit_measurements(
        [ngspice_curves(letter, model, bias, forced, noise=0.003)], device, thorough=False
    )
    assert result.errors.all < limit
    assert result.quality == "good"


@pytest.mark.parametrize(
    ("device", "letter", "model", "bias", "truth"),
    [
        (
            "pmos",
            "m",
            "pmos",
            grid(d=-linspace(0, 6, 13), g=[-2, -3, -4]),
            {"vto": -1, "kp": 1e-3, "lambda": 0.02},
        ),
        (
            "pjf",
            "j",
            "pjf",
            grid(d=-linspace(0, 6, 13), g=[0, 0.5, 1]),
            {"vto": -2, "beta": 1e-3, "lambda": 0.02},
        ),
        (
            "npn",
            "q",
            "npn",
            grid(b=linspace(0.4, 0.8, 21), c=[1, 5]),
            {"is": 1e-14, "bf": 150, "vaf": 50, "re": 2},
        ),
        ("diode", "d", "d", grid(a=linspace(0.2, 1, 30)), {"is": 1e-12, "n": 1.4, "rs": 2}),
    ],
)
def test_builtin_returns_spices_own_parameters(device, letter, model, bias, truth):
    line = f"{model} " + " ".join(f"{name}={value}" for name, value in truth.items())
    card = fit_measurements([ngspice_curves(letter, line, bias)], device, "builtin", thorough=False).card
    assert card.law.spice_model
    assert {name: card.values[name] for name in truth} == pytest.approx(truth, rel=0.01, abs=0)


def test_noise_alone_turns_nothing_on():
    result = fit_measurements([mosfet(noise=0.01)], "nmos", thorough=False)
    assert set(result.solution.names) == {*MOS, "n"}  # n is always free, within its typical range


def test_a_transfer_curve_leaves_the_knee_assumed():
    bias = grid(g=linspace(1, 4, 20), d=[9])
    result = fit_measurements(
        [unscreened(bias, {"d": square_law(bias["d"], bias["g"], **MOS)})], "nmos", "basic"
    )
    assert {"alpha", "g"} <= set(result.assumed)
    assert set(result.solution.names) == {"beta", "vth"}


def test_a_poor_fit_names_its_region():
    broken = mosfet()
    broken.measurement.currents["d"][OUTPUT["d"] > 5] *= 2
    result = fit_measurements([broken], "nmos", "basic", thorough=False)
    assert result.quality == "poor"
    assert "poor" in result.verdict[0]
    assert any("Likely cause" in text for text in result.verdict)
    assert not any("step of the readings" in text for text in result.verdict)


def test_a_coarse_meter_is_named_with_the_error_that_it_gives():
    bias, step = grid(d=linspace(0, 100, 201), g=[1.8, 3, 4, 5, 6]), 2e-4
    true = square_law(bias["d"], bias["g"], **MOS)
    read = np.round(true / step) * step
    result = fit_measurements([screen(unscreened(bias, {"d": read}).measurement)], "nmos", thorough=False)
    stated = re.search(r"step of the readings explains about ([\d.]+) %", " ".join(result.verdict))
    rounding = ((true - read) / np.maximum(read, 0.01 * read.max()))[bias["g"] == 1.8]
    assert float(stated[1]) == pytest.approx(100 * np.sqrt(np.mean(rounding**2)), rel=0.2)


def test_points_left_out_count_in_the_error_on_all():
    part = mosfet()
    wrong = np.arange(len(part.measurement)) == 50
    part.measurement.currents["d"][wrong] /= 2
    result = fit_measurements([type(part)(part.measurement, {"outlier": wrong})], "nmos", "basic")
    assert result.errors.kept < 0.01
    assert result.errors.all == pytest.approx(100 / np.sqrt(len(wrong)), rel=1e-3)
    assert result.files[0].held_out.sum() == 21
    assert result.errors.held_out < 0.01


def test_given_values_are_held_and_like_keeps_the_parameter_set():
    first = fit_measurements([mosfet()], "nmos", "basic", given={"g": 0.03}, thorough=False)
    assert first.card.values["g"] == 0.03
    assert first.assumed["g"] == "given"
    second = fit_measurements(
        [mosfet(g=0.03, vth=0.3, beta=5e-3)], "nmos", "basic", like=first.card, thorough=False
    )
    assert second.solution.values == pytest.approx({"beta": 5e-3, "alpha": 0.6, "vth": 0.3}, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"device": "nmso"}, "did you mean 'nmos'"),
        ({"model": "fancy"}, "unknown model"),
        ({"given": {"vt": 1}}, "did you mean 'vth'"),
        ({"given": {"beta": -1}}, "must be above 0"),
        ({"given": {"ciss": 50}}, "picofarads"),
        ({"given": {"ciss": 1e-12, "crss": 2e-12}}, "includes crss"),
        ({"given": MOS, "model": "basic"}, "nothing is left to fit"),
    ],
)
def test_bad_requests_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        fit_measurements([mosfet()], **{"device": "nmos"} | arguments)


def test_a_dead_device_is_refused():
    with pytest.raises(InputError, match="never conducts"):
        fit_measurements([unscreened(OUTPUT, {"d": 0 * OUTPUT["d"]})], "nmos")


def diode(seed):
    volts = linspace(0.35, 0.7, 60)
    noise = 0.03 * np.random.default_rng(seed).normal(size=60)
    return unscreened({"a": volts}, {"a": 1e-12 * np.expm1(volts / (1.3 * 0.02586493)) * (1 + noise)})


def bipolar(seed):
    bias, random = grid(b=linspace(0.5, 0.7, 20), c=[1, 3, 5]), np.random.default_rng(seed)
    emitter = active_emitter_current(bias["b"], bias["c"], 3e-14, 38.0, 0.05, 0.01)
    return unscreened(
        bias, {pin: share * emitter * random.normal(1, 0.01, 60) for pin, share in (("c", 0.99), ("b", 0.01))}
    )


@pytest.mark.parametrize(
    ("device", "model", "make", "truth"),
    [
        ("nmos", "basic", lambda seed: mosfet(0.02, seed), MOS),
        ("npn", "basic", bipolar, {"i0": 3e-14, "b": 38.0, "chi": 0.05, "mu": 0.01, "alpha_f": 0.99}),
        ("diode", "extended", diode, {"i0": 1e-12, "n": 1.3}),
    ],
)
def test_intervals_cover_the_truth_95_times_in_100(device, model, make, truth):
    covered, like = [], None
    for seed in range(80):
        result = fit_measurements([make(seed)], device, model, thorough=False, like=like)
        like = like or result.card  # choosing the parameters again each time would only be slower
        ranges = result.solution.intervals
        covered += [ranges[name][0] <= value <= ranges[name][1] for name, value in truth.items()]
    assert 0.9 <= np.mean(covered) <= 0.99
