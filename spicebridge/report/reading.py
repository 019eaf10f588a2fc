"""How files were understood, in words and plots, before any fit."""

import base64
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from spicebridge.measurements.curves import levels
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.screening import Screened
from spicebridge.report.curve_names import coldest_first, colours, curve_labels, drive_name, quantity_name
from spicebridge.report.page import Content, Picture, Section, Text, TextTable, render_page, warning_texts
from spicebridge.report.plots import literal, panels, picture, with_unit
from spicebridge.units import engineering

_MOST_STEPS = 8  # that are listed one by one
_MARKS = "123456789abcdefghijklmnopqrstuvw"
_WIDTH, _HEIGHT = 60, 14  # characters
_DECADES = 13


class _Quantity(NamedTuple):
    name: str
    unit: str
    role: str
    values: np.ndarray


class _Curve(NamedTuple):
    label: str
    x: np.ndarray
    y: np.ndarray
    kept: np.ndarray


class _Plot(NamedTuple):
    """The curves that share their axes."""

    x_name: str
    x_unit: str
    y_name: str
    exponential: bool
    curves: list[_Curve]


def _quantities(m: Measurement) -> Iterator[_Quantity]:
    longest = max(m.each_curve(), key=len)
    for pin, values in sorted(m.drives.items(), key=lambda item: item[0] != m.swept):
        if pin == m.swept or levels(values[longest], 0 if pin in m.current_forced else 2e-3).max() > 2:
            role = "swept"
        else:
            role = "stepped" if levels(values, 0 if pin in m.current_forced else 2e-3).any() else "held"
        yield _Quantity(*drive_name(m, pin), role, values)
    for pin in m.current_forced & m.voltages.keys():
        yield _Quantity(quantity_name(m, f"v({pin})"), "V", "measured", m.voltages[pin])
    for pin, values in m.currents.items():
        if pin not in m.current_forced:
            yield _Quantity(quantity_name(m, f"i({pin})"), "A", "measured", values)


def quantity_rows(m: Measurement) -> list[list[str]]:
    rows = []
    for name, unit, role, values in _quantities(m):
        level = levels(values, 0 if unit == "A" else 2e-3)
        shown = f"{engineering(values.min(), unit)} to {engineering(values.max(), unit)}"
        if role in ("stepped", "held") and level.max() < _MOST_STEPS:
            shown = ", ".join(engineering(np.median(values[level == k]), unit) for k in np.unique(level))
        rows.append([name, role, shown])
    heat = ["not given", "27 °C is taken"] if m.celsius is None else ["held", f"{m.celsius:g} °C"]
    return [*rows, ["temperature", *heat]]


def sentences(part: Screened) -> list[str]:
    left_out = (f"Left out, {why}: {at.sum()} of the points." for why, at in part.left_out.items())
    return [*part.measurement.notes, *part.notes, *left_out]


def as_json(part: Screened) -> dict[str, Any]:
    m = part.measurement
    return {
        **m.outline(),
        "quantities": {
            name: {"unit": unit, "role": role, "min": float(values.min()), "max": float(values.max())}
            for name, unit, role, values in _quantities(m)
        },
        "left_out": {reason: m.line[at].tolist() for reason, at in part.left_out.items()},
        "noise": dict(part.noise),
        "unused": list(m.unused),
        "notes": [*m.notes, *part.notes],
    }


def _plots(screened: Sequence[Screened]) -> Iterator[_Plot]:
    groups: dict[tuple[str, str, str], list[Screened]] = {}
    for part in sorted(screened, key=lambda part: coldest_first(part.measurement)):
        m = part.measurement
        groups.setdefault((*drive_name(m, m.swept), quantity_name(m, f"i({m.output})")), []).append(part)
    for (x_name, x_unit, y_name), parts in groups.items():
        each = [(part, points) for part in parts for points in part.measurement.each_curve()]
        labels = curve_labels([(part.measurement, points) for part, points in each])
        heats = {part.measurement.celsius for part in parts}
        curves = []
        for (part, points), label in zip(each, labels, strict=True):
            m = part.measurement
            heat = f"{m.celsius:g} °C" if len(heats) > 1 and m.celsius is not None else ""
            name = ", ".join(filter(None, (label, heat))) or m.label
            curves.append(
                _Curve(name, m.drives[m.swept][points], m.currents[m.output][points], part.kept[points])
            )
        yield _Plot(x_name, x_unit, y_name, x_name in ("Vak", "Vbe"), curves)


def text_plots(screened: Sequence[Screened]) -> Iterator[str]:
    """Each curve is drawn with a character of its own, and a point that is left out with an x."""
    for plot in _plots(screened):
        x, y = (np.concatenate([curve[k] for curve in plot.curves]) for k in (1, 2))
        marks = np.concatenate(
            [np.where(curve.kept, _MARKS[k % len(_MARKS)], "x") for k, curve in enumerate(plot.curves)]
        )
        is_log = plot.exponential and bool(y.any())
        if is_log:
            x, marks, y = x[y != 0], marks[y != 0], np.abs(y[y != 0])
            y = np.maximum(y, y.max() / 10**_DECADES)
        grid = np.full((_HEIGHT, _WIDTH), " ")
        grid[_HEIGHT - 1 - _cells(np.log(y) if is_log else y, _HEIGHT), _cells(x, _WIDTH)] = marks
        ticks = [engineering(y.max(), "A", 3), *[""] * (_HEIGHT - 2), engineering(y.min(), "A", 3)]
        low, high = (engineering(end, plot.x_unit, 3) for end in (x.min(), x.max()))
        yield f"|{plot.y_name}|, on a logarithmic axis" if is_log else plot.y_name
        yield from (f"{tick:>10} |{''.join(row)}".rstrip() for tick, row in zip(ticks, grid, strict=True))
        yield f"{'':>10} +{'-' * _WIDTH}"
        yield f"{'':>12}{low}{plot.x_name:^{_WIDTH - len(low) - len(high)}}{high}"
        keys = [
            f"{mark}: {curve.label}" for mark, curve in zip(_MARKS, plot.curves[:_MOST_STEPS], strict=False)
        ]
        keys += [f"and {len(plot.curves) - _MOST_STEPS} more"] * (len(plot.curves) > _MOST_STEPS)
        keys += ["x: left out"] * ("x" in marks)
        yield from (f"{'':>12}{'   '.join(keys[k : k + 3])}" for k in range(0, len(keys), 3))
        yield ""


def _cells(values: np.ndarray, count: int) -> np.ndarray:
    return np.round((values - values.min()) / (np.ptp(values) or 1) * (count - 1)).astype(int)


def _picture(screened: Sequence[Screened]) -> Picture:
    plots = list(_plots(screened))
    figure, axes = panels(len(plots), 2, 3.6)
    for plot, (linear, logarithmic) in zip(plots, axes, strict=True):
        for curve, colour in zip(plot.curves, colours(len(plot.curves)), strict=True):
            for panel, y in ((linear, curve.y), (logarithmic, np.where(curve.y, np.abs(curve.y), np.nan))):
                panel.plot(curve.x, y, ".-", ms=3, lw=0.7, color=colour, label=literal(curve.label))
                panel.plot(curve.x[~curve.kept], y[~curve.kept], "x", ms=5, color="black")
        if any(curve.y.any() for curve in plot.curves):
            logarithmic.set_yscale("log")
        for panel, name in ((linear, plot.y_name), (logarithmic, f"|{plot.y_name}|")):
            panel.locator_params(axis="x", nbins=6)
            with_unit(panel.xaxis, plot.x_name, plot.x_unit)
            with_unit(panel.yaxis, name, "A")
        if len(plot.curves) <= 2 * _MOST_STEPS:
            logarithmic.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return picture(figure, "The points as they were read. Black crosses are left out of a fit.")


def png(screened: Sequence[Screened]) -> bytes:
    return base64.b64decode(_picture(screened).png_base64)


def page(screened: Sequence[Screened], others: Sequence[Any], warnings: Sequence[str]) -> str:
    sections = [Section("Curves", [_picture(screened)])] if screened else []
    for part in screened:
        m = part.measurement
        blocks: list[Content] = [Text(m.summary), TextTable(("Quantity", "Role", "Values"), quantity_rows(m))]
        sections.append(Section(m.label, [*blocks, *map(Text, sentences(part))]))
    sections += [Section(item.label, [Text(item.summary)]) for item in others]
    return render_page("How the files are read", warning_texts(warnings), sections)
