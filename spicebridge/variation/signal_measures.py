"""Parses a measure that a user writes: `v(out)`, `v(out).max`, `v(a,b).at(1m)`, `ac.v(out).cross(0.707)`."""

import re
from dataclasses import replace

import numpy as np

from spicebridge.circuit.measures import READINGS, SignalReading, ac_measure, dc_measure, timing_measure
from spicebridge.circuit.study import Bench, Measure, Results, Study
from spicebridge.circuit.tolerances import SWING, dc_floor, target_unit
from spicebridge.devices.functions import GROUND
from spicebridge.errors import InputError, suggest
from spicebridge.units import spice_number

_MEASURE = re.compile(
    r"(?:(?P<bench>[^()]+)\.)?(?P<kind>[vi])\((?P<first>[^(),]+)(?:,(?P<second>[^(),]+))?\)"
    r"(?:\.(?P<function>\w+)(?:\((?P<number>[^()]+)\))?)?"
)
HOW_TO_MEASURE = "a signal is measured like v(out), v(out).max, v(out).at(1m) or v(out).cross(2.5)"


def measure_name(text: str) -> str:
    return "".join(text.lower().split())


def find_measure(study: Study, text: str) -> Measure:
    """One of the study's own measures, or else one written with a signal."""
    name = measure_name(text)
    own = {measure.name: measure for measure in study.measures}
    if name in own:
        return own[name]
    match = _MEASURE.fullmatch(name)
    if not match or (match["kind"] == "i" and match["second"]):
        hint = f"{suggest(name, own).rstrip('?')}; " if own and "(" not in name else ""
        raise InputError(f"{study.name} has no measure {text!r:.60}; {hint}{HOW_TO_MEASURE}")
    function = match["function"] or "final"
    if function not in READINGS:
        raise InputError(f"unknown function in {text!r:.60}; {suggest(function, READINGS)}")
    if (function in ("at", "cross")) != bool(match["number"]):
        raise InputError(f"in {text!r:.60}: at and cross take a number in brackets, and the others none")
    bench = _bench(study, match["bench"], bool(match["function"]), name)
    if bench.analysis.curve_count > 1 and function not in ("min", "max", "pp"):
        raise InputError(f"{text!r:.60} needs one curve, and the nested sweep {bench.name} has several")
    numbers = (spice_number(match["number"]),) if match["number"] else ()
    reading = SignalReading(
        f"{match['kind']}({match['first']})", function, numbers, match["second"] or GROUND
    )
    unit = target_unit(bench.analysis.axis_name if function == "cross" else match["kind"])
    if bench.analysis.timed:
        return timing_measure(name, unit, bench.name, reading)
    return (ac_measure if bench.analysis.small_signal else dc_measure)(name, unit, bench.name, reading)


def with_swing(measure: Measure, results: Results) -> Measure:
    """A level read off a waveform may be near zero, so it is judged against the swing, as the waveform is."""
    reading, result = measure.compute, results[measure.benches[0]]
    if not isinstance(reading, SignalReading) or reading.function == "cross" or result.axis_name != "time":
        return measure
    swing = float(np.ptp(reading.values(result)))
    return replace(measure, absolute=max(SWING * swing, dc_floor(reading.signal)))


def _bench(study: Study, name: str | None, is_curve: bool, text: str) -> Bench:
    by_name = {measure_name(bench.name): bench for bench in study.benches}
    if name and name not in by_name:
        raise InputError(f"{study.name} has no analysis {name!r:.40}; {suggest(name, by_name)}")
    offered = {name: by_name[name]} if name else by_name
    suited = [key for key, bench in offered.items() if bench.analysis.is_point != is_curve]
    if len(suited) > 1:
        choices = " or ".join(f"{key}.{text}" for key in suited[:6])
        raise InputError(f"say which analysis {text!r:.60} is of: {choices}")
    if not suited:
        wanted = "a sweep, an AC analysis or a transient" if is_curve else "an operating point"
        raise InputError(
            f"{text!r:.60} needs {wanted}, and the analyses are {', '.join(offered)}; {HOW_TO_MEASURE}"
        )
    return by_name[suited[0]]
