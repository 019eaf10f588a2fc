"""A plot, as ngspice calls the vectors of one analysis, and the benches behind it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.derived import Derived
from spicebridge.circuit.device_points import DevicePoints, probe_name, probe_parts
from spicebridge.circuit.elements import (
    Capacitor,
    CurrentControlled,
    Device,
    Foreign,
    Inductor,
    Resistor,
    Source,
    TwoTerminal,
    VoltageControlled,
)
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Toleranced
from spicebridge.circuit.tolerances import signal_slack, target_unit
from spicebridge.devices.functions import GROUND
from spicebridge.spice.reader.meters import Metered
from spicebridge.spice.reader.script.functions import call, operate
from spicebridge.spice.reader.script.vectors import Vector, constant, exact

_SIGNAL = re.compile(r"([vi])(db|m|p|r|i|[bcdegs])?\(([^(),]+)(?:,([^(),]+))?\)")
_PARTS = {"db": "db", "m": "mag", "p": "ph", "r": "real", "i": "imag"}
_PROBE = re.compile(r"@[\w.+/-]+\[\w+\]")
_METERED = re.compile(r"i\((\w+)(?::([^()]+))?\)|@(\w+)\[(\w+)\]")
_OWN_VALUE = {"resistance", "capacitance", "inductance", "dc", "r", "cap"}
_SIZES = ("w", "l", "m", "area")
_ONE_ENGINE = "only one of the engines gives it"


@dataclass(eq=False)
class AnalysisRun:
    """One analysis of one state of the deck. `probes` are the devices' quantities that were asked of it."""

    bench: Bench
    still: Callable[[], Bench]  # the same circuit's operating point
    meters: dict[str, Metered] = field(default_factory=dict)
    probes: dict[str, None] = field(default_factory=dict)

    @property
    def timed(self) -> bool:
        return self.bench.analysis.timed

    @property
    def probed(self) -> str:
        return f"{self.bench.name}.devices"

    def benches(self) -> Iterator[Bench]:
        yield self.bench
        if self.probes:
            base = self.still() if self.bench.analysis.small_signal else self.bench
            analysis = DevicePoints(base.analysis, tuple(self.probes))
            yield replace(base, name=self.probed, analysis=analysis, shown=())


class Plot:
    """`own` holds the vectors that the script made while this plot was the current one."""

    def __init__(self, kind: str, run: AnalysisRun | None = None, axis: Vector | None = None) -> None:
        self.kind, self.run, self.axis = kind, run, axis
        self.own: dict[str, Vector] = {}

    def find(self, name: str, degrees: bool = False) -> Vector | None:
        if found := self.own.get(name) or self.result(name):
            return found
        if name.endswith(":power"):
            return self.result(probe_name(name.removesuffix(":power"), "p"))
        if not (match := _SIGNAL.fullmatch(name)):
            return None
        kind, part, first, second = match.groups()
        if kind == "i":
            first, _, pin = first.partition(":")  # a pin's current, as `.probe` names it
            if part and part not in _PARTS:  # and as LTspice and PSpice do
                part, pin = None, part
            if pin := pin or second:
                found = self.result(f"i({first}:{pin})") or self.result(probe_name(first, f"i{pin}"))
            else:
                found = self.result(f"i({first})") or self.result(probe_name(first, "i"))
            return call(_PARTS[part], [found], degrees) if found and part else found
        ends = [self._level(node) for node in (first, second) if node]
        if not all(ends) or (part and part not in _PARTS):
            return None
        plus, *minus = (end for end in ends if end)
        found = operate("-", plus, minus[0]) if minus else plus
        return call(_PARTS[part], [found], degrees) if part else found

    def _level(self, node: str) -> Vector | None:
        if node in (GROUND, "gnd"):
            return constant(0.0)
        return self.result(f"v({node})") or self.own.get(node) or self.result(node)

    def result(self, name: str) -> Vector | None:
        """A vector that the analysis itself gives."""
        return None


class Simulated(Plot):
    run: AnalysisRun

    def __init__(self, kind: str, run: AnalysisRun) -> None:
        super().__init__(kind, run)
        bench = run.bench
        self._signals = set(bench.analysis.signals(bench.circuit))
        self._read: dict[str, Vector] = {}
        if not bench.analysis.is_point:
            unit = target_unit(bench.analysis.axis_name)
            self.axis = Vector(
                lambda x: exact(x.axis), (), (bench.name,), False, unit, None, bench.analysis.timed
            )
            self.axis.axis = self.axis

    def result(self, name: str) -> Vector | None:
        analysis = self.run.bench.analysis
        if self.axis and (name == analysis.axis_name or (analysis.swept and name.endswith("sweep"))):
            return self.axis
        spellings = [name, f"v({name})", f"i({name.removesuffix('#branch')})" if "#" in name else name]
        spellings.append(f"{name}_spectrum")  # PSpice's onoise and inoise
        spellings += re.findall("(?:in|out)put_impedance", name)
        if signal := next((one for one in spellings if one in self._signals), None):
            return self._read.setdefault(signal, self._signal(signal))
        if found := self._metered(name):
            return found
        if _PROBE.fullmatch(name) and probe_parts(name)[0] in self.run.bench.circuit.by_name:
            return self._of_element(*probe_parts(name))
        return None

    def holds(self, vector: Vector) -> bool:
        """Whether it is one of the analysis's own results, as it stands."""
        return vector is self.axis or vector in self._read.values()

    def _signal(self, signal: str) -> Vector:
        bench = self.run.bench
        analysis = bench.analysis

        def compute(result: Result) -> Toleranced:
            if isinstance(analysis, Derived):
                doubt = _ONE_ENGINE if np.isnan(result[signal]).all() else ""
                return Toleranced(result[signal], analysis.slack(signal, result), doubt)
            return Toleranced(result[signal], signal_slack(analysis, signal, result))

        unit = analysis.unit(signal)
        return Vector(compute, (), (bench.name,), analysis.is_point, unit, self.axis, analysis.timed)

    def _metered(self, name: str) -> Vector | None:
        """`i(q1:c)`, `i(q1:1)`, `i(d1)`, `@q1[ic]` or `@q1[p]`, from the ammeters."""
        if not (match := _METERED.fullmatch(name)) or not (
            metered := self.run.meters.get(match[1] or match[3])
        ):
            return None
        pins, quantity = metered.pins, match[4]
        element = self.run.bench.circuit.by_name.get(metered.name)
        if quantity and (
            isinstance(element, Foreign) or (isinstance(element, Device) and not self.run.timed)
        ):
            return None  # it reports on itself
        if quantity == "p":
            return self._power(metered)
        if quantity and not re.fullmatch("i.?|current", quantity):
            return None
        pin = match[2] or (quantity[1:] if quantity and len(pins) > 1 else "") or pins[0]
        if pin not in pins and pin.isdigit() and 0 < int(pin[:9]) <= len(pins):
            pin = pins[int(pin) - 1]
        if pin not in pins:
            return None
        mirrored = (
            quantity == "id" and isinstance(element, Device) and len(pins) > 1 and element.card.sign < 0
        )
        found = operate("*", self._signal(metered.current(pin)), constant(-1.0 if mirrored else 1.0))
        found.unit = "A"
        return found

    def _power(self, metered: Metered) -> Vector | None:
        back = next((node for pin, node in metered.nodes.items() if pin not in metered.pins), GROUND)
        total = constant(0.0)
        for pin in metered.pins:
            if not (across := self.find(f"v({metered.nodes[pin]},{back})")):
                return None
            total = operate("+", total, operate("*", across, self._signal(metered.current(pin))))
        total.unit = "W"
        return total

    def _of_element(self, name: str, quantity: str) -> Vector | None:
        bench = self.run.bench
        element, fixed = bench.circuit.element(name), name not in bench.analysis.swept
        if isinstance(element, Device) and quantity in element.values.keys() & {*element.overrides, *_SIZES}:
            return constant(element.values[quantity])
        if isinstance(element, Source | Resistor | Capacitor | Inductor) and quantity in _OWN_VALUE and fixed:
            return constant(element.dc if isinstance(element, Source) else element.value)
        if quantity in _OWN_VALUE and not fixed:
            swept = constant(bench.analysis.swept[name], target_unit(name))
            swept.axis = self.axis
            return swept
        if not bench.analysis.own_signals:
            return None
        if isinstance(element, TwoTerminal) and quantity in ("i", "p"):
            across, current = self.find(f"v({element.plus},{element.minus})"), self.result(f"i({name})")
            if across and not current and isinstance(element, Resistor) and fixed:
                current = operate("/", across, constant(element.value))
            if across and self.axis and isinstance(element, Capacitor) and bench.analysis.small_signal:
                current = operate("*", across, operate("*", self.axis, constant(2j * np.pi * element.value)))
            if isinstance(element, VoltageControlled | CurrentControlled) and not current:
                current = self._controlled_current(element)
            if across and current:
                found = operate("*", current, across if quantity == "p" else constant(1.0))
                found.unit = "W" if quantity == "p" else "A"
                return found
        if quantity == "i":
            quantity = {"d": "id", "q": "ic", "m": "id", "j": "id", "i": "current"}.get(name[0], "i")
        probe = probe_name(name, quantity)
        return self._read.setdefault(probe, self._probe(probe))

    def _controlled_current(self, element: VoltageControlled | CurrentControlled) -> Vector | None:
        if isinstance(element, CurrentControlled):
            control = self.result(f"i({element.control})")
        else:
            control = self.find(f"v({element.control_plus},{element.control_minus})")
        return control and operate("*", control, constant(element.value))

    def _probe(self, probe: str) -> Vector:
        bench = self.run.bench
        points, timed = DevicePoints(OperatingPoint(), ()), bench.analysis.timed

        def compute(own: Result, probed: Result) -> Toleranced:
            values = np.interp(own.axis, probed.axis, probed[probe]) if timed else probed[probe]
            slack = np.zeros(len(values)) if timed else np.nan_to_num(points.slack(probe, probed))
            return Toleranced(values, slack, _ONE_ENGINE if np.isnan(values).all() else "")

        self.run.probes[probe] = None
        single = bench.analysis.is_point or bench.analysis.small_signal
        return Vector(
            compute, (), (bench.name, self.run.probed), single, points.unit(probe), self.axis, timed
        )


class Transformed(Plot):
    """Another plot's vectors on a new axis, as `linearize` and `fft` make them."""

    def __init__(self, kind: str, source: Plot, axis: Vector, change: Callable[[Vector], Vector]) -> None:
        super().__init__(kind, None, axis)
        self._source, self._change = source, change
        axis.axis, axis.uneven = axis, False

    def result(self, name: str) -> Vector | None:
        assert self.axis
        if name == {"s": "time", "Hz": "frequency"}.get(self.axis.unit):
            return self.axis
        found = self._source.own.get(name) or self._source.result(name)
        if found is None or found.single:
            return found
        changed = self._change(found)
        changed.axis, changed.uneven = self.axis, False
        return changed
