"""`spicebridge admittance`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spicebridge.cli.options import Json, assignments, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.errors import InputError
from spicebridge.units import spice_number

if TYPE_CHECKING:
    from spicebridge.circuit.analyses import Ac
    from spicebridge.rf.network import Network

_CARD, _FILES = "For a card: ", "For files: "


def _option(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=words)


def show_admittance(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="CARD | FILE...", help="A card, one Touchstone file, or three two-port files."
        ),
    ],
    outputs: Annotated[
        list[Path] | None, output_option("FILE", "Write .s2p, .s4p, .csv or .html; may be repeated.")
    ] = None,
    two_port: Annotated[str | None, _option("IN,OUT", "The pins between which S and Kms are taken.")] = None,
    z0: Annotated[str, _option("OHMS", "The reference impedance of S.")] = "50",
    bias: Annotated[
        list[str] | None, _option("PIN=VOLTS", _CARD + "a pin's voltage; others are at 0 V.")
    ] = None,
    frequency: Annotated[
        list[str] | None, _option("HZ", _CARD + "a frequency, in place of the sweep.")
    ] = None,
    start: Annotated[str | None, _option("HZ", _CARD + "start of the logarithmic sweep (1MHz).")] = None,
    stop: Annotated[str | None, _option("HZ", _CARD + "end of the sweep (1GHz).")] = None,
    points: Annotated[int | None, _option("N", _CARD + "frequencies per decade of the sweep (10).")] = None,
    engine: Annotated[
        str | None, _option("NAME", _CARD + "ngspice or native; both are compared if left out.")
    ] = None,
    celsius: Annotated[float | None, _option("DEGREES", _CARD + "the temperature (27).")] = None,
    ports: Annotated[list[str] | None, _option("PINS", _FILES + "the pins of each, like g2,d.")] = None,
    tolerance: Annotated[
        float | None, _option("PERCENT", _FILES + "how far the spare entry may be off (5).")
    ] = None,
    as_json: Json = False,
) -> None:
    """Y, S and Kms of a card or of Touchstone files; three two-ports give the 4x4 matrix."""
    from spicebridge.api.admittance import admittance, measured_admittance, save_network
    from spicebridge.rf.touchstone import is_touchstone

    shared: dict[str, Any] = {"two_port": two_port, "z0": spice_number(z0)}
    sweep = {"start": start, "stop": stop, "points": points}
    if all(map(is_touchstone, sources)):
        _refuse("Touchstone files", bias=bias, frequency=frequency, engine=engine, celsius=celsius, **sweep)
        shared |= {} if tolerance is None else {"tolerance": tolerance / 100}
        network = measured_admittance(sources, ports=ports or (), **shared)
    elif len(sources) == 1:
        _refuse("a card, whose ports --two-port chooses", ports=ports)
        _refuse("a card", tolerance=tolerance)
        if frequency:
            _refuse("--frequency", **sweep)
        volts = {pin: spice_number(text) for pin, text in assignments("--bias", bias).items()}
        shared |= {} if celsius is None else {"celsius": celsius}
        network = admittance(
            sources[0], _hertz(frequency, start, stop, points), bias=volts, engine=engine, **shared
        )
    else:
        raise InputError("give one card, or Touchstone files with names like dut.s2p")
    # Numbers that failed a check are shown and reported, but not saved for other tools to use.
    written = [path for path in outputs or () if network.ok or path.suffix.lower() == ".html"]
    save_network(network, *written, inputs=sources)
    warn([*network.warnings, *(f"{path} is not written" for path in outputs or () if path not in written)])
    lines = [*_lines(network), *(f"Wrote {path}" for path in written)]
    finish(as_json, network.as_json() | {"files": written}, lines, 0 if network.ok else 1)


def _refuse(beside: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None and value != []:
            raise InputError(f"--{name} does not go with {beside}")


def _hertz(
    listed: list[str] | None, start: str | None, stop: str | None, points: int | None
) -> "list[float] | Ac":
    from spicebridge.circuit.analyses import Ac
    from spicebridge.rf.power_table import hertz

    if listed:
        return [hertz(text) for text in listed]
    low, high, count = hertz(start or "1MHz"), hertz(stop or "1GHz"), 10 if points is None else points
    if low >= high or count < 1:
        raise InputError("a sweep needs --stop above --start, and --points of at least 1")
    sweep = Ac(low, high, count)
    return sweep if len(sweep.frequencies) > 1 else [low, high]


def _lines(network: "Network") -> list[str]:
    from spicebridge.report.two_port import matrix_rows, sweep_rows, verdict_lines

    return [
        *(line.text for line in verdict_lines(network)),
        "",
        *columns(matrix_rows(network.matrix)),
        "",
        *columns(sweep_rows(network)),
    ]
