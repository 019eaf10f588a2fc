"""ngspice's own transfer function and noise, and its reports on devices. They name parts, so they go into the deck."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.derived import Solver, TransferFunction
from spicebridge.circuit.device_points import DevicePoints, probe_name
from spicebridge.circuit.noise import INPUT, OUTPUT, Noise, noisy_parts
from spicebridge.circuit.results import Result
from spicebridge.engines.ngspice.supervisor import Reply
from spicebridge.errors import SimulationError
from spicebridge.spice.writer.deck import command

#: Runs a circuit at the options for an analysis, with these dot lines.
Runner = Callable[[Circuit, Analysis, Sequence[str]], Reply]


def solve_transfer_function(
    solve: Solver, run: Runner, circuit: Circuit, analysis: TransferFunction
) -> Result:
    reply = run(circuit, analysis, [f".{command(analysis)}"])
    signals = {key: x for key in analysis.signals(circuit) for n, x in reply.plots[0].items() if key in n}
    if len(signals) != 3:
        raise SimulationError(f"ngspice returned no transfer function: {reply.summary}")
    if analysis.output.kind == "i" and analysis.output.plus != analysis.source:
        # At a current ngspice always reports an open circuit. What it drives from there, it gets right.
        back = solve(circuit, replace(analysis, source=analysis.output.plus))
        signals["output_impedance"] = back["input_impedance"]
    return Result("point", np.zeros(1), signals, reply.seconds)


def solve_device_points(solve: Solver, circuit: Circuit, analysis: DevicePoints) -> Result:
    asked = analysis.asked(circuit, of_spice=True)
    saves = [f".save {probe_name(name, quantity)}" for name in asked for quantity in asked[name]]
    text = "\n".join([circuit.netlist or "", ".save all", *saves])
    result = solve(replace(circuit, netlist=text), analysis.inner)
    return analysis.completed(solve, circuit, result)


def solve_noise(run: Runner, circuit: Circuit, analysis: Noise) -> Result:
    reply = run(circuit, analysis, [f".{command(analysis)}"])
    plot, hertz = reply.plots[0], analysis.frequencies
    found = plot.get("frequency", np.zeros(0))[: len(hertz)].real
    if len(found) != len(hertz) or not np.allclose(found, hertz, rtol=1e-6, atol=0):
        raise SimulationError(f"ngspice solved {len(found)} of {len(hertz)} frequencies: {reply.summary}")
    spectra = {name: values[: len(hertz)].real for name, values in plot.items()}
    own = {
        name[len("onoise_") :]: x
        for name, x in spectra.items()
        if name.startswith("onoise") and name != OUTPUT
    }
    parts, powers = set(noisy_parts(circuit)), dict[str, np.ndarray]()
    for name, density in own.items():
        # `q1_rb` is a piece of `q1`, and `r.x1.rwhite1` belongs to the device `x1`.
        instance = name.partition(".")[2].rpartition(".")[0]
        owners = (name, instance, instance.removeprefix("x."))
        if name in parts or name.rpartition("_")[0] not in own:
            for owner in parts.intersection(owners):
                powers[owner] = powers.get(owner, 0) + density**2
    densities = {name: np.sqrt(power) for name, power in powers.items()}
    return replace(
        analysis.result(circuit, spectra[OUTPUT], spectra[INPUT], densities), seconds=reply.seconds
    )
