"""The verb `lib`: cards as one library, in the dialect of a simulator."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from spicebridge.api.outputs import spare_files
from spicebridge.cards.embedded import embedded_cards
from spicebridge.cards.store import SIZE_LIMIT, CardSource
from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.files import read_text, write_files
from spicebridge.spice import modules
from spicebridge.spice.reader.vendor import cards_of
from spicebridge.spice.writer.dialects import osdi
from spicebridge.spice.writer.dialects.catalogue import DIALECTS, find_dialect

_OTHER_FILES = {".toml": "a card", ".csv": "a table", ".xlsx": "a table", ".html": "a report"}


@dataclass(frozen=True)
class Library:
    """`files` are those written: the library, then any compiled module and symbols."""

    text: str
    cards: tuple[Card, ...]
    files: tuple[Path, ...] = ()
    dialect: str = "ngspice"


def lib(
    cards: CardSource | Iterable[CardSource],
    output: str | PathLike[str] | None = None,
    *,
    dialect: str | None = None,
    symbols: bool = False,
) -> Library:
    """One library of `cards`: cards, their files, bundled names, folders of cards or libraries of ours.

    It is written to `output`, if given. `symbols` writes schematic symbols beside it: KiCad's for
    `ngspice` and LTspice's for `ltspice`. The dialect is `ngspice` unless it is given or `output` ends in `.va`.
    """
    ending = Path(output or "").suffix.lower()
    dialect = (dialect or ("verilog-a" if ending == ".va" else "ngspice")).lower()
    chosen = find_dialect(dialect)
    sources = [cards] if isinstance(cards, Card | str | PathLike) else list(cards)
    found = _distinct(sources)
    if symbols and not chosen.symbols:
        drawn = " and ".join(name for name, other in DIALECTS.items() if other.symbols)
        raise InputError(f"there are no symbols for {dialect}; the dialects {drawn} have them")
    if dialect == "verilog-a" and (own := [card for card in found if card.law.spice_model]):
        # Their exponentials converge only with the step limiting of a simulator's built-in device.
        raise InputError(
            f"card {own[0].name} is a device that SPICE has built in, which Verilog-A lacks; "
            "any other dialect writes its .model line"
        )
    text = chosen.library(found)
    if output is None:
        if symbols:
            raise InputError("symbols name their library's file, so they need an output")
        if dialect == "osdi":
            raise InputError("a compiled module is written beside its library, so it needs an output")
        return Library(text, found, dialect=dialect)
    path = Path(output)
    beside = chosen.symbols(found, path.name) if symbols and chosen.symbols else {}
    if path.name.lower() in map(str.lower, beside):
        raise InputError("the symbols' file has this name too; end the library's name in .lib", path)
    contents: dict[Path, str | bytes] = {path: text}
    if dialect == "osdi":
        module = path.with_suffix(".osdi")
        if module == path:
            raise InputError("the compiled module has this name too; end the library's name in .lib", path)
        contents[path] = text = osdi.library_text(found, module.resolve())
        if compiled := modules.built(found, afresh=True):
            contents[module] = compiled.read_bytes()
    contents |= {path.parent / name: content for name, content in beside.items()}
    spare_inputs(contents, sources)
    write_files(contents)
    return Library(text, found, tuple(contents), dialect)


def _cards_in(source: CardSource) -> list[Card]:
    if not isinstance(source, Card):
        path = Path(source)
        if path.is_dir():
            from spicebridge.variation.bank import folder_cards

            return folder_cards(path)
        if path.is_file() and (carried := embedded_cards(read_text(path, SIZE_LIMIT), path)):
            return carried
    return cards_of(source)


def _distinct(sources: list[CardSource]) -> tuple[Card, ...]:
    """Each card once. SPICE ignores letter case, and would silently take the first of two namesakes."""
    found: dict[str, tuple[Card, str]] = {}
    for source in sources:
        place = "a card in memory" if isinstance(source, Card) else str(source)
        for card in _cards_in(source):
            first, first_place = found.setdefault(card.name.lower(), (card, place))
            if (first.model, first.polarity, first.values) != (card.model, card.polarity, card.values):
                if place == first_place and Path(place).is_file():
                    cause = (
                        f"it holds several cards called {card.name}, as corners do; give the cards' own files"
                    )
                    raise InputError(cause, place)
                raise InputError(
                    f"two different cards are called {card.name} (from {first_place} and {place}); rename one"
                )
    if not found:
        raise InputError("a library needs at least one card")
    return tuple(card for card, _ in found.values())


def spare_inputs(outputs: Iterable[Path], sources: list[CardSource]) -> None:
    """No output may replace an input, nor any other card, table or report."""
    for output in outputs:
        spare_files([output], sources)
        ending = output.resolve().suffix.lower()
        if ending in _OTHER_FILES:
            cause = (
                f"a {ending} file is for {_OTHER_FILES[ending]}, and this is a library; end its name in .lib"
            )
            raise InputError(cause, output)
