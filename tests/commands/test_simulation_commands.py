"""`run`, `verify`, `netlist`, `list` and `doctor` as a user meets them."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spicebridge
from spicebridge.api import verify as verification
from spicebridge.devices.card import name_from
from spicebridge.report.tables import csv_text
from spicebridge.templates.catalogue import build_study

FILTER = "filter\nv1 in 0 dc 2 ac 1\nr1 in out 1k\nc1 out 0 1n\nr2 out 0 1k\n.op\n.ac dec 2 1k 1meg\n.end\n"


def table(path):
    with Path(path).open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def test_run_gives_measures_and_a_table(cli, engine):
    done = cli(
        "run", "cbt-inverter", "--set", "supply=710m", "--engine", engine.name, "-o", "a.csv", "--json"
    )
    assert done.code == 0 and done.json["ok"] is True
    assert done.json["measures"][engine.name]["v_switch"] == pytest.approx(0.34080, abs=1e-5)
    assert list(done.json["seconds"]) == [engine.name]
    columns = table("a.csv")
    assert np.interp(-0.3408, -columns["v(out)"], columns["vin"]) == pytest.approx(0.3408, abs=1e-3)


def test_a_deck_saves_its_curve_unless_another_analysis_is_named(cli):
    Path("filter.cir").write_text(FILTER)
    assert cli("run", "filter.cir", "-o", "ac.csv").code == 0
    columns = table("ac.csv")
    expected = 1 / (2 + 2j * np.pi * columns["frequency"] * 1e-6)
    assert columns["re(v(out))"] + 1j * columns["im(v(out))"] == pytest.approx(expected)
    assert cli("run", "filter.cir", "-o", "op.csv", "--analysis", "op").code == 0
    assert table("op.csv")["v(out)"] == pytest.approx([1.0])


def test_verify_writes_a_self_contained_report(cli):
    done = cli("verify", "cmos-inverter", "-o", "report.html", "--json")
    assert done.code == 0 and set(done.json["measures"]) == set(done.json["seconds"]) == {"ngspice", "native"}
    page = Path("report.html").read_text(encoding="utf-8")
    assert "Verified" in page and "data:image/png" in page and "//" not in page.split("<img")[0]


def test_verify_all_goes_on_past_a_template_without_a_solution(cli, monkeypatch):
    """The templates themselves are verified one by one in tests/circuits."""

    def build(name, settings):
        if name == "chua":
            raise spicebridge.SimulationError("no solution")
        return build_study(name, settings)

    monkeypatch.setattr(verification, "template_names", lambda: ["chua", "current-source", "level-shifter"])
    monkeypatch.setattr(verification, "build_study", build)
    done = cli("verify", "--all", "-o", "all.html", "--json")
    assert done.code == 1
    assert [one["ok"] for one in done.json["templates"].values()] == [False, True, True]
    assert done.json["measures"]["native"] == pytest.approx(done.json["measures"]["ngspice"], rel=1e-4)
    assert "Not verified: chua." in Path("all.html").read_text(encoding="utf-8")


def test_a_report_shows_a_hostile_name_as_text(cli):
    Path("<b>$x^.cir").write_text(FILTER)
    assert cli("verify", "<b>$x^.cir", "-o", "report.html").code == 0
    assert "<b>" not in Path("report.html").read_text(encoding="utf-8")


def test_a_card_is_checked_with_the_library_beside_it(cli):
    spicebridge.save_card(spicebridge.load_card("si_nmos"), "part.toml")
    spicebridge.lib("part.toml", "part.lib")
    assert cli("verify", "part.toml").code == 0
    Path("part.lib").write_text(Path("part.lib").read_text().replace("vth=2.5", "vth=2.51"))
    for target in ("part.toml", "part.lib"):
        done = cli("verify", target)
        assert done.code == 1 and "vth" in done.out


def test_a_library_of_another_card_is_not_taken_for_this_one(cli):
    spicebridge.save_card(spicebridge.load_card("si_nmos"), "part.toml")
    spicebridge.lib("si_npn", "part.lib")
    done = cli("verify", "part.toml")
    assert done.code == 0 and "a fresh library was checked" in done.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "cmos-invertor"], "did you mean 'cmos-inverter'"),
        (["run", "missing.cir"], "missing.cir: there is no such file"),
        (["run", "si_npn"], "a card is not a circuit"),
        (["run", "cmos-inverter", "--engine", "spectre"], "unknown engine"),
        (["run", "cmos-inverter", "--set", "supply"], "NAME=VALUE"),
        (["run", "cmos-inverter", "--analysis", "noise"], "has no analysis 'noise'"),
        (["run", "filter.cir", "--set", "supply=3"], "no parameter or element supply"),
        (["run", "filter.cir", "-o", "filter.cir"], "would be overwritten"),
        (["verify", "filter.cir", "-o", "."], "this is a folder"),
        (["verify"], "either one"),
        (["verify", "chua", "--all"], "either one"),
        (["netlist", "filter.cir"], "a deck already"),
        (["list", "nothing"], "no template, model or card"),
    ],
)
def test_bad_input(cli, arguments, words):
    Path("filter.cir").write_text(FILTER)
    done = cli(*arguments, "--json")
    assert (done.code, done.json["ok"]) == (2, False)
    assert words in done.err
    assert Path("filter.cir").read_text() == FILTER


def test_a_failed_run_keeps_the_earlier_file(cli):
    Path("none.cir").write_text("no root\ni1 a 0 1\nb1 a 0 I=v(a)*v(a)\nr1 a 0 1k\n.op\n.end\n")
    Path("out.csv").write_text("earlier")
    assert cli("run", "none.cir", "-o", "out.csv").code == 3
    assert Path("out.csv").read_text() == "earlier"


def test_list_shows_settings_with_units_and_defaults(cli):
    assert "27 °C" in cli("list", "cmos-ring").out
    assert {"name": "stages", "default": 5}.items() <= cli("list", "cmos-ring", "--json").json["settings"][
        0
    ].items()
    assert "op-amp" in cli("list").out
    assert "chi" in cli("list", "bjt").out
    assert cli("list", "si_nmos", "--json").json["parameters"]["vth"] == 2.5


def test_doctor_says_how_to_get_a_missing_ngspice(cli, monkeypatch):
    assert cli("doctor").code == 0
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", "no-such-library.so")
    done = cli("doctor")
    assert done.code == 3 and "install it with" in done.out
    assert cli("verify", "cbt-inverter").code == 3
    assert cli("run", "cbt-inverter", "--engine", "native").code == 0


def test_help_imports_nothing_heavy():
    script = "import sys; from spicebridge.cli.main import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "sympy", "numba", "matplotlib", "lmfit", "scipy"} & set(loaded.split())


def test_every_public_name_is_callable():
    assert all(callable(getattr(spicebridge, name)) for name in spicebridge.__all__)
    assert spicebridge.verify("si_npn").ok


def test_file_names_in_other_alphabets_give_distinct_names():
    assert [name_from(text) for text in ("КТ315А", "КТ315Б", "Größe 1")] == ["KT315A", "KT315B", "Grosse_1"]


def test_a_spreadsheet_takes_text_for_text():
    assert csv_text([["=1+1", "@x", "a,b", -1.5, float("nan")]]) == "'=1+1,'@x,\"a,b\",-1.5,\n"


def test_run_does_not_save_a_table_under_the_name_of_a_page(cli):
    outcome = cli("run", "cmos-inverter", "-o", "inverter.html", "--json")
    assert outcome.code == 2 and "`verify` writes a report" in str(outcome.json["error"])
    assert not Path("inverter.html").exists()
