"""Templates in one line."""

from spicebridge.engines.engine import find_engine
from spicebridge.templates.catalogue import build_study
from spicebridge.verification.runner import run_study, verify_study

THERMAL = 8.617333262e-5 * 300.15


def native(template, use=None, **settings):
    return run_study(build_study(template, settings, use), find_engine("native"))


def verified(template, use=None, **settings):
    """The verdict of a template on which the engines agree."""
    verdict = verify_study(build_study(template, settings, use))
    assert not verdict.failures, [check.detail for check in verdict.failures]
    assert set(verdict.runs) == {"ngspice", "native"}
    return verdict
