"""Short transients, scaled to the part, that ngspice must get through at its default options."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.check import Check
from spicebridge.circuit.elements import Device, Element, Inductor, Resistor, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.waveforms import Pulse
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.devices.kinds import Kind
from spicebridge.engines.engine import Engine, find_engine
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.errors import SimulationError, SimulatorMissingError
from spicebridge.spice.writer.library import subcircuit
from spicebridge.units import engineering
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.judge import judge, together
from spicebridge.verification.qualify.response import Response

_TEMPERATURES = (-55.0, 175.0)
_LOADS = ("resistive", "inductive")
_TIME_LIMIT = 20.0
_CLAMP = Card("freewheeling_clamp", "diode", "n", {"i0": 1e-12})
_USUAL_AMPERES = 0.01  # for a junction whose card states no range
_DRIVE = 5.0  # V behind a base's resistor, and above the threshold of a gate whose card states no range
_FORCED_GAIN = 10
_SHORTEST_EDGE = 1e-9
_EDGES = 80  # in the whole run
# For each edge. At long steps the trapezoidal rule can ring on any clamped capacitance, which is no fault of a library.
_STEPS, _FINE_STEPS = 2, 16
# Of the supply, in a node's mean voltage. At its default tolerances ngspice may misplace each edge by a step.
_AGREEMENT = 0.02


class _Scale(NamedTuple):
    """As for an n-type part. The control moves between `off` and `on` behind `ohms`, in the time `edge`."""

    volts: float
    amperes: float
    off: float
    on: float
    ohms: float
    edge: float


def switching(fixture: Fixture) -> Check | None:
    """None for a law that is no diode, and no transistor with one control."""
    card = fixture.card
    kind = card.law.kind_for(card.polarity)
    if not kind or len(kind.controls) > 1 or set(card.pins) - set(kind.pins):
        return None
    scale = _scale(fixture, kind)
    parts = _parts(fixture, kind, scale)
    case = f"{engineering(scale.amperes, 'A', 3)} at {engineering(scale.volts, 'V', 3)}"
    checks = [_run(fixture, parts, scale, celsius, case) for celsius in _TEMPERATURES]
    claim = f"ngspice at its default options switches {case} in a resistor and an inductor, at -55 and 175 °C"
    return together("switching", checks, claim)


def _run(fixture: Fixture, parts: list[Element], scale: _Scale, celsius: float, case: str) -> Check:
    circuit = fixture.circuit(parts, celsius)
    if circuit.library is not None:
        circuit = replace(circuit, library="\n".join([circuit.library, *subcircuit(_CLAMP)]))
    where, allowed = f"switching {case} at {celsius:g} °C", _AGREEMENT * scale.volts

    def means(engine: Engine, steps: int) -> np.ndarray:
        result = engine.run(circuit, Transient(scale.edge / steps, _EDGES * scale.edge))
        return np.array([_mean(result, load) for load in _LOADS])

    try:
        ngspice = NgspiceEngine(_TIME_LIMIT, options="")
        theirs, ours = means(ngspice, _STEPS), means(find_engine("native"), _STEPS)
        if np.abs(theirs - ours).max() > allowed:
            theirs = means(ngspice, _FINE_STEPS)
    except SimulatorMissingError:
        raise
    except SimulationError as error:
        return Check("switching", False, f"{where}: {error}")

    def fault(k: int) -> str:
        found, wanted = (engineering(side[k], "V") for side in (theirs, ours))
        return f"{where}, the {_LOADS[k]} load's mean is {found} in ngspice and {wanted} in the native solver"

    return judge("switching", theirs - ours, allowed, "", fault)


def _mean(result: Result, node: str) -> float:
    volts = result.v(node)
    return float(np.sum(np.diff(result.axis) * (volts[1:] + volts[:-1]) / 2) / result.axis[-1])


def _scale(fixture: Fixture, kind: Kind) -> _Scale:
    card, values = fixture.card, fixture.card.values

    def reach(key: str) -> float:
        return max((card.sign * end for end in card.valid_range.get(key, ())), default=0.0)

    volts = max(0.6 * values.get("bv", 0.0), reach(f"v({kind.output},{kind.common})")) or fixture.span
    amperes, off, on = max(reach(f"i({kind.output})"), 0.0) or _USUAL_AMPERES, 0.0, _DRIVE
    bias = np.zeros((1, len(card.pins)))
    is_fet = bool(kind.controls) and not kind.bipolar
    if is_fet:
        threshold = card.sign * (values["vth"] if "vth" in values else values.get("vto", 0.0))
        if kind.family == "JFET":
            threshold, on = -abs(threshold), 0.0
        else:
            on = max(reach(f"v({kind.controls[0]},{kind.common})"), 0.0) or max(threshold + _DRIVE, 0.0)
        off = min(threshold - 2, 0.0)
        bias[0, card.pins.index(kind.controls[0])] = card.sign * on
        bias[0, card.pins.index(kind.output)] = card.sign * min(volts / 10, 2.0)
    elif not kind.controls:
        volts = max(volts, fixture.span, _DRIVE)
    # Heat stores no charge, but at low frequency it looks like a capacitance of microfarads.
    response = Response(
        replace(fixture, card=card.with_parameters(rth=0)) if values.get("rth") else fixture, bias
    )
    if is_fet:
        amperes = max(abs(float(response.currents[0, card.pins.index(kind.output)])), 1e-9)
    farads = float(np.abs(response.capacitances).max())
    stored = sum(values.get(name, 0.0) for name in ("tf", "tr", "tt"))
    edge = max(farads * volts / amperes, stored, _SHORTEST_EDGE)
    ohms = min(edge / (farads + 1e-18), 1e3) if is_fet else _FORCED_GAIN * _DRIVE / amperes
    return _Scale(volts, amperes, off, on, ohms, edge)


def _parts(fixture: Fixture, kind: Kind, scale: _Scale) -> list[Element]:
    """A transistor pulls each load from the supply to ground. A diode has the supply reversed on it."""
    card = fixture.card
    sign, edge, load = card.sign, scale.edge, scale.volts / scale.amperes

    def pulse(name: str, low: float, high: float) -> VoltageSource:
        wave = Pulse(sign * low, sign * high, 2 * edge, edge, edge, _EDGES * edge / 2, 2 * _EDGES * edge)
        return VoltageSource(f"v{name}", name, GROUND, sign * low, wave=wave)

    parts: list[Element] = [
        Resistor("rload", "supply", "resistive", load),
        Resistor("rwinding", "supply", "coil", load),
        Inductor("lload", "coil", "inductive", 8 * edge * load),
        Resistor("rloss", "coil", "inductive", 30 * load),
    ]
    if kind.controls:
        parts += [
            VoltageSource("vsupply", "supply", GROUND, sign * scale.volts),
            pulse("drive", scale.off, scale.on),
        ]
        parts += [Resistor(f"r{name}", "drive", f"{name}_control", scale.ohms) for name in _LOADS]
        parts.append(Device("xclamp", ("inductive", "supply")[::sign], _CLAMP))
    else:
        parts.append(pulse("supply", -scale.volts, scale.volts))
    for name in _LOADS:
        nodes = {kind.output: name} | dict.fromkeys(kind.controls, f"{name}_control")
        parts.append(
            Device(f"x{name}", tuple(nodes.get(pin, GROUND) for pin in card.pins), card, fixture.size)
        )
    return parts
