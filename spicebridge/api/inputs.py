"""Tells by their content what the files of a fit hold: DC curves, or a row of `INPUTS`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.measurements.capacitance import CapacitanceSweep, read_capacitances
from spicebridge.measurements.datasheet.table import Datasheet, read_datasheets
from spicebridge.measurements.gate_charge import GateChargeCurve, read_gate_charges
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.noise_data import NoiseData, noise_in, read_noise_spectra
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.measurements.read import find_readings
from spicebridge.measurements.readings import Readings
from spicebridge.measurements.together import assemble_together
from spicebridge.measurements.transistor_database import read_part
from spicebridge.rf.biased import BiasedTwoPort
from spicebridge.rf.biased_files import read_two_ports

if TYPE_CHECKING:
    from spicebridge.devices.card import Card
    from spicebridge.fitting.experiments.experiment import Experiment


@dataclass(frozen=True)
class Input:
    """`read` gives what a file holds of this kind, or nothing. Each item has a `label` and a `summary`.

    Items that are a `Measurement` join the DC curves. The others, of all files together, go to
    `experiments_of(items, blank_card)` in the module of `fitting.experiments` that `module` names; it is
    imported late, since reading alone should not load the solver. A row with no module is for a later step.
    """

    read: Callable[[Path, Kind, ReadOptions], Sequence[Any]]
    module: str
    whole_file: bool = False  # what it takes, no later row is asked about
    takes: type | None = None  # items of this type go here, whichever row read them


INPUTS: tuple[Input, ...] = (
    Input(read_two_ports, "s_parameters", whole_file=True),
    Input(read_part, "power_ratings", whole_file=True),
    Input(read_datasheets, "datasheet_rows", whole_file=True),
    Input(read_noise_spectra, "", whole_file=True),
    Input(read_capacitances, "capacitance", takes=CapacitanceSweep),
    Input(read_gate_charges, "gate_charge", takes=GateChargeCurve),
)


@dataclass(frozen=True)
class Inputs:
    curves: list[Measurement]
    others: dict[Input, list[Any]]
    warnings: Sequence[str] = ()  # of files that are left out

    @property
    def items(self) -> list[Any]:
        return [*self.curves, *(item for items in self.others.values() for item in items)]

    @property
    def noise(self) -> list[NoiseData]:
        rows = (row for item in self.items if isinstance(item, Datasheet) for row in item.rows)
        return [
            *(item for item in self.items if isinstance(item, NoiseData)),
            *filter(None, map(noise_in, rows)),
        ]

    def experiments(self, blank: "Card") -> list["Experiment"]:
        found: list[Experiment] = []
        for row in INPUTS:
            if row.module and self.others.get(row):
                module = import_module(f"spicebridge.fitting.experiments.{row.module}")
                found += module.experiments_of(self.others[row], blank)
        return found


def read_inputs(paths: Sequence[Path], kind: Kind, options: ReadOptions = DEFAULTS) -> Inputs:
    """A file that no row takes is read as DC curves."""
    inputs = Inputs([], {})
    found: list[Readings] = []
    beside: list[str] = []
    for path in {path.resolve(): path for path in paths}.values():
        taken: list[tuple[Input, Any]] = []
        for row in INPUTS:
            taken += [(row, item) for item in row.read(path, kind, options)]
            if taken and row.whole_file:
                break
        found += [] if taken else find_readings(path, kind, options)
        if taken and not any(row.whole_file for row, _ in taken):
            beside += _currents_beside(path, kind, options)
        for row, item in taken:
            home = next((other for other in INPUTS if other.takes is type(item)), row)
            (inputs.curves if isinstance(item, Measurement) else inputs.others.setdefault(home, [])).append(
                item
            )
    curves, warnings = assemble_together(found, kind, options)
    _check_two_ports(inputs, bool(curves), kind, options)
    return Inputs([*curves, *inputs.curves], inputs.others, [*warnings, *beside])


def _check_two_ports(inputs: Inputs, has_curves: bool, kind: Kind, options: ReadOptions) -> None:
    networks = [item for item in inputs.items if isinstance(item, BiasedTwoPort)]
    if (options.open or options.short) and not networks:
        raise InputError("--open and --short are for S-parameters, and no file holds any")
    if networks and not (kind.bipolar or has_curves or len(inputs.items) > len(networks)):
        cause = (
            "a FET's S-parameters do not fix its threshold and currents; add its DC curves or its datasheet"
        )
        raise InputError(cause, networks[0].path)


def _currents_beside(path: Path, kind: Kind, options: ReadOptions) -> list[str]:
    """A meter of capacitance may log its leakage too, which is no curve to fit unasked."""
    with suppress(InputError):
        if any(readings.header_line for readings in find_readings(path, kind, options)):
            return [
                f"{path.name}: not used: its DC currents; to fit them too, save them in a file of their own"
            ]
    return []
