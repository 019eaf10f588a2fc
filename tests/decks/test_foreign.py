"""Devices that the native solver lacks run in ngspice, are partly checked, and can do no harm."""

from dataclasses import replace

import numpy as np
import pytest

import spicebridge
from spicebridge.errors import InputError
from spicebridge.spice.reader.deck import read_deck
from spicebridge.verification.balance import check_balance, check_balance_in_time

INVERTER = """vd top 0 1.8
vg g 0 1
.subckt inverter a y vdd params: size=1
.param low={0.4+0*agauss(0,1,1)}
m1 y a 0 0 nn w={2u*size} l=1u
m2 y a vdd vdd pp w=4u l=1u
.model nn.0 nmos level=54 vth0=0.9 lmin=0.1u lmax=0.5u wmin=0.1u wmax=10u
.model nn.1 nmos level=54 vth0={low} lmin=0.5u lmax=5u wmin=0.1u wmax=10u
.ends
.model pp pmos level=8 version=3.3.0 vth0=-0.4
x1 g out top inverter size=2
.dc vg 0 1.8 0.1"""
GATE = """vs top 0 pulse(0 5 1u 10n 10n 2u 4u)
a1 [top] [d] todig
a2 d q flip
a3 [q] [out] toana
r1 out half 1k
r2 half 0 1k
.model todig adc_bridge(in_low=1 in_high=2)
.model flip d_inverter
.model toana dac_bridge(out_low=0 out_high=5)
.tran 20n 4u"""


def falsified(result, signal, row, change):
    wave = result[signal].copy()
    wave[row] += change
    return replace(result, signals={**result.signals, signal: wave})


def test_binned_models_are_partly_checked(cli, deck):
    path = deck(INVERTER)
    outcome = cli("verify", path)
    assert outcome.code == 0 and "Partly checked" in outcome.out and "Verified" not in outcome.out
    assert "m.x1.m1" in outcome.out
    refused = cli("run", path, "--engine", "native")
    assert refused.code == 2 and "line" in refused.err


def test_a_false_voltage_between_two_foreign_devices_is_caught(deck):
    verdict = spicebridge.run(deck(INVERTER))
    bench, result = verdict.study.bench(), verdict.result()
    assert verdict.ok and result.v("out")[[0, -1]] == pytest.approx([1.8, 0], abs=1e-3)
    check = check_balance(bench, falsified(result, "v(out)", 9, 0.01))
    assert not check.passed and "vg = 900 mV" in check.detail


def test_ngspices_own_false_answer_is_caught_beside_a_foreign_device(deck):
    text = "v1 top 0 100\nr1 top a 1k\nb1 a 0 i=1e-14*(exp(v(a)/.025)-1)\nq1 0 0 a 0 q\n.model q npn level=4"
    verdict = spicebridge.verify(deck(text))
    assert not verdict.ok and verdict.as_json()["coverage"] == "partial"


def test_digital_parts(deck):
    verdict = spicebridge.verify(deck(GATE))
    bench, result = verdict.study.bench(), verdict.result()
    assert verdict.ok and verdict.coverage == "partial"
    assert np.interp([2e-6, 3.6e-6], result.axis, result.v("half")) == pytest.approx([0, 2.5])
    assert not check_balance_in_time(bench, falsified(result, "v(half)", -5, 0.3)).passed


@pytest.mark.parametrize(
    "text",
    [
        'a1 %v([a]) m\n.model m filesource(file="x")',
        "a1 [d] m\n.model m d_source",
        "a1 [d] [e] m\n.model m d_cosim(simulation=x)",
        "a1 [d] c r [e] m\n.model m d_process(process_file=x)",
        "a1 a a b m\n.model m table2d",
        'a1 d e m\n.model m d_inverter(family="x")',
        "a1 d e m\n.model m d_inverter(family={x})",
        "a1 a b m\n.model m gain(gain=1 file=x)",
        'a1 d e m\n.model m d_inverter(rise_delay={p})\n.param p="x"',
        "d1 a 0 m\n.model m numd",
        "q1 a a 0 m ic.file=x\n.model m npn level=4",
        "n1 a 0 m\n.model m ndev",
        "v2 b 0 external",
        "m1 a a 0 0 m\n.model m.1 nmos level=54\n.model m.2 numos",
    ],
)
def test_what_could_open_a_file_or_start_a_program_is_refused_by_line(deck, text):
    with pytest.raises(InputError, match=r"not passed to ngspice|only modules") as refusal:
        read_deck(deck(f"v1 a 0 1\n{text}"))
    assert refusal.value.line
