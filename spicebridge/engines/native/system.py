"""A circuit as the equations F(x) + dQ(x)/dt = 0, in arrays that the compiled loops work on."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.elements import (
    Behavioural,
    Coupling,
    CurrentSource,
    Delay,
    Device,
    Foreign,
    Source,
    TwoTerminal,
    forces_voltage,
)
from spicebridge.devices.functions import GROUND
from spicebridge.engines.native import stamps
from spicebridge.engines.native.compiled.arrays import new_factors, new_model, new_work
from spicebridge.engines.native.compiled.load import load_samples
from spicebridge.engines.native.groups import InstanceGroup
from spicebridge.engines.native.kernel import kernel_for
from spicebridge.engines.native.ordering import plan_pivots
from spicebridge.errors import InputError
from spicebridge.units import ZERO_CELSIUS


class System:
    """Unknowns are named as signals: the circuit's own first, then those inside its devices.

    Jacobians are values on the pattern `rows`, `columns`. One system serves one thread at a time.
    """

    def __init__(self, circuit: Circuit) -> None:
        for foreign in circuit.foreign:
            raise InputError(
                f"{foreign.reason.cause}; `run --engine ngspice` and `verify` take it",
                *foreign.reason.args[1:],
            )
        self.circuit = circuit
        self.elements = dict(circuit.by_name)  # with the values of `set_value`, but for sources and devices
        instances = stamps.instances_of(circuit.elements)
        inner = (name for one in instances.values() for name in one.signals[len(one.equations.pins) :])
        self.names = (*circuit.unknowns, *inner)
        self.size = len(self.names)
        self.index = {name: k for k, name in enumerate(self.names)}
        self.place: Callable[[str], int] = (self.index | {f"v({GROUND})": self.size}).__getitem__
        self.is_current = np.array([name[0] == "i" for name in self.names])
        self.sources = [part for part in circuit.elements if isinstance(part, Source)]
        self.delays = [part for part in circuit.elements if isinstance(part, Delay)]
        # In a transient these sources stand for the delays.
        self.echo_index = {delay.name: len(self.sources) + k for k, delay in enumerate(self.delays)}
        self.sources += [
            CurrentSource(f"{delay.name}_echo", delay.plus, delay.minus) for delay in self.delays
        ]
        self.source_index = {source.name: k for k, source in enumerate(self.sources)}
        self._couplings = [part.name for part in circuit.elements if isinstance(part, Coupling)]
        self._group_instances(instances)
        self._assemble(instances)
        self.set_value(TEMPERATURE, circuit.celsius)

    def _group_instances(self, instances: dict[str, stamps.Instance]) -> None:
        members: dict[object, list[str]] = {}
        for name, instance in instances.items():
            members.setdefault(instance.equations, []).append(name)
        self._groups: list[InstanceGroup] = []
        self._instances: dict[str, tuple[InstanceGroup, int]] = {}
        for names in members.values():
            group = InstanceGroup(
                kernel_for(instances[names[0]].equations),
                [[self.place(signal) for signal in instances[name].signals] for name in names],
                [instances[name].parameters for name in names],
            )
            self._groups.append(group)
            self._instances |= {name: (group, k) for k, name in enumerate(names)}

    def _assemble(self, instances: dict[str, stamps.Instance]) -> None:
        size = self.size
        entries: list[stamps.Entry] = []
        self._first_entry: dict[str, int] = {}
        for element in self.circuit.elements:
            self._first_entry[element.name] = len(entries)
            entries += stamps.linear_entries(element, self.place, self.elements)
        self._linear = np.array(entries, dtype=float).reshape(-1, 4)

        def keys(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
            """Column-major positions; an entry in ground's row or column goes to one slot past the end."""
            inside = (rows < size) & (columns < size)
            return np.where(inside, columns * size + rows, size * size).astype(np.int64)

        linear_keys = keys(self._linear[:, 0], self._linear[:, 1])
        group_keys = [keys(group.rows, group.columns) for group in self._groups]
        diagonal = np.arange(size) * (size + 1)
        pattern = np.unique(
            np.concatenate([linear_keys, *map(np.ravel, group_keys), diagonal, [size * size]])
        )
        self.columns, self.rows = np.divmod(pattern[:-1], size)
        self._linear_slots = np.searchsorted(pattern, linear_keys)
        kernels = [
            group.place(np.searchsorted(pattern, block))
            for group, block in zip(self._groups, group_keys, strict=True)
        ]
        ends = [[self.place(signal) for signal in stamps.output_signals(source)] for source in self.sources]
        self.model = new_model(
            size, self.rows, self.columns, np.searchsorted(pattern, diagonal), kernels, ends
        )
        self.model.source_values[:] = [source.dc for source in self.sources]
        self._sum_linear()

        self.work = new_work(size, len(self.rows))
        self.stores_energy = np.zeros(size + 1, dtype=bool)
        self.stores_energy[self.columns[self.model.linear_c[:-1] != 0]] = True
        for group in self._groups:
            self.stores_energy[group.unknowns[:, list(group.kernel.stored)]] = True
            read = group.unknowns[:, list(group.kernel.read)]
            self.work.nonlinear[read] = True
            self.work.exponential[read] |= group.kernel.code.exponents > 0
        self.work.exponential[:-1] &= ~self.is_current
        structure = zip(self.rows.tolist(), self.columns.tolist(), strict=True)
        plan = plan_pivots(size, structure, self._branches(instances), len(self.circuit.unknowns))
        self.factors = new_factors(*plan, self.is_current)

    def _branches(self, instances: dict[str, stamps.Instance]) -> list[tuple[int, list[int]]]:
        """Each branch current with its nodes: grounded ones first, and inner nodes before pins."""
        branches = [
            (self.index[f"i({part.name})"], [self.place(f"v({part.plus})"), self.place(f"v({part.minus})")])
            for part in self.circuit.elements
            if isinstance(part, TwoTerminal) and forces_voltage(part)
        ]
        branches.sort(key=lambda branch: self.size not in branch[1])
        for equations, signals, _ in instances.values():
            if equations.potentials:
                nodes = dict(
                    zip((*equations.pins, *equations.inner_nodes), map(self.place, signals), strict=False)
                )
                for branch, signal in zip(equations.potentials, signals[len(nodes) :], strict=True):
                    ends = [nodes[node] for node in (branch.plus, branch.minus) if node != GROUND]
                    branches.append((self.index[signal], sorted(ends, reverse=True)))
        return branches

    def _sum_linear(self) -> None:
        for total, column in ((self.model.linear_g, 2), (self.model.linear_c, 3)):
            total[:] = np.bincount(self._linear_slots, self._linear[:, column], len(total))

    def set_value(self, target: str, value: float) -> None:
        """Change `temp`, an element's value or a device's parameter (`x1.beta`), unchecked and in place."""
        if target in self.source_index:
            self.model.source_values[self.source_index[target]] = value
        elif target == TEMPERATURE:
            for group in self._groups:
                group.parameters[:, -1] = value + ZERO_CELSIUS
                group.prepare()
        elif target in self.elements and target not in self._instances:
            self._set_linear(target, value)
        else:
            name, _, parameter = target.rpartition(".")
            found = self._instances.get(name)
            if not found or parameter not in found[0].kernel.equations.parameters:
                raise InputError(f"{target} is not a value that this circuit's equations hold")
            group, row = found
            group.set_parameter(row, parameter, value)

    def _set_linear(self, name: str, value: float) -> None:
        element = self.elements[name]
        assert not isinstance(element, Device | Behavioural | Foreign)
        self.elements[name] = replace(element, value=value)
        for changed in (name, *self._couplings):
            entries = list(stamps.linear_entries(self.elements[changed], self.place, self.elements))
            self._linear[self._first_entry[changed] :][: len(entries)] = entries
        self._sum_linear()

    def evaluate(
        self, states: np.ndarray, times: np.ndarray | None = None, sources: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """F, Q, dF/dx and dQ/dx at each row of `states`. `sources` has a column per source (None: DC)."""
        states = np.ascontiguousarray(np.atleast_2d(states), dtype=float)
        count = len(states)
        if states.shape != (count, self.size):
            raise InputError(f"a state of this circuit has {self.size} values")
        levels = np.empty((count, len(self.sources)))
        levels[:] = self.model.source_values if sources is None else sources
        moments = np.zeros(count) + (0.0 if times is None else times)
        f, q = np.empty((2, count, self.size))
        g, c = np.empty((2, count, len(self.rows)))
        kept = self.model.source_values.copy()
        load_samples(self.model, self.work, states, moments, levels, f, q, g, c)
        self.model.source_values[:] = kept
        return f, q, g, c

    def lag(self, frequencies: np.ndarray) -> np.ndarray:
        """What the delays add to the small-signal Jacobian, with one row for each frequency."""
        added = np.zeros((len(frequencies), len(self.rows) + 1), dtype=complex)
        for delay in self.delays:
            turn = np.exp(-2j * np.pi * frequencies * delay.seconds) - 1
            entries = list(stamps.linear_entries(delay, self.place, self.elements))
            slots = self._linear_slots[self._first_entry[delay.name] :][: len(entries)]
            for slot, entry in zip(slots[-4:], entries[-4:], strict=True):  # those of the control
                added[:, slot] += entry.conductance * turn
        return added[:, :-1]

    def dense(self, values: np.ndarray) -> np.ndarray:
        """Square matrices from Jacobians, whose last axis runs along the pattern."""
        matrices = np.zeros((*values.shape[:-1], self.size, self.size), dtype=values.dtype)
        matrices[..., self.rows, self.columns] = values
        return matrices

    def excitation(self, amplitudes: np.ndarray) -> np.ndarray:
        """What sources of these (complex) values add to F."""
        total = np.zeros(self.size + 1, dtype=np.result_type(amplitudes, float))
        np.add.at(total, self.model.source_rows[:, 0], amplitudes)
        np.subtract.at(total, self.model.source_rows[:, 1], amplitudes)
        return total[:-1]
