"""What a command prints, and how it ends."""

import json
import logging
import math
import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

import typer


class ProgressLine(logging.Handler):
    """On a terminal each message replaces the one before; elsewhere each is a line, as a warning always is."""

    def emit(self, record: logging.LogRecord) -> None:
        clear_progress()
        if _interactive() and record.levelno < logging.WARNING:
            width = shutil.get_terminal_size().columns - 1
            print(record.getMessage()[:width], end="", file=sys.stderr, flush=True)
        else:
            print(record.getMessage(), file=sys.stderr)


def clear_progress() -> None:
    if _interactive():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _interactive() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def warn(messages: Iterable[str]) -> None:
    clear_progress()
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)


def columns(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """Rows of cells as aligned lines."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def print_json(data: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(data), allow_nan=False))


def finish(as_json: bool, data: Mapping[str, Any], lines: Iterable[str], exit_code: int = 0) -> NoReturn:
    """Print `data` for a program or `lines` for a person, and exit. `ok` follows from the exit code."""
    clear_progress()
    if as_json:
        print_json({"ok": exit_code == 0} | {key: value for key, value in data.items() if key != "ok"})
    else:
        print("\n".join(lines))
    raise typer.Exit(exit_code)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, complex):
        return _plain([value.real, value.imag])
    return value if value is None or isinstance(value, str | int | float) else str(value)
