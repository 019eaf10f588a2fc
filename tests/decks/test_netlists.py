"""Every generated deck, read back, gives the result of its template."""

from dataclasses import astuple, replace
from pathlib import Path

import pytest

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.study import Bench
from spicebridge.engines.engine import find_engine
from spicebridge.spectra.settling import transient_for
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.templates.catalogue import build_study, template_names
from spicebridge.verification.compare import compare_results
from spicebridge.verification.decks.runner import deck_study

NETLISTS = Path(__file__).parents[2] / "netlists"


@pytest.mark.parametrize("template", template_names())
def test_deck_gives_its_templates_result(template):
    wanted = build_study(template).benches[0]
    if isinstance(wanted.analysis, HarmonicBalance):
        wanted = Bench("tran", wanted.circuit, transient_for(wanted.circuit, wanted.analysis))
    (read,) = deck_study(NETLISTS / f"{template}.cir").benches
    assert set(read.circuit.signals) == set(wanted.circuit.signals)
    analyses = [bench.analysis for bench in (wanted, read)]
    if isinstance(wanted.analysis, Transient):
        assert astuple(read.analysis)[:3] == pytest.approx(astuple(wanted.analysis)[:3])
        # A deck has no word for the native solver's tolerance, and a mixer's whole run is long.
        stop = min(wanted.analysis.stop, 5000 * wanted.analysis.step)
        shared = {"start": 0, "stop": stop, "tolerance": 1e-6, "max_step": None, "save": None}
        analyses = [replace(analysis, **shared) for analysis in analyses]
        wanted = replace(wanted, analysis=analyses[0])
    results = map(find_engine("native").run, (wanted.circuit, read.circuit), analyses)
    for check in compare_results(wanted, *results):
        assert check.passed, check.detail
