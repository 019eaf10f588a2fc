"""Sweeps a circuit in the native solver to identify it as a block, and tries the block with two tones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.circuit.analyses import Ac, AcPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, Source, VoltageSource
from spicebridge.circuit.waveforms import Sine
from spicebridge.devices.card import Card
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError
from spicebridge.fitting.block.identify import BlockFit, identify, pass_band
from spicebridge.fitting.block.sweeps import AmplitudeSweep, FrequencySweep
from spicebridge.spectra.agreement import decibels
from spicebridge.spectra.distortion import amplitude
from spicebridge.spectra.spectrum import LOW_ORDER, DriveSweep, HarmonicBalance
from spicebridge.spectra.tones import tone_sources, with_tones
from spicebridge.templates.analog import driven_at
from spicebridge.templates.steady_trials import compression_drive, steady_state

_FREQUENCIES = Ac(0.1, 1e11, 20)
_HARMONICS = 7
#: Two tones, each at the compression point, peak at twice that.
_BEYOND_COMPRESSION = 2.1
_LEVELS = (*np.geomspace(0.02, 0.2, 7)[:-1].tolist(), *np.linspace(0.2, 1, 25).tolist())  # of the largest
_TWO_TONE_LEVELS = (0.03, 0.06, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)  # of the compression point
#: High enough for the lowest products, which are all that is read, though not for every line.
_ONE_TONE_ORDER, _TWO_TONE_ORDER = 80, 17
_SECOND_TONE = 1.01
_LEAST_GAIN = 1e-9


@dataclass(frozen=True, eq=False)
class TwoToneTrial:
    """The amplitudes of 2f1-f2 and 2f2-f1 (columns) at each of the `drives`, in the circuit and in its block."""

    drives: np.ndarray
    circuit: np.ndarray
    block: np.ndarray

    @property
    def error_db(self) -> float:
        return float(np.abs(decibels(self.block) - decibels(self.circuit)).max())


def identify_circuit(
    name: str, circuit: Circuit, source: str, signal: str, frequency: float | None, drive_max: float | None
) -> tuple[BlockFit, TwoToneTrial, Sequence[str]]:
    """From the voltage source `source` to the node voltage `signal`, about the operating point; with warnings."""
    circuit = driven_at(_at_rest(circuit), source)
    response = find_engine("native").run(circuit, _FREQUENCIES)
    if np.abs(response[signal]).max() < _LEAST_GAIN:
        raise InputError(f"no signal passes from {source} to {signal}")
    passing = response[signal] != 0
    frequencies = FrequencySweep(response.axis[passing], response[signal][passing])
    frequency = frequency or pass_band(frequencies)
    if not drive_max:
        if not (compression := compression_drive(circuit, source, signal, frequency)):
            raise InputError(f"the gain from {source} to {signal} never falls by 1 dB; give --drive-max")
        drive_max = float(f"{_BEYOND_COMPRESSION * compression:.3g}")
    amplitudes, warnings = _amplitude_sweep(circuit, source, signal, frequency, drive_max)
    fit = identify(name, amplitudes, frequencies, _resistances(circuit, source, signal, frequency))
    drives = drive_max / _BEYOND_COMPRESSION * np.array(_TWO_TONE_LEVELS)
    own = third_order(block_circuit(fit.result.card), "vin", "v(out)", frequency, drives)
    trial = TwoToneTrial(drives, third_order(circuit, source, signal, frequency, drives), own)
    return fit, trial, warnings


def block_circuit(card: Card) -> Circuit:
    """The block alone, from the source `vin` to the node `out`."""
    return Circuit(
        card.name, [VoltageSource("vin", "in", "0", 0.0, ac=1), Device("x1", ("in", "out", "0"), card)]
    )


def third_order(
    circuit: Circuit, source: str, signal: str, frequency: float, drives: np.ndarray
) -> np.ndarray:
    """2f1-f2 and 2f2-f1 under two close tones of each amplitude."""
    tones = frequency, _SECOND_TONE * frequency
    sweep = DriveSweep(tone_sources(source, 2), tuple(drives / drives[0]))
    analysis = HarmonicBalance(tones, _TWO_TONE_ORDER, sweep=sweep)
    found = steady_state(with_tones(circuit, source, tones, drives[0]), analysis)
    return np.array([[amplitude(level, signal, *k) for k in ((2, -1), (-1, 2))] for level in found.sweep])


def _at_rest(circuit: Circuit) -> Circuit:
    elements = [
        replace(part, wave=None, value=part.wave.offset if isinstance(part.wave, Sine) else part.dc)
        if isinstance(part, Source)
        else part
        for part in circuit.elements
    ]
    return replace(circuit, elements=tuple(elements), netlist=None)


def _amplitude_sweep(
    circuit: Circuit, source: str, signal: str, frequency: float, drive_max: float
) -> tuple[AmplitudeSweep, tuple[str, ...]]:
    weakest = with_tones(circuit, source, [frequency], drive_max * _LEVELS[0])
    sweep = DriveSweep((source,), tuple(level / _LEVELS[0] for level in _LEVELS))
    found = steady_state(weakest, HarmonicBalance((frequency,), _ONE_TONE_ORDER, sweep=sweep))
    # The source is a sine, and a quarter of a cycle later a cosine.
    outputs = np.array([level[signal][: _HARMONICS + 1] for level in found.sweep]) * 1j ** np.arange(
        _HARMONICS + 1
    )
    outputs[:, 0] -= found.rest[signal]
    warnings = tuple(warning for warning in found.warnings if LOW_ORDER not in warning)
    return AmplitudeSweep(drive_max * np.array(_LEVELS), outputs, frequency), warnings


def _resistances(circuit: Circuit, source: str, signal: str, frequency: float) -> dict[str, float]:
    """For small signals at this one frequency; none where they are negligible or negative."""
    engine, at = find_engine("native"), AcPoints(np.array([frequency]))
    siemens = -float(engine.run(circuit, at).i(source)[0].real)
    probe = CurrentSource("i#probe", "0", signal[2:-1], 0.0)
    ohms = float(
        engine.run(driven_at(replace(circuit, elements=(*circuit.elements, probe)), probe.name), at)[signal][
            0
        ].real
    )
    return ({"r_in": 1 / siemens} if siemens > 1e-12 else {}) | ({"r_out": ohms} if ohms > 1e-6 else {})
