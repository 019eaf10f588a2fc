"""Hands a card to a user's own PySpice circuit."""

from typing import Any

from spicebridge.cards.store import CardSource, load_card
from spicebridge.engines.ngspice.in_process import define_subcircuit, start_ngspice
from spicebridge.spice.writer.library import subcircuit


def add_to_pyspice(circuit: Any, card: CardSource) -> str:
    """Define a card in a PySpice `Circuit`, and return the name to give to `circuit.X`.

    It also starts PySpice's ngspice, unless that is running, so that `circuit.simulator()` works.
    """
    loaded = load_card(card)
    define_subcircuit(circuit, loaded.name, "\n".join(subcircuit(loaded)) + "\n")
    start_ngspice()
    return loaded.name
