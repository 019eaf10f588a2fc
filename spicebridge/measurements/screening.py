"""Prepares a measurement for a fit: averages dense samples, finds the noise floor, marks unusable points."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from spicebridge.errors import InputError
from spicebridge.measurements.dense import reduce_dense
from spicebridge.measurements.faults import find_conflicts, find_jumps, find_outliers, find_plateau
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.noise import noise_floor, reading_step
from spicebridge.measurements.readings import listed
from spicebridge.units import engineering

CLAMPED, OUTLIER = "at the instrument's limit", "outlier"

_IN_NOISE = 3.0


@dataclass(frozen=True, eq=False)
class Screened:
    """`left_out` maps a reason to the points that it removes; `noise` is in RMS amperes, for the pins that show it."""

    measurement: Measurement
    left_out: Mapping[str, np.ndarray] = field(default_factory=dict)
    noise: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def kept(self) -> np.ndarray:
        return ~np.any([np.zeros(len(self.measurement), bool), *self.left_out.values()], axis=0)

    @property
    def labelled_warnings(self) -> list[str]:
        return [f"{self.measurement.label}: {text}" for text in (*self.measurement.warnings, *self.warnings)]


def screen(raw: Measurement) -> Screened:
    with np.errstate(all="ignore"):
        measurement, notes = reduce_dense(raw)
        pin, warnings = measurement.output, []
        current = measurement.currents[pin]
        plateau = find_plateau(measurement) & ~measurement.clamped
        if plateau.any():
            warnings.append(
                f"I{pin} stops dead at {engineering(np.abs(current[plateau]).max(), 'A', 3)}, which is taken for the "
                f"instrument's limit; {plateau.sum()} points are left out"
            )
        clamped = measurement.clamped | plateau
        if clamped.all():
            raise InputError("the instrument was at its limit at every point", measurement.path)
        measured = measurement.currents.keys() - measurement.current_forced
        noise = {p: floor for p in sorted(measured) if (floor := noise_floor(measurement, p, ~clamped))}
        if measurement is not raw and (step := reading_step(raw.currents[pin])):
            noise[pin] = max(noise.get(pin, 0.0), step / 2)  # averaging leaves a digitiser's uneven steps
        outliers = find_outliers(measurement, ~clamped, noise.get(pin, 0.0))
        if conflicts := find_conflicts(measurement, ~clamped & ~outliers, noise.get(pin, 0.0)):
            warnings.append(
                f"one bias gives different currents at {len(conflicts)} places, first on lines "
                f"{' and '.join(map(str, measurement.line[list(conflicts[0])]))}: the file may step something "
                "that it does not name or hold several parts, or the part has hysteresis"
            )
        elif jumps := find_jumps(measurement, ~clamped & ~outliers, noise.get(pin, 0.0)):
            warnings.append(_about_jumps(measurement, jumps))
    if outliers.any():
        warnings.append(
            f"points far off their curve are left out, on line {listed(measurement.line[outliers])}"
        )
    if pin in noise:
        buried = np.count_nonzero(np.abs(current) < _IN_NOISE * noise[pin])
        notes.append(
            f"The noise floor or step of I{pin} is about {engineering(noise[pin], 'A', 2)}. "
            + f"The {buried} points within it are kept, and say only that the current is small."
            * bool(buried)
        )
    left_out = {
        reason: points for reason, points in ((CLAMPED, clamped), (OUTLIER, outliers)) if points.any()
    }
    return Screened(measurement, left_out, noise, tuple(note.strip() for note in notes), tuple(warnings))


def _about_jumps(measurement: Measurement, jumps: list[tuple[int, int]]) -> str:
    before, after = jumps[0]
    first, second = (engineering(measurement.currents[measurement.output][k], "A", 3) for k in jumps[0])
    sizes = np.abs(measurement.currents[measurement.output][[before, after]])
    ratio = float(f"{sizes.max() / sizes.min():.1g}")
    fold = f", about {ratio:,.0f}-fold," if ratio >= 5 else ""
    others = f" and at {len(jumps) - 1} more places" if len(jumps) > 1 else ""
    return (
        f"I{measurement.output} jumps from {first} to {second}{fold} between lines {measurement.line[before]} and "
        f"{measurement.line[after]}{others}. No smooth model follows that: it is probably a fault of the "
        "measurement, such as a change of range, a bad contact or oscillation"
    )
