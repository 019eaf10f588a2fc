"""Ring oscillators."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.measures import crossings, timing_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measured, Results, Study
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.templates import logic
from spicebridge.templates.bias import long_enough, rough_run, speed_notes
from spicebridge.templates.chain import LEAST_SWING, require_capacitance, settling_time
from spicebridge.templates.logic import COLLECTORS, FIXED_LOAD, INJECTED, LOAD, Family
from spicebridge.templates.template import (
    CELSIUS,
    I2L,
    NMOS,
    NPN,
    PMOS,
    PNP,
    SUPPLY,
    Role,
    Setup,
    Template,
    rounded,
)

STAGES = Parameter("stages", 5, "", "number of inverters, odd", at_least=3, at_most=20001)
_LEAST_PERIODS = 0.6
PERIODS = Parameter("periods", None, "", "length of the run", at_least=_LEAST_PERIODS, at_most=1000)

_TRIAL_STAGES = 11
_SAVED_WHOLE = 51  # stages; a longer ring keeps only its two probes
_STEPS_PER_DELAY, _LONG_RING_STEPS = 20, 5
_TOLERANCE = 3e-4
_RUNS = (2, 3, 4, 6, 8, 12, 16, 32)  # periods
_SETTLED = (2e-3, 5e-3)  # of the period and of the swing
_DYING = 0.98  # of the swing of the cycle before


class Cycle(NamedTuple):
    period: float
    swing: float


def _probes(stages: int) -> tuple[str, str]:
    """Neighbours far enough from the first stage for the edge to have found its shape."""
    last = min(stages, 9)
    return f"n{last - 1}", f"n{last}"


def _signals(stages: int) -> tuple[str, ...]:
    return tuple(f"v({node})" for node in _probes(stages))


def _ring(family: Family, stages: int) -> Circuit:
    """The outputs start high and low in turn, so exactly one edge runs round."""
    numbers = range(1, stages + 1)
    elements = [element for k in numbers for element in family.stage(k, f"n{k - 1 or stages}")]
    return family.circuit(elements, {f"n{k}": family.high * (k % 2) for k in numbers})


def _cycle(stages: int, high: float, result: Result, laps: int = 1) -> Cycle | None:
    """The last lap of the edge, after `laps` in all; None where the ring is at rest or dying down.

    While one output is high its neighbour is low, so one lap shows both halves of a period.
    """
    time, waves = result.axis, [result.v(node) for node in _probes(stages)]
    late = np.concatenate([wave[time >= time[-1] / 2] for wave in waves])
    middle = (late.min() + late.max()) / 2
    first, second = (crossings(time, wave, middle) for wave in waves)
    if len(second) <= laps or len(first := first[first < second[-1]]) <= laps:
        return None

    def swing(lap: int) -> float:
        spans = zip(waves, (first, second), strict=True)
        parts = [wave[(time >= at[lap - 1]) & (time <= at[lap])] for wave, at in spans]
        return float(np.ptp(np.concatenate([*parts, [middle]])))

    period = float(first[-1] - first[-2] + second[-1] - second[-2])
    dying = min(len(first), len(second)) > 4 and swing(-1) < _DYING * swing(-3)
    stopped = time[-1] - second[-1] > period
    return None if dying or stopped or swing(-1) < LEAST_SWING * high else Cycle(period, swing(-1))


def _until(result: Result, stop: float) -> Result:
    kept = result.axis <= stop
    return Result("time", result.axis[kept], {name: wave[kept] for name, wave in result.signals.items()})


def _same(early: Cycle | None, late: Cycle | None) -> bool:
    if not (early and late):
        return early is late
    return all(abs(a / b - 1) < share for a, b, share in zip(early, late, _SETTLED, strict=True))


def _pace(family: Family, stages: int) -> tuple[float, float]:
    """A stage's delay, and the periods after which a run reads what a far longer one does.

    Both come from trial runs of a short ring. Where that does not oscillate, they show it come to rest.
    """
    short = min(stages, _TRIAL_STAGES)
    circuit, cycle_of = _ring(family, short), partial(_cycle, short, family.high)

    def bench(stop: float) -> Bench:
        return Bench("trial", circuit, Transient(stop, stop), _signals(short))

    first = long_enough(bench, partial(cycle_of, laps=2))
    if not (cycle := cycle_of(first, laps=2)):
        return settling_time(first, _probes(short)[1]) / (2 * short), max(4 * short / stages, _LEAST_PERIODS)
    if stages > short:
        return cycle.period / (2 * short), max(2 * short / stages, _LEAST_PERIODS)
    long = rough_run(bench(2 * _RUNS[-1] * cycle.period))
    enough = (runs for runs in _RUNS if _same(cycle_of(_until(long, runs * cycle.period)), cycle_of(long)))
    return cycle.period / (2 * short), next(enough, _RUNS[-1])


def _faults(_: Results, measured: Measured) -> Iterator[str]:
    if measured["period"] is None:
        yield "The ring does not oscillate: its gates have too little gain with these cards and settings."


def _study(family_of: Callable[[Setup], Family], setup: Setup) -> Study:
    stages = setup.settings["stages"]
    if stages % 2 == 0:
        raise InputError(
            f"setting stages is {stages}, but a ring oscillates only with an odd number of stages"
        )
    family = family_of(setup)
    require_capacitance(family)
    delay, periods = _pace(family, stages)
    periods = setup.settings["periods"] or periods
    # The last term lets the edge reach the probes.
    stop = rounded((2 * stages * periods + min(stages, 12)) * delay)
    shown = _signals(stages)
    long = stages > _SAVED_WHOLE
    step = rounded(delay / (_LONG_RING_STEPS if long else _STEPS_PER_DELAY))
    analysis = Transient(step, stop, tolerance=_TOLERANCE, save=shown if long else None)

    def reading(compute: Callable[[Cycle], float], result: Result) -> float | None:
        cycle = _cycle(stages, family.high, result)
        return cycle and compute(cycle)

    measures = [
        timing_measure(name, unit, "ring", partial(reading, compute))
        for name, unit, compute in (
            ("period", "s", lambda cycle: cycle.period),
            ("swing", "V", lambda cycle: cycle.swing),
            ("frequency", "Hz", lambda cycle: 1 / cycle.period),
            ("delay", "s", lambda cycle: cycle.period / (2 * stages)),
        )
    ]
    bench = Bench("ring", _ring(family, stages), analysis, shown, free_running=True)
    return Study(setup.name, [bench], measures, _faults, notes=speed_notes(family.setup))


def _oscillator(
    name: str, kind: str, family: Callable[[Setup], Family], roles: tuple[Role, ...], *more: Parameter
) -> Template:
    settings = (STAGES, *more, PERIODS, CELSIUS)
    return Template(
        f"{name}-ring", f"ring oscillator of {kind} inverters", settings, roles, partial(_study, family)
    )


TEMPLATES = (
    _oscillator("cmos", "CMOS", logic.cmos, (NMOS, PMOS), SUPPLY, LOAD),
    _oscillator("cbt", "complementary bipolar", logic.cbt, (NPN, PNP), SUPPLY, LOAD),
    _oscillator("i2l", "I²L", logic.i2l, (I2L,), INJECTED, COLLECTORS, FIXED_LOAD),
)
