"""A compiled device: adds its currents, charges and their derivatives into the circuit's arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy

from spicebridge.devices import functions
from spicebridge.devices.equations import Equations
from spicebridge.devices.functions import GROUND, KELVIN, TIME, Expr
from spicebridge.engines.native.machine_code import MachineCode, Stamp, compile_tape
from spicebridge.engines.native.tape import Tape
from spicebridge.errors import InputError


@dataclass(frozen=True, eq=False)
class Kernel:
    """An instance's row of places holds its unknowns (pins, inner nodes, branch currents), then its `entries`.

    `entries` are the Jacobian's (row, column) pairs among those unknowns. A row of parameters holds
    `equations.parameters`, then the absolute temperature.
    """

    equations: Equations
    code: MachineCode
    entries: tuple[tuple[int, int], ...]
    stored: tuple[int, ...]  # unknowns on which a charge or flux depends
    read: tuple[int, ...]  # unknowns on which anything depends


@lru_cache(maxsize=4096)
def kernel_for(equations: Equations) -> Kernel:
    nodes = (*equations.pins, *equations.inner_nodes)
    unknowns = {("v", node): k for k, node in enumerate(nodes)}
    unknowns |= {("i", branch.name): len(nodes) + k for k, branch in enumerate(equations.potentials)}
    terms = list(_terms(equations, unknowns))
    tape = Tape(equations.definitions)
    probes = _declare_inputs(tape, equations, unknowns, [expression for _, _, expression in terms])

    sums: dict[tuple[str, int, int | None], int] = {}

    def stamp(array: str, row: int, column: int | None, value: int, sign: int) -> None:
        before = sums.get((array, row, column), tape.zero)
        sums[array, row, column] = tape.add(before, value) if sign > 0 else tape.subtract(before, value)

    for array, rows, expression in terms:
        for row, sign in rows:
            stamp(array, row, None, tape.value(expression), sign)
            for probe, slope in tape.gradient(expression).items():
                for column, direction in probes[probe]:
                    stamp("g" if array == "f" else "c", row, column, slope, sign * direction)

    sums = {key: value for key, value in sums.items() if value != tape.zero}
    entries = sorted({(row, column) for _, row, column in sums if column is not None})
    place = {entry: len(unknowns) + k for k, entry in enumerate(entries)}
    stamps = [
        Stamp(array, row if column is None else place[row, column], value)
        for (array, row, column), value in sums.items()
    ]
    code = compile_tape(tape, stamps, len(equations.parameters) + 1, len(unknowns) + len(entries))
    stored = {column for array, _, column in sums if array == "c" and column is not None}
    return Kernel(equations, code, tuple(entries), tuple(stored), tuple({column for _, column in entries}))


_Ends = list[tuple[int, int]]  # unknowns, each with its sign
_Unknowns = dict[tuple[str, str], int]


def _ends(unknowns: _Unknowns, plus: str, minus: str) -> _Ends:
    return [(unknowns["v", node], sign) for node, sign in ((plus, 1), (minus, -1)) if node != GROUND]


def _terms(equations: Equations, unknowns: _Unknowns) -> Iterator[tuple[str, _Ends, Expr]]:
    """Each contribution to F or Q, with the rows that it goes to."""
    for flow in equations.flows:
        rows = _ends(unknowns, flow.plus, flow.minus)
        yield "f", rows, flow.current
        yield "q", rows, flow.charge
    for branch in equations.potentials:
        row = unknowns["i", branch.name]
        yield "f", _ends(unknowns, branch.plus, branch.minus), functions.current(branch.name)
        yield "f", [(row, 1)], functions.voltage(branch.plus, branch.minus)
        yield "f", [(row, -1)], branch.voltage
        yield "q", [(row, -1)], branch.flux


def _declare_inputs(
    tape: Tape, equations: Equations, unknowns: _Unknowns, expressions: list[Expr]
) -> dict[Expr, _Ends]:
    """Put parameters and probes on the tape; returns the unknowns behind each probe."""
    for k, symbol in enumerate([*map(sympy.Symbol, equations.parameters), KELVIN]):
        tape.inputs[symbol] = tape.record("parameter", k)
    tape.inputs[TIME] = tape.record("time")
    used = set().union(*(each.free_symbols for each in (*expressions, *equations.definitions.values())))
    probes: dict[Expr, _Ends] = {}
    for symbol in sorted(used - set(tape.inputs) - set(equations.definitions), key=str):
        probe = functions.probe_of(symbol)
        if not probe or any(name != GROUND and (probe.kind, name) not in unknowns for name in probe.names):
            raise InputError(f"the law reads {symbol}, which it does not define")
        ends = _ends(unknowns, *probe.names) if probe.kind == "v" else [(unknowns["i", probe.names[0]], 1)]
        value = tape.zero
        for unknown, sign in ends:
            value = (tape.add if sign > 0 else tape.subtract)(value, tape.record("unknown", unknown))
        tape.inputs[symbol], probes[symbol] = value, ends
    return probes
