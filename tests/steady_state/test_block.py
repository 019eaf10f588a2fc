from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spicebridge.cards.store import load_card
from spicebridge.circuit.analyses import AcPoints
from spicebridge.devices.block_values import response
from spicebridge.devices.card import Card
from spicebridge.engines.engine import find_engine
from spicebridge.fitting.block.circuit import block_circuit, third_order
from spicebridge.fitting.block.filter import fit_filter
from spicebridge.fitting.block.sweeps import FrequencySweep
from spicebridge.fitting.block.tables import read_amplitudes
from spicebridge.measurements.options import DEFAULTS
from spicebridge.spectra.agreement import decibels
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.spectra.tones import with_tones
from spicebridge.templates.catalogue import build_study

HERTZ = np.geomspace(1, 1e8, 81)
S = 1j * HERTZ
PHASES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
LEVELS = np.geomspace(0.01, 0.6, 24)


def saturating(volts):
    return 2 * np.tanh(5 * volts)


def write_sweeps(noise=0.0):
    """An inverting amplifier from 100 Hz to 100 kHz, with its amplitude sweep at the upper corner."""
    random = np.random.default_rng(1)
    gains = -10 * S / (S + 100) / (1 + S / 1e5)
    outputs = 2 * np.mean(saturating(np.outer(LEVELS, np.cos(PHASES))) * np.cos(PHASES), axis=1) / np.sqrt(2)
    outputs *= 1 + noise * random.normal(size=len(LEVELS))
    np.savetxt("a.csv", np.c_[1e3 * LEVELS, outputs], delimiter=",", header="Vin (mV),Vout (V)", comments="")
    table = np.c_[
        HERTZ / 1e3, decibels(gains) + 8.7 * noise * random.normal(size=len(HERTZ)), np.angle(gains, deg=True)
    ]
    np.savetxt("f.csv", table, delimiter=";", header="Frequency (kHz);Gain (dB);Phase (deg)", comments="")


def test_the_amplifiers_block_predicts_im3_up_to_compression(cli):
    outcome = cli("block", "ce-amplifier", "--name", "stage", "--json")
    assert (outcome.code, outcome.json["quality"]) == (0, "good")
    assert outcome.json["errors_db"]["im3"] < 1
    assert ".subckt stage in out ref" in Path("stage.lib").read_text()
    assert "two tones" in Path("stage.html").read_text()
    # Apart from the command's own trial: other tones, and both circuits in ngspice.
    amplifier, tones = build_study("ce-amplifier").benches[0].circuit, (20e3, 25e3)
    for drive in (0.01, 0.1, 0.162):
        original, block = (
            find_engine("ngspice").run(with_tones(circuit, "vin", tones, drive), HarmonicBalance(tones, 3))
            for circuit in (amplifier, block_circuit(load_card("stage.toml")))
        )
        assert abs(decibels(block.line("v(out)", 2, -1) / original.line("v(out)", 2, -1))) < 1


@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.usefixtures("unpainted")
def test_a_block_from_measured_sweeps(cli, noise):
    write_sweeps(noise)
    outcome = cli("block", "--amplitudes", "a.csv", "--frequencies", "f.csv", "--at", "100k", "--json")
    assert (outcome.code, outcome.json["quality"]) == (0, "good")
    card = load_card("a_block.toml")
    assert (card.values["low_pole1"], card.values["high_pole1"]) == pytest.approx((100, 1e5), rel=0.01)
    if noise:
        for name, true in {"low_pole1": 100, "high_pole1": 1e5}.items():
            assert abs(card.values[name] - true) < 4 * outcome.json["uncertainty"][name] < 0.01 * true
        assert outcome.json["uncertainty"]["g1"] > 0
    assert find_engine("ngspice").run(block_circuit(card), AcPoints(np.array([3162.0]))).v("out")[
        0
    ] == pytest.approx(-10, rel=0.01)
    drives, (first, second) = np.array([0.02, 0.1, 0.2]), np.meshgrid(PHASES, PHASES)
    waves = saturating(drives[:, None, None] * (np.cos(first) + np.cos(second)))
    expected = 2 * np.mean(waves * np.cos(2 * first - second), axis=(1, 2))
    assert decibels(
        third_order(block_circuit(card), "vin", "v(out)", 3162, drives)[:, 0] / expected
    ) == pytest.approx(0, abs=1)


@pytest.mark.parametrize("band", [0.0, 1.0])
def test_the_subcircuit_has_the_response_that_is_fitted(engine, band):
    sections = {"low_pole1": 300, "low_zero1": 20, "high_pole1": 1e6, "high_rest1": -0.2}
    sections |= {"resonance": 1e4, "quality": 3, "band": band}
    gains = engine.run(block_circuit(Card("b", "block", "n", sections)), AcPoints(HERTZ[::8])).v("out")
    assert gains == pytest.approx(np.tanh(5) * response(sections, HERTZ[::8]), rel=1e-6)


@pytest.mark.parametrize("phase", [True, False])
@pytest.mark.parametrize(
    "gains",
    [
        S / (S + 160) * (S + 15) / (S + 500) * S / (S + 20) / (1 + S / 1e6),
        1 / (1 + 5 * (S / 1e5 + 1e5 / S)),
        1 / (1 + S / 4e5 + (S / 1e5) ** 2),
        1 / (1 + 2 * S / 1e4 + 2 * (S / 1e4) ** 2 + (S / 1e4) ** 3),
    ],
    ids=["coupled and bypassed", "tuned", "peaking", "butterworth"],
)
def test_usual_filters_are_found(gains, phase):
    found = fit_filter(FrequencySweep(HERTZ, -7 * gains if phase else abs(gains)))
    assert found.error(found.values) < 0.1


@settings(max_examples=8)
@given(st.floats(1, 3), st.floats(4, 7))
def test_two_corners_are_recovered(low, high):
    found = fit_filter(FrequencySweep(HERTZ, S / (S + 10**low) / (1 + S / 10**high)))
    assert found.values == pytest.approx({"low_pole1": 10**low, "high_pole1": 10**high}, rel=1e-3)


@pytest.mark.usefixtures("unpainted")
def test_a_filter_ahead_of_the_distortion_is_admitted(cli):
    Path("w.cir").write_text(
        "filter first\nvin in 0 AC 1\nr1 in a 1k\nc1 a 0 1u\nb1 out 0 V=tanh(v(a))\n.end\n"
    )
    outcome = cli("block", "w.cir", "--at", "1k", "--json")
    assert outcome.json["quality"] != "good"
    assert "ahead of the distortion" in outcome.err


@pytest.mark.parametrize(
    ("heading", "reading"),
    [
        ("(V)", 1),
        ("rms (mV)", 707.107),
        ("(Vpp)", 2),
        ("(Vrms)", 0.707107),
        ("(mVpp)", 2000),
        ("(dBV)", -3.0103),
        ("(dBm)", 10),
    ],
)
def test_each_unit_of_one_volt_peak(tmp_path, heading, reading):
    rows = "".join(f"{reading},{k}\n" if k == 1 else f"{reading + 5 * k},{k}\n" for k in range(1, 6))
    (tmp_path / "a.csv").write_text(f"input {heading},output\n{rows}")
    assert read_amplitudes(tmp_path / "a.csv", None, DEFAULTS).inputs[0] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("input,output\n1,2\n2,-3\n3,4\n4,5\n", "a.csv, line 3: an amplitude must be"),
        ("input,output\n1,2\n2,3\n", "at least 4"),
        ("this,that\n1,2\n2,3\n3,4\n4,5\n", "headed 'input'"),
        ("input (A),output\n1,2\n2,3\n3,4\n4,5\n", "must be in V"),
    ],
)
def test_bad_tables(cli, text, words):
    Path("a.csv").write_text(text)
    outcome = cli("block", "--amplitudes", "a.csv")
    assert outcome.code == 2
    assert words in outcome.err
    assert [path.name for path in Path().iterdir()] == ["a.csv"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "never falls by 1 dB"),
        (["--source", "vx"], "no voltage source"),
        (["--signal", "i(vin)"], "is a current"),
        (["--amplitudes", "a.csv"], "either a circuit"),
    ],
)
def test_bad_circuits(cli, options, words):
    Path("r.cir").write_text("divider\nvin in 0 AC 1\nr1 in out 1k\nr2 out 0 1k\n.end\n")
    outcome = cli("block", "r.cir", *options)
    assert outcome.code == 2
    assert words in outcome.err
