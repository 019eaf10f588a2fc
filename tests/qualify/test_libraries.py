"""A library that no longer says what its card says is caught, and the difference named."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from spicebridge.api.library import lib
from spicebridge.cards.store import bundled_names, load_card, save_card
from spicebridge.devices.card import Card
from spicebridge.errors import SimulatorMissingError
from spicebridge.verification.qualify import qualify_card
from spicebridge.verification.qualify.agreement import Agreement
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.judge import same_currents
from spicebridge.verification.qualify.library import read_library

NPN = Card("npn1", "bjt", "n", {"i0": 3e-14, "chi": 0.05, "mu": 0.01})
NMOS = Card("nmos1", "mos", "n", {"beta": 1e-4, "alpha": 0.4, "g": 4.3e-3, "vth": 2.5, "cgd": 1e-12})


def edited(card, old, new):
    text = lib(card).text
    assert text.count(old) == 1
    return text.replace(old, new)


def failures(card, text):
    return {check.name: check.detail for check in qualify_card(card, text).failures}


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_card_qualifies(name):
    assert failures(load_card(name), lib(name).text) == {}


def test_a_corrupted_sign():
    text = edited(NMOS, "Bd_s d s I=", "Bd_s d s I=-")
    found = failures(NMOS, text)
    line = 1 + text[: text.index("Bd_s")].count("\n")
    assert f"line {line} of the library is not what the card gives: `Bd_s d s I=-" in found["library"]
    assert "the sign is reversed" in found["forced-bias"]


@pytest.mark.parametrize(("card", "name"), [(NPN, "i0"), (NPN, "mu"), (NMOS, "g")])
def test_a_parameter_off_by_a_thousandth(card, name):
    value = card.values[name]
    found = failures(card, edited(card, f" {name}={value}", f" {name}={value * 1.001:.4g}"))
    assert re.fullmatch(
        rf"parameter {name} is {value * 1.001:.4g} on line \d+ .*, and {value} in the card", found["library"]
    )
    assert "the current into pin" in found["forced-bias"]


@pytest.mark.parametrize(("card", "pins", "swapped"), [(NPN, "c b e", "e b c"), (NMOS, "d g s b", "g d s b")])
def test_a_swapped_pin_order(card, pins, swapped):
    found = failures(card, edited(card, f"{card.name} {pins}", f"{card.name} {swapped}"))
    assert f"the pin order is `{swapped}`" in found["library"]
    assert "forced-bias" in found


def test_a_library_whose_comment_holds_another_card():
    found = failures(NPN, edited(NPN, "*| mu = 0.01", "*| mu = 0.02"))
    assert found == {"library": "mu is 0.02 in the library's comment, and 0.01 in the card"}


def test_the_command_finds_the_edited_library_beside_a_card(cli):
    save_card(NMOS, "part.toml")
    Path("part.lib").write_text(edited(NMOS, "beta=0.0001", "beta=0.0001001"))
    for target in ("part.toml", "part.lib"):
        outcome = cli("verify", target)
        assert outcome.code == 1
        assert "parameter beta is 0.0001001" in outcome.out


def test_each_corner_of_a_library_is_read_from_its_own_section():
    fast = NMOS.with_parameters(beta=1.2e-4)
    text = "".join(
        f".lib {name}\n{lib(card).text}.endl {name}\n" for name, card in (("tt", NMOS), ("ff", fast))
    )
    assert [read_library(card, text).check.passed for card in (NMOS, fast)] == [True, True]
    assert not read_library(NMOS.with_parameters(beta=5e-4), text).check.passed


def test_a_capacitance_off_by_a_thousandth_shows_in_ac_alone():
    agreement = Agreement(Fixture(NMOS, edited(NMOS, "{cgd*m}", "{1.001*cgd*m}")))
    assert agreement.forced_bias().passed
    assert not agreement.small_signal().passed


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("m={beta*m}", "m={beta}", "with m=3"), ("{cgd*m}", "{cgd}", "Hz")],
)
def test_a_library_that_forgets_the_multiplier(old, new, words):
    check = Agreement(Fixture(NMOS, edited(NMOS, old, new))).multiplier()
    assert not check.passed
    assert words in check.detail


def test_a_library_that_ngspice_cannot_read_fails_with_its_line():
    found = failures(NPN, edited(NPN, "Bc_e c e I=", "Bc_e c e I=unheard_of(1)+"))
    assert "unheard_of" in found["library"]
    assert "ngspice" in found["forced-bias"]


def test_other_text_with_the_same_meaning_passes():
    text = edited(NPN, "Bc_e c e I=", "Bc_e c e ; the transport\n* current\n+ I=1*").replace(
        "i0=3e-14", "i0 = 30f"
    )
    verdict = qualify_card(NPN, lib("si_nmos").text + text.upper().replace("* NGSPICE", "*"))
    assert verdict.ok
    assert "No check saw an effect" in verdict.remarks[0]


@pytest.mark.parametrize(
    "line", [".control\nshell touch {}\n.endc", "*#shell touch {}", ".include {}", "a1 c e m1"]
)
def test_only_the_plain_elements_of_the_subcircuit_reach_ngspice(tmp_path, line):
    line = line.format(tmp_path / "mark")
    outside, inside = (
        read_library(NPN, edited(NPN, word, f"{line}\n{word}")) for word in (".subckt", ".ends")
    )
    assert outside.check.passed
    assert outside.text == read_library(NPN, lib(NPN).text).text
    assert (
        inside.text == outside.text
        if line.startswith("*")
        else (inside.text, inside.check.passed) == (None, False)
    )


@pytest.mark.parametrize("text", ["", lib(NMOS).text, lib(NPN).text[:-12]])
def test_a_library_without_the_whole_subcircuit_fails(text):
    assert read_library(NPN, text).check.detail == "the library has no complete subcircuit npn1"


@pytest.mark.parametrize("dialect", ["ltspice", "pspice", "xyce", "verilog-a"])
def test_a_library_for_another_simulator_is_compared_as_text(dialect):
    text = lib([NMOS, NPN], dialect=dialect).text
    reading = read_library(NPN, text)
    assert reading.check.passed
    assert reading.text is None
    assert "only read" in reading.notes[0]
    assert not read_library(NPN, text.replace("3e-14", "3.003e-14")).check.passed


def test_the_biases_reach_every_region_and_fill_the_stated_range():
    collector, base, _ = Fixture(NPN).biases.T
    assert len(set(zip(base > 0.4, base - collector > 0.4, strict=True))) == 4
    ranged = Fixture(replace(NMOS, polarity="p", valid_range={"v(d,s)": (-40, -39), "v(s,g)": (11, 12)}))
    drain, gate, *_ = ranged.biases.T
    assert np.sum((np.abs(drain + 39.5) <= 0.5) & (np.abs(gate + 11.5) <= 0.5)) >= 40


def test_a_missing_ngspice_is_no_verdict_on_the_card(monkeypatch, tmp_path):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "absent.so"))
    with pytest.raises(SimulatorMissingError):
        qualify_card(NPN)


@pytest.mark.parametrize("polarity", "np")
def test_a_built_in_bipolar_without_capacitances_qualifies(polarity):
    card = Card("plain", "spice-bjt", polarity, {"is": 3e-14, "bf": 300, "vaf": 45, "rc": 2})
    assert not qualify_card(card, quick=True).failures


def test_a_built_in_power_mosfet_is_compared_where_ngspice_has_settled():
    rig = Fixture(Card("power", "spice-mos", "n", {"kp": 3, "vto": 3.5, "rd": 0.01}))
    biases = np.array([[0.026, -43.0, 0.0, 0.715], [170.0, -32.0, 0.0, -138.0]])
    sides = Agreement(rig)._forced(biases, 27.0)
    assert sides["in ngspice"][0, 0] < -1e-3
    assert same_currents("", rig, biases, sides, "").passed
    sides["in ngspice"][1, 0] *= 1.2
    assert not same_currents("", rig, biases, sides, "").passed
