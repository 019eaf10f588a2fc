"""The mixer and the distortion runs. `verify --all` checks their defaults in ngspice."""

import math

import numpy as np
import pytest

from spicebridge.api.simulate import run
from spicebridge.cards.store import load_card
from spicebridge.circuit.study import Study
from spicebridge.spectra.distortion import amplitude
from spicebridge.templates.catalogue import build_study
from spicebridge.verification.runner import verify_study

IDEAL = load_card("si_npn").with_parameters(chi=0.0, mu=0.0)
THERMAL = 1 / IDEAL.values["b"]
WEAK_MIXER = {"drive_max": 0.1}


def measures(template, settings, use=None):
    return run(template, settings, use, engine="native").measures["native"]


def test_the_mixer_agrees_with_ngspice_both_ways():
    # Near the published tones, but with a common period a sixteenth as long.
    tones = {"up1": 976e3, "up2": 176e3, "down1": 2000e3, "down2": 1840e3}
    study = build_study("dual-gate-mixer", tones | WEAK_MIXER)
    verdict = verify_study(Study(study.name, study.benches[:2]))
    assert verdict.ok, verdict.failures
    assert len(verdict.checks) == 4


def test_the_published_mixer():
    verdict = run("dual-gate-mixer", WEAK_MIXER, engine="native")
    found = verdict.measures["native"]
    for way, label in (("up", "f1+f2+f3"), ("down", "f1+f2-f3")):
        spectrum = verdict.result(way)
        assert spectrum.labels[spectrum.lines.find(2.5e6)] == label
    assert found["drain_current"] == pytest.approx(1e-3, rel=0.01)
    assert 0 < found["up_down_difference"] < 3.5
    assert not verdict.warnings


def test_a_mixer_that_is_off_is_a_fault():
    verdict = run("dual-gate-mixer", WEAK_MIXER | {"gate1": -2}, engine="native")
    assert "the transistor is off" in verdict.faults[0]


def test_im3_of_the_amplifier_rises_three_db_per_db():
    spectrum = run(
        "ce-amplifier", {"run": "distortion", "drive": 5e-3, "drive_max": 0.05}, engine="native"
    ).result()
    levels = [amplitude(level, "v(out)", 2, -1) for level in spectrum.sweep]
    assert np.diff(np.log2(levels)) == pytest.approx(3, abs=0.05)


def test_an_exponential_stage_has_the_textbook_intercepts():
    settings = {"run": "distortion", "re": 1e-3, "rs": 1e-3, "drive": 1e-3, "drive_max": 0.01}
    found = measures("ce-amplifier", settings, {"npn": IDEAL})
    assert found["iip2"] == pytest.approx(2 * THERMAL, rel=2e-3)
    assert found["iip3"] == pytest.approx(math.sqrt(8) * THERMAL, rel=2e-3)
    assert found["thd"] == pytest.approx(100 * 1e-3 / (4 * THERMAL), rel=2e-3)
    assert found["compression_input"] is None


def test_a_pair_distorts_like_a_hyperbolic_tangent():
    found = measures("diff-pair", {"run": "distortion", "r_tail": 1e12}, {"npn": IDEAL})
    assert found["iip3"] == pytest.approx(4 * THERMAL, rel=2e-3)
    assert (found["hd2"], found["im2"]) == (None, None)
    phases = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    swing = found["compression_input"] / (2 * THERMAL)
    gain = 2 * np.mean(np.tanh(swing * np.cos(phases)) * np.cos(phases)) / swing
    assert 20 * math.log10(gain) == pytest.approx(-1, abs=0.005)


def test_a_mismatched_pair_is_verified_with_a_report(cli, tmp_path):
    outcome = cli(
        "verify", "diff-pair", "--set", "run=distortion", "--set", "mismatch=1.2", "-o", "r.html", "--json"
    )
    assert outcome.code == 0, outcome.out
    assert outcome.json["measures"]["ngspice"]["im2"] > -60
    assert "products against drive" in (tmp_path / "r.html").read_text()


def test_a_saturated_amplifier_is_refused(cli):
    outcome = cli("run", "ce-amplifier", "--set", "run=distortion", "--set", "rc=20k")
    assert outcome.code == 2
    assert "saturated" in outcome.err


@pytest.mark.parametrize(
    ("setting", "words"),
    [("order=500", "the limit is"), ("order=4.5", "whole number"), ("up2=995k", "same frequency")],
)
def test_bad_settings_of_the_mixer(cli, setting, words):
    outcome = cli("run", "dual-gate-mixer", "--engine", "native", "--set", setting)
    assert outcome.code == 2
    assert words in outcome.err
