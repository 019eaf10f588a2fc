"""A block as a saturation function followed by a linear filter (Gulin, Gulin, Dmitrenko and Piza 2010).

The function is a sum of their y forms: at each knee its slope changes by `g`, over about four times `w`.
The input draws almost no current, and the output is a voltage source.
"""

import math

from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr
from spicebridge.devices.law import Law, Parameter, Values
from spicebridge.devices.saturation import log_knee

KNEES = range(1, 9)
LOW_SECTIONS = range(1, 3)
HIGH_SECTIONS = range(1, 4)
_SIEMENS = 1e-3  # the level of the inner nodes, which has no effect outside


def _knee_parameters(k: int) -> tuple[Parameter, ...]:
    g, x = {1: (-1.0, -1.0), 2: (1.0, 1.0)}.get(k, (0.0, 0.0))
    return (
        Parameter(f"g{k}", g, "", f"slope that knee {k} adds below itself", k > 2),
        Parameter(f"x{k}", x, "V", f"input at knee {k}", k > 2),
        Parameter(f"w{k}", 0.1, "V", f"width of knee {k}", k > 2, above=0),
    )


def _low_section(k: int) -> tuple[Parameter, ...]:
    return (
        Parameter(
            f"low_pole{k}", 0.0, "Hz", "the gain falls below this; 0: no such section", True, at_least=0
        ),
        Parameter(f"low_zero{k}", 0.0, "Hz", f"the fall of low_pole{k} ends below this", True, at_least=0),
    )


def _high_section(k: int) -> tuple[Parameter, ...]:
    return (
        Parameter(
            f"high_pole{k}", 0.0, "Hz", "the gain falls above this; 0: no such section", True, at_least=0
        ),
        Parameter(f"high_rest{k}", 0.0, "", f"share of the gain that remains far above high_pole{k}", True),
    )


PARAMETERS = (
    *(parameter for k in KNEES for parameter in _knee_parameters(k)),
    *(parameter for k in LOW_SECTIONS for parameter in _low_section(k)),
    *(parameter for k in HIGH_SECTIONS for parameter in _high_section(k)),
    Parameter("resonance", 0.0, "Hz", "centre of a resonant section; 0: none", True, at_least=0),
    Parameter("quality", 1.0, "", "its Q", True, above=0),
    Parameter("band", 0.0, "", "0: it is a low-pass; 1: a band-pass", True, at_least=0, at_most=1),
    Parameter("r_in", 1e12, "Ω", "input resistance", above=0),
    Parameter("r_out", 0.0, "Ω", "output resistance", True, at_least=0),
)


def knee(volts: Expr, place: Expr, width: Expr) -> Expr:
    """A slope of 1 below `place`, and of 0 above."""
    return width * log_knee((volts - place) / width, 1)


def _lagging(device: Builder, name: str, drive: Expr, seconds: Expr = 0) -> Expr:
    """The voltage v of a new inner node, with v + seconds * dv/dt = drive."""
    volts = device.v(device.node(name), "ref")
    device.current(name, "ref", _SIEMENS * (volts - drive))
    device.charge(name, "ref", _SIEMENS * seconds * volts)
    return volts


def _resonator(device: Builder, signal: Expr) -> Expr:
    """Two integrators in a loop, whose outputs are the band-pass and the low-pass."""
    p = device.p
    seconds, smooth = 1 / (2 * math.pi * p.resonance), device.v(device.node("smooth"), "ref")
    tuned = _lagging(device, "tuned", signal - smooth, p.quality * seconds)
    device.current("ref", "smooth", _SIEMENS * tuned)
    device.charge("smooth", "ref", _SIEMENS * seconds / p.quality * smooth)
    return p.band * tuned + (1 - p.band) * smooth


def write(device: Builder) -> None:
    p, volts = vars(device.p), device.v("in", "ref")
    device.current("in", "ref", volts / p["r_in"])
    knees = [(p[f"g{k}"], p[f"x{k}"], p[f"w{k}"]) for k in KNEES if device.has(f"g{k}")]
    at_zero = device.let("at_zero", sum(g * knee(0, x, w) for g, x, w in knees))
    signal = _lagging(device, "shaped", sum(g * knee(volts, x, w) for g, x, w in knees) - at_zero)
    for k in LOW_SECTIONS:
        if device.has(f"low_pole{k}"):
            pole = p[f"low_pole{k}"]
            slow = _lagging(device, f"low{k}", signal, 1 / (2 * math.pi * pole))
            signal -= (1 - p[f"low_zero{k}"] / pole) * slow
    for k in HIGH_SECTIONS:
        if device.has(f"high_pole{k}"):
            slow = _lagging(device, f"high{k}", signal, 1 / (2 * math.pi * p[f"high_pole{k}"]))
            signal = p[f"high_rest{k}"] * signal + (1 - p[f"high_rest{k}"]) * slow
    if device.has("resonance"):
        signal = _resonator(device, signal)
    device.voltage("out", "out", "ref", signal + p["r_out"] * device.i("out"))


def _known_limits(values: Values) -> dict[str, str]:
    return {"passivity": "a block stands for an amplifier together with its supply"}


LAW = Law(
    "block",
    "saturation function followed by a linear filter",
    ("in", "out", "ref"),
    PARAMETERS,
    write,
    polarities=("n",),
    known_limits=_known_limits,
)
