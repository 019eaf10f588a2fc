"""Runs the pieces of a job on its workers, and returns them in order."""

import os
import secrets
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle
import loky

from spicebridge.devices.law import Law
from spicebridge.devices.registry import register_law
from spicebridge.parallel.workers import Workers
from spicebridge.progress import LOGGER, progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_WORTH_SECONDS = 4.0  # of work left, below which new processes would not be up in time to help
_PROGRESS_SECONDS = 5.0
_WATCH_SECONDS = 0.2
_AHEAD = 64  # finished pieces that may wait for an earlier one
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_local = threading.local()
_preparing = threading.Lock()


@dataclass(frozen=True)
class _Parcel:
    """A job as it travels: each thread that receives it prepares it once."""

    token: str
    pickled: bytes

    def __call__(self, item: Any) -> Any:
        return self.prepared()(item)

    def prepared(self) -> Callable[[Any], Any]:
        if getattr(_local, "token", None) != self.token:
            with _preparing:
                prepare, laws = cloudpickle.loads(self.pickled)
                for law in laws:
                    register_law(law)
                _local.work, _local.token = prepare(), self.token
        return _local.work


def map_in_order(
    prepare: Callable[[], Callable[[Item], Outcome]],
    items: Iterable[Item],
    count: int,
    workers: Workers,
    laws: Iterable[Law] = (),
    what: str = "work",
    prepared: Callable[[Item], Outcome] | None = None,
) -> Generator[Outcome, None, None]:
    """`prepare()(item)` for each of `count` items of about equal cost. A piece lost with its worker is redone.

    `laws` are those that the job uses; the ones from outside the package travel with it. `prepared` is
    the result of `prepare()`, if the caller has one.
    """

    def parcel() -> _Parcel:
        foreign = {law.name: law for law in laws if not law.write.__module__.startswith("spicebridge.")}
        return _Parcel(secrets.token_hex(8), cloudpickle.dumps((prepare, list(foreign.values()))))

    here = _Here(prepare, prepared)
    with workers.opened() as (executor, width):
        if executor:
            outcomes = _elsewhere(here, iter(items), executor, parcel(), width)
        else:
            outcomes = _on_own_cores(here, iter(items), count, width, parcel)
        shown = time.monotonic()
        try:
            for done, outcome in enumerate(outcomes, 1):
                yield outcome
                if time.monotonic() - shown > _PROGRESS_SECONDS:
                    progress(f"{what}: {done / count:.0%}")
                    shown = time.monotonic()
        finally:
            outcomes.close()


class _Here:
    """The job in the calling thread, prepared only if it is needed."""

    def __init__(
        self, prepare: Callable[[], Callable[[Any], Any]], work: Callable[[Any], Any] | None
    ) -> None:
        self.prepare, self.work = prepare, work
        self.warned = False

    def __call__(self, item: Any) -> Any:
        self.work = self.work or self.prepare()
        return self.work(item)

    def finished(self, item: Any) -> Future:
        future: Future = Future()
        future.set_result(self(item))
        return future

    def submit(self, executor: Executor, parcel: _Parcel, item: Any) -> Future:
        try:
            return executor.submit(parcel, item)
        except Exception as error:  # each kind of executor has its own error for being broken or closed
            self._warn(error)
            return self.finished(item)

    def collect(self, item: Any, future: Future) -> Any:
        """A fault of the work itself comes up again here, so only a fault of the worker is passed over."""
        try:
            return future.result()
        except Exception as error:
            outcome = self(item)
            self._warn(error)
            return outcome

    def _warn(self, error: Exception) -> None:
        if not self.warned:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:120]}"
            LOGGER.warning(f"warning: a worker failed ({cause}); its work is done in this process instead")
        self.warned = True


def _elsewhere(
    here: _Here, items: Iterator[Any], executor: Executor, parcel: _Parcel, width: int
) -> Generator:
    pending: deque[tuple[Any, Future]] = deque()
    try:
        for item in items:
            pending.append((item, here.submit(executor, parcel, item)))
            while pending and (pending[0][1].done() or len(pending) >= 4 * width):
                yield here.collect(*pending.popleft())
        while pending:
            yield here.collect(*pending.popleft())
    finally:
        for _, future in pending:
            future.cancel()


def _on_own_cores(
    here: _Here, items: Iterator[Any], left: int, cores: int, parcel: Callable[[], _Parcel]
) -> Generator:
    """This process works throughout, and calls in others only when the job proves long."""
    started = time.monotonic()
    for done, item in enumerate(items, 1):
        yield here(item)
        left -= 1
        if cores > 1 and left > 1 and (time.monotonic() - started) / done * left > _WORTH_SECONDS:
            yield from _with_helpers(here, items, left, min(cores, left) - 1, parcel())
            return


def _with_helpers(here: _Here, items: Iterator[Any], left: int, helpers: int, parcel: _Parcel) -> Generator:
    pool = loky.ProcessPoolExecutor(
        helpers, initializer=_start_helper, initargs=(parcel, os.getpid()), env=_ONE_THREAD
    )
    pending: deque[tuple[Any, Future]] = deque()
    try:
        first_is_up = pool.submit(int)
        for item in items:
            left -= 1
            # Towards the end nothing is queued behind a busy helper, so that all finish together.
            room = min(3 * helpers, max(helpers, left))
            wanted = first_is_up.done() and sum(not future.done() for _, future in pending) < room
            pending.append((item, here.submit(pool, parcel, item) if wanted else here.finished(item)))
            while pending and (pending[0][1].done() or len(pending) > _AHEAD + room):
                yield here.collect(*pending.popleft())
        while pending:
            yield here.collect(*pending.popleft())
    finally:
        pool.shutdown(kill_workers=True)


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its helpers, and they would wait for work for ever."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _start_helper(parcel: _Parcel, parent: int) -> None:
    if os.name == "posix":  # elsewhere a process is not told of its parent's end
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the calling process ends its helpers
    parcel.prepared()
