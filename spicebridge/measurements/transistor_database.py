"""A part's datasheet as the JSON of transistordatabase (Paderborn University)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.measurements.capacitance import CapacitanceSweep
from spicebridge.measurements.capacitance_names import ends_named
from spicebridge.measurements.gate_charge import LARGEST_CHARGE, LEAST_POINTS, GateChargeCurve
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.tables.json_objects import Entry, as_number, number_in, object_in, read_object

_LAYOUT = "transistordatabase"
_CONDITIONS = ("t_j", "v_g", "v_supply", "i_channel")
_DATASHEET_CELSIUS = 25.0
_SAME = 0.01  # of a curve's largest current; two tracings of one line differ by less
_CLEAR_LEAD = 0.12  # of its range, by which one axis must lead to overrule plausible units
_GATE_VOLTS = (2.0, 40.0)  # between which a gate-charge curve ends


class Energies(NamedTuple):
    """Joules against amperes. `gate` is the voltage that the edge drives the gate to."""

    turning_on: bool
    amperes: np.ndarray
    joules: np.ndarray
    supply: float
    gate: float | None
    ohms: float
    celsius: float


@dataclass(frozen=True, eq=False)
class Ratings:
    """What the file says beside its curves; 0 where it is silent. `foster` has each stage's K/W and seconds."""

    label: str
    technology: str
    volts: float
    gate_ohms: float
    foster: Sequence[tuple[float, float]]
    energies: Sequence[Energies]
    warnings: Sequence[str]

    @property
    def summary(self) -> str:
        return f"Ratings of a part for {self.volts:g} V, and {len(self.energies)} curves of switching energy."


def read_part(path: Path, kind: Kind, options: ReadOptions) -> list[Any]:
    """Measurements, capacitance sweeps, gate-charge curves and the ratings; nothing for any other file."""
    part = read_object(path, options.encoding)
    if not isinstance(part.get("switch"), dict):
        return []
    if "igbt" in str(part.get("type")).lower():
        raise InputError("it describes an IGBT, and there is no law for those", path)
    if kind.law != "power-mos":
        raise InputError("it describes a power MOSFET; fit it with --device power-nmos", path)
    return _Reader(path, kind).items(part)


class _Reader:
    def __init__(self, path: Path, kind: Kind) -> None:
        self.path, self.kind = path, kind
        self.warnings: list[str] = []

    def items(self, part: Entry) -> list[Any]:
        switch = part["switch"]
        curves = list(self._channel(switch, "switch", 1))
        if not curves:
            raise InputError("it holds no output curve under switch.channel", self.path)
        if max((self.kind.sign * curve.voltages["g"]).max() for curve in curves) <= 0:
            raise InputError(f"its gate voltages are those of a {self.kind.opposite}", self.path)
        curves += self._channel(object_in(part, "diode"), "diode", -1)
        others = [*self._capacitances(part), *self._gate_charges(switch)]
        energies = [*self._energies(switch, "e_on"), *self._energies(switch, "e_off")]
        volts, ohms = (abs(number_in(part, key, 0.0)) for key in ("v_abs_max", "r_g_int"))
        foster = _foster(object_in(switch, "thermal_foster"))
        ratings = Ratings(self.path.name, str(part.get("type")), volts, ohms, foster, energies, self.warnings)
        return [*curves, *others, ratings]

    def _graphs(
        self, owner: Entry, key: str, graph: str, where: str = ""
    ) -> Iterator[tuple[str, Entry, np.ndarray]]:
        """Each entry that has the graph, with its place in the file and its two rows."""
        entries = owner.get(key) or []
        for k, entry in enumerate(entries if isinstance(entries, list) else [entries]):
            place = f"{where}.{key}[{k}]".lstrip(".")
            if not isinstance(entry, dict):
                raise InputError(f"{place} must be an object with {graph}", self.path)
            if entry.get(graph) in (None, [], [[], []]):
                continue
            for condition in _CONDITIONS:
                if entry.get(condition) not in (None, "") and number_in(entry, condition) is None:
                    raise InputError(f"{place}.{condition} must be a plain number, with no unit", self.path)
            try:
                rows = np.array(entry[graph], dtype=float)
            except (TypeError, ValueError, OverflowError):
                rows = np.zeros(0)
            if rows.ndim != 2 or len(rows) != 2:
                raise InputError(f"{place}.{graph} must be two lists of numbers, of one length", self.path)
            if not (usable := (abs(rows) < 1e30).all(axis=0)).all():
                self.warnings.append(f"points of {place} that are no numbers are left out")
            if usable.any():
                yield place, entry, rows[:, usable]

    def _channel(self, owner: Entry, where: str, way: int) -> Iterator[Measurement]:
        """One measurement for each temperature. The diode's curves are magnitudes of the third quadrant."""
        families: dict[float, list[tuple[float, np.ndarray]]] = {}
        for place, entry, rows in self._graphs(owner, "channel", "graph_v_i", where):
            if (gate := number_in(entry, "v_g")) is None and way > 0:
                raise InputError(f"{place} has no gate voltage v_g", self.path)
            rows = -rows if rows[0].sum() < 0 else rows
            rows = rows[:, (rows[0] > 0) & (rows[1] >= 0)]
            if rows.size:
                family = families.setdefault(number_in(entry, "t_j", _DATASHEET_CELSIUS), [])
                family.append((self.kind.sign * (gate or 0.0), rows[:, np.argsort(rows[0], kind="stable")]))
        for celsius, family in sorted(families.items()):
            family = sorted(family, key=lambda curve: curve[0])
            if way > 0:
                family = self._without_copies(family, celsius)
            counts, sign = [rows.shape[1] for _, rows in family], self.kind.sign
            volts, amperes = sign * way * np.hstack([rows for _, rows in family])
            yield Measurement(
                self.path,
                _LAYOUT,
                {"d": volts, "g": sign * np.repeat([gate for gate, _ in family], counts)},
                {"d": amperes},
                "d",
                np.repeat(np.arange(len(family)), counts),
                np.arange(1, len(volts) + 1),
                np.zeros(len(volts), bool),
                celsius=celsius,
                sheet=f"{where} at {celsius:g} °C",
            )

    def _without_copies(
        self, family: list[tuple[float, np.ndarray]], celsius: float
    ) -> list[tuple[float, np.ndarray]]:
        """Curves merge only where the part is fully on. Lower down, one that repeats a higher curve is a slip."""
        most, slips = max(rows[1].max() for _, rows in family), set()
        for (gate, rows), (higher, other) in combinations(family, 2):
            there, size = np.interp(rows[0], *other), rows[1].max()
            if (
                gate < higher
                and size < most / 3
                and abs(there - rows[1]).max() < _SAME * size
                and gate not in slips
            ):
                slips.add(gate)
                self.warnings.append(
                    f"the curve for Vgs = {gate:g} V at {celsius:g} °C repeats that for {higher:g} V, "
                    "which no part does; it is left out"
                )
        return [(gate, rows) for gate, rows in family if gate not in slips]

    def _capacitances(self, part: Entry) -> Iterator[CapacitanceSweep]:
        for name in ("Ciss", "Coss", "Crss"):
            key, ends = f"c_{name[1:]}", ends_named(name, self.kind)
            assert ends
            for place, entry, (volts, farads) in self._graphs(part, key, "graph_v_c"):
                volts, usable = -volts if volts.sum() < 0 else volts, farads > 0
                if farads.max() > 1e-3 or usable.sum() < 2:
                    self.warnings.append(f"{place} is no capacitance in farads, and is left out")
                    continue
                zeros = np.zeros(usable.sum())
                pins = {"d": self.kind.sign * np.maximum(volts[usable], 0), "g": zeros, "s": zeros}
                yield CapacitanceSweep(
                    self.path, name, ends, pins, farads[usable], number_in(entry, "t_j", _DATASHEET_CELSIUS)
                )

    def _gate_charges(self, switch: Entry) -> Iterator[GateChargeCurve]:
        for place, entry, rows in self._graphs(switch, "charge_curve", "graph_q_v", "switch"):
            supply, current = (abs(number_in(entry, key, 0.0)) for key in ("v_supply", "i_channel"))
            rows = rows * np.sign(rows.sum(axis=1, keepdims=True))  # a p-type part's
            if (upright := _upright(rows)) is None or not (supply and current):
                self.warnings.append(
                    f"{place} is no gate-charge curve with a supply and a current, and is left out"
                )
                continue
            curve = GateChargeCurve(
                self.path.name, *upright, supply, current, number_in(entry, "t_j", _DATASHEET_CELSIUS)
            )
            if (
                not np.isclose(curve.coulombs.max(), rows[0].max(), atol=0)
                or curve.volts.max() != rows[1].max()
            ):
                read = f"{curve.total * 1e9:.3g} nC up to {curve.volts[-1]:.3g} V"
                said = f"{place} has its axes exchanged or scaled, and is read as {read}"
                curve = replace(curve, warnings=(said,))
            yield curve

    def _energies(self, switch: Entry, key: str) -> Iterator[Energies]:
        for _, entry, rows in self._graphs(switch, key, "graph_i_e", "switch"):
            supply, ohms = number_in(entry, "v_supply"), number_in(entry, "r_g")
            if supply and ohms is not None and rows.min() > 0:
                amperes, joules = rows[:, np.argsort(rows[0])]
                gate, celsius = number_in(entry, "v_g"), number_in(entry, "t_j", _DATASHEET_CELSIUS)
                yield Energies(key == "e_on", amperes, joules, abs(supply), gate, abs(ohms), celsius)


def _upright(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Coulombs and volts, from a graph whose axes may be exchanged, or scaled by 1e9 either way."""
    if rows.shape[1] < LEAST_POINTS or not np.ptp(rows, axis=1).all():
        return None
    rows = rows[:, np.argsort(rows[0], kind="stable")]
    # The voltage rises first and the charge later, on the plateau.
    shares = (rows - rows[:, :1]) / np.ptp(rows, axis=1, keepdims=True)
    lead = shares[1] - shares[0]
    first = lead[np.argmax(abs(lead) > 0.5 * abs(lead).max())]
    if first < (-_CLEAR_LEAD if rows[0].max() < LARGEST_CHARGE < rows[1].max() else 0):
        rows = rows[::-1]
    coulombs = rows[0] * (1e-9 if rows[0].max() > LARGEST_CHARGE else 1)
    volts = rows[1] * (1e9 if rows[1].max() < LARGEST_CHARGE else 1)
    plausible = (
        _GATE_VOLTS[0] < volts[-1] < _GATE_VOLTS[1]
        and volts[0] < volts[-1]
        and 1e-11 < coulombs[-1] < LARGEST_CHARGE
    )
    return (coulombs, volts) if plausible else None


def _foster(entry: Entry) -> list[tuple[float, float]]:
    ohms, seconds = entry.get("r_th_vector"), entry.get("tau_vector")
    if not (isinstance(ohms, list) and isinstance(seconds, list) and len(ohms) == len(seconds)):
        return []
    stages = [(as_number(r, 0.0), as_number(tau, 0.0)) for r, tau in zip(ohms, seconds, strict=True)]
    return stages if all(0 < x < 1e9 for stage in stages for x in stage) else []
