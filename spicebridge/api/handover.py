"""Hands a card to a user's own PySpice circuit."""

import logging
import re
from typing import Any

from spicebridge.cards.store import CardSource, load_card
from spicebridge.engines.ngspice.locate import install_hint, shared_library
from spicebridge.errors import InputError, SimulatorMissingError
from spicebridge.spice.writer.library import subcircuit

_PROGRESS = re.compile(rb"stderr\s+(note|trying|supplies|using)\b", re.IGNORECASE)


def add_to_pyspice(circuit: Any, card: CardSource) -> str:
    """Define a card in a PySpice `Circuit`, and return the name to give to `circuit.X`.

    It also starts PySpice's ngspice, unless that is running, so that `circuit.simulator()` works.
    """
    loaded = load_card(card)
    definition = "\n".join(subcircuit(loaded)) + "\n"
    if definition not in circuit.raw_spice:
        taken = [*re.findall(r"(?im)^\.subckt\s+(\S+)", circuit.raw_spice), *circuit.subcircuit_names]
        if loaded.name.lower() in map(str.lower, taken):
            raise InputError(f"the circuit already has another subcircuit called {loaded.name}")
        circuit.raw_spice = definition + circuit.raw_spice
    _start_ngspice()
    return loaded.name


def _start_ngspice() -> None:
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

    class Patient(NgSpiceShared):
        """PySpice takes ngspice's notes on stepping toward an operating point for a failure."""

        @staticmethod
        def _send_char(message: Any, number: int, handle: Any) -> int:
            return (
                0
                if _PROGRESS.match(ffi.string(message))
                else NgSpiceShared._send_char(message, number, handle)
            )

    if 0 in NgSpiceShared._instances:
        return
    NgSpiceShared.LIBRARY_PATH = shared_library().replace("{", "{{").replace("}", "}}")
    # It warns of every ngspice newer than itself.
    NgSpiceShared._logger.addFilter(_is_news)
    try:
        ngspice = Patient.new_instance()
    except OSError as error:
        raise SimulatorMissingError(f"ngspice could not be loaded ({error}); {install_hint()}") from error
    # With its notes unheard, ngspice must not pass off the end of a short transient as an operating point.
    ngspice.exec_command("optran 1 1 1 0 0 0")


def _is_news(record: logging.LogRecord) -> bool:
    return not record.getMessage().startswith("Unsupported Ngspice version")
