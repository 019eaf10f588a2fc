"""Adds the designer's view to a fit's report and JSON."""

from dataclasses import replace
from typing import Any

import numpy as np

from spicebridge.api.fitted import Fitted
from spicebridge.devices.kinds import VARIED_KINDS
from spicebridge.errors import SimulationError
from spicebridge.fitting.charts import Chart
from spicebridge.fitting.experiments.datasheet_rows import DatasheetRows
from spicebridge.fitting.experiments.dc_curves import DcCurves
from spicebridge.fitting.experiments.rig import Rig
from spicebridge.fitting.recipes.sizes import is_sized
from spicebridge.fitting.result import FitResult
from spicebridge.fitting.view.charts import SECTION, View
from spicebridge.fitting.view.figures import bias_text, figures_at, unit_of
from spicebridge.fitting.view.slices import Slices
from spicebridge.report.charts import charts_picture
from spicebridge.report.page import Content, Section, Text, TextTable
from spicebridge.units import ROOM_CELSIUS, engineering

_CAPTION = (
    "Lines are the model. Points come from the measured curves, or from the datasheet at its own conditions. "
    "Where there are no points, the line is the model's prediction."
)


def with_view(fitted: Fitted) -> Fitted:
    card = fitted.card
    if card.kind not in VARIED_KINDS or not card.law.kind_for() or card.foreign or fitted.result.unusable:
        return fitted
    try:
        with np.errstate(all="ignore"):
            view = _view_of(fitted.result)
            charts, figures = list(view.charts()), figures_at(view.card, view.bias)
    except SimulationError as error:
        return replace(fitted, warnings=[*fitted.warnings, f"The designer's view is left out: {error}"])
    at = bias_text(view.bias, view.kind)
    if view.slices and is_sized(card) and (sizes := view.slices.curves.sizes):
        at += f", for {sizes[0]}"

    def draw() -> list[Section]:
        values = [engineering(value, unit_of(name), 3) for name, value in figures.items()]
        blocks: list[Content] = [Text(f"The model at {at}:"), TextTable(list(figures), [values])]
        sections = list(fitted.draw())
        place = next((k for k, section in enumerate(sections) if section.title == "Errors"), len(sections))
        sections.insert(
            place, Section(SECTION, [*blocks, *([charts_picture(charts, _CAPTION)] if charts else [])])
        )
        return sections

    record = {"bias": at, "figures": figures, "curves": [_chart_json(chart) for chart in charts]}
    return replace(fitted, draw=draw, figures={**fitted.figures, "view": record})


def _view_of(result: FitResult) -> View:
    card, slices = result.card, None
    rows = [figure for e in result.experiments if isinstance(e, DatasheetRows) for figure in e.figures]
    dc = next((each for each in result.experiments if isinstance(each, DcCurves)), None)
    if dc and len(card.pins) > 2:
        curves = dc.curves.select(dc.kept)
        if is_sized(card) and curves.sizes:
            size = max(curves.sizes, key=lambda size: (size.m == 1, curves.of_size(size).sum()))
            curves = curves.select(curves.of_size(size))
            card = card.with_parameters(w=size.w * size.m, l=size.length)
        base = curves.i[curves.pins[1]]
        behind = np.array([bool(m.series_ohms) for m in curves.measurements])[curves.file] & np.isnan(base)
        if behind.any():  # the resistor sets the current, and the model's Vbe is a small correction to it
            base = np.where(behind, Rig(card, curves).read({})[f"i({curves.pins[1]})"], base)
        slices = Slices(curves, card.values.get("tnom", ROOM_CELSIUS), base)
    return View(card, slices, rows)


def _chart_json(chart: Chart) -> dict[str, Any]:
    record: dict[str, Any] = {"x": chart.x.label, "y": chart.y.label, "units": [chart.x.unit, chart.y.unit]}
    record["at"] = chart.title
    for label, measured, model in chart.series:
        for name, pairs in (("model", model), (label or "measured", measured)):
            if pairs:
                record[name] = [[float(f"{value:.5g}") for value in column] for column in pairs]
    return record
