"""The laws of SPICE's own devices against ngspice's compiled ones."""

import numpy as np
import pytest

from spicebridge.circuit.analyses import Ac, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.engines.engine import find_engine
from spicebridge.spice.reader.deck import read_deck
from spicebridge.spice.writer.library import library_text
from spicebridge.verification.decks.engine import ngspice_version

DIODE = (
    "is=2e-12 n=1.4 rs=3 bv=4 ibv=1e-4 nbv=1.3 cjo=2e-12 vj=.7 mj=.4 fc=.6 tt=5e-9 eg=1.2 xti=2.5 trs=1e-3 "
    "trs2=1e-5 tcv=1e-3 ikf=.02 area=2.5 tnom=20 dtemp=4"
)
BJT = (
    "is=3e-15 bf=150 nf=1.02 vaf=60 ikf=.02 ise=1e-13 ne=1.6 br=3 nr=1.05 var=15 ikr=.01 isc=2e-13 nc=1.8 rb=80 "
    "re=2 rc=9 cje=3e-12 vje=.8 mje=.4 cjc=2e-12 vjc=.6 mjc=.3 xcjc=.7 cjs=1e-12 vjs=.7 mjs=.4 fc=.7 tf=4e-10 "
    "xtf=3 vtf=4 itf=.03 tr=2e-8 xtb=1.5 eg=1.15 xti=3.5 area=2 tnom=35"
)
JFET = "vto=-2.5 beta=1e-3 lambda=.02 rd=8 rs=12 is=1e-13 cgs=3e-12 cgd=1e-12 pb=.8 fc=.6 area=2 tnom=22"
MOS = (
    "kp=8e-5 lambda=.03 gamma=.5 phi=.7 ld=1e-7 cj=4e-4 mj=.45 cjsw=3e-10 mjsw=.3 pb=.85 fc=.4 cgso=2e-10 "
    "cgdo=3e-10 cgbo=1e-10 tox=2e-8 w=2e-5 l=2e-6 ad=4e-11 as=5e-11 pd=3e-5 ps=4e-5 tnom=30"
)
CASES = [
    ("spice-diode", "n", ""),
    ("spice-diode", "n", DIODE),
    ("spice-diode", "n", "rs=1 bv=3 ikr=.01 cjo=1e-12 mj=.95"),
    ("spice-bjt", "n", ""),
    ("spice-bjt", "n", BJT),
    ("spice-bjt", "p", f"{BJT} rbm=10 substrate=1 trb1=2e-3 trm1=1e-3 trc1=3e-3 trc2=1e-5 tre1=4e-3"),
    ("spice-bjt", "p", f"{BJT} rbm=10 irb=1e-4 nkf=.7 substrate=1"),
    ("spice-jfet", "n", f"{JFET} vtotc=-2e-3 betatce=-.5 xti=3"),
    ("spice-jfet", "p", f"{JFET} b=.7 tcv=1e-3 bex=-1.5 eg=1.2"),
    ("spice-mos", "n", ""),
    ("spice-mos", "n", f"{MOS} vto=.7 rd=20 rs=10 cbd=2e-14"),
    ("spice-mos", "p", f"{MOS} vto=-.8 rsh=15 nrd=2 js=1e-3"),
]
# Ranges of each pin's voltage that reach every region without kiloamperes.
SPANS = {
    "spice-diode": [(-4.5, 0.9), (0, 0.1)],
    "spice-bjt": [(-0.1, 1.5), (-0.1, 0.8), (0, 0.1), (-2, 0.5)],
    "spice-jfet": [(0, 4), (-2, 0.7), (0, 2)],
    "spice-mos": [(0, 3), (-1.5, 4), (0, 1), (-1, 0)],
}


def many_biases(card, celsius, count=40, spans=None):
    """Devices at seeded biases, each pin with a source of its own and an AC signal of its own size."""
    random = np.random.default_rng(1)
    elements = []
    for k in range(count):
        nodes = tuple(f"{pin}{k}" for pin in card.pins)
        elements.append(Device(f"x{k}", nodes, card, {"m": 3.0} if k % 2 else {}))
        for node, span in zip(nodes, spans or SPANS[card.model], strict=False):
            volts = card.sign * random.uniform(*span)
            elements.append(VoltageSource(f"v{node}", node, "0", volts, random.uniform(-1, 1)))
    return Circuit("biases", elements, celsius)


def make_card(model, polarity, text):
    return Card("part", model, polarity, {k: float(v) for k, v in (word.split("=") for word in text.split())})


def assert_same_currents(circuit, analysis, relative):
    ours, theirs = (find_engine(name).run(circuit, analysis) for name in ("native", "ngspice"))
    for signal in circuit.signals:
        np.testing.assert_allclose(ours[signal], theirs[signal], relative, 1e-13, err_msg=signal)


@pytest.mark.parametrize("celsius", [27, 110])
@pytest.mark.parametrize(
    ("model", "polarity", "text"), CASES, ids=[f"{c[0]}-{i}" for i, c in enumerate(CASES)]
)
def test_equals_ngspice(model, polarity, text, celsius):
    circuit = many_biases(make_card(model, polarity, text), celsius)
    assert_same_currents(circuit, OperatingPoint(), 1e-6)
    if model == "spice-bjt":
        circuit = many_biases(make_card(model, polarity, f"{text} for_ac=1"), celsius)
    assert_same_currents(circuit, Ac(1e3, 1e9, 1), 1e-4)


def test_recombination_current_equals_ngspice():
    card = make_card(
        "spice-diode", "n", f"{DIODE} isr=1e-9 nr=2.1 isr_reverse={int(ngspice_version() >= 46)}"
    )
    circuit = many_biases(card, 60, spans=[(-0.5, 0.9), (0, 0.1)])
    assert_same_currents(circuit, OperatingPoint(), 1e-6)
    assert_same_currents(circuit, Ac(1e3, 1e9, 1), 1e-4)


def test_an_instance_sets_the_reverse_early_voltage(tmp_path):
    card = Card("part", "spice-bjt", "n", {"var": 15.0})
    sources = [VoltageSource("vc", "c", "0", 2.0), VoltageSource("vb", "b", "0", 0.7)]
    circuit = Circuit("early", [*sources, Device("x1", ("c", "b", "0"), card, {"var": 3.0})])
    assert_same_currents(circuit, OperatingPoint(), 1e-6)
    deck = tmp_path / "early.cir"
    deck.write_text(f"* early\n{library_text([card])}vc c 0 2\nvb b 0 .7\nx1 c b 0 part var_=3\n.op\n.end\n")
    read = read_deck(deck).benches[0].circuit
    assert read.devices[0].overrides == {"var": 3.0}
    assert_same_currents(read, OperatingPoint(), 1e-6)


@pytest.mark.parametrize("grading", [0.95, 1.5])
def test_a_steep_junction_follows_the_version(tmp_path, grading):
    deck = tmp_path / "varactor.cir"
    deck.write_text(f"* varactor\nv1 a 0 -3 ac 1\nd1 a 0 d\n.model d d cjo=1n m={grading}\n.op\n.end\n")
    circuit = read_deck(deck, version=ngspice_version()).benches[0].circuit
    assert_same_currents(circuit, Ac(1e3, 1e6, 1), 1e-6)
