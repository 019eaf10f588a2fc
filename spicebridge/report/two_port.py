"""Plots and tables of a two-port: Kms, Y and S over frequency."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spicebridge.report.page import Content, Picture, Section, Text, TextTable, render_page, warning_texts
from spicebridge.report.plots import literal, panels, picture, with_unit
from spicebridge.report.tables import csv_text
from spicebridge.rf.admittance import DEFAULT_Z0, Admittance
from spicebridge.rf.network import Network
from spicebridge.templates.two_port import admittance_of, driven_pins
from spicebridge.units import engineering
from spicebridge.verification.verdict import Verdict

_PLACES = ((0, 0), (1, 0), (0, 1), (1, 1))
_MARKS = 60
_ROWS = 13


def blocks(verdict: Verdict) -> list[Content]:
    """Empty for a study that drives no admittance matrix."""
    pins = driven_pins(verdict.study)
    if len(pins) < 2:
        return []
    networks = {engine: admittance_of(pins, run.results) for engine, run in verdict.runs.items()}
    return [two_port_picture(networks, pins[:2]), _table(matrix_rows(next(iter(networks.values()))))]


def network_page(network: Network) -> str:
    plots = two_port_picture(network.matrices, network.two_port, network.z0)
    sections = [
        Section("Two-port", [plots, _table(sweep_rows(network))]),
        Section("Admittance matrix", [_table(matrix_rows(network.matrix))]),
    ]
    warnings = warning_texts(network.warnings)
    return render_page(network.name, [*verdict_lines(network), *warnings], sections)


def network_csv(network: Network) -> str:
    """Kms and S of the two-port, then every entry of the whole Y."""
    s, pins = network.s, network.pins
    entries = {f"s{row + 1}{column + 1}": s[:, row, column] for row, column in _PLACES}
    entries |= {f"y({row},{column})": network.matrix.entry(row, column) for row in pins for column in pins}
    columns = {"frequency": network.frequencies, "kms": np.where(np.isinf(network.kms), np.nan, network.kms)}
    for name, values in entries.items():
        columns |= {f"re({name})": values.real, f"im({name})": values.imag}
    return csv_text([list(columns), *np.column_stack(list(columns.values())).tolist()])


def verdict_lines(network: Network) -> list[Text]:
    """Whether the checks passed, then what the figures are of."""
    lines = [Text(f"FAIL {c.name}: {c.detail}", "bad") for c in network.checks if not c.passed]
    if "measured" in network.matrices:
        lines += [Text(f"pass {c.name}: {c.detail}", "good") for c in network.checks if c.passed]
    elif len(network.matrices) == 1:
        lines.append(Text(f"From {next(iter(network.matrices))} alone, not verified."))
    elif network.ok:
        lines.append(Text("Both engines agree, and every row and column sums to zero.", "good"))
    source, load = network.two_port
    grounded = " and ".join(pin for pin in network.pins if pin not in network.two_port)
    ports = f"Port 1 is {source} and port 2 is {load}" + (f", with {grounded} grounded" if grounded else "")
    return [*lines, *map(Text, network.notes), Text(f"{ports}; S is in {engineering(network.z0, 'Ω')}.")]


def two_port_picture(
    networks: Mapping[str, Admittance], ports: Sequence[str], z0: float = DEFAULT_Z0
) -> Picture:
    """The first network is drawn in lines, and a second in circles."""
    figure, axes = panels(2, 2, 2.9)
    gain, admittance, scattering, phase = axes.flat
    for order, (name, whole) in enumerate(networks.items()):
        network = whole.ports(*ports)
        f, s = network.frequencies, network.s(z0)
        style: dict[str, Any] = {"marker": "." if len(f) < 3 else ""}
        if order:
            style = {"ls": "", "marker": "o", "ms": 4, "mfc": "none", "markevery": max(len(f) // _MARKS, 1)}
        gain.plot(f, _shown(network.kms(*ports)), color="C0", label=literal(name), **style)
        for colour, (row, column) in enumerate(_PLACES):
            line = style | {"color": f"C{colour}", "label": None if order else f"{row + 1}{column + 1}"}
            admittance.plot(f, _shown(np.abs(network.y[:, row, column])), **line)
            scattering.plot(f, 20 * np.log10(_shown(np.abs(s[:, row, column]))), **line)
            phase.plot(f, np.degrees(np.unwrap(np.angle(s[:, row, column]))), **line)
    for panel, label in ((gain, "Kms = |Y21/Y12|"), (admittance, "|Y|")):
        panel.set_ylabel(label)
        drawn = np.concatenate([line.get_ydata() for line in panel.lines])
        drawn = drawn[np.isfinite(drawn)]
        if not drawn.size:
            panel.text(0.5, 0.5, "no finite value above 0", ha="center", transform=panel.transAxes)
        elif drawn.max() > 20 * drawn.min():
            panel.set_yscale("log")
    with_unit(admittance.yaxis, "|Y|", "S")
    scattering.set_ylabel(f"|S| in {engineering(z0, 'Ω')} (dB)")
    phase.set_ylabel("phase of S (°)")
    for panel in axes.flat:
        if np.median(f) < f[-1] / 3:
            panel.set_xscale("log", nonpositive="mask")
        else:
            panel.locator_params("x", nbins=4)
        with_unit(panel.xaxis, "frequency", "Hz")
        panel.legend(fontsize=8, ncols=4)
    drawn_as = ", ".join(f"{how}: {name}" for how, name in zip(("Lines", "circles"), networks, strict=False))
    return picture(
        figure, f"Port 1 is {ports[0]} and port 2 is {ports[1]}; other pins are grounded. {drawn_as}."
    )


def matrix_rows(network: Admittance) -> list[list[str]]:
    """The whole matrix at the middle frequency, under a header row."""
    middle = len(network.frequencies) // 2
    header = [f"Y in mS at {engineering(network.frequencies[middle], 'Hz')}", *network.pins]
    y = network.y[middle] * 1e3
    y = np.where(np.abs(y) > 1e-13 * np.abs(y).max(), y, 0) + 0  # without the engines' rounding
    return [
        header,
        *([pin, *(f"{value:.5g}" for value in row)] for pin, row in zip(network.pins, y, strict=True)),
    ]


def sweep_rows(network: Network) -> list[list[str]]:
    """Kms and S at a few of the frequencies, under a header row."""
    rows = [["frequency", "Kms", *(f"S{row + 1}{column + 1}" for row, column in _PLACES)]]
    s, kms, count = network.s, network.kms, len(network.frequencies)
    for k in dict.fromkeys([*range(0, count, max(-(-(count - 1) // (_ROWS - 1)), 1)), count - 1]):
        entries = (f"{abs(s[k][place]):.4g} ∠{np.angle(s[k][place], deg=True):z.1f}°" for place in _PLACES)
        gain = f"{kms[k]:.6g}" if np.isfinite(kms[k]) else "no feedback"
        rows.append([engineering(network.frequencies[k], "Hz"), gain, *entries])
    return rows


def _table(rows: list[list[str]]) -> TextTable:
    return TextTable(rows[0], rows[1:])


def _shown(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)
