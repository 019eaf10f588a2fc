"""Prints an expression of `devices.functions` in one simulator's syntax."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy

from spicebridge.devices.functions import Expr
from spicebridge.errors import InputError

_SAME_NAME = "exp ln sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil"
_LONGEST_PRODUCT = 16


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


@dataclass(frozen=True)
class Syntax:
    """`functions` has a pattern per primitive: `{0}` is the first argument, `{p0}` the same as a factor."""

    name: str
    functions: Mapping[str, str]
    kelvin: str
    time: str
    number: Callable[[float], str] = number


NGSPICE = Syntax(
    "ngspice",
    {name: f"{name}({{0}})" for name in _SAME_NAME.split()}
    | {
        # Inside a .func, ngspice does not expand a function's name that follows ? or : directly.
        "if_positive": "({p0}>0 ? ({1}) : ({2}))",
        "maximum": "max({0},{1})",
        "minimum": "min({0},{1})",
        "absolute": "abs({0})",
        "power": "pow({0},{1})",
        # exp() only ever sees a negative argument: it is cut off at 14 in PSpice mode.
        "ramp_exp": "({p0}<0 ? (exp({0})) : (1+{p0}))",
        "softplus": "({p0}>0 ? ({p0}+ln(1+exp(-{p0}))) : (ln(1+exp({0}))))",
    },
    kelvin="(temper+273.15)",
    time="time",
)


@dataclass(frozen=True)
class Printer:
    """`symbol` gives the text of a parameter, probe or definition.

    `reciprocals` writes each divisor as a factor (1/x). ngspice then squares it only in the slopes that it is
    part of, which saves time, and the 1e-32 that ngspice adds to that square spoils no other slope.
    """

    syntax: Syntax
    symbol: Callable[[Expr], str]
    reciprocals: bool = False

    def text(self, node: Expr) -> str:
        if (
            node.is_Rational and node.q != 1 and not self.reciprocals
        ):  # a simulator may cut a long number short
            return f"({self.syntax.number(node.p)}/{self.syntax.number(node.q)})"
        if node.is_Number:
            return self.syntax.number(node)
        if node.is_Symbol:
            return self.symbol(node)
        if node.is_Add:
            terms = sorted((self.text(term) for term in node.args), key=lambda term: term.startswith("-"))
            return terms[0] + "".join(term if term.startswith("-") else f"+{term}" for term in terms[1:])
        if node.is_Mul or node.is_Pow:
            return self._product(node)
        name = node.func.__name__
        if name == "maximum" and node.args[1] == 0 and "positive_part" in self.syntax.functions:
            name = "positive_part"
        if name not in self.syntax.functions:
            raise InputError(f"{self.syntax.name} has no function for {name}()")
        plain = [self.text(argument) for argument in node.args]
        factors = {f"p{k}": _grouped(argument, plain[k]) for k, argument in enumerate(node.args)}
        return self.syntax.functions[name].format(*plain, **factors)

    def _product(self, node: Expr) -> str:
        coefficient, rest = node.as_coeff_Mul()
        fraction = coefficient.is_Rational and not self.reciprocals
        top, bottom = coefficient.as_numer_denom() if fraction else (coefficient, 1)
        above = [self.syntax.number(abs(top))] if float(abs(top)) != 1 else []
        below = [self.syntax.number(bottom)] if bottom != 1 else []
        for factor in sympy.Mul.make_args(rest):
            base, exponent = factor.args if factor.is_Pow else (factor, 1)
            if abs(exponent) > _LONGEST_PRODUCT:
                raise InputError(f"a whole power above {_LONGEST_PRODUCT} must be written with power()")
            # Multiplied out: every power operator of SPICE is wrong for a negative base somewhere.
            (above if exponent > 0 else below).extend([_grouped(base, self.text(base))] * int(abs(exponent)))
        if self.reciprocals and above:
            above, below = [*above, *(f"(1/{divisor})" for divisor in below)], []
        return "-" * bool(top < 0) + _quotient(above, below)


def _quotient(above: list[str], below: list[str]) -> str:
    text = "*".join(above) or "1"
    if below:
        text += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
    return text


def _grouped(node: Expr, text: str) -> str:
    return f"({text})" if node.is_Add or node.is_Mul or node.is_Pow or text.startswith("-") else text
