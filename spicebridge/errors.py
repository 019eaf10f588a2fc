"""The failures a user can meet, each with its exit code."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class SpicebridgeError(Exception):
    """Base of every error whose message is written for the user."""

    exit_code = 3


class InputError(SpicebridgeError, ValueError):
    """A file, card, setting or circuit that cannot be used as given."""

    exit_code = 2

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        return f"{self.file}, line {self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"


class ForeignModelError(InputError):
    """The native solver was asked for a model that only ngspice can evaluate."""


class SimulationError(SpicebridgeError, RuntimeError):
    """A simulator found no solution, crashed or ran out of time."""


class SimulatorMissingError(SimulationError):
    """A simulator is not installed."""


class TimeLimitError(SimulationError):
    """A simulator was stopped at its time limit."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of an 'unknown ...' message: the nearest choice, or else all of them."""
    known = list(choices)
    if near := get_close_matches(word.lower(), known, n=1):
        return f"did you mean {near[0]!r}?"
    if not known:
        return "there is none to choose from"
    return "choose from " + ", ".join(known[:40]) + (", ..." if len(known) > 40 else "")
