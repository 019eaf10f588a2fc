"""Follows a page of the manual as its reader would.

A block with a title is a file to save, and `sh` and `python` blocks are run. An `output` block holds some of the
lines that the block above it prints. A tutorial starts from a copy of the folder of its name in examples/.
"""

import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from spicebridge.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```\n', re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?")
_PLAIN_COMMAND = re.compile(r"""spicebridge (?:[^'"$`|&;<>]|'[^']*'|"[^"$`]*")*""")
_CHANGES_THE_PROCESS = re.compile(r"register_|import triode|add_to_pyspice")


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
    pairs = []
    for language, title, text, shown in steps(page):
        if title:
            (folder / title).parent.mkdir(parents=True, exist_ok=True)
            (folder / title).write_text(text, encoding="utf-8")
            continue
        with chdir(folder):
            output = _shell_output(text) if language == "sh" else _python_output(text)
        printed = iter(output.splitlines())
        for line in shown:
            like = next((other for other in printed if _words(other) == _words(line)), None)
            if like is None:
                raise RuntimeError(f"{page.name} shows\n{line}\nwhich is not in\n{output}")
            pairs.append((line, like.rstrip()))
    return pairs


def _shell_output(text: str) -> str:
    """Plain `spicebridge` commands run in this process, which spares each the seconds of starting."""
    lines = text.replace("\\\n", " ").splitlines()
    if not all(line.startswith(("spicebridge ", "ngspice ")) for line in lines):
        return _process_output(["sh", "-ec", text])
    return "".join(
        _command_output(line) if _PLAIN_COMMAND.fullmatch(line) else _process_output(["sh", "-ec", line])
        for line in lines
    )


def _command_output(line: str) -> str:
    arguments = []
    for word in shlex.split(line, comments=True)[1:]:
        arguments += sorted(map(str, Path().glob(word))) if word.startswith("*") else [word]
    with redirect_stdout(io.StringIO()) as output:
        try:
            main(arguments)
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"exit code {stop.code} from\n{line}\n{output.getvalue()}") from None
    return output.getvalue()


def _python_output(text: str) -> str:
    if _CHANGES_THE_PROCESS.search(text):
        return _process_output([sys.executable, "-c", text])
    with redirect_stdout(io.StringIO()) as output:
        exec(text, {"__name__": "__main__"})  # the manual's own code
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    return output.getvalue()


def _process_output(command: list[str]) -> str:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"exit code {done.returncode} from\n{command[-1]}\n{done.stdout}\n{done.stderr}")
    return done.stdout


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
