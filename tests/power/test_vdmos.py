"""Our law of SPICE's VDMOS against ngspice's compiled one."""

import numpy as np
import pytest

from spicebridge.api.verify import verify
from spicebridge.circuit.analyses import Ac, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.engines.engine import find_engine
from spicebridge.verification.decks.engine import ngspice_version

RANGES = (
    "vto 1 4, kp 1 30, lambda 0 .01, theta 0 .1, mtriode .5 2, ksubthres .05 .3, subshift -.1 .1, rd .01 .2, "
    "rs .005 .05, rg 1 5, rds 1e5 1e7, cgs 5e-10 2e-9, cgdmin 1e-11 5e-11, cgdmax 5e-10 2e-9, a .2 2, "
    "is 1e-13 1e-11, n 1 1.4, rb .01 .1, tt 1e-8 1e-7, cjo 2e-10 1e-9, vj .6 1, mj .3 .6, fc .4 .7, bv 26 29, "
    "ibv 1e-5 1e-3, nbv 1 3, eg 1 1.3, xti 2 4, tcvth 1e-3 6e-3, mu -2 -1, trd1 0 8e-3, trd2 0 2e-5, trs1 0 3e-3, "
    "trg1 0 3e-3, trb1 0 3e-3, tksubthres1 0 3e-3, tnom 20 30, dtemp 0 10"
)


def random_card(seed, **more):
    random = np.random.default_rng(seed)
    spans = (entry.split() for entry in RANGES.split(","))
    values = {name: float(f"{random.uniform(float(low), float(high)):.4g}") for name, low, high in spans}
    polarity = "np"[seed % 2]
    values["vto"] *= -1 if polarity == "p" else 1
    return Card("part", "spice-vdmos", polarity, values | more)


def assert_same_currents(card, drains, celsius, analysis, relative):
    card = card.with_parameters(for_ac=int(analysis.small_signal), since_46=int(ngspice_version() >= 46))
    if analysis.small_signal and card.values["since_46"]:  # its slope with theta is not followed
        card = card.with_parameters(theta=0.0)
    random, elements = np.random.default_rng(1), []
    for k in range(24):
        elements.append(Device(f"x{k}", (f"d{k}", f"g{k}", "0"), card, {"m": 3.0} if k % 2 else {}))
        for pin, span in (("d", drains[k % len(drains)]), ("g", (-2, 9))):
            volts = card.sign * random.uniform(*span)
            elements.append(VoltageSource(f"v{pin}{k}", f"{pin}{k}", "0", volts, random.uniform(-1, 1)))
    circuit = Circuit("biases", elements, celsius)
    ours, theirs = (find_engine(name).run(circuit, analysis) for name in ("native", "ngspice"))
    for signal in circuit.signals:
        # ngspice's conductance of 100 S at 30 V rounds to a picoampere.
        np.testing.assert_allclose(ours[signal], theirs[signal], relative, 2e-12, err_msg=signal)


@pytest.mark.parametrize(("seed", "celsius"), [(0, 27), (1, 125), (2, -40), (3, 60)])
def test_equals_ngspice(seed, celsius):
    card = random_card(seed)
    assert_same_currents(
        card, [(-1.5, 0), (0, 2), (2, 25), (0, 1), (29, 32)], celsius, OperatingPoint(), 1e-6
    )
    assert_same_currents(card, [(0, 2), (2, 25), (0, 1)], celsius, Ac(1e3, 1e9, 1), 1e-4)


def test_reversed_small_signals_equal_ngspice():
    """With lambda or theta, ngspice's slopes are not those of its own reversed current."""
    card = random_card(4, **{"lambda": 0.0, "theta": 0.0})
    assert_same_currents(card, [(-1.5, 0)], 50, Ac(1e3, 1e9, 1), 1e-4)


def test_quasi_saturation_equals_ngspice():
    card = random_card(5, rq=0.3, vq=8.0, texp0=2.0, texp1=0.6)
    assert_same_currents(card, [(-1, 0), (0, 2), (2, 25)], 90, OperatingPoint(), 1e-6)
    assert_same_currents(card, [(0, 2), (2, 25)], 90, Ac(1e3, 1e9, 1), 1e-4)


DECK = """a switch and its mirror image
vdd vdd 0 24
vg g 0 dc 4.5 ac 1 pulse(0 10 20n 20n 20n 200n 1u)
rg g g1 10
rl vdd d 3
m1 d g1 0 low m=2
eg h vdd g1 0 -1
rp e 0 5
m2 e h vdd high
.model low VDMOS(Rg=3 Vto=3.2 Rd=20m Rs=5m Rb=10m Kp=13 theta=.05 Cgdmax=.9n Cgdmin=.1n Cgs=1n Cjo=.4n Is=5p
+ bv=60 ibv=1m mfg=Some_Maker Vds=60 Ron=40m Qg=25n)
.model high VDMOS(pchan Rg=2 Rd=50m Rs=10m lambda=.004 m=.4 vtotc=1m bex=-1)
.temp 60
.dc vg 0 10 0.5
.ac dec 2 1k 100meg
.tran 0.05n 400n
.end
"""


def test_a_deck_with_vdmos_models_is_verified_in_full(tmp_path):
    (deck := tmp_path / "switch.cir").write_text(DECK)
    outcome = verify(deck).as_json()
    assert (outcome["ok"], outcome["coverage"]) == (True, "full"), outcome
