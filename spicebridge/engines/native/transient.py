"""Transient analysis: sets up the compiled stepping loop and drives it in short stretches."""

import time as wall
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import VALUE_LIMIT, Transient
from spicebridge.circuit.elements import Capacitor, Inductor
from spicebridge.engines.native.compiled.sources import Waves, set_sources
from spicebridge.engines.native.compiled.stepping import (
    CLOCK,
    FINISHED,
    STUCK,
    WATCHED_CURRENT,
    WATCHED_VOLTAGE,
    Past,
    advance,
)
from spicebridge.engines.native.dc import node_levels, operating_point
from spicebridge.engines.native.echoes import Echoes
from spicebridge.engines.native.system import System
from spicebridge.engines.native.waves import breakpoints, longest_step, wave_tables
from spicebridge.errors import InputError, SimulationError
from spicebridge.progress import progress

_WORK_PER_CALL = 1_000_000  # matrix entries; between calls Python can notice Ctrl-C
_REPORT_SECONDS = 5
_CRAWL = 1e-7  # of the run: a stretch that gains less than this is going nowhere
_CRAWLS_ALLOWED = 30
_VOLTS, _AMPERES = 1e-3, 1e-7  # the least size that a signal's tolerance is taken of


def integrate(
    system: System, analysis: Transient, signals: Sequence[str], held: Mapping[int, float] | None = None
) -> np.ndarray:
    """One row per time point: the time, then each of `signals`. `held` starts unknowns as `.ic` does."""
    saved = np.array([system.index[name] for name in signals], dtype=np.int64)
    kept = system.model.source_values.copy()
    try:
        waves, echoes = wave_tables(system.sources), Echoes(system)
        set_sources(waves, 0.0, system.model.source_values)
        if not len(echoes.controls):
            return _integrate(system, analysis, waves, _starting_point(system, analysis, saved, held), echoes)
        longest = min(analysis.max_step or np.inf, analysis.step, echoes.shortest / 2)
        whole = replace(analysis, start=0.0, max_step=longest)
        past = _starting_point(system, whole, np.append(saved, echoes.controls), held)
        with echoes.replaying(past.states[0]):
            rows = _integrate(
                system, whole, waves, past._replace(corners=echoes.corners(past.corners)), echoes
            )
        return rows[rows[:, 0] >= analysis.start, : 1 + len(saved)]
    finally:
        system.model.source_values[:] = kept
        system.work.origin.fill(0)


def _integrate(system: System, analysis: Transient, waves: Waves, past: Past, echoes: Echoes) -> np.ndarray:
    clock, saved = past.clock[0], past.saved
    consistent = analysis.start == 0 and not analysis.skip_operating_point
    blocks = [np.append(0.0, past.states[0, saved])[None]] if consistent else []
    attempts = int(np.clip(_WORK_PER_CALL // len(system.rows), 2, 5000))
    attempts = int(min(attempts, echoes.shortest / clock["longest"]))
    output = np.empty((attempts, len(saved) + 1))
    values, crawls, reported = 0, 0, wall.monotonic()
    while True:
        before = float(clock["time"])
        # Pivots that one hard step forced would stay, and fill the factors.
        system.factors.step_of_row[0] = -1
        recorded = output[: clock["written"], [0, *range(-len(echoes.controls), 0)]]
        drives = echoes.added_to(waves, recorded)
        status = advance(system.model, system.work, system.factors, drives, past, attempts, output)
        blocks.append(output[: clock["written"]].copy())
        if status == FINISHED:
            return np.concatenate(blocks)
        now = float(clock["time"])
        crawling = now - before < _CRAWL * analysis.stop * attempts / 5000
        crawls = crawls + 1 if crawling else 0
        if crawls > _CRAWLS_ALLOWED * 5000 / attempts or (status == STUCK and crawls > _CRAWLS_ALLOWED):
            moved = abs(system.work.x[:-1] - past.states[1]) / system.work.tolerance[:-1]
            fastest = np.argmax(np.nan_to_num(moved))
            raise SimulationError(
                f"the native solver's time step became too small at {now:g} s ({clock['last']:.2g} s in a run of "
                f"{analysis.stop:g} s): {system.names[fastest]} does not settle"
            )
        if status == STUCK:
            _jump(system, past)
        values += blocks[-1].size
        if values > VALUE_LIMIT:
            raise InputError(
                f"the transient passed the limit of {VALUE_LIMIT:,} stored values at {now:g} s; "
                "shorten it, start it later or save fewer signals"
            )
        if wall.monotonic() - reported > _REPORT_SECONDS:
            reported = wall.monotonic()
            progress(f"native transient: {now / analysis.stop:.0%}")


def _jump(system: System, past: Past) -> None:
    """Solve by homotopy a step that Newton's method cannot, as when a latch with no capacitance flips."""
    clock = past.clock[0]
    time = float(clock["time"] + clock["last"])
    try:
        state = operating_point(system, past.states[0].copy(), time=time, rate=float(clock["rate"]))
    except SimulationError as error:
        raise SimulationError(f"{error}, at {time:g} s") from None
    system.work.x[:-1] = state
    clock["step"], clock["known"], clock["solved"] = clock["last"], 1, True


def _starting_point(
    system: System, analysis: Transient, saved: np.ndarray, held: Mapping[int, float] | None
) -> Past:
    initial = node_levels(system, system.circuit.initial) | dict(held or {})
    if analysis.skip_operating_point:
        state, charges = _given_state(system, initial)
    else:
        state = operating_point(system, held=initial)
        charges = _charges_from(system, state)
    corners = breakpoints(system.sources, analysis.start, analysis.stop)
    clock = np.zeros(1, CLOCK)
    clock["longest"] = min(analysis.max_step or np.inf, analysis.stop / 50, longest_step(system.sources))
    clock["shortest"] = 1e-15 * analysis.stop
    clock["step"] = max(1e-3 * min(analysis.step, corners[0], clock["longest"][0]), clock["shortest"][0])
    clock["start"], clock["tolerance"] = analysis.start * (1 - 1e-12), analysis.tolerance
    clock["known"], clock["gear"] = 1, analysis.method == "gear"
    clock["finest_drawn"] = min(analysis.step, analysis.stop / 500) * (1e4 * analysis.tolerance) ** (1 / 3)
    watched = np.zeros(system.size, dtype=np.uint8)
    watched[saved] = np.where(system.is_current[saved], WATCHED_CURRENT, WATCHED_VOLTAGE)
    return Past(
        clock,
        np.array([state] * 3),
        np.array([charges, charges, 0 * charges]),
        np.array([state, state, np.where(system.is_current, _AMPERES, _VOLTS)]),
        system.stores_energy,
        system.is_current,
        watched,
        corners,
        saved,
    )


def _charges_from(system: System, state: np.ndarray) -> np.ndarray:
    system.work.origin[:-1] = state
    return system.evaluate(state)[1][0]


def _given_state(system: System, initial: dict[int, float]) -> tuple[np.ndarray, np.ndarray]:
    """Zero everywhere, but for initial node voltages and the elements' own initial values."""
    state = np.zeros(system.size + 1)
    state[list(initial)] = list(initial.values())
    for element in system.elements.values():
        if isinstance(element, Inductor) and element.initial is not None:
            state[system.index[f"i({element.name})"]] = element.initial
    charges = np.append(_charges_from(system, state[:-1]), 0.0)
    for element in system.elements.values():
        if isinstance(element, Capacitor) and element.initial is not None:
            plus, minus = (system.place(f"v({node})") for node in element.nodes)
            extra = element.value * (element.initial - state[plus] + state[minus])
            charges[plus] += extra
            charges[minus] -= extra
    return state[:-1], charges[:-1]
