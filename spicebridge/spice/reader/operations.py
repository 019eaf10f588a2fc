"""What ngspice's operators and functions mean, on plain numbers and on expressions alike.

It has two evaluators that differ: one for B-sources, and one for parameters and other values in braces.
"""

import math
import operator
from collections.abc import Callable
from functools import cache, partial, reduce

import sympy

from spicebridge.devices import functions
from spicebridge.devices.functions import Expr
from spicebridge.errors import InputError
from spicebridge.spice.reader.tables import rounded_lines

Operation = Callable[..., Expr]


def settled(value: Expr) -> Expr:
    """A float where nothing in the value varies."""
    if isinstance(value, sympy.Basic) and not value.is_Number:
        if value is sympy.zoo:
            raise ZeroDivisionError
        return value
    if not math.isfinite(value := float(value)):
        raise OverflowError
    return value


def _lifted(primitive: Expr) -> Operation:
    # Plain numbers keep clear of SymPy, which is a hundred times slower.
    return lambda *args: primitive(*args) if any(map(_varies, args)) else float(primitive.value(*args))


def _varies(value: Expr) -> bool:
    return isinstance(value, sympy.Basic)


_ONE_ARGUMENT = "exp sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil"
_PLAIN = {name: _lifted(getattr(functions, name)) for name in _ONE_ARGUMENT.split()}
_where, _absolute = _lifted(functions.if_positive), _lifted(functions.absolute)
_maximum, _minimum = _lifted(functions.maximum), _lifted(functions.minimum)


def choose(condition: Expr, chosen: Expr, otherwise: Expr) -> Expr:
    return _where(_absolute(condition), chosen, otherwise)


def _divide(above: Expr, below: Expr) -> Expr:
    # As in ngspice, this lets Newton's method start from zero.
    if exponent := _beside_exponential(below):
        return above / exponent[0] * functions.exp(-functions.softplus(exponent[1]))
    if _varies(below):
        return above / (below + 1e-32)
    return above * (1 / below) if _varies(above) else above / below


def _beside_exponential(value: Expr) -> tuple[float, Expr] | None:
    """The c and x of `c*(1 + exp(x))`. A sigmoid or a soft corner has a form that cannot overflow."""
    if _varies(value) and value.is_Add:
        constant, rest = value.as_coeff_Add()
        if constant > 0 and rest.func is functions.exp:
            return float(constant), rest.args[0] - math.log(constant)
    return None


def _sqrt(x: Expr) -> Expr:
    return functions.sqrt(x + 1e-60) if _varies(x) else math.sqrt(x)


def _ln(x: Expr) -> Expr:
    if exponent := _beside_exponential(x):
        return math.log(exponent[0]) + functions.softplus(exponent[1])
    return functions.ln(x + 1e-60) if _varies(x) else math.log(x)


def _power(base: Expr, exponent: Expr) -> Expr:
    """ngspice drops the sign of the base."""
    if _varies(base) and not _varies(exponent):
        if exponent < 0:
            return _divide(1.0, settled(_power(base, -exponent)))
        if exponent in (2, 4):
            return (
                sympy.Pow(base, int(exponent)) if base.is_Symbol or base.is_Add else _raised(base, exponent)
            )
    return _raised(base, exponent)


def _signed_power(base: Expr, exponent: Expr, fractional: Operation) -> Expr:
    """In the modes `lt` and `hs` a negative base keeps its sign under an odd power."""
    if _varies(exponent):
        return _where(-base, 0.0, _raised(base, exponent))
    if float(exponent).is_integer():
        return _power(base, exponent) * (_where(-base, -1.0, 1.0) if exponent % 2 else 1)
    return _where(-base, fractional(base, exponent), _power(base, exponent))


def _levelled_exp(x: Expr) -> Expr:
    """In the mode `ps` it goes straight above 14."""
    return _PLAIN["exp"](_minimum(x, 14.0)) * (1 + _maximum(x - 14, 0.0))


def _raised(base: Expr, exponent: Expr) -> Expr:
    return _lifted(functions.power)(_absolute(base), exponent)


def _sign(x: Expr) -> Expr:
    return _where(x, 1.0, _where(-x, -1.0, 0.0))


def _nearest(x: Expr) -> Expr:
    """Halves go to the even neighbour."""
    up, down = _PLAIN["floor"](x + 0.5), _PLAIN["ceil"](x - 0.5)
    return _where(up - down, 2 * _PLAIN["floor"](up / 2), up)


def _clamp(x: Expr, low: Expr, high: Expr) -> Expr:
    return _minimum(_maximum(x, _minimum(low, high)), _maximum(low, high))


def _pwl(x: Expr, *table: Expr) -> Expr:
    """Straight lines through the points, and on beyond the first and the last."""
    if len(table) < 4 or len(table) % 2 or any(map(_varies, table)):
        raise InputError("pwl() takes a value, then two or more pairs of fixed numbers")
    points = list(zip(table[::2], table[1::2], strict=True))
    return rounded_lines(x, points, [0.0] * len(points), level_ends=False)


SIGNS: dict[str, Operation] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": math.fmod,
    "\\": lambda a, b: math.trunc(a / b),
    ">": lambda a, b: _where(a - b, 1.0, 0.0),
    "<": lambda a, b: _where(b - a, 1.0, 0.0),
    ">=": lambda a, b: _where(b - a, 0.0, 1.0),
    "<=": lambda a, b: _where(a - b, 0.0, 1.0),
    "==": lambda a, b: choose(a - b, 0.0, 1.0),
    "!=": lambda a, b: choose(a - b, 1.0, 0.0),
    "<>": lambda a, b: choose(a - b, 1.0, 0.0),
    "&&": lambda a, b: choose(a, choose(b, 1.0, 0.0), 0.0),
    "||": lambda a, b: choose(a, 1.0, choose(b, 1.0, 0.0)),
}
SIGNS |= {"&": SIGNS["&&"], "|": SIGNS["||"]}
_SHARED: dict[str, Operation] = _PLAIN | {
    "+": operator.pos,
    "-": operator.neg,
    "!": lambda x: choose(x, 0.0, 1.0),
    "~": lambda x: choose(x, 0.0, 1.0),
    "**": _power,
    "abs": _absolute,
    "sqrt": _sqrt,
    "ln": _ln,
    "log": _ln,
    "log10": lambda x: _ln(x) / math.log(10) if _varies(x) else math.log10(x),
    "sgn": _sign,
    "nint": _nearest,
    "limit": _clamp,
    "ternary_fcn": choose,
}
IN_SOURCES: dict[str, Operation] = _SHARED | {
    "min": _minimum,
    "max": _maximum,
    "pow": _power,
    "pwr": lambda x, p: _where(-x, -_raised(x, p), _raised(x, p)),
    "u": lambda x: (1 + _sign(x)) / 2,
    "u2": lambda x: _clamp(x, 0.0, 1.0),
    "uramp": lambda x: _maximum(x, 0.0),
    "pwl": _pwl,
    **{
        f"{name}0": partial(lambda sign, x: SIGNS[sign](x, 0.0), sign)
        for name, sign in {"eq": "==", "ne": "!=", "gt": ">", "lt": "<", "ge": ">=", "le": "<="}.items()
    },
}
IN_PARAMETERS: dict[str, Operation] = _SHARED | {
    "min": lambda first, *others: reduce(_minimum, others, first),
    "max": lambda first, *others: reduce(_maximum, others, first),
    "pow": math.pow,
    "pwr": _raised,
    "int": math.trunc,
    "sqr": lambda x: x * x,
    "arctan": _PLAIN["atan"],
}
_LTSPICE_POWER = partial(_signed_power, fractional=lambda base, exponent: 0.0)
_HSPICE_POWER = partial(
    _signed_power, fractional=lambda base, exponent: _LTSPICE_POWER(base, round(exponent))
)


@cache
def operations(mode: str, in_source: bool) -> dict[str, Operation]:
    table = dict(IN_SOURCES if in_source else IN_PARAMETERS)
    if "lt" in mode:
        table |= dict.fromkeys(("**", "pow") if in_source else ("**",), _LTSPICE_POWER)
    if "hs" in mode:
        table["**"] = _HSPICE_POWER
    if "ps" in mode and in_source:
        table |= {"exp": _levelled_exp, "table": _pwl}
    return table


#: The names that ngspice knows only in a mode.
MODE_NAMES = dict.fromkeys(("temp", "vt", "gmin", "table", "int"), "ps")
MODE_NAMES |= dict.fromkeys(("uplim", "dnlim", "uplim_tanh", "dnlim_tanh"), "lt")
HINTS = {
    "ddt": "ngspice's ddt() is zero in AC; use a capacitor with Q={...}",
    **dict.fromkeys(("gauss", "agauss", "unif", "aunif"), "two engines cannot agree on a random value"),
}
LEFT_TO_NGSPICE = ("ddt", "gauss", "agauss", "unif", "aunif")
