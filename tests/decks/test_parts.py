"""Each part of the native solver against ngspice's own, in DC, AC and time, at seeded random values."""

import numpy as np
import pytest
from decks.random_parts import PARTS, drawn

import spicebridge
from spicebridge.circuit.study import Study
from spicebridge.verification.decks.runner import deck_study
from spicebridge.verification.decks.switches import as_ngspice_has_it
from spicebridge.verification.runner import verify_study


@pytest.mark.parametrize(
    "name", sorted(PARTS, key=lambda name: PARTS[name][0])
)  # a new mode restarts ngspice
def test_equals_ngspice(deck, name):
    mode, text = PARTS[name]
    benches = deck_study(deck(drawn(text, 0)), mode).benches
    assert not benches[0].circuit.foreign
    assert not verify_study(Study(name, list(map(as_ngspice_has_it, benches)))).failures


def native(deck, text):
    return spicebridge.run(deck(text), engine="native").result()


def test_laplace_is_its_function_in_each_instance(deck):
    result = native(
        deck,
        ".subckt lag a b w=1\ne1 b 0 laplace {2*v(a)} {(1+s/(9*w))/(1+s/w)**2}\n.ends\n"
        "v1 in 0 ac 1\nx1 in slow lag w=1k\nx2 in fast lag w=1meg\n.ac dec 2 1 1meg",
    )
    s = 2j * np.pi * result.axis
    for node, w in (("slow", 1e3), ("fast", 1e6)):
        np.testing.assert_allclose(result.v(node), 2 * (1 + s / (9 * w)) / (1 + s / w) ** 2, rtol=1e-9)


def test_an_open_line_doubles_the_wave_after_its_delay(deck):
    result = native(
        deck, "v1 in 0 pulse(0 1 0 .1n .1n 1)\nr1 in a 50\nt1 a 0 b 0 z0=50 td=3n\n.tran .05n 9n 1n"
    )
    near, far = (np.interp([2e-9, 4e-9, 7e-9], result.axis, result.v(node)) for node in "ab")
    assert near == pytest.approx([0.5, 0.5, 1], abs=1e-4) and far == pytest.approx([0, 1, 1], abs=1e-4)


def test_a_switch_with_hysteresis_makes_a_relaxation_oscillator(deck):
    result = native(
        deck, "i1 0 a 1m\nc1 a 0 1u\ns1 a 0 a 0 k\n.model k sw vt=2 vh=1 ron=1 roff=1e12\n.tran 10u 10m uic"
    )
    falls = result.axis[1:][np.diff(1 * (result.v("a") > 2)) < 0]
    assert np.diff(falls) == pytest.approx([2e-3] * 3, rel=2e-3)  # 2 V at 1 V/ms


def test_a_closed_switch_that_ngspice_opens_in_ac_is_caught(deck):
    verdict = spicebridge.verify(
        deck("v1 a 0 1 ac 1\ns1 a b a 0 k\nr1 b 0 9\n.model k sw roff=1meg\n.ac lin 1 1 1")
    )
    assert [check.name for check in verdict.failures] == ["ac: switches in AC"]
    assert verdict.result(engine="native").v("b") == pytest.approx([0.9])


def test_conditions_choose_elements_in_each_instance(deck):
    verdict = spicebridge.verify(
        deck(
            ".subckt s a n=0\n.if (n==1)\nr1 a 0 1\n.elseif(n==2)\nr1 a 0 2\n.else\nr1 a 0 3\n.endif\n.ends\n"
            "i1 0 a 1\nx1 a s n=1\ni2 0 b 1\nx2 b s n=2\ni3 0 c 1\nx3 c s"
        )
    )
    assert verdict.ok and [verdict.result().v(node)[0] for node in "abc"] == pytest.approx([1, 2, 3])


@pytest.mark.parametrize(
    ("text", "across"),
    [
        ("c1 a b 1n\nc2 b c 3n\nvc c 0 0", 0.25),
        ("l1 a 0 4m\nl2 b c 1m\nk1 l1 l2 1\nr1 b c 1k", 0.5),  # a loop with the source, and an island
    ],
)
def test_a_circuit_with_no_single_dc_state_runs_and_is_not_called_verified(deck, text, across):
    verdict = spicebridge.verify(deck(f"v1 a 0 ac 1\n{text}\n.ac lin 1 1meg 1meg"))
    assert verdict.ok and verdict.coverage == "partial"
    assert verdict.result().v("b", "c") == pytest.approx([across], rel=1e-5)


def test_the_names_of_an_extracted_layout(deck):
    verdict = spicebridge.verify(
        deck("v1 vdd! 0 3\nr1 vdd! a_1_n2# 2k\nd1 a_1_n2# 0 d\n.model d d\n.tran 1n 9n")
    )
    assert verdict.ok and verdict.result().v("a_1_n2#")[-1] == pytest.approx(0.659, abs=1e-3)
