"""Measured points beside the fitted model: on linear and logarithmic axes, and their difference."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spicebridge.fitting.result import FileFit
from spicebridge.measurements.measurement import Measurement
from spicebridge.report.curve_names import curve_labels, drive_name, quantity_name
from spicebridge.report.page import Picture
from spicebridge.report.plots import literal, panels, picture, with_unit
from spicebridge.units import engineering

_LEGEND_LIMIT = 16
_DECADES = 13
_MARKS = 3000  # in one panel


def curves_picture(files: Sequence[FileFit], colours: Mapping[str, Any], noise: float = 0.0) -> Picture:
    """Files with the same readings and swept pin, in one row of panels for each reading."""
    first = files[0].measurement
    names = list(files[0].readings)
    curves = [(file, points) for file in files for points in file.measurement.each_curve()]
    labels = curve_labels([(file.measurement, points) for file, points in curves])
    across = 6 if max(map(len, labels)) < 20 else 4
    legend_rows = -(-len(curves) // across) if any(labels) and len(curves) <= _LEGEND_LIMIT else 0
    figure, axes = panels(len(names), 3, 3.1 if len(names) > 1 else 3.7, top=0.18 * legend_rows)
    for name, row in zip(names, axes, strict=True):
        for (file, points), label in zip(curves, labels, strict=True):
            stride = 1 + len(points) * len(curves) // _MARKS
            _draw(row, file, points, stride, name, colours[label], label if name == names[0] else "")
        _label_axes(row, first, name, files)
    noise *= noise > axes[0][1].get_ylim()[0]
    if noise:
        axes[0][1].axhline(noise, color="grey", lw=0.9, ls=":")
    if legend_rows:
        lines = {
            line.get_label(): line for line in axes[0][0].get_legend_handles_labels()[0]
        }  # each bias once
        figure.legend(
            handles=list(lines.values()), loc="upper center", ncols=across, fontsize=8, frameon=False
        )
    unlisted = [] if legend_rows else [label for label in colours if label in labels]
    return picture(figure, " ".join(_caption(files, noise, unlisted)))


def _draw(
    row: Any, file: FileFit, points: np.ndarray, stride: int, name: str, colour: Any, label: str
) -> None:
    linear, logarithmic, misses = row
    measurement, reading = file.measurement, file.readings[name]
    along = measurement.drives[measurement.swept]
    trace = next(
        (t for t in file.traces if t.curve == measurement.curve[points[0]] and name in t.values), None
    )
    x, model = (trace.drive, trace.values[name]) if trace else (along[points], reading.model[points])
    style = "-" if len(x) > 1 and measurement.is_sweep(points) else "+"
    linear.plot(x, model, style, color=colour, lw=1.2, label=literal(label))
    logarithmic.plot(x, np.abs(model), style, color=colour, lw=1.2)
    kinds = (
        (
            file.in_window[points],
            stride,
            {"marker": "o", "ms": 3, "mfc": "none", "mew": 0.7, "color": colour},
        ),
        ((file.kept & ~file.in_window)[points], stride, {"marker": ".", "ms": 3, "color": "0.6"}),
        (~file.kept[points], 1, {"marker": "x", "ms": 5, "color": "black"}),
    )
    for among, step, marks in kinds:
        if len(chosen := points[among][::step]):
            linear.plot(along[chosen], reading.measured[chosen], ls="", **marks)
            logarithmic.plot(along[chosen], np.abs(reading.measured[chosen]), ls="", **marks)
            misses.plot(along[chosen], reading.error[chosen] * _error_scale(reading.unit), ls="", **marks)


def _error_scale(unit: str) -> float:
    return 100.0 if unit == "A" else 1000.0


def _label_axes(row: Any, measurement: Measurement, name: str, files: Sequence[FileFit]) -> None:
    from matplotlib.ticker import MaxNLocator, NullLocator

    linear, logarithmic, misses = row
    unit, label = files[0].readings[name].unit, quantity_name(measurement, name)
    measured = np.nan_to_num(np.concatenate([file.readings[name].measured for file in files]))
    for panel in row:
        panel.xaxis.set_major_locator(MaxNLocator(4))
        with_unit(panel.xaxis, *drive_name(measurement, measurement.swept))
    # The axes follow the data, so that a model that runs away does not flatten them.
    if margin := 0.06 * np.ptp(measured):
        linear.set_ylim(measured.min() - margin, measured.max() + margin)
    # An output curve passes through zero, where a reading is only noise.
    origin = np.concatenate([file.measurement.drives[measurement.swept] == 0 for file in files])
    origin &= measurement.swept == measurement.output
    if len(sizes := np.abs(measured[(measured != 0) & ~origin])) and unit == "A":
        logarithmic.set_ylim(max(sizes.min(), sizes.max() / 10**_DECADES) / 3, 3 * sizes.max())
        logarithmic.set_yscale("log")
        logarithmic.yaxis.set_minor_locator(NullLocator())
    logarithmic.set_visible(unit == "A")
    with_unit(linear.yaxis, label, unit)
    with_unit(logarithmic.yaxis, f"|{label}|", unit)
    fitted = np.nan_to_num(np.concatenate([file.readings[name].error[file.in_window] for file in files]))
    if reach := 3 * _error_scale(unit) * np.abs(fitted).max(initial=0):
        low, high = misses.get_ylim()
        misses.set_ylim(max(min(low, 0), -reach), min(max(high, 0), reach))
    misses.axhline(0, color="grey", lw=0.8)
    misses.set_ylabel(f"model − measured ({'%' if unit == 'A' else 'mV'})")


def _caption(files: Sequence[FileFit], noise: float, unlisted: Sequence[str]) -> Iterator[str]:
    yield "Circles: measured. Lines: the model."
    if any((file.kept & ~file.in_window).any() for file in files):
        yield "Grey dots: outside the range in which this law holds, and not fitted."
    if not all(file.kept.all() for file in files):
        yield "Black crosses: left out."
    if noise:
        yield f"Noise floor (dotted): {engineering(noise, 'A', 2)}."
    if len(unlisted) > _LEGEND_LIMIT:
        yield f"The curves run from {unlisted[0]} (bluest) to {unlisted[-1]} (reddest)."
