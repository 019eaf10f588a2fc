"""A card of one of SPICE's own devices as a `.model` line."""

import math
from collections.abc import Callable, Iterable

from spicebridge.devices.builtin.diode import STEEPEST
from spicebridge.devices.card import Card
from spicebridge.devices.law import SpiceModel
from spicebridge.spice.writer.expressions import number

# By a model's letter: parameters whose default differs between simulators or versions, and those they act with.
_UNSETTLED = {
    "d": {"nr": ("isr",), "ibv": ("bv",)},
    "m": {"mjsw": ("cjsw",), "ibv": ("bv",), "mj": ("cjo",), "vj": ("cjo",), "a": ("cgdmax",)},
}
_LEAST_SATURATION = 1e-28  # A; ngspice's option epsmin, to which it silently raises a diode's IS
_SHRUNK = 1e-20


def area_factors(card: Card) -> dict[str, float]:
    """By which to multiply the values of a diode with too small an IS: a larger one on a small area is the same."""
    if _model(card).letter != "d" or card.values["is"] >= _LEAST_SATURATION:
        return {}
    return dict.fromkeys(("is", "isr", "ikf", "ikr", "cjo"), 1 / _SHRUNK) | dict.fromkeys(
        ("rs", "area"), _SHRUNK
    )


def ceilings(card: Card) -> dict[str, float]:
    """Limits that the law keeps to, and that not every simulator or version applies by itself."""
    return {"mj": STEEPEST} if _model(card).letter == "d" and not card.values.get("mj_unlimited") else {}


def model_line(card: Card, name: str, parameters: Iterable[str], value: Callable[[str], str]) -> str:
    """`value` gives the text of each of the `parameters`. Those of an instance are left out."""
    model = _model(card)
    values = {key: value(key) for key in parameters if key not in (*model.instance_parameters, "m")}
    for key, partners in _UNSETTLED.get(model.letter, {}).items():
        if key in card.values and key not in values and any(partner in values for partner in partners):
            values[key] = number(card.values[key])
    chosen = {
        p.name: str(card.values[p.name])
        for p in card.law.parameters
        if p.choices and card.values[p.name] != p.default
    }
    words = [model.types[card.polarity], model.fixed, _assignments(model, chosen | values)]
    return f".model {name} {' '.join(filter(None, words))}"


def instance_values(card: Card, parameters: Iterable[str], value: Callable[[str], str]) -> str:
    model = _model(card)
    return _assignments(model, {key: value(key) for key in parameters if key in model.instance_parameters})


def plain_lines(card: Card) -> tuple[str, str]:
    """The model in plain numbers under the card's name, and an instance of it, for a simulator's own symbol."""

    def value(key: str) -> str:
        return number(min(card.values[key] * factors.get(key, 1), ceilings(card).get(key, math.inf)))

    factors = area_factors(card)
    parameters = card.equations().parameters
    sizes = [
        key for key in parameters if key in ("w", "l") or card.values.get(key) != card.law.defaults.get(key)
    ]
    sizes += ["area"] if factors and "area" not in sizes else []
    instance = [f"{_model(card).letter.upper()}1", *card.pins, card.name, instance_values(card, sizes, value)]
    return model_line(card, card.name, parameters, value), " ".join(filter(None, instance))


def _model(card: Card) -> SpiceModel:
    assert card.law.spice_model
    return card.law.spice_model


def _assignments(model: SpiceModel, values: dict[str, str]) -> str:
    spelt = ((model.spellings.get(key, key), text) for key, text in values.items())
    return " ".join(f"{key}={text}" for key, text in spelt if key)
