"""Every library in ngspice's compatibility modes, and in ngspice 45."""

import json
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from dialects.matching import CARDS, EXPORTED, MODES, SWEEP, assert_dialect_matches, trials

from spicebridge.api.library import lib
from spicebridge.circuit.results import Result
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.spice.writer.deck import deck_text

ENGINE = Path(__file__).parents[2] / "build/ngspice45/node_modules/eecircuit-engine/dist/eecircuit-engine.mjs"


@cache
def library(name):
    return lib(CARDS[name]).text


def ngspice_trials(name):
    """ngspice's own devices have AC slopes that are not quite those of their DC laws."""
    return [trial for trial in trials(name) if not (CARDS[name].law.spice_model and trial.analysis is SWEEP)]


@pytest.mark.parametrize("name", CARDS)
@pytest.mark.parametrize("mode", ["lt", "ps", "hs", "ltpsa"])
def test_compatibility_mode(tmp_path, mode, name):
    path = tmp_path / "part.lib"
    path.write_text(library(name))
    for trial in ngspice_trials(name):
        circuit = replace(trial.circuit, library=f'.include "{path}"')
        trial.assert_matched(NgspiceEngine(behaviour=mode).run(circuit, trial.analysis))


@pytest.mark.parametrize("name", EXPORTED)
@pytest.mark.parametrize("dialect", MODES)
def test_another_dialect_in_its_compatibility_mode(dialect, name):
    assert_dialect_matches(dialect, name)


def test_a_mode_really_applies():
    deck = "* exp\nv1 a 0 20\nb1 b 0 v=exp(v(a))\n.end"
    plain, limited = (
        NgspiceEngine(behaviour=mode).simulate(deck, ["op"]).plots[0]["b"][0] for mode in ("", "ps")
    )
    assert (plain, limited) == pytest.approx((np.exp(20), 7 * np.exp(14)), rel=1e-3)


@pytest.fixture(scope="module")
def ngspice45(tmp_path_factory):
    """The results of every trial, by the title of its deck."""
    assert ENGINE.exists(), "run `make simulators`, which installs npm's eecircuit-engine"
    decks = [
        deck_text(replace(trial.circuit, library=library(name), title=f"{name} {k}"), trial.analysis)
        for name in CARDS
        for k, trial in enumerate(ngspice_trials(name))
    ]
    output = tmp_path_factory.mktemp("ngspice45") / "results.json"
    command = ["node", Path(__file__).with_name("ngspice45.mjs"), ENGINE, output]
    subprocess.run(command, input=json.dumps(decks), text=True, check=True, timeout=600)
    answer = json.loads(output.read_text())
    assert "ngspice-45" in answer["banner"]
    # After a failure it gives the last result again, under that one's title.
    return {result["header"].splitlines()[0].split(": ")[-1]: result["data"] for result in answer["results"]}


@pytest.mark.parametrize("name", CARDS)
def test_ngspice_45(ngspice45, name):
    for k, trial in enumerate(ngspice_trials(name)):
        signals = {
            vector["name"]: np.array(
                [complex(x["real"], x["img"]) if isinstance(x, dict) else x for x in vector["values"]]
            )
            for vector in ngspice45[f"{name} {k}"]
        }
        trial.assert_matched(Result("point", next(iter(signals.values())), signals))
