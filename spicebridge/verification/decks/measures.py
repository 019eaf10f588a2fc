"""The figures that stand for a deck's results in `--json` and in the summary."""

from collections.abc import Iterator

from spicebridge.circuit.measures import SignalReading
from spicebridge.circuit.study import Bench, Measure
from spicebridge.circuit.tolerances import AC_RELATIVE, DC_RELATIVE, SWING, dc_floor, signal_unit

MOST_AT_A_POINT = 1000
MOST_ALONG_AN_AXIS = 20


def deck_measures(bench: Bench) -> Iterator[Measure]:
    """`v(out)` of the first operating point; `tran.v(out).max` and the like of the other analyses."""
    if bench.analysis.is_point:
        prefix = "" if bench.name == "op" else f"{bench.name}."
        for signal in _signals(bench, MOST_AT_A_POINT, everything=True):
            yield _measure(prefix + signal, bench, signal, "final")
        return
    words = ("first", "max") if bench.analysis.small_signal else ("min", "max", "final")
    for signal in _signals(bench, MOST_ALONG_AN_AXIS, everything=not bench.shown):
        for word in words:
            yield _measure(f"{bench.name}.{signal}.{word}", bench, signal, word)


def _signals(bench: Bench, most: int, everything: bool) -> list[str]:
    """Those that the deck prints come first, then those of the top level."""
    others = sorted(bench.circuit.signals, key=lambda signal: "." in signal) if everything else []
    return list(dict.fromkeys((*bench.shown, *others)))[:most]


def _measure(name: str, bench: Bench, signal: str, word: str) -> Measure:
    relative = DC_RELATIVE if bench.analysis.static else AC_RELATIVE if bench.analysis.small_signal else SWING
    unit, absolute = signal_unit(signal), dc_floor(signal)
    return Measure(name, unit, (bench.name,), SignalReading(signal, word), relative, absolute)
