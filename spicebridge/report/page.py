"""A report as plain blocks, rendered to one HTML file. All text is escaped."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal

from spicebridge import __version__

Tone = Literal["plain", "good", "warn", "bad"]


@dataclass(frozen=True)
class Text:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class TextTable:
    """A cell may be a `Text`, to give it a tone. A table with a `fold` title opens on a click."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Text]]
    fold: str = ""


@dataclass(frozen=True)
class Picture:
    """Made by `report.plots.picture`."""

    png_base64: str
    caption: str
    media: str = "png"  # or svg+xml, for a schematic


@dataclass(frozen=True)
class Listing:
    text: str
    fold: str = ""


Content = Text | TextTable | Picture | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Content]


def warning_texts(warnings: Iterable[str]) -> list[Text]:
    return [Text(f"Warning: {warning}", "warn") for warning in warnings]


def _with_code(text: str) -> Any:
    """Messages mark a command with backquotes, as the terminal shows it."""
    from markupsafe import Markup, escape

    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def render_page(title: str, verdict: Sequence[Text], sections: Sequence[Section]) -> str:
    """`verdict` stands at the top, before any section."""
    from jinja2 import Environment

    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["with_code"] = _with_code
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    return template.render(title=title, verdict=verdict, sections=sections, version=__version__)
