"""Several experiments in one fit, against the values that made their data."""

import pickle

import lmfit
import numpy as np
import pytest

from spicebridge.devices.card import Card
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.fit import fit_experiments, fit_measurements
from spicebridge.fitting.grading import Miss, gain_by_chance, grade, information
from spicebridge.fitting.optimise import Unknown, least_squares
from spicebridge.fitting.recipe import Group
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import screen

VOLTS = np.linspace(0, 10, 40)


class Capacitance(Experiment):
    """A junction of 4 pF, graded by 0.33, on a fixture that adds `stray`."""

    def __init__(self, stray):
        noise = np.random.default_rng(0).normal(1, 1e-3, len(VOLTS))
        self.farads = (4e-12 / (1 + VOLTS / 0.7) ** 0.33 + stray) * noise

    def missed(self, values):
        junction = values["cj"] / (1 + VOLTS / values["vj"]) ** values["mj"]
        return (junction + values.get("fixture.stray", 0)) / self.farads - 1

    def residuals(self, card, live, most_points):
        return Residuals(len(VOLTS), self.missed)

    def misses(self, card, own):
        return [Miss("C", 100 * np.sqrt(np.mean(self.missed({**card.values, **own}) ** 2)), (1, 2))]

    def assume(self, card):
        return {"vj": (0.7, "typical"), "mj": (0.33, "typical")}

    def unknowns(self, card):
        return [Unknown("cj", 1e-12, 0, log=True)]

    def groups(self, card, values):
        return [Group("fixture", [Unknown("fixture.stray", 0, scale=1e-13)])]


@pytest.fixture
def curve(tmp_path):
    volts = np.linspace(0.4, 0.7, 30)
    table = np.c_[volts, 1e-12 * np.expm1(volts / (1.3 * 0.025865))]
    np.savetxt(tmp_path / "d.csv", table, "%.6g", ",", header="V,I", comments="")
    return [screen(part) for part in read_measurements(tmp_path / "d.csv", "diode")]


@pytest.mark.parametrize("stray", [0, 1e-12])
def test_a_further_experiment_frees_its_parameters_and_keeps_its_own_out_of_the_card(curve, stray):
    result = fit_measurements(curve, "diode", experiments=[Capacitance(stray)])
    assert result.card.values["cj"] == pytest.approx(4e-12, rel=0.005, abs=0)
    assert result.card.values["n"] == pytest.approx(1.3, rel=0.01)
    assert result.own == pytest.approx({"fixture.stray": stray} if stray else {}, rel=0.01, abs=0)
    assert "fixture.stray" not in str(result.card.tables)
    assert [miss.name for miss in result.misses] == ["Ia", "C"]
    assert result.quality == "good"


def test_the_worst_experiment_decides_the_grade(curve):
    result = fit_measurements(
        curve, "diode", given={"cj": 1e-13}, experiments=[Capacitance(0)], thorough=False
    )
    assert [miss.quality for miss in result.misses] == ["good", "poor"]
    assert result.verdict[0].startswith("The fit is poor: it misses C by")
    assert grade([Miss("lost", np.nan, (1, 2))]) == "poor"


def test_a_fit_needs_no_dc_curves_and_hands_over_lmfit_s_result():
    result = pickle.loads(
        pickle.dumps(fit_experiments(Card("d", "diode", "n"), [Capacitance(1e-12)]).solution)
    )
    found = result.lmfit.params["cj"]
    assert found.value == pytest.approx(4e-12, rel=0.005, abs=0)
    assert found.stderr == pytest.approx(np.sqrt(result.lmfit.covar[0, 0]), abs=0)
    assert "fixture_stray" in lmfit.fit_report(result.lmfit)


def test_the_information_criterion_is_lmfit_s():
    found = least_squares(
        lambda v: v["is"] + v["lambda"] * VOLTS - np.sin(VOLTS), [Unknown("is", 1), Unknown("lambda", 1)]
    )
    assert list(found.lmfit.params) == ["is_", "lambda_"]
    assert found.information == pytest.approx(found.lmfit.bic)
    assert information(np.sqrt(1 - gain_by_chance(40, 3)), 40, 3) == pytest.approx(0, abs=1e-12)
