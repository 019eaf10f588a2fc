"""What has been released keeps working. Each JSON file here was recorded by surface.py at its commit."""

import json
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from compatibility import surface

import spicebridge

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# Inner helpers that nothing took the place of. So is `register` in each module of `cli.commands`.
GONE = {
    "engines.native.probe.absorbed_power",
    "fitting.block_circuit.CircuitBlock",
    "fitting.block_curve.CurveFit",
    "fitting.block_curve.fit_curve",
    "fitting.curve.curves_study",
    "fitting.datasheet.with_charges",
    "fitting.two_ports.NetworkFit",
    "fitting.two_ports.TwoPortFit",
    "fitting.verdict.judge",
    "measurements.layouts.keithley.find_terminals",
    "measurements.names.unit_in_name",
    "process.materials.MOBILITY_POWER",
    "process.recipe.crystal_of",
    "report.block.parameter_rows",
    "report.fit.PARAMETER_HEADER",
    "report.fit.parameter_rows",
    "report.fit_special.short_rows",
    "report.fit_special.network_sections",
    "spice.naming.with_named_parts",
    "spice.reader.deck.Deck",
    "spice.reader.passives.plain_spelling",
    "templates.analog.supply_power",
    "variation.kinds.KIND_NAMES",
    "variation.kinds.find_card_kind",
    "verify.spectra.in_shorter_steps",
}


@pytest.fixture(params=RELEASES)
def released(request, monkeypatch):
    monkeypatch.setattr(spicebridge, "verify", spicebridge.verify)  # the old package takes this place
    return RELEASES[request.param]


def lost(then, now):
    return {name: gone for name in then if (gone := sorted(set(then[name]) - set(now.get(name, ()))))}


def takes_every_old_call(then, now):
    by_name = {name: (kind, default) for name, kind, default in now}
    in_order = [name for name, kind, _ in then if kind in POSITIONAL]
    old_names = {name for name, _, _ in then}
    return (
        [name for name, kind, _ in now if kind in POSITIONAL][: len(in_order)] == in_order
        and all(name in by_name and default in ("required", by_name[name][1]) for name, _, default in then)
        and all(name in old_names or default != "required" or "VAR_" in kind for name, kind, default in now)
    )


def test_functions_and_classes_take_the_same_calls(released):
    changed = {}
    for path, then in released["names"].items():
        owner, _, method = path.partition(":")
        value = surface.find(owner)
        now = surface.arguments(getattr(value, method) if method else value)
        if not takes_every_old_call(then, now):
            changed[path] = now
    assert changed == {}


def test_classes_keep_their_members(released):
    now = {path: surface.members(surface.find(path)) for path in released["classes"]}
    assert lost(released["classes"], now) == {}


def test_modules_and_their_names_import(released):
    missing = {
        f"{path.removeprefix('spicebridge.')}.{name}"
        for path, names in released["modules"].items()
        for module in [import_module(path)]
        for name in names
        if not hasattr(module, name) and not (name == "register" and ".cli.commands." in path)
    }
    assert missing == GONE


def test_a_program_that_uses_old_paths_runs(tmp_path):
    (tmp_path / "rc.cir").write_text(surface.RC_DECK)
    program = """
import pickle, sys
import spicebridge
assert "numpy" not in sys.modules
import spicebridge.verify.verdict
from spicebridge.circuit import distortion
from spicebridge.circuit.drive import *
from spicebridge.report.study import headline
from spicebridge.spectra.tones import Tone
verdict = spicebridge.verify("rc.cir")
assert isinstance(verdict, spicebridge.verify.verdict.Verdict) and headline(verdict).startswith("Verified")
assert Drive is Tone is pickle.loads(b"cspicebridge.circuit.drive\\nDrive\\n.") and callable(with_tones)
"""
    environment = os.environ | {"PYTHONPATH": str(Path(spicebridge.__file__).parents[1])}
    subprocess.run([sys.executable, "-W", "error", "-c", program], cwd=tmp_path, env=environment, check=True)


def test_a_patch_through_an_old_path_reaches_the_code(released):
    new = import_module("spicebridge.api.verify")
    with mock.patch("spicebridge.api.verification.template_names", return_value=["current-source"]):
        assert new.template_names() == ["current-source"]
    assert "chua" in new.template_names()


def test_old_functions_answer_as_they_did(released, tmp_path):
    (levels := tmp_path / "levels.csv").write_text(surface.LEVELS)
    fitted = surface.find("api.fit_special.fit_curve")([str(levels)], form="f1", terms=1)
    assert (fitted.name, fitted.card.values["form"], fitted.quality) == ("levels", "f1", "good")
    assert surface.find("circuit.products.product_count")(3, 5) == 115
    assert surface.find("variation.kinds.kind_of")(spicebridge.load_card("si_npn")) == "npn"


def test_the_block_fit_keeps_its_figures(released):
    hertz = np.geomspace(100, 1e6, 20)
    sweep = surface.find("fitting.block_sweeps.FrequencySweep")(hertz, 10 / (1 + 1j * hertz / 2e4))
    found = surface.find("fitting.block_filter.fit_filter")(sweep)
    assert found.error_db < 1e-3 and found.values["high_pole1"] == pytest.approx(2e4, rel=1e-3)


def test_flags_stay(released):
    assert lost(released["flags"], surface.flags()) == {}


@pytest.mark.usefixtures("unpainted")
def test_json_keys_and_members_of_results_stay(released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    surface.write_inputs()
    assert lost(released["json"], surface.json_keys()) == {}
    outcomes = surface.inner_outcomes(surface.outcomes())
    assert lost(released["members"], {name: dir(value) for name, value in outcomes.items()}) == {}


def test_a_law_comes_in_through_its_entry_point(tmp_path):
    (tmp_path / "plugged.py").write_text(
        "from spicebridge.devices.law import Law, Parameter\n"
        "def write(device):\n"
        "    device.current('a', 'k', device.p.g * device.v('a', 'k'))\n"
        "LAW = Law('plugged', 'a conductance', ('a', 'k'), (Parameter('g', 1.0, 'S', 'its value'),), write)\n"
    )
    (package := tmp_path / "plugged-1.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: plugged\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[spicebridge.laws]\nplugged = plugged:LAW\n")
    (tmp_path / "part.toml").write_text('format = 1\nname = "part"\nmodel = "plugged"\npolarity = "n"\n')
    command = [sys.executable, "-m", "spicebridge", "lib", "part.toml", "-o", "part.lib"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True)
    assert ".subckt part a k" in (tmp_path / "part.lib").read_text()
