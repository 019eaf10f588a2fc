"""Report sections for the fit of free curves."""

from collections.abc import Sequence

import numpy as np

from spicebridge.fitting.curve.family import CurveFit
from spicebridge.report.fit import parameter_table
from spicebridge.report.page import Picture, Section, Text, TextTable
from spicebridge.report.plots import literal, panels, picture, with_unit

_MARKS = 300
_LEGEND_LIMIT = 10
_FORMULAS = (
    "f1 = f0 + a·(1 + (b/x)^p)^(−1/s) and y1 = f0 − a·ln(1 + b·exp(−x/width)); f2 and y2 have f0·x for f0. "
    "Each is taken at x − x0."
)


def curve_rows(fits: Sequence[CurveFit]) -> list[list[str]]:
    """With a header row."""
    rows = [["card", "curve", "points", "form", "RMS error", "worst"]]
    for fit in fits:
        errors = f"{fit.error:.2g} %", f"{100 * np.abs(fit.result.solution.residuals).max():.2g} %"
        rows.append([fit.card.name, fit.samples.title, str(len(fit.samples.x)), fit.forms, *errors])
    return rows


def curve_sections(fits: Sequence[CurveFit]) -> list[Section]:
    header, *rows = curve_rows(fits)
    kinds: dict[tuple[str, str], list[CurveFit]] = {}
    for fit in fits:
        kinds.setdefault((fit.samples.across.unit, fit.samples.up.unit), []).append(fit)
    tables = [parameter_table(fit.result, fit.card.name if len(fits) > 1 else "") for fit in fits]
    return [
        Section("Curves", [*map(_curves_picture, kinds.values()), TextTable(header, rows)]),
        Section("Parameters", [Text(_FORMULAS), *tables]),
    ]


def _curves_picture(fits: Sequence[CurveFit]) -> Picture:
    figure, axes = panels(1, 2, 4.0)
    curves, misses = axes[0]
    for number, fit in enumerate(fits):
        samples, colour = fit.samples, f"C{number % 10}"
        few = slice(None, None, len(samples.x) // _MARKS + 1)
        fine = np.linspace(samples.x.min(), samples.x.max(), 400)
        curves.plot(samples.x[few], samples.y[few], "o", ms=3.5, mfc="none", color=colour)
        curves.plot(fine, fit.model(fine), color=colour, label=literal(samples.label or samples.title))
        misses.plot(samples.x[few], 100 * fit.result.solution.residuals[few], ".", color=colour)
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
