"""What `verify` says of a deck: right answers pass, and each way of being wrong is named."""

import math
from pathlib import Path

import pytest
from scipy.optimize import brentq

from spicebridge.cards.store import load_card
from spicebridge.spice.writer.library import library_text
from spicebridge.verification.decks.runner import verify_deck

EXAMPLES = Path(__file__).parents[2] / "examples"
INVERTER = """.func square(vgs,vds) {max(vgs-0.7,0)**2 - max(vgs-0.7-vds,0)**2}
vdd vdd 0 3.3
vin in 0 0
bn out 0 I=1e-4*square(v(in),v(out))*(1+0.02*v(out))
bp vdd out I=1e-4*square(v(vdd,in),v(vdd,out))*(1+0.02*v(vdd,out))
rl out 0 1meg
"""


def failures(verdict):
    return " | ".join(check.detail for check in verdict.failures)


def high(verdict, node, row):
    return verdict.runs["native"].results["tran"].v(node)[row] > 2


# What each circuit is for, by hand.
PURPOSES = {
    "rtl_inverter": lambda m, _: m["dc.v(out).max"] == pytest.approx(3.6) and m["dc.v(out).final"] < 0.2,
    "schmitt_trigger": lambda _, v: (
        (v.result("dc").v("out") < 7).sum() - (v.result("dc2").v("out") < 7).sum() > 10
    ),
    "differential_pair": lambda m, _: (
        m["ac.v(out).first"] == pytest.approx((12 - m["v(out)"]) / 0.02586 / 2, rel=0.25)
    ),
    "bipolar_op_amp": lambda m, _: m["ac.v(out).first"] == pytest.approx(11, rel=1e-3),
    "ttl_adder": lambda _, v: (
        [sum(high(v, f"s{k}", row) << k for k in range(5)) for row in (0, -1)] == [7, 16]
    ),
    "rectifier": lambda m, _: 9.1 < m["tran.v(out).final"] < 9.3 and 14 < m["tran.v(raw).max"] < 16.25,
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.cir")), ids=lambda path: path.stem)
def test_textbook_decks_verify(path):
    verdict = verify_deck(path)
    assert verdict.ok, failures(verdict)
    assert PURPOSES[path.stem](verdict.measures["native"], verdict)


@pytest.mark.parametrize("analysis", [".op", ".dc v1 100 101 1", ".ac dec 2 1 1k", ".tran 1u 5u"])
def test_the_diode_that_ngspice_leaves_at_49_volts(cli, deck, analysis):
    path = deck(f"v1 in 0 100 ac 1\nr1 in a 1k\nb1 a 0 I=1e-14*(exp(v(a)/.025)-1)\n{analysis}")
    outcome = cli("verify", path, "--json")
    right = brentq(lambda volts: 1e-14 * math.expm1(volts / 0.025) - (100 - volts) / 1e3, 0, 1)
    said = " ".join(check["detail"] for check in outcome.json["checks"] if check["status"] == "FAIL")
    assert outcome.code == 1
    assert "v(a)" in said and "49.65 V in ngspice" in said and f"{1e3 * right:.6g} mV" in said
    assert analysis != ".op" or outcome.json["measures"]["ngspice"]["v(a)"] == pytest.approx(49.65, abs=0.01)
    assert analysis.startswith(".tran") or "ngspice's answer does not balance" in said


@pytest.mark.parametrize("hint", ["", ".nodeset v(out)=53"], ids=["ngspice alone", "both engines"])
@pytest.mark.parametrize("analysis", [".op", ".dc vin 0 0.5 0.1", ".tran 1u 5u"])
def test_the_false_root_at_53_volts(deck, hint, analysis):
    def left_over(volts):
        drop = 3.3 - volts
        return 1e-4 * (2 * 2.6 * drop - drop**2) * (1 + 0.02 * drop) - volts / 1e6

    said = failures(verify_deck(deck(f"{INVERTER}{hint}\n{analysis}")))
    assert "false root" in said and "53.3" in said and "bp gives out" in said
    assert f"the right value is {brentq(left_over, 3, 3.3):.6g} V" in said


def test_a_source_that_is_meant_to_give_out_power_passes(deck):
    assert verify_deck(deck("v1 in 0 1\nb1 0 out i=10m*v(in)\nr1 out 0 1k")).ok


def test_two_states_of_a_flip_flop_are_no_error(deck):
    loads = "vcc s 0 5\nr1 s a 1k\nr2 s b 1k\nr3 b x 10k\nr4 a y 10k\n"
    verdict = verify_deck(deck(f"{loads}q1 a x 0 q off\nq2 b y 0 q\n.model q npn\n.op\n.tran 1u 5u"))
    assert verdict.ok, failures(verdict)
    assert "more than one valid state" in verdict.warnings[0]


def test_small_signals_at_a_collector_of_very_high_impedance(deck):
    text = "v1 b 0 0.35 ac 1\nv2 s 0 40\nr1 s c 1g\nq1 c b 0 q\n.model q npn\n.ac dec 1 1 1k"
    assert failures(verify_deck(deck(text))) == ""


def test_a_vertical_edge_is_no_error(deck):
    models = ".model n nmos(vto=1 kp=100u)\n.model p pmos(vto=-1 kp=100u)\n"
    text = f"vdd s 0 5\nvin in 0 0\nm1 out in 0 0 n\nm2 out in s s p\n{models}.dc vin 0 5 .05"
    assert failures(verify_deck(deck(text))) == ""


def test_loose_options_that_spoil_the_answer_fail(deck):
    text = "v1 in 0 5\nr1 in a 1k\nb1 a 0 I=1e-14*(exp(v(a)/.025)-1)\n.options reltol=0.3"
    (failure,) = verify_deck(deck(text)).failures
    assert failure.name == "op: ngspice at the deck's own options"


def test_coarse_steps_are_a_warning(deck):
    verdict = verify_deck(deck("l1 a 0 1m\nc1 a 0 1u ic=1\n.tran 20u 4m uic"))
    assert verdict.ok, failures(verdict)
    assert "a shorter step in .tran" in verdict.warnings[0]


def test_limit_which_ngspice_gets_wrong_is_caught(deck):
    assert "3 V in the native" in failures(verify_deck(deck("v1 a 0 5\nb1 out 0 v=limit(v(a),1,3)")))


def test_an_edited_library_is_noticed(deck, tmp_path):
    text, library = library_text([load_card("si_npn")]), tmp_path / "part.lib"
    path = deck(".include part.lib\nv1 s 0 5\nr1 s b 1meg\nr2 s c 1k\nx1 c b 0 si_npn m=2")
    library.write_text(text)
    clean = verify_deck(path)
    assert clean.ok
    for edited in (text.replace(" I=", " I=1.01*", 1), text.replace(".ends", "Rleak c e 1meg\n.ends")):
        library.write_text(edited)
        verdict = verify_deck(path)
        assert not verdict.ok
        assert verdict.measures["native"] == clean.measures["native"]


def test_json_gives_the_operating_point_of_both_engines(cli, deck):
    outcome = cli("verify", deck("v1 in 0 4\nr1 in out 3k\nr2 out 0 1k\n.op"), "--json")
    assert outcome.code == 0
    for engine in ("ngspice", "native"):
        assert outcome.json["measures"][engine] == pytest.approx({"v(in)": 4, "v(out)": 1, "i(v1)": -1e-3})
