"""The figures that stand for a deck's results in `--json` and in the summary."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from spicebridge.circuit.analyses import Ac, DcSweep, OperatingPoint
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure
from spicebridge.circuit.tolerances import AC_RELATIVE, DC_RELATIVE, SWING, dc_floor, signal_unit

MOST_AT_A_POINT = 1000
MOST_ALONG_AN_AXIS = 20

_Reading = Callable[[np.ndarray], float]
_LEVELS: dict[str, _Reading] = {"min": np.min, "max": np.max, "final": lambda values: values[-1]}
_MAGNITUDES: dict[str, _Reading] = {
    "first": lambda values: abs(values[0]),
    "max": lambda values: float(abs(values).max()),
}


def deck_measures(bench: Bench) -> Iterator[Measure]:
    """`v(out)` of the first operating point; `tran.v(out).max` and the like of the other analyses."""
    if isinstance(bench.analysis, OperatingPoint):
        prefix = "" if bench.name == "op" else f"{bench.name}."
        for signal in _signals(bench, MOST_AT_A_POINT, everything=True):
            yield _measure(prefix + signal, bench, signal, _LEVELS["final"])
        return
    readings = _MAGNITUDES if isinstance(bench.analysis, Ac) else _LEVELS
    for signal in _signals(bench, MOST_ALONG_AN_AXIS, everything=not bench.shown):
        for word, reading in readings.items():
            yield _measure(f"{bench.name}.{signal}.{word}", bench, signal, reading)


def _signals(bench: Bench, most: int, everything: bool) -> list[str]:
    """Those that the deck prints come first, then those of the top level."""
    others = sorted(bench.circuit.signals, key=lambda signal: "." in signal) if everything else []
    return list(dict.fromkeys((*bench.shown, *others)))[:most]


def _measure(name: str, bench: Bench, signal: str, reading: _Reading) -> Measure:
    static = isinstance(bench.analysis, OperatingPoint | DcSweep)
    relative = DC_RELATIVE if static else AC_RELATIVE if isinstance(bench.analysis, Ac) else SWING
    unit, absolute = signal_unit(signal), dc_floor(signal)
    return Measure(name, unit, (bench.name,), partial(_read, signal, reading), relative, absolute)


def _read(signal: str, reading: _Reading, result: Result) -> float:
    return float(reading(result[signal]))
