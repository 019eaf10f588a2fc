"""Judges ngspice at a deck's own options, since that is the answer that its user gets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Analysis, DcSweep, OperatingPoint, Transient
from spicebridge.circuit.check import Check
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.engines.solver import NativeEngine
from spicebridge.errors import SimulationError
from spicebridge.units import engineering
from spicebridge.verification.balance import check_balance
from spicebridge.verification.compare import compare_results, first_difference, largest_of_kind
from spicebridge.verification.decks.engine import DeckNgspice
from spicebridge.verification.oscillation import last_stretch, resumed
from spicebridge.verification.states import follow, second_state

# Ten times ngspice's default reltol: beyond this its answer is wrong, not just rounded.
RELATIVE, VOLTS, AMPERES = 1e-2, 1e-3, 1e-10
#: A waveform whose mean and spread move by this share of its swing is another waveform.
RESHAPED = 0.1
_CANCELLING = 1e-5  # of the largest signal of a kind; a smaller one may be a difference of large ones
_SHIFT = 0.02  # of a sweep's step
_NOTABLE = 5  # times our tolerance, from which a waveform's error is worth a warning

_STARTED_BY_ROUNDING = "rounding errors start the circuit there, which they do not at tight options"

Solver = Callable[[Circuit, Analysis], Result]


class Findings(NamedTuple):
    checks: Sequence[Check]
    warnings: Sequence[str] = ()


def check_own_options(bench: Bench, native: Result, ngspice: DeckNgspice) -> Findings:
    try:
        theirs = ngspice.as_written(bench.circuit, bench.analysis)
        if isinstance(bench.analysis, Transient):
            found = same_shape(bench, native, theirs)
            if not found.checks[0].passed and (started := _started_like(bench, native, theirs)):
                checks, warnings = same_shape(bench, started, theirs)
                found = Findings(checks, [_STARTED_BY_ROUNDING, *warnings])
        elif bench.analysis.small_signal:
            found = _small_signal(bench, native, theirs, ngspice)
        else:
            found = _static(bench, native, theirs)
    except SimulationError as error:
        found = Findings([Check("", False, str(error))])
    name = f"{bench.name}: ngspice at the deck's own options"
    return Findings(
        [replace(check, name=name) for check in found.checks], [f"{name}: {text}" for text in found.warnings]
    )


def _started_like(bench: Bench, native: Result, theirs: Result) -> Result | None:
    """The native oscillation, where ngspice's rounding starts one at the deck's options and none at tight ones."""
    assert isinstance(bench.analysis, Transient)
    run = resumed(bench.analysis, bench.circuit.signals, theirs)
    if native.warnings or not run.kick or bench.circuit.driven:
        return None
    started = NativeEngine().run(bench.circuit, run)
    return started if started.warnings else None


def _static(bench: Bench, native: Result, theirs: Result) -> Findings:
    used = rough_shares(bench, native, theirs)
    check = first_difference(bench, native, theirs, used)
    if check.passed:
        return Findings([check])
    nearest, solved = follow(bench, native, theirs, np.flatnonzero((used > 1).any(axis=1)))
    is_solution = solved and rough_shares(bench, nearest, theirs).max() <= 1
    if is_solution and (state := second_state(bench, native, nearest)):
        return Findings([state.check], [state.check.detail] * state.check.passed)
    details = [check.detail, check_balance(bench, theirs).detail]
    if check_balance(bench, native, "native").passed:
        details.append("the native solver's balances, and is right")
    return Findings([replace(check, detail="; ".join(details))])


def _small_signal(bench: Bench, native: Result, theirs: Result, ngspice: DeckNgspice) -> Findings:
    """A difference in AC is traced to the operating point, which may be another valid one."""
    check = first_difference(bench, native, theirs, rough_shares(bench, native, theirs))
    if check.passed:
        return Findings([check])
    at_rest = replace(bench, analysis=OperatingPoint())
    points = [run(bench.circuit, at_rest.analysis) for run in (NativeEngine().run, ngspice.as_written)]
    found = _static(at_rest, *points)
    return found if found.warnings or not found.checks[0].passed else Findings([check])


def same_shape(bench: Bench, native: Result, theirs: Result) -> Findings:
    """ngspice's default steps often miss our tolerance. That is no failure until a waveform changes shape."""
    assert isinstance(bench.analysis, Transient)
    voltages = tuple(signal for signal in bench.circuit.signals if signal[0] == "v")
    (check,) = compare_results(
        replace(bench, analysis=replace(bench.analysis, save=voltages)), native, theirs
    )
    if check.passed:
        return Findings([check])
    least = VOLTS
    if native.warnings:  # it starts at no set time, so its slow bias has settled to no set degree
        native, theirs = last_stretch(native), last_stretch(theirs)
        least = max(VOLTS, RELATIVE * max(np.ptp(native[signal]) for signal in voltages))
    used, reshaped = max((_reshaping(signal, native, theirs, least), signal) for signal in voltages)
    advice = f"{check.detail}; a shorter step in .tran or a smaller reltol is more accurate"
    if used > 1:
        given, right = (
            " ± ".join(engineering(x, "V", 4) for x in _moments(one, reshaped)) for one in (theirs, native)
        )
        shape = f"the mean and spread of {reshaped} are {given} in ngspice and {right} in the native solver"
        return Findings([Check("", False, f"{shape}; {advice}", used)])
    notable = (check.used or 0) > _NOTABLE
    return Findings(
        [Check("", True, f"the waveforms keep their shape, though {check.detail}", used)], [advice] * notable
    )


def _moments(result: Result, signal: str) -> np.ndarray:
    """The mean and the spread, which take no notice of an oscillator's phase."""
    wave, weights = result[signal], np.gradient(result.axis)
    if "." in signal:  # nobody looks inside a macromodel, where the trapezoidal rule often alternates
        wave, weights = (wave[1:] + wave[:-1]) / 2, np.diff(result.axis)
    mean = np.average(wave, weights=weights)
    return np.array([mean, np.sqrt(np.average((wave - mean) ** 2, weights=weights))])


def _reshaping(signal: str, native: Result, theirs: Result, least: float) -> float:
    """As a share of the limit."""
    allowed = max(RESHAPED * np.ptp(native[signal]), RELATIVE * abs(native[signal]).max(), least)
    return float(abs(_moments(native, signal) - _moments(theirs, signal)).sum() / allowed)


def rough_shares(bench: Bench, native: Result, theirs: Result, solve: Solver | None = None) -> np.ndarray:
    """Of the tolerance, for each point (row) and signal (column). `solve` gave `native`."""
    signals = bench.circuit.signals
    right, given = (np.array([result[signal] for signal in signals]).T for result in (native, theirs))
    volts, sizes = np.array([signal[0] == "v" for signal in signals]), abs(right)
    drive = min(float(sizes.max()), 1.0) * 1e-3 + 1e-200 if bench.analysis.small_signal else 1.0
    floor = np.maximum(drive * np.where(volts, VOLTS, AMPERES), _CANCELLING * largest_of_kind(sizes, volts))
    allowed = np.maximum(RELATIVE * sizes, floor)
    used = abs(right - given) / allowed
    if isinstance(bench.analysis, DcSweep) and (used > 1).any():
        curves = np.array([right, *_shifted_curves(bench, bench.analysis, solve or NativeEngine().run)])
        used = np.maximum(np.maximum(curves.min(axis=0) - given, given - curves.max(axis=0)), 0) / allowed
    return used


def _shifted_curves(bench: Bench, analysis: DcSweep, solve: Solver) -> Iterator[np.ndarray]:
    """The native answers a little before and after each point. On a steep edge, all between them is right."""
    sweep = analysis.inner
    for shift in (-_SHIFT * sweep.step, _SHIFT * sweep.step):
        moved = replace(sweep, start=sweep.start + shift, stop=sweep.values[-1] + shift + sweep.step / 2)
        result = solve(bench.circuit, replace(analysis, inner=moved))
        yield np.array([result[signal] for signal in bench.circuit.signals]).T
