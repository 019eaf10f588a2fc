"""PyPSUcurvetrace `.dat`: two bench supplies, ten or eleven bare columns below `%` comments."""

import re
from itertools import islice

import numpy as np

from spicebridge.measurements.readings import Readings, joined
from spicebridge.measurements.tables.cells import parse_number
from spicebridge.measurements.tables.number_runs import find_blocks
from spicebridge.measurements.tables.quantities import CURRENT, TEMPERATURE, VOLTAGE, Quantity
from spicebridge.measurements.tables.sheet import Sheet

_COLUMNS = 10


def is_pypsu(lines: list[str]) -> bool:
    return any(re.match(r"(?i)\s*%.*(\bPSU1\b|\* Sample:)", line) for line in islice(lines, 60))


def read_pypsu(lines: list[str], sheet: Sheet, device: str) -> list[Readings]:
    stated = re.search(r"(?i)R2CONTROL\s*=\s*(\S+)", "\n".join(lines[:100]))
    resistor = parse_number(stated[1]) if stated else None
    parts = []
    for block in find_blocks(sheet, None):
        values, line = block.matrix(), np.asarray(block.lines)
        if short := [k for k, width in zip(line, block.widths, strict=True) if width < _COLUMNS]:
            raise sheet.error(f"the row is cut short: it has fewer than {_COLUMNS} columns", short[0])
        if faults := [fault for column, fault in block.faults.items() if column < _COLUMNS]:
            raise sheet.error(min(faults)[1], min(faults)[0])
        limiting = (values[:, 4] != 0) | (values[:, 9] != 0)
        found = {VOLTAGE: values[:, 2], CURRENT: values[:, 3]}
        if device != "diode":
            found[Quantity("v", "b" if device in ("npn", "pnp") else "g")] = values[:, 7]
        elif np.ptp(values[:, 5]) > 0:
            raise sheet.error(
                "the second supply steps a gate or base, so this is a transistor and not a diode"
            )
        if values.shape[1] > _COLUMNS and np.isfinite(values[:, _COLUMNS]).any():
            found[TEMPERATURE] = values[:, _COLUMNS]
        part = Readings(sheet, "PyPSUcurvetrace", found, line, limiting, signed=True)
        part.base_resistor = resistor.value if resistor and resistor.value > 0 else None
        part.notes.append("Columns 3 and 4 are the output's volts and amperes, column 8 the control's volts.")
        parts.append(part)
    if not parts:
        raise sheet.error("the file is cut short: it has a header and no data", len(lines))
    return joined(parts)
