import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from spicebridge.api.process import process_card, process_infer
from spicebridge.api.process_sweep import process_sweep
from spicebridge.cards.store import load_card
from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError
from spicebridge.process.estimate import with_process


def decades(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


def currents(engine, card, **volts):
    device = Device("x1", tuple(pin if pin in volts else "0" for pin in card.pins), card)
    sources = [VoltageSource(f"v{pin}", pin, "0", value) for pin, value in volts.items()]
    result = engine.run(Circuit("bias", [device, *sources]), OperatingPoint())
    return {pin: -result.i(f"v{pin}")[0] for pin in volts}


@pytest.mark.parametrize(("kind", "sign"), [("nmos", 1), ("pmos", -1)])
def test_ngspice_derives_the_same_threshold_and_beta_from_the_process(kind, sign):
    """Level 1 works VTO and KP out of NSUB, TOX, NSS and UO, with an intrinsic density of 1.45e10."""
    quantities = {"doping": 4e16, "oxide_thickness": 30e-9, "oxide_charge": 5e10, "mobility": 500}
    values = process_card(kind, quantities | {"intrinsic_density": 1.45e10}).card.values
    netlist = f"""m1 d g 0 0 own w=10u l=2u
.model own {kind} level=1 nsub=4e16 tox=30n nss=5e10 uo=500 tpg=1
vd d 0 {sign * 1e-3}
vg g 0 {{}}"""
    sources = [VoltageSource("vd", "d", "0"), VoltageSource("vg", "g", "0")]
    low, high = (
        -find_engine("ngspice")
        .run(Circuit("own", sources, netlist=netlist.format(sign * v)), OperatingPoint())
        .i("vd")[0]
        for v in (2, 3)
    )
    assert sign * (high - low) / 1e-3 == pytest.approx(values["beta"], rel=1e-4)
    # Its band gap is 5 mV narrower than ours.
    assert sign * (2 - low / (high - low) - 0.5e-3) == pytest.approx(values["vth"], abs=3e-3)


def test_alpha_is_the_slope_of_the_exact_bulk_charge():
    estimate = process_card("nmos", {"doping": 5e16})
    gamma, surface = (estimate.figures[name].value for name in ("body_factor", "surface_potential"))
    values, vds = estimate.card.values, 0.01
    vov = 2 - values["vth"]
    bulk = 2 / 3 * gamma * ((surface + vds) ** 1.5 - surface**1.5) - gamma * math.sqrt(surface) * vds
    assert (vov * vds - (vov * vds - vds**2 / 2 - bulk)) / vds**2 == pytest.approx(values["alpha"], rel=1e-3)


def test_g_is_the_rate_at_which_the_drain_shortens_the_channel():
    estimate = process_card("nmos", {"doping": 2e16, "length": "4u", "drain_voltage": 3})
    surface = estimate.figures["surface_potential"].value
    low, high = (math.sqrt(2 * 11.7 * 8.854e-14 * (surface + v) / (1.602e-19 * 2e16)) for v in (2.99, 3.01))
    assert estimate.card.values["g"] == pytest.approx((high - low) / 0.02 / 4e-4, rel=1e-3)


def test_the_body_effect_raises_the_threshold(engine):
    estimate = process_card("nmos", {"body_effect": "on"})
    gamma, surface = (estimate.figures[name].value for name in ("body_factor", "surface_potential"))
    shift = gamma * (math.sqrt(surface + 2) - math.sqrt(surface))
    biased = currents(engine, estimate.card, d=0.1, g=3 + shift, b=-2)["d"]
    assert biased == pytest.approx(currents(engine, estimate.card, d=0.1, g=3, b=0)["d"], rel=1e-3)


@pytest.mark.parametrize(("kind", "sign"), [("npn", 1), ("pnp", -1)])
def test_a_bipolar_card_shows_its_gain_and_early_voltage(engine, kind, sign):
    estimate = process_card(kind)
    near, far = (currents(engine, estimate.card, b=sign * 0.6, c=sign * v) for v in (0.6, 0.7))
    figures = {name: figure.value for name, figure in estimate.figures.items()}
    assert near["c"] / near["b"] == pytest.approx(figures["gain"], rel=1e-4)
    assert sign * near["c"] == pytest.approx(
        figures["transfer_current"] * math.exp(0.6 / 0.0258649), rel=1e-3
    )
    assert 0.1 / math.log(far["c"] / near["c"]) == pytest.approx(figures["early_voltage"], rel=0.02)


def test_the_turn_on_voltage_follows_the_material():
    def at_one_milliampere(material):
        values = process_card("npn", {"material": material}).card.values
        return math.log(1e-3 / values["i0"]) / values["b"]

    assert [at_one_milliampere(name) for name in ("Ge", "Si", "GaAs")] == pytest.approx(
        [0.25, 0.68, 1.1], abs=0.06
    )


def test_estimating_hot_is_like_heating_the_card():
    cold, hot = (process_card("npn", {"celsius": celsius}).card for celsius in (27, 100))
    sources = [VoltageSource("vb", "b", "0", 0.5)]
    first, second = (
        find_engine("native")
        .run(Circuit("hot", [Device("x1", ("b", "b", "0"), card), *sources], 100), OperatingPoint())
        .i("vb")[0]
        for card in (cold, hot)
    )
    assert first == pytest.approx(second, rel=1e-3)


@given(
    st.sampled_from(["nmos", "pmos"]),
    st.sampled_from(["si", "ge", "gaas"]),
    decades(2e-9, 2e-7),
    decades(1e15, 1e18),
    st.floats(-5e11, 5e11),
)
def test_a_mos_card_leads_back_to_its_process(kind, material, oxide, doping, charge):
    known = {"width": 2e-5, "length": 3e-6, "gate": "aluminium", "material": material}
    hidden = {"oxide_thickness": oxide, "doping": doping, "oxide_charge": charge, "mobility": 333}
    found = process_infer(process_card(kind, known | hidden).card, known).found
    assert found.pop("oxide_charge").value == pytest.approx(hidden.pop("oxide_charge"), abs=1e6)
    assert {name: item.value for name, item in found.items()} == pytest.approx(hidden, rel=1e-7, abs=0)


@given(st.sampled_from(["npn", "pnp"]), decades(3e-7, 2e-6), decades(1e15, 1e16), decades(1e18, 1e19))
def test_a_bipolar_card_leads_back_to_its_process(kind, width, collector, emitter):
    known = {"area": 4e-9, "base_doping": 1e17, "emitter_width": 1e-6}
    hidden = {"base_width": width, "collector_doping": collector, "emitter_doping": emitter}
    found = process_infer(process_card(kind, known | hidden).card, known).found
    assert {name: item.value for name, item in found.items()} == pytest.approx(hidden, rel=1e-7, abs=0)


def test_what_a_card_does_not_determine_is_said():
    result = process_infer(
        Card("ideal", "mos", parameters={"beta": 1e-4, "alpha": 0.45}), {"oxide_thickness": "20n"}
    )
    assert not result.found
    assert result.undetermined["mobility"] == "needs width, length"
    assert "no single plausible value" in result.undetermined["doping"]


def test_oxide_thickness_carries_through_to_the_switching_point():
    """There both channels are saturated, and carry the same current."""

    def saturated(kind, thickness, volts):
        p = process_card(kind, {"oxide_thickness": thickness}).card.values
        over = volts - abs(p["vth"])
        return p["beta"] / (4 * p["alpha"]) * over**2 * (1 + p["g"] * (volts - over / (2 * p["alpha"])))

    thicknesses = [10e-9, 20e-9, 40e-9]
    sweep = process_sweep("cmos-inverter", "oxide_thickness", thicknesses, settings={"supply": 5})
    expected = [
        brentq(lambda v, t: saturated("nmos", t, v) - saturated("pmos", t, 5 - v), 1.7, 3.3, args=(t,))
        for t in thicknesses
    ]
    assert sweep.ok and not sweep.warnings
    assert np.ptp(expected) > 0.2
    for engine in ("native", "ngspice"):
        assert sweep.measure("v_switch", engine) == pytest.approx(expected, abs=1e-5)


def test_a_sweep_says_when_the_template_changes_its_supply_on_the_way():
    sweep = process_sweep("cmos-inverter", "oxide_thickness", ["10n", "40n"])
    assert "--set" in sweep.warnings[0] and "supply = " in sweep.warnings[1]


def test_a_parameter_set_by_hand_survives_a_change_of_process():
    card = process_card("nmos").card.with_parameters(vth=0.5, cgs=1e-15)
    changed = with_process(card, {"oxide_thickness": 10e-9})
    assert (changed.card.values["vth"], changed.card.values["cgs"]) == (0.5, 1e-15)
    assert changed.card.values["beta"] == pytest.approx(2 * card.values["beta"])
    assert "vth of nmos_process was set by hand" in changed.warnings[0]


@pytest.mark.parametrize(
    ("kind", "quantities", "cause"),
    [
        ("nmos", {"doping": 1e23}, r"doping \(in 1/cm³\) is 1e\+23, but must be at most"),
        ("nmos", {"oxide_thickness": 20}, r"oxide_thickness \(in m\) is 20"),
        ("nmos", {"length": "0.001cm"}, "no other unit"),
        ("npn", {"area": "100um2"}, "no other unit"),
        ("nmos", {"dopping": 1e17}, "did you mean 'doping'"),
        ("nmos", {"material": "InP"}, "si, ge, gaas"),
        ("npn", {"base_width": "20n", "base_doping": 1e15}, "punched through"),
        ("npn", {"base_width": "5m", "base_lifetime": "1n"}, "no carrier crosses"),
        ("triode", {}, "choose from .*nmos"),
    ],
)
def test_an_impossible_process_is_refused(kind, quantities, cause):
    with pytest.raises(InputError, match=cause):
        process_card(kind, quantities)


def test_the_commands(cli):
    made = cli("process", "card", "nmos", "--set", "oxide_thickness=12n", "--name", "thin", "--json")
    card = load_card("thin.toml")
    assert made.json["parameters"] == card.parameters == load_card("thin.lib").parameters
    assert "not measured" in card.description
    assert card.tables["process"]["given"] == {"oxide_thickness": 12e-9}
    back = cli("process", "infer", "thin.toml", "--set", "width=10u", "--set", "length=2u", "--json")
    assert back.json["found"]["oxide_thickness"]["value"] == pytest.approx(12e-9)
    swept = cli(
        "process", "sweep", "cmos-inverter", "nmos.doping=1e16:3e16:1e16", "--use", "nmos=thin.toml", "--json"
    )
    assert (swept.code, swept.json["roles"]) == (0, ["nmos"])
    assert (np.diff([step["measures"]["ngspice"]["v_switch"] for step in swept.json["steps"]]) > 0).all()
    assert cli("process", "sweep", "cbt-inverter", "oxide_thickness=10n").code == 2
    assert "base_width" in cli("process", "list", "npn").out
