"""Switches (S and W), and the ideal diode of LTspice, as behavioural sources."""

import math
from collections.abc import Sequence

from spicebridge.circuit.circuit import HIDDEN
from spicebridge.circuit.elements import Behavioural, Element, Resistor
from spicebridge.devices.builtin.physics import without_slope
from spicebridge.devices.functions import (
    GROUND,
    Expr,
    current,
    exp,
    if_positive,
    maximum,
    minimum,
    tanh,
    voltage,
)
from spicebridge.errors import InputError
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.model_lines import ModelLine, find_model
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.words import split_words

IDEAL_DIODE_FIELDS = frozenset(
    ("ron", "roff", "rrev", "vfwd", "vrev", "epsilon", "revepsilon", "ilimit", "revilimit")
)
_TYPES = {"s": ("sw", "vswitch"), "w": ("csw", "iswitch")}
_LEAST_ON, _MOST_OFF = 1e-3, 1e12  # ohms; ngspice's bounds for a gradual switch
_NO_LIMIT = 1e30  # ngspice's default of an ideal diode's limits


def read_switch(text: str, scope: Scope) -> list[Element]:
    name, *words = split_words(text)
    count, unit = (4, "v") if name[0] == "s" else (3, "i")
    model = find_model(words[count], scope) if len(words) > count else None
    if not model or model.kind not in _TYPES[name[0]]:
        control = "two controlling nodes" if unit == "v" else "a controlling source"
        raise InputError(f"{name} needs two nodes, {control} and a model of type {_TYPES[name[0]][0]}")
    if model.kind.endswith("switch"):
        scope.setting.needs("ps", f"the model type {model.kind}")
    if scope.copies != 1 or set(words[count + 1 :]) - {"on", "off"}:
        raise LackingError("the native solver lacks m= and other parameters of a switch")
    nodes = [scope.node(word) for word in words[: 4 if unit == "v" else 2]]
    control = voltage(*nodes[2:]) if unit == "v" else current(scope.element(words[2]))
    inner = scope.element(name) + HIDDEN
    model.send()
    parts: list[Element] = []
    if model.kind.endswith("switch") and not model.fields.keys() & {f"{unit}t", f"{unit}h"}:
        model._replace(fields={f"{unit}on": "1", f"{unit}off": "0"} | model.fields).send()
        ends = model.number(f"{unit}on", 1), model.number(f"{unit}off", 0)
        ohms = model.number("ron", 1), model.number("roff", 1e6)
        if unit == "v":
            return smooth_switch(inner, nodes, ends, ohms, _MOST_OFF)
        siemens = 1 / graded_resistance(control, *ends, *ohms, logarithmic=True, bounded=True)
        error = -2 * siemens
    else:
        siemens, parts, off = _abrupt(model, unit, control, inner, starts_on="on" in words[count + 1 :])
        error = 1 / off - siemens
    volts = voltage(*nodes[:2])
    return [
        Behavioural(f"{inner}path", nodes[0], nodes[1], volts * siemens, "current", volts * error),
        *parts,
    ]


def _abrupt(
    model: ModelLine, unit: str, control: Expr, inner: str, starts_on: bool
) -> tuple[Expr, list[Element], float]:
    """The conductance, the parts of its memory, and the resistance when off.

    With hysteresis a hidden node remembers the state: it is 1 V while that is not the starting one.
    """
    threshold, hysteresis = model.number(f"{unit}t", 0), model.number(f"{unit}h", 0)
    gmin = model.owner.setting.options.get("gmin", 1e-12)
    on, off = model.number("ron", 1), model.number("roff", 1 / gmin if gmin else _MOST_OFF)
    if hysteresis < 0 or on == 0 or off == 0:
        raise LackingError("the native solver lacks switches with negative hysteresis or no resistance")
    if hysteresis == 0:
        return if_positive(control - threshold, 1 / on, 1 / off), [], off
    state, sign = f"{inner}state", -1 if starts_on else 1
    beyond = sign * (control - threshold) + if_positive(voltage(state) - 0.5, hysteresis, -hysteresis)
    # Newton's method starts with every node at 0, which says nothing of the control. Only then is `ready` 0.
    ready = f"{inner}ready"
    memory: list[Element] = [
        Behavioural(
            state, GROUND, state, if_positive(beyond, if_positive(voltage(ready), 1, 0), 0), "current"
        ),
        Resistor(f"{inner}hold", state, GROUND, 1.0),
        Behavioural(ready, ready, GROUND, voltage(ready) - 1, "current"),
    ]
    first, other = (on, off) if starts_on else (off, on)
    return if_positive(beyond, 1 / other, 1 / first), memory, off


def smooth_switch(
    inner: str, nodes: Sequence[str], ends: tuple[float, float], ohms: tuple[float, float], load: float
) -> list[Element]:
    """`nodes` are the path's and the control's. In AC ngspice also drops the `load`, and misjudges the slope."""
    volts, control = voltage(*nodes[:2]), voltage(*nodes[2:])
    bias = without_slope(control)
    amperes = volts * _smooth_conductance(control, *ends, *ohms)
    in_ac = -volts * _smooth_conductance(bias + (control - bias) * abs(ends[0] - ends[1]), *ends, *ohms)
    return [
        Behavioural(f"{inner}path", nodes[0], nodes[1], amperes, "current", in_ac - amperes),
        Behavioural(f"{inner}load", nodes[2], nodes[3], control / load, "current", -control / load),
    ]


def _smooth_conductance(control: Expr, at_on: float, at_off: float, on: float, off: float) -> Expr:
    """PSpice's switch: the logarithm of the resistance follows a cubic from one end to the other."""
    on, off = max(on, _LEAST_ON), min(off, _MOST_OFF)
    if abs(at_on - at_off) < 1e-12:
        at_on, at_off = at_on + 1e-3, at_off - 1e-3
    if on > off:
        raise LackingError("the native solver lacks a gradual switch whose ron is above its roff")
    middle = minimum(maximum((control - at_off) / (at_on - at_off), 0), 1) - 0.5
    return exp(math.log(off / on) * middle * (1.5 - 2 * middle**2)) / math.sqrt(on * off)


def graded_resistance(
    control: Expr, at_on: float, at_off: float, on: float, off: float, logarithmic: bool, bounded: bool
) -> Expr:
    """The code model `aswitch`: the resistance, or its logarithm, is a straight line in the control."""
    on = max(on, _LEAST_ON)
    if at_on == at_off or off < on:
        raise LackingError("the native solver lacks a gradual switch with no range, or with ron above roff")
    share = (at_on - control) / (at_on - at_off)
    if bounded:
        share = minimum(maximum(share, 0), 1)
    return maximum(on * exp(math.log(off / on) * share) if logarithmic else on + (off - on) * share, 1e-9)


def ideal_diode_current(model: ModelLine, volts: Expr) -> Expr:
    """Three straight lines, whose corners may be rounded and whose ends may level off."""
    on, off = model.number("ron", 1), model.number("roff", 1)
    if on <= 0 or off <= 0:
        raise InputError(f"model {model.name}: ron and roff must be above 0")
    back = model.number("rrev", 0) or on

    def side(across: Expr, knee: float, ohms: float, rounding: float, limit: float) -> Expr:
        beyond, extra = across - knee, 1 / ohms - 1 / off
        if limit < _NO_LIMIT / 10:
            start = (knee + rounding) / off + rounding * extra / 2
            far = start + (limit - start) * tanh((beyond - rounding) / (ohms * limit))
        else:  # ngspice does not shift this line to meet the rounded corner
            far = knee / off + beyond / ohms
        corner = across / off + (maximum(beyond, 0) ** 2 * extra / (2 * rounding) if rounding > 0 else 0)
        return if_positive(beyond - rounding, far, corner)

    knee = model.number("vfwd", 0)
    forward = side(volts, knee, on, model.number("epsilon", 0), model.number("ilimit", _NO_LIMIT))
    if (breakdown := model.number("vrev", _NO_LIMIT)) >= _NO_LIMIT:
        return forward
    reverse = side(
        -volts, breakdown, back, model.number("revepsilon", 0), model.number("revilimit", _NO_LIMIT)
    )
    return if_positive(-volts - breakdown, -reverse, forward)
