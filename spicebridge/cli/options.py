"""Options that several commands take."""

from typing import Annotated, Any

import typer

from spicebridge.errors import InputError


def option(flag: str, metavar: str, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning)


def output_option(metavar: str, meaning: str) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=meaning)


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
Settings = Annotated[
    list[str] | None,
    option(
        "--set",
        "NAME=VALUE",
        "Change a setting, or a deck's parameter or part; SPICE suffixes work (10p, 4.7k).",
    ),
]
Uses = Annotated[
    list[str] | None, option("--use", "ROLE=CARD", "Fill a role with a card: a path or a bundled name.")
]
Analysis = Annotated[
    str | None,
    option(
        "--analysis", "NAME", "An analysis by name; for a deck also a new one, such as 'ac dec 20 1 1meg'."
    ),
]
Mode = Annotated[
    str | None, option("--mode", "MODE", "ngspice's compatibility mode for a deck; KiCad's is ltpsa.")
]
WorkerCount = Annotated[int | None, option("--workers", "N", "How many cores to use; default: all.")]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on the Dask cluster at this address.")
]


def assignments(option: str, given: list[str] | None) -> dict[str, str]:
    """Repeated `NAME=VALUE` arguments as a dictionary with lower-case names."""
    found: dict[str, str] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{option} takes NAME=VALUE, and got {text!r}")
        if found.setdefault(name.lower(), value) != value:
            raise InputError(f"{option} gives {name} two different values")
    return found
