"""Noise in both engines, against closed forms and SPICE's own devices."""

import math
import re
import subprocess

import numpy as np
import pytest

import spicebridge
from spicebridge import Card
from spicebridge.spice.writer.library import library_text

KT, CHARGE = 1.380649e-23 * 300.15, 1.602176634e-19
BAND = "noise v(out) vin dec 2 1 1meg"
SLOPE = CHARGE / KT


def noise(text, analysis=BAND):
    """The verdict, and ngspice's result, with which the native solver agrees."""
    verdict = spicebridge.verify(f"noise\n{text}\n", analysis=analysis)
    assert verdict.ok and verdict.coverage == "full", (verdict.failures, verdict.headline)
    return verdict, verdict.result("noise")


@pytest.fixture
def included(tmp_path):
    def write(model, polarity="n", **parameters):
        card = Card("part", model, polarity).with_parameters(**{"noise": 1} | parameters)
        (tmp_path / "part.lib").write_text(library_text([card]))
        return f'.include "{tmp_path / "part.lib"}"\n'

    return write


def test_resistors_share_the_noise_of_a_capacitor():
    text = "vin in 0 0\nr1 in out 1k\nr2 out 0 3k\nr3 out 0 1g noisy=0\nc1 out 0 1n"
    verdict, result = noise(text, "noise v(out) vin dec 20 1 100g")
    assert result["inoise_spectrum"][0] == pytest.approx(math.sqrt(4 * KT * 750) / 0.75, rel=1e-4, abs=0)
    for measures in verdict.measures.values():
        assert measures["onoise_total"] == pytest.approx(math.sqrt(KT / 1e-9), rel=1e-3)
        assert [measures[f"share.r{k}"] for k in (1, 2, 3)] == pytest.approx([75, 25, 0], abs=0.01)


STAGES = {
    "diode": (
        "vin in 0 2\nr1 in out 1k noisy=0\n{} out 0 part",
        "d1",
        "d is=1e-12 n=1.5 rs=20 kf=1e-14 af=1.2",
        {"i0": 1e-12, "n": 1.5, "rs": 20, "kf": 1e-14, "af": 1.2},
    ),
    "bjt": (
        "vcc s 0 9\nvin in 0 0.7\nr1 in b 2k noisy=0\nr2 s out 2k noisy=0\n{} out b 0 part",
        "q1",
        "npn is=0.99e-14 bf=99 rb=200 re=5 rc=30 kf=1e-14",
        {"i0": 1e-14, "b": SLOPE, "alpha_f": 0.99, "rb": 200, "re": 5, "rc": 30, "kf": 1e-14},
    ),
    "jfet": (
        "vcc s 0 15\nvin in 0 -1\nr2 s out 2k noisy=0\n{} out in 0 part",
        "j1",
        "njf vto=-2.5 beta=1m rd=40 rs=40 kf=1e-16",
        {"vth": -2.5, "beta": 2e-3, "rsd": 40, "kf": 1e-16},
    ),
}


@pytest.mark.parametrize("model", STAGES)
def test_our_laws_match_spice_at_equal_parameters(included, model):
    text, name, line, parameters = STAGES[model]
    _, theirs = noise(f"{text.format(name)}\n.model part {line}")
    verdict, ours = noise(included(model, **parameters) + text.format("x1"))
    assert ours["onoise_spectrum"] == pytest.approx(theirs["onoise_spectrum"], rel=2e-3, abs=0)
    assert ours["onoise_spectrum"][0] > 3 * ours["onoise_spectrum"][-1]
    assert verdict.measures["ngspice"]["share.x1"] == pytest.approx(100) and not verdict.warnings


@pytest.mark.parametrize(("model", "polarity"), [("mos", "n"), ("mos", "p"), ("power-mos", "n")])
def test_a_channel_without_a_current_has_the_noise_of_its_resistance(included, model, polarity):
    sign, pins = (1 if polarity == "n" else -1), "out in 0" + (" 0" if model == "mos" else "")
    shape = {"n": 1.3, "knee": 0.05, "rsd": 30, "beta": 2e-3} if model == "mos" else {"rd": 0.2}
    text = (
        included(model, polarity, vth=sign * 1.0, **shape)
        + f"vin in 0 {5 * sign}\ni1 0 out 0 ac 1\nx1 {pins} part"
    )
    verdict, result = noise(text, f"{BAND}; ac lin 1 1 1")
    ohms = verdict.result("ac").v("out")[0].real
    assert result["onoise_spectrum"][0] == pytest.approx(math.sqrt(4 * KT * ohms), rel=2e-3, abs=0)


def test_weak_inversion_has_shot_noise(included):
    text = (
        included("mos", vth=1.0, n=1.3, beta=0.1)
        + "vin in 0 0.8\nvd d 0 1\nx1 d in 0 0 part\nh1 out 0 vd 1meg"
    )
    verdict, result = noise(text, f"{BAND}; op")
    amperes = -verdict.measures["native"]["i(vd)"]
    assert result["onoise_spectrum"][0] == pytest.approx(1e6 * math.sqrt(2 * CHARGE * amperes), rel=1e-3)


def test_m_of_4_is_four_devices(included):
    text, _, _, parameters = STAGES["bjt"]
    library, circuit = included("bjt", **parameters | {"af": 1.4}), text.rpartition("\n")[0]
    _, four = noise(library + circuit + "".join(f"\nx{k} out b 0 part" for k in range(4)))
    _, one = noise(f"{library}{circuit}\nx1 out b 0 part m=4")
    assert one["onoise_spectrum"] == pytest.approx(four["onoise_spectrum"], rel=1e-5, abs=0)


def test_a_card_without_noise_says_so(included, tmp_path):
    verdict, result = noise(included("diode", noise=0) + STAGES["diode"][0].format("x1"))
    assert "part makes no noise" in verdict.warnings[0] and result["onoise_spectrum"].max() < 1e-15
    assert "part makes no noise" in (tmp_path / "part.lib").read_text()


def test_noise_changes_no_other_analysis_in_plain_ngspice(included, tmp_path):
    text, _, _, parameters = STAGES["bjt"]
    script = ".control\nset numdgt=12\ntran 1u 1m\nmeas tran top max v(out)\nop\nprint v(out)\n"
    script += f"{BAND}\nprint onoise_total\n.endc\n.end\n"
    circuit = text.format("x1").replace("0.7", "0.7 ac 1 sin(0.7 0.05 2k)")
    found = []
    for switch in (0, 1):
        library = included("bjt", **parameters, cje=1e-11, noise=switch)
        (tmp_path / "t.cir").write_text(f"t\n{library}{circuit}\n{script}")
        done = subprocess.run(["ngspice", "-b", "-n", "t.cir"], cwd=tmp_path, capture_output=True, text=True)
        found.append(
            np.array(re.findall(r"(?m)^(?:top|v\(out\)|onoise_total) += +(\S+)", done.stdout), float)
        )
    assert found[1][:2] == pytest.approx(found[0][:2], rel=1e-7)
    total = spicebridge.run(tmp_path / "t.cir", engine="native", analysis=BAND).measures["native"][
        "onoise_total"
    ]
    assert found[0][2] == 0 and found[1][2] == pytest.approx(total, rel=0.02)


def test_spice_mosfets_and_a_script_that_reads_both_plots():
    text = "vd s 0 5\nvin in 0 1.5\nr1 s out 10k\nm1 out in 0 0 n w=10u l=1u\n.model n nmos vto=1 kp=50u"
    verdict, _ = noise(text, f"{BAND}; let rms = onoise_total; setplot noise1; let low = onoise_spectrum[0]")
    density = math.sqrt(4 * KT * (1e4 + 2 / 3 * 2.5e-4 * 1e8))
    assert verdict.measures["native"]["low"] == pytest.approx(density, rel=1e-4, abs=0)
    assert verdict.measures["ngspice"]["rms"] == pytest.approx(density * 1e3, rel=1e-4)


def test_the_noise_figure_of_the_common_emitter_template():
    verdict = spicebridge.verify("ce-amplifier", {"run": "noise", "rs": 1000, "re": 0, "current": "1m"})
    beta, siemens = 99, 1e-3 * 0.99 * 38.68
    factor = 1 + siemens * 1000 / (2 * beta) + (1 + siemens * 1000 / beta) ** 2 / (2 * siemens * 1000)
    assert verdict.ok
    assert verdict.measures["native"]["noise_figure_1k"] == pytest.approx(10 * math.log10(factor), abs=0.25)
