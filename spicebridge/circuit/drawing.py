"""Draws results in a user's own Matplotlib session, and lays them out for a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

_MOST_ROWS = 40


class Line(NamedTuple):
    label: str
    unit: str
    x: np.ndarray
    y: np.ndarray
    style: Mapping[str, Any]


def draw(lines: Sequence[Line], axis_name: str, axis_unit: str, axes: Any = None) -> Any:
    """A panel for each unit; for phasors, one for decibels and one for degrees. Returns the panel, or all of them."""
    from matplotlib import pyplot
    from matplotlib.ticker import EngFormatter

    panels: dict[str, list[Line]] = {}
    for line in lines:
        for part in _real_parts(line):
            panels.setdefault(part.unit, []).append(part)
    if axes is None:
        height = 1.6 + 2.2 * len(panels)
        _, axes = pyplot.subplots(len(panels), sharex=True, figsize=(7, height), layout="constrained")
    given = np.atleast_1d(axes).ravel()
    for panel, (unit, parts) in zip(given, panels.items(), strict=False):
        for label, _, x, y, style in parts:
            # A nested sweep starts again with each curve.
            breaks = np.flatnonzero(x[1:] == x[0]) + 1
            x, y = (np.insert(values.astype(float), breaks, np.nan) for values in (x, y))
            panel.plot(x, y, label=label.replace("$", r"\$"), marker="." if len(x) < 4 else "", **style)
        if axis_name == "frequency" and parts[0].x[0] > 0:
            panel.set_xscale("log")
        if unit.endswith("√Hz"):
            panel.set_yscale("log")
        if unit in ("dB", "°"):
            panel.set_ylabel("magnitude (dB)" if unit == "dB" else "phase (°)")
        else:
            panel.yaxis.set_major_formatter(EngFormatter(unit=unit))
        panel.xaxis.set_major_formatter(EngFormatter(unit=axis_unit))
        panel.grid(alpha=0.25)
        panel.legend(fontsize=8)
    given[-1].set_xlabel(axis_name.replace("$", r"\$"))
    return axes


def _real_parts(line: Line) -> list[Line]:
    if not np.iscomplexobj(line.y):
        return [line]
    sizes = np.where(line.y == 0, np.nan, abs(line.y))
    degrees = np.where(line.y == 0, np.nan, np.degrees(np.unwrap(np.angle(line.y))))
    return [line._replace(unit="dB", y=20 * np.log10(sizes)), line._replace(unit="°", y=degrees)]


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    more = [[f"and {len(rows) - _MOST_ROWS} more"]] if len(rows) > _MOST_ROWS else []
    return (
        f"<table>{row(header, 'th')}{''.join(row(one, 'td') for one in (*rows[:_MOST_ROWS], *more))}</table>"
    )
