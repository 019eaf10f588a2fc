"""The verbs of `process`: from a process to a card, back, and on to a circuit."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from spicebridge.cards.store import CardSource, load_card
from spicebridge.cards.toml_format import card_text
from spicebridge.devices.law import Value
from spicebridge.files import write_files
from spicebridge.process.estimate import ProcessEstimate, estimate_card
from spicebridge.process.infer import ProcessInference, infer_process
from spicebridge.spice.writer.library import library_text


def process_card(
    device: str,
    quantities: Mapping[str, Value] | None = None,
    *,
    name: str | None = None,
    output: str | PathLike[str] | None = None,
) -> ProcessEstimate:
    """Estimate the card of an `nmos`, `pmos`, `npn` or `pnp`. `NAME.toml` and `NAME.lib` go into `output`."""
    estimate = estimate_card(device, quantities or {}, name)
    if output is not None:
        card = estimate.card
        toml, library = (Path(output, card.name + suffix) for suffix in (".toml", ".lib"))
        write_files({toml: card_text(card), library: library_text([card])})
    return estimate


def process_infer(card: CardSource, known: Mapping[str, Value] | None = None) -> ProcessInference:
    """Estimate the process quantities that a card determines, given the `known` ones."""
    return infer_process(load_card(card), known or {})
