import csv
import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from variation.simulated_lots import (
    CORRELATION,
    MEANS,
    NAMES,
    SIGMAS,
    mos_positions,
    write_mos,
    write_mos_lot,
    write_npn,
)

from spicebridge.api.lot import fit_lot
from spicebridge.api.monte_carlo import monte_carlo
from spicebridge.cards.store import load_card
from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.variation import lot_fitting
from spicebridge.variation.folders import group_files
from spicebridge.variation.population import matched_pairs, outliers, statistical_card
from spicebridge.variation.spread import card_spread

BASIC = {"model": "basic", "workers": 1}


def test_a_lot_of_100_returns_its_known_statistics(tmp_path):
    truth = mos_positions(100)
    lot = fit_lot(write_mos_lot(tmp_path, truth), "nmos", **BASIC)
    assert lot.ok and len(lot.used) == 100 and not lot.warnings
    spread = card_spread(lot.card)
    assert (spread.parameters, spread.scales) == (NAMES, ("log", "log", "linear", "linear"))
    centre = np.array([lot.card.values[name] for name in NAMES])
    centre[:2] = np.log(centre[:2])
    # Three standard errors of a mean, of a standard deviation, and of a correlation on Fisher's scale.
    assert (abs(centre - MEANS) < 3 * SIGMAS / math.sqrt(100)).all()
    assert spread.sigma == pytest.approx(SIGMAS, rel=3 / math.sqrt(2 * 99))
    pairs = np.triu_indices(4, 1)
    expected = np.arctanh(CORRELATION[pairs])
    assert np.arctanh(spread.correlation[pairs]) == pytest.approx(expected, abs=3 / math.sqrt(97))
    # Against the 100 that were drawn, only the noise of the curves is left.
    assert lot["vth"] == pytest.approx(truth[:, 3], abs=3e-3)
    assert spread.sigma == pytest.approx(truth.std(axis=0, ddof=1), rel=0.03)
    assert spread.correlation == pytest.approx(np.corrcoef(truth.T), abs=0.04)
    assert lot.current_spread["card"] == pytest.approx(lot.current_spread["devices"], rel=0.15)

    run = monte_carlo("nmos-inverter", 200, use={"nmos": lot.card}, measures="v_switch")
    assert run.ok and run.measures["v_switch"].sigma > 0.02


def test_the_command_goes_past_bad_files_flags_an_outlier_and_finds_the_twins(cli):
    positions = mos_positions(14)
    positions[4, 3] = 1.85
    positions[9] = positions[2]
    folder = write_mos_lot(Path("drawer"), positions)
    (folder / "m15.csv").write_text("Vgs,Vds,Id\n")
    (folder / "m16.csv").write_bytes(bytes(range(256)))
    (folder / ".DS_Store").write_text("x")
    outcome = cli(
        "lot", folder, "--device", "nmos", "--model", "basic", "-o", "out", "--workers", 1, "--json"
    )
    assert outcome.code == 0
    devices = {device["name"]: device for device in outcome.json["devices"]}
    assert [name for name in devices if devices[name]["failure"]] == ["m15", "m16"]
    assert "m15.csv" in devices["m15"]["failure"] and "m15.csv" in outcome.err
    assert [name for name in devices if devices[name]["outlier"]] == ["m5"]
    assert {outcome.json["pairs"][0][side] for side in ("first", "second")} == {"m3", "m10"}
    assert load_card("out/lot.toml").tables["spread"]["devices"] == 13
    assert load_card("out/lot.lib").parameters == outcome.json["parameters"]
    rows = list(csv.DictReader(Path("out/lot.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["status"] for row in rows] == ["fitted"] * 4 + ["outlier"] + ["fitted"] * 9 + ["failed"] * 2
    assert float(rows[4]["vth"]) == pytest.approx(load_card("out/cards/m5.toml").values["vth"])
    assert abs(float(rows[4]["vth"]) - 1.85) < 5 * float(rows[4]["vth_error"]) < 0.02
    assert "Best-matched pairs" in Path("out/lot.html").read_text(encoding="utf-8")


@pytest.mark.usefixtures("unpainted")
def test_an_interrupted_lot_resumes_and_refits_only_what_changed(tmp_path, monkeypatch):
    folder, out = write_mos_lot(tmp_path / "in", mos_positions(6)), tmp_path / "out"
    whole = fit_lot(folder, "nmos", **BASIC)
    fit, fitted, stop_at = lot_fitting.fit_measurements, [], ["m5"]

    def counted(screened, device, model, name, **options):
        if name in stop_at:
            raise KeyboardInterrupt
        fitted.append(name)
        return fit(screened, device, model, name, **options)

    def again(**options):
        fitted.clear()
        return fit_lot(folder, "nmos", output=out, **BASIC, **options)

    monkeypatch.setattr(lot_fitting, "fit_measurements", counted)
    with pytest.raises(KeyboardInterrupt):
        again()
    assert not (out / "lot.toml").exists()
    stop_at.clear()
    assert again().card == whole.card and fitted == ["m5", "m6"]
    write_mos(folder / "m6.csv", MEANS)
    (out / "cards" / "m4.toml").write_text("format = ")
    assert again()["vth"][5] == pytest.approx(1.2, abs=3e-3) and fitted == ["m4", "m6"]
    assert set(again(given={"g": 0.02})["g"]) == {0.02} and set(fitted) == {f"m{k}" for k in range(1, 7)}


def test_a_lot_is_the_same_on_an_executor(tmp_path):
    write_mos_lot(tmp_path, mos_positions(4))
    (tmp_path / "m0.csv").write_text("nothing")
    here = fit_lot(tmp_path, "nmos", **BASIC)
    with ThreadPoolExecutor(2) as pool:
        there = fit_lot(tmp_path, "nmos", model="basic", executor=pool)
    assert (there.card, there.failed) == (here.card, here.failed)


def test_bipolar_parts_of_two_files_each(tmp_path):
    parts = {"q1": (2e-14, 150), "q2": (3e-14, 300), "q3": (2.02e-14, 152), "q4": (2e-14, 290)}
    for name, (i0, gain) in parts.items():
        write_npn(tmp_path, name, i0, gain)
    lot = fit_lot(tmp_path, "npn", group=r"q\d+", **BASIC)
    assert lot["gain"] == pytest.approx([gain for _, gain in parts.values()], rel=0.01)
    assert lot["i0"] == pytest.approx([i0 for i0, _ in parts.values()], rel=0.01, abs=0)
    # q1 and q4 have the same emitter current, but not the same gain.
    assert sorted(lot.pairs[0][:2]) == ["q1", "q3"]
    assert lot.ok and "little more than a guess" in lot.warnings[0]


def test_files_are_grouped_by_folder_and_named_apart(tmp_path):
    for name in (
        "w1/a.csv",
        "w1/b.csv",
        "w10/a.csv",
        "w2/a.csv",
        "Q-1.csv",
        "q 1.txt",
        "notes.md",
        "out/x.csv",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    groups = group_files([tmp_path, tmp_path / "Q-1.csv"], None, tmp_path / "out")
    sizes = [(name, len(files)) for name, files in groups.items()]
    assert sizes == [("Q_1", 1), ("q_1_2", 1), ("w1", 2), ("w2", 1), ("w10", 1)]


def test_few_normal_lots_have_an_outlier():
    generator = np.random.default_rng(0)
    flagged = 0
    for size in (6, 12, 40) * 60:
        cards = [
            Card(f"m{k}", "mos", parameters={"vth": v}) for k, v in enumerate(generator.normal(1, 0.1, size))
        ]
        flagged += bool(outliers(cards, ["vth"]))
    assert flagged <= 6


def test_rounding_on_a_bound_is_neither_an_outlier_nor_a_spread():
    fit = {"fit": {"uncertainty": {"g": 1e-4, "vth": 1e-3}}}
    levels = [1e-17, 2e-17, 3e-17, 1e-17, 2e-17, 4e-17, 1e-9]
    cards = [Card(f"m{k}", "mos", "n", {"g": g, "vth": k / 10}, tables=fit) for k, g in enumerate(levels)]
    assert not outliers(cards, ["g", "vth"])
    assert card_spread(statistical_card(cards, ["g", "vth"], "lot")).parameters == ("vth",)
    assert card_spread(statistical_card(cards[:1], ["g", "vth"], "lot")) is None


@given(st.lists(st.integers(-20, 20), min_size=2, max_size=12))
def test_each_pair_is_the_closest_of_those_left(levels):
    left = {f"m{k}": level / 100 + 1e-6 * k**2 for k, level in enumerate(levels)}
    for pair in matched_pairs({name: np.array([[level]]) for name, level in left.items()}):
        closest = min(abs(a - b) for a, b in combinations(left.values(), 2))
        assert abs(left.pop(pair.first) - left.pop(pair.second)) == pytest.approx(closest)
        assert pair.mismatch == pytest.approx(100 * math.expm1(closest))
    assert len(left) < 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"device": "curve"}, "a lot cannot be of"),
        ({"group": "("}, "not a regular expression"),
        ({"group": "wafer"}, "finds no device's name"),
        ({"like": "si_nmos"}, "not a fitted nmos card"),
        ({"output": "in"}, "mixed with the measurements"),
        ({"name": "a b"}, "cannot be used"),
        ({"sources": "absent"}, "no such file or folder"),
        ({"model": "fancy"}, "unknown model"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    write_mos_lot(Path("in"), mos_positions(2))
    with pytest.raises(InputError, match=cause):
        fit_lot(**{"sources": "in", "device": "nmos", "output": "out", "workers": 1} | options)
    shutil.rmtree("in")
    assert not list(tmp_path.iterdir())


def test_the_wrong_device_is_named_before_a_stray_note(tmp_path):
    write_mos_lot(tmp_path / "in", mos_positions(2))
    (tmp_path / "in" / "0 notes.txt").write_text("my parts\n")
    with pytest.raises(InputError, match="not to --device npn"):
        fit_lot(tmp_path / "in", "npn", workers=1)
