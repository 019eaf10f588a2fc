"""Diodes known by their breakdown, by three points, or by a traced plot. The truth is Shockley's law."""

import numpy as np
import pytest

import spicebridge
from spicebridge import InputError

THERMAL = 8.617333262e-5 * 300.15


def fitted(folder, header, volts, amperes, **options):
    np.savetxt(folder / "d.csv", np.c_[volts, amperes], "%.7g", ",", header=header, comments="")
    return spicebridge.fit(folder / "d.csv", "diode", **options)


def forward(amperes, i0, n, rs):
    return n * THERMAL * np.log(amperes / i0) + rs * amperes


@pytest.mark.parametrize(("header", "sign"), [("Vz,Iz", 1), ("V,I", -1)])
def test_a_zeners_breakdown_alone(tmp_path, header, sign):
    amperes = np.geomspace(1e-5, 0.02, 15)
    fit = fitted(tmp_path, header, sign * (12 + forward(amperes, 5e-3, 3, 9)), sign * amperes)
    assert [fit.card.values[name] for name in ("bv", "nbv", "rz")] == pytest.approx([12, 3, 9], rel=1e-3)
    assert fit.ok and "forward law is assumed" in fit.warnings[0]


def test_three_points_give_three_parameters_and_no_error_estimate(tmp_path):
    amperes = np.array([1e-3, 0.01, 0.05])
    fit = fitted(tmp_path, "V,I", forward(amperes, 1e-18, 2, 8), amperes)
    assert [fit.card.values[name] for name in ("i0", "n", "rs")] == pytest.approx(
        [1e-18, 2, 8], rel=1e-2, abs=0
    )
    assert fit.as_json()["uncertainty"] == {} and "no error is estimated" in fit.warnings[0]


def test_traced_zeros_are_left_out(tmp_path):
    amperes = np.geomspace(0.2, 20, 10)
    fit = fitted(tmp_path, "V,I", [0, 0.6, *forward(amperes, 1e-8, 1.5, 0.02)], [0, 0, *amperes])
    assert fit.card.values["n"] == pytest.approx(1.5, rel=1e-3)


def test_a_lit_cell_is_named(tmp_path):
    volts = np.linspace(0, 0.58, 30)
    with pytest.raises(InputError, match="lit solar cell or photodiode: it gives 30 mA"):
        fitted(tmp_path, "V,I", volts, 0.03 - 1e-9 * np.expm1(volts / (1.35 * THERMAL)))


def test_a_saturation_current_below_ngspices_least_survives_in_the_library(tmp_path):
    amperes = np.geomspace(1e-8, 0.02, 20)
    fit = fitted(tmp_path, "V,I", forward(amperes, 1e-34, 1.5, 5), amperes, model="builtin")
    assert fit.ok and fit.card.values["is"] == pytest.approx(1e-34, rel=1e-2, abs=0)
