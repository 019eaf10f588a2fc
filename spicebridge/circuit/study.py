"""A study: simulations that belong together, and what to measure on them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.results import Result
from spicebridge.errors import InputError, suggest

Results = Mapping[str, Result]  # by the name of the bench
Measured = Mapping[str, float | None]


@dataclass(frozen=True)
class Bench:
    """One analysis of one circuit.

    `shown` names the signals worth plotting (empty: the report chooses). `free_running` marks an
    oscillator, whose phase may drift between engines. `horizon` ends the comparison of a chaotic run.
    """

    name: str
    circuit: Circuit
    analysis: Analysis
    shown: tuple[str, ...] = ()
    free_running: bool = False
    horizon: float | None = None


class Toleranced(NamedTuple):
    """Values, and how far another engine's may lie from each. `doubt` says why two engines cannot be compared."""

    values: np.ndarray
    slack: np.ndarray
    doubt: str = ""


@dataclass(frozen=True)
class Measure:
    """A number computed from the results of `benches`, in that order; None where it does not exist.

    The engines agree on it within `relative` of its size or within `absolute`, or else within the slack that
    `read` gives from the same results. One that is not `compared` is a sample of a signal that is.
    """

    name: str
    unit: str
    benches: tuple[str, ...]
    compute: Callable[..., float | None]
    relative: float
    absolute: float = 0.0
    read: Callable[..., Toleranced] | None = None
    compared: bool = True


@dataclass(frozen=True)
class Study:
    """`faults` says in sentences how the circuit fails at its job, whatever the engines agree on.

    `remarks` gives sentences that are no failure (a truth table); `notes` are fixed ones (an assumption).
    `unchecked` names each thing that was asked for and that the native solver cannot check. `curves` are
    worked out along an axis, by bench and name. `conditions` says what was changed before a bench.
    Where benches are `separate`, one that has no solution leaves the others standing.
    """

    name: str
    benches: Sequence[Bench]
    measures: Sequence[Measure] = ()
    faults: Callable[[Results, Measured], Iterable[str]] | None = None
    remarks: Callable[[Results, Measured], Iterable[str]] | None = None
    notes: Sequence[str] = ()
    unchecked: Sequence[str] = ()
    curves: Mapping[tuple[str, str], Measure] = field(default_factory=dict)
    conditions: Mapping[str, str] = field(default_factory=dict)
    separate: bool = False

    def __repr__(self) -> str:
        return f"<Study {self.name}: {len(self.benches)} analyses and {len(self.measures)} measures>"

    def bench(self, name: str | None = None) -> Bench:
        """By default the main one, which `netlist` writes and `run -o` saves: the first that draws a curve."""
        if name is None:
            return next((b for b in self.benches if not b.analysis.is_point), self.benches[0])
        by_name = {bench.name.lower(): bench for bench in self.benches}
        if name.lower() not in by_name:
            raise InputError(f"{self.name} has no analysis {name!r:.80}; {suggest(name, by_name)}")
        return by_name[name.lower()]
