"""Results as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

import numpy as np

from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.spectra.spectrum import Spectrum

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(rows: Iterable[Sequence[str | float | int | None]]) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe. NaN is left empty."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def result_csv(bench: Bench, result: Result) -> str:
    """The axis, then every node voltage and source current; complex ones as real and imaginary parts."""
    analysis = bench.analysis
    columns = dict(analysis.swept)
    if not columns and not analysis.is_point:
        columns[result.axis_name] = result.axis
    if isinstance(result, Spectrum):
        columns["product"] = np.array(result.labels)
    for signal in (*analysis.signals(bench.circuit), *result.curves):
        values = result[signal]
        parts = {f"re({signal})": values.real, f"im({signal})": values.imag}
        columns |= parts if np.iscomplexobj(values) else {signal: values}
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    return csv_text([list(columns)]) + csv_text(rows)


def _cell(value: str | float | int | None) -> str | float | int | None:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    return value
