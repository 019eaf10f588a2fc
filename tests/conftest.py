import gc
import json
import os
from pathlib import Path
from typing import NamedTuple

# Matrices here are small, and tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from spicebridge.cli.main import main
from spicebridge.engines.engine import ENGINE_NAMES, find_engine

# SymPy, Numba and Matplotlib keep millions of objects, which each full collection walks.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=HealthCheck,
)
settings.load_profile("seeded")


def approx(expected, rel=None, abs=None, nan_ok=False, *, original=pytest.approx):
    """pytest's default `abs` of 1e-12 would accept any picofarad or femtoampere, so here it must be asked for."""
    if abs is None:
        rel, abs = 1e-6 if rel is None else rel, 0
    return original(expected, rel=rel, abs=abs, nan_ok=nan_ok)


pytest.approx = approx

SHARED = Path(__file__).parents[2] / "shared"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds other people's measurements."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real measurements in ../shared/data are not here")
    return SHARED


@pytest.fixture(params=ENGINE_NAMES)
def engine(request):
    return find_engine(request.param)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, inside an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def unpainted(monkeypatch):
    """Plots are built but not painted, which is most of a report's time. Other tests paint each kind."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: None)
