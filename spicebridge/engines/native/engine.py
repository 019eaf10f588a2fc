"""Each analysis as a thin driver over the native solver's numerical cores."""

from dataclasses import replace
from functools import cache
from time import perf_counter

import numpy as np

from spicebridge.circuit.analyses import (
    Ac,
    AcPoints,
    Analysis,
    BiasPoints,
    DcSweep,
    OperatingPoint,
    Transient,
)
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.derived import Derived, TransferFunction
from spicebridge.circuit.device_points import DevicePoints
from spicebridge.circuit.elements import Resistor, VoltageSource
from spicebridge.circuit.noise import Noise
from spicebridge.circuit.results import Result
from spicebridge.circuit.topology import check_circuit
from spicebridge.engines.native import stamps
from spicebridge.engines.native.ac import small_signal
from spicebridge.engines.native.compiled.jit import cache_folder
from spicebridge.engines.native.dc import operating_point, solve_points
from spicebridge.engines.native.derived import solve_device_points, solve_transfer_function
from spicebridge.engines.native.kernel import kernel_for
from spicebridge.engines.native.kick import kicked
from spicebridge.engines.native.noise import solve_noise
from spicebridge.engines.native.sweeps import ready_for, sweep
from spicebridge.engines.native.system import System
from spicebridge.engines.native.transient import integrate
from spicebridge.progress import progress
from spicebridge.spectra.spectrum import HarmonicBalance


class NativeEngine:
    name = "native"

    def run(self, circuit: Circuit, analysis: Analysis) -> Result:
        """`seconds` covers setting the equations up and solving them, as ngspice's does."""
        check_circuit(circuit, analysis)
        match analysis:
            case Noise():
                return solve_noise(circuit, analysis)
            case TransferFunction():
                return solve_transfer_function(self.run, circuit, analysis)
            case DevicePoints():
                return solve_device_points(self.run, circuit, analysis)
            case Derived():
                return analysis.derive(self.run, circuit)
        circuit = ready_for(circuit, analysis.swept)
        warm_up(analysis.timed)
        for instance in stamps.instances_of(circuit.elements).values():
            kernel_for(instance.equations)
        started = perf_counter()
        result = solve(System(circuit), analysis)
        return replace(result, seconds=perf_counter() - started)


def solve(system: System, analysis: Analysis) -> Result:
    """Run an analysis on a system that may be changed and used again."""
    axis: np.ndarray
    match analysis:
        case OperatingPoint():
            axis, states = np.zeros(1), operating_point(system)[None]
        case BiasPoints():
            states = solve_points(system, analysis.points)
            axis = np.arange(len(states))
        case DcSweep():
            axis, states = analysis.points[analysis.axis_name], sweep(system, analysis.points)
        case Ac() | AcPoints():
            axis = np.asarray(analysis.frequencies, dtype=float)
            states = small_signal(system, operating_point(system), axis)
        case Transient():
            signals = analysis.signals(system.circuit)
            idle = analysis.kick and not (
                analysis.skip_operating_point or system.circuit.initial or system.circuit.driven
            )
            if idle and (result := kicked(system, analysis, signals)):
                return result
            times, *columns = integrate(system, analysis, signals).T
            return Result("time", times, dict(zip(signals, columns, strict=True)))
        case _:
            from spicebridge.engines.native.harmonic import steady_state

            assert isinstance(analysis, HarmonicBalance)
            return steady_state.solve(system, analysis)
    return Result(analysis.axis_name, axis, dict(zip(system.names, states.T, strict=True)))


@cache
def warm_up(transient: bool = False) -> None:
    """Compile the solver's loops, or load them from the disk, before anything is timed."""
    if not any(cache_folder().glob("*/stepping.*" if transient else "*/newton.solve_table*")):
        progress("compiling the native solver; this happens once")
    system = System(Circuit("warm-up", [VoltageSource("v1", "a", "0", 1.0), Resistor("r1", "a", "0", 1.0)]))
    system.evaluate(solve_points(system, {"v1": np.zeros(2)}))
    if transient:
        solve(system, Transient(1.0, 1.0))
