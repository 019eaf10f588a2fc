"""Draws the charts that a fit's experiments give."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from spicebridge.fitting.charts import Chart
from spicebridge.report.curve_names import colours
from spicebridge.report.page import Picture, Section
from spicebridge.report.plots import literal, panels, picture, with_unit

_COLUMNS, _MOST_LABELS = 2, 10


def chart_sections(charts: Iterable[Chart]) -> list[Section]:
    sections: dict[str, list[Chart]] = {}
    for chart in charts:
        sections.setdefault(chart.section, []).append(chart)
    return [Section(title, [charts_picture(group)]) for title, group in sections.items()]


def charts_picture(
    charts: Sequence[Chart], caption: str = "Points are measured, and lines are the model."
) -> Picture:
    columns = min(len(charts), _COLUMNS)
    figure, axes = panels(-(-len(charts) // columns), columns, top=0.0)
    shared = list(dict.fromkeys(series.label for chart in charts for series in chart.series))
    for panel, chart in zip(axes.flat, charts, strict=False):
        # A bias keeps its colour from panel to panel, while there are enough colours to tell apart.
        labels = shared if len(shared) <= _MOST_LABELS else [series.label for series in chart.series]
        _draw(panel, chart, dict(zip(labels, colours(len(labels)), strict=True)))
        if _wants_legend(chart, charts):
            panel.legend(fontsize=8)
    for panel in axes.flat[len(charts) :]:
        panel.set_visible(False)
    return picture(figure, caption)


def _draw(panel: Any, chart: Chart, palette: Mapping[str, Any]) -> None:
    for label, measured, model in chart.series:
        colour = palette[label]
        if measured:
            panel.plot(*measured, "o", color=colour, markersize=3, label=None if model else literal(label))
        if model:
            panel.plot(*model, color=colour, linewidth=1.2, label=literal(label))
    if chart.smith:
        _smith_grid(panel)
    else:
        _axes(panel, chart)
    panel.set_title(literal(chart.title), fontsize=10, y=1.0)


def _wants_legend(chart: Chart, charts: Sequence[Chart]) -> bool:
    """A legend would cover a Smith chart, so there it is left out if another panel has the same."""
    labels = [series.label for series in chart.series]
    others = ([series.label for series in other.series] for other in charts if not other.smith)
    if chart.smith and labels in others:
        return False
    return any(labels) and len(labels) <= _MOST_LABELS


def _axes(panel: Any, chart: Chart) -> None:
    panel.set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
    if not chart.x.log:
        panel.locator_params(axis="x", nbins=5)
    with_unit(panel.xaxis, chart.x.label, chart.x.unit)
    with_unit(panel.yaxis, chart.y.label, chart.y.unit)


def _smith_grid(panel: Any) -> None:
    from skrf.plotting import smith

    smith(ax=panel)
    panel.set_aspect("equal")
    panel.set_axis_off()
