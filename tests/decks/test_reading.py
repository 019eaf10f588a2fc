"""Decks as people write them, against values worked out by hand."""

import math

import numpy as np
import pytest

from spicebridge.circuit.analyses import Ac, DcSweep, Sweep, Transient
from spicebridge.spice.reader.deck import read_deck
from spicebridge.verification.decks.runner import deck_study
from spicebridge.verification.runner import run_study

THERMAL = 1.38064852e-23 * 300.15 / 1.6021766208e-19
SOURCE = "v1 in 0 2\nrs in 0 1k\n"
HALF = ".subckt half a b params: r=1k\nr1 a b {r}\nr2 b 0 1k\n.ends\n"

OUTPUTS = {
    "units": ("V1 in GND DC 2V\nR1 in out 10kOhm\nR2 out gnd 0.03MegΩ", 1.5),
    "micro": ("I1 0 out 5µA\nR1 out 0 1k", 5e-3),
    "comments": ("v1 in 0 2 ; supply\nr1 in\n* between\n\n+ out 1k $ top\n  r2 out 0 1k // bottom", 1),
    "e": (SOURCE + "e1 out 0 (in,0) 3", 6),
    "f": (SOURCE + "f1 out 0 v1 2\nr1 out 0 1k", 4),
    "g": (SOURCE + "g1 0 out in 0 1m\nr1 out 0 3k", 6),
    "h": (SOURCE + "h1 out 0 v1 500", -1),
    "poly": (SOURCE + "v2 b 0 3\ne1 out 0 poly(2) in 0 b 0 1 2 3 4 5 6", 1 + 4 + 9 + 16 + 30 + 54),
    "current poly": (SOURCE + "h1 out 0 poly(1) v1 1 1k 1meg", 3),
    "value": (SOURCE + "e1 out 0 VALUE {v(in)*v(in)}", 4),
    "if": (SOURCE + "b1 out 0 v=if(v(in)>1, 7, 8)", 7),
    "borrowed names": (
        SOURCE + ".param w={2*pi}\nb1 out 0 v=w*pwrs(-v(in),3)*sign(-1)*stp(1-0.5)",
        16 * math.pi,
    ),
    "steep sigmoid": (SOURCE + "b1 out 0 v=6/(2+exp(-1k*v(in))) + 1/(1+exp(1k*v(in)))", 3),
    "soft corner": (SOURCE + "b1 out 0 v=ln(3+exp(v(in)))", math.log(3 + math.e**2)),
    "root": ("v1 in 0 -4\nb1 out 0 v=sqrt(abs(v(in)))", 2),
    "functions": (
        SOURCE + ".param b={2*a} a = 3\n.func f(x) {x*b}\n.func g(x)={f(x)+1}\nb1 out 0 v=g(v(in))",
        13,
    ),
    "subcircuit": (SOURCE + HALF + "x1 in out half r=3k", 0.5),
    "nested": (
        SOURCE + f".subckt outer a b k=1\n{HALF}x1 a b half r={{k*1k}}\n.ends\nx1 in out outer k=3",
        0.5,
    ),
    "multiplier": ("i1 0 out 1m\n.subckt load a\nr1 a 0 1k\n.ends\nx1 out load m=4", 0.25),
    "global": (SOURCE + ".global in\n.subckt tap b\nr1 in b 1k\nr2 b 0 3k\n.ends\nx1 out tap", 1.5),
    "temperature": ("i1 0 out 1m\nr1 out 0 1k tc=0.01,1e-4\n.temp 37", 1.11),
    "temper": ("b1 out 0 v=temper\n.options temp=85", 85),
    "diode": ("i1 0 out 1u\nd1 out 0 d 2\n.model d d is=1n n=2", 2 * THERMAL * math.log(501)),
    "model's geometry": ("i1 0 out 1m\nm1 out out 0 0 n\n.model n nmos(vto=1 kp=100u w=20u l=1u)", 2),
    "jfet": ("v1 d 0 9\nj1 d 0 0 j\nh1 out 0 v1 -1k\n.model j njf(vto=-2 beta=1m n=1 m=.5 kf=1f)", 4),
}


@pytest.mark.parametrize(("text", "volts"), OUTPUTS.values(), ids=OUTPUTS)
def test_operating_point(deck, engine, text, volts):
    assert run_study(deck_study(deck(text)), engine).measures["v(out)"] == pytest.approx(volts, rel=1e-6)


WAVES = {
    "pulse(0 2 1m 1m 1m 1m 5m)": lambda t: np.interp(t % 5e-3, [1e-3, 2e-3, 3e-3, 4e-3], [0, 2, 2, 0]),
    "sine(1 2 250 0 100 90)": lambda t: 1 + 2 * np.exp(-100 * t) * np.cos(500 * np.pi * t),
    "pwl (0,0) (2m,1) (4m,0) r=0": lambda t: np.interp(t % 4e-3, [0, 2e-3, 4e-3], [0, 1, 0]),
    "exp(0 1 1m 2m 1 1)": lambda t: 1 - np.exp(-np.maximum(t - 1e-3, 0) / 2e-3),
}


@pytest.mark.parametrize("wave", WAVES)
def test_waveforms(deck, engine, wave):
    result = run_study(deck_study(deck(f"v1 a 0 {wave}\nr1 a 0 1\n.tran 10u 9m")), engine).results["tran"]
    np.testing.assert_allclose(result.v("a"), WAVES[wave](result.axis), atol=1e-6)


def test_transformer_and_initial_conditions(deck, engine):
    text = "v1 a 0 ac 1\nr1 a p 1u\nl1 p 0 1\nl2 s 0 4\nk1 l1 l2 .5\nr2 s 0 1g\n.ac lin 1 1k 1k"
    assert run_study(deck_study(deck(text)), engine).measures["ac.v(s).first"] == pytest.approx(1, rel=1e-4)
    for start in ("c1 a 0 1u ic=2\n.tran 1u 1m uic", "c1 a 0 1u\n.ic v(a)=2\n.tran 1u 1m"):
        measures = run_study(deck_study(deck(f"r1 a 0 1k\n{start}")), engine).measures
        assert measures["tran.v(a).final"] == pytest.approx(2 / math.e, rel=1e-3)


def test_includes_and_library_sections(deck, engine, tmp_path):
    (tmp_path / "My Parts").mkdir()
    (tmp_path / "My Parts" / "top.inc").write_text("r1 in out 1k\n.lib corners.lib SLOW\n")
    corners = ".lib fast\nr2 out 0 1k\n.endl\n.LIB slow\nr2 out 0 3k\n.ENDL slow\n"
    (tmp_path / "My Parts" / "corners.lib").write_text(corners, encoding="utf-16")
    study = deck_study(deck('v1 in 0 2\n.INCLUDE "my parts\\TOP.INC"'))
    assert run_study(study, engine).measures["v(out)"] == pytest.approx(1.5)


def test_old_spellings_and_vendors_fields(deck):
    def values(fields):
        read = read_deck(deck(f"v1 c 0 1\nq1 c c 0 q\n.model q npn({fields})"))
        return read.benches[0].circuit.element("q1").card.values, read.notes

    old, notes = values("VA=50 CCS=2P, PE .8 BF=80 DEV=5% PTF=0 Vceo=40 mfg=On Semi Icrating=200m")
    assert old == values("vaf=50 cjs=2p vje=.8 bf=80")[0]
    assert (old["vaf"], old["cjs"]) == (50, 2e-12)
    assert any("vceo, mfg, icrating" in note for note in notes)


def test_analyses_come_from_dot_lines_and_commands(deck):
    control = ".control\nac dec 5 1 1k\nforeach x 1 2\ntran 1u 1m\nend\ndc v1 0 $top 1\nplot v(in)\n.endc"
    read = read_deck(
        deck(f"{SOURCE}.dc v1 0 1 .5\n.tran 5m\n.pz in 0 in 0 vol pz\n.print dc i(v1)\n{control}")
    )
    wanted = [
        DcSweep(Sweep("v1", 0, 1, 0.5)),
        Transient(5e-6, 5e-3, kick=True),
        Ac(1, 1000, 5),
        Transient(1e-6, 1e-3, kick=True),
    ]
    assert [bench.analysis for bench in read.benches] == wanted
    assert [text.partition(":")[0] for text in read.unchecked] == [
        ".pz (deck.cir, line 6)",
        "dc (deck.cir, line 13)",
    ]


def test_a_library_may_hold_unused_parts_that_are_lacking(deck):
    text = SOURCE + ".model big nmos level=49\n.subckt relay a b\ns1 a b a 0 sw\n.ends"
    assert read_deck(deck(text)).benches[0].circuit.netlist == SOURCE.strip()


CLEAN = """Amplifier, 25 °C
.param load=4.7k
Vcc vcc 0 9
Ib 0 b 5µA ; base drive
Rc vcc out {load}
Q1 out b 0 Small
.model Small NPN(Is=1e-14
+ Bf=100)
.op
.end
"""
SAVED = {
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "mark": CLEAN.encode("utf-8-sig"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "upper": CLEAN.upper().encode(),
    "lower": CLEAN.lower().encode(),
    "tabs": CLEAN.replace(" ", "\t").encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_however_it_was_saved(tmp_path, engine, data):
    (path := tmp_path / "saved.cir").write_bytes(data)
    assert run_study(deck_study(path), engine).measures["v(out)"] == pytest.approx(9 - 4700 * 5e-4, rel=1e-5)
