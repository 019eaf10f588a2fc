"""What a user can say about a file that does not say it itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike

from spicebridge.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """`columns` maps a quantity, with its unit if need be, to a column's heading or number: `{"id (mA)": 2}`.

    `constants` gives conditions, whatever the file says of them: `{"vds": 5, "temp": 85}`. `base_resistor` is in ohms.
    `magnitudes` says that a p-type device's values are written without their signs.

    A column may be a difference and take a factor: `"(CH1-CH2)/1k"`, `"CH2*10"`. With `sense_resistor`, in ohms,
    the column named for the output current holds the voltage across that resistor.

    `open` and `short` are the S-parameter files of the dummy structures with which raw S-parameters are de-embedded.
    """

    columns: Mapping[str, str | int] = field(default_factory=dict)
    constants: Mapping[str, str | float] = field(default_factory=dict)
    base_resistor: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    magnitudes: bool = False
    sense_resistor: float | None = None
    open: str | PathLike[str] | None = None
    short: str | PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {self.decimal!r}")
        if self.base_resistor is not None and not 0 <= self.base_resistor < math.inf:
            raise InputError(f"the base resistor is {self.base_resistor:g} ohms, but must be 0 or more")
        if self.sense_resistor is not None and not 0 < self.sense_resistor < math.inf:
            raise InputError(f"the sense resistor is {self.sense_resistor:g} ohms, but must be above 0")


DEFAULTS = ReadOptions()
