"""The one place where users' files are read and results are written."""

import codecs
import gzip
import hashlib
import io
import os
import secrets
import shutil
import stat
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from spicebridge.errors import InputError
from spicebridge.progress import LOGGER

MEGABYTE = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_inputs: ContextVar[set[tuple[int, int]] | None] = ContextVar("inputs", default=None)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file, unpacked if it is gzip; refused beyond `limit` bytes, packed or not."""
    too_large = InputError(f"the file holds more than the limit of {limit / MEGABYTE:g} MB", path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is a folder" if path.is_dir() else "this is not an ordinary file", path)
        if status.st_size > limit:
            raise too_large
        data = path.read_bytes()
        if (inputs := _inputs.get()) is not None:
            inputs.add(_identity(status))
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}", path) from error
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the compressed file is damaged or cut short ({error})", path) from error
    if len(data) > limit:
        raise too_large
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with `\\n` line ends from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    try:
        text = data.decode(encoding or _encoding_of(data))
    except LookupError as error:
        raise InputError(f"unknown encoding {encoding!r}", path) from error
    except UnicodeError as error:
        raise InputError(f"the text is damaged or cut short ({error})", path) from error
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is not a text file", path)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path)


def _encoding_of(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 4, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    for name in ("utf-8", "cp1252"):
        try:
            data.decode(name)
        except UnicodeDecodeError:
            continue
        return name
    return "latin-1"


@contextmanager
def sparing_inputs() -> Iterator[None]:
    """Within this, no file that has been read may be written: not even one that a deck only includes."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write a set of files so that a failure leaves none half-written and replaces none.

    Only our own unedited output is replaced. Any other file in the way is kept under another name.
    """
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            _check_place(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.resolve().with_name(f".{secrets.token_hex(6)}.part")
            drafts[path].write_bytes(
                content.encode(errors="replace") if isinstance(content, str) else content
            )
        for path, draft in drafts.items():
            _put_in_place(draft, path)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", path) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _check_place(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError("cannot write here: it is not an ordinary file", path)
    if path.exists() and _identity(path.stat()) in (_inputs.get() or ()):
        raise InputError("this is one of the inputs, and would be overwritten; give another output", path)


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _put_in_place(draft: Path, path: Path) -> None:
    target = path.resolve()
    receipt = _receipt(target, draft)
    if target.exists():
        earlier = _receipt(target, target)
        is_ours = os.access(earlier, os.F_OK)
        if earlier == receipt and not is_ours:
            return  # it says the same already, and stays the user's
        if is_ours:
            shutil.copymode(target, draft)
        elif target.stat().st_size:
            _keep(target, path)
        with suppress(OSError):
            earlier.unlink()
    draft.replace(target)
    with suppress(OSError):  # without its receipt, the file is only kept once more than need be
        receipt.parent.mkdir(parents=True, exist_ok=True)
        receipt.touch()


def _receipt(target: Path, content: Path) -> Path:
    """An empty file in the cache, which shows that we wrote this very content at this very place."""
    with content.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.sha256(os.fsencode(target) + b"\0"))
    return cache_home() / "written" / digest.hexdigest()[:32]


def cache_home() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (Path raises if there is none)
    return Path(home, "spicebridge")


def _keep(target: Path, shown: Path) -> None:
    names = (target.with_name(f"{target.name}.bak{number if number > 1 else ''}") for number in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    target.rename(kept)
    place = kept if shown.is_symlink() else shown.with_name(kept.name)
    LOGGER.warning(
        f"warning: {shown} was not written by spicebridge, or was edited since; it is kept as {place}"
    )


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    write_files({Path(path): content})
