"""The verb `admittance`: Y, S and Kms of a card or of Touchstone files."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from spicebridge.api.outputs import spare_files
from spicebridge.cards.store import CardSource, load_card
from spicebridge.circuit.analyses import Ac, AcPoints
from spicebridge.circuit.check import Check
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError
from spicebridge.files import write_files
from spicebridge.report.two_port import network_csv, network_page
from spicebridge.rf.admittance import DEFAULT_Z0, Ports, check_z0, two_port_of
from spicebridge.rf.measured import read_networks
from spicebridge.rf.network import Network
from spicebridge.rf.rebuild import TOLERANCE, rebuild_matrix
from spicebridge.rf.touchstone import ports_in_suffix, touchstone_text
from spicebridge.templates.two_port import admittance_of, imbalance_fault, matrix_study
from spicebridge.units import ROOM_CELSIUS, engineering
from spicebridge.verification.runner import run_study, verify_study
from spicebridge.verification.verdict import Verdict

FREQUENCY_LIMIT = 2001

File = str | PathLike[str]


def admittance(
    card: CardSource,
    frequencies: ArrayLike | Ac,
    *,
    bias: Mapping[str, float] | None = None,
    engine: str | None = None,
    two_port: Ports | None = None,
    z0: float = DEFAULT_Z0,
    celsius: float = ROOM_CELSIUS,
) -> Network:
    """The indefinite admittance matrix of a card. Without `engine`, both run and are compared.

    `bias` gives volts against ground by pin; a pin left out is at 0 V. ngspice runs a sweep, `Ac`, much
    faster than a long list of frequencies.
    """
    card, bias = load_card(card), dict(bias or {})
    ports = two_port_of(card.pins, two_port)
    check_z0(z0)
    study = matrix_study(card.name, card, ports, bias, _analysis(frequencies), celsius)
    verdict = (
        Verdict(study, {engine: run_study(study, find_engine(engine))}) if engine else verify_study(study)
    )
    matrices = {name: admittance_of(card.pins, run.results) for name, run in verdict.runs.items()}
    checks = [*verdict.checks]
    for name, matrix in matrices.items():
        fault = imbalance_fault(matrix)
        checks.append(Check(f"sums in {name}", not fault, fault or "every row and column sums to zero"))
    warnings = verdict.warnings
    if card.model in ("ipt", "dual-gate-ipt"):
        note = "The model is small-signal: its values hold the bias."
    else:
        note = (
            "Bias: " + ", ".join(f"{pin} {engineering(bias.get(pin, 0.0), 'V')}" for pin in card.pins) + "."
        )
        warnings += [] if bias else ["no bias is given, so every pin is at 0 V (--bias PIN=VOLTS)"]
    return Network(card.name, matrices, ports, z0, checks, [note], warnings)


def measured_admittance(
    files: File | Sequence[File],
    *,
    ports: Sequence[Ports] = (),
    two_port: Ports | None = None,
    z0: float = DEFAULT_Z0,
    tolerance: float = TOLERANCE,
) -> Network:
    """The matrix in one Touchstone file, or the 4x4 matrix rebuilt from three two-port files.

    `ports` names the pins of each file, like `g2,d`. The spare entry of a rebuilt matrix, and those measured
    twice, must agree within `tolerance` of the largest entry.
    """
    check_z0(z0)
    if not 0 < tolerance < np.inf:
        raise InputError("the tolerance must be above 0")
    paths = [files] if isinstance(files, str | PathLike) else list(files)
    networks = [network for _, network in read_networks(paths, ports)]
    name = ", ".join(Path(path).name for path in paths)
    if len(networks) == 1:
        return Network(name, {"measured": networks[0]}, two_port_of(networks[0].pins, two_port), z0)
    rebuilt = rebuild_matrix(networks)
    chosen = two_port_of(rebuilt.matrix.pins, two_port)
    return Network(
        name, {"measured": rebuilt.matrix}, chosen, z0, rebuilt.checks(tolerance), [rebuilt.unchecked]
    )


def save_network(network: Network, *outputs: File, inputs: Sequence[CardSource] = ()) -> None:
    """By suffix: `.csv`, `.html`, `.s2p` for the two-port, or `.s4p` and the like for every pin.

    None of `inputs` is overwritten.
    """
    contents = {Path(output): _content(network, Path(output)) for output in outputs}
    spare_files(contents, inputs)
    write_files(contents)


def _content(network: Network, path: Path) -> str:
    suffix, whole = path.suffix.lower(), f".s{len(network.pins)}p"
    if suffix == ".csv":
        return network_csv(network)
    if suffix == ".html":
        return network_page(network)
    if suffix not in (".s2p", whole):
        kinds = ", ".join(dict.fromkeys([".csv", ".html", ".s2p", whole]))
        raise InputError(f"the name of an output ends in one of {kinds}", path)
    matrix = network.matrix.ports(*network.two_port) if ports_in_suffix(path) == 2 else network.matrix
    return touchstone_text(matrix, network.z0, f"{network.name} ({next(iter(network.matrices))})")


def _analysis(frequencies: ArrayLike | Ac) -> Ac | AcPoints:
    analysis = (
        frequencies if isinstance(frequencies, Ac) else AcPoints(np.unique(np.asarray(frequencies, float)))
    )
    hertz = analysis.frequencies
    if not (hertz.size and np.all((hertz > 0) & (hertz < 1e18))):
        raise InputError("give at least one frequency, and only ones above 0 Hz")
    if hertz.size > FREQUENCY_LIMIT:
        raise InputError(f"there are {hertz.size:,} frequencies, and the limit is {FREQUENCY_LIMIT:,}")
    return analysis
