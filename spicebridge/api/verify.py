"""The verb `verify`."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from spicebridge.api.outputs import spare_files
from spicebridge.api.targets import Settings, Target, Uses, kind_of, load_study, refuse_mode, refuse_settings
from spicebridge.cards.embedded import embedded_cards
from spicebridge.cards.store import SIZE_LIMIT, load_card
from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.errors import InputError, SimulationError, SimulatorMissingError
from spicebridge.files import read_text, sparing_inputs, write_file
from spicebridge.progress import progress
from spicebridge.report.study import catalogue_page, study_page
from spicebridge.templates.catalogue import build_study, find_template, template_names
from spicebridge.verification.runner import verify_study
from spicebridge.verification.verdict import Verdict

Output = str | PathLike[str] | None


@sparing_inputs()
def verify(
    target: Target,
    settings: Settings = None,
    use: Uses = None,
    *,
    output: Output = None,
    analysis: str | None = None,
    mode: str | None = None,
) -> Verdict:
    """Check a template or a deck in both engines, or qualify a card or a library. `output` is an HTML report.

    A card is checked with the library of the same name beside it, if there is one.
    A deck is a path, its text or a PySpice `Circuit`, and its `settings` change parameters or elements' values.
    `analysis` names one of a deck's analyses, or is one to run in their place, such as `"tran 1u 1m"`.
    `mode` is the compatibility mode in which ngspice reads a deck, such as `ltpsa`.
    """
    kind = kind_of(target)
    refuse_mode(kind, mode)
    if analysis and kind != "deck":
        raise InputError(f"--analysis is for decks, and this is a {kind}")
    if output is not None:
        beside = (
            [Path(target).with_suffix(".lib")]
            if isinstance(target, str | PathLike) and kind == "card"
            else []
        )
        spare_files([Path(output)], [target, *beside, *(use or {}).values()])
    if kind in ("study", "template"):
        verdict = verify_study(load_study(target, settings, use))
    elif kind == "deck":
        from spicebridge.api.decks import only, user_study
        from spicebridge.verification.decks.runner import verify_deck

        refuse_settings(kind, settings, use)
        study, name = user_study(target, settings, analysis, mode)
        verdict = verify_deck(only(study, name) if name else study)
    else:
        refuse_settings(kind, settings, use)
        assert isinstance(target, Card | str | PathLike)
        verdict = _qualified(target) if isinstance(target, Card) or kind == "card" else _library(Path(target))
    if output is not None:
        write_file(output, study_page(verdict))
    return verdict


def verify_all(*, output: Output = None) -> list[Verdict]:
    """Every template at its defaults, and in each of its other runs."""
    if output is None:
        return list(_all_verdicts())
    spare_files([Path(output)], [])
    verdicts, page = catalogue_page(_all_verdicts())
    write_file(output, page)
    return verdicts


def _all_verdicts() -> Iterator[Verdict]:
    cases = list(_cases())
    for number, (name, template, settings) in enumerate(cases, 1):
        progress(f"[{number}/{len(cases)}] {name}")
        try:
            yield verify_study(replace(build_study(template, settings), name=name))
        except SimulatorMissingError:
            raise
        except SimulationError as error:
            yield Verdict(Study(name, ()), {}, [Check("solution", False, str(error))])


def _cases() -> Iterator[tuple[str, str, dict[str, str]]]:
    for name in template_names():
        yield name, name, {}
        for setting in find_template(name).settings:
            if setting.name == "run":
                others = (choice for choice in setting.choices if choice != setting.default)
                yield from ((f"{name} ({choice})", name, {"run": choice}) for choice in others)


def _qualified(source: Card | str | PathLike[str]) -> Verdict:
    from spicebridge.verification.qualify import qualify_card

    card = load_card(source)
    if isinstance(source, Card) or not Path(source).is_file():
        return qualify_card(card)
    library = Path(source).with_suffix(".lib")
    text = read_text(library, SIZE_LIMIT) if library.is_file() else None
    carried = [other.name.lower() for other in embedded_cards(text or "", library)]
    note = f"The library checked is {library}."
    if text is None or (carried and card.name.lower() not in carried and f" {card.name} " not in text):
        text, note = None, f"No {library.name} beside it holds this card, so a fresh library was checked."
    verdict = qualify_card(card, text)
    return replace(verdict, study=replace(verdict.study, notes=[note, *verdict.study.notes]))


def _library(path: Path) -> Verdict:
    from spicebridge.verification.qualify import qualify_card

    text = read_text(path, SIZE_LIMIT)
    if not (cards := embedded_cards(text, path)):
        raise InputError("this library carries no card of spicebridge; verify a deck that includes it", path)
    verdicts = [qualify_card(card, text) for card in cards]
    if len(verdicts) == 1:
        return verdicts[0]
    checks = [replace(c, name=f"{v.study.name}: {c.name}") for v in verdicts for c in v.checks]
    runs = {}
    for engine, run in verdicts[0].runs.items():
        named = {f"{v.study.name}: {name}": x for v in verdicts for name, x in v.runs[engine].results.items()}
        runs[engine] = replace(run, results=named)
    notes = [note for v in verdicts for note in v.study.notes]
    return Verdict(Study(path.name, (), notes=notes), runs, checks)
