"""The supervised ngspice worker never returns a stale or partial result, whatever the deck does."""

import os
import subprocess
import sys

import psutil
import pytest

from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.engines.ngspice.locate import shared_library
from spicebridge.engines.ngspice.supervisor import SUPERVISOR
from spicebridge.errors import SimulationError, TimeLimitError

UNGUARDED_SCRIPT = """
import spicebridge
print(spicebridge.run("cbt-inverter", {"supply": 0.71}).measures["ngspice"]["v_switch"])
"""


def deck(*lines):
    return "\n".join(["* test", *lines, ".end"])


def half_of(volts, title="* test"):
    text = "\n".join([title, f"v1 error 0 {volts}", "r1 error b 1k", "r2 b 0 1k", ".op", ".end"])
    return NgspiceEngine().simulate(text).plots[0]["b"][0]


def test_good_broken_hanging_good():
    assert half_of(2) == pytest.approx(1)
    with pytest.raises(SimulationError, match="unknown subckt"):
        NgspiceEngine().simulate(deck("v1 a 0 1", "x1 a 0 nowhere", ".op"))
    with pytest.raises(TimeLimitError, match="time limit of 1 s"):
        NgspiceEngine(time_limit=1).simulate(deck("v1 a 0 1", "r1 a 0 1", ".tran 1n 1000 999.999 1n"))
    assert half_of(6) == pytest.approx(3)


@pytest.mark.parametrize(
    "lines",
    [
        [".include missing.lib", "v1 a 0 1", "r1 a 0 1", ".op"],
        ["v1 a 0 {undefined}", "r1 a 0 1", ".op"],
        [".func f(x) {f(x)}", "b1 a 0 V=f(1)", "r1 a 0 1", ".op"],
        ["v1 a 0 1", "r1 a 0 1", ".op", ".control", "quit", ".endc"],
        ["v1 a 0 1", "b1 b 0 V=sqrt(0.5-v(a))", "r1 b 0 1", ".dc v1 0 1 0.1"],
        ["i1 0 a 1", "b1 a 0 I=-v(a)*v(a)", "c1 a 0 1", ".op"],
    ],
    ids=[
        "missing include",
        "undefined parameter",
        "recursion",
        "quit",
        "sweep cut short",
        "no operating point",
    ],
)
def test_a_ruinous_deck_is_an_error_and_spoils_nothing(lines):
    assert half_of(2) == pytest.approx(1)
    with pytest.raises(SimulationError):
        NgspiceEngine(time_limit=20).simulate(deck(*lines))
    assert half_of(8) == pytest.approx(4)


def test_the_word_error_in_a_title_or_node_is_no_error():
    assert half_of(2, "Error amplifier") == pytest.approx(1)


def test_a_killed_worker_is_replaced():
    half_of(2)
    worker = psutil.Process(SUPERVISOR.worker_id)
    worker.kill()
    os.waitid(os.P_PID, worker.pid, os.WEXITED | os.WNOWAIT)
    assert half_of(4) == pytest.approx(2)


def test_memory_is_flat_over_a_thousand_runs():
    def megabytes():
        return (
            sum(psutil.Process(pid).memory_info().rss for pid in (os.getpid(), SUPERVISOR.worker_id)) / 2**20
        )

    SUPERVISOR.stop()
    sizes, workers = [], set()
    for volts in range(1050):
        assert half_of(volts) == pytest.approx(volts / 2)
        sizes.append(megabytes())
        workers.add(SUPERVISOR.worker_id)
    assert max(sizes) - sizes[50] < 5
    assert len(workers) <= 3


def test_a_spiceinit_changes_nothing(tmp_path, monkeypatch):
    (tmp_path / ".spiceinit").write_text("set ngbehavior=ps\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    SUPERVISOR.stop()
    text = deck("v1 a 0 20", "b1 b 0 V=exp(v(a))", "r1 b 0 1", ".op")
    assert NgspiceEngine().simulate(text).plots[0]["b"][0] == pytest.approx(485165195.4)
    assert NgspiceEngine(behaviour="ps").simulate(text).plots[0]["b"][0] < 1e8


@pytest.mark.parametrize("from_file", [True, False], ids=["script", "no main file, as in a notebook"])
def test_needs_no_main_guard(tmp_path, from_file):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    command = [sys.executable, "script.py" if from_file else "-"]
    done = subprocess.run(
        command, input=UNGUARDED_SCRIPT, cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert float(done.stdout) == pytest.approx(0.3408, abs=1e-4)


def test_the_library_loads_where_pyspice_takes_the_system_for_windows():
    script = (
        "from PySpice.Config import ConfigInstall; type(ConfigInstall.OS).on_windows = True\n"
        "from spicebridge.engines.ngspice import worker; print(worker._open_ngspice().ngspice_version)"
    )
    environment = {name: value for name, value in os.environ.items() if name != "SPICE_LIB_DIR"}
    environment["NGSPICE_LIBRARY_PATH"] = shared_library()
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.stdout.split()[-1:] == [str(SUPERVISOR.version())], done.stderr
