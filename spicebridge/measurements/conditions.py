"""Conditions from outside the table: the user's constants, and the names of the file and the sheet."""

import re

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.measurements import sizes
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.cells import Number, parse_number
from spicebridge.measurements.tables.file_names import constants_in_name, doubtful_temperature
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.quantities import (
    BASE_RESISTOR,
    TEMPERATURE,
    UNITS,
    Constants,
    Quantity,
    constant_value,
)
from spicebridge.units import engineering

# How far a reading may wander and still be one setting, besides 2 % of its size.
_STEADY = {"v": 0.004, "t": 6.0}


def _told_constants(options: ReadOptions) -> Constants:
    found = {}
    for key, given in options.constants.items():
        if sizes.dimension_named(key):
            continue
        quantity = parse_heading(key).quantity
        number = parse_number(given) if isinstance(given, str) else Number(float(given), None)
        value = constant_value(quantity, number) if quantity and number else None
        if quantity is None or value is None or not np.isfinite(value):
            raise InputError(f"--constant {key}={given}: write it like vds=5, ib=10u or temp=85")
        found[quantity] = value
    return found


def add_constants(readings: Readings, kind: Kind, options: ReadOptions) -> None:
    told, sheet = _told_constants(options), readings.sheet
    _overrule(readings, told)
    _fill(readings, told, "--constant")
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", sheet.path.name)
    _add_dimensions(readings, kind, options, (sheet.name, stem))
    for name, source in ((sheet.name, "the sheet's name"), (stem, "the file's name")):
        given = {q.pin for q in readings.values if q.kind == "v" or q.pin == "b"}
        lacking = set() if readings.signed else {kind.output, *kind.controls, "b", "x"} - given
        in_name = constants_in_name(name)
        # An instrument's files are often numbered, as in vgs_1.
        claims = {
            q: x for q, x in in_name.items() if q not in told and (q.kind == "t" or not readings.signed)
        }
        report_contradicted(readings, claims, source)
        constants = {
            q: value
            for q, value in in_name.items()
            if q.kind == "t"
            or (q.pin in lacking if q.kind == "v" else kind.bipolar and "b" in lacking)
            or (q.kind == "r" and not readings.signed)
        }
        added = _fill(readings, constants, source)
        if (word := doubtful_temperature(name)) and not (
            readings.has(TEMPERATURE) or readings.has(BASE_RESISTOR)
        ):
            readings.unused.append(f"{word!r} in {source}, which may be a temperature (--constant temp=...)")
        split = re.search(r"(?i)(?<![a-z])[vu]_?[a-z]{1,2}[_ =]?-?(\d+)_(\d+)(?![^\W_])", name)
        if split and any(q.kind == "v" and abs(value) == int(split[1]) for q, value in added.items()):
            readings.unused.append(
                f"'_{split[2]}' in {source} (for {split[1]}.{split[2]} V, write it with a point)"
            )
        hyphen = re.search(r"(?i)(?<![a-z])(v[gb]s?)-(\d)", name)
        if hyphen and kind.family == "MOSFET" and kind.sign > 0 and any(q.kind == "v" for q in added):
            readings.warnings.append(
                f"the '-' in {source} is read as a hyphen; for a minus, write {hyphen[1]}=-{hyphen[2]}"
            )


def _add_dimensions(readings: Readings, kind: Kind, options: ReadOptions, names: tuple[str, ...]) -> None:
    """The user's take the place of the file's own, and those of the ones in a name."""
    told = sizes.told_dimensions(options.constants)
    own, named = readings.dimensions, next(filter(None, map(sizes.in_text, names)), {})
    if not kind.body:
        if told:
            raise InputError(f"--constant {next(iter(told))} is for the size of an nmos or a pmos")
        readings.dimensions, readings.unused_dimensions = {}, {**named, **own}
        return
    if sizes.size_of(own) and named:
        if not all(np.isclose(own[key], named[key], rtol=0.02, atol=0) for key in ("w", "l")):
            readings.unused.append(f"the size in the name ({sizes.size_of(own)} is used)")
        named = {}
    readings.dimensions = named | own | told
    if told and not sizes.size_of(readings.dimensions):
        raise readings.sheet.error(
            "a size needs both w and l, from 1 nm up, as in --constant w=10u --constant l=130n"
        )


def _fill(readings: Readings, constants: Constants, source: str) -> Constants:
    added = readings.fill(constants)
    readings.notes += [f"{q} is {_shown(q, value)}, from {source}." for q, value in added.items()]
    return added


def _shown(quantity: Quantity, value: float) -> str:
    return engineering(value, UNITS[quantity.kind][0])


def _steady_value(quantity: Quantity, values: np.ndarray) -> float | None:
    """None for a quantity that is swept or stepped."""
    values = values[np.isfinite(values)]
    if len(values) and np.ptp(values) <= _STEADY.get(quantity.kind, 0) + 0.02 * np.abs(values).max():
        return float(np.median(values))
    return None


def _differs(quantity: Quantity, first: float, second: float) -> bool:
    """Signs aside for a drive, which may be given as a magnitude or the other way round."""
    pair = np.array([first, second])
    return _steady_value(quantity, pair if quantity.kind == "t" else np.abs(pair)) is None


def _overrule(readings: Readings, told: Constants) -> None:
    """The user's constant takes the place of the file's, but not of a sweep."""
    for quantity, value in told.items():
        for own in readings.standing_for(quantity):
            stated = _steady_value(own, readings.values[own])
            if stated is None:
                readings.warnings.append(f"{own} varies in the file, so --constant is not used for it")
                continue
            del readings.values[own]
            if not np.isclose(stated, value, rtol=1e-3, atol=0):
                readings.warnings.append(
                    f"--constant gives {quantity} = {_shown(quantity, value)}, "
                    f"which is used in place of the file's {own} = {_shown(own, stated)}"
                )


def report_contradicted(readings: Readings, constants: Constants, source: str) -> None:
    for quantity, value in constants.items():
        for own in readings.standing_for(quantity):
            stated = _steady_value(own, readings.values[own])
            if stated is not None and _differs(quantity, stated, value):
                found = f"{quantity} = {_shown(quantity, value)} in {source}"
                readings.unused.append(f"{found} ({_shown(own, stated)} is used)")
