import os
import signal
import time
from concurrent.futures import Executor, ThreadPoolExecutor

import pytest

from spicebridge.errors import InputError
from spicebridge.parallel.pieces import map_in_order
from spicebridge.parallel.workers import Workers


def napping(seconds, fatal=None):
    """A job that tells who did each piece. A helper that meets a piece from `fatal` on dies of it."""
    parent = os.getpid()

    def work(item):
        if fatal is not None and item >= fatal and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(seconds)
        return item, os.getpid()

    return lambda: work


def test_a_short_job_starts_no_process():
    assert set(dict(map_in_order(napping(0), range(50), 50, Workers(2))).values()) == {os.getpid()}


def test_a_long_job_is_shared_and_comes_back_in_order():
    seen = []
    for item, worker in (run := map_in_order(napping(0.02), range(10_000), 10_000, Workers(2))):
        assert item == len(seen)
        seen.append(worker)
        if len(seen) - seen.count(os.getpid()) >= 5:
            run.close()
    (helper,) = set(seen) - {os.getpid()}
    with pytest.raises(ProcessLookupError):
        os.kill(helper, 0)


def test_the_work_of_a_dead_helper_is_redone(caplog):
    done = []
    for item, _ in (run := map_in_order(napping(0.02, fatal=0), range(10_000), 10_000, Workers(2))):
        done.append(item)
        if "a worker failed" in caplog.text and len(done) % 20 == 0:
            run.close()
    assert done == list(range(len(done)))
    assert len(done) < 10_000


def test_the_work_of_a_closed_executor_is_done_here(caplog):
    pool = ThreadPoolExecutor(1)
    pool.shutdown()
    assert list(map_in_order(lambda: abs, [-1, -2], 2, Workers(executor=pool))) == [1, 2]
    assert "done in this process" in caplog.text


def test_a_fault_of_the_work_itself_reaches_the_caller():
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        list(map_in_order(lambda: lambda item: 1 / item, [1, 0], 2, Workers(executor=pool)))


@pytest.mark.parametrize("choice", [{"count": 0}, {"count": 2, "executor": Executor()}, {"scheduler": " "}])
def test_unusable_workers_are_refused(choice):
    with pytest.raises(InputError):
        Workers(**choice)
