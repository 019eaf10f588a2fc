"""Other people's measurements, scored by a script that shares no code with the package."""

import runpy
import tomllib

import numpy as np
import pytest
from laws.overdrive import overdriven_faults

from spicebridge.cards.store import save_card
from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, Resistor, VoltageSource
from spicebridge.engines.engine import find_engine
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import screen
from spicebridge.spice.writer.library import library_text

CASES = (
    "ihp-nmos",
    "ihp-pmos",
    "ihp-nmos-short",
    "sky130-pmos",
    "2sk214",
    "irfp150",
    "ihp-npn",
    "ihp-pnp",
    "bc550c",
)


@pytest.fixture
def cases(shared):
    return tomllib.loads((shared / "data/cases.toml").read_text())


@pytest.fixture
def fit(shared):
    def run(patterns, device, model="extended"):
        paths = [path for pattern in patterns for path in sorted((shared / "data").glob(pattern))]
        screened = [screen(part) for path in paths for part in read_measurements(path, device)]
        return fit_measurements(screened, device, model, "part", thorough=False)

    return run


@pytest.fixture
def score(shared, tmp_path):
    script = runpy.run_path(str(shared / "bin/score"))

    def run(case, card):
        (tmp_path / "part.lib").write_text(library_text([card]))
        return script["rms_percent"](script["errors"](case, tmp_path / "part.lib", "part"))

    return run


@pytest.mark.parametrize("name", CASES)
def test_each_case_meets_its_target_and_works_in_a_circuit(name, cases, fit, score, cli, tmp_path):
    case = cases[name]
    card = fit(case["files"], case["device"]).card
    assert score(case, card) < case["target"]
    assert card.values.get("alpha_r", 0) < 0.99
    assert (card.values["tau_th"] < 1e-6) == (name == "ihp-npn")
    assert overdriven_faults(card, tmp_path) == []
    save_card(card, tmp_path / "part.toml")
    outcome = cli("verify", f"{case['device']}-inverter", "--use", f"{case['device']}=part.toml")
    assert outcome.code == 0, outcome.out + outcome.err


@pytest.mark.parametrize(("name", "limit"), [("ihp-nmos", 4.2), ("ihp-pmos", 5.2)])
def test_the_basic_mosfet_reaches_its_optimum(name, limit, cases, fit, score):
    case = cases[name] | {"files": cases[name]["files"][:1]}
    result = fit(case["files"], case["device"], "basic")
    assert score(case, result.card) < limit
    assert result.errors.kept == pytest.approx(score(case, result.card), rel=1e-3)


def test_the_basic_bipolar_finds_its_window(fit):
    result = fit(["ihp/npn/fg_vce_RF.mdm"], "npn", "basic")
    emitter, inside = result.files[0].readings["i(e)"], result.files[0].in_window
    assert np.sqrt(np.mean((emitter.model / emitter.measured - 1)[inside] ** 2)) < 0.01
    assert np.ptp(np.log10(-emitter.measured[inside])) > 3
    assert result.errors.outside > 50
    assert 0.6 < result.card.values["mu"] / result.card.values["chi"] < 0.7


def test_two_temperatures_predict_a_third(cases, fit, score):
    card = fit(["ihp/mos/*nmosHV*233K.mdm", "ihp/mos/*nmosHV*398K.mdm"], "nmos").card
    assert score(cases["ihp-nmos"], card) < 5


def test_the_j201_predicts_a_circuit_that_it_was_not_fitted_to(fit):
    parts = [
        VoltageSource("vbat", "top", "0", 9.0),
        Resistor("rd", "top", "d", 19.96e3),
        Resistor("rs", "s", "0", 511.0),
        Resistor("rg", "g", "0", 9810.0),
        Device("x1", ("d", "g", "s"), fit(["jfet/J201/v*.csv"], "njf").card),
    ]
    amperes = -find_engine("ngspice").run(Circuit("jig", parts, 24.8), OperatingPoint()).i("vbat")[0]
    assert amperes == pytest.approx(267e-6, rel=0.05)


@pytest.mark.parametrize(
    ("files", "beta", "vth"), [("made/easy*.csv", 2e-3, 1.2), ("made/digitised*.csv", 0.5, 1.8)]
)
def test_computed_files_return_their_values(files, beta, vth, fit):
    truth = {"beta": beta, "alpha": 0.6, "g": 0.02, "vth": vth}
    assert fit([files], "nmos", "basic").solution.values == pytest.approx(truth, rel=0.01)


def test_gummel_poon_finds_a_collector_resistance_that_its_slopes_do_not_foretell(fit):
    assert fit(["pypsucurvetrace/BC550C.dat"], "npn", "builtin").errors.kept < 6


def test_a_collector_below_ground_does_not_spoil_the_fit(fit):
    result = fit(["ihp/npn/fg_vcb*_RF.mdm", "ihp/npn/ro_vc0_RF.mdm"], "npn")
    assert result.errors.kept < 5


def test_reverse_curves_alone_fit_with_a_warning(fit):
    result = fit(["ihp/pnp/ro_vb*"], "pnp")
    assert result.errors.kept < 3
    assert any("forward" in text for text in result.warnings)
