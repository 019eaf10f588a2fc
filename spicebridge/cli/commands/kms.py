"""`spicebridge kms`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli.options import Json
from spicebridge.cli.output import columns, finish
from spicebridge.errors import InputError
from spicebridge.units import engineering


def show_kms(
    table: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A table with columns forward, reverse and perhaps frequency."),
    ] = None,
    forward: Annotated[
        str | None, typer.Option(metavar="POWER", help="The reading from input to output: 2.5mW or -12dBm.")
    ] = None,
    reverse: Annotated[
        str | None, typer.Option(metavar="POWER", help="The reading the other way, at the same drive.")
    ] = None,
    meter_error: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="The RMS error of one reading.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="The table's decimal mark.")] = None,
    as_json: Json = False,
) -> None:
    """The maximum stable gain and its error, from power readings taken both ways."""
    import numpy as np

    from spicebridge.measurements.options import ReadOptions
    from spicebridge.rf.power import kms_from_power
    from spicebridge.rf.power_table import PowerReadings, read_power_table, watts

    if table and forward is None and reverse is None:
        readings = read_power_table(table, ReadOptions(decimal=decimal))
    elif not table and forward is not None and reverse is not None:
        readings = PowerReadings(np.array([watts(forward)]), np.array([watts(reverse)]))
    else:
        raise InputError("give either a table, or both --forward and --reverse")
    found = kms_from_power(readings.forward, readings.reverse, (meter_error or 0) / 100)
    known = meter_error is not None
    cells = {
        "forward": [engineering(power, "W") for power in readings.forward],
        "reverse": [engineering(power, "W") for power in readings.reverse],
        "Kms": [f"{kms:.4g}" + f" ± {error:.2g}" * known for kms, error in zip(*found[:2], strict=True)],
        "Kms (dB)": [f"{10 * np.log10(kms):.2f}" for kms in found.kms],
    }
    if readings.frequencies is not None:
        cells = {"frequency": [engineering(hertz, "Hz") for hertz in readings.frequencies], **cells}
    error = (
        f"The RMS error of Kms is {100 * found.relative_error:.3g} %: the meter's over √2."
        if known
        else "For the error of Kms, give --meter-error."
    )
    data = {
        **readings._asdict(),
        "kms": found.kms,
        "error": found.error if known else None,
        "relative_error": found.relative_error if known else None,
    }
    finish(as_json, data, [*columns([list(cells), *zip(*cells.values(), strict=True)], ""), error])
