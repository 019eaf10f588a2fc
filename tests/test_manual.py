"""Follows the README and each page under docs/, in order, in a folder of its own."""

import re
import runpy
from pathlib import Path

import pytest

import spicebridge

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = runpy.run_path(str(ROOT / "scripts/manual_pages.py"))


def numbers(line):
    return [float(number) for number in MANUAL["NUMBER"].findall(line)]


def prose(page):
    return MANUAL["BLOCK"].sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if MANUAL["steps"](page)], ids=lambda page: page.name
)
def test_snippets_run_and_print_what_is_shown(page, tmp_path):
    for shown, printed in MANUAL["follow"](page, tmp_path):
        # Pages show as few as two digits, and a fit ends a little differently on each machine.
        assert numbers(printed) == pytest.approx(numbers(shown), rel=0.1, abs=0), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


def test_every_public_name_is_listed():
    table = prose(ROOT / "docs/python-api.md").partition("## All public names")[2]
    assert set(spicebridge.__all__) - set(re.findall(r"`(\w+)[`(]", table)) == set()


def test_every_package_is_in_the_layout():
    packages = {path.parent.name for path in ROOT.glob("spicebridge/*/__init__.py")}
    assert packages - set(re.findall(r"`(\w+)`", prose(ROOT / "docs/development.md"))) == set()


def test_the_notebook_is_its_tutorial():
    notebook = (ROOT / "examples/python/amplifier.ipynb").read_text(encoding="utf-8")
    assert notebook == MANUAL["notebook"](ROOT / "docs/tutorials/python.md"), "run `make regenerate`"
