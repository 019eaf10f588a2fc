"""A deck's files as one list of statements: decoded, without comments, continuations joined, includes read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType

from spicebridge.errors import InputError
from spicebridge.files import MEGABYTE, read_text
from spicebridge.spice.reader import limits

_COMMENT = re.compile(r";|//|(?:^|(?<=[\s,]))\$(?![gdnGDN]_)")  # PSpice has nodes such as $G_DPWR
_COMMAND_COMMENT = re.compile(r";|//|\$(?:\s|$)")  # there $name is a variable
_CARD_OPENING = re.compile(r"\*\s*spicebridge\scard", re.IGNORECASE)
_INCLUDE = re.compile(r"\.(?:inc|incl|include|lib)\s", re.IGNORECASE)
_FILE_WORDS = re.compile(r""""([^"]*)"|'([^']*)'|([;$].*)|([^\s;]+)""")
_UNIT_SIGN = re.compile(r"(?<=[\d.])[µμ]|(?<=\d)(?:meg|[kmg])?ω")
_TYPOGRAPHY = str.maketrans("−–‘’“”", "--''\"\"", "\u200b")


@dataclass(slots=True, eq=False)
class Statement:
    """One logical line in lower case. As a context, it gives its place to errors that have none.

    `command` marks a line of a `.control` block. `card` is the comment that carries a card, with its line.
    """

    text: str
    file: Path
    line: int
    command: bool = False
    card: tuple[str, int] | None = None
    written: str = ""  # of a line that names a file, whose case matters
    cased: str = ""  # the text in the letters in which it was typed

    @property
    def keyword(self) -> str:
        return self.text.partition(" ")[0]

    @property
    def rest(self) -> str:
        return self.text.partition(" ")[2]

    @property
    def place(self) -> str:
        return f"{self.file.name}, line {self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    def __enter__(self) -> "Statement":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(error, InputError) and error.file is None:
            raise type(error)(error.cause, self.file, self.line) from None


def read_statements(path: Path, text: str | None = None) -> tuple[str, list[Statement]]:
    """The title, which is the first line unless that is an `.include`, and the statements.

    With `text`, the file is not opened: it only names the deck and says where its includes are.
    """
    if text is None:
        text = read_text(path, limits.TEXT)
    elif len(text) > limits.TEXT:
        raise InputError(f"the deck passes the limit of {limits.TEXT // MEGABYTE} MB", path)
    if not text.strip():
        raise InputError("the file is empty", path)
    title, _, body = text.partition("\n")
    first = 2
    if re.match(r"(?i)\.inc\w* ", title):  # ngspice obeys it even there
        title, body, first = path.name, text, 1
    statements = _Includer(len(text)).expand(split_statements(body, path, first), ((path.resolve(), ""),))
    return title.strip(), list(statements)


def split_statements(text: str, file: Path, first_line: int) -> list[Statement]:
    statements: list[Statement] = []
    pieces: list[list[str]] = []
    card: list[str] = []
    card_line, in_control, goes_on = 0, False, False
    for number, raw in enumerate(text.split("\n"), first_line):
        line = raw.strip()
        if line.startswith("*#"):  # ngspice runs these as commands
            statements.append(Statement("", file, number, command=True))
            pieces.append([line[2:]])
        elif _CARD_OPENING.fullmatch(line):
            card, card_line = ["* spicebridge card"], number
        elif card and line.startswith("*|"):
            card.append(line.replace("\u00a0", " "))
        comment = _COMMAND_COMMENT if in_control else _COMMENT
        if line[:1] in "*#" or not (code := comment.split(line, 1)[0].strip()):
            continue
        if code[0] in "+)" or goes_on:
            if not pieces:
                raise InputError(
                    "this line starts with +, but there is none before it to continue", file, number
                )
            pieces[-1].append(code.removeprefix("+").removesuffix("\\\\"))
        elif (word := code.split()[0].lower()) in (".control", ".endc"):
            in_control = word == ".control"
        else:
            carried = ("\n".join(card), card_line) if card else None
            written = line if _INCLUDE.match(line) else ""
            statements.append(Statement("", file, number, in_control, carried, written))
            pieces.append([code.removesuffix("\\\\")])
            card = []
        goes_on = code.endswith("\\\\") and bool(pieces)
    for statement, parts in zip(statements, pieces, strict=True):
        statement.cased = " ".join(" ".join(parts).split())
        statement.text = _normal(statement.cased)
    return [statement for statement in statements if statement.text]


def _normal(text: str) -> str:
    text = text.lower()
    if not text.isascii():
        text = _UNIT_SIGN.sub(lambda m: m[0].replace("ω", "ohm") if "ω" in m[0] else "u", text)
        text = text.translate(_TYPOGRAPHY)
    return " ".join(text.split())


@dataclass
class _Includer:
    size: int
    count: int = 0
    files: dict[Path, tuple[int, list[Statement]]] = field(default_factory=dict)

    def expand(self, statements: list[Statement], chain: tuple[tuple[Path, str], ...]) -> Iterator[Statement]:
        """`chain` holds the files and sections being read, outermost first."""
        for statement in statements:
            if not statement.written or statement.command:
                yield statement
                continue
            with statement:
                path, section = _target(statement)
                if (path.resolve(), section) in chain:
                    raise InputError(f"{path.name} includes itself, directly or through other files")
                self.count += 1
                if len(chain) > limits.INCLUDE_DEPTH or self.count > limits.INCLUDES:
                    raise InputError(
                        f"the limit is {limits.INCLUDES:,} includes, nested {limits.INCLUDE_DEPTH} deep"
                    )
                included = self._read(path, section)
            yield from self.expand(included, (*chain, (path.resolve(), section)))

    def _read(self, path: Path, section: str) -> list[Statement]:
        if path not in self.files:
            text = read_text(path, limits.TEXT)
            self.files[path] = len(text), split_statements(text, path, 1)
        size, statements = self.files[path]
        if section:
            statements = _section(statements, section, path)
            size = sum(len(statement.text) for statement in statements)
        self.size += size
        if self.size > limits.TEXT:
            raise InputError(f"with its includes the deck passes the limit of {limits.TEXT // MEGABYTE} MB")
        return statements


def _section(statements: list[Statement], name: str, path: Path) -> list[Statement]:
    start = next((k for k, statement in enumerate(statements) if statement.text == f".lib {name}"), None)
    if start is None:
        raise InputError(f"{path.name} has no section `.lib {name}`")
    for end in range(start, len(statements)):
        if statements[end].keyword == ".endl":
            return statements[start + 1 : end]
    raise statements[start].error(f"section {name} has no .endl")


def _target(statement: Statement) -> tuple[Path, str]:
    """The file that an `.include` or `.lib` line names, and the section."""
    found = _FILE_WORDS.findall(statement.written.translate(_TYPOGRAPHY))[1:]
    words = [double or single or bare for double, single, comment, bare in found if not comment]
    if not words or not words[0]:
        raise InputError(f"{statement.keyword} needs a file's name")
    section = words[1].lower() if statement.keyword == ".lib" and len(words) > 1 else ""
    try:
        for folder in (statement.file.parent, Path()):
            if path := _find(folder / Path(words[0].replace("\\", "/")).expanduser()):
                return path, section
    except (OSError, RuntimeError, ValueError):
        pass
    raise InputError(f"cannot find {words[0][:200]!r} beside this file or in the working folder")


def _find(path: Path) -> Path | None:
    """The file, in any letter case: decks often come from systems that ignore it."""
    if path.exists():
        return path
    folder = _find(path.parent) if path.parent != path and len(path.parts) < 50 else None
    if folder is None or not folder.is_dir():
        return None
    return next(
        (entry for entry in sorted(folder.iterdir()) if entry.name.lower() == path.name.lower()), None
    )
