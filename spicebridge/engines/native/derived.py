"""The native solver's own methods for transfer functions and for the inside of SPICE's devices."""

from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from spicebridge.circuit.analyses import AcPoints, Analysis
from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.derived import (
    OPEN_CIRCUIT,
    Output,
    Solver,
    TransferFunction,
    driving_source,
)
from spicebridge.circuit.device_points import DevicePoints, PinState, probe_name, quantities
from spicebridge.circuit.elements import CurrentSource, Device, Source, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.engines.native.probe import alone_at, evaluator
from spicebridge.units import ZERO_CELSIUS


def solve_transfer_function(solve: Solver, circuit: Circuit, analysis: TransferFunction) -> Result:
    output, source = analysis.output, driving_source(circuit, analysis.source)
    probe: Source = CurrentSource("i#probe", output.minus, output.plus, 0.0)
    if output.kind == "i":
        probe = driving_source(circuit, output.plus)
    quiet: dict[str, Any] = {
        name: replace(e, ac=0) if isinstance(e, Source) else e for name, e in circuit.by_name.items()
    }
    drives: list[Any] = [replace(source, ac=1), replace(probe, ac=1)]
    forward, backward = (
        solve(
            replace(circuit, elements=tuple((quiet | {driver.name: driver}).values())),
            AcPoints(np.zeros(1)),
        )
        for driver in drives
    )
    values = output.of(forward).real, _resistance(source, forward), _resistance(probe, backward)
    signals = dict(zip(analysis.signals(circuit), values, strict=True))
    return Result("point", np.zeros(1), signals, forward.seconds + backward.seconds)


def _resistance(driver: Source, result: Result) -> np.ndarray:
    if not isinstance(driver, VoltageSource):
        return Output("v", driver.minus, driver.plus).of(result).real
    current = -result.i(driver.name).real
    return 1 / np.where(abs(current) < 1 / OPEN_CIRCUIT, 1 / OPEN_CIRCUIT, current)


def solve_device_points(solve: Solver, circuit: Circuit, analysis: DevicePoints) -> Result:
    if analysis.timed:  # a transient keeps no record of what flows inside a device
        empty = Result("time", np.array([0.0, analysis.inner.step_and_stop[1]]), {})
        return analysis.completed(solve, circuit, empty)
    result = solve(circuit, analysis.inner)
    signals = dict(result.signals)
    for name, asked in analysis.asked(circuit, of_spice=True).items():
        if isinstance(device := circuit.element(name), Device):
            found = quantities(device, inside(device, circuit, analysis.inner, result))
            if device.card.model == "spice-mos" and {"von", "vdsat"} & set(asked):
                found |= _thresholds(device, circuit, analysis.inner, result)
            signals |= {probe_name(name, key): x for key, x in found.items() if key in asked}
    return analysis.completed(solve, circuit, replace(result, signals=signals))


def _thresholds(
    device: Device, circuit: Circuit, analysis: Analysis, result: Result
) -> dict[str, np.ndarray]:
    """Of a level-1 MOSFET: the gate voltage at which it turns on, and the drain's at which it saturates."""
    audit, states, _ = alone_at(device, circuit, analysis, result)
    alone, rows = audit.system.circuit.devices[0], []
    celsius = analysis.swept.get(TEMPERATURE, np.full(len(states), circuit.celsius))
    for state, kelvin in zip(states, celsius + ZERO_CELSIUS, strict=True):
        value = evaluator(alone, dict(zip(audit.system.names, state, strict=True)), kelvin)
        rows.append([value(sympy.Symbol(name)) for name in ("v_gate", "drive")])
    gate, drive = np.array(rows).T
    return {"von": device.card.sign * (gate - drive), "vdsat": device.card.sign * np.maximum(drive, 0)}


def inside(device: Device, circuit: Circuit, analysis: Analysis, result: Result) -> PinState:
    """Behind the series resistances. A pin's equation and its inner node's add up to one without the resistance."""
    audit, states, outer = alone_at(device, circuit, analysis, result)
    system, pins = audit.system, device.card.pins
    inner = [system.index.get(f"v({device.name}.{pin}i)", k) for pin, k in zip(pins, outer, strict=True)]
    helpers = np.setdiff1d(np.arange(system.size), [*outer, *inner])
    sums = np.zeros((len(pins), system.size))
    sums[range(len(pins)), outer] = sums[range(len(pins)), inner] = 1
    amperes, slopes = [], []
    for row, state in enumerate(states):
        for target, column in audit.points.items():
            system.set_value(target, column[row])
        f, _, g, c = system.evaluate(state)
        matrix = system.dense(g[0] + 1j * c[0])  # at 1 rad/s
        if pins[0] == "c":  # the filter of a bipolar transistor's excess phase is no capacitance
            matrix[helpers] = matrix[helpers].real
        followers = np.linalg.solve(
            matrix[np.ix_(helpers, helpers)], matrix[np.ix_(helpers, np.array(inner))]
        )
        amperes.append(sums @ f[0])
        slopes.append(sums @ (matrix[:, inner] - matrix[:, helpers] @ followers))
    currents, admittances = np.array(amperes), np.array(slopes)
    pairs = {(a, b): admittances[:, j, k] for j, a in enumerate(pins) for k, b in enumerate(pins)}
    return PinState(
        dict(zip(pins, states[:, inner].T, strict=True)),
        dict(zip(pins, currents.T, strict=True)),
        {pair: y.real for pair, y in pairs.items()},
        {pair: y.imag for pair, y in pairs.items()},
        (states[:, outer] * currents).sum(axis=1),
    )
