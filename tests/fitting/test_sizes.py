"""One MOSFET card for all sizes: reading the sizes, the law, the fit and its use."""

from dataclasses import replace

import numpy as np
import pytest
from fitting.bench import grid, square_law
from fitting.families import library_current, unseen_error, write_family

from spicebridge import process_card, process_infer
from spicebridge.cards.store import load_card
from spicebridge.cards.toml_format import card_text
from spicebridge.devices.card import Card
from spicebridge.devices.sizes import Size
from spicebridge.errors import InputError
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import screen
from spicebridge.process.materials import Crystal
from spicebridge.templates.catalogue import build_study
from spicebridge.verification.ranges import range_warnings
from spicebridge.verification.runner import verify_study

TABLE = "Vds (V),Vgs (V),Id (mA)\n" + "".join(f"{d},{g},{d * g}\n" for g in (1, 2) for d in (0, 1, 2, 3))
REFERENCE = {"w": 2e-6, "l": 1e-6, "w_ref": 2e-6, "l_ref": 1e-6}
CARD = Card(
    "sized",
    "mos",
    "n",
    {"beta": 4e-4, "vth": 0.5, "g": 0.04, "vth_l": 0.02, "g_lpow": 1.0, **REFERENCE},
    valid_range={"w": (5e-7, 2e-5), "l": (2e-7, 5e-6)},
)


@pytest.mark.parametrize(
    ("name", "title", "constants", "size"),
    [
        ("n~W10u0_L0u13_S540~300K", "", {}, Size(10e-6, 0.13e-6)),
        ("nfet_g5v0d10v5_w7u_l8u_m2(83_5)", "", {}, Size(7e-6, 8e-6, 2)),
        ("W10_L0p5_nf4", "", {}, Size(2.5e-6, 0.5e-6, 4)),
        ("part", "# W = 10 µm, L = 130 nm\n", {}, Size(10e-6, 0.13e-6)),
        ("part", "# W/L = 20/0.35\n", {}, Size(20e-6, 0.35e-6)),
        ("W1u_L1u", "", {"W": "5u", "m": 3}, Size(5e-6, 1e-6, 3)),
        ("part", "", {"w": 1e-5, "l": "130n"}, Size(10e-6, 0.13e-6)),
        ("IRLML2502_raw3_cell4", "", {}, None),
    ],
)
def test_a_size_is_read_wherever_it_is_stated(tmp_path, name, title, constants, size):
    path = tmp_path / f"{name}.csv"
    path.write_text(title + TABLE, encoding="utf-8")
    (measurement,) = read_measurements(path, "nmos", ReadOptions(constants=constants))
    assert measurement.size == size


def test_a_file_without_a_size_is_named_among_sizes_that_differ(tmp_path):
    paths = [tmp_path / name for name in ("W1u_L1u.csv", "W2u_L1u.csv", "other.csv")]
    for path in paths:
        path.write_text(TABLE)
    with pytest.raises(InputError, match=r"other\.csv states none"):
        fit_measurements([screen(m) for path in paths for m in read_measurements(path, "nmos")], "nmos")


@pytest.mark.parametrize("sign", [1, -1])
def test_an_instance_follows_its_size_in_ngspice(sign):
    card = replace(CARD, polarity="n" if sign > 0 else "p").with_parameters(vth=sign * 0.5)
    bias = grid(d=[0.1, 2.0], g=[1.0, 2.0])
    mirrored = {pin: sign * volts for pin, volts in bias.items()}
    current = library_current(card, mirrored, {"w": 3e-6, "l": 0.25e-6, "m": 2})
    by_hand = square_law(bias["d"], bias["g"], beta=2 * 2e-4 * 12, alpha=0.5, g=0.16, vth=0.5 + 0.02 * 3)
    assert sign * current == pytest.approx(by_hand, rel=1e-6, abs=0)


def test_a_bsim4_family_is_predicted_at_a_size_between(tmp_path):
    sizes = [(w, length) for w in (0.3e-6, 5e-6) for length in (0.15e-6, 0.3e-6, 1e-6, 5e-6)]
    files = read_measurements(write_family(tmp_path / "family.csv", sizes), "pmos")
    card = fit_measurements([screen(file) for file in files], "pmos", thorough=False).card
    (tmp_path / "family.toml").write_text(card_text(card), encoding="utf-8")
    saved = load_card(tmp_path / "family.toml")
    assert saved.valid_range["l"] == (0.15e-6, 5e-6)
    assert unseen_error(saved, 1e-6, 0.5e-6) < 7
    assert "vth_ww" not in card.parameters  # two widths cannot show a bend


def test_the_inverters_ratio_is_a_width_and_a_size_outside_the_range_is_told():
    study = build_study("nmos-inverter", {"w": "4u", "l": "500n", "ratio": 8}, {"nmos": CARD})
    study = replace(
        study, benches=study.benches[1:2], measures=(), faults=lambda *_: (), remarks=lambda *_: ()
    )
    assert [device.overrides["w"] for device in study.benches[0].circuit.devices] == [32e-6, 4e-6]
    (warning,) = range_warnings(study, verify_study(study).runs["native"].results)
    assert "w of xdriver reaches 32 µm" in warning


def test_a_card_of_one_size_takes_none():
    with pytest.raises(InputError, match="card of one size"):
        build_study("cmos-inverter", {"w": "4u"})


def test_a_process_card_for_all_sizes_equals_the_card_of_each():
    other = {"width": 3e-6, "length": 5e-6}
    scaled = process_card("pmos", {"sizes": "all"}).card.with_parameters(w=3e-6, l=5e-6).at_own_size()
    assert scaled.parameters == pytest.approx(process_card("pmos", other).card.parameters, rel=1e-9, abs=0)


def test_a_measured_capacitance_gives_the_oxide():
    farads = 3.9 * 8.854e-12 / 3e-9 * 2e-12
    found = process_infer(CARD.with_parameters(cgate=farads)).found
    assert found["oxide_thickness"].value == pytest.approx(3e-9, rel=1e-3, abs=0)


def test_mobility_falls_with_heat_as_the_handbooks_say():
    silicon = Crystal("si", 27)
    assert silicon.mobility_power(True, 1e13) == pytest.approx(-2.3, abs=0.1)
    assert np.all(np.diff([silicon.mobility_power(True, doping) for doping in (1e15, 1e17, 1e18)]) > 0)
