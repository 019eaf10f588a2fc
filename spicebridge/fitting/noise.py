"""Gives a fitted card its noise. Shot and thermal noise follow from the card; flicker noise is fitted to data.

Noise changes no current, so this comes after the rest of the fit, and leaves it as it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from spicebridge.circuit.analyses import Ac
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.derived import Output
from spicebridge.circuit.elements import CurrentControlled, Device, Element, Resistor, VoltageSource
from spicebridge.circuit.noise import INPUT, OUTPUT, Noise
from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.engines.solver import NativeEngine
from spicebridge.errors import SimulationError
from spicebridge.fitting.datasheet.bias import Tester, part_at
from spicebridge.fitting.datasheet.setups import RowConditions, UnusableError
from spicebridge.fitting.result import FitResult
from spicebridge.measurements.noise_data import NoiseData
from spicebridge.units import engineering

_HIGHEST_FLICKER = 1e5  # Hz; a figure above this says nothing of flicker noise
_SPREAD = 3.0  # of the currents, from which they tell af
_TRIAL_KF = 1e-12
_WORTH_A_WARNING = 3.0  # dB


@dataclass(frozen=True)
class _Test:
    """The data's fixture: the part between voltage sources, with the current that is read as a voltage."""

    data: NoiseData
    amperes: float
    bench: Bench

    def bench_of(self, card: Card) -> Bench:
        circuit = self.bench.circuit
        parts = [replace(part, card=card) if isinstance(part, Device) else part for part in circuit.elements]
        return replace(self.bench, circuit=replace(circuit, elements=parts))

    def powers(self, card: Card) -> np.ndarray:
        bench = self.bench_of(card)
        result = NativeEngine().run(bench.circuit, bench.analysis)
        density = result[INPUT if self.data.quantity == "voltage" else OUTPUT]
        if self.data.quantity == "figure":
            density = density / result["onoise_rsource"]
        return np.exp(np.interp(np.log(self.data.hertz), np.log(result.axis), np.log(density**2 + 1e-300)))

    def decibels_off(self, card: Card) -> np.ndarray:
        return 10 * np.log10(self.powers(card) / self.data.powers)


def with_noise(result: FitResult, known: Sequence[NoiseData], given: Mapping[str, float]) -> FitResult:
    card, warnings = result.card, list(result.warnings)
    tests: list[_Test] = []
    if "noise" in card.law.by_name and "noise" not in given:
        card = card.with_parameters(noise=1)
    for data in known:
        try:
            if not card.values.get("noise", "kf" in card.values):
                raise UnusableError("the card has no noise")
            tests.append(_test(card, data, len(tests) + 1))
        except (UnusableError, SimulationError) as error:
            warnings.append(f"{data.label} is not used: {error}.")
    telling = [test for test in tests if not test.data.is_limit and test.data.hertz.min() <= _HIGHEST_FLICKER]
    assumed, notes = dict(result.assumed), list(result.notes)
    if telling and "kf" not in given and (flicker := _flicker(card, telling, "af" not in given)):
        card = card.with_parameters(**flicker)
        assumed |= dict.fromkeys(flicker, f"from {', '.join(dict.fromkeys(t.data.label for t in telling))}")
        notes.append("All noise beyond the card's shot and thermal noise is taken for flicker noise.")
    elif card.values.get("noise") and not card.values["kf"]:
        notes.append("The card has shot and thermal noise, and no flicker noise.")
    for test in tests:
        off = test.decibels_off(card)
        worst = off.max() if test.data.is_limit else _WORTH_A_WARNING * (abs(off).mean() > _WORTH_A_WARNING)
        (warnings if worst > 0 else notes).append(_in_words(test, card))
    benches = [*result.study.benches, *(test.bench_of(card) for test in tests)]
    study = replace(result.study, benches=benches)
    return replace(result, card=card, assumed=assumed, notes=notes, warnings=warnings, study=study)


def _test(card: Card, data: NoiseData, number: int) -> _Test:
    stated, three_pins = RowConditions(data.conditions, 0.0, card.sign), len(card.pins) > 2
    if not three_pins:
        bias = stated.bias(i_out=stated.current("IF I"))
    elif "VGS" in stated and "ID" not in stated:
        bias = stated.bias(v_out=stated("VDS VDG V"), v_in=card.sign * data.conditions["vgs"])
    else:
        bias = stated.bias(v_out=stated("VCE VDS VCB VDG V"), i_out=stated.current("IC IE ID I"))
    point, sign = Tester(card, [bias]).read()[bias], card.sign
    ohms = stated.current("RS RG RGEN") if data.quantity == "figure" else 0.0
    parts: list[Element] = [
        VoltageSource("vout", "out", GROUND, sign * point.v_out, ac=int(not three_pins)),
        part_at(card, bias, ("out", "in", GROUND)),
        CurrentControlled(
            "hread", "read", GROUND, "vin" if data.quantity == "input" else "vout", 1.0, "voltage"
        ),
    ]
    if three_pins:
        volts = sign * (point.v_in + point.i_in * ohms)
        parts.append(VoltageSource("vin", "source" if ohms else "in", GROUND, volts, ac=1))
        parts += [Resistor("rsource", "source", "in", ohms)] if ohms else []
    low, high = data.hertz.min(), data.hertz.max()
    sweep = Ac(low, 1.3 * high, 10) if high > low else Ac(low, low, 1, "lin")
    analysis = Noise(Output("v", "read"), "vin" if three_pins else "vout", sweep)
    circuit = Circuit(f"{card.name} in a test of its noise", parts, bias.celsius)
    test = _Test(data, point.i_out, Bench(f"noise_{number}", circuit, analysis))
    if not np.isfinite(test.powers(card.with_parameters(kf=_TRIAL_KF))).all():
        raise UnusableError("the flicker noise of SPICE's MOSFET differs between versions")
    return test


def _flicker(card: Card, tests: Sequence[_Test], free_af: bool) -> dict[str, float]:
    """Each power is linear in kf, and goes with the current to the power af."""
    white = np.concatenate([test.powers(card) for test in tests])
    per_kf = (np.concatenate([test.powers(card.with_parameters(kf=1.0)) for test in tests]) - white).clip(
        1e-300
    )
    wanted = np.concatenate([test.data.powers for test in tests])
    if not (wanted > white).any():
        return {}
    currents = [_flickering(card, test) for test in tests]
    amperes = np.repeat(currents, [len(test.data.hertz) for test in tests])
    free_af &= max(currents) > _SPREAD * min(currents)

    def misses(unknowns: np.ndarray) -> np.ndarray:
        log_kf, more_af = (*unknowns, 0.0)[:2]
        return np.log((white + per_kf * np.exp(log_kf + more_af * np.log(amperes))) / wanted)

    start = np.log(np.max((wanted - white) / per_kf))
    # A robust loss, since mains hum and other spurs stand in most measured spectra.
    bounds = ([-200, -0.5], [0, 1.5]) if free_af else ([-200], [0])
    found = least_squares(
        misses, [np.clip(start, -199, -1), 0.0][: 1 + free_af], bounds=bounds, loss="cauchy", f_scale=0.5
    )
    values = {"kf": np.exp(found.x[0]), **({"af": card.values["af"] + found.x[1]} if free_af else {})}
    return {name: float(f"{value:.5g}") for name, value in values.items()}


def _flickering(card: Card, test: _Test) -> float:
    """The current on which flicker noise rests, from how that grows with af."""
    base = test.powers(card)[0]
    low, high = (test.powers(card.with_parameters(kf=1.0, af=af))[0] - base for af in (1.0, 1.5))
    return float((high / low) ** 2) if low > 0 and high > 0 else abs(test.amperes)


def _in_words(test: _Test, card: Card) -> str:
    data, powers = test.data, test.powers(card)
    if len(powers) > 1:
        typical = np.median(abs(10 * np.log10(powers / data.powers)))
        return (
            f"{data.label}: half the points of the spectrum lie within {typical:.2g} dB of the card's noise."
        )
    ours, theirs = (
        f"{10 * np.log10(x):.3g} dB" if data.quantity == "figure" else engineering(np.sqrt(x), "V/√Hz", 3)
        for x in (powers[0], data.powers[0])
    )
    return f"{data.label} is {ours} for the card, and {'at most' if data.is_limit else 'typically'} {theirs}."
