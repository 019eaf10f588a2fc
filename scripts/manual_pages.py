"""Follows a page of the manual as its reader would.

A block with a title is a file to save, and `sh` and `python` blocks are run. An `output` block holds some of the
lines that the block above it prints. A tutorial starts from a copy of the folder of its name in examples/.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```\n', re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?")


class Step(NamedTuple):
    language: str
    title: str
    text: str
    shown: tuple[str, ...] = ()


def steps(page: Path) -> list[Step]:
    """Python blocks that follow each other share their variables."""
    found: list[Step] = []
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "output":
            found[-1] = found[-1]._replace(shown=(*found[-1].shown, *text.splitlines()))
        elif found and found[-1][:2] == (language, title) == ("python", ""):
            found[-1] = found[-1]._replace(text=found[-1].text + text)
        elif title or language in ("sh", "python"):
            found.append(Step(language, title, text))
    return found


def follow(page: Path, folder: Path) -> list[tuple[str, str]]:
    """Each line of output that the page shows, beside the printed one that differs at most in its numbers."""
    if page.parent.name == "tutorials":
        shutil.copytree(ROOT / "examples" / page.stem, folder, dirs_exist_ok=True)
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    }
    pairs = []
    for language, title, text, shown in steps(page):
        if title:
            (folder / title).parent.mkdir(parents=True, exist_ok=True)
            (folder / title).write_text(text, encoding="utf-8")
            continue
        command = ["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{page.name} failed at\n{text}\n{done.stdout}\n{done.stderr}")
        printed = iter(done.stdout.splitlines())
        for line in shown:
            like = next((other for other in printed if _words(other) == _words(line)), None)
            if like is None:
                raise RuntimeError(f"{page.name} shows\n{line}\nwhich is not in\n{done.stdout}")
            pairs.append((line, like.rstrip()))
    return pairs


def _words(line: str) -> list[str]:
    return NUMBER.sub("#", line).split()


def notebook(page: Path) -> str:
    """The page as a Jupyter notebook, without the pictures and output that running it gives."""
    cells = [
        {"cell_type": kind, "id": f"cell-{number}", "metadata": {}, "source": text.splitlines(keepends=True)}
        | ({"execution_count": None, "outputs": []} if kind == "code" else {})
        for number, (kind, text) in enumerate(cell for cell in _cells(page) if cell[1])
    ]
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


def _cells(page: Path) -> Iterator[tuple[str, str]]:
    parts = BLOCK.split(page.read_text(encoding="utf-8"))
    for prose, language, code in zip(parts[::4], [*parts[1::4], ""], [*parts[3::4], ""], strict=True):
        prose = re.sub(r"^!\[.*\n+", "", prose, flags=re.MULTILINE)
        yield "markdown", re.sub(r"\]\((?!\.\./\.\./)", "](../../docs/tutorials/", prose).strip()
        if language == "python":
            yield "code", code.strip()
