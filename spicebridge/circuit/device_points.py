"""A device's operating point under SPICE's names: `@q1[gm]`, `@m1[cgs]`, `@x1[p]`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import AcPoints, Analysis, OperatingPoint
from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.derived import LEAKAGE, Derived, Solver
from spicebridge.circuit.elements import Device, Element, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.tolerances import AC_RELATIVE, DC_AMPERES, DC_VOLTS
from spicebridge.devices.functions import GROUND
from spicebridge.errors import InputError

_HERTZ = 1e6  # at which datasheets give capacitances
_MOST_POINTS = 2000
_UNITS = {"i": "A", "v": "V", "g": "S", "c": "F", "q": "C", "p": "W"}
_FLOORS = {"A": 10 * DC_AMPERES, "V": DC_VOLTS, "S": LEAKAGE, "F": 1e-19, "W": 1e-10}
# 10 µV, the tolerance of a DC voltage, moves a junction's current by 4e-4.
_RELATIVE = 10 * AC_RELATIVE
_SHOWN = {
    "c": ("ic", "ib", "vbe", "vbc", "gm", "gpi", "gmu", "go", "cpi", "cmu", "p"),
    "d": ("id", "vgs", "vds", "gm", "gds", "cgs", "cgd", "p"),
    "a": ("id", "vd", "gd", "cd", "p"),
}
_NOT_IN_SPICE = {"j": ("vds", "cgs", "cgd")}


class PinState(NamedTuple):
    """By pin, with one value for each point. A slope is that of the first pin's current or charge against the
    second pin's voltage."""

    volts: Mapping[str, np.ndarray]
    amperes: Mapping[str, np.ndarray]
    conductance: Mapping[tuple[str, str], np.ndarray]
    capacitance: Mapping[tuple[str, str], np.ndarray]
    watts: np.ndarray


def probe_name(device: str, quantity: str) -> str:
    return f"@{device}[{quantity}]"


def probe_parts(probe: str) -> tuple[str, str]:
    device, _, quantity = probe[1:-1].rpartition("[")
    return device, quantity


def shown_quantities(device: Device) -> tuple[str, ...]:
    """Those that both engines give for any device of its kind."""
    return _SHOWN.get(device.card.pins[0], ("p",))


def _is_diode(element: Element) -> bool:
    return isinstance(element, Device) and element.name[0] == "d"


def known_to_spice(element: Element, quantity: str) -> bool:
    """Whether ngspice reports it, as it stands behind the series resistances. The rest is found at the pins."""
    if not isinstance(element, Device):
        return True
    return element.name[0] != "x" and quantity not in _NOT_IN_SPICE.get(element.name[0], ())


def quantities(device: Device, bias: PinState) -> dict[str, np.ndarray]:
    """As in SPICE, a p-type device's voltages are mirrored, and so is a field-effect transistor's current."""
    v, i, g, c, watts = bias
    sign, pins = device.card.sign, device.card.pins
    if pins[0] == "a":
        return {"id": i["a"], "vd": v["a"] - v["k"], "gd": g["a", "a"], "cd": c["a", "a"], "p": watts}
    if pins[0] == "c":
        return {
            **{f"i{pin}": i[pin] for pin in "cbe"},
            "vbe": sign * (v["b"] - v["e"]),
            "vbc": sign * (v["b"] - v["c"]),
            "gm": g["c", "b"] - g["b", "c"],
            "gpi": -g["b", "e"],
            "gmu": -g["b", "c"],
            "go": -g["e", "c"],
            "cpi": c["e", "e"],
            "cmu": -c["c", "b"],
            "p": watts,
        }
    if pins[0] != "d":
        return {"p": watts}
    gate = pins[1]
    # A MOSFET's drain and source change roles when the voltage between them turns round.
    turned = (sign * (v["d"] - v["s"]) < 0) & ("b" in pins)
    found = {
        "id": sign * i["d"],
        "vgs": sign * (v[gate] - v["s"]),
        "vds": sign * (v["d"] - v["s"]),
        "gm": np.where(turned, g["s", gate], g["d", gate] - g[gate, "d"]),
        "gds": np.where(turned, -g["d", "s"], -g["s", "d"]),
        "cgs": -c[gate, "s"],
        "cgd": -c[gate, "d"],
        "p": watts,
    }
    if "b" in pins:
        body = np.where(turned, g["s", "b"] - g["b", "s"], g["d", "b"] - g["b", "d"])
        found |= {"vbs": sign * (v["b"] - v["s"]), "gmb": body, "gmbs": body, "cgb": -c[gate, "b"]}
        found |= {"cbd": -c["b", "d"], "cbs": -c["b", "s"]}
    return found


@dataclass(frozen=True, eq=False)
class DevicePoints(Derived):
    """The `probes`, such as `@q1[gm]`, at each point of the `inner` analysis."""

    inner: Analysis
    probes: tuple[str, ...]

    def __post_init__(self) -> None:
        for name in ("is_point", "is_curve", "timed"):
            object.__setattr__(self, name, getattr(self.inner, name))
        object.__setattr__(self, "small_signal", self.inner.is_point)

    @property
    def axis_name(self) -> str:
        return self.inner.axis_name

    @property
    def swept(self) -> Mapping[str, np.ndarray]:
        return self.inner.swept

    @property
    def curve_count(self) -> int:
        return self.inner.curve_count

    def signals(self, circuit: Circuit) -> tuple[str, ...]:
        return self.probes

    def unit(self, signal: str) -> str:
        return _UNITS.get(probe_parts(signal)[1][:1], "")

    def slack(self, signal: str, result: Result) -> np.ndarray:
        size = abs(result[signal])
        return _RELATIVE * size + max(_FLOORS.get(self.unit(signal), 0.0), 1e-6 * size.max())

    def asked(self, circuit: Circuit, of_spice: bool) -> dict[str, list[str]]:
        """The quantities by element: those that ngspice reports, or the others."""
        found: dict[str, list[str]] = {}
        for name, quantity in map(probe_parts, self.probes):
            if known_to_spice(circuit.element(name), quantity) == of_spice:
                of_diode = quantity == "p" and _is_diode(circuit.element(name))
                found.setdefault(name, []).append("id" if of_diode else quantity)
        return found

    def completed(self, solve: Solver, circuit: Circuit, result: Result) -> Result:
        """From the inner analysis's result with an engine's own probes: adds those that are found at the pins."""
        signals = dict(result.signals)
        for name in self.asked(circuit, of_spice=False) if self.inner.static else ():
            device = circuit.element(name)
            assert isinstance(device, Device)
            celsius = self.swept.get(TEMPERATURE, np.full(len(result.axis), circuit.celsius))
            bias = _at_pins(solve, device, np.column_stack([result.v(n) for n in device.nodes]), celsius)
            signals = {probe_name(name, key): x for key, x in quantities(device, bias).items()} | signals
        for device in circuit.devices if self.inner.static else ():
            power, current = probe_name(device.name, "p"), probe_name(device.name, "id")
            if device.name[0] in "mj" and power in signals:  # ngspice gives a p-type's the wrong sign
                signals[power] = abs(signals[power])
            elif _is_diode(device) and current in signals:  # and a diode's as infinite if it has no RS
                signals[power] = signals[current] * result.v(*device.nodes)
        lacking = np.full(len(result.axis), np.nan)
        return replace(result, signals={probe: signals.get(probe, lacking) for probe in self.probes})


def _at_pins(solve: Solver, device: Device, volts: np.ndarray, celsius: np.ndarray) -> PinState:
    """The device alone at each row of voltages, in one copy for each pin that is driven."""
    if len(volts) > _MOST_POINTS:
        raise InputError(f"the operating point of {device.name} is given at up to {_MOST_POINTS:,} points")
    pins = device.card.pins
    count = len(pins)
    # By point, driven pin and measured pin: the DC current, and the admittance at 0 Hz and at _HERTZ.
    found = np.empty((3, len(volts), count, count), dtype=complex)
    for temperature in np.unique(celsius):
        rows = np.flatnonzero(celsius == temperature)
        parts: list[Element] = []
        for row, driven in ((row, driven) for row in rows for driven in range(count)):
            nodes = tuple(f"n{row}_{driven}_{k}" for k in range(count))
            parts.append(replace(device, name=f"x{row}_{driven}", nodes=nodes))
            parts += [
                VoltageSource(f"v{node}", node, GROUND, float(volts[row, k]), float(k == driven))
                for k, node in enumerate(nodes)
            ]
        alone = Circuit(device.name, parts, float(temperature))
        still, moving = solve(alone, OperatingPoint()), solve(alone, AcPoints(np.array([0.0, _HERTZ])))
        sources = [part.name for part in parts if isinstance(part, VoltageSource)]
        currents = np.array([[*still.i(name), *moving.i(name)] for name in sources])
        found[:, rows] = -currents.T.reshape(3, len(rows), count, count)
    amperes = found[0, :, 0].real
    pairs = {(pins[a], pins[b]): (b, a) for a in range(count) for b in range(count)}
    return PinState(
        dict(zip(pins, volts.T, strict=True)),
        dict(zip(pins, amperes.T, strict=True)),
        {pair: found[1, :, b, a].real for pair, (b, a) in pairs.items()},
        {pair: found[2, :, b, a].imag / (2 * np.pi * _HERTZ) for pair, (b, a) in pairs.items()},
        (volts * amperes).sum(axis=1),
    )
