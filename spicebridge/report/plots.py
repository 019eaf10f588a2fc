"""Matplotlib figures for reports, made without pyplot so that a user's own plots are left alone."""

import base64
import io
import warnings
from typing import Any

import numpy as np

from spicebridge.report.page import Picture

_INCHES = 10.5
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.92, 0.2, 0.52, 0.3  # inches around a panel, for its labels


def panels(rows: int, columns: int, row_height: float = 3.2, top: float | None = None) -> tuple[Any, Any]:
    """A page-wide figure and its two-dimensional array of axes.

    With `top`, the inches to leave above the first titles, the margins are fixed, which draws far faster.
    """
    from matplotlib.figure import Figure

    height = rows * row_height + (top or 0)
    figure = Figure(figsize=(_INCHES, height), dpi=100, layout="constrained" if top is None else None)
    axes = figure.subplots(rows, columns, squeeze=False)
    if top is not None:
        wide, high = _INCHES / columns - _LEFT - _RIGHT, row_height - _BELOW - _ABOVE
        for (row, column), panel in np.ndenumerate(axes):
            left, bottom = column * _INCHES / columns + _LEFT, (rows - 1 - row) * row_height + _BELOW
            panel.set_position([left / _INCHES, bottom / height, wide / _INCHES, high / height])
            panel.xaxis.set_label_coords(0.5, -0.27 / high)
            panel.yaxis.set_label_coords(-(_LEFT - 0.2) / wide, 0.5)
            panel.set_title("", y=1.0)
    for panel in axes.flat:
        panel.grid(alpha=0.25)
        panel.tick_params(labelsize=9)
    return figure, axes


def with_unit(axis: Any, label: str, unit: str) -> None:
    """Label `panel.xaxis` or `panel.yaxis`, and write its ticks like `20 µA`."""
    from matplotlib.ticker import EngFormatter

    axis.set_label_text(literal(label))
    axis.set_major_formatter(EngFormatter(unit=unit) if unit else "{x:g}")


def literal(text: str) -> str:
    """A user's text, kept from being read as Matplotlib's mathematics."""
    return text.replace("$", r"\$")


def _thin_out(axis: Any) -> None:
    """Minor ticks are most of the time that a logarithmic axis takes to draw."""
    from matplotlib.ticker import LogFormatterSciNotation, LogLocator, MaxNLocator, NullLocator

    low, high = sorted(axis.get_view_interval())
    axis.set_minor_locator(NullLocator())
    if high < 100 * low and type(axis.get_major_locator()) is LogLocator:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(4))
        if type(axis.get_major_formatter()) is LogFormatterSciNotation:  # it would leave most of these blank
            axis.set_major_formatter("{x:g}")


def picture(figure: Any, caption: str) -> Picture:
    for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
        if axis.get_scale() == "log":
            _thin_out(axis)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return Picture(base64.b64encode(buffer.getvalue()).decode(), caption)
