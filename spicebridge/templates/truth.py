"""Truth tables, read from operating points at every combination of the inputs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from spicebridge.circuit.analyses import BiasPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.measures import dc_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Measured, Results
from spicebridge.units import engineering

Row = tuple[int, ...]


@dataclass(frozen=True)
class TruthTable:
    """What `output` should do in the bench `name`, where the sources `v<input>` set the inputs.

    Below a third of `high` is 0 and above two thirds is 1. `inverted`: the inputs come through inverters.
    """

    name: str
    inputs: Sequence[str]
    output: str
    function: Callable[[Row], bool]
    high: float
    setting: str
    inverted: bool = False

    @property
    def rows(self) -> list[Row]:
        return list(product((0, 1), repeat=len(self.inputs)))

    @property
    def wanted(self) -> np.ndarray:
        return np.array([self.function(row) for row in self.rows])

    def bench(self, circuit: Circuit) -> Bench:
        volts = self.high * (np.array(self.rows) != self.inverted)
        points = {f"v{name}": volts[:, place] for place, name in enumerate(self.inputs)}
        return Bench(self.name, circuit, BiasPoints(points), (f"v({self.output})",))

    def read(self, result: Result) -> str:
        shares = result.v(self.output) / self.high
        return "".join("0" if share < 1 / 3 else "1" if share > 2 / 3 else "?" for share in shares)

    def errors(self, result: Result) -> list[str]:
        rows = zip(self.rows, self.wanted, self.read(result), result.v(self.output), strict=True)
        return [
            f"{_bits(row)} gives {engineering(volts, 'V', 3)} and should give {int(wanted)}"
            for row, wanted, got, volts in rows
            if got != str(int(wanted))
        ]

    def levels(self) -> list[Measure]:
        """The worst of each level."""
        return [
            dc_measure("v_low", "V", self.name, lambda r: float(r.v(self.output)[~self.wanted].max())),
            dc_measure("v_high", "V", self.name, lambda r: float(r.v(self.output)[self.wanted].min())),
        ]


def _bits(row: Row) -> str:
    return "".join(map(str, row))


def wrong_rows(tables: Sequence[TruthTable]) -> Measure:
    def count(*results: Result) -> float:
        return float(sum(len(table.errors(result)) for table, result in zip(tables, results, strict=True)))

    return Measure("wrong_rows", "", tuple(table.name for table in tables), count, relative=0.0)


def table_faults(tables: Sequence[TruthTable], results: Results, _: Measured) -> Iterator[str]:
    for table in tables:
        if errors := table.errors(results[table.name]):
            more = f"; and {len(errors) - 3} more" if len(errors) > 3 else ""
            yield f"The truth table {table.setting} is wrong: {'; '.join(errors[:3])}{more}."


def table_remarks(tables: Sequence[TruthTable], results: Results, _: Measured) -> Iterator[str]:
    for table in tables:
        rows = zip(table.rows, table.read(results[table.name]), strict=True)
        yield f"Truth table {table.setting}: {', '.join(f'{_bits(row)} → {got}' for row, got in rows)}."
