"""Writes a library for each bundled card and a deck and a schematic for each template.

With --check, lists the stale libraries and decks.
"""

import argparse
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from spicebridge.api.library import lib
from spicebridge.api.simulate import netlist
from spicebridge.report.schematic.drawing import schematic_of
from spicebridge.templates.catalogue import build_study, template_names

ROOT = Path(__file__).resolve().parents[1]

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TOKEN = re.compile(rf"[vi]\([^()]*\)|[A-Za-z_]\w*|{_NUMBER}|[^\s+]")
_FORMULA = re.compile(r"\.func |\.param .*\{|\S+ \S+ \S+ [IVQ]=")


def generated() -> dict[Path, str]:
    libraries = {card.with_suffix(".lib"): lib(card).text for card in sorted(ROOT.glob("models/*.toml"))}
    decks = {ROOT / "netlists" / f"{name}.cir": netlist(name) for name in template_names()}
    return libraries | decks


def schematics() -> dict[Path, str]:
    """Not checked for staleness: their text depends on Schemdraw's version, and a test checks the wiring."""
    drawn = {name: schematic_of(build_study(name)) for name in template_names()}
    return {ROOT / "docs/schematics" / f"{name}.svg": each.svg + "\n" for name, each in drawn.items() if each}


def orphans(files: dict[Path, str]) -> list[Path]:
    return [path for path in (*ROOT.glob("models/*.lib"), *ROOT.glob("netlists/*.cir")) if path not in files]


def stale(files: dict[Path, str]) -> list[Path]:
    return [
        path
        for path, text in files.items()
        if not (path.exists() and equivalent(path.read_text(encoding="utf-8"), text))
    ]


def equivalent(first: str, second: str) -> bool:
    """Equal but for what differs between machines: a number's last digits, and SymPy's order of terms."""
    ours, theirs = list(_tokens(first)), list(_tokens(second))
    return len(ours) == len(theirs) and all(
        math.isclose(a, b, rel_tol=1e-9) if isinstance(a, float) and isinstance(b, float) else a == b
        for a, b in zip(ours, theirs, strict=True)
    )


def _tokens(text: str) -> Iterator[str | float]:
    for line in text.replace("\n+", " ").splitlines():
        tokens = [float(word) if re.fullmatch(_NUMBER, word) else word for word in _TOKEN.findall(line)]
        if _FORMULA.match(line):
            tokens[3:] = sorted(tokens[3:], key=lambda token: (isinstance(token, str), token))
        yield from (*tokens, "\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing, and exit 1 if a file is stale")
    check = parser.parse_args().check
    files = generated()
    changed, left_over = stale(files), orphans(files)
    if not check:
        for path in changed:  # git keeps the earlier text
            path.write_text(files[path], encoding="utf-8")
        for path in left_over:
            path.unlink()
        for path, text in schematics().items():
            path.write_text(text, encoding="utf-8")
    for verb, paths in (("wrote", changed), ("removed", left_over)):
        for path in paths:
            print("stale:" if check else verb, path.relative_to(ROOT))
    return int(check and bool(changed or left_over))


if __name__ == "__main__":
    sys.exit(main())
