"""Keeps a command from writing over what it reads."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from spicebridge.errors import InputError


def spare_files(outputs: Iterable[Path], sources: Iterable[object]) -> None:
    """`sources` may also hold names, a deck's text and objects, which are no files."""
    paths = (Path(s) for s in sources if isinstance(s, str | PathLike) and "\n" not in str(s))
    inputs = [path for path in paths if path.is_file()]
    for output in outputs:
        if output.is_dir():
            raise InputError("this is a folder; give the name of a file to write", output)
        if output.is_file() and any(output.samefile(path) for path in inputs):
            raise InputError(
                "this is one of the inputs, and would be overwritten; give another output", output
            )
