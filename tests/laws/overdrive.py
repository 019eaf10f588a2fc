"""Drives a library far outside its range in the plain ngspice program."""

import re
import subprocess
from itertools import product

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, Resistor, VoltageSource
from spicebridge.engines.engine import find_engine
from spicebridge.spice.writer.library import library_text


def overdriven_faults(card, folder):
    """Each pin at -100, 0 or 100 V through 1 kΩ, from a cold start at default tolerances."""
    (folder / "part.lib").write_text(library_text([card]))
    faults = []
    for volts in product((-100, 0, 100), repeat=len(card.pins)):
        if len(set(volts)) == 1 or (len(volts) == 4 and 0 not in volts):
            continue
        drives = dict(zip(card.pins, volts, strict=True))
        theirs, ours = _plain_ngspice(card, drives, folder), _native(card, drives)
        if any(not abs(theirs.get(pin, 1e9) - ours[pin]) <= 2e-3 * abs(ours[pin]) + 1e-3 for pin in drives):
            faults.append((drives, theirs, ours))
    return faults


def _plain_ngspice(card, drives, folder):
    lines = ["overdrive", ".include part.lib", f"X1 {' '.join(card.pins)} {card.name}"]
    for pin, volts in drives.items():
        lines += [f"V{pin} {pin}_in 0 {volts}", f"R{pin} {pin}_in {pin} 1k"]
    lines += [".control", "op", "print " + " ".join(f"v({pin})" for pin in drives), ".endc", ".end"]
    (folder / "deck.cir").write_text("\n".join(lines) + "\n")
    run = subprocess.run(
        ["ngspice", "-b", "-n", "deck.cir"], cwd=folder, capture_output=True, text=True, timeout=120
    )
    return {pin: float(value) for pin, value in re.findall(r"(?m)^v\((\w+)\) = (\S+)", run.stdout)}


def _native(card, drives):
    parts = [Device("x1", card.pins, card)]
    for pin, volts in drives.items():
        parts += [
            VoltageSource(f"v{pin}", f"{pin}_in", "0", volts),
            Resistor(f"r{pin}", f"{pin}_in", pin, 1e3),
        ]
    result = find_engine("native").run(Circuit("overdrive", parts), OperatingPoint())
    return {pin: float(result.v(pin)[0]) for pin in drives}
