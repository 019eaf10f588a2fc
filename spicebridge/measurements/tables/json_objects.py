"""Reads a JSON object, and takes numbers out of it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from spicebridge.errors import InputError
from spicebridge.files import MEGABYTE, decode, read_bytes
from spicebridge.measurements import limits

Entry = Mapping[str, Any]

_LARGEST_FILE = 20 * MEGABYTE
_COMMENTS = ("//", "/*", "#")


def read_object(path: Path, encoding: str | None) -> Entry:
    """Empty for a file of any other kind."""
    data = read_bytes(path, limits.FILE_BYTES)
    head = data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").decode("latin-1")
    commented = path.suffix.lower() == ".json" and head.startswith(_COMMENTS)
    if not (head.startswith("{") or commented):
        return {}
    if len(data) > _LARGEST_FILE:
        raise InputError(f"a JSON file may hold up to {_LARGEST_FILE // MEGABYTE} MB", path)
    try:
        return json.loads(decode(data, path, encoding))
    except json.JSONDecodeError as error:
        cause = f"this JSON is damaged or cut short: {error.msg}"
        if error.doc.startswith(_COMMENTS, error.pos):
            cause = "JSON has no comments; remove this one"
        raise InputError(cause, path, error.lineno) from error
    except (RecursionError, ValueError) as error:
        raise InputError("this JSON is nested too deeply, or holds an endless number", path) from error


def as_number(value: Any, otherwise: Any = None) -> Any:
    """Spreadsheets and web forms write numbers as text."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    return float(value) if type(value) in (int, float) and abs(value) < 1e30 else otherwise


def number_in(entry: Entry, key: str, otherwise: Any = None) -> Any:
    return as_number(entry.get(key), otherwise)


def object_in(entry: Entry, key: str) -> Entry:
    return value if isinstance(value := entry.get(key), dict) else {}
