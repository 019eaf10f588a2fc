import numpy as np
import pytest
from rf.truth import HALF, PINS, s_of, three_files, two_tees, write_touchstone

from spicebridge.api.fit_two_ports import fit_two_ports
from spicebridge.cards.store import load_card

HERTZ = np.geomspace(1e7, 3e9, 31)
OTHER = {"re": 11, "ce": 5e-12, "rb1": 700, "cb1": 0.2e-12, "rb2": 260, "beta0": 0.93, "f_beta": 4e8}


def test_three_noisy_two_ports_give_the_values_back(cli, tmp_path):
    files = three_files(tmp_path, HERTZ, two_tees(HERTZ, OTHER, OTHER, 180), noise=0.002)
    outcome = cli("fit", *files, "--device", "dual-gate-ipt", "--name", "fet", "--json")
    assert outcome.code == 0 and outcome.json["verified"], outcome.err
    assert load_card("fet.lib").parameters == pytest.approx(OTHER | {"rz": 180}, rel=0.02, abs=0)
    assert outcome.json["error"] == pytest.approx(0.2, rel=0.2) and outcome.json["spare_mismatch"] < 0.05


def test_a_four_port_tells_the_halves_apart(tmp_path):
    path = write_touchstone(tmp_path / "a.s4p", HERTZ, s_of(two_tees(HERTZ, HALF, OTHER), PINS))
    fit = fit_two_ports([path], "a")
    found = dict(fit.card.parameters)
    expected = HALF | {f"{name}_2": value for name, value in OTHER.items()}
    assert found.pop("rb2") + found.pop("rz") == pytest.approx(expected.pop("rb2") + 100, rel=1e-4)
    assert found == pytest.approx(expected, rel=1e-4, abs=0)
    assert "taken as d,g1,g2,s" in fit.warnings[0] and "only their sum" in " ".join(fit.verdict)


def test_a_device_of_another_kind_is_called_poor(tmp_path):
    s = np.array([[0.1, 0.9], [0.9, 0.1]]) * np.exp(-2j * np.pi * HERTZ * 2e-9)[:, None, None]  # a cable
    fit = fit_two_ports([write_touchstone(tmp_path / "a_g1_d.s2p", HERTZ, s)], "a")
    assert fit.quality == "poor" and "No file has a port at g2" in fit.warnings[0]


def test_ports_without_names_are_asked_for(cli, tmp_path):
    path = write_touchstone(tmp_path / "a.s2p", HERTZ, s_of(two_tees(HERTZ), ("g2", "d")))
    outcome = cli("fit", path, "--device", "dual-gate-ipt")
    assert outcome.code == 2 and "--ports g2,d" in outcome.err
