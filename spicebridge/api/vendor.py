"""Someone else's model, made ready to be scored or tuned."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from spicebridge import __version__
from spicebridge.api.library_check import LibraryCheck
from spicebridge.cards.embedded import embedded_cards
from spicebridge.cards.store import CardSource, load_card
from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.devices.kinds import Kind
from spicebridge.engines.ngspice.bias_system import engine_for
from spicebridge.errors import InputError, SimulationError
from spicebridge.files import read_text
from spicebridge.fitting.tuning import Start
from spicebridge.spice.foreign_law import foreign_card
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.vendor import is_vendor_file, open_vendor_file, read_part, split_source
from spicebridge.spice.writer.library import comment_text

_LOOSE = 0.01  # ten times ngspice's default reltol


def start_from(
    source: CardSource,
    kind: Kind,
    name: str | None,
    given: Mapping[str, float],
    mode: str | None,
    tuned: bool,
) -> Start:
    """A model to tune is a card wherever it can be one. One to score is its own text, which ngspice runs."""
    if not is_vendor_file(source):
        return _of_card(load_card(source), kind, name, given, tuned)
    assert not isinstance(source, Card)
    part = read_part(open_vendor_file(source), kind, given, mode)
    path = split_source(source)[0]
    carried = (c for c in embedded_cards(read_text(path, limits.TEXT), path) if c.name.lower() == part.name)
    ours = next(carried, None)
    card = ours or (part.card if part.is_model else None)
    if card and tuned:
        return replace(_of_card(card, kind, name, given, tuned), notes=part.notes)
    foreign = foreign_card(part, kind, name or "scored").with_parameters(**given)
    model = ours.tables.get("fit", {}).get("model", "extended") if ours else "extended"
    return Start(foreign, ours.name if ours else part.name, frozenset(given), tuned, model, part.notes)


def _of_card(card: Card, kind: Kind, name: str | None, given: Mapping[str, float], tuned: bool) -> Start:
    if card.sign != kind.sign or card.pins not in (kind.pins, (*kind.pins, "b"), kind.pins[:-1]):
        raise InputError(f"{card.name} is a {card.kind}, and the files are read as --device {kind.name}")
    model = "builtin" if card.law.spice_model else card.tables.get("fit", {}).get("model", "extended")
    changed = replace(card.with_parameters(**given), name=name or card.name)
    return Start(changed, card.name, frozenset(given), tuned, model)


def source_files(source: CardSource | None) -> list[Path]:
    return [] if source is None or isinstance(source, Card) else [split_source(source)[0]]


def checked_in_ngspice(card: Card, study: Study) -> LibraryCheck:
    """A foreign model's answers at the measured biases must not hang on ngspice's tolerances."""
    tight = engine_for(card)
    usual, checks = replace(tight, options="", as_shipped=True), []
    try:
        for bench in study.benches:
            first, second = (engine.run(bench.circuit, bench.analysis) for engine in (tight, usual))
            used = max(
                float(np.max(abs(first[name] - second[name]) / (_LOOSE * abs(first[name]).max() + 1e-9)))
                for name in bench.circuit.signals
            )
            detail = f"default tolerances move it by {100 * _LOOSE * used:.2g} % of its largest value"
            checks.append(Check(bench.name, used <= 1, detail))
    except SimulationError as error:
        return LibraryCheck(checks, stopped=str(error))
    return LibraryCheck(checks, partial=True)


def foreign_library(card: Card) -> str:
    assert card.foreign
    mode = f" It needs ngspice's compatibility mode {card.foreign.mode}." if card.foreign.mode else ""
    opening = f"* {comment_text(card.law.summary)}, tuned by spicebridge {__version__}.{mode}"
    return "\n".join([opening, *card.foreign.lines(card.name, card.values), ""])
