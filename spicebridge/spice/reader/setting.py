"""The mode, the version, the options and the notes of one reading of a deck."""

import re
from dataclasses import dataclass, field

from spicebridge.errors import InputError
from spicebridge.units import ROOM_CELSIUS, spice_number

_ATTO = re.compile(r".*[\d.]a[a-z]*")


@dataclass
class Setting:
    """What holds throughout a deck. `celsius` is None where an analysis sweeps the temperature.

    `mode` is ngspice's compatibility mode, and `version` the ngspice whose reading is followed (0: none is there).
    """

    mode: str = ""
    version: int = 0
    skips_operating_point: bool = False  # in some transient of the deck
    celsius: float | None = ROOM_CELSIUS
    options: dict[str, float] = field(default_factory=dict)
    global_nodes: set[str] = field(default_factory=set)
    notes: dict[str, None] = field(default_factory=dict)  # an ordered set

    def note(self, text: str) -> None:
        self.notes[text] = None

    def needs(self, mode: str, what: str) -> None:
        if mode not in self.mode:
            owner = "PSpice" if mode == "ps" else "LTspice"
            raise InputError(f"{what} is {owner}'s; ngspice reads it with --mode ltpsa, as KiCad does")

    def number(self, word: str) -> float:
        value = spice_number(word)
        if value and _ATTO.fullmatch(word):
            atto = self.version >= 40
            self.note(
                f"{word} is taken as {value * 1e-18 if atto else value:g}: ngspice ignores the suffix a "
                "up to version 39, and then reads it as atto, 1e-18."
            )
            return value * 1e-18 if atto else value
        return value
