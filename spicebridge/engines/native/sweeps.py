"""Walks a system through the points of a static analysis."""

from collections.abc import Iterator, Mapping

import numpy as np

from spicebridge.circuit.circuit import Circuit
from spicebridge.engines.native.dc import operating_point, solve_points
from spicebridge.engines.native.system import System

Points = Mapping[str, np.ndarray]


def ready_for(circuit: Circuit, points: Points) -> Circuit:
    """A swept parameter must be in the equations even where the card leaves it neutral."""
    parameters = {target: column[0] for target, column in points.items() if target not in circuit.by_name}
    return circuit.with_values(parameters) if parameters else circuit


def stretches(system: System, points: Points, count: int) -> Iterator[tuple[np.ndarray, Points]]:
    """Runs of rows over which only sources change, with those sources' values. The system is set to each."""
    sources = {name: np.asarray(column) for name, column in points.items() if name in system.source_index}
    others = [column for name, column in points.items() if name not in sources]
    changes = np.flatnonzero(np.diff(np.array(others)).any(axis=0)) + 1 if others else np.zeros(0, int)
    for rows in np.split(np.arange(count), changes):
        for name, column in points.items():
            system.set_value(name, column[rows[0]])
        yield rows, {name: column[rows] for name, column in sources.items()}


def sweep(system: System, points: Points) -> np.ndarray:
    """Sources are swept in the compiled loop; anything else is set between runs of it."""
    if all(name in system.source_index for name in points):
        return solve_points(system, points)
    blocks: list[np.ndarray] = []
    for rows, sources in stretches(system, points, len(next(iter(points.values())))):
        if len(rows) > 1 and sources:
            blocks.append(solve_points(system, sources))
        else:
            blocks.append(operating_point(system, blocks[-1][-1] if blocks else None)[None])
    return np.concatenate(blocks)
