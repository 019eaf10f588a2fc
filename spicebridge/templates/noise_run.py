"""The noise run of an amplifier in which `vin` carries the signal to `out`."""

from dataclasses import replace
from functools import partial

import numpy as np

from spicebridge.circuit.analyses import Ac, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.derived import Output
from spicebridge.circuit.noise import (
    INPUT,
    NOISE_RELATIVE,
    OUTPUT,
    Noise,
    is_silent,
    noisy_parts,
    share,
    total,
)
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Study
from spicebridge.templates.analog import bias_faults
from spicebridge.templates.template import Setup

_BAND = Ac(10.0, 1e5, 10)
_SPOT = 1e3  # Hz


def study(setup: Setup, circuit: Circuit, source_resistor: str = "") -> Study:
    """With a `source_resistor` it also gives the noise figure."""
    raised = {d.name: d for d in circuit.devices if is_silent(d) and "noise" in d.card.law.by_name}
    parts = {name: replace(d, card=d.card.with_parameters(noise=1)) for name, d in raised.items()}
    circuit = replace(circuit, elements=tuple((circuit.by_name | parts).values()))
    notes = [
        f"The card {name} has no noise. Shot and thermal noise are assumed for it here, and no flicker noise."
        for name in dict.fromkeys(device.card.name for device in raised.values())
    ]
    benches = [
        Bench("noise", circuit, Noise(Output("v", "out"), "vin", _BAND), (OUTPUT, INPUT)),
        Bench("bias", circuit, OperatingPoint()),
    ]
    measure = partial(Measure, benches=("noise",), relative=NOISE_RELATIVE)
    measures = [
        measure("input_noise_1k", "V/√Hz", compute=partial(_at_spot, INPUT)),
        measure("inoise_total", "V", compute=lambda result: total(result.axis, result[INPUT])),
        measure("onoise_total", "V", compute=lambda result: total(result.axis, result[OUTPUT])),
    ]
    if source_resistor in circuit.by_name:
        measures.append(
            measure("noise_figure_1k", "dB", compute=partial(_figure, source_resistor), absolute=0.01)
        )
    for name in noisy_parts(circuit):
        measures.append(measure(f"share.{name}", "%", compute=partial(_share, name), absolute=0.2))
    return Study(setup.name, benches, measures, partial(bias_faults, circuit), notes=notes)


def _at_spot(signal: str, result: Result) -> float:
    return float(np.interp(_SPOT, result.axis, result[signal]))


def _figure(resistor: str, result: Result) -> float:
    return float(20 * np.log10(_at_spot(OUTPUT, result) / _at_spot(f"onoise_{resistor}", result)))


def _share(name: str, result: Result) -> float:
    return share(result.axis, result[f"onoise_{name}"], result[OUTPUT])
