"""Tells a fit that gives no usable model, however small its error, and names the likely cause."""

from dataclasses import replace

import numpy as np

from spicebridge.fitting.comparison import Comparison
from spicebridge.fitting.experiments.dc_curves import DcCurves, output_of
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.experiments.rig import Rig
from spicebridge.measurements.faults import find_jumps
from spicebridge.units import engineering

JUMP = "the jump in the readings, which a warning names"

# Volts at a gate, a base and a diode. Gate oxides break below 100 V, a base is destroyed at a few volts forward,
# and only stacks of a hundred junctions drop more.
_MOST_VOLTS = {"g": 100.0, "g1": 100.0, "b": 10.0, "a": 100.0}
_MOST_CURRENT = 2e4  # A; the largest single devices carry a quarter of it
_LEAST_GAIN = 0.01
_NO_CONTROL = 0.01  # of the current, over the whole range of the control
_OHMIC = 0.05  # spread of current over voltage
_ASTRAY = 0.3  # the miss at the median point that conducts; a guess from the kind of part does as well
_ZIGZAG = 0.3  # of the readings' own size
_CONDUCTS = 0.05  # of the largest current


def why_unusable(dc: DcCurves, comparison: Comparison) -> str:
    """A clause without its full stop, or nothing if the card is of some use."""
    data = dc.data
    conducts = abs(data.current) > _CONDUCTS * abs(data.current).max()
    miss = float(np.nanmedian(abs(comparison.errors[dc.points][conducts])))
    if miss > _ASTRAY / 2 and _is_noise(data):
        size = engineering(float(np.sqrt(np.mean(data.current**2))), "A", 2)
        return f"the readings are only noise, of about {size} RMS. The part may not be connected, or never turns on"
    if cause := _wrong_unit(data, conducts) or _no_device(data, conducts, comparison, miss):
        return cause
    if miss > _ASTRAY:
        cause = JUMP if has_jump(data) else "the wrong --device, column or unit"
        return f"it misses half of the larger currents by {100 * miss:,.0f} % or more. Likely cause: {cause}"
    return ""


def has_jump(data: Curves) -> bool:
    noises = (data.noise[data.output][data.file == k].max(initial=0) for k in range(len(data.measurements)))
    with np.errstate(all="ignore"):
        return any(
            find_jumps(m, ~m.clamped, noise) for m, noise in zip(data.measurements, noises, strict=True)
        )


def _is_noise(data: Curves) -> bool:
    steps = [np.diff(data.current[points]) for points in data.each_curve()]
    turns = np.concatenate([np.minimum(abs(s[:-1]), abs(s[1:])) * (s[:-1] * s[1:] < 0) for s in steps])
    size = np.median(abs(data.current))
    return len(turns) > 3 and np.mean(turns > _ZIGZAG * size) > 0.3 and abs(data.current).max() < 20 * size


def _wrong_unit(data: Curves, conducts: np.ndarray) -> str:
    pin = data.pins[0] if len(data.pins) == 2 else data.pins[1]
    volts = data.v[pin][conducts & (data.current > 0)]
    volts = abs(volts[np.isfinite(volts)])
    name = f"V{pin}{data.common}" if len(data.pins) > 2 else "V"
    if len(volts) and volts.max() > _MOST_VOLTS.get(pin, np.inf):
        resistor = ", or the voltage ahead of a resistor" * (pin == "b")
        return (
            f"{name} reaches {volts.max():,.0f} V, which no such part takes. The voltages are probably millivolts"
            f"{resistor}; if so, say that in the heading, as in `{name} (mV)`"
        )
    if (amperes := abs(data.current).max()) > _MOST_CURRENT:
        return f"the current reaches {amperes:,.0f} A. It is probably in mA or µA; say that in its heading"
    if pin == "b" and (fed := conducts & (data.i[pin] > 0) & (data.v[data.pins[0]] > 0.5)).any():
        gain = abs(data.current[fed] / data.i[pin][fed]).max()
        if gain < _LEAST_GAIN:
            return f"the current gain is at most {gain:.1g}. Ib is probably in µA; say that in its heading"
    return ""


def _no_device(data: Curves, conducts: np.ndarray, comparison: Comparison, miss: float) -> str:
    volts = data.v[data.pins[0]]
    on = conducts & (abs(volts) > 0)
    ohms = volts[on] / data.current[on]
    is_resistor = on.sum() > 3 and np.ptp(volts[on]) > 0.5 * abs(volts[on]).max()
    is_resistor = is_resistor and ohms.std() < _OHMIC * ohms.mean()
    resistor = (
        f"the curves are those of a {engineering(np.median(ohms), 'Ω', 3)} resistor" if is_resistor else ""
    )
    if len(data.pins) == 2:
        return resistor and f"{resistor}. The part may be shorted, or the voltage is read across another one"
    control = data.pins[1]
    drive = data.drive[control]
    if levels(drive, 0.01 * abs(drive).max() or 1.0) < 2 or len(data.sizes) > 1:
        return ""
    if not (conducts & (data.current > 0)).any():  # in reverse, a junction may carry all of it
        return ""
    top = data.select(np.full(2, np.argmax(data.current)))
    ends = replace(top, drive={**top.drive, control: np.array([drive.min(), drive.max()])})
    low, high = abs(output_of(ends, Rig(comparison.card, ends).read({})))
    if abs(high - low) > max(_NO_CONTROL, min(miss, _CONDUCTS)) * high:
        return ""
    pin = "base" if control == "b" else "gate"
    return (
        f"the current does not rise with the {pin}'s drive{resistor and ', and '}{resistor}. "
        f"The {pin} may not be connected, the part may be shorted, or its pins or polarity are mixed up"
    )
