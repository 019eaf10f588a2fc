"""What the verdict says of fits that look better than they are."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from fitting.bench import grid, measurement, square_law

from spicebridge.fitting import fit as fitting
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.verdict import graded
from spicebridge.measurements.screening import screen

BIAS = grid(d=np.linspace(0.5, 5, 10), g=[2, 3, 4])
CURRENT = square_law(BIAS["d"], BIAS["g"], beta=2e-3, alpha=0.5, g=0.02, vth=1.2)
RANDOM = np.random.default_rng(3).normal(size=len(CURRENT))
JUNCTION = np.linspace(0.5, 0.75, 20)


def fitted(bias, current, device="nmos", thorough=False):
    read = screen(measurement(bias, {next(iter(bias)): current}))
    return fitting.fit_measurements([read], device, thorough=thorough)


@pytest.mark.parametrize(
    ("device", "bias", "current", "cause"),
    [
        ("nmos", BIAS, BIAS["d"] / 470 * (1 + 0.01 * RANDOM), "Ω resistor"),
        ("nmos", BIAS, 1e-3 * np.tanh(BIAS["d"]), "gate may not be connected"),
        ("nmos", {pin: 1e3 * volts for pin, volts in BIAS.items()}, CURRENT, "millivolts"),
        ("nmos", BIAS, 1e-9 * RANDOM, "only noise"),
        ("diode", {"a": 1e3 * JUNCTION}, 1e-14 * np.exp(JUNCTION / 0.026), "millivolts"),
        ("diode", {"a": np.linspace(0.1, 2, 20)}, np.linspace(0.1, 2, 20) / 100, "100 Ω resistor"),
    ],
)
def test_nonsense_is_no_usable_model(device, bias, current, cause):
    result = fitted(bias, current, device)
    assert result.quality == "poor" and cause in result.unusable
    assert result.verdict[0].startswith("There is no usable model")


def test_the_command_does_not_call_a_resistor_verified(cli, tmp_path):
    rows = [f"{g},{d},{d / 1000}" for g, d in zip(BIAS["g"], BIAS["d"], strict=True)]
    (tmp_path / "part.csv").write_text("\n".join(["Vgs,Vds,Id", *rows]))
    ran = cli("fit", tmp_path / "part.csv", "--device", "nmos", "-o", tmp_path, "--json")
    found = json.loads(ran.out)
    assert ran.code == 1 and not found["ok"] and not found["verified"]
    assert "1 kΩ resistor" in found["error"]
    assert "Verified" not in (tmp_path / "part.html").read_text()


def test_one_gate_voltage_leaves_the_threshold_open():
    one = BIAS["g"] == 3
    result = fitted({pin: volts[one] for pin, volts in BIAS.items()}, CURRENT[one])
    assert result.quality == "fair" and "vth is not determined" in result.verdict[0]
    assert "vth" not in result.card.tables["fit"]["uncertainty"] and "small-signal gain" not in result.uses


def test_clean_output_curves_are_fit_for_gain_and_leave_the_rest_open():
    result = fitted(BIAS, CURRENT)
    assert result.quality == result.uses["small-signal gain"] == result.uses["the on-resistance"] == "good"
    assert {"weak inversion", "other temperatures"} <= set(result.left_open)


def test_losing_to_spices_own_model_is_never_good(monkeypatch):
    monkeypatch.setattr(fitting.attempts, "builtin_error", lambda *_: 0.1)
    result = fitted(BIAS, CURRENT * (1 + 0.012 * RANDOM), thorough=True)
    assert result.errors.kept < 3 and result.quality != "good"
    assert "SPICE's own model is closer" in " ".join(result.verdict)


def test_the_first_sentence_names_only_what_decides_the_grade():
    misses = [Miss("Id", 1, (3, 8)), Miss("gm", 2, (8, 20)), Miss("gds", 30, (20, 50))]
    assert graded(misses, over=" over 9 points") == [
        "The fit is fair: it misses gds by 30 % RMS.",
        "Fair: gds 30 % RMS. Good: Id 1 % RMS, gm 2 % RMS.",
    ]


@pytest.mark.parametrize(("family", "seed"), [("njf", 4), ("pmos", 1)])
def test_a_cheap_tracer_gives_gm_and_rds(family, seed):
    population = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/population.py"))
    ratios, _ = population["trial"](population["FAMILIES"][family], seed)
    assert ratios == pytest.approx({"gm": 1, "rds": 1}, rel=0.15)
