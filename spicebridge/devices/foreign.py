"""A law that is someone else's SPICE text, which only ngspice can evaluate."""

from collections.abc import Callable
from dataclasses import dataclass

from spicebridge.devices.law import Law, Values


@dataclass(frozen=True, eq=False, kw_only=True)
class ForeignLaw(Law):
    """`lines` writes it as a subcircuit of a given name. `mode` is the compatibility mode that it needs."""

    lines: Callable[[str, Values], list[str]]
    on_instance: tuple[str, ...] = ()
    mode: str = ""
