"""The power MOSFET's law and templates against closed forms."""

import numpy as np
import pytest
from pytest import approx

from spicebridge.circuit.analyses import Ac, OperatingPoint, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, Resistor, VoltageSource
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.devices.card import Card
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError
from spicebridge.templates.catalogue import build_study
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.physics import conservation, jacobian, passivity, zero_bias
from spicebridge.verification.runner import run_study

LINEAR = {"beta": 40, "vth": 3, "n": 1, "knee": 1e-4, "rd": 0.05, "cgs": 1e-9, "cgd": 2e-11, "cds": 3e-10}
SUPERJUNCTION = (
    "beta=100 vth=4.8 alpha=.8 knee=.25 theta=.07 coulomb=.3 eta=.01 g=.001 reverse=.5 rd=.04 rd_sat=.09 rg=3.8 "
    "rb_inject=.01 tt=5e-8 g_back=5 vb_gate=.3 g_back_gate=.1 bv=750 cgs=5e-9 cox=1e-10 cgd_j=3.4e-9 vgd_j=5.8 mgd=4 "
    "cgd1=8e-11 vgd1=24 cgd_on=5e-10 cgd_rise=3.5e-14 cds=5e-11 cds_j=4e-8 mds=2 cds1=1.3e-8 vds1=28 wds1=.1 "
    "tcv=5e-3 bex=-2.7 alpha_tex=-1.7 rd_tex=2.1 vf_tc=2e-3 vf_tc2=1e-6 bv_tc=1e-3"
)


def card(polarity="n", **changes):
    values = LINEAR | changes
    return Card(
        "part", "power-mos", polarity, values | {"vth": values["vth"] * (1 if polarity == "n" else -1)}
    )


def run(part, drain, gate=0.0, analysis=None, engine="ngspice", celsius=27):
    elements = [Device("x1", ("d", "g", "0"), part), VoltageSource("vg", "g", "0", gate), *drain]
    return find_engine(engine).run(Circuit("test", elements, celsius), analysis or OperatingPoint())


def amperes(part, drain, gate=0.0, **more):
    return -run(part, [VoltageSource("vd", "d", "0", drain)], gate, **more).i("vd")[0]


def measured(template, part, **settings):
    return run_study(build_study(template, settings, {"switch": part}), find_engine("native")).measures


def test_the_channel_follows_the_square_law_behind_its_drift_region():
    assert amperes(card(), 20, 4) == approx(40 / 2 * 1**2, rel=1e-3)
    assert amperes(card(), 1e-3, 10) == approx(1e-3 / (0.05 + 1 / (40 * 7)), rel=1e-3)
    assert amperes(card(), -1e-3, 10) == approx(-1e-3 / (0.05 + 1 / (40 * 7)), rel=1e-3)
    hot = amperes(card(rd_tex=2), 1e-3, 10, celsius=177)
    assert hot == approx(1e-3 / (0.05 * (450.15 / 300.15) ** 2 + 1 / (40 * 7)), rel=1e-3)


def test_the_body_diode_and_breakdown_pass_through_their_stated_points():
    assert amperes(card(vf=0.7, nf=1, rb=0.01), -1.7) == approx(-(1 + 0.025865) / 0.01, rel=1e-4)
    assert amperes(card(bv=60, ibv=1e-3), 60) == approx(1e-3, rel=1e-3)
    assert amperes(card(bv=60), 48) < 1e-9


@pytest.mark.parametrize("volts", [0.5, 27, 29, 300])
def test_coss_is_a_junction_and_a_step(volts):
    part = card(cds_j=4e-9, vds_j=3, mds=1.5, cds1=1e-8, vds1=28, wds1=0.5)
    result = run(part, [VoltageSource("vd", "d", "0", volts, ac=1)], analysis=Ac(1e3, 1e3, 1, "lin"))
    wanted = 3.2e-10 + 4e-9 / (1 + volts / 3) ** 1.5 + 1e-8 * (1 - np.tanh((volts - 28) / 0.5 / 2)) / 2
    assert -result.i("vd")[0].imag / (2e3 * np.pi) == approx(wanted, rel=1e-4, abs=0)


def test_recovery_gives_back_the_stored_charge():
    source = VoltageSource("vd", "s", "0", wave=Piecewise(((1e-9, -10.8), (2e-9, 1e4))))
    part = card(tt=1e-7, cds=1e-12, cgd=1e-13, rb=0.01)
    drive = [source, Resistor("r", "s", "d", 1)]
    result = run(part, drive, -5, Transient(1e-10, 3e-7), "native")
    current, later = -result.i("vd"), result.axis > 1.001e-9
    assert np.trapezoid(current[later], result.axis[later]) == approx(
        -1e-7 * current[0] + 1.1e-8, rel=0.02, abs=0
    )


def test_a_foster_network_warms_the_channel():
    part = card(rth=2, tau_th=1e-3, rth_share2=0.75, tau_th2=2e-2, tcv=5e-3)
    drive = [CurrentSource("id", "0", "d", wave=Piecewise(((0, 0), (1e-6, 0.2))))]
    elements = [Device("x1", ("d", "d", "0"), part), *drive, Resistor("r", "d", "0", 1e6)]
    result = find_engine("ngspice").run(Circuit("heat", elements), Transient(2e-5, 0.02))
    time = np.array([2e-4, 2e-3, 2e-2])
    volts = np.interp(time, result.axis, result.v("d"))
    kelvins = 0.2 * volts[0] * 2 * (0.25 * (1 - np.exp(-time / 1e-3)) + 0.75 * (1 - np.exp(-time / 2e-2)))
    assert -np.diff(volts) / 5e-3 == approx(np.diff(kelvins), rel=0.02)


def test_a_card_with_every_term_is_passive_and_conserves_charge():
    part = Card(
        "full", "power-mos", "n", {k: float(v) for k, v in (w.split("=") for w in SUPERJUNCTION.split())}
    )
    checks = [check(Fixture(part)) for check in (conservation, zero_bias, passivity, jacobian)]
    assert [check.detail for check in checks if not check.passed] == []


@pytest.mark.parametrize("polarity", ["n", "p"])
def test_gate_charge_of_fixed_capacitances(polarity):
    found = measured("gate-charge", card(polarity), supply=200, current=5, gate_on=10)
    assert found["qg"] == approx(1e-9 * 10 + 2e-11 * (10 + 200.6 - 0.27), rel=2e-3, abs=0)
    assert found["plateau"] == approx(3 + np.sqrt(2 * 4.95 / 40), rel=2e-3)
    assert found["qgd"] == approx(2e-11 * 0.98 * 200, rel=0.02, abs=0)


def test_a_slow_edge_loses_half_of_volts_times_amperes_times_time():
    """The drain moves while the driver's current, through 1 kΩ in all, fills Cgd."""
    found = measured(
        "double-pulse",
        card(cgs=1e-11, cgd=1e-10, cds=0),
        supply=200,
        current=5,
        gate_on=10,
        gate_off=-10,
        rg=999,
    )
    assert found["e_on"] == approx(200 * 5 / 2 * 1e-10 * 200 / (6.5 / 1e3), rel=0.05)
    assert found["e_off"] == approx(200 * 5 / 2 * 1e-10 * 200 / (13.5 / 1e3), rel=0.05)


def test_a_slow_buck_loses_what_its_resistance_does():
    found = measured("buck", card("p"), supply=24, current=10, gate_on=10, frequency=2e4, ripple=0.05)
    assert found["efficiency"] == approx(100 * (1 - 10 * (0.05 + 1 / 280) / 12), abs=0.1)


def test_a_card_without_charge_or_a_weak_drive_is_refused():
    with pytest.raises(InputError, match="holds no charge"):
        measured("buck", card(cgs=0, cgd=0, cds=0))
    with pytest.raises(InputError, match="does not switch 10 A"):
        measured("double-pulse", card(), gate_on=3.1, current=10)
