"""A user's own PySpice circuit, which runs ngspice in the user's process and not in our worker."""

import re
from typing import Any

from spicebridge.engines.ngspice.locate import install_hint, shared_library
from spicebridge.engines.ngspice.supervisor import STRICT
from spicebridge.engines.ngspice.worker import patched_class
from spicebridge.errors import InputError, SimulatorMissingError

# PySpice takes these notes on stepping toward an operating point for a failure.
_PROGRESS = re.compile(r"stderr\s+(note|trying|supplies|using)\b", re.IGNORECASE)


def define_subcircuit(circuit: Any, name: str, definition: str) -> None:
    if definition not in circuit.raw_spice:
        taken = [*re.findall(r"(?im)^\.subckt\s+(\S+)", circuit.raw_spice), *circuit.subcircuit_names]
        if name.lower() in map(str.lower, taken):
            raise InputError(f"the circuit already has another subcircuit called {name}")
        circuit.raw_spice = definition + circuit.raw_spice


def start_ngspice() -> None:
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared

    if 0 in NgSpiceShared._instances:
        return
    try:
        ngspice = patched_class(shared_library(), lambda _, line: bool(_PROGRESS.match(line))).new_instance()
    except OSError as error:
        raise SimulatorMissingError(f"ngspice could not be loaded ({error}); {install_hint()}") from error
    for command in STRICT:
        ngspice.exec_command(command)
