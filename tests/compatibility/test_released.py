"""What has been released keeps working. Each JSON file here was recorded by surface.py at its commit."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from compatibility import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=RELEASES)
def released(request):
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


def test_flags_stay(released):
    assert lost(released["flags"], surface.flags()) == {}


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
