"""The figures that stand for a deck's results in `--json` and in the summary.

They are samples of signals that are compared whole, so they need no checks of their own.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from spicebridge.circuit.measures import READINGS
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Study

MOST_AT_A_POINT = 1000
MOST_ALONG_AN_AXIS = 20


def deck_measures(bench: Bench, study: Study) -> Iterator[Measure]:
    """`v(out)` of the first operating point; `tran.v(out).max` and the like of the other analyses."""
    analysis, base = bench.analysis, bench.name.removesuffix(".devices")
    if analysis.is_point:
        prefix = f"{base}." if base[-1].isdigit() else ""
        for signal in _signals(bench, MOST_AT_A_POINT, everything=True):
            yield _measure(prefix + signal, analysis.unit(signal), bench, signal, "final")
        return
    words = ("first", "max") if analysis.small_signal else ("min", "max", "final")
    units = {name: curve.unit for (owner, name), curve in study.curves.items() if owner == bench.name}
    units |= {
        one: analysis.unit(one) for one in _signals(bench, MOST_ALONG_AN_AXIS, everything=not bench.shown)
    }
    for signal, unit in units.items():
        for word in words:
            yield _measure(f"{base}.{signal}.{word}", unit, bench, signal, word)


def _signals(bench: Bench, most: int, everything: bool) -> list[str]:
    """Those that the deck prints come first, then those of the top level."""
    others = (
        sorted(bench.analysis.signals(bench.circuit), key=lambda signal: "." in signal) if everything else []
    )
    return list(dict.fromkeys((*bench.shown, *others)))[:most]


def _measure(name: str, unit: str, bench: Bench, signal: str, word: str) -> Measure:
    return Measure(name, unit, (bench.name,), partial(_reading, signal, word), 0.0, compared=False)


def _reading(signal: str, word: str, result: Result) -> float | None:
    if (values := result.columns.get(signal)) is None:
        return None
    value = READINGS[word](result.axis, abs(values) if np.iscomplexobj(values) else values)
    return value if value is not None and np.isfinite(value) else None
