"""Libraries fitted to tables, measured in plain ngspice by decks that share nothing with the fit."""

import re
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from fitting.bench import grid, ngspice_curves

import spicebridge
from spicebridge.devices.kinds import KINDS
from spicebridge.fitting.experiments.datasheet_rows import DatasheetRows
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.datasheet.table import read_datasheets

TABLES = Path(__file__).with_name("datasheets")


@cache
def fitted(table, device):
    return spicebridge.fit(TABLES / table, device, name="part")


def measured(folder, library, circuit, commands):
    (folder / "deck.cir").write_text(
        f"test\n{library}\n{circuit}\n.temp 25\n.control\n{commands}\nquit\n.endc\n.end\n"
    )
    done = subprocess.run(
        ["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True, check=True
    )
    return {name: float(value) for name, value in re.findall(r"(?m)^(\w+) += +(\S+)", done.stdout)}


def test_a_bipolar_meets_its_rows(tmp_path):
    fit = fitted("small-npn.csv", "npn")
    circuit = "vc c 0 5\nib 0 b 1u ac 1\nx1 c b 0 part\ni2 0 c2 100m\ni3 0 b2 5m\nx2 c2 b2 0 part"
    commands = """dc ib 1u 40u 0.1u
        let ic = -i(vc)
        let gain = ic / "i-sweep"
        meas dc hfe find gain when ic=2m
        meas dc vbe find v(b) when ic=2m
        meas dc vcesat find v(c2) when ic=2m
        meas dc vbesat find v(b2) when ic=2m
        alter ib 34u
        ac lin 1 100meg 100meg
        let ft = 1e8 * mag(i(vc))
        print ft"""
    wanted = {"hfe": 290, "vbe": 0.66, "vcesat": 0.2, "vbesat": 0.9, "ft": 3e8}
    assert measured(tmp_path, fit.library, circuit, commands) == pytest.approx(wanted, rel=0.03)
    record = fit.as_json()
    assert (fit.ok, fit.quality, record["datasheet"]["engine"]) == (True, "good", "ngspice")
    assert [row["symbol"] for row in record["datasheet"]["unused"]] in ([], ["NF"])
    gain = next(curve for curve in record["view"]["curves"] if curve["y"] == "hFE")
    assert gain["datasheet"] == [[1e-5, 2e-3, 0.1], [150, 290, 180]]
    assert np.interp(2e-3, *gain["model"]) == pytest.approx(290, rel=0.01)


def test_a_jfets_corners_lie_on_its_limits(tmp_path):
    assert spicebridge.corners(fitted("n-jfet.csv", "njf").card, tmp_path / "corners.lib").ok
    commands = "dc vg 0 -7 -2m\nlet id = -i(vd)\nmeas dc idss max id\nmeas dc off when id=10n"
    for section, idss, off in (("ss", 4e-3, -1), ("tt", 8e-3, -3), ("ff", 12e-3, -6)):
        found = measured(
            tmp_path, f".lib corners.lib {section}", "vd d 0 15\nvg g 0 0\nx1 d g 0 part", commands
        )
        assert found == pytest.approx({"idss": idss, "off": off}, rel=0.01)


def test_a_power_mosfet_takes_its_gate_charge_into_a_clamped_load(tmp_path):
    fit = fitted("power-nmos.csv", "power-nmos")
    circuit = """vdd p 0 80\nil p d 16\nd1 d p free\n.model free d\nx1 d g 0 part\nrg g 0 1g
        ig 0 g pulse(0 1m 0 1n)"""
    commands = "tran 20n 60u\nmeas tran full when v(g)=10\nmeas tran on find v(d) when v(g)=10"
    assert measured(tmp_path, fit.library, circuit, commands) == pytest.approx(
        {"full": 48e-6, "on": 0.576}, rel=0.02
    )
    assert (fit.quality, fit.as_json()["datasheet"]["engine"]) == ("good", "ngspice")


def test_a_zener_regulates(tmp_path):
    commands = "ac lin 1 1k 1k\nlet z = mag(v(k))\nprint z\nop\nlet vz = v(k)\nprint vz"
    found = measured(tmp_path, fitted("zener.csv", "diode").library, "i1 0 k 5m ac 1\nx1 0 k part", commands)
    assert found == pytest.approx({"z": 20, "vz": 5.1}, rel=0.01)


@pytest.mark.parametrize(
    ("table", "device"), [("p-jfet.csv", "pjf"), ("signal-diode.csv", "diode"), ("schottky.csv", "diode")]
)
def test_other_tables_are_met(table, device):
    record = fitted(table, device).as_json()
    assert (record["ok"], record["quality"], record["datasheet"]["engine"]) == (True, "good", "ngspice")
    assert all(row["inside"] and abs(row["miss"] or 0) < 5 for row in record["datasheet"]["rows"])


def test_curves_win_over_a_typical_value_and_rows_fill_in_the_rest(tmp_path):
    (tmp_path / "t.csv").write_text("Symbol;Conditions;Typ;Unit\nIDSS;VDS = 8 V;8;mA\nCiss;VDS = 8 V;4.5;pF")
    curves = ngspice_curves("j", "njf vto=-2 beta=1e-3", grid(d=np.linspace(0, 8, 9), g=[-1.5, -1, -0.5, 0]))
    rows = read_datasheets(tmp_path / "t.csv", KINDS["njf"])[0].rows
    table = DatasheetRows(rows, spicebridge.Card("blank", "spice-jfet"))
    result = fit_measurements([curves], "njf", "builtin", thorough=False, experiments=[table])
    assert table.values(result.card) == pytest.approx([4e-3, 4.5e-12], rel=0.02, abs=0)
    assert any("typically 8 mA: the curves show otherwise" in text for text in result.warnings)


def test_a_transit_frequency_holds_on_a_card_that_warms(tmp_path):
    curves = ngspice_curves("q", "npn is=1e-14 bf=200 vaf=80", grid(b=np.linspace(0.45, 0.68, 12), c=[2, 5]))
    given = {"ft": 3e8, "ft_at": 2e-3, "c_at": 5, "rth": 300, "xtb": 1.5}
    card = fit_measurements([curves], "npn", "basic", given=given | {"eg": 1.11}, thorough=False).card
    commands = "ac lin 1 50meg 50meg\nlet ft = 5e7 * mag(i(vc))\nprint ft"
    circuit = "vc c 0 5\nib 0 b 9.6u ac 1\nx1 c b 0 device"
    assert measured(tmp_path, spicebridge.lib([card]).text, circuit, commands)["ft"] == pytest.approx(
        3e8, rel=0.02
    )
