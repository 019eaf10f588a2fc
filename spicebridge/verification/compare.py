"""Compares every node voltage and source current of two engines' answers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spicebridge.circuit import tolerances
from spicebridge.circuit.analyses import Analysis, BiasPoints, DcSweep, Transient
from spicebridge.circuit.check import Check
from spicebridge.circuit.derived import Derived
from spicebridge.circuit.elements import Device, Resistor
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure
from spicebridge.circuit.tolerances import disagreement, place, target_unit
from spicebridge.engines.solver import Audit
from spicebridge.spectra.spectrum import HarmonicBalance, Spectrum
from spicebridge.units import engineering
from spicebridge.verification.oscillation import compare_oscillation
from spicebridge.verification.spectra import compare_spectra
from spicebridge.verification.waveforms import compare_waveforms, watched_signals

_FINER_TOLERANCE, _LEAST_TOLERANCE = 30, 1e-7
_FINER_STEP = 4
_LEAST_FINER_STEP = 1.5
_MOST_VALUES = 30_000_000  # in a refined answer of ngspice
_POINTS_IN_A_STEP = 2  # native ones in one of ngspice's, from which that step is too long
_CLOSEST = 1e-10  # of the run: landings any closer would not differ in ngspice's digits
_MOST_LOOKUPS = 2e9  # ngspice searches the list of landings at every step
_MOST_ROUNDED = 2000  # points at which the reach of rounding is worked out


def compare_results(bench: Bench, native: Result, ngspice: Result) -> list[Check]:
    """A failed check names the first signal and point at which the answers part."""
    if isinstance(bench.analysis, HarmonicBalance):
        return compare_spectra(bench, native, ngspice)
    if isinstance(bench.analysis, Derived):
        return _compare_figures(bench, bench.analysis, native, ngspice)
    if isinstance(bench.analysis, Transient):
        started = compare_oscillation(bench, native, ngspice) if native.warnings else None
        return [started or compare_waveforms(bench, native, ngspice)]
    return [first_difference(bench, native, ngspice, shares_used(bench, native, ngspice))]


def first_difference(bench: Bench, native: Result, ngspice: Result, used: np.ndarray) -> Check:
    """`used` is the share of the tolerance at each point (row) and signal (column)."""
    signals, failed = bench.circuit.signals, used > 1
    row = int(np.argmax(failed.any(axis=1) if failed.any() else used.max(axis=1)))
    # Voltages stand first, and say more than the currents that follow from them.
    volts = np.array([signal[0] == "v" for signal in signals])
    column = int(np.argmax(used[row] * volts if (failed[row] & volts).any() else used[row]))
    signal = signals[column]
    detail = disagreement(
        signal, place(bench.analysis, native, row), ngspice[signal][row], native[signal][row]
    )
    if failed.any() and len(used) > 1:
        detail += f" (the first of {failed.any(axis=1).sum()} points out of {len(used)})"
    if failed.any() and (watched := watched_signals(bench)) and signal not in watched:
        seen = max(watched, key=lambda name: used[:, signals.index(name)].max())
        row = int(np.argmax(shares := used[:, signals.index(seen)]))
        words = disagreement(seen, place(bench.analysis, native, row), ngspice[seen][row], native[seen][row])
        detail += f"; {words}" if shares[row] > 1 else f"; {seen} agrees throughout"
    return Check(f"{bench.name}: voltages and currents", not failed.any(), detail, float(used.max()))


def lacking_figures(bench: Bench, native: Result, ngspice: Result) -> list[str]:
    """Names those of a derived analysis that cannot be compared."""
    if not isinstance(bench.analysis, Derived) or not (names := _lacking(bench, native, ngspice)):
        return []
    more = " and others" if len(names) > 5 else ""
    return [f"{', '.join(names[:5])}{more} of {bench.name}, which an engine does not give"]


def _lacking(bench: Bench, *results: Result) -> list[str]:
    signals = bench.analysis.signals(bench.circuit)
    return [signal for signal in signals if any(np.isnan(result[signal]).all() for result in results)]


def _compare_figures(bench: Bench, analysis: Derived, native: Result, ngspice: Result) -> list[Check]:
    lacking, found = _lacking(bench, native, ngspice), []
    for signal in analysis.signals(bench.circuit):
        if signal not in lacking:
            allowed = np.sqrt(analysis.slack(signal, native) * analysis.slack(signal, ngspice))
            used = np.nan_to_num(abs(native[signal] - ngspice[signal]) / (allowed + 1e-300), nan=np.inf)
            found.append((float(used.max()), signal, int(np.argmax(used))))
    if not found:
        return []
    most, signal, row = max(found)
    where, unit = place(analysis, native, row), analysis.unit(signal)
    detail = disagreement(signal, where, ngspice[signal][row], native[signal][row], unit)
    return [Check(f"{bench.name}: results", most <= 1, detail, most)]


def finer(analysis: Analysis, engine: str, native: Result, ngspice: Result) -> Analysis | None:
    """The analysis for a more accurate try of that engine, if one can help."""
    match analysis, engine:
        case Transient(tolerance=tolerance) as run, "native" if tolerance > _LEAST_TOLERANCE:
            return replace(run, tolerance=max(tolerance / _FINER_TOLERANCE, _LEAST_TOLERANCE))
        case Transient() as run, "ngspice":
            usual = min(run.finer_step or run.step, float(np.quantile(np.diff(ngspice.axis), 0.9)))
            step = max(usual / _FINER_STEP, run.stop * len(ngspice.signals) / _MOST_VALUES)
            if step * _LEAST_FINER_STEP <= usual:
                return replace(run, finer_step=step)
        case HarmonicBalance() as balance, "ngspice":
            assert isinstance(native, Spectrum) and isinstance(ngspice, Spectrum)
            if ngspice.step and not native.warnings:  # with warnings, the native answer is the one in doubt
                return replace(balance, step=ngspice.step / 2)
    return None


def with_landings(analysis: Analysis, native: Result, ngspice: Result) -> Analysis | None:
    """The transient with ngspice made to step where the native solver found that the circuit is fast.

    That resolves an edge which even steps could only reach in millions. Only times are passed on, no values.
    """
    if not isinstance(analysis, Transient):
        return None
    inside = np.searchsorted(ngspice.axis, native.axis)
    times = native.axis[np.bincount(inside)[inside] >= _POINTS_IN_A_STEP]
    times = times[(np.diff(times, prepend=0) > _CLOSEST * analysis.stop) & (times < analysis.stop)]
    if not 0 < len(times) * (len(times) + len(ngspice.axis)) <= _MOST_LOOKUPS:
        return None
    return replace(analysis, landings=tuple(times.tolist()))


def shares_used(bench: Bench, native: Result, ngspice: Result) -> np.ndarray:
    """Of the tolerance, for each point (row) and signal (column) of a DC or AC analysis."""
    signals = bench.circuit.signals
    ours, theirs = (np.array([result[signal] for signal in signals]).T for result in (native, ngspice))
    allowed = _allowed(bench, np.minimum(abs(ours), abs(theirs)))
    used = abs(ours - theirs) / allowed
    if bench.analysis.static and 0 < len(rows := np.flatnonzero((used > 1).any(axis=1))) <= _MOST_ROUNDED:
        audit = Audit(bench.circuit, bench.analysis)
        allowed[rows] = np.maximum(
            allowed[rows], audit.rounding(audit.states(native), rows)[:, : len(signals)]
        )
        used = abs(ours - theirs) / allowed
    if isinstance(bench.analysis, DcSweep) and len(rows := np.flatnonzero((used > 1).any(axis=1))):
        low, high = _band(bench, bench.analysis, native, rows)
        used[rows] = np.maximum(np.maximum(low - theirs[rows], theirs[rows] - high), 0) / allowed[rows]
    return used


def largest_of_kind(sizes: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """In each row, the largest voltage in place of each voltage, and likewise for the currents."""
    return np.where(kind, *((sizes * mask).max(axis=1, keepdims=True) for mask in (kind, ~kind)))


def _allowed(bench: Bench, sizes: np.ndarray) -> np.ndarray:
    signals = bench.circuit.signals
    currents = np.array([signal[0] == "i" for signal in signals])
    largest = largest_of_kind(sizes, currents)
    if bench.analysis.small_signal:
        drive = max(sizes.max(), 1e-200)
        return np.maximum(tolerances.AC_RELATIVE * sizes, tolerances.ROUNDING * largest + 1e-16 * drive)
    allowed = tolerances.dc_slack(signals, sizes)
    if isinstance(bench.analysis, BiasPoints):
        forced = np.maximum(tolerances.FORCED_RELATIVE * sizes, tolerances.FORCED_AMPERES)
        return np.where(currents, forced, allowed)
    # ngspice finds a resistance's current from two voltages, whose last bits are rounding. Across milliohms
    # that is picoamperes, and from version 44 it takes a resistor of 0 as 1e-12 Ω.
    last_bits = 2 * np.finfo(float).eps * (sizes * ~currents).max(axis=1, keepdims=True)
    rounding = currents * last_bits * sum(_conductances(bench))
    return np.maximum(allowed, np.maximum(rounding, tolerances.ROUNDING * largest))


def _conductances(bench: Bench) -> Iterator[float]:
    for part in bench.circuit.elements:
        if isinstance(part, Resistor):
            yield 1 / abs(part.value)
        elif isinstance(part, Device) and part.card.law.spice_model:
            ohms = (x for name, x in part.card.parameters.items() if part.card.law.by_name[name].unit == "Ω")
            yield from (part.values["m"] / x for x in ohms if x > 0)


def _band(bench: Bench, analysis: DcSweep, native: Result, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the native curve spans within the DC tolerance of each abscissa: the distance on a steep edge."""
    audit = Audit(bench.circuit, analysis)
    states, target = audit.states(native), analysis.inner.target
    floor = tolerances.DC_VOLTS if target_unit(target) == "V" else 0.0
    reach = np.maximum(tolerances.DC_RELATIVE * abs(native.axis), floor)
    beside = [
        audit.settled(states, rows, {**audit.points, target: native.axis + side * reach}) for side in (-1, 1)
    ]
    curves = np.array([states[rows], *beside])[..., : len(bench.circuit.signals)]
    return np.nanmin(curves, axis=0), np.nanmax(curves, axis=0)


def compare_measure(measure: Measure, native: float | None, ngspice: float | None) -> Check | None:
    """None where neither engine has the measure."""
    if native is None and ngspice is None:
        return None
    theirs, ours = ("nothing" if x is None else engineering(x, measure.unit, 7) for x in (ngspice, native))
    detail = f"{theirs} in ngspice, {ours} in the native solver"
    if native is None or ngspice is None:
        return Check(measure.name, False, detail)
    allowed = max(measure.relative * max(abs(native), abs(ngspice)), measure.absolute, 1e-300)
    used = 0.0 if native == ngspice else abs(native - ngspice) / allowed
    return Check(measure.name, used <= 1, detail, used)
