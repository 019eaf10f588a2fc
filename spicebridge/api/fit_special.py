"""The fits that do not start from a transistor's DC curves: a free curve, and Touchstone files."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card, check_name, name_from
from spicebridge.errors import InputError
from spicebridge.fitting.curve.columns import ColumnName, curves_in
from spicebridge.fitting.curve.family import CurveFit, curves_study, fit_curves
from spicebridge.fitting.optimise import Solution
from spicebridge.fitting.result import Quality
from spicebridge.fitting.two_ports import fit_networks
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.measurements.read import read_tables
from spicebridge.measurements.readings import listed
from spicebridge.report import fit_special as report
from spicebridge.report.page import Section
from spicebridge.rf.admittance import Ports
from spicebridge.rf.measured import dual_gate_networks
from spicebridge.rf.rebuild import rebuild_matrix

Paths = Sequence[str | PathLike[str]]

_CURVE_GRADES = (2.0, 5.0)  # percent of the span, up to which a fit is good and fair
_NETWORK_GRADES = (5.0, 20.0)  # percent of S


@dataclass(frozen=True, eq=False)
class SpecialFit:
    """`study` checks the cards' library in ngspice; `rows` are a table for the terminal."""

    name: str
    cards: tuple[Card, ...]
    study: Study
    quality: Quality
    verdict: Sequence[str]
    warnings: Sequence[str]
    rows: Sequence[Sequence[str]]
    sections: Sequence[Section]
    figures: Mapping[str, Any]

    @property
    def card(self) -> Card:
        return self.cards[0]

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "model": self.card.model,
            "quality": self.quality,
            "parameters": dict(self.card.parameters),
            **self.figures,
            "verdict": list(self.verdict),
            "warnings": list(self.warnings),
        }


def fit_curve(
    paths: Paths,
    name: str | None = None,
    options: ReadOptions = DEFAULTS,
    form: str = "auto",
    element: str = "auto",
    terms: int | None = None,
    x: ColumnName = None,
    y: ColumnName = None,
    by: ColumnName = None,
) -> SpecialFit:
    """One `dsf` card for each curve in the files."""
    name = _name(name, paths)
    files = [read_tables(path, options) for path in paths]
    curves = (curve for tables in files for curve in curves_in(tables, x, y, by))
    fits = fit_curves(curves, name, form, element, terms)
    worst = max(fit.error for fit in fits)
    quality, single = _grade(worst, _CURVE_GRADES), len(fits) == 1
    whose = f"{fits[0].forms} misses the curve" if single else f"{len(fits)} functions miss their curves"
    verdict = (
        f"The fit is {quality}: {whose} by {'' if single else 'at most '}{worst:.2g} % of the span, RMS."
    )
    return SpecialFit(
        name,
        tuple(fit.card for fit in fits),
        curves_study(name, fits),
        quality,
        [
            verdict,
            _columns_read(fits),
            *(note for tables in files for table in tables for note in table.notes),
        ],
        _curve_warnings(fits),
        report.short_rows(fits[0].card, fits[0].model.solution) if single else report.curve_rows(fits),
        report.curve_sections(fits),
        {"error": worst, "curves": [_curve_figures(fit) for fit in fits]},
    )


def fit_two_ports(paths: Paths, name: str | None = None, ports: Sequence[Ports] = ()) -> SpecialFit:
    """A `dual-gate-ipt` card from Touchstone files at one bias. `ports` names the pins of each, like `g2,d`."""
    name = _name(name, paths)
    measured, warnings = dual_gate_networks(paths, ports)
    fit = fit_networks(measured, name)
    quality = _grade(fit.error, _NETWORK_GRADES)
    verdict = [f"The fit is {quality}: it misses S by {fit.error:.2g} % RMS.", *fit.assumed]
    figures = {"error": fit.error, **_uncertainty(fit.solution)}
    with suppress(InputError):  # any other set of networks is fitted too, but has no spare entry
        rebuilt = rebuild_matrix([network for _, network in measured])
        figures["spare_mismatch"] = float(rebuilt.spare_mismatch.max())
        for check in rebuilt.checks():
            (verdict if check.passed else warnings).append(f"{check.name.capitalize()}: {check.detail}.")
    if unseen := [pin for pin in fit.card.pins[:3] if all(pin not in each.pins for _, each in measured)]:
        warnings.append(
            f"No file has a port at {listed(unseen)}, so the values are weakly fixed: trust the measured ports only."
        )
    if quality == "poor":
        warnings.append(
            "The model is of forward-biased gates, without package or leads. Check the order of the ports."
        )
    if loose := dict.fromkeys([*fit.solution.undetermined, *fit.solution.at_bound]):
        warnings.append(f"The files do not determine {', '.join(loose)}; measure more ports or a wider band.")
    rows, sections = report.short_rows(fit.card, fit.solution), report.network_sections(fit)
    return SpecialFit(name, (fit.card,), fit.study, quality, verdict, warnings, rows, sections, figures)


def _name(name: str | None, paths: Paths) -> str:
    if not paths:
        raise InputError("a fit needs at least one file")
    return name_from(Path(paths[0]).stem) if name is None else check_name(name)


def _grade(error: float, limits: tuple[float, float]) -> Quality:
    return "good" if error <= limits[0] else "fair" if error <= limits[1] else "poor"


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


def _uncertainty(solution: Solution) -> dict[str, Any]:
    return {key: solution.table()[key] for key in ("uncertainty", "undetermined")}


def _curve_figures(fit: CurveFit) -> dict[str, Any]:
    return {
        "name": fit.card.name,
        "curve": fit.samples.title,
        "points": len(fit.samples.x),
        "error": fit.error,
        "parameters": dict(fit.card.parameters),
        **_uncertainty(fit.model.solution),
    }
