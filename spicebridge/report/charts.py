"""Draws the charts that a fit's experiments give."""

from collections.abc import Iterable, Sequence
from typing import Any

from spicebridge.fitting.charts import Chart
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
    for panel, chart in zip(axes.flat, charts, strict=False):
        _draw(panel, chart)
    for panel in axes.flat[len(charts) :]:
        panel.set_visible(False)
    return picture(figure, caption)


def _draw(panel: Any, chart: Chart) -> None:
    for k, (label, measured, model) in enumerate(chart.series):
        if measured:
            panel.plot(*measured, "o", color=f"C{k}", markersize=3, label=None if model else literal(label))
        if model:
            panel.plot(*model, color=f"C{k}", linewidth=1.2, label=literal(label))
    if chart.smith:
        _smith_grid(panel)
    else:
        _axes(panel, chart)
    panel.set_title(literal(chart.title), fontsize=10, y=1.0)
    if any(series.label for series in chart.series) and len(chart.series) <= _MOST_LABELS:
        panel.legend(fontsize=8)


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
