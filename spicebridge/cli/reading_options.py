"""The options that say how to read measurement files, and what a fit is to hold."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from spicebridge.cli.options import assignments, option
from spicebridge.errors import InputError
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.tables.cells import parse_number
from spicebridge.units import spice_number

_FIGURE_UNITS = {"ft": "Hz", "ft_at": "A", "trr": "s", "c_at": "V"}
_FIGURE_UNITS |= dict.fromkeys(("ciss", "coss", "crss", "cib", "cob", "cd"), "F")

Held = Annotated[
    list[str] | None, option("--set", "NAME=VALUE", "Hold a parameter at a value; SPICE suffixes work.")
]
Columns = Annotated[
    list[str] | None,
    option(
        "--column",
        "QUANTITY=COLUMN",
        "A column by heading or number: vds=1, 'id(mA)=Ch2', 'v=Ch1*10', 'i=(Ch1-Ch2)/1k'.",
    ),
]
Constants = Annotated[
    list[str] | None,
    option("--constant", "QUANTITY=VALUE", "A condition of all the files: vds=5, ib=10u, temp=85."),
]
BaseResistor = Annotated[
    str | None, option("--base-resistor", "OHMS", "The base voltage in the files is ahead of this resistor.")
]
SenseResistor = Annotated[
    str | None,
    option(
        "--sense-resistor", "OHMS", "The current's column is the voltage across this: --column i=CH1-CH2."
    ),
]
Open = Annotated[Path | None, option("--open", "FILE", "De-embed S-parameters with this open dummy.")]
Short = Annotated[Path | None, option("--short", "FILE", "De-embed S-parameters with this short dummy.")]
Magnitudes = Annotated[
    bool, typer.Option("--magnitudes", help="A p-type part's values are written without their signs.")
]
Encoding = Annotated[str | None, option("--encoding", "NAME", "The code page, such as cp1251.")]
Decimal = Annotated[str | None, option("--decimal", "MARK", "The decimal mark: '.' or ','.")]
SheetName = Annotated[str | None, option("--sheet", "NAME", "Read only this sheet of a workbook.")]


def read_options(
    column: Columns = None,
    constant: Constants = None,
    base_resistor: BaseResistor = None,
    magnitudes: Magnitudes = False,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    sense_resistor: SenseResistor = None,
) -> ReadOptions:
    return ReadOptions(
        assignments("--column", column),
        assignments("--constant", constant),
        None if base_resistor is None else _quantity("--base-resistor", base_resistor, "Ω"),
        encoding,
        decimal,
        sheet,
        magnitudes,
        None if sense_resistor is None else _quantity("--sense-resistor", sense_resistor, "Ω"),
    )


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags of `read_options` in place of its parameter `options`, which gets their result."""
    flags, own = inspect.signature(read_options).parameters, inspect.signature(command)
    parameters = list(own.parameters.values())
    place = list(own.parameters).index("options")
    parameters[place : place + 1] = flags.values()
    signature = own.replace(parameters=parameters)

    @functools.wraps(command)
    def with_flags(*arguments: Any, **named: Any) -> None:
        given = signature.bind(*arguments, **named).arguments
        options = read_options(**{name: given.pop(name) for name in flags if name in given})
        command(**given, options=options)

    with_flags.__signature__ = signature  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def held_values(held: list[str] | None, figures: dict[str, str | None] | None = None) -> dict[str, float]:
    """A datasheet's figure reads as in the datasheet even under `--set`: `ft=300MHz` is not in millihertz."""
    texts = assignments("--set", held)
    flagged = {name: text for name, text in (figures or {}).items() if text is not None}
    if twice := sorted(flagged.keys() & texts.keys()):
        raise InputError(f"{twice[0]} is given both by --set and by its own option")
    return {
        name: _quantity(name, text, _FIGURE_UNITS[name]) if name in _FIGURE_UNITS else spice_number(text)
        for name, text in (texts | flagged).items()
    }


def _quantity(option: str, text: str, unit: str) -> float:
    """A number as a datasheet writes it, in which `M` is mega: `300MHz`, `4.5pF`, `1M`."""
    number = parse_number(text)
    if number is None or (number.unit and number.unit.base not in ("", unit)):
        raise InputError(
            f"{option} takes a number in {unit}, with a prefix if need be (M is mega), and got {text!r}"
        )
    return number.value
