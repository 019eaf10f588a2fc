"""The kinds of device: one row says all that reading, fitting, templates and variation need of one."""

from collections.abc import Mapping
from dataclasses import dataclass

from spicebridge.errors import InputError, suggest

BIPOLAR = "bipolar transistor"
# A datasheet figure, and the parameter that it sets in any law but SPICE's own.
_FET = {"ciss": "cgs", "coss": "cds", "crss": "cgd"}
_BJT = {"cib": "cje", "cob": "cjc", "ft": "tf"}
_DIODE = {"cd": "cj", "trr": "tt"}


@dataclass(frozen=True)
class Kind:
    name: str
    family: str  # decides how curves are read, and at which biases parts are compared
    sign: int
    output: str
    controls: tuple[str, ...]
    common: str
    law: str
    builtin: str  # the law of SPICE's own model, if there is one
    recipes: str  # the module of fitting.recipes whose RECIPES fit the law
    figures: Mapping[str, str]
    role: str = ""  # the place that it may take in a template
    body: tuple[str, ...] = ()

    @property
    def pins(self) -> tuple[str, ...]:
        return (self.output, *self.controls, self.common, *self.body)

    @property
    def polarity(self) -> str:
        return "p" if self.sign < 0 else "n"

    @property
    def bipolar(self) -> bool:
        return self.family == BIPOLAR

    @property
    def opposite(self) -> str:
        return next((k.name for k in KINDS.values() if (k.law, k.sign) == (self.law, -self.sign)), "")


KINDS = {
    kind.name: kind
    for kind in (
        Kind("npn", BIPOLAR, 1, "c", ("b",), "e", "bjt", "spice-bjt", "bipolar", _BJT, "npn"),
        Kind("pnp", BIPOLAR, -1, "c", ("b",), "e", "bjt", "spice-bjt", "bipolar", _BJT, "pnp"),
        Kind("nmos", "MOSFET", 1, "d", ("g",), "s", "mos", "spice-mos", "fet", _FET, "nmos", ("b",)),
        Kind("pmos", "MOSFET", -1, "d", ("g",), "s", "mos", "spice-mos", "fet", _FET, "pmos", ("b",)),
        Kind("njf", "JFET", 1, "d", ("g",), "s", "jfet", "spice-jfet", "fet", _FET),
        Kind("pjf", "JFET", -1, "d", ("g",), "s", "jfet", "spice-jfet", "fet", _FET),
        Kind("power-nmos", "MOSFET", 1, "d", ("g",), "s", "power-mos", "spice-vdmos", "power", _FET),
        Kind("power-pmos", "MOSFET", -1, "d", ("g",), "s", "power-mos", "spice-vdmos", "power", _FET),
        Kind("diode", "diode", 1, "a", (), "k", "diode", "spice-diode", "diode", _DIODE),
        Kind("dual-gate", "dual-gate FET", 1, "d", ("g1", "g2"), "s", "dual-gate", "", "dual_gate", {}),
    )
}
#: Lots and corners compare parts while one pin controls the current.
VARIED_KINDS = {name: kind for name, kind in KINDS.items() if len(kind.controls) < 2}


def find_kind(device: str) -> Kind:
    if device.lower() not in KINDS:
        raise InputError(f"unknown device {device!r}; {suggest(device, KINDS)}")
    return KINDS[device.lower()]
