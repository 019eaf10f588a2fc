"""The curves of one file, as every reader returns them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from spicebridge.devices.sizes import Size


@dataclass(frozen=True, eq=False)
class Measurement:
    """Points in SI units and true signs; all arrays have one entry per point.

    Pins are `c b e`, `d g s b`, `d g s`, `a k` or `d g1 g2 s`. Voltages count from the common pin (`e`, `s`,
    `k`), which has no entry itself; currents count into the pin. A quantity that the file lacks is absent.

    A pin in `current_forced` is driven by its current, and its voltage, if present, is a reading. Every other
    pin is driven by its voltage: where `series_ohms` names it, that is the voltage ahead of the resistor.
    """

    path: Path
    layout: str
    voltages: Mapping[str, np.ndarray]
    currents: Mapping[str, np.ndarray]
    swept: str  # the pin whose drive changes along a curve
    curve: np.ndarray  # the number of each point's curve, from 0
    line: np.ndarray  # each point's line or row in the file
    clamped: np.ndarray  # True where the instrument was at its limit
    current_forced: frozenset[str] = frozenset()
    series_ohms: Mapping[str, float] = field(default_factory=dict)
    celsius: float | None = None
    notes: tuple[str, ...] = ()  # how the file was understood
    warnings: tuple[str, ...] = ()
    sheet: str = ""  # of a workbook
    unused: tuple[str, ...] = ()  # what looks like a condition or a measurement, and was not read
    size: Size | None = None  # of a MOSFET's channel

    def __len__(self) -> int:
        return len(self.curve)

    @property
    def label(self) -> str:
        return self.path.name + (f", sheet {self.sheet}" if self.sheet else "")

    @property
    def drives(self) -> dict[str, np.ndarray]:
        """What each pin was driven with, in volts or amperes."""
        return {**self.voltages, **{pin: self.currents[pin] for pin in self.current_forced}}

    @property
    def output(self) -> str:
        """The pin that carries the main current."""
        return next(pin for pin in "cdae" if pin in self.currents)

    @property
    def common(self) -> str:
        return {"d": "s", "a": "k"}.get(self.output, "e")

    @property
    def summary(self) -> str:
        curves, kind = self.curve.max() + 1, "I" if self.swept in self.current_forced else "V"
        along = kind + self.swept + self.common * (kind == "V")
        heat = "" if self.celsius is None else f", at {self.celsius:g} °C"
        size = f", for {self.size}" if self.size else ""
        shape = (
            f"{len(self)} point{'s' * (len(self) > 1)} in {curves} curve{'s' * int(curves > 1)} along {along}"
        )
        return f"{self.layout[0].upper()}{self.layout[1:]}: {shape}{heat}{size}."

    def outline(self) -> dict[str, Any]:
        """Where it comes from and how large it is, as JSON."""
        return {
            "file": str(self.path),
            "sheet": self.sheet or None,
            "layout": self.layout,
            "celsius": self.celsius,
            "points": len(self),
            "curves": len(np.unique(self.curve)),
        }

    def each_curve(self, among: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """The indices of one curve after another, in the order of the swept drive."""
        order = np.lexsort((self.drives[self.swept], self.curve))
        order = order if among is None else order[among[order]]
        return iter(np.split(order, np.flatnonzero(np.diff(self.curve[order])) + 1) if len(order) else ())

    def is_sweep(self, points: np.ndarray) -> bool:
        """Whether every other drive is held along these points, or follows the swept one."""
        drives = {pin: values[points] for pin, values in self.drives.items()}
        return all(
            min(np.ptp(values), np.ptp(values - drives[self.swept]))
            <= 0.05 * np.abs(values).max() + (0 if pin in self.current_forced else 0.02)
            for pin, values in drives.items()
        )

    def select(self, points: np.ndarray) -> "Measurement":
        return replace(
            self,
            voltages={pin: values[points] for pin, values in self.voltages.items()},
            currents={pin: values[points] for pin, values in self.currents.items()},
            curve=np.unique(self.curve[points], return_inverse=True)[1],
            line=self.line[points],
            clamped=self.clamped[points],
        )
