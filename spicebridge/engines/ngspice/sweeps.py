"""Puts sweeps and tables of biases in the forms that ngspice's `.dc` gets right."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import DcSweep, Sweep
from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.elements import CurrentSource, Resistor, Source, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.spice.writer.deck import command
from spicebridge.spice.writer.expressions import number
from spicebridge.spice.writer.library import continued

TABLE_ROWS = 1000  # ngspice reads a table in a time that grows with its square
INDEX = "spicebridge_point"


def following_table(
    circuit: Circuit, points: Mapping[str, np.ndarray], count: int
) -> tuple[Circuit, list[str]]:
    """The circuit and the further lines for one sweep over the row number, each source following its column."""
    elements, extra = dict(circuit.by_name), [f"v{INDEX} {INDEX} 0 0"]
    for name, column in points.items():
        source = circuit.element(name)
        assert isinstance(source, Source)
        # Level around each whole number, so that no neighbour's rounding leaks into a value.
        rows = " ".join(f",{k - 0.25},{number(x)},{k + 0.25},{number(x)}" for k, x in enumerate(column))
        if isinstance(source, CurrentSource):
            elements[name] = replace(source, value=0.0, wave=None)
            start = f"{source.plus} {source.minus} I"
        else:
            elements[name] = VoltageSource(name, source.plus, f"{INDEX}_{name}", 0.0)
            start = f"{INDEX}_{name} {source.minus} V"
        extra += continued(f"b{INDEX}_{name} {start}=pwl(v({INDEX}) {rows})")
    driven = replace(circuit, elements=tuple(elements.values()))
    counting = DcSweep(Sweep(f"v{INDEX}", 0, count - 0.5, 1))
    extra.append(f".{command(counting)}")
    return driven, extra


def can_sweep(circuit: Circuit, sweep: Sweep) -> bool:
    # ngspice overruns the end of a sweep whose step is below its fixed slack of 2e-13.
    direct = sweep.target == TEMPERATURE or isinstance(circuit.by_name.get(sweep.target), Source | Resistor)
    return direct and abs(sweep.step) > 1e-12


def padded(sweep: Sweep) -> Sweep:
    """Half a step longer, so that ngspice's gathered rounding cannot drop the last point."""
    return replace(sweep, stop=float(sweep.values[-1]) + sweep.step / 2)


def concatenated(parts: Sequence[Result], axis_name: str, axis: np.ndarray) -> Result:
    shared = [name for name in parts[0].signals if all(name in part.signals for part in parts)]
    signals = {name: np.concatenate([part.signals[name] for part in parts]) for name in shared}
    return Result(axis_name, axis, signals, sum(part.seconds for part in parts))
