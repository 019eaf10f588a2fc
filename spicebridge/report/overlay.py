"""One bench's answers from both engines drawn over each other, beside their difference."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import target_unit
from spicebridge.report.page import Picture
from spicebridge.report.plots import literal, panels, picture, with_unit

_MOST_SIGNALS = 5
_MOST_PANELS = 4
_STYLES: dict[str, dict[str, Any]] = {
    "ngspice": {"lw": 4, "alpha": 0.3, "solid_capstyle": "round"},
    "native": {"lw": 1},
}
_MOST_DRAWN = 20_000  # points; beyond this a line is thinned to its envelope


def overlay(bench: Bench, results: Mapping[str, Result]) -> Picture:
    signals = _shown(bench, list(results.values()))
    unit_of = next(iter(results.values())).unit
    units = sorted(dict.fromkeys(map(unit_of, signals)), key=lambda unit: unit != "V")[:_MOST_PANELS]
    kinds = [(unit, [signal for signal in signals if unit_of(signal) == unit]) for unit in units]
    figure, axes = panels(len(kinds), len(results), 2.7)
    for row, (unit, names) in zip(axes, kinds, strict=True):
        for colour, signal in enumerate(names):
            for engine, result in results.items():
                label = literal(signal) if engine == list(results)[-1] else None
                _draw(
                    row[0],
                    bench,
                    result.axis,
                    result[signal],
                    color=f"C{colour}",
                    label=label,
                    **_STYLES[engine],
                )
            if len(results) > 1:
                ours, theirs = results["native"], results["ngspice"]
                timed = bench.analysis.timed
                beside = np.interp(ours.axis, theirs.axis, theirs[signal]) if timed else theirs[signal]
                _draw(row[1], bench, ours.axis, beside - ours[signal], color=f"C{colour}", lw=1)
        row[0].legend(fontsize=8)
        for panel, label in zip(row, ("", "ngspice − native"), strict=False):
            _label(panel, bench, next(iter(results.values())), label, unit)
    drawn = "Broad pale lines: ngspice; thin lines: the native solver. " if len(results) > 1 else ""
    return picture(figure, f"The analysis {bench.name}, simulated. {drawn}".rstrip())


def _shown(bench: Bench, results: list[Result]) -> list[str]:
    """The bench's choice, or else the voltages that move most, those that are not just a source first."""
    if chosen := [*bench.shown, *(name for name in results[0].curves if name in results[-1].curves)]:
        return chosen
    own = bench.analysis.signals(bench.circuit)
    present = [name for name in own if all(name in result.signals for result in results)]
    volts = [name for name in present if name.startswith("v(")] or present
    return sorted(volts, key=lambda name: -np.ptp(abs(results[0][name])))[:_MOST_SIGNALS]


def _draw(panel: Any, bench: Bench, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    if np.iscomplexobj(y) or bench.analysis.is_density:
        y = np.where(y != 0, abs(y), np.nan)
    if bench.analysis.curve_count > 1:
        # One line, broken between the curves of a nested sweep.
        breaks = np.arange(0, len(x), len(x) // bench.analysis.curve_count)[1:]
        x, y = (np.insert(values.astype(float), breaks, np.nan) for values in (x, y))
    elif len(x) > _MOST_DRAWN:
        starts = np.linspace(0, len(x), _MOST_DRAWN // 2, endpoint=False).astype(int)
        envelope = [pick.reduceat(y, starts) for pick in (np.minimum, np.maximum)]
        x, y = x[starts].repeat(2), np.column_stack(envelope).ravel()
    panel.plot(x, y, marker="." if len(x) < 4 else "", **style)


def _label(panel: Any, bench: Bench, result: Result, label: str, unit: str) -> None:
    if result.axis_name == "frequency":
        if unit not in ("dB", "°", "rad"):
            label = f"|{label}|" if label else "magnitude"
        if result.axis[0] > 0:
            panel.set_xscale("log")
        drawn = np.concatenate([line.get_ydata() for line in panel.lines])
        drawn = drawn[np.isfinite(drawn)]
        if drawn.size and drawn.max() > 20 * drawn.min() > 0:
            panel.set_yscale("log")
    else:
        panel.locator_params(axis="x", nbins=6)
    if bench.horizon:
        panel.axvspan(bench.horizon, result.axis[-1], color="0.5", alpha=0.12, lw=0)
    with_unit(panel.xaxis, result.axis_name, target_unit(result.axis_name))
    with_unit(panel.yaxis, label, unit)
