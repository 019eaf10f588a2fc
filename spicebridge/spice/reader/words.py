"""Splits a statement into words and NAME=VALUE pairs."""

import re
from collections.abc import Iterable, Iterator, Mapping

from spicebridge.errors import InputError
from spicebridge.spice.reader.lacking import LackingError

_SPECIAL = re.compile(r"[(){}',=]")
_WORD = re.compile(r"[^ (){}',=]+|'[^']*'|[{}'=]")
_BRACE = re.compile(r"[{}]")
_ASSIGNED = re.compile(r"(?<![^ ,:])([^\W\d]\w*)(?: ?\(([\w ,]*)\))? ?=(?!=)")
LTSPICE_ONLY = ("rser", "rpar", "cpar", "lser")
_UNSAFE = re.compile(r'["`\\;]|\b(?:\w*file\w*|family|remote) ?=|\bexternal\b|[^ -~]')


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def split_words(text: str) -> list[str]:
    """Commas and parentheses only separate. An expression in braces or quotes is one word, and so is `=`."""
    if not _SPECIAL.search(text):
        return text.split()
    words, position = [], 0
    while match := _WORD.search(text, position):
        position = _closing(text, match.start()) if match[0] == "{" else match.end()
        if match[0] in ("}", "'"):
            raise InputError(f"a {match[0]} has no partner")
        words.append(text[match.start() : position])
    return words


def _closing(text: str, start: int) -> int:
    depth = 0
    for brace in _BRACE.finditer(text, start):
        depth += 1 if brace[0] == "{" else -1
        if depth == 0:
            return brace.end()
    raise InputError("a { has no partner")


def split_named(words: list[str]) -> tuple[list[str], dict[str, str]]:
    """The words that stand alone, and the NAME=VALUE pairs."""
    if "=" not in words:
        return words, {}
    plain: list[str] = []
    named: dict[str, str] = {}
    k = 0
    while k < len(words):
        if words[k + 1 : k + 2] == ["="] and words[k + 2 : k + 3] not in ([], ["="]):
            named[words[k]] = words[k + 2]
            k += 3
        elif words[k] == "=":
            raise InputError("an = needs a name before it and a value after it")
        else:
            plain.append(words[k])
            k += 1
    return plain, named


def assignments(text: str) -> tuple[str, Iterator[tuple[str, str | None, str]]]:
    """What precedes the first `NAME=`, then each name, its `(arguments)` if any, and its expression."""
    found = list(_ASSIGNED.finditer(text))
    starts = [*(match.start() for match in found), len(text)]
    pairs = zip(found, starts[1:], strict=True)
    return text[: starts[0]], ((m[1], m[2], text[m.end() : end].strip(" ,")) for m, end in pairs)


def refuse_unsafe(text: str) -> None:
    if found := _UNSAFE.search(text):
        raise InputError(
            f"{found[0][:40]!r} is not passed to ngspice, since it could name a file or a program"
        )


def refuse_others(owner: str, named: Mapping[str, str], known: Iterable[str]) -> None:
    allowed = tuple(known)
    for name in named:
        if name in LTSPICE_ONLY:
            raise InputError(f"{owner}: ngspice lacks LTspice's {name}=; add an element of its own for it")
        if name not in allowed:
            takes = f"; it takes {', '.join(allowed)}" if allowed else ""
            raise LackingError(f"{owner}: the native solver lacks the parameter {name}{takes}")
