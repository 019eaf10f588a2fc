"""A block's measured sweeps, read from tables."""

import re
from os import PathLike

import numpy as np

from spicebridge.errors import InputError
from spicebridge.fitting.block.sweeps import AmplitudeSweep, FrequencySweep
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.read import read_table
from spicebridge.measurements.tables.picking import column_headed
from spicebridge.measurements.tables.table import Column, Table

_MOST_LEVELS = 400
_PEAK_VOLTS = {"dBV": np.sqrt(2), "dBm": np.sqrt(0.1)}  # at 0 dB; a milliwatt in 50 Ω
_HEADINGS = {
    "input": r"^[vup]?[_ (]*in",
    "output": r"^[vup]?[_ (]*out",
    "frequency": r"^f",
    "gain": r"gain|mag|s21|^k\b|^h\b",
    "phase": r"phase|angle|^arg",
}


def read_amplitudes(
    path: str | PathLike[str], frequency: float | None, options: ReadOptions
) -> AmplitudeSweep:
    """Columns `input` and `output`: peak volts, volts RMS where the heading says so, dBV, or dBm in 50 Ω."""
    table = read_table(path, options)
    inputs, outputs = (_volts(table, column) for column in _columns(table, "input", "output"))
    if len(inputs) > _MOST_LEVELS:
        raise InputError(f"it has {len(inputs)} levels, and the limit is {_MOST_LEVELS}", path)
    driven = inputs != 0
    _refuse(
        table, driven & ~((inputs > 1e-15) & (outputs > 1e-15)), "an amplitude must be a number above zero"
    )
    rising = np.argsort(inputs[driven])
    try:
        return AmplitudeSweep(inputs[driven][rising], outputs[driven][rising], frequency)
    except InputError as error:
        raise InputError(error.cause, path) from None


def read_frequencies(path: str | PathLike[str], options: ReadOptions) -> FrequencySweep:
    """Columns `frequency` and `gain`, as a ratio or in dB, and perhaps `phase`, in degrees."""
    table = read_table(path, options)
    frequency, gain, *phase = _columns(table, "frequency", "gain", *["phase"] * (len(table.columns) > 2))
    in_db = "db" in f"{gain.title} {gain.unit}".lower()
    gains = 10 ** (np.clip(gain.values, -600, 600) / 20) if in_db else gain.values
    _refuse(table, ~(frequency.values > 0), "a frequency must be a number above zero")
    _refuse(table, ~(gains > 0), "a gain must be a number above zero, unless its heading says dB")
    for column in phase:
        _refuse(table, np.isnan(column.values), "the phase is missing")
        gains = gains * np.exp(
            1j * (column.values if "rad" in column.title.lower() else np.radians(column.values))
        )
    try:
        return FrequencySweep(frequency.values, gains)
    except InputError as error:
        raise InputError(error.cause, path) from None


def _columns(table: Table, *names: str) -> list[Column]:
    """By their headings; in this order where the table has none."""
    if table.header_line is None and len(table.columns) == len(names):
        return list(table.columns)
    found = (column_headed(table, name, _HEADINGS[name], needed=name != "phase") for name in names)
    return [column for column in found if column]


def _volts(table: Table, column: Column) -> np.ndarray:
    title = column.title.lower()
    if column.unit in _PEAK_VOLTS:
        return _PEAK_VOLTS[column.unit] * 10 ** (np.clip(column.values, -600, 600) / 20)
    # The table's reader knows mV, but not mVpp.
    suffixed = None if column.unit else re.search(r"(?<![a-zµμ])([muµμ]?)v_?(?:pp|p-p|rms|pk|p)\b", title)
    if column.unit not in ("", "V") or (column.heading.unknown_unit and not suffixed) or "db" in title:
        cause = f"column {column.title!r} must be in V, mV, dBV or dBm; head it like 'input rms (mV)'"
        raise InputError(cause, table.path, table.header_line)
    _refuse(table, np.abs(column.values) > 1e9, "the amplitude is too large to be a reading")
    prefix = {"": 1.0, "m": 1e-3}.get(suffixed[1], 1e-6) if suffixed else 1.0
    return (
        column.values * prefix * (np.sqrt(2) if "rms" in title else 0.5 if re.search(r"pp|p-p", title) else 1)
    )


def _refuse(table: Table, wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        raise InputError(cause, table.path, int(table.line[wrong.argmax()]))
