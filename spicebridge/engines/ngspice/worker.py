"""The process that holds ngspice. It answers pickled requests on standard input until that closes.

It runs as a script and imports nothing of spicebridge, so that it starts quickly.
"""

import logging
import os
import pickle
import queue
import shutil
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

_MESSAGE_LIMIT = 400
_complaints: list[str] = []


def patched_class(library: str, intercept: Callable[[Any, str], bool]) -> Any:
    """PySpice's class for this library. Lines of ngspice for which `intercept` is true do not reach PySpice."""
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

    class Patched(NgSpiceShared):
        @staticmethod
        def _send_char(message: Any, number: int, handle: Any) -> int:
            if intercept(ffi.from_handle(handle), ffi.string(message).decode(errors="replace")):
                return 0
            return NgSpiceShared._send_char(message, number, handle)

    NgSpiceShared.LIBRARY_PATH = library.replace("{", "{{").replace("}", "}}")  # PySpice formats it
    # On Windows PySpice looks for ngspice's start-up file below this folder, and fails if it is unset.
    NgSpiceShared.NGSPICE_PATH = NgSpiceShared.NGSPICE_PATH or Path(library).parent.parent
    # PySpice warns of every ngspice newer than itself.
    NgSpiceShared._logger.addFilter(lambda record: not record.getMessage().startswith("Unsupported Ngspice"))
    return Patched


def _keep(ngspice: Any, line: str) -> bool:
    """Keeps ngspice's complaints for the caller to judge; PySpice raises on harmless ones."""
    stream, _, text = line.partition(" ")
    if stream != "stderr":
        ngspice._stdout.append(text)
    elif len(_complaints) < _MESSAGE_LIMIT:
        _complaints.append(text)
    return True


def _on_exit(*_: Any) -> int:
    _complaints.append("Error: ngspice cannot go on")
    return 0


def _open_ngspice() -> Any:
    logging.disable()
    patched = patched_class(os.environ["NGSPICE_LIBRARY_PATH"], _keep)
    patched._exit = staticmethod(_on_exit)
    return patched()


def _simulate(ngspice: Any, deck: str, runs: list[str]) -> dict[str, Any]:
    """Load the deck and give each command of `runs`; the plot of each is returned."""
    _complaints.clear()
    plots: list[dict[str, Any]] = []
    seconds = 0.0
    try:
        ngspice.load_circuit(deck)
        for command in runs:
            started = time.perf_counter()
            ngspice.exec_command(command)
            seconds += time.perf_counter() - started
            if made := [name for name in ngspice.plot_names if name != "const"]:
                vectors = ngspice.plot(None, made[-1])  # the oldest: a noise analysis adds one of totals
                plots.append({name.lower(): vector._data for name, vector in vectors.items()})
                ngspice.exec_command("destroy all")
        complaints = list(_complaints)
        ngspice.exec_command("remcirc")
    except Exception as error:
        complaints = [*_complaints, f"Error: {error}"]
    return {"plots": plots, "complaints": complaints, "seconds": seconds}


def _listen(requests: "queue.Queue[Any]", folder: str) -> None:
    """Ends the process when the parent goes, even while ngspice hangs."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def main(folder: str) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # ngspice prints some things past its callback

    def reply(message: dict[str, Any]) -> None:
        pickle.dump(message, replies)
        replies.flush()

    try:
        ngspice = _open_ngspice()
        reply({"version": ngspice.ngspice_version})
    except Exception as error:
        reply({"failure": str(error)})
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)
    # Only now: on Windows, a thread that waits on a pipe keeps NumPy and the DLL from loading.
    requests: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, folder), daemon=True).start()
    while True:
        reply(_simulate(ngspice, **requests.get()))


if __name__ == "__main__":
    main(sys.argv[1])
