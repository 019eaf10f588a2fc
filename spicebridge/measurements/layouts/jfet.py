"""The files of jfet-model-maker: one curve each, with the rig described in the first row."""

from collections.abc import Sequence

import numpy as np

from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.quantities import Quantity
from spicebridge.measurements.tables.table import Table
from spicebridge.units import engineering


def is_jfet_rig(tables: Sequence[Table]) -> bool:
    return len(tables) == 1 and {"method", "rvoltmeter"} <= {c.name.lower() for c in tables[0].columns}


def apply_rig(readings: Readings, table: Table) -> None:
    first = {column.name.lower(): column.values[0] for column in table.columns}
    readings.layout, readings.signed = "jfet-model-maker", True
    readings.notes = [note for note in readings.notes if not note.startswith("Not used")]
    readings.unused = []  # they describe the rig
    # Source and drain may be swapped, in which case the source's current is measured.
    pin, other = ("d", "s") if Quantity("i", "d") in readings.values else ("s", "d")
    across, current = Quantity("v", pin, other), Quantity("i", pin)
    if Quantity("v", "d") in readings.values:
        readings.notes.append("This is one operating point of a resistor-biased circuit, not a curve.")
    elif across in readings.values and current in readings.values and first["rvoltmeter"] > 0:
        readings.values[current] = readings.values[current] - readings.values[across] / first["rvoltmeter"]
        readings.notes.append(
            f"The ammeter also read the current of the {engineering(first['rvoltmeter'], 'Ω')} voltmeter "
            "across the channel, which is subtracted."
        )
    elif np.isfinite(first.get("vbat", np.nan)) and current in readings.values:
        # The battery is turned round for a p-type part, and still written as positive.
        volts = np.copysign(first["vbat"], np.nansum(readings.values[current]))
        if readings.fill({across: volts}):
            readings.notes.append(f"{across} is the battery's voltage, 'vbat'.")
