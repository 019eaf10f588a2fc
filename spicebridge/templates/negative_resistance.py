"""Circuits around a nonlinear resistor made of saturation functions: an oscillator and Chua's circuit."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Capacitor, Device, Element, Inductor, Resistor, VoltageSource
from spicebridge.circuit.measures import crossings, dc_measure, timing_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Measured, Results, Study
from spicebridge.devices import dsf
from spicebridge.devices.card import Card
from spicebridge.devices.dsf_values import dsf_value
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.templates.dsf_benches import law_bench
from spicebridge.templates.template import Role, Setup, Template, rounded
from spicebridge.units import engineering

_STEPS = 400
_STRENGTHS = (0.02, 20.0)  # of |g|·sqrt(L/C): from barely starting to hard relaxation
_USUAL_STEPS, _MOST_STEPS = 40_000, 2e6


class _Fall(NamedTuple):
    """The first stretch over which the current falls, and its steepest place."""

    v_peak: float
    i_peak: float
    v_valley: float
    i_valley: float
    v_steepest: float
    resistance: float


def _resistor(setup: Setup) -> tuple[Card, float]:
    """The card, and the voltage up to which its law is swept."""
    card = setup.cards["resistor"]
    values = card.values
    if values["element"] != "conductance":
        raise InputError(f"the role resistor takes a conductance, and {card.name} is a {values['element']}")
    knees = [abs(values[f"x0{n}"]) + min(values[f"b{n}"], 100) for n in dsf.SUFFIXES if values[f"a{n}"]]
    fitted = max(map(abs, card.valid_range.get("v(pos,neg)", (0.0,))))
    return card, setup.settings["v_max"] or fitted or 4 * max(knees, default=1.0)


def _fall(volts: np.ndarray, amperes: np.ndarray) -> _Fall | None:
    middles, slopes = (volts[1:] + volts[:-1]) / 2, np.diff(amperes) / np.diff(volts)
    turns = crossings(middles, -slopes, 0.0)[int(slopes[0] < 0) :]
    if len(turns) < 2:
        return None
    steepest = np.argmin(np.where((middles > turns[0]) & (middles < turns[1]), slopes, np.inf))
    peak, valley = np.interp(turns[:2], volts, amperes)
    return _Fall(*map(float, (turns[0], peak, turns[1], valley, middles[steepest], 1 / slopes[steepest])))


def _law_reading(field: str, result: Result) -> float | None:
    fall = _fall(result.v("in"), result.i("vmeter"))
    return fall and getattr(fall, field)


def _last_cycle(bias: float, least: float, result: Result) -> tuple[float, float] | None:
    """Period and swing; None where the swing has died down to `least`."""
    time, wave = result.axis, result.v("out")
    times = crossings(time, wave, bias)
    if len(times) < 5 or time[-1] - times[-1] > times[-1] - times[-3]:
        return None
    swing = float(np.ptp(wave[(time >= times[-3]) & (time <= times[-1])]))
    return (float(times[-1] - times[-3]), swing) if swing > least else None


def _oscillator(setup: Setup) -> Study:
    settings, (card, reach) = setup.settings, _resistor(setup)
    volts = np.linspace(0, reach, _STEPS + 1)
    if not (fall := _fall(volts, dsf_value(card, volts))):
        raise InputError(
            f"{card.name} has no peak followed by a valley in {_STEPS} steps from 0 to {reach:g} V (setting v_max)"
        )
    bias = rounded(fall.v_steepest) if settings["bias"] is None else settings["bias"]
    farads, width = settings["capacitance"], fall.v_valley - fall.v_peak
    henries = settings["inductance"] or rounded(farads * (fall.resistance / 2) ** 2)
    strength = math.sqrt(henries / farads) / -fall.resistance
    if not _STRENGTHS[0] <= strength <= _STRENGTHS[1]:
        low, high = (engineering(-fall.resistance * end, "Ω", 2) for end in _STRENGTHS)
        raise InputError(f"with this card, sqrt(inductance/capacitance) must lie between {low} and {high}")
    parts: list[Element] = [
        VoltageSource("vbias", "supply", "0", bias),
        Inductor("l1", "supply", "out", henries, float(dsf_value(card, bias))),
        Capacitor("c1", "out", "0", farads, bias + width / 4),
        Device("x1", ("out", "0"), card),
    ]
    period = 2 * math.pi * math.sqrt(henries * farads)
    step, stop = period / (300 * max(1, strength / 2)), period * (8 + 3 / strength) * (1 + strength / 4)
    run = Transient(rounded(step), rounded(stop), skip_operating_point=True, tolerance=1e-6)
    bench = Bench("oscillator", Circuit(setup.name, parts), run, ("v(out)", "i(l1)"), free_running=True)

    def cycle(index: int, result: Result) -> float | None:
        found = _last_cycle(bias, width / 10, result)
        return found[index] if found else None

    def faults(results: Results, measured: Measured) -> Iterator[str]:
        if measured["period"] is None:
            yield f"It does not oscillate: the bias must lie between {fall.v_peak:.3g} and {fall.v_valley:.3g} V."

    units = {"v_peak": "V", "i_peak": "A", "v_valley": "V", "i_valley": "A", "resistance": "Ω"}
    measures = [dc_measure(name, unit, "law", partial(_law_reading, name)) for name, unit in units.items()]
    measures += [timing_measure("period", "s", bench.name, partial(cycle, 0))]
    measures += [timing_measure("swing", "V", bench.name, partial(cycle, 1))]
    note = f"The tank is {engineering(henries, 'H')} and {engineering(farads, 'F')}, biased at {bias:g} V."
    return Study(
        setup.name, [bench, law_bench("law", card, 0, reach, _STEPS)], measures, faults, notes=[note]
    )


def _chua_measures(ohms: float) -> list[Measure]:
    def reading(name: str, unit: str, compute: Callable[[np.ndarray, np.ndarray], float | None]) -> Measure:
        return dc_measure(name, unit, "law", lambda result: compute(result.v("in"), result.i("vmeter")))

    def slope(at: int, volts: np.ndarray, amperes: np.ndarray) -> float:
        return float(np.gradient(amperes, volts)[at])

    def rest(volts: np.ndarray, amperes: np.ndarray) -> float | None:
        beyond = slice(_STEPS // 2 + 1, None)
        found = crossings(volts[beyond], (amperes + volts / ohms)[beyond], 0.0)
        return float(found[0]) if len(found) else None

    return [
        reading("g_inner", "S", partial(slope, _STEPS // 2)),
        reading("g_outer", "S", partial(slope, -1)),
        reading("v_equilibrium", "V", rest),
    ]


def _chua(setup: Setup) -> Study:
    s, (card, reach) = setup.settings, _resistor(setup)
    parts: list[Element] = [
        Device("x1", ("a", "0"), card),
        Capacitor("c1", "a", "0", s["c1"], s["start"]),
        Resistor("r1", "a", "b", s["resistance"]),
        Capacitor("c2", "b", "0", s["c2"], 0.0),
        Inductor("l1", "b", "0", s["inductance"], 0.0),
    ]
    turn = 2 * math.pi * math.sqrt(s["inductance"] * s["c2"])
    step = rounded(min(turn / 500, s["resistance"] * s["c1"] / 30))
    stop = s["stop"] or rounded(min(60 * turn, _USUAL_STEPS * step))
    horizon = min(s["horizon"] or rounded(5 * turn), stop)
    if stop / step > _MOST_STEPS:
        raise InputError(
            f"setting stop must be at most {engineering(step * _MOST_STEPS, 's', 2)} with these parts"
        )
    run = Transient(step, stop, skip_operating_point=True, tolerance=1e-7)
    bench = Bench("orbit", Circuit(setup.name, parts), run, ("v(a)", "v(b)"), horizon=horizon)

    def faults(results: Results, measured: Measured) -> Iterator[str]:
        if np.abs(results["orbit"].v("a")).max() > 10 * reach:
            yield "The orbit runs away: the resistor stays negative however far it is driven."

    def remarks(results: Results, measured: Measured) -> Iterator[str]:
        orbit = results["orbit"]
        jumps = len(crossings(orbit.axis, orbit.v("a"), 0.0))
        yield f"In this run v(a) changes sign {jumps} times; in chaos that count differs between engines."

    note = (
        "Chaos magnifies any difference, so only the static law and the first "
        f"{engineering(horizon, 's')} of the orbit are compared. The rest is not verified."
    )
    benches = [bench, law_bench("law", card, -reach, reach, _STEPS)]
    return Study(setup.name, benches, _chua_measures(s["resistance"]), faults, remarks, [note])


_V_MAX = Parameter("v_max", None, "V", "end of the sweep of the static law", above=0)
TEMPLATES = (
    Template(
        "negative-resistor",
        "an N-shaped resistor, and the LC oscillator that it drives",
        (
            Parameter("bias", None, "V", "across the resistor; by default where it falls most steeply"),
            Parameter("capacitance", 1e-9, "F", "of the tank", above=0),
            Parameter(
                "inductance", None, "H", "of the tank; by default for a nearly sinusoidal wave", above=0
            ),
            _V_MAX,
        ),
        (Role("resistor", "n_resistor", ("dsf",)),),
        _oscillator,
    ),
    Template(
        "chua",
        "Chua's chaotic circuit, compared over a short horizon",
        (
            Parameter("resistance", 1800.0, "Ω", "between the two capacitors", above=0),
            Parameter("c1", 10e-9, "F", "across the nonlinear resistor", above=0),
            Parameter("c2", 100e-9, "F", "across the inductor", above=0),
            Parameter("inductance", 18e-3, "H", "of the tank", above=0),
            Parameter("start", 0.1, "V", "on c1 at time 0"),
            Parameter(
                "stop", None, "s", "length of the run; by default up to 60 periods of the tank", above=0
            ),
            Parameter(
                "horizon", None, "s", "how long the engines are compared; by default 5 periods", above=0
            ),
            _V_MAX,
        ),
        (Role("resistor", "chua_diode", ("dsf",)),),
        _chua,
    ),
)
