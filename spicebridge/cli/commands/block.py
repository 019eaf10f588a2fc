"""`spicebridge block`."""

from pathlib import Path
from typing import Annotated

import typer

from spicebridge.cli import reading_options as reading
from spicebridge.cli.commands.fit import summary
from spicebridge.cli.options import Json, Settings, Uses, assignments, option, output_option
from spicebridge.cli.output import finish, warn
from spicebridge.errors import InputError
from spicebridge.measurements.options import ReadOptions
from spicebridge.units import spice_number


def identify_block(
    target: Annotated[
        str | None, typer.Argument(metavar="[TEMPLATE|DECK]", help="The circuit to sweep.")
    ] = None,
    amplitudes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Instead of a circuit: a table of input and output.")
    ] = None,
    frequencies: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With it: a table of frequency, gain and perhaps phase."),
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="The voltage source of the input.")
    ] = None,
    signal: Annotated[
        str | None, typer.Option(metavar="NODE", help="The output, if not the node out.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="HZ", help="The amplitude sweep's frequency; else in the pass band.")
    ] = None,
    drive_max: Annotated[
        str | None, typer.Option(metavar="VOLTS", help="The end of the amplitude sweep of a circuit.")
    ] = None,
    name: Annotated[str | None, option("--name", "NAME", "Of the subcircuit.")] = None,
    output: Annotated[Path, output_option("DIR", "The folder to write to.")] = Path(),
    settings: Settings = None,
    use: Uses = None,
    encoding: reading.Encoding = None,
    decimal: reading.Decimal = None,
    as_json: Json = False,
) -> None:
    """Identify an amplifier as a saturation function and a filter.

    Writes NAME.toml (the card), NAME.lib (subcircuit NAME, pins in out ref) and NAME.html (the report).
    """
    from spicebridge.api.block import block, block_from_sweeps
    from spicebridge.rf.power_table import hertz

    frequency = None if at is None else hertz(at)
    if target and not (amplitudes or frequencies):
        outcome = block(
            target,
            assignments("--set", settings),
            assignments("--use", use),
            source=source,
            signal=signal,
            frequency=frequency,
            drive_max=None if drive_max is None else spice_number(drive_max),
            name=name,
            output=output,
        )
    elif amplitudes and not (target or source or signal or drive_max or settings or use):
        options = ReadOptions(encoding=encoding, decimal=decimal)
        outcome = block_from_sweeps(
            amplitudes, frequencies, frequency=frequency, name=name, output=output, options=options
        )
    else:
        raise InputError(
            "block takes either a circuit with its options, or --amplitudes and perhaps --frequencies"
        )
    warn(outcome.warnings)
    finish(as_json, outcome.as_json(), summary(outcome), outcome.check.exit_code)
