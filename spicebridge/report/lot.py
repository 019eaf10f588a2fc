"""A lot as a page and as a table."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from spicebridge.report.lot_matching import matching_sections
from spicebridge.report.page import Content, Section, Text, TextTable, render_page, warning_texts
from spicebridge.report.plots import panels, picture, with_unit
from spicebridge.units import engineering
from spicebridge.variation.bank import derived_figures
from spicebridge.variation.lot import Lot
from spicebridge.variation.lot_fitting import Member
from spicebridge.variation.spread import Spread, card_spread
from spicebridge.variation.statistics import histogram

_COLUMNS = 3
_UNFOLDED_ROWS = 30
_MOST_COLUMNS = 8


def verdict_lines(lot: Lot) -> list[Text]:
    errors, resumed = lot["error"], sum(member.resumed for member in lot.members)
    text = f"Fitted {len(errors)} of {len(lot.members)} devices" + f" ({resumed} in an earlier run)" * (
        resumed > 0
    )
    text += f", with a median error of {np.median(errors):.2g} % RMS and at most {errors.max():.2g} %."
    lines = [Text(text, "warn" if lot.failed else "good")]
    if lot.outliers:
        fate = "kept in" if set(lot.outliers) <= set(lot.used) else "left out of"
        lines.append(Text(f"Outliers: {len(lot.outliers)}, {fate} the statistics.", "warn"))
    if wrong := [check for check in lot.checks if not check.passed]:
        lines.append(Text(f"ngspice DISAGREES on the statistical card: {wrong[0].detail}", "bad"))
    elif lot.unchecked:
        lines.append(Text(lot.unchecked, "warn"))
    else:
        lines.append(Text("ngspice gives the same currents for the statistical card's library.", "good"))
    return lines


def statistics_table(lot: Lot) -> TextTable:
    rows = []
    for name in lot.parameters:
        unit, figures = lot.card.law.parameter(name).unit, lot.statistics(name)
        rows.append(
            [name, *(engineering(v, unit) if math.isfinite(v) else "unknown" for v in figures.values())]
        )
    return TextTable(["parameter", "mean", "sigma", "lowest", "highest", "error of one fit"], rows)


def device_rows(lot: Lot) -> Iterator[list[Any]]:
    """A header, then each device with its parameters, their standard errors, and its figures at the lot's bias."""
    errors = [f"{name}_error" for name in lot.parameters]
    yield ["device", "status", "error_percent", *lot.parameters, *errors, "notes", "files", *lot.figure_names]
    for member in lot.members:
        figures: list[Any] = [""] * (1 + 2 * len(errors))
        if card := member.card:
            uncertainty = card.tables["fit"].get("uncertainty", {})
            figures = [derived_figures(card)["error"], *(card.values[name] for name in lot.parameters)]
            figures += [uncertainty.get(name, "") for name in lot.parameters]
        yield [
            member.name,
            _status(lot, member),
            *figures,
            _notes(lot, member),
            "; ".join(map(str, member.files)),
            *(lot.figures.get(member.name, {}).get(name, "") for name in lot.figure_names),
        ]


def lot_page(lot: Lot) -> str:
    spread = card_spread(lot.card)
    intro = Text(f"From {len(lot.used)} devices. Each sigma includes the error of the fits themselves.")
    sections = [
        *matching_sections(lot),
        Section("Parameters", [intro, statistics_table(lot), _histograms(lot)]),
    ]
    if spread:
        sections.append(Section("Statistical card", _spread_blocks(lot, spread)))
    if noted := [member for member in lot.members if _notes(lot, member)]:
        rows: list[list[str | Text]] = [
            [member.name, _status_cell(lot, member), _notes(lot, member)] for member in noted
        ]
        sections.append(
            Section(
                "Outliers, failures and warnings",
                [
                    TextTable(
                        ["device", "status", "why"],
                        rows,
                        f"{len(rows)} devices" if len(rows) > _UNFOLDED_ROWS else "",
                    )
                ],
            )
        )
    sections.append(Section("Devices", list(_narrowed(_device_table(lot)))))
    verdict = [*verdict_lines(lot), *warning_texts(lot.warnings)]
    return render_page(f"{lot.card.name}: {len(lot.members):,} {lot.card.kind} devices", verdict, sections)


def _narrowed(table: TextTable) -> Iterator[TextTable]:
    """As many tables as it takes to fit the page, each with the first column."""
    count = math.ceil((len(table.header) - 1) / _MOST_COLUMNS)
    for part in np.array_split(np.arange(1, len(table.header)), count):
        header = [table.header[k] for k in (0, *part)]
        fold = f"{table.fold}: {', '.join(header[1:])}" if table.fold and count > 1 else table.fold
        yield TextTable(header, [[row[k] for k in (0, *part)] for row in table.rows], fold)


def _status(lot: Lot, member: Member) -> str:
    return "failed" if member.failure else "outlier" if member.name in lot.outliers else "fitted"


def _status_cell(lot: Lot, member: Member) -> Text:
    status = _status(lot, member)
    return Text(status, "bad" if status == "failed" else "warn" if status == "outlier" else "plain")


def _notes(lot: Lot, member: Member) -> str:
    return member.failure or "; ".join([*lot.outliers.get(member.name, ()), *member.warnings])


def _device_table(lot: Lot) -> TextTable:
    units = {name: lot.card.law.parameter(name).unit for name in lot.parameters}
    rows: list[list[str | Text]] = [
        [
            member.name,
            _status_cell(lot, member),
            f"{derived_figures(member.card)['error']:.2g} %",
            *(
                engineering(member.card.values[name], unit).replace(" ", "\u00a0")
                for name, unit in units.items()
            ),
        ]
        for member in lot.members
        if member.card
    ]
    fold = f"All {len(rows)} fitted devices" if len(rows) > _UNFOLDED_ROWS else ""
    return TextTable(["device", "status", "error", *units], rows, fold)


def _histograms(lot: Lot) -> Content:
    shown = {name: lot.card.law.parameter(name).unit for name in lot.parameters} | {"error": "%"}
    figure, axes = panels(math.ceil(len(shown) / _COLUMNS), _COLUMNS, 2.2)
    outlying = np.array([card.name in lot.outliers for card in lot.cards])
    for panel, (name, unit) in zip(axes.flat, shown.items(), strict=False):
        values = lot[name]
        counts, edges = histogram(values[~outlying] if not outlying.all() else values)
        panel.stairs(counts, edges, fill=True, alpha=0.8)
        # An outlier far away would squeeze the rest into one bar.
        reach = edges[-1] - edges[0]
        marked = np.clip(values[outlying], edges[0] - reach, edges[-1] + reach)
        if len(marked):
            panel.plot(marked, np.zeros(len(marked)), "x", color="C3", clip_on=False)
        with_unit(panel.xaxis, name, unit)
        if unit in ("", "%") or unit.startswith("1/"):
            panel.xaxis.set_major_formatter("{x:.6g}")
            panel.set_xlabel(f"{name}, {unit}" if unit else name)
        panel.locator_params(axis="x", nbins=3)
        panel.locator_params(axis="y", integer=True)
    for panel in axes.flat[len(shown) :]:
        panel.axis("off")
    return picture(
        figure, "Devices against each parameter. Crosses are outliers; a distant one is drawn at the edge."
    )


def _spread_blocks(lot: Lot, spread: Spread) -> list[Content]:
    rows: list[list[str | Text]] = []
    for k, name in enumerate(spread.parameters):
        unit, scale = lot.card.law.parameter(name).unit, spread.scales[k]
        sigma = engineering(spread.sigma[k], unit if scale == "linear" else "", 3)
        cells = [
            Text(f"{r:.2f}", "warn" if abs(r) > 0.7 and j != k else "plain")
            for j, r in enumerate(spread.correlation[k])
        ]
        rows.append([name, engineering(lot.card.values[name], unit), scale, sigma, *cells])
    blocks: list[Content] = [
        Text(
            "Each parameter is taken as normal on its scale. The columns named after parameters are the correlations."
        ),
        *_narrowed(TextTable(["parameter", "centre", "scale", "sigma", *spread.parameters], rows)),
    ]
    if len(lot.current_spread) == 2:
        text = (
            "The currents spread by {devices:.2g} % among the devices, "
            "and by {card:.2g} % in draws from this card."
        )
        blocks.append(Text(text.format(**lot.current_spread)))
    return blocks
