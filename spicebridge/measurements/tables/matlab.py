"""MATLAB `.mat` files up to version 7, as sheets: variables of one length stand side by side."""

import pickle
import struct
import subprocess
import sys
import zlib
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from spicebridge.errors import InputError
from spicebridge.files import MEGABYTE
from spicebridge.measurements import limits
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.sheet import Row, Sheet

Arrays = dict[str, np.ndarray]

_HEADER_BYTES, _COMPRESSED = 128, 15
# SciPy's reader can crash on a damaged file, so it gets a process of its own.
_LOAD = """
import io, pickle, sys, scipy.io
pickle.dump(scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True), sys.stdout.buffer)
"""
_DEEPEST = 4  # structures within structures


def is_matlab(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")


@lru_cache(maxsize=1)  # each kind of input looks into a file in turn
def matlab_sheets(data: bytes, path: Path) -> list[Sheet]:
    """One for the plain variables, and one for each structure. Single numbers are constants for all."""
    try:
        _check_size(data, path)
        child = subprocess.run(
            [sys.executable, "-P", "-c", _LOAD], input=data, capture_output=True, check=True
        )
    except (struct.error, zlib.error, subprocess.CalledProcessError) as error:
        raise InputError("the MATLAB file is damaged or cut short", path) from error
    variables = pickle.loads(child.stdout)
    sheets = list(_sheets(path, "", variables, {}, _DEEPEST))
    if not sheets:
        raise InputError(
            "the MATLAB file holds no array of real numbers; save a table's columns as vectors", path
        )
    return sheets


def _check_size(data: bytes, path: Path) -> None:
    tag, place, left = "<II" if data[126:128] == b"IM" else ">II", _HEADER_BYTES, limits.WORKBOOK_BYTES
    while place < len(data):
        kind, size = struct.unpack_from(tag, data, place)
        part, place = data[place + 8 : place + 8 + size], place + 8 + size
        left -= len(zlib.decompressobj().decompress(part, left + 1)) if kind == _COMPRESSED else len(part)
        if left < 0:
            raise InputError(
                f"the file holds more than the limit of {limits.WORKBOOK_BYTES // MEGABYTE} MB", path
            )


def _sheets(
    path: Path, name: str, variables: Mapping[str, Any], outer: Arrays, depth: int
) -> Iterator[Sheet]:
    numeric = {
        key: np.asarray(value, float)
        for key, value in variables.items()
        if isinstance(value, np.ndarray | int | float)
        and np.asarray(value).dtype.kind in "fiu"
        and np.size(value)
    }
    constants = outer | {key: value for key, value in numeric.items() if not value.ndim}
    arrays = {key: value for key, value in numeric.items() if value.ndim}
    if sum(array.size for array in arrays.values()) > limits.CELLS // 4:
        raise InputError(f"it has more than the limit of {limits.CELLS // 4:,} numbers", path)
    if arrays:
        yield Sheet(path, partial(_rows, constants, _tables(arrays, path)), name)
    for key, value in variables.items() if depth else ():
        members = (
            {f"{key}({k})": item for k, item in enumerate(value, 1)}
            if isinstance(value, list)
            else {key: value}
        )
        for label, member in members.items():
            if isinstance(member, dict):
                yield from _sheets(path, f"{name}.{label}".lstrip("."), member, constants, depth - 1)


def _tables(arrays: Arrays, path: Path) -> list[tuple[list[str], np.ndarray]]:
    """The titles and the rows of each."""
    named = [array for key, array in arrays.items() if array.ndim == 2 and parse_heading(key).quantity]
    if named:
        arrays = _on_grid(arrays, named[0].shape, path)
    vectors: dict[int, Arrays] = {}
    tables: list[tuple[list[str], np.ndarray]] = []
    for key, array in arrays.items():
        if array.ndim == 1:
            vectors.setdefault(len(array), {})[key] = array
        else:
            matrix = array.reshape(len(array), -1)
            tables.append(([], matrix.T if matrix.shape[1] > len(matrix) else matrix))
    return tables + [(list(same), np.column_stack(list(same.values()))) for same in vectors.values()]


def _on_grid(arrays: Arrays, shape: tuple[int, ...], path: Path) -> Arrays:
    """A matrix of currents, with a vector for its rows and one for its columns, as long columns."""
    spread = {}
    for key, array in arrays.items():
        if array.ndim == 1 and len(array) in shape and parse_heading(key).quantity:
            if shape[0] == shape[1]:
                cause = f"the matrix is square, so {key} may run along its rows or its columns"
                raise InputError(f"{cause}; save it as a matrix too, as meshgrid gives it", path)
            array = np.broadcast_to(array[:, None] if len(array) == shape[0] else array, shape)
        spread[key] = array.ravel("F" if shape[0] > shape[1] else "C") if array.shape == shape else array
    return spread


def _rows(constants: Arrays, tables: list[tuple[list[str], np.ndarray]]) -> Iterator[Row]:
    lines: list[Any] = [[f"{key} = {value:.15g}"] for key, value in constants.items()]
    for titles, matrix in tables:
        lines += [titles or ["matrix"], *matrix.tolist()]
    return enumerate(lines, 1)
