"""Power readings and frequencies, as they are typed or kept in a table."""

from os import PathLike
from typing import NamedTuple

import numpy as np

from spicebridge.errors import InputError
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.measurements.read import read_table
from spicebridge.measurements.tables.cells import Unit, parse_number
from spicebridge.measurements.tables.picking import column_headed
from spicebridge.units import mega_spelt_out

_HEADINGS = {
    "forward": r"forward|fwd|p_?21|^p_?f\b",
    "reverse": r"reverse|backward|rev\b|p_?12|^p_?r\b",
    "frequency": r"freq|^f\b",
}
_POWER = "a power is above 0 and written like 2.5mW, 4e-5 or -12dBm"
_MEGA = "MW may be milliwatts in capitals; write mW, or watts"


class PowerReadings(NamedTuple):
    """In watts and hertz."""

    forward: np.ndarray
    reverse: np.ndarray
    frequencies: np.ndarray | None = None


def watts(text: str) -> float:
    """Read `2.5mW`, `4e-5` or `-12dBm`."""
    number = parse_number(text)
    if number and _is_mega(number.unit):
        raise InputError(f"{text[:40]!r} is no reading: {_MEGA}")
    power = _watts(np.array(number.value), number.unit.base if number.unit else "") if number else np.nan
    if np.isnan(power):
        raise InputError(f"{text[:40]!r} is no reading: {_POWER}")
    return float(power)


def hertz(text: str) -> float:
    """Read `50MHz`, `50meg` or `5e7`. SPICE would take the first for millihertz, which nobody means."""
    number = parse_number(mega_spelt_out(text.strip().replace("m", "M"), "Hz"))
    if not number or (number.unit and number.unit.base not in ("", "Hz")) or not 0 < number.value < 1e18:
        raise InputError(f"{text[:40]!r} is no frequency; write one above 0, like 50MHz, 50meg or 5e7")
    return number.value


def read_power_table(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> PowerReadings:
    """Columns headed `forward` and `reverse`, in watts or dBm, and perhaps `frequency`."""
    table = read_table(path, options)
    forward, reverse, frequency = (column_headed(table, *heading) for heading in _HEADINGS.items())
    if not forward or not reverse or forward is reverse:
        cause = "it needs two columns headed like 'forward (mW)' and 'reverse (dBm)'"
        raise InputError(cause, path, table.header_line)
    powers = [_watts(column.values, column.unit) for column in (forward, reverse)]
    for column, power in zip((forward, reverse), powers, strict=True):
        if _is_mega(column.heading.unit):
            raise InputError(f"in column {column.name!r}, {_MEGA}", path, table.header_line)
        if np.isnan(power).any():
            line = int(table.line[np.isnan(power).argmax()])
            raise InputError(f"column {column.name!r} has no reading here: {_POWER}", path, line)
    if bool(forward.unit) != bool(reverse.unit):
        raise InputError("only one of the two powers has a unit; give both", path, table.header_line)
    return PowerReadings(powers[0], powers[1], frequency.values if frequency else None)


def _is_mega(unit: Unit | None) -> bool:
    return unit is not None and unit.power == 6


def _watts(values: np.ndarray, unit: str) -> np.ndarray:
    """NaN where there is no power."""
    with np.errstate(over="ignore"):
        power = 10 ** (values / 10 - 3) if unit == "dBm" else values
    return np.where((unit in ("", "W", "dBm")) & (power > 1e-100) & (power < 1e100), power, np.nan)
