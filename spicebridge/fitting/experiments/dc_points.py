"""The points of all files in one table, mirrored so that every device looks n-type."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spicebridge.devices.sizes import Size
from spicebridge.errors import InputError
from spicebridge.measurements.measurement import Measurement
from spicebridge.units import ROOM_CELSIUS

Columns = Mapping[str, np.ndarray]

_SAME_TEMPERATURE = 10.0  # K
_PLAIN_COLUMNS, _COLUMNS_BY_PIN = ("file", "curve", "swept", "celsius"), ("v", "i", "drive", "noise")


@dataclass(frozen=True, eq=False)
class Curves:
    """Columns by pin, with NaN where a file says nothing; voltages count from the common pin.

    `v` is the voltage at the pin itself, and `drive` what the rig forced: a voltage, perhaps ahead of a
    resistor, or a current. `sign` is -1 where the data were mirrored, so `sign * v` is the true voltage.
    """

    measurements: Sequence[Measurement]
    pins: tuple[str, ...]
    sign: int
    output: str  # the pin whose current is fitted: the first or the common one
    v: Columns
    i: Columns
    drive: Columns
    noise: Columns
    file: np.ndarray
    curve: np.ndarray  # numbered through all files
    swept: np.ndarray
    celsius: np.ndarray

    def __len__(self) -> int:
        return len(self.file)

    @property
    def common(self) -> str:
        return common_pin(self.pins)

    @cached_property
    def current(self) -> np.ndarray:
        """The output current, positive in forward operation."""
        return np.where(np.isnan(self.i[self.pins[0]]), -self.i[self.common], self.i[self.pins[0]])

    @property
    def several_temperatures(self) -> bool:
        return bool(np.ptp(self.celsius) > _SAME_TEMPERATURE)

    @property
    def sizes(self) -> list[Size]:
        """Those that the files of these points state, each once."""
        stated = (self.measurements[file].size for file in np.unique(self.file))
        return sorted({size for size in stated if size})

    def of_size(self, size: Size) -> np.ndarray:
        return np.array([m.size == size for m in self.measurements])[self.file]

    @property
    def squares(self) -> np.ndarray:
        """The whole width over the length at each point, to which a MOSFET's current is roughly proportional."""
        sizes = [m.size for m in self.measurements]
        return np.array([s.m * s.w / s.length if s and all(sizes) else 1.0 for s in sizes])[self.file]

    def forced(self, pin: str) -> np.ndarray:
        """Where the pin was driven by its current."""
        return np.array([pin in m.current_forced for m in self.measurements])[self.file]

    def each_curve(self) -> Iterator[np.ndarray]:
        """The indices of the points of one curve after another, each in the order of its sweep."""
        along = np.select([self.swept == pin for pin in self.drive], list(self.drive.values()))
        order = np.lexsort((along, self.curve))
        return iter(np.split(order, np.flatnonzero(np.diff(self.curve[order])) + 1))

    def judged_at_common(self) -> "Curves":
        """With the common pin as the output, if every point tells its current."""
        others = [pin for pin in self.pins if pin != self.common]
        summed = -np.sum([self.i[pin] for pin in others], axis=0)
        current = np.where(np.isnan(self.i[self.common]), summed, self.i[self.common])
        if np.isnan(current).any():
            return self
        noise = np.max([self.noise[pin] for pin in self.pins], axis=0)
        currents, noises = {**self.i, self.common: current}, {**self.noise, self.common: noise}
        return replace(self, output=self.common, i=currents, noise=noises)

    def select(self, points: np.ndarray) -> "Curves":
        cut: dict[str, Any] = {name: getattr(self, name)[points] for name in _PLAIN_COLUMNS}
        for name in _COLUMNS_BY_PIN:
            cut[name] = {pin: column[points] for pin, column in getattr(self, name).items()}
        return replace(self, **cut)


def common_pin(pins: tuple[str, ...]) -> str:
    return next((pin for pin in ("e", "s", "k") if pin in pins[1:]), pins[-1])


def gather(
    measurements: Sequence[Measurement],
    noises: Sequence[Mapping[str, float]],
    pins: tuple[str, ...],
    sign: int,
) -> Curves:
    """A pin that a file does not drive, such as the body, is tied to the common pin."""
    driven = [pin for pin in pins if pin != common_pin(pins)]
    for measurement in measurements:
        _check(measurement, pins)

    def column(parts: Sequence[np.ndarray | float]) -> np.ndarray:
        return np.concatenate([np.broadcast_to(x, len(m)) for x, m in zip(parts, measurements, strict=True)])

    def drive(m: Measurement, pin: str) -> np.ndarray | float:
        return m.currents[pin] if pin in m.current_forced else m.voltages.get(pin, 0.0)

    def volts(m: Measurement, pin: str) -> np.ndarray | float:
        if pin in m.current_forced:
            return m.voltages.get(pin, np.nan)
        if m.series_ohms.get(pin):
            return m.voltages[pin] - m.series_ohms[pin] * m.currents.get(pin, np.nan)
        return drive(m, pin)

    file = np.repeat(np.arange(len(measurements)), [len(m) for m in measurements])
    numbers = np.column_stack([file, np.concatenate([m.curve for m in measurements])])
    return Curves(
        measurements,
        pins,
        sign,
        output=pins[0] if any(pins[0] in m.currents for m in measurements) else common_pin(pins),
        v={pin: sign * column([volts(m, pin) for m in measurements]) for pin in driven},
        i={pin: sign * column([m.currents.get(pin, np.nan) for m in measurements]) for pin in pins},
        drive={pin: sign * column([drive(m, pin) for m in measurements]) for pin in driven},
        noise={pin: column([noise.get(pin, 0.0) for noise in noises]) for pin in pins},
        file=file,
        curve=np.unique(numbers, axis=0, return_inverse=True)[1].ravel(),
        swept=np.array([m.swept for m in measurements])[file],
        celsius=column([ROOM_CELSIUS if m.celsius is None else m.celsius for m in measurements]),
    )


def _check(measurement: Measurement, pins: tuple[str, ...]) -> None:
    if not {pins[0], common_pin(pins)} & set(measurement.currents):
        raise InputError(f"it holds no current of pin {pins[0]} to fit", measurement.path)
    if foreign := sorted(set(measurement.voltages) - set(pins)):
        raise InputError(f"it drives pin {foreign[0]}, but the device has {' '.join(pins)}", measurement.path)


def levels(values: np.ndarray, resolution: float) -> int:
    """How many values there are that lie more than `resolution` apart."""
    return len(np.unique(np.round(values[np.isfinite(values)] / resolution)))
