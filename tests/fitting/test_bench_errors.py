"""Parts of known parameters, read by an ammeter with known errors."""

import numpy as np
import pytest
from fitting.bench import grid, measurement, ngspice_readings, square_law

from spicebridge.fitting.bench_signs import suspected
from spicebridge.fitting.experiments.dc_points import gather
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.screening import screen

MOS = {"beta": 2e-3, "alpha": 0.5, "g": 0.01, "vth": 1.5}


def fitted(device, voltages, currents, model="extended", **details):
    read = screen(measurement(voltages, currents, **details))
    result = fit_measurements([read], device, model, thorough=False)
    assert not set(result.own) & {*result.card.parameters, *result.card.tables["fit"]["uncertainty"]}
    return result, {error.kind: error.value for error in result.bench}


def signs(bias, current, pins):
    read = screen(measurement(bias, {pins[0]: current}))
    return suspected(gather([read.measurement], [read.noise], pins, 1), read.kept)[1]


@pytest.mark.parametrize(("device", "sign"), [("nmos", 1), ("pmos", -1)])
def test_offset_and_leakage_are_reported_in_true_signs(device, sign):
    bias = grid(d=np.arange(0, 10.1, 1), g=[1, 2.5, 3, 3.5, 4])
    volts = {pin: sign * column for pin, column in bias.items()}
    read = sign * square_law(bias["d"], bias["g"], **MOS) + 4e-5 + 1e-5 * volts["d"]
    result, bench = fitted(device, volts, {"d": read}, "basic")
    assert bench == pytest.approx({"offset": 4e-5, "leakage": 1e-5}, rel=1e-3)
    assert result.card.parameters["g"] == pytest.approx(MOS["g"], rel=1e-3)
    assert "offset of 40 µA and a leakage of 10 µA/V (as through 100 kΩ)" in " ".join(result.verdict)


def test_a_negative_leakage_behind_zeros_is_told_by_the_falling_curve():
    bias = grid(d=np.arange(0, 15.1, 1), g=[1, 1.8, 2.2, 2.6, 3, 3.5])
    read = np.maximum(square_law(bias["d"], bias["g"], **MOS) - 3e-6 * bias["d"], 0)
    result, bench = fitted("nmos", bias, {"d": read}, "basic")
    assert bench == pytest.approx({"leakage": -3e-6}, rel=1e-3)
    assert result.card.parameters["g"] == pytest.approx(MOS["g"], rel=1e-3)


def test_a_bipolar_keeps_its_gain_and_early_voltage():
    bias = grid(c=np.arange(1.5, 12.1, 1.5), b=[0, 5e-6, 1e-5, 1.5e-5])
    _, true = ngspice_readings("q", "npn is=1e-14 bf=300 vaf=100", bias, forced="b")
    currents = {"c": true["c"] - 8e-5 + 5e-6 * bias["c"], "b": bias["b"]}
    result, bench = fitted("npn", {"c": bias["c"]}, currents, current_forced=frozenset("b"))
    assert bench == pytest.approx({"offset": -8e-5, "leakage": 5e-6}, rel=0.01)
    assert result.card.parameters["early"] == pytest.approx(1 / 100, rel=0.03)


@pytest.mark.parametrize(
    ("first", "offset", "leakage"), [(0, 1e-4, 0), (0, -1e-4, 0), (0, 0, 2e-5), (1.3, 1e-4, 0)]
)
def test_an_led_keeps_its_ideality(first, offset, leakage):
    bias = {"a": np.linspace(first, 1.9, 96)}
    true = 1e-18 * np.expm1(bias["a"] / (2 * 0.025865))
    read = true + offset + leakage * bias["a"] + 1e-6 * np.random.default_rng(0).normal(size=len(true))
    result, bench = fitted("diode", bias, {"a": read})
    assert bench == pytest.approx({"offset": offset} if offset else {"leakage": leakage}, rel=0.03)
    assert result.card.parameters["n"] == pytest.approx(2, rel=0.01)
    assert "isr" not in result.card.parameters


def test_a_clean_bench_is_not_blamed():
    random = np.random.default_rng(0)
    for _ in range(30):
        noise, n = random.choice([0, 0.003]), random.uniform(1, 3)
        bias = {"a": np.linspace(random.choice([0, 0.3]), random.uniform(0.45, 0.9), 50)}
        current = np.expm1(bias["a"] / (n * 0.026)) * random.normal(1, noise, 50)
        assert not signs(bias, 0.01 * current / current.max(), ("a", "k"))
        bias = grid(d=np.linspace(0, 10, 21), g=np.linspace(random.uniform(1, 2), 4, 6))
        current = square_law(bias["d"], bias["g"], **MOS) * random.normal(1, noise, len(bias["d"]))
        assert not any(error.certain for error in signs(bias, current, ("d", "g", "s")))
