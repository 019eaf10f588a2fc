"""Judges the files of one device against each other: a file alone cannot tell cut-off from a broken lead."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.measurements.assemble import assemble, output_current
from spicebridge.measurements.contradictions import find_contradictions
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.readings import Readings, listed
from spicebridge.measurements.screening import Screened, screen
from spicebridge.units import engineering

_CUT_OFF = 3e-3  # of the largest current of all files; a meter's offset is a few digits of its range
_ALL_NOISE = 5.0  # times the noise, which no reading of such a file passes


def assemble_together(
    found: Sequence[Readings], kind: Kind, options: ReadOptions, strict: bool = False
) -> tuple[list[Measurement], list[str]]:
    """The measurements, and warnings of those left out because they are not of this device as most are.

    If `strict`, none is left out, and the first such is an error.
    """
    peaks = [np.abs(output_current(readings, kind)).max() for readings in found]
    measurements: list[Measurement] = []
    errors: list[InputError] = []
    for readings, peak in zip(found, peaks, strict=True):
        try:
            with np.errstate(all="ignore"):
                measurements += _assembled(readings, kind, options, peak < _CUT_OFF * max(peaks))
        except InputError as error:
            errors.append(error)
    if errors and (strict or 2 * len(errors) >= len(found)):
        raise errors[0]
    warnings = [f"{error}. It contradicts the other files, and is left out" for error in errors]
    return measurements, [*warnings, *_sizes_not_used(found, kind)]


def _sizes_not_used(found: Sequence[Readings], kind: Kind) -> list[str]:
    files = {frozenset(r.unused_dimensions.items()): r.sheet.path.name for r in found if r.unused_dimensions}
    names = listed(dict.fromkeys(files.values()), 3)
    cause = f"the sizes differ and are not used, since --device {kind.name} fits one size"
    return [f"{names}: {cause}"] if len(files) > 1 else []


def _assembled(readings: Readings, kind: Kind, options: ReadOptions, faint: bool) -> list[Measurement]:
    if not (faint and kind.controls):
        return assemble(readings, kind, options)
    with suppress(InputError):
        return assemble(readings, kind, options)
    note = "The currents are too small, beside the other files', to be more than the meter's own."
    return assemble(replace(readings, notes=[*readings.notes, note]), kind, options, cut_off=True)


def screen_together(measurements: Sequence[Measurement], kind: Kind) -> tuple[list[Screened], list[str]]:
    """Those that are fit for use, and warnings that concern several of them or one that is left out."""
    screened = [screen(measurement) for measurement in measurements]
    left_out, warnings = find_contradictions(screened, kind)
    kept = [part for part in screened if part not in left_out]
    return _with_shared_noise(kept), [*warnings, *_some_lack_temperature(kept), *_unused(measurements)]


def _peak(part: Screened) -> float:
    return float(np.abs(part.measurement.currents[part.measurement.output]).max())


def _meter_reading(part: Screened) -> float:
    """The size of a faint file's readings, if they are noise or an offset and not the part's; else 0."""
    m = part.measurement
    current, volts = m.currents[m.output], m.voltages[m.output if m.output in m.voltages else "c"]
    typical, unbiased = float(np.median(np.abs(current))), np.abs(volts) < 0.02
    against = m.output in "da" and np.mean(current * volts < 0) > 0.3
    flows_unbiased = (
        m.output in "da" and unbiased.any() and np.abs(current[unbiased]).min() > 0.3 * _peak(part)
    )
    noise = part.noise.get(m.output, 0.0)
    return max(noise, typical) if against or flows_unbiased or _peak(part) < _ALL_NOISE * noise else 0.0


def _with_shared_noise(screened: list[Screened]) -> list[Screened]:
    """A file that holds nothing but noise or an offset shows the floor of all from the same instrument."""
    largest = max(map(_peak, screened), default=0.0)
    own = {part: _meter_reading(part) for part in screened if _peak(part) < _CUT_OFF * largest}
    shared = []
    for part in screened:
        pin, layout = part.measurement.output, part.measurement.layout
        alike = [size for other, size in own.items() if size and other.measurement.layout == layout]
        # A file of small currents may have been taken on a finer range.
        floor = own.get(part) or min((size for size in alike if size < _CUT_OFF * _peak(part)), default=0.0)
        if floor and (pin not in part.noise or own.get(part)):
            note = f"The floor of I{pin} is about {engineering(floor, 'A', 2)}, judged over all the files."
            part = replace(part, noise={**part.noise, pin: floor}, notes=(*part.notes, note))
        shared.append(part)
    return shared


def _some_lack_temperature(screened: Sequence[Screened]) -> list[str]:
    stated = Counter(part.measurement.celsius for part in screened)
    if None not in stated or all(celsius is None or 17 <= celsius <= 37 for celsius in stated):
        return []
    lacking = dict.fromkeys(part.measurement.label for part in screened if part.measurement.celsius is None)
    return [f"{listed(lacking, 3)}: no temperature is given, though other files give one; 27 °C is taken"]


def _unused(measurements: Sequence[Measurement]) -> list[str]:
    """One warning for all the files that leave the same things unused."""
    files: dict[tuple[str, ...], dict[str, None]] = {}
    for measurement in measurements:
        if measurement.unused:
            files.setdefault(measurement.unused, {})[measurement.label] = None
    return [f"{listed(labels, 3)}: not used: {listed(unused)}" for unused, labels in files.items()]
