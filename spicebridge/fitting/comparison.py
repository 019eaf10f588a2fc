"""A card beside the measurements: its readings, its errors and its curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.sizes import Size, corner_sizes
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.experiments.rig import Rig
from spicebridge.fitting.metric import FittedQuantity, rms_percent
from spicebridge.fitting.result import FileFit, Reading, Trace

_TRACE_POINTS = 120
_MOST_TRACES = 200  # in one file
_HELD_EVERY = 4
_STRETCHES = 12  # into which a lone curve is cut


class Comparison:
    """`errors` is of the output current, at every point."""

    def __init__(self, card: Card, curves: Curves, targets: Sequence[FittedQuantity]) -> None:
        self.card, self.curves, self._targets = card, curves, targets
        self.model = Rig(card, curves).read({})
        self.errors = np.full(len(curves), np.nan)
        for target in reversed([target for target in targets if target.main]):
            self.errors = np.where(np.isnan(target.measured), self.errors, self._error_of(target))

    def error(self, points: np.ndarray) -> float | None:
        return rms_percent(self.errors[points])

    def other_errors(self, points: np.ndarray) -> dict[str, float]:
        others = [target for target in self._targets if target.is_current and not target.main]
        errors = {target.name: rms_percent(self._error_of(target)[points]) for target in others}
        return {name: error for name, error in errors.items() if error is not None}

    def scatter(self, points: np.ndarray) -> float:
        """The percent RMS of the part of the error that changes from point to point, which no law can follow."""
        indices = np.flatnonzero(points)
        errors = self.errors[indices]
        jumps = [np.diff(errors[along], 2) for along in self.curves.select(indices).each_curve()]
        return (rms_percent(np.concatenate(jumps)) or 0.0) / np.sqrt(6)

    def noise(self, points: np.ndarray) -> float:
        """The percent RMS error that the noise floor or step of the readings would give a perfect law."""
        output, noise = self._targets[0], self.curves.noise[self.curves.output]
        return rms_percent(output.error(output.measured + noise)[points]) or 0.0

    def files(
        self, left_out: Mapping[str, np.ndarray], kept: np.ndarray, fitted: np.ndarray, held_out: np.ndarray
    ) -> list[FileFit]:
        found = []
        for number, measurement in enumerate(self.curves.measurements):
            rows = self.curves.file == number
            readings = self._readings(rows)
            found.append(
                FileFit(
                    measurement,
                    readings,
                    self._traces(self.curves.select(rows), measurement.curve, kept[rows], list(readings)),
                    {reason: points[rows] for reason, points in left_out.items() if points[rows].any()},
                    kept[rows],
                    fitted[rows],
                    held_out[rows],
                    self.error(rows),
                    self.error(rows & kept),
                )
            )
        return found

    def _error_of(self, target: FittedQuantity) -> np.ndarray:
        return target.error(self.model[target.name])

    def _readings(self, rows: np.ndarray) -> dict[str, Reading]:
        sign = self.curves.sign
        return {
            target.name: Reading(
                "A" if target.is_current else "V",
                sign * target.measured[rows],
                sign * self.model[target.name][rows],
                sign * self._error_of(target)[rows],
                float(target.floor[rows].min()) if target.is_current else 0.0,
            )
            for target in self._targets
            if np.isfinite(target.measured[rows]).any()
        }

    def _traces(
        self, part: Curves, numbers: np.ndarray, kept: np.ndarray, names: Sequence[str]
    ) -> list[Trace]:
        swept = part.measurements[part.file[0]].swept
        # A supply at its limit may not have held the other pins' biases.
        along = [points[kept[points]] for points in part.each_curve()]
        along = [points for points in along if len(points) > 1][:_MOST_TRACES]
        if not along:
            return []

        def finer(column: np.ndarray) -> np.ndarray:
            places = np.linspace(0, 1, _TRACE_POINTS)
            return np.concatenate([np.interp(places, np.linspace(0, 1, len(p)), column[p]) for p in along])

        fine = part.select(np.repeat([points[0] for points in along], _TRACE_POINTS))
        fine = replace(fine, drive={pin: finer(column) for pin, column in part.drive.items()})
        model = Rig(self.card, fine).read({})

        def cut(column: np.ndarray) -> np.ndarray:
            return part.sign * column.reshape(len(along), _TRACE_POINTS)

        drive, values = cut(fine.drive[swept]), {name: cut(model[name]) for name in names}
        return [
            Trace(int(numbers[points[0]]), drive[k], {name: values[name][k] for name in names})
            for k, points in enumerate(along)
        ]


def held_out_sizes(curves: Curves) -> list[Size]:
    """Every fourth size, but none at a corner of the range. None at all of fewer than five."""
    inner = sorted(set(curves.sizes) - set(corner_sizes(curves.sizes)))
    return inner[len(inner) > 1 :: _HELD_EVERY] if len(curves.sizes) > _HELD_EVERY else []


def held_out_points(curves: Curves, fitted: np.ndarray) -> np.ndarray:
    """Some sizes, or else every fourth curve, but not the first or last. One or two curves are cut up."""
    if len(sizes := held_out_sizes(curves)):
        return fitted & np.any([curves.of_size(size) for size in sizes], axis=0)
    indices = np.flatnonzero(fitted)
    parts = list(curves.select(indices).each_curve())
    if len(parts) < 3:
        parts = [stretch for part in parts for stretch in np.array_split(part, _STRETCHES)]
    points = np.zeros_like(fitted)
    for part in parts[1:-1:_HELD_EVERY]:
        points[indices[part]] = True
    return points


def ranges(curves: Curves, points: np.ndarray) -> dict[str, tuple[float, float]]:
    """The span of each pin's voltage and of the output current, keyed like a card's range."""
    columns = {f"v({pin},{curves.common})": curves.sign * volts for pin, volts in curves.v.items()}
    columns[f"i({curves.output})"] = curves.sign * curves.i[curves.output]
    if curves.several_temperatures:
        columns["celsius"] = curves.celsius
    if len(sizes := curves.sizes) > 1:
        own = np.array([m.size or sizes[0] for m in curves.measurements])[curves.file]
        columns |= {"w": own[:, 0], "l": own[:, 1]}
        del columns[f"i({curves.output})"]  # differs from size to size
    known = {name: column[points & np.isfinite(column)] for name, column in columns.items()}
    return {
        name: (float(f"{values.min():.6g}") + 0.0, float(f"{values.max():.6g}") + 0.0)
        for name, values in known.items()
        if len(values)
    }
