"""Noise analysis. One solve of the transposed equations gives the way from every source to the output."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.circuit import HIDDEN, Circuit
from spicebridge.circuit.device_points import quantities
from spicebridge.circuit.elements import Device, Resistor
from spicebridge.circuit.noise import Noise
from spicebridge.circuit.results import Result
from spicebridge.engines.native.dc import operating_point
from spicebridge.engines.native.derived import inside
from spicebridge.engines.native.probe import alone_at, evaluator, own_signals
from spicebridge.engines.native.system import System
from spicebridge.errors import SimulationError
from spicebridge.units import BOLTZMANN, BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

_CHARGE = BOLTZMANN / BOLTZMANN_OVER_CHARGE
_LEAST_GAIN = 1e-10  # as in SPICE


class _Source(NamedTuple):
    """A current between two unknowns, with the density `white + flicker/f` in A²/Hz."""

    plus: str
    minus: str
    white: float
    flicker: float = 0.0


def solve_noise(circuit: Circuit, analysis: Noise) -> Result:
    system = System(circuit)
    state, hertz = operating_point(system), analysis.frequencies
    ways = np.column_stack([_ways(system, state, analysis), np.zeros(len(hertz))])  # the last is ground's
    rest = Result("point", np.zeros(1), dict(zip(system.names, state[:, None], strict=True)))
    powers: dict[str, np.ndarray] = {}
    for part in circuit.elements:
        for source in _sources(part, circuit, rest):
            way = ways[:, system.place(source.plus)] - ways[:, system.place(source.minus)]
            powers[part.name] = powers.get(part.name, 0) + abs(way) ** 2 * (
                source.white + source.flicker / hertz
            )
    drive = system.excitation(np.array([float(source.name == analysis.source) for source in system.sources]))
    output = np.sqrt(sum(powers.values(), np.zeros(len(hertz))))
    gain = np.maximum(abs(ways[:, :-1] @ drive), _LEAST_GAIN)
    return analysis.result(circuit, output, output / gain, {name: np.sqrt(x) for name, x in powers.items()})


def _ways(system: System, state: np.ndarray, analysis: Noise) -> np.ndarray:
    """The output for a unit of current in each equation, with one row for each frequency."""
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import splu

    _, _, (g,), (c,) = system.evaluate(state)
    picked = np.zeros(system.size + 1, dtype=complex)
    picked[system.place(f"v({analysis.output.plus})")] += 1
    picked[system.place(f"v({analysis.output.minus})")] -= 1
    ways = []
    for hertz in analysis.frequencies:
        values = g + 2j * np.pi * hertz * c + system.lag(np.array([hertz]))[0]
        weights = np.full(system.size, 1e-300)
        np.maximum.at(weights, system.rows, abs(values))
        matrix = csc_matrix(
            (values / weights[system.rows], (system.rows, system.columns)), (system.size,) * 2
        )
        try:
            ways.append(splu(matrix).solve(picked[:-1], "T") / weights)
        except RuntimeError:
            raise SimulationError(f"the small-signal equations are singular at {hertz:g} Hz") from None
    return np.array(ways)


def _sources(part: object, circuit: Circuit, rest: Result) -> Iterator[_Source]:
    kelvin = circuit.celsius + ZERO_CELSIUS
    if isinstance(part, Resistor) and part.noisy and HIDDEN not in part.name:
        yield _Source(f"v({part.plus})", f"v({part.minus})", 4 * BOLTZMANN * kelvin / abs(part.value))
    elif isinstance(part, Device) and part.card.law.spice_model:
        yield from _of_spice(part, circuit, rest, kelvin + part.values.get("dtemp", 0.0))
    elif isinstance(part, Device) and part.equations().noises:
        yield from _of_law(part, rest, kelvin)


def _of_law(device: Device, rest: Result, kelvin: float) -> Iterator[_Source]:
    signal_of = own_signals(device)
    value = evaluator(device, {name: float(x[0]) for name, x in rest.signals.items()}, kelvin)
    for noise in device.equations().noises:
        white = 4 * BOLTZMANN * kelvin * abs(value(noise.siemens))
        yield _Source(signal_of[noise.plus], signal_of[noise.minus], white, abs(value(noise.flicker)))


def _of_spice(device: Device, circuit: Circuit, rest: Result, kelvin: float) -> Iterator[_Source]:
    """SPICE defines these by a device's currents and its gm. What it defines otherwise is NaN."""
    bias, pins = inside(device, circuit, OperatingPoint(), rest), device.card.pins
    audit, (state,), outer = alone_at(device, circuit, OperatingPoint(), rest)
    system, warmth = audit.system, 4 * BOLTZMANN * kelvin
    slopes = system.dense(system.evaluate(state)[2][0])
    end = {pin: f"v({node})" for pin, node in zip(pins, device.nodes, strict=True)}
    for pin, row in zip(pins, outer, strict=True):
        if (inner := f"v({device.name}.{pin}i)") in system.index:
            branch = system.index.get(f"i(v.{device.name}.v{pin})")
            siemens = (
                slopes[row, system.index[inner]] if branch is None else 1 / (slopes[branch, branch] or np.inf)
            )
            yield _Source(end[pin], inner, warmth * abs(siemens))
            end[pin] = inner
    found = {name: abs(float(values[0])) for name, values in quantities(device, bias).items()}
    values, letter = device.values, device.card.law.spice_model.letter if device.card.law.spice_model else ""

    def flicker(amperes: float) -> float:
        return values["m"] * values.get("kf", 0.0) * (amperes / values["m"]) ** values.get("af", 1.0)

    if letter == "d":
        yield _Source(end["a"], end["k"], 2 * _CHARGE * found["id"], flicker(found["id"]))
    elif letter == "q":
        yield _Source(end["c"], end["e"], 2 * _CHARGE * found["ic"])
        yield _Source(end["b"], end["e"], 2 * _CHARGE * found["ib"], flicker(found["ib"]))
    else:  # the formula of a MOSFET's flicker noise changes with ngspice's version
        slow = np.nan if letter == "m" and values.get("kf") else flicker(found["id"])
        yield _Source(end["d"], end["s"], warmth * 2 / 3 * found["gm"], slow)
