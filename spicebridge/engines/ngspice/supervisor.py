"""Keeps one ngspice worker alive, and replaces it after a crash, a hang or an error."""

import atexit
import contextlib
import os
import pickle
import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from spicebridge.engines.ngspice.commands import is_fixed
from spicebridge.engines.ngspice.locate import LIBRARY_VARIABLE, install_hint, shared_library
from spicebridge.errors import SimulationError, SimulatorMissingError, TimeLimitError
from spicebridge.spice import modules

#: Without it, ngspice passes off the end of a short transient as an operating point.
STRICT: tuple[str, ...] = ("optran 1 1 1 0 0 0",)
TIME_LIMIT_VARIABLE = "SPICEBRIDGE_TIME_LIMIT"
_START_SECONDS = 120
# ngspice leaks a little on every circuit, whatever is freed.
_RUNS_PER_WORKER = 500
_DECK_BYTES_PER_WORKER = 4_000_000
_FAILURE = re.compile(
    r"^\s*(fatal|error|netlist line no|doanalyses|undefined)|simulation\(s\) aborted|simulation interrupted",
    re.IGNORECASE,
)
_NO_OSDI = re.compile(r"unknown (device|model) type|unable to find definition of model", re.IGNORECASE)
# Said while stepping toward an operating point that is then found.
_PASSING = re.compile(r"out of range for|in line b|stepping|^\s*(note|trying|supplies)", re.IGNORECASE)


@dataclass(frozen=True)
class Reply:
    plots: list[dict[str, np.ndarray]]
    complaints: list[str]
    seconds: float

    @property
    def summary(self) -> str:
        """ngspice's own words on what went wrong."""
        lines = dict.fromkeys(" ".join(line.split())[:200] for line in self.complaints if line.strip())
        telling = [line for line in lines if not _PASSING.search(line)] or list(lines)[-1:]
        return "; ".join(telling[:6]) or "it gave no reason"


class _Worker:
    def __init__(self, library: str, settings: tuple[str, ...]) -> None:
        self.key = (os.getpid(), library, settings)
        self.runs = self.deck_bytes = 0
        self.folder = tempfile.mkdtemp(prefix="spicebridge-")
        # ngspice reads the first .spiceinit that it finds, so ours hides the user's.
        Path(self.folder, ".spiceinit").write_text("\n".join(["set num_threads=1", *settings]) + "\n")
        for module in (setting.split("/")[-1] for setting in settings if setting.startswith("osdi ")):
            shutil.copyfile(modules.stored(Path(module).stem), Path(self.folder, module))
        environment = os.environ | {
            LIBRARY_VARIABLE: library,
            "SPICE_USERINIT_DIR": self.folder,
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry),
        }
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=self.folder,
            env=environment,
            start_new_session=True,  # Ctrl-C is ours to handle
        )
        self.replies: queue.Queue[Any] = queue.Queue()
        threading.Thread(target=self._collect, args=(self.process.stdout,), daemon=True).start()
        self.version: int | None = None

    def _collect(self, stream: IO[bytes]) -> None:
        with stream, contextlib.suppress(Exception):
            while True:
                self.replies.put(pickle.load(stream))
        self.replies.put(None)

    def _receive(self, seconds: float) -> dict[str, Any]:
        try:
            reply = self.replies.get(timeout=min(seconds, threading.TIMEOUT_MAX))
        except queue.Empty:
            raise TimeLimitError(
                f"ngspice did not finish within the time limit of {seconds:g} s, which {TIME_LIMIT_VARIABLE} sets"
            ) from None
        if reply is None:
            raise SimulationError(f"ngspice crashed (exit status {self.process.wait()})")
        return reply

    def wait_until_ready(self) -> int:
        if self.version is None:
            greeting = self._receive(_START_SECONDS)
            if "failure" in greeting:
                cause = greeting["failure"].partition(".  Additionally")[0]
                raise SimulatorMissingError(f"ngspice could not be loaded ({cause}); {install_hint()}")
            self.version = greeting["version"] or 0
        return self.version

    def ask(self, request: dict[str, Any], seconds: float) -> Reply:
        self.wait_until_ready()
        self.runs += 1
        self.deck_bytes += len(request["deck"])
        assert self.process.stdin
        with contextlib.suppress(OSError):  # a dead worker is reported by _receive
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
        return Reply(**self._receive(seconds))

    @property
    def spent(self) -> bool:
        worn = self.runs >= _RUNS_PER_WORKER or self.deck_bytes >= _DECK_BYTES_PER_WORKER
        return worn or self.process.poll() is not None

    def stop(self) -> None:
        if self.key[0] != os.getpid():  # inherited through a fork, and still the parent's
            return
        self.process.kill()
        self.process.wait()
        assert self.process.stdin
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        shutil.rmtree(self.folder, ignore_errors=True)


class Supervisor:
    def __init__(self) -> None:
        self._worker: _Worker | None = None
        self._spare: _Worker | None = None  # a deck is run at two settings in turn
        self._lock = threading.RLock()

    @property
    def worker_id(self) -> int | None:
        return self._worker.process.pid if self._worker else None

    def version(self) -> int:
        with self._session(self._worker.key[2] if self._worker else STRICT) as worker:
            return worker.wait_until_ready()

    def simulate(
        self, deck: str, runs: list[str], seconds: float, settings: tuple[str, ...] = STRICT
    ) -> Reply:
        """Load a deck and give it the commands in `runs`. Any error ends the worker, which it may have ruined."""
        for command in (*settings, *runs):
            if not is_fixed(command):
                raise ValueError(f"only fixed words and numbers may be a command of ngspice, not {command!r}")
        with self._session(settings) as worker:
            reply = worker.ask({"deck": deck, "runs": runs}, seconds)
            if not reply.plots or any(
                _FAILURE.search(c) and not _PASSING.search(c) for c in reply.complaints
            ):
                if any(s.startswith("osdi ") for s in settings) and _NO_OSDI.search(
                    " ".join(reply.complaints)
                ):
                    raise SimulatorMissingError(
                        f"ngspice {worker.version} cannot load this compiled module; use a recent one that is built "
                        "with OSDI, such as 46, or a library of the dialect ngspice"
                    )
                raise SimulationError(f"ngspice failed: {reply.summary}")
            return reply

    def stop(self) -> None:
        self._stop_current()
        self._worker, self._spare = self._spare, None
        self._stop_current()

    def _stop_current(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            worker.stop()

    @contextlib.contextmanager
    def _session(self, settings: tuple[str, ...]) -> Iterator[_Worker]:
        with self._lock:
            library = shared_library()
            key = os.getpid(), library, settings
            if (self._worker and self._worker.key != key) or (self._spare and self._spare.key == key):
                self._worker, self._spare = self._spare, self._worker
            if self._worker and (self._worker.key != key or self._worker.spent):
                self._stop_current()
            try:
                self._worker = self._worker or _Worker(library, settings)
                yield self._worker
            except BaseException:
                self._stop_current()
                raise


SUPERVISOR = Supervisor()
atexit.register(SUPERVISOR.stop)
