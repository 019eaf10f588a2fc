"""Touchstone files as networks between the pins of a device."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from spicebridge.errors import InputError
from spicebridge.rf.admittance import Admittance, Ports
from spicebridge.rf.rebuild import DUAL_GATE_PINS
from spicebridge.rf.touchstone import read_touchstone

Files = list[tuple[Path, Admittance]]


def read_networks(paths: Sequence[str | PathLike[str]], ports: Sequence[Ports] = ()) -> Files:
    """`ports` is empty, or names the pins of each file."""
    ports = [ports] if isinstance(ports, str) else ports
    if ports and len(ports) != len(paths):
        raise InputError(f"give --ports once for each of the {len(paths)} files, in their order")
    files = [(Path(path), read_touchstone(path, ports[k] if ports else None)) for k, path in enumerate(paths)]
    for path, network in files:
        if len(network.pins) < 2:
            raise InputError("the file has one port, and at least two are needed", path)
    return files


def dual_gate_networks(
    paths: Sequence[str | PathLike[str]], ports: Sequence[Ports] = ()
) -> tuple[Files, list[str]]:
    """The networks, and warnings where their pins are assumed."""
    files, warnings, pins = [], [], ",".join(DUAL_GATE_PINS)
    for path, network in read_networks(paths, ports):
        if len(network.pins) > len(DUAL_GATE_PINS):
            raise InputError(f"the file has {len(network.pins)} ports, where 2 to 4 are needed", path)
        if not ports and len(network.pins) == 4 and not set(network.pins) & set(DUAL_GATE_PINS):
            network = replace(network, pins=DUAL_GATE_PINS)
            warnings.append(f"{path.name} does not name its pins; they are taken as {pins} (--ports).")
        if not set(network.pins) <= set(DUAL_GATE_PINS):
            cause = f"its ports are called {','.join(network.pins)}; say which of {pins} they are"
            raise InputError(f"{cause}, with --ports g2,d or a name like dut_g2_d.s2p", path)
        files.append((path, network))
    return files, warnings
