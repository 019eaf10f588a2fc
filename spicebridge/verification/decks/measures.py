"""The figures that stand for a deck's results in `--json` and in the summary.

They are samples of signals that are compared whole, so they need no checks of their own.
"""

from collections.abc import Iterator

import numpy as np

from spicebridge.circuit.measures import SignalReading
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Study
from spicebridge.circuit.tolerances import AC_RELATIVE, DC_RELATIVE, SWING, dc_floor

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
    others = sorted(bench.analysis.signals(bench.circuit), key=_is_inner) if everything else []
    return list(dict.fromkeys((*bench.shown, *others)))[:most]


def _is_inner(signal: str) -> bool:
    """Inside a subcircuit, or part of an ammeter."""
    return "." in signal or ":" in signal


def _measure(name: str, unit: str, bench: Bench, signal: str, word: str) -> Measure:
    """The tolerances are for Monte Carlo, which checks the very figures that it recorded."""
    analysis = bench.analysis
    relative = DC_RELATIVE if analysis.static else AC_RELATIVE if analysis.small_signal else SWING
    absolute = dc_floor(signal) if analysis.own_signals else 0.0
    return Measure(
        name, unit, (bench.name,), _ColumnReading(signal, word), relative, absolute, compared=False
    )


class _ColumnReading(SignalReading):
    """Of any column of a result, such as a script's own; None where it is absent or not finite."""

    def values(self, result: Result) -> np.ndarray:
        values = result.columns[self.signal]
        return np.abs(values) if np.iscomplexobj(values) else values

    def __call__(self, result: Result) -> float | None:
        value = super().__call__(result) if self.signal in result.columns else None
        return value if value is not None and np.isfinite(value) else None
