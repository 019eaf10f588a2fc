"""Every library in ngspice's compatibility modes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from dialects.matching import CARDS, EXPORTED, MODES, SWEEP, assert_dialect_matches, trials

from spicebridge.api.library import lib
from spicebridge.engines.ngspice.engine import NgspiceEngine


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
