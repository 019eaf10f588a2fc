"""Fits every device of a lot with one set of parameters, and saves each card as it comes, so that a lot resumes."""

import hashlib
import logging
import threading
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from spicebridge import __version__
from spicebridge.cards.store import load_card, save_card
from spicebridge.devices.card import Card
from spicebridge.devices.kinds import find_kind
from spicebridge.errors import InputError, SpicebridgeError
from spicebridge.files import read_bytes
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.limits import FILE_BYTES
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.measurements.read import find_readings
from spicebridge.measurements.together import assemble_together, screen_together
from spicebridge.parallel.pieces import map_in_order
from spicebridge.parallel.workers import Workers
from spicebridge.progress import LOGGER, progress
from spicebridge.variation.bank import derived_figures

CARDS_FOLDER = "cards"
_TRIALS_FOLDER = ".trials"
_TRIALS = 3  # devices fitted freely, of which the best lends its parameters to all


@dataclass(frozen=True)
class Member:
    """One device: its card, or why it has none. `resumed` says that the card was there from an earlier run."""

    name: str
    files: Sequence[Path]
    card: Card | None
    failure: str | None = None
    resumed: bool = False

    @property
    def warnings(self) -> list[str]:
        return self.card.tables.get("origin", {}).get("warnings", []) if self.card else []


class _Task(NamedTuple):
    """`sources` are read before they go to another machine, which may not see the files."""

    name: str
    sources: Sequence[Path | Measurement]
    unreadable: str | None = None


@dataclass(frozen=True)
class Fitter:
    """How each device is fitted. With `like`, exactly that card's fitted parameters are free."""

    device: str
    model: str
    options: ReadOptions = DEFAULTS
    given: Mapping[str, float] = field(default_factory=dict)
    like: Card | None = None

    def __call__(self, task: _Task) -> Card | str:
        """The card, or the reason why there is none."""
        if task.unreadable:
            return task.unreadable
        try:
            with _without_progress():
                screened, warnings = screen_together(self.read(task.sources), find_kind(self.device))
                result = fit_measurements(
                    screened,
                    self.device,
                    self.model,
                    task.name,
                    given=self.given,
                    thorough=False,
                    like=self.like,
                )
        except SpicebridgeError as error:
            return str(error)
        except (ArithmeticError, LookupError, ValueError) as error:
            return f"the fit broke down ({type(error).__name__}: {error})"
        if result.unusable:
            return f"no usable model: {result.unusable}"
        warnings += [text for part in screened for text in (*part.measurement.warnings, *part.warnings)]
        return _with_origin(result.card, warnings=list(dict.fromkeys([*warnings, *result.warnings])))

    def read(self, sources: Sequence[Path | Measurement]) -> list[Measurement]:
        kind = find_kind(self.device)
        paths = [source for source in sources if isinstance(source, Path)]
        found = [readings for path in paths for readings in find_readings(path, kind, self.options)]
        measurements, _ = assemble_together(found, kind, self.options, strict=True)
        return measurements + [source for source in sources if not isinstance(source, Path)]

    def fingerprint(self, files: Sequence[Path]) -> str:
        """Changes with the files' names and content, and with anything else that would change the card."""
        like = self.like and (self.like.model, sorted(self.like.parameters.items()), fitted_names(self.like))
        digest = hashlib.sha256(repr((__version__, replace(self, like=None), like)).encode())
        for path in files:
            digest.update(ascii(path.name).encode() + hashlib.sha256(read_bytes(path, FILE_BYTES)).digest())
        return digest.hexdigest()[:32]


@contextmanager
def _without_progress() -> Iterator[None]:
    """The steps of each fit would bury the progress of the lot."""
    thread = threading.get_ident()

    def is_shown(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.levelno > logging.INFO

    LOGGER.addFilter(is_shown)
    try:
        yield
    finally:
        LOGGER.removeFilter(is_shown)


def fitted_names(card: Card) -> list[str]:
    """The parameters that the card's fit left free, in the law's order."""
    fit = card.tables.get("fit", {})
    free = {*fit.get("covariance", {}).get("names", ()), *fit.get("undetermined", ())}
    return [name for name in card.law.by_name if name in free]


def fit_members(
    groups: Mapping[str, Sequence[Path]], fitter: Fitter, folder: Path | None, workers: Workers
) -> list[Member]:
    like = fitter.like or _best_trial(groups, fitter, folder and folder / _TRIALS_FOLDER, workers)
    progress(f"fitting {', '.join(fitted_names(like))} on {len(groups):,} devices")
    return _fit_all(groups, replace(fitter, like=like), folder and folder / CARDS_FOLDER, workers)


def _best_trial(
    groups: Mapping[str, Sequence[Path]], fitter: Fitter, folder: Path | None, workers: Workers
) -> Card:
    progress("choosing the lot's parameters on its first devices")
    waiting = iter(groups.items())
    tried: list[Member] = []
    while batch := dict(islice(waiting, _TRIALS - sum(member.card is not None for member in tried))):
        tried += _fit_all(batch, fitter, folder, workers)
    cards = [member.card for member in tried if member.card]
    if not cards:
        raise InputError(f"no device of the lot could be fitted; {_usual_failure(tried)}")
    return min(cards, key=lambda card: derived_figures(card)["error"])


def _usual_failure(members: Sequence[Member]) -> str:
    """The commonest, since the first file may be a stray note."""
    failures = [member.failure or "" for member in members]
    counts = Counter(failure.partition(": ")[2] for failure in failures)
    return max(failures, key=lambda failure: counts[failure.partition(": ")[2]])


def _fit_all(
    groups: Mapping[str, Sequence[Path]], fitter: Fitter, folder: Path | None, workers: Workers
) -> list[Member]:
    members: dict[str, Member] = {}
    prints: dict[str, str] = {}
    for name, files in groups.items():
        try:
            fingerprint = fitter.fingerprint(files)
        except InputError as error:
            members[name] = Member(name, files, None, str(error))
            continue
        if card := _saved(folder, name, fingerprint):
            members[name] = Member(name, files, card, resumed=True)
        else:
            prints[name] = fingerprint
    tasks = _tasks({name: groups[name] for name in prints}, fitter, workers)
    with closing(map_in_order(lambda: fitter, tasks, len(prints), workers, what="devices")) as outcomes:
        for (name, fingerprint), outcome in zip(prints.items(), outcomes, strict=True):
            if isinstance(outcome, str):
                members[name] = Member(name, groups[name], None, outcome)
                continue
            card = _with_origin(outcome, fingerprint=fingerprint)
            members[name] = Member(name, groups[name], card)
            if folder:
                save_card(card, folder / f"{name}.toml")
    return [members[name] for name in groups]


def _tasks(groups: Mapping[str, Sequence[Path]], fitter: Fitter, workers: Workers) -> Iterator[_Task]:
    for name, files in groups.items():
        try:
            task = _Task(name, files if workers.are_local else fitter.read(files))
        except InputError as error:
            task = _Task(name, (), str(error))
        yield task


def _saved(folder: Path | None, name: str, fingerprint: str) -> Card | None:
    with suppress(InputError):
        if (
            folder
            and (card := load_card(folder / f"{name}.toml")).tables.get("origin", {}).get("fingerprint")
            == fingerprint
        ):
            return card
    return None


def _with_origin(card: Card, **entries: object) -> Card:
    return replace(card, tables={**card.tables, "origin": {**card.tables.get("origin", {}), **entries}})
