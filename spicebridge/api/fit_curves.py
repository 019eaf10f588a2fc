"""`fit --device curve`: any y against x as a sum of saturation functions."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from spicebridge.api.fitted import Fitted
from spicebridge.fitting.curve.columns import curves_in
from spicebridge.fitting.curve.family import CurveFit, CurveOptions, fit_curves
from spicebridge.fitting.grading import grade
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.read import read_tables
from spicebridge.measurements.readings import listed
from spicebridge.report.fit import short_rows
from spicebridge.report.fit_curves import curve_rows, curve_sections


def fit_curve(paths: Sequence[Path], name: str, options: ReadOptions, chosen: CurveOptions) -> Fitted:
    """One `dsf` card for each curve in the files."""
    files = [read_tables(path, options) for path in paths]
    curves = (curve for tables in files for curve in curves_in(tables, chosen.x, chosen.y, chosen.by))
    fits = fit_curves(curves, name, chosen)
    worst = max(fit.error for fit in fits)
    quality, single = grade(fit.result.misses[0] for fit in fits), len(fits) == 1
    whose = f"{fits[0].forms} misses the curve" if single else f"{len(fits)} functions miss their curves"
    amount = f"{'' if single else 'at most '}{worst:.2g} % of the span, RMS"
    notes = [note for tables in files for table in tables for note in table.notes]
    return Fitted(
        name,
        [fit.result for fit in fits],
        [f"The fit is {quality}: {whose} by {amount}.", _columns_read(fits), *notes],
        _curve_warnings(fits),
        short_rows(fits[0].result) if single else curve_rows(fits),
        partial(curve_sections, fits),
        {"error": worst, "curves": [_curve_figures(fit) for fit in fits]},
    )


def _columns_read(fits: Sequence[CurveFit]) -> str:
    across = listed(dict.fromkeys(fit.samples.across.name for fit in fits), 2)
    up = listed(dict.fromkeys(fit.samples.up.name for fit in fits), 2)
    card = fits[0].card
    return f"x is {across}; y is {up}. The subcircuit is a {card.values['element']} (--element changes that)."


def _curve_warnings(fits: Sequence[CurveFit]) -> list[str]:
    """Each once, with the cards that it is about unless it is about all."""
    cards: dict[str, list[str]] = {}
    for fit in fits:
        for warning in fit.warnings():
            cards.setdefault(warning, []).append(fit.card.name)
    return [
        text if len(names) == len(fits) else f"{listed(names, 3)}: {text}" for text, names in cards.items()
    ]


def _curve_figures(fit: CurveFit) -> dict[str, Any]:
    return {
        "name": fit.card.name,
        "curve": fit.samples.title,
        "points": len(fit.samples.x),
        "error": fit.error,
        "parameters": dict(fit.card.parameters),
        **{key: fit.card.tables["fit"][key] for key in ("uncertainty", "undetermined")},
    }
