"""The report of a fit: how good it is, the curves, the parameters and the check of the library."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spicebridge.devices.sizes import corner_sizes
from spicebridge.fitting.grading import Quality
from spicebridge.fitting.result import FileFit, FitResult
from spicebridge.measurements.readings import listed
from spicebridge.measurements.screening import Screened
from spicebridge.report.charts import chart_sections
from spicebridge.report.curve_names import bias_colours, coldest_first, drive_name, quantity_name
from spicebridge.report.fit_plots import curves_picture
from spicebridge.report.page import Content, Section, Text, TextTable, Tone
from spicebridge.report.sizes import files_by_size, size_charts
from spicebridge.units import engineering

TONES: dict[Quality, Tone] = {"good": "good", "fair": "warn", "poor": "bad"}

_LISTED_POINTS = 300
_PICTURES = 24
_CORRELATED = 0.9
_ERROR_MEANING = (
    "An error is the RMS of (model − measured) / measured. A current below a floor counts against that floor: "
    "1 % of the file's largest current, or less where the currents span decades."
)


def percent(value: float | None) -> str:
    return "" if value is None else f"{float(f'{value:.2g}'):g} %"


def _held(result: FitResult) -> str:
    sizes = files_by_size(result.files).values()
    whole = any(all(np.array_equal(f.held_out, f.in_window) for f in files) for files in sizes)
    return "sizes" if whole else "curves"


def error_sentences(result: FitResult) -> Iterator[str]:
    """What a summary must not leave unsaid: the points left out, and the errors beside the headline's."""
    errors, counts = result.errors, Counter[str]()
    for file in result.files:
        counts += Counter({reason: int(points.sum()) for reason, points in file.left_out.items()})
    if counts:
        reasons = "; ".join(f"{count} ({reason})" for reason, count in counts.items())
        yield f"Points left out: {reasons}. With them the error is {percent(errors.all)}."
    beside = {f"On {_held(result)} held out": errors.held_out, "SPICE's own model": errors.builtin}
    if known := [f"{name}: {percent(error)}." for name, error in beside.items() if error is not None]:
        yield " ".join(known)


def _error_rows(result: FitResult) -> list[list[str]]:
    errors = result.errors
    rows = {
        "on the points kept": errors.kept,
        "on all points": errors.all,
        "inside the law's range": errors.inside,
        "outside it": errors.outside,
        f"on {_held(result)} held out of a second fit": errors.held_out,
        **{f"of {name}": error for name, error in errors.others.items()},
        "of SPICE's own model, on the points kept": errors.builtin,
    }
    return [[name, percent(error)] for name, error in rows.items() if error is not None]


def fit_sections(result: FitResult, screened: Sequence[Screened]) -> list[Section]:
    errors: list[Content] = (
        [TextTable(["error", "RMS"], _error_rows(result)), Text(_ERROR_MEANING)] if result.files else []
    )
    if len(result.misses) > 1 or not result.files:
        errors.append(
            TextTable(
                ["measured", "missed by", "grade"], [[m.name, m.amount, m.quality] for m in result.misses]
            )
        )
    pairs = sorted(zip(result.files, screened, strict=True), key=lambda pair: _order(pair[0]))
    if len(pairs) > 1:
        rows = [
            [f.measurement.label, _heat(f), str(len(f.kept)), percent(f.error_kept), percent(f.error_all)]
            for f, _ in pairs
        ]
        errors.append(TextTable(["file", "temperature", "points", "on those kept", "on all"], rows))
    # Of many sizes, the corners stand for the rest, whose errors are in the table.
    sizes = list(files_by_size(result.files))
    hidden = set(sizes) - set(corner_sizes(sizes))
    groups = _drawn_together([pair for pair in pairs if pair[0].measurement.size not in hidden])
    colours = bias_colours([file.measurement for file, _ in group] for group in groups[:_PICTURES])
    return [
        *chart_sections(size_charts(result.files)),
        *(_curves_section(group, colours, drawn=k < _PICTURES) for k, group in enumerate(groups)),
        *chart_sections(chart for e in result.experiments for chart in e.charts(result.card, result.own)),
        Section("Errors", errors),
        Section("Parameters", [*_parameter_blocks(result), *map(Text, result.notes)]),
        *_range_sections(result),
    ]


def _order(file: FileFit) -> tuple[tuple[float, ...], str, float]:
    """Like sweeps of one size stand together, from cold to hot."""
    measurement = file.measurement
    return measurement.size or (), measurement.swept, coldest_first(measurement)


def _heat(file: FileFit) -> str:
    celsius = file.measurement.celsius
    return "not stated" if celsius is None else engineering(celsius, "°C")


def _drawn_together(files: list[tuple[FileFit, Screened]]) -> list[list[tuple[FileFit, Screened]]]:
    """Files of one curve each share a picture with their like."""
    groups: dict[object, list[tuple[FileFit, Screened]]] = {}
    for number, (file, screened) in enumerate(files):
        m = file.measurement
        heat = None if m.celsius is None else round(m.celsius / 10)
        like = m.swept, m.current_forced, tuple(m.series_ohms.items()), tuple(file.readings), heat, m.size
        groups.setdefault(number if m.curve.any() else like, []).append((file, screened))
    return list(groups.values())


def _curves_section(
    group: list[tuple[FileFit, Screened]], colours: Mapping[str, Mapping[str, Any]], drawn: bool
) -> Section:
    files = [file for file, _ in group]
    noise = max(screened.noise.get(screened.measurement.output, 0.0) for _, screened in group)
    blocks: list[Content] = [
        curves_picture(files, colours[files[0].measurement.swept], noise)
        if drawn
        else Text(f"Only the first {_PICTURES} sets of curves are drawn.")
    ]
    for file, screened in group:
        m = file.measurement
        blocks.append(
            Text(f"{m.label}: " * (len(group) > 1) + " ".join([m.summary, *m.notes, *screened.notes]))
        )
        blocks += _left_out(file)
    return Section(listed(dict.fromkeys(file.measurement.label for file in files), 3), blocks)


def _left_out(file: FileFit) -> Iterator[TextTable]:
    m = file.measurement
    name, reading = next(iter(file.readings.items()))
    drives = [(*drive_name(m, pin), values) for pin, values in m.drives.items()]
    shown = [*drives, (quantity_name(m, name), "A", reading.measured), ("model", "A", reading.model)]
    for reason, points in file.left_out.items():
        if count := int(points.sum()):
            rows = [
                [str(m.line[k]), *(engineering(values[k], unit) for _, unit, values in shown)]
                for k in np.flatnonzero(points)[:_LISTED_POINTS]
            ]
            fold = f"{count} left out: {reason}" + f" (the first {len(rows)} are listed)" * (
                count > len(rows)
            )
            yield TextTable(["line", *(title for title, _, _ in shown)], rows, fold)


def parameter_table(result: FitResult, fold: str = "") -> TextTable:
    card, solution, assumed = result.card, result.solution, result.assumed
    rows: list[list[str | Text]] = []
    for name, value in card.parameters.items():
        parameter = card.law.parameter(name)
        spread: list[str | Text] = [assumed.get(name, "" if parameter.choices else "not fitted"), ""]
        if name in solution.undetermined:
            spread = [
                Text("no error estimate" if solution.is_exact else "not determined by the data", "warn"),
                "",
            ]
        elif name in solution.standard_errors:
            error = f"± {engineering(solution.standard_errors[name], parameter.unit, 2)}"
            interval = _span(*solution.intervals[name], parameter.unit)
            spread = [Text("at its bound", "warn") if name in solution.at_bound else error, interval]
        shown = value if isinstance(value, str) else engineering(value, parameter.unit, 5)
        rows.append([name, shown, *spread, parameter.meaning])
    return TextTable(["parameter", "value", "standard error", "95 % interval", "meaning"], rows, fold)


def short_rows(result: FitResult) -> list[list[str]]:
    """Name, value and standard error, for the terminal."""
    rows = parameter_table(result).rows
    return [[cell if isinstance(cell, str) else cell.text for cell in row[:3]] for row in rows]


def _span(low: float, high: float, unit: str) -> str:
    """With enough digits to tell the ends apart."""
    digits = next((n for n in range(4, 10) if high - low > 10 ** (2 - n) * abs(high)), 10)
    return f"{engineering(low, unit, digits)} to {engineering(high, unit, digits)}"


def _parameter_blocks(result: FitResult) -> Iterator[Content]:
    yield parameter_table(result)
    if pairs := result.solution.correlations(_CORRELATED):
        fold = f"Correlations beyond ±{_CORRELATED}: the data fix each pair better than either parameter"
        yield TextTable(
            ["parameter", "with", "correlation"], [[a, b, f"{r:+.3f}"] for a, b, r in pairs], fold
        )


def _range_sections(result: FitResult) -> list[Section]:
    """None for a card that states no range, such as that of a datasheet."""
    units = {"v": "V", "i": "A", "c": "°C", "w": "m", "l": "m"}
    spans = {**result.card.valid_range, **(result.window or {})}
    rows = [[name, *(engineering(end, units[name[0]]) for end in ends)] for name, ends in spans.items()]
    table = TextTable(["quantity", "from", "to"], rows)
    return [Section("Range", [Text("Outside this range the model extrapolates."), table])] if rows else []
