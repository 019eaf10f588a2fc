import csv
from itertools import permutations

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from rf.truth import HALF, PAIRS, PINS, s_of, tee, three_files, two_tees

from spicebridge.api.admittance import admittance, measured_admittance
from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.rf.admittance import Admittance
from spicebridge.rf.rebuild import rebuild_matrix

HERTZ = np.geomspace(1e7, 3e9, 6)
EXAMPLE = "dual_gate_ipt_example"


def test_check_values(engine):
    network = admittance(EXAMPLE, 50e6, engine=engine.name)
    found = [1e3 * network.matrix.entry(*place)[0] for place in (("g2", "g2"), ("g2", "d"), ("d", "g2"))]
    expected = [3.618702 - 0.035280j, -2.400348 + 0.046554j, -1.819137 - 0.004605j]
    assert found == pytest.approx(expected, abs=7e-7) and network.kms[0] == pytest.approx(0.757724, abs=5e-7)


def test_one_tee_is_the_published_matrix(engine):
    found = admittance("ipt_example", HERTZ, engine=engine.name).y
    np.testing.assert_allclose(found, [tee(f, **HALF) for f in HERTZ], rtol=1e-9)


def test_unequal_halves_are_two_such_matrices_joined(engine):
    second = HALF | {"re": 40, "beta0": 0.5, "cb1": 0, "f_beta": 3e8}
    own = {f"{name}_2": second[name] for name in ("re", "beta0", "cb1", "f_beta")}
    found = admittance(Card("fet", "dual-gate-ipt", "n", HALF | own), HERTZ, engine=engine.name).y
    np.testing.assert_allclose(found, two_tees(HERTZ, HALF, second), rtol=1e-9)


def test_a_mosfet_at_a_bias_has_its_textbook_slopes():
    card = Card("fet", "mos", "n", {"beta": 1e-4, "alpha": 0.5, "g": 0.0, "vth": 1.0})
    network = admittance(card, 1e3, bias={"g": 3.0, "d": 0.5})
    assert network.ok and list(network.matrices) == ["ngspice", "native"] and network.y.shape == (1, 4, 4)
    slopes = [network.matrix.entry("d", pin)[0] for pin in "gds"]
    assert slopes == pytest.approx([0.5e-4, 1.5e-4, -2e-4], rel=1e-6)


def test_a_pin_called_gnd_is_a_pin_like_any_other():
    network = admittance("i2l_gate", 1e6, bias={"inj": 0.6, "c1": 0.7})
    assert network.ok and abs(network.matrix.entry("gnd", "inj")[0]) > 1e-6


def test_a_bias_outside_the_fitted_range_is_warned_of():
    (warning,) = admittance("2p306b", 1e6, bias={"d": 5, "g1": 9, "g2": 1}, engine="native").warnings
    assert "v(g1,s)" in warning and "9 V" in warning


def test_only_a_card_that_forces_a_voltage_has_no_matrix():
    line = {"form": "f2", "f0": 100.0, "a": 0.0}
    resistor = admittance(Card("r", "dsf", "n", line | {"element": "resistance"}), 1e6, engine="native")
    assert resistor.y[0, 0, 0] == pytest.approx(0.01)
    for element in ("vcvs", "flux"):
        with pytest.raises(InputError, match="forces the DC voltage"):
            admittance(Card("e", "dsf", "n", line | {"element": element}), 1e6)


@given(st.integers(0, 2**30), st.permutations("wxyz"), st.permutations(range(3)))
def test_any_chain_of_two_ports_rebuilds_any_indefinite_matrix(seed, chain, order):
    y = np.random.default_rng(seed).normal(size=(2, 4, 8)).view(complex)
    y -= y.mean(axis=1, keepdims=True)
    y -= y.mean(axis=2, keepdims=True)
    whole = Admittance(tuple("wxyz"), HERTZ[:2], y)
    rebuilt = rebuild_matrix([whole.ports(*chain[k : k + 2]) for k in order])
    np.testing.assert_allclose(rebuilt.matrix.ports(*"wxyz").y, y, atol=1e-12)
    assert all(check.passed for check in rebuilt.checks(1e-12))


@pytest.mark.parametrize("file", range(3))
@pytest.mark.parametrize("place", [(0, 0), (1, 1), *permutations(range(2))])
def test_a_fault_in_any_entry_but_the_two_named_ones_is_caught(file, place):
    parts = [Admittance(PINS, HERTZ, two_tees(HERTZ)).ports(*pins) for pins in PAIRS]
    parts[file].y[(3, *place)] += 5e-3
    rebuilt = rebuild_matrix(parts)
    unseen = file == 0 and place[0] != place[1]
    assert all(check.passed for check in rebuilt.checks()) == unseen
    assert "Y(g2,d) or Y(d,g2)" in rebuilt.unchecked


@pytest.mark.parametrize("pairs", [PAIRS[:2], [*PAIRS[:2], ("d", "g1")], [PAIRS[0], PAIRS[0], ("g1", "s")]])
def test_two_ports_that_do_not_fix_the_matrix_are_refused(pairs):
    whole = Admittance(PINS, HERTZ, two_tees(HERTZ))
    with pytest.raises(InputError, match="in a chain"):
        rebuild_matrix([whole.ports(*pins) for pins in pairs])


def test_the_command_writes_what_scikit_rf_and_a_spreadsheet_read(cli, tmp_path):
    outputs = [word for name in ("a.s2p", "a.s4p", "a.csv", "a.html") for word in ("-o", name)]
    outcome = cli(
        "admittance", EXAMPLE, "--start", "10MHz", "--two-port", "g1,d", "--z0", "75", *outputs, "--json"
    )
    hertz = np.geomspace(1e7, 1e9, 21)
    y = two_tees(hertz)
    assert outcome.code == 0 and np.array(outcome.json["y"]) @ [1, 1j] == pytest.approx(y)
    assert skrf.Network("a.s4p").y == pytest.approx(y)
    assert skrf.Network("a.s2p").s == pytest.approx(s_of(y, ("g1", "d"), 75))
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["kms"]) for row in rows] == pytest.approx(np.abs(y[:, 0, 1] / y[:, 1, 0]))
    assert [float(row["im(y(s,g2))"]) for row in rows] == pytest.approx(y[:, 3, 2].imag)
    assert "Both engines agree" in (tmp_path / "a.html").read_text()
    assert measured_admittance("a.s4p").pins == PINS


def test_the_command_rebuilds_from_files_and_keeps_a_good_output(cli, tmp_path):
    files = three_files(tmp_path, HERTZ, two_tees(HERTZ))
    assert cli("admittance", *files, "-o", "all.s4p").code == 0
    good = (tmp_path / "all.s4p").read_text()
    assert skrf.Network("all.s4p").y == pytest.approx(two_tees(HERTZ))
    swapped = cli(
        "admittance", *files, "--ports", "g2,d", "--ports", "g2,g1", "--ports", "d,s", "-o", "all.s4p"
    )
    assert swapped.code == 1 and "FAIL repeated entries" in swapped.out
    assert (tmp_path / "all.s4p").read_text() == good
    assert "would be overwritten" in cli("admittance", files[0], "-o", files[0]).err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--frequency", "50M"), "write 50meg"),
        (("--frequency", "-1"), "no frequency"),
        (("--frequency", "1k", "--stop", "1g"), "does not go with"),
        (("--start", "2g"), "--stop above --start"),
        (("--points", "100000"), "the limit is"),
        (("--bias", "q=1"), "no pin 'q'"),
        (("--two-port", "d,d"), "a pin twice"),
        (("--two-port", "d"), "an input and an output"),
        (("--z0", "0"), "reference impedance"),
        (("--engine", "xyce"), "unknown engine"),
        (("--ports", "g2,d"), "--two-port"),
        (("--engine", "native", "-o", "a.s3p"), "ends in one of"),
    ],
)
def test_bad_options_are_refused(cli, tmp_path, options, cause):
    outcome = cli("admittance", EXAMPLE, *options)
    assert outcome.code == 2 and cause in outcome.err and not list(tmp_path.iterdir())
