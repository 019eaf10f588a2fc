"""Libraries in circuits that stall plain ngspice unless they are written with care."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from spicebridge.api.library import lib
from spicebridge.api.verify import verify
from spicebridge.devices.card import Card
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.switching import switching

POWER = Card(
    "part",
    "mos",
    "n",
    {"beta": 2, "vth": 3.2, "n": 1.3, "knee": 0.2, "cgs": 1e-9, "cgd": 9e-12, "cds": 71e-12},
)
HALF_BRIDGE = """vb p0 0 400\nls p0 p 10n\nrp p0 p 20\nil p sw 13.2\nvgh gh0 sw -4\nrgh gh gh0 5.5
vg g0 0 pulse(-4 15 20n 2n 2n 60n 1)\nrg g0 g 5.5\nxh p gh sw sw part\nxl sw g 0 0 part\ndh sw p dd\ndl 0 sw dd
.model dd d(is=1e-12 n=5 rs=.1)\n.tran .05n 120n\n.meas tran found max v(sw)"""


def measured(folder, card, deck):
    (folder / "deck.cir").write_text(f"t\n{lib(card).text}{deck}\n.end\n")
    done = subprocess.run(
        ["ngspice", "-b", "-n", "deck.cir"], cwd=folder, capture_output=True, text=True, timeout=120
    )
    return float(re.search(r"(?m)^found += +(\S+)", done.stdout)[1])


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmark limits CPU time as Unix does")
@pytest.mark.parametrize("seed", [1, 4, 7, 13, 19, 56, 97, 104, 171])
def test_a_random_card_finishes_its_hard_circuits(seed):
    benchmark = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/hard_circuits.py"))
    part = benchmark["part_for"](seed)
    faults = {name: benchmark["outcome"](lib(part.card).text, deck)[0] for name, deck in part.decks.items()}
    assert faults and not any(faults.values()), faults


def test_a_half_bridge_overshoots_as_in_the_native_solver(tmp_path):
    assert measured(tmp_path, POWER, HALF_BRIDGE) == pytest.approx(456.6, rel=2e-3)


def test_a_power_mosfet_idles_with_its_gate_drive_afloat(tmp_path):
    """The load's current freewheels through the upper body diode."""
    deck = HALF_BRIDGE.replace("400", "60").replace("sw sw part", "sw part").replace("0 0 part", "0 part")
    deck = deck.replace("part", "power_nmos").replace(".05n 120n", ".1n 15n")
    assert 60.5 < measured(tmp_path, "power_nmos", deck) < 61.5


def test_a_junction_with_no_capacitance_is_switched_hard(tmp_path):
    deck = "v1 i 0 pulse(-300 300 1n 1p 1p 1 2)\nr1 i a 1meg\nx1 a 0 part\n.tran 1n 5n\n.meas tran found max v(a)"
    assert measured(tmp_path, Card("part", "diode"), deck) == pytest.approx(
        0.62394, rel=1e-3
    )  # Shockley's law


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmark limits CPU time as Unix does")
def test_a_failed_step_starts_again_from_the_last_solution():
    """With no capacitance, a shorter step is no easier from the guess that failed."""
    benchmark = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/hard_circuits.py"))
    part = benchmark["part_for"](19)
    bare = part.card.with_parameters(cgs=0, cgd=0, cds=0, cox=0)
    assert benchmark["outcome"](lib(bare).text, part.decks["amplifier"])[0] == ""


@pytest.mark.parametrize("supply", [1.8, 2.5, 3.6])
@pytest.mark.parametrize("ratio", [4, 13])
def test_a_ratioed_chain_finds_its_operating_point_without_stepping(tmp_path, supply, ratio):
    """Left to themselves, the inner values and the pins can chase each other in a cycle."""
    shape = {"n": 1.4, "knee": 1e-4, "vsat_weak": 0.05, "theta": 0.23, "coulomb": 0.05, "alpha_gate": 1.6}
    body = {"gamma": 1, "phi": 1.2, "beta_body": 0.33, "alpha_body": 0.13, "coulomb_body": 1.4}
    card = Card("part", "mos", "n", {"beta": 5e-5, "alpha": 1.2, "vth": 0.6, "g": 0.013} | shape | body)
    stages = "".join(f"xd{k} n{k} n{k - 1} 0 0 part m={ratio}\nxl{k} p p n{k} 0 part\n" for k in range(1, 5))
    deck = tmp_path / "deck.cir"
    deck.write_text(f"t\n{lib(card).text}vdd p 0 {supply}\nvi n0 0 0\n{stages}.op\n.end\n")
    done = subprocess.run(["ngspice", "-b", "-n", deck], cwd=tmp_path, capture_output=True, text=True)
    assert "stepping" not in done.stdout + done.stderr
    assert verify(deck).ok


@pytest.mark.parametrize("before", [".tran 1u 10u\n.print tran v(a)", ".dc v2 0 5 1\n.print dc v(a)"])
def test_noise_is_whole_after_another_analysis(tmp_path, before):
    """ngspice leaves `time` at its last value, and a sweep sets it too."""
    deck = f"v1 i 0 5 ac 1\nv2 j 0 1\nr1 i a 10k\n{{}}\n.model own d\n{before}\n.noise v(a) v1 lin 1 1k 1k"
    text = lib(Card("part", "diode", "n", {"noise": 1})).text

    def density(part):
        (tmp_path / "deck.cir").write_text(
            f"t\n{text}{deck.format(part)}\n.print noise onoise_spectrum\n.end\n"
        )
        done = subprocess.run(
            ["ngspice", "-b", "-n", "deck.cir"], cwd=tmp_path, capture_output=True, text=True
        )
        return float(re.search(r"(?m)^0\s+1\.0+e\+03\s+(\S+)", done.stdout)[1])

    assert density("x1 a 0 part") / density("d1 a 0 own") == pytest.approx(1, rel=1e-3)


def test_the_switching_check_sees_a_library_that_is_wrong_only_in_time():
    card = Card("part", "diode", "n", {"cj": 1e-11})
    text = lib(card).text
    assert switching(Fixture(card, text)).passed
    check = switching(Fixture(card, text.replace(".ends", "Bleak a k I=time>0 ? v(a,k)/1000 : 0\n.ends")))
    assert not check.passed and "in ngspice" in check.detail


def test_a_built_in_card_serves_the_simulators_own_symbol(tmp_path):
    """Its recombination has the card's ideality of 1, though the default is 2 from ngspice 40 on."""
    card = Card("part", "spice-diode", "n", {"is": 1e-14, "isr": 1e-10})
    assert lib(card).text.count("nr=1") == 2
    deck = "i1 0 a 1m\n{}\n.tran 1n 5n\n.meas tran found max v(a)"
    own, wrapped = (measured(tmp_path, card, deck.format(line)) for line in ("d1 a 0 part", "x1 a 0 part"))
    assert own == wrapped == pytest.approx(0.4239, abs=2e-4)  # from the equations of SPICE


def test_verify_explains_a_multiplier_that_ngspice_replaces(tmp_path):
    wrapper = ".subckt w d g\nx1 d g 0 0 si_nmos m=2\n.ends\nvd d 0 5\nvg g 0 5\nx1 d g w m=3\n.op\n.end\n"
    (tmp_path / "deck.cir").write_text(f"t\n{lib('si_nmos').text}{wrapper}")
    verdict = verify(tmp_path / "deck.cir")
    assert not verdict.ok
    assert any("runs 3 devices where the deck means 6" in note for note in verdict.study.notes)
