import os
import signal
import socket
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster

from spicebridge.api.monte_carlo import monte_carlo
from spicebridge.parallel import workers
from spicebridge.templates.catalogue import build_study

OPTIONS = {"mismatch": {"*.i0": "10%"}, "measures": "v_switch", "check": 0}


@pytest.fixture(scope="module")
def cluster():
    # With no address the scheduler would still serve its health pages, on the fixed port 8787.
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback
    ) as own:
        yield own


def test_the_command_runs_on_a_scheduler(cli, cluster):
    arguments = [
        "monte-carlo",
        "cbt-inverter",
        "-n",
        200,
        "--mismatch",
        "*.i0=10%",
        "--measure",
        "v_switch",
        "--json",
    ]
    there = cli(*arguments, "--scheduler", cluster.scheduler_address)
    assert there.code == 0 and "worker failed" not in there.err
    assert there.json["measures"] == cli(*arguments, "--workers", 1).json["measures"]
    assert cluster.scheduler.n_tasks > 0


def test_a_scheduler_that_does_not_answer_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = cli("monte-carlo", "cbt-inverter", "--vary", "npn.i0=5%", "--scheduler", address)
    assert outcome.code == 2 and f"no Dask scheduler answers at '{address}'" in outcome.err


def test_a_killed_worker_loses_no_sample(cluster, tmp_path, caplog):
    """One of the cluster's workers is killed, by its id, in the middle of a piece."""
    expected = monte_carlo("cbt-inverter", 2000, workers=1, **OPTIONS)["v_switch"]
    study = build_study("cbt-inverter")
    measure = next(measure for measure in study.measures if measure.name == "v_switch")
    pids, marker, fatal = (
        {nanny.pid for nanny in cluster.workers.values()},
        tmp_path / "killed",
        expected[1000],
    )

    def compute(*results):
        value = measure.compute(*results)
        if value == fatal and os.getpid() in pids and not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return value

    study = replace(study, measures=[replace(measure, compute=compute)])
    run = monte_carlo(study, 2000, scheduler=cluster.scheduler_address, **OPTIONS)
    assert int(marker.read_text()) in pids
    assert np.array_equal(run["v_switch"], expected) and not run.failed
    assert "done in this process" not in caplog.text
