"""One MOSFET card for all sizes: how its parameters follow the width `w` and length `l` of an instance.

The card's plain parameters are those of one size, `w_ref` by `l_ref`. Another size first gets what geometry alone
gives, such as beta in proportion to w/l. Then come terms for what the ends and edges of the channel add. Each is
named like `vth_ll`, after a parameter and a shape, and is zero at the reference size.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, exp, ln, maximum, minimum
from spicebridge.devices.law import Parameter, Values
from spicebridge.errors import InputError
from spicebridge.units import engineering

MICROMETRE = 1e-6
_MOST = 8.0  # of the logarithm by which the terms change a parameter, so that an absurd size stays finite
_LEAST = 0.05  # of the gate's area


class Size(NamedTuple):
    """`m` like channels side by side, each `w` wide and `length` long, in metres."""

    w: float
    length: float
    m: float = 1.0

    def __str__(self) -> str:
        copies = "" if self.m == 1 else f", m = {self.m:g}"
        return f"W = {engineering(self.w, 'm')}, L = {engineering(self.length, 'm')}{copies}"

    @property
    def instance(self) -> dict[str, float]:
        return {"w": self.w, "l": self.length, "m": self.m}


def corner_sizes(sizes: Sequence[Size]) -> list[Size]:
    """Those nearest to narrow and short, narrow and long, wide and short, and wide and long."""
    ways = [(of_width, of_length) for of_width in (1, -1) for of_length in (1, -1)] if sizes else []
    return sorted({min(sizes, key=lambda size: size.w**a * size.length**b) for a, b in ways})


class Shape(NamedTuple):
    """`of` takes the micrometre over the width and over the length, and a logarithm that suits them."""

    cause: str
    of: Callable[[Expr, Expr, Callable[[Expr], Expr]], Expr]


SHAPES = {
    "lpow": Shape("ln(1/L)", lambda narrow, short, log: log(short)),
    "l": Shape("1 µm/L, for the channel's ends", lambda narrow, short, log: short),
    "ll": Shape("(1 µm/L)², for ends that nearly meet", lambda narrow, short, log: short**2),
    "wpow": Shape("ln(1/W)", lambda narrow, short, log: log(narrow)),
    "w": Shape("1 µm/W, for the channel's edges", lambda narrow, short, log: narrow),
    "ww": Shape("(1 µm/W)², for edges that nearly meet", lambda narrow, short, log: narrow**2),
    "wl": Shape("1 µm²/WL, for the corners", lambda narrow, short, log: narrow * short),
    "wwl": Shape("1 µm³/W²L, for corners that nearly meet", lambda narrow, short, log: narrow**2 * short),
}
#: The shapes that each parameter may take, the likeliest first.
TERMS = {
    "vth": ("l", "w", "lpow", "wpow", "ll", "ww", "wl", "wwl"),
    "beta": ("l", "w", "lpow", "wpow", "ll", "ww", "wl", "wwl"),
    "gamma": ("l", "w", "lpow", "wpow", "ll", "wl"),
    "kappa": ("lpow", "w", "l"),
    "g": ("lpow", "l"),
    "eta": ("lpow", "ll"),
    "theta": ("l", "w", "lpow"),
    "alpha": ("lpow", "w"),
    "n": ("lpow", "l"),
    "knee": ("lpow",),
    "cgate": ("l", "lpow"),
    "n_q": ("lpow",),
    "gamma_q": ("lpow",),
    "vth_q": ("lpow",),
    "vfb_below": ("lpow",),
}
SHIFTED = ("vth", "vth_q", "vfb_below")  # the terms add to these, and to the logarithm of the others
#: The powers of width and length that geometry alone gives.
_GEOMETRY = {
    "beta": (1, -1),
    **dict.fromkeys(("cox", "cgate"), (1, 1)),
    **dict.fromkeys(("cgs", "cgd", "cds", "cgo", "cov", "cjb", "g_leak"), (1, 0)),
    **dict.fromkeys(("rsd", "rd", "rth"), (-1, 0)),
}
DIMENSIONS = ("w", "l", "w_ref", "l_ref")


def _term(name: str, shape: str) -> Parameter:
    grows = f"shift of {name}" if name in SHIFTED else f"growth of ln {name}"
    grows = {"vth": "shift of the threshold away from conduction", "cgate": "relative growth of cgate"}.get(
        name, grows
    )
    return Parameter(
        f"{name}_{shape}", 0.0, "V" if name in SHIFTED else "", f"{grows} with {SHAPES[shape].cause}", True
    )


PARAMETERS = (
    Parameter("w", 0.0, "m", "width of the channel; 0 in a card of one size", True, above=0),
    Parameter("l", 0.0, "m", "length of the channel; 0 in a card of one size", True, above=0),
    Parameter("w_ref", 0.0, "m", "width at which the other parameters hold", True, above=0),
    Parameter("l_ref", 0.0, "m", "length at which the other parameters hold", True, above=0),
    *(_term(name, shape) for name, shapes in TERMS.items() for shape in shapes),
)


def check(values: Values) -> None:
    stated = [parameter.name for parameter in PARAMETERS if values[parameter.name]]
    if stated and (lacking := [name for name in DIMENSIONS if not values[name]]):
        raise InputError(
            f"{stated[0]} belongs to a card for all sizes, which also needs {', '.join(lacking)}"
        )


def scale(device: Builder) -> None:
    """Put the values of this instance's size in the place of the parameters."""
    p = device.p
    if not device.has("w_ref"):
        if device.has("w", "l"):
            raise InputError("this card is of one size and takes no w or l; m sets several side by side")
        return

    def change(shape: str) -> Expr:
        here, there = (
            (MICROMETRE / w, MICROMETRE / length) for w, length in ((p.w, p.l), (p.w_ref, p.l_ref))
        )
        return SHAPES[shape].of(*here, ln) - SHAPES[shape].of(*there, ln)

    changes = {shape: device.let(f"by_{shape}", change(shape)) for shape in SHAPES}
    sums = {
        name: sum(getattr(p, f"{name}_{s}") * changes[s] for s in shapes) for name, shapes in TERMS.items()
    }
    # Implants that move the threshold leave flat band where it is.
    sums["vfb_below"] += sums["vth"] + sums["vth_q"]
    sums["vth"] *= device.sign
    for name in dict.fromkeys([*TERMS, *_GEOMETRY]):
        value, total = getattr(p, name), sums.get(name, 0)
        of_width, of_length = _GEOMETRY.get(name, (0, 0))
        if name in SHIFTED:
            value += total
        else:
            value *= (p.w / p.w_ref) ** of_width * (p.l / p.l_ref) ** of_length
            # The ends take a fixed length from the gate's area, which is linear in 1/L.
            value *= (
                maximum(1 + total, _LEAST) if name == "cgate" else exp(maximum(minimum(total, _MOST), -_MOST))
            )
        setattr(p, name, device.let(f"{name}_sized", value))
