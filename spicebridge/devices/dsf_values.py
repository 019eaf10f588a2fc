"""Saturation functions on NumPy arrays, from the same expressions as the law."""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace

import numpy as np
import sympy
from numpy.typing import ArrayLike

from spicebridge.devices import dsf
from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.errors import InputError

_NUMBERS = tuple(parameter.name for parameter in dsf.TERM if not parameter.choices)
NUMPY = {
    "ln": np.log,
    "softplus": lambda x: np.logaddexp(0, x),
    "maximum": np.maximum,
    "minimum": np.minimum,
}


@cache
def _compiled(form: str, below: str) -> Callable[..., np.ndarray]:
    x, rounding, *numbers = symbols = sympy.symbols(("x", "rounding", *_NUMBERS))
    values = SimpleNamespace(form=form, below=below, **dict(zip(_NUMBERS, numbers, strict=True)))
    return sympy.lambdify(symbols, dsf.term(x, values, rounding), [NUMPY, "numpy"], cse=True)


def sum_of_terms(x: np.ndarray, parameters: Values) -> np.ndarray:
    """Parameters are named as in a card, and may be arrays that broadcast against `x`."""
    values = dsf.LAW.defaults | dict(parameters)
    total = np.zeros(np.shape(x))
    for suffix in dsf.SUFFIXES:
        if np.any(values[f"a{suffix}"]) or np.any(values[f"f0{suffix}"]):
            function = _compiled(values[f"form{suffix}"], values[f"below{suffix}"])
            total = total + function(x, values["rounding"], *(values[name + suffix] for name in _NUMBERS))
    return total


def dsf_value(card: Card, x: ArrayLike) -> np.ndarray:
    """The function of a `dsf` card: its current, voltage, charge or flux at each `x`."""
    if card.model != "dsf":
        raise InputError(f"{card.name} is a {card.model}, not a dsf")
    return card.sign * sum_of_terms(card.sign * np.asarray(x, float), card.values)
