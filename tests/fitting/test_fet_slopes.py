"""A FET's weak inversion and slopes, against ngspice's own models."""

import numpy as np
import pytest
from fitting.bench import grid, measurement, ngspice_readings, square_law
from fitting.families import OUTPUT, TRANSFER, drain_current

from spicebridge.fitting.experiments.dc_points import gather
from spicebridge.fitting.fit import fit_measurements
from spicebridge.fitting.reading_errors import leakage, reading_error
from spicebridge.measurements.screening import screen


def curves_of(bias, current):
    return gather([measurement(bias, {"d": current})], [{}], ("d", "g", "s", "b"), 1)


def test_the_slopes_and_weak_inversion_of_bsim4_are_followed():
    files = [screen(measurement(bias, {"d": drain_current(bias, 5e-6, 3e-7)})) for bias in (TRANSFER, OUTPUT)]
    result = fit_measurements(files, "pmos", thorough=False)
    misses = {miss.name: miss.error for miss in result.misses}
    assert misses["gm"] < 6 and misses["gds"] < 12 and misses["weak inversion"] < 0.05
    assert 1 <= result.card.values["n"] < 2
    assert not [text for text in result.warnings if "bound" in text]


def test_a_cut_off_that_coarse_readings_hide_bends_nothing_else():
    bias = grid(d=np.arange(0, 18.1, 1.5), g=np.linspace(-0.7, 0, 7).round(2))
    true = ngspice_readings("j", "njf vto=-0.63 beta=0.034 lambda=0.005 rs=3 rd=3", bias)[1]["d"]
    step = true.max() / 2000
    read = np.round(true * np.random.default_rng(1).normal(1, 0.002, len(true)) / step) * step
    result = fit_measurements([screen(measurement(bias, {"d": read}))], "njf", thorough=False)
    assert result.card.values["vth"] == pytest.approx(-0.63, abs=0.01)
    assert any("cuts off more abruptly" in note for note in result.notes)


def test_readings_before_a_contact_closes_are_left_out():
    bias = grid(d=np.linspace(0, 10, 21), g=[2, 3, 4])
    current = square_law(bias["d"], bias["g"], 1e-3, 0.5, 0.02, 1)
    current[1:4] *= 1e-4
    result = fit_measurements([screen(measurement(bias, {"d": current}))], "nmos", "basic", thorough=False)
    assert result.card.tables["fit"]["points"]["kept"] == len(current) - 3
    assert result.card.values["vth"] == pytest.approx(1, abs=1e-3)


def test_scatter_is_told_from_the_bend_of_a_curve():
    bias = grid(d=np.linspace(0.05, 10, 200), g=[3, 4])
    true = square_law(bias["d"], bias["g"], 1e-3, 0.5, 0.02, 1)
    noisy = true * (1 + 0.01 * np.random.default_rng(1).normal(size=len(true)))
    smooth, rough = (reading_error(curves_of(bias, i), true > 0) / true for i in (true, noisy))
    assert np.median(smooth) < 1e-5
    assert np.median(rough) == pytest.approx(0.01, rel=0.25)


def test_leakage_is_where_the_gate_loses_control():
    bias = grid(g=np.linspace(-0.5, 1, 31), d=[1.0])
    current = 2e-10 + 1e-3 * np.logaddexp(0, (bias["g"] - 0.6) / 0.07) ** 2 * 0.07**2
    assert leakage(curves_of(bias, current), current > 0) == pytest.approx(2e-10, rel=0.5, abs=0)
