"""Report sections for the fits of a free curve and of S-parameters."""

from collections.abc import Sequence

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.dsf_values import dsf_value
from spicebridge.fitting.curve.family import CurveFit
from spicebridge.fitting.optimise import Solution
from spicebridge.fitting.two_ports import S_FLOOR, TwoPortFit
from spicebridge.report.fit import PARAMETER_HEADER, parameter_rows
from spicebridge.report.page import Content, Picture, Section, Table, Text
from spicebridge.report.plots import literal, panels, picture, with_unit
from spicebridge.report.two_port import two_port_picture
from spicebridge.rf.admittance import two_port_of

_MARKS = 300
_LEGEND_LIMIT = 10
_FORMULAS = (
    "f1 = f0 + a·(1 + (b/x)^p)^(−1/s) and y1 = f0 − a·ln(1 + b·exp(−x/width)); f2 and y2 have f0·x for f0. "
    "Each is taken at x − x0."
)


def parameter_table(card: Card, solution: Solution, fold: str = "") -> Table:
    unfitted = {name: "" if isinstance(value, str) else "assumed" for name, value in card.parameters.items()}
    return Table(PARAMETER_HEADER, parameter_rows(card, solution, unfitted), fold)


def short_rows(card: Card, solution: Solution) -> list[list[str]]:
    """Name, value and standard error, for the terminal."""
    rows = parameter_table(card, solution).rows
    return [[cell if isinstance(cell, str) else cell.text for cell in row[:3]] for row in rows]


def curve_rows(fits: Sequence[CurveFit]) -> list[list[str]]:
    """With a header row."""
    return [
        ["card", "curve", "points", "form", "RMS error", "worst"],
        *(
            [
                f.card.name,
                f.samples.title,
                str(len(f.samples.x)),
                f.forms,
                f"{f.error:.2g} %",
                f"{f.worst:.2g} %",
            ]
            for f in fits
        ),
    ]


def curve_sections(fits: Sequence[CurveFit]) -> list[Section]:
    header, *rows = curve_rows(fits)
    kinds: dict[tuple[str, str], list[CurveFit]] = {}
    for fit in fits:
        kinds.setdefault((fit.samples.across.unit, fit.samples.up.unit), []).append(fit)
    tables = [
        parameter_table(fit.card, fit.model.solution, fit.card.name if len(fits) > 1 else "") for fit in fits
    ]
    return [
        Section("Curves", [*map(_curves_picture, kinds.values()), Table(header, rows)]),
        Section("Parameters", [Text(_FORMULAS), *tables]),
    ]


def network_sections(fit: TwoPortFit) -> list[Section]:
    sections = []
    for file in fit.files:
        ports = two_port_of(file.measured.pins)
        blocks: list[Content] = [
            Text(f"Error {file.error:.2g} % RMS, of each entry of S relative to its size or to {S_FLOOR}."),
            two_port_picture({"model": file.model, "file": file.measured}, ports),
        ]
        sections.append(Section(file.path.name, blocks))
    return [
        *sections,
        Section("Parameters", [parameter_table(fit.card, fit.solution), *map(Text, fit.assumed)]),
    ]


def _curves_picture(fits: Sequence[CurveFit]) -> Picture:
    figure, axes = panels(1, 2, 4.0)
    curves, misses = axes[0]
    for number, fit in enumerate(fits):
        samples, colour = fit.samples, f"C{number % 10}"
        few = slice(None, None, len(samples.x) // _MARKS + 1)
        fine = np.linspace(samples.x.min(), samples.x.max(), 400)
        curves.plot(samples.x[few], samples.y[few], "o", ms=3.5, mfc="none", color=colour)
        curves.plot(
            fine, dsf_value(fit.card, fine), color=colour, label=literal(samples.label or samples.title)
        )
        misses.plot(samples.x[few], 100 * fit.model.solution.residuals[few], ".", color=colour)
    first = fits[0].samples
    for panel in (curves, misses):
        with_unit(panel.xaxis, first.across.name, first.across.unit)
    one_name = len({fit.samples.up.name for fit in fits}) == 1
    with_unit(curves.yaxis, first.up.name if one_name else "", first.up.unit)
    misses.set_ylabel("model − data (% of the span)")
    misses.axhline(0, color="grey", lw=0.8)
    if 1 < len(fits) <= _LEGEND_LIMIT:
        curves.legend(fontsize=8)
    return picture(figure, "Circles: the data. Lines: the saturation functions.")
