"""`fit` and `demo` from the command line, with the real ngspice."""

import re
import runpy
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest
from measurements.benches import anode, bipolar, diode, drain, fet

import spicebridge.api.fit
from spicebridge.engines.ngspice.locate import LIBRARY_VARIABLE

ROOT = Path(__file__).parents[2]
DIODE = diode("Vf (V),If (mA)")
DIODE_FIT = ("fit", "d.csv", "--device", "diode", "--model", "basic")


def written():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def plain_ngspice(name, nodes, sources):
    """The current that the source `v1` delivers, from a deck that needs nothing of ours but the library."""
    Path("use.cir").write_text(f"use\n.include {name}.lib\n{sources}\nx1 {nodes} {name}\n.op\n.end\n")
    printed = subprocess.run(
        ["ngspice", "-b", "-n", "use.cir"], capture_output=True, text=True, timeout=60
    ).stdout
    return -float(re.search(r"v1#branch\s+(\S+)", printed)[1])


def test_files_to_a_library_that_plain_ngspice_runs(cli):
    rows = fet("Vds,Vgs,Id (mA)")
    Path("<b>$x$.csv").write_text(rows.replace(f"2.0,4.0,{drain(2, 4)}", "2.0,4.0,9.91e37"))
    outcome = cli("fit", "<b>$x$.csv", "--device", "nmos", "--name", "part", "--ciss", "60pF", "--json")
    data = outcome.json
    assert (outcome.code, data["ok"], data["verified"]) == (0, True, True)
    assert data["files"] == ["part.toml", "part.lib", "part.html"]
    assert "line 22" in outcome.err and data["sources"][0]["points"] == 23
    assert tomllib.loads(Path("part.toml").read_text())["parameters"] == data["parameters"]
    assert data["parameters"]["cgs"] > 0
    assert plain_ngspice("part", "d g 0 0", "v1 d 0 4\nv2 g 0 3") == pytest.approx(
        drain(4, 3) / 1e3, rel=0.03
    )
    page = Path("part.html").read_text()
    assert "data:image/png" in page and "Verified" in page and "standard error" in page
    assert "<b>" not in page and not re.search(r'(src|href)="(?!data:|#)', page)


def test_left_out_points_are_counted_and_listed(cli):
    volts = np.linspace(0.4, 0.7, 31)
    amperes = np.minimum(1e-9 * np.exp(volts / 0.045), 2e-3)
    amperes[10] *= 4
    Path("d.csv").write_text(
        "V,I\n" + "".join(f"{v:.2f},{i:.5e}\n" for v, i in zip(volts, amperes, strict=True))
    )
    data = cli(*DIODE_FIT, "--json").json
    assert data["sources"][0]["left_out"] == {
        "at the instrument's limit": [28, 29, 30, 31, 32],
        "outlier": [12],
    }
    assert data["errors"]["kept"] < 0.1 < 10 < data["errors"]["all"]
    assert "1 left out: outlier" in Path("d.html").read_text()


def test_builtin_is_a_plain_model(cli):
    Path("d.csv").write_text(DIODE)
    outcome = cli("fit", "d.csv", "--device", "diode", "--model", "builtin")
    assert outcome.code == 0 and "Verified" in outcome.out
    assert re.search(r"(?im)^\.model \w+ d\b", Path("d.lib").read_text())
    assert plain_ngspice("d", "a 0", "v1 a 0 0.6") == pytest.approx(anode(0.6) / 1e3, rel=0.02)


def test_without_ngspice_the_files_are_written_unchecked(cli, monkeypatch):
    monkeypatch.setenv(LIBRARY_VARIABLE, "/no/such/libngspice.so")
    Path("d.csv").write_text(DIODE)
    outcome = cli(*DIODE_FIT)
    assert outcome.code == 3 and "not cross-checked" in outcome.out
    assert set(written()) == {"d.csv", "d.toml", "d.lib", "d.html"}
    assert "not cross-checked" in Path("d.html").read_text()


def test_a_wrong_library_fails_and_spares_the_good_one(cli, monkeypatch):
    Path("d.csv").write_text(DIODE)
    assert cli(*DIODE_FIT).code == 0
    good, true_text = written(), spicebridge.api.fit.library_text

    def spoilt(cards):
        return true_text([card.with_parameters(i0=1.001 * card.values["i0"]) for card in cards])

    monkeypatch.setattr(spicebridge.api.fit, "library_text", spoilt)
    outcome = cli(*DIODE_FIT, "--json")
    assert (outcome.code, outcome.json["ok"]) == (1, False) and "NOT VERIFIED" in outcome.json["error"]
    assert written() == good and Path("unverified/d.html").is_file()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["empty.csv", "--device", "nmos"], "empty.csv: the file is empty"),
        (["missing.csv", "--device", "nmos"], "missing.csv"),
        (["d.csv", "empty.csv", "--device", "diode"], "empty.csv"),
        (["q.csv", "--device", "nmos"], "bipolar"),
        (["d.csv", "--device", "nmso"], "did you mean 'nmos'"),
        (["d.csv", "--device", "diode", "--model", "best"], "unknown model"),
        (["d.csv", "--device", "diode", "--name", "a\n.control"], "cannot be used"),
        (["d.csv", "--device", "diode", "--name", "../d"], "cannot be used"),
        (["d.csv", "--device", "diode", "-o", "q.csv/out"], "-o takes a folder"),
        (["d.csv", "--device", "diode", "--ft", "300MHz"], "'ft'"),
        (["d.csv", "--device", "diode", "--cd", "4 V"], "a number in F"),
        (["d.csv", "--device", "diode", "--form", "f1"], "--device curve"),
        (["d.csv", "--device", "diode", "--column", "v=9"], "no column '9'"),
        (["d.lib", "--device", "diode"], "one of the inputs"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, arguments, cause):
    for name, text in {
        "d.csv": DIODE,
        "d.lib": DIODE,
        "empty.csv": "",
        "q.csv": bipolar("Vce,Ib (uA),Ic (mA)"),
    }.items():
        Path(name).write_text(text)
    before, outcome = written(), cli("fit", *arguments, "--json")
    assert (outcome.code, outcome.json["ok"]) == (2, False)
    assert cause in outcome.err and written() == before


@pytest.mark.parametrize(
    ("pattern", "true"),
    [
        ("easyexpert.csv", {"beta": 2e-3, "alpha": 0.6, "g": 0.02, "vth": 1.2}),
        ("digitised*", {"beta": 0.5, "alpha": 0.6, "g": 0.02, "vth": 1.8}),
    ],
)
def test_computed_layouts_return_their_true_values(shared, pattern, true):
    outcome = spicebridge.api.fit.fit(sorted((shared / "data/made").glob(pattern)), "nmos", model="basic")
    assert outcome.ok and not outcome.files
    assert {name: outcome.card.values[name] for name in true} == pytest.approx(true, rel=0.01)


def test_demo(cli):
    outcome = cli("demo", "--json")
    assert outcome.code == 0 and all(Path(name).is_file() for name in outcome.json["files"])
    assert [one["errors"]["kept"] < 1.5 for one in outcome.json["fits"]] == [True, True]
    assert [one["quality"] for one in outcome.json["fits"]] == ["good", "good"]
    assert not [text for one in outcome.json["fits"] for text in one["warnings"] if "bound" in text]
    assert outcome.json["inverter"]["measures"]["ngspice"]["v_switch"] == pytest.approx(2.5, abs=0.2)


def test_the_example_curves_are_what_their_script_makes():
    for path, text in runpy.run_path(str(ROOT / "scripts/make_example_curves.py"))["curve_files"]().items():
        bundled = (ROOT / path).read_text()
        assert bundled.startswith("# Simulated")
        ours, made = (np.loadtxt(one.splitlines(), delimiter=",", skiprows=2) for one in (bundled, text))
        np.testing.assert_allclose(ours, made, rtol=1e-3, atol=1e-11)
