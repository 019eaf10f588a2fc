"""Finds a law by the name that a card gives it."""

from importlib import import_module
from importlib.metadata import entry_points

from spicebridge.devices.law import Law
from spicebridge.errors import InputError, suggest

ENTRY_POINT_GROUP = "spicebridge.laws"

# Each of these modules defines LAW.
_MODULES = {
    "bjt": "bjt",
    "mos": "mos",
    "power-mos": "power",
    "jfet": "jfet",
    "diode": "diode",
    "i2l": "i2l",
    "dsf": "dsf",
    "dual-gate": "dual_gate",
    "block": "block",
    "ipt": "ipt",
    "dual-gate-ipt": "dual_gate_ipt",
    "spice-diode": "builtin.diode",
    "spice-bjt": "builtin.bjt",
    "spice-jfet": "builtin.jfet",
    "spice-mos": "builtin.mos",
    "spice-vdmos": "builtin.vdmos",
    "spice-mos2": "builtin.mos2",
    "spice-mos3": "builtin.mos3",
}
_added: dict[str, Law] = {}


def register_law(law: Law) -> Law:
    """Make a law from outside the package known to cards."""
    if law.name in _MODULES:
        raise InputError(f"the model name {law.name!r} belongs to a law of spicebridge")
    _added[law.name] = law
    return law


def law_names() -> list[str]:
    return list(dict.fromkeys([*_MODULES, *_added, *entry_points(group=ENTRY_POINT_GROUP).names]))


def find_law(name: str) -> Law:
    if name in _MODULES:
        return import_module(f"spicebridge.devices.{_MODULES[name]}").LAW
    if name not in _added:
        installed = entry_points(group=ENTRY_POINT_GROUP)
        if name not in installed.names:
            raise InputError(f"unknown model {name!r}; {suggest(name, law_names())}")
        _added[name] = installed[name].load()
    return _added[name]
