"""Where work runs: on this machine's cores, on a user's executor, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass

import loky

from spicebridge.errors import InputError, SimulationError

_CONNECT_SECONDS = 10.0
_FIRST_WORKER_SECONDS = 60.0
_EXECUTOR_WIDTH = 64  # an executor does not say how wide it is, and it may be a cluster


@dataclass(frozen=True)
class Workers:
    """`count` of this machine's cores (None: all), or else an executor or the address of a scheduler."""

    count: int | None = None
    executor: Executor | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if sum(choice is not None for choice in (self.count, self.executor, self.scheduler)) > 1:
            raise InputError("give only one of a number of workers, an executor and a scheduler")
        if self.count is not None and not 1 <= self.count <= 1024:
            raise InputError(f"the number of workers is {self.count}, but must be from 1 to 1024")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("the scheduler's address is empty; write it like tcp://HOST:8786")

    @property
    def are_local(self) -> bool:
        """Whether the workers are sure to see this machine's files."""
        return self.executor is None and self.scheduler is None

    @contextmanager
    def opened(self) -> Iterator[tuple[Executor | None, int]]:
        """The executor, if any, and how many pieces may run at once."""
        if self.scheduler is not None:
            with _dask(self.scheduler) as found:
                yield found
        elif self.executor is not None:
            yield self.executor, max(loky.cpu_count(), _EXECUTOR_WIDTH)
        else:
            yield None, self.count or loky.cpu_count()


@contextmanager
def _dask(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r:.80}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            raise SimulationError(f"the Dask scheduler at {address} has no workers") from error
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
