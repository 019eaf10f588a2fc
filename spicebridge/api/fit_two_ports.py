"""`fit --device dual-gate-ipt`: a small-signal card from Touchstone files at one bias."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from spicebridge.api.fitted import Fitted
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.two_ports import S_FLOOR, TwoPorts
from spicebridge.fitting.result import FitResult
from spicebridge.fitting.two_ports import fit_networks
from spicebridge.measurements.readings import listed
from spicebridge.report.fit import parameter_table, short_rows
from spicebridge.report.page import Content, Section, Text
from spicebridge.report.two_port import two_port_picture
from spicebridge.rf.admittance import Ports, two_port_of
from spicebridge.rf.measured import dual_gate_networks
from spicebridge.rf.rebuild import rebuild_matrix


def fit_two_ports(paths: Sequence[Path], name: str, ports: Sequence[Ports] = ()) -> Fitted:
    """`ports` names the pins of each file, like `g2,d`."""
    measured, warnings = dual_gate_networks(paths, ports)
    result, networks = fit_networks(measured, name)
    verdict, figures = list(result.verdict), {"error": result.misses[0].error}
    figures |= {key: result.card.tables["fit"][key] for key in ("uncertainty", "undetermined")}
    with suppress(InputError):  # any other set of networks is fitted too, but has no spare entry
        rebuilt = rebuild_matrix([network for _, network in measured])
        figures["spare_mismatch"] = float(rebuilt.spare_mismatch.max())
        for check in rebuilt.checks():
            (verdict if check.passed else warnings).append(f"{check.name.capitalize()}: {check.detail}.")
    if unseen := [pin for pin in result.card.pins[:3] if all(pin not in each.pins for _, each in measured)]:
        warnings.append(
            f"No file has a port at {listed(unseen)}, so the values are weakly fixed: trust the measured ports only."
        )
    if result.quality == "poor":
        warnings.append(
            "The model is of forward-biased gates, without package or leads. Check the order of the ports."
        )
    if loose := dict.fromkeys([*result.solution.undetermined, *result.solution.at_bound]):
        warnings.append(f"The files do not determine {', '.join(loose)}; measure more ports or a wider band.")
    draw = partial(_sections, result, networks, [path.name for path, _ in measured])
    return Fitted(name, [result], verdict, warnings, short_rows(result), draw, figures)


def _sections(result: FitResult, networks: TwoPorts, titles: Sequence[str]) -> list[Section]:
    sections, values = [], result.card.values
    for title, file, model, error in zip(
        titles, networks.measured, networks.modelled(values), networks.errors(values), strict=True
    ):
        blocks: list[Content] = [
            Text(f"Error {error:.2g} % RMS, of each entry of S relative to its size or to {S_FLOOR}."),
            two_port_picture({"model": model, "file": file}, two_port_of(file.pins)),
        ]
        sections.append(Section(title, blocks))
    return [*sections, Section("Parameters", [parameter_table(result)])]
