"""The analogue code models (A elements) that have no memory, as behavioural sources."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import sympy

from spicebridge.circuit.circuit import HIDDEN
from spicebridge.circuit.elements import Behavioural, Element
from spicebridge.devices.functions import GROUND, Expr, absolute, current, if_positive, voltage
from spicebridge.errors import InputError
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.model_lines import ModelLine, find_model
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.switches import graded_resistance, ideal_diode_current, smooth_switch
from spicebridge.spice.reader.tables import reaches_for, rounded_lines

_WORD = re.compile(r"%[a-z]+|[\[\]]|[^ ()\[\],%]+")
_FORMS = {
    "%v": 1,
    "%i": 1,
    "%g": 1,
    "%vnam": 1,
    "%vd": 2,
    "%id": 2,
    "%gd": 2,
}  # and how many names each takes


class _Port(NamedTuple):
    form: str  # v, i, g or vnam
    plus: str
    minus: str = GROUND

    @property
    def reading(self) -> Expr:
        if self.form == "i":
            raise LackingError("the native solver lacks a code model's current input; it has %vnam")
        return current(self.plus) if self.form == "vnam" else voltage(self.plus, self.minus)


def read_code_model(text: str, scope: Scope) -> list[Element]:
    name, *words = _WORD.findall(text)
    if not words or not (model := find_model(words.pop(), scope)):
        raise InputError(f"{name} must end with a model that a .model line defines")
    if model.kind not in (*_TRANSFERS, *_DEFAULT_FORMS) or scope.copies != 1:
        raise LackingError(f"the native solver lacks the code model {model.kind}")
    ports, inner = _ports(words, _DEFAULT_FORMS.get(model.kind, ()), scope), scope.element(name) + HIDDEN
    count = len(_DEFAULT_FORMS[model.kind]) if model.kind in _DEFAULT_FORMS else 2
    if len(ports) < count or (len(ports) > count and model.kind not in ("summer", "mult")):
        raise InputError(f"{name} needs {count} ports for a model of type {model.kind}")
    *inputs, out = ports
    parts: list[Element] = []
    if model.kind == "potentiometer":
        parts = _potentiometer(model, inner, [port.plus for port in ports])
    elif model.kind in _TRANSFERS and out.form in ("v", "i"):
        value = sympy.S(_TRANSFERS[model.kind](model, [port.reading for port in inputs]))
        parts = [Behavioural(inner, out.plus, out.minus, value, "voltage" if out.form == "v" else "current")]
    elif model.kind == "pswitch" and out.form == inputs[0].form == "g" and model.flag("log", True):
        load = max(model.number("r_cntl_in", 1e12), 1e-9)
        parts = smooth_switch(inner, (*out[1:], *inputs[0][1:]), *_switch_values(model), load)
    elif model.kind in ("aswitch", "sidiode") and out.form == "g":
        amperes = _conducted(model, ports)
        error = 0 if model.kind == "sidiode" else -2 * amperes
        parts = [Behavioural(inner, out.plus, out.minus, amperes, "current", error)]
    else:
        raise LackingError(f"the native solver lacks this form of the code model {model.kind}")
    model.send()
    return parts


def _ports(words: list[str], defaults: tuple[str, ...], scope: Scope) -> list[_Port]:
    """A form before square brackets holds for all the ports in them."""
    ports: list[_Port] = []
    form = group = ""
    while words:
        word = words.pop(0)
        if word in ("[", "]"):
            group, form = form, ""
        elif word in _FORMS:
            form = word
        elif word[0] in "%~" or word == "null":
            raise LackingError(f"the native solver lacks {word[:20]} among a code model's ports")
        else:
            form = form or group or (defaults[len(ports)] if len(ports) < len(defaults) else "%v")
            if _FORMS[form] > 1 + len(words):
                raise InputError(f"a port of the form {form} needs two nodes")
            names = [word, *(words.pop(0) for _ in range(_FORMS[form] - 1))]
            flat = map(scope.element if form == "%vnam" else scope.node, names)
            ports.append(_Port(form[1:].removesuffix("d"), *flat))
            form = ""
    return ports


def _potentiometer(model: ModelLine, inner: str, nodes: list[str]) -> list[Element]:
    position, ohms = min(max(model.number("position", 0.5), 1e-9), 0.999999999), model.number("r", 1e5)
    decades = min(position * model.number("log_multiplier", 1), 300)
    lower = ohms / 10 ** max(decades, -300) if model.flag("log", False) else ohms * position
    if not 0 < lower < ohms:
        raise InputError(f"model {model.name} leaves one side of the potentiometer no resistance")
    error = -2 if model.owner.setting.version <= 39 else 0
    parts: list[Element] = []
    for k, side in enumerate((lower, ohms - lower)):
        amperes = voltage(nodes[k], nodes[k + 1]) / side
        parts.append(Behavioural(f"{inner}{k}", nodes[k], nodes[k + 1], amperes, "current", error * amperes))
    return parts


def _conducted(model: ModelLine, ports: list[_Port]) -> Expr:
    volts = ports[-1].reading
    if model.kind == "sidiode":
        return ideal_diode_current(model, volts)
    (ends, ohms), shape = _switch_values(model), (model.flag("log", True), model.flag("limit", False))
    return volts / graded_resistance(ports[0].reading, *ends, *ohms, *shape)


def _switch_values(model: ModelLine) -> tuple[tuple[float, float], tuple[float, float]]:
    ends = model.number("cntl_on", 1), model.number("cntl_off", 0)
    return ends, (model.number("r_on", 1), model.number("r_off", 1e12))


def _scaled(model: ModelLine, inputs: list[Expr]) -> list[Expr]:
    offsets = model.numbers("in_offset") or [0.0] * len(inputs)
    gains = model.numbers("in_gain") or [1.0] * len(inputs)
    if not len(inputs) == len(offsets) == len(gains):
        raise InputError(f"model {model.name} needs one in_offset and one in_gain for each input")
    return [(x + offset) * gain for x, offset, gain in zip(inputs, offsets, gains, strict=True)]


def _amplified(model: ModelLine, inputs: list[Expr]) -> Expr:
    return model.number("gain", 1) * (inputs[0] + model.number("in_offset", 0))


def _output(model: ModelLine, value: Expr) -> Expr:
    return model.number("out_gain", 1) * value + model.number("out_offset", 0)


def _divided(model: ModelLine, inputs: list[Expr]) -> Expr:
    above, below = (
        (x + model.number(f"{name}_offset", 0)) * model.number(f"{name}_gain", 1)
        for name, x in zip(("num", "den"), inputs, strict=True)
    )
    least = model.number("den_lower_limit", 1e-10)
    reach = model.number("den_domain", 1e-16) * (least if model.flag("fraction", False) else 1)
    if not 0 <= reach < least:
        raise LackingError("the native solver lacks a divider whose rounded corner reaches zero")
    size = rounded_lines(
        absolute(below), [(0, least), (least, least), (least + 1, least + 1)], [0, reach, 0], False
    )
    return _output(model, above / size * if_positive(-below, -1, 1))


def _limited(model: ModelLine, inputs: list[Expr]) -> Expr:
    low, high = model.number("out_lower_limit", 0), model.number("out_upper_limit", 1)
    reach = model.number("limit_range", 1e-6) * (high - low if model.flag("fraction", False) else 1)
    if not 0 <= 2 * reach <= high - low:
        raise LackingError("the native solver lacks a limiter whose rounded corners overlap")
    return rounded_lines(_amplified(model, inputs), [(low, low), (high, high)], [reach] * 2, level_ends=True)


def _table(model: ModelLine, inputs: list[Expr]) -> Expr:
    xs, ys = model.numbers("x_array"), model.numbers("y_array")
    if len(xs) != len(ys) or len(xs) < 2:
        raise InputError(f"model {model.name} needs an x_array and a y_array of one length, at least 2")
    domain = model.number("input_domain", 0.01)
    reaches = reaches_for(xs, domain) if model.flag("fraction", True) else [domain] * len(xs)
    return rounded_lines(inputs[0], list(zip(xs, ys, strict=True)), reaches, model.flag("limit", False))


_TRANSFERS: dict[str, Callable[[ModelLine, list[Expr]], Expr]] = {
    "gain": lambda model, inputs: _amplified(model, inputs) + model.number("out_offset", 0),
    "summer": lambda model, inputs: _output(model, sum(_scaled(model, inputs))),
    "mult": lambda model, inputs: _output(model, math.prod(_scaled(model, inputs))),
    "divide": _divided,
    "limit": _limited,
    "pwl": _table,
}
_DEFAULT_FORMS: dict[str, tuple[str, ...]] = {
    "divide": ("%v", "%v", "%v"),
    "potentiometer": ("%g", "%g", "%g"),
    "sidiode": ("%gd",),
    "aswitch": ("%v", "%gd"),
    "pswitch": ("%gd", "%gd"),
}
