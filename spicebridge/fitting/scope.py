"""What a card is fit for, and what its data left open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.fitting.experiments.dc_curves import DcCurves
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.experiments.experiment import Experiment
from spicebridge.fitting.grading import Miss, Quality, grade
from spicebridge.fitting.optimise import Solution
from spicebridge.fitting.recipes import bipolar_estimate
from spicebridge.fitting.recipes.common import thermal_volts
from spicebridge.fitting.search import Found

_THRESHOLDS = ("vth", "vto")
_DRIFTS = {"tcv", "bex", "eg", "xtb", "xti", "trs"}
_CONDUCTS = 0.02  # of the largest current
_SAME_GATE = 0.02  # V
_RESOLVED = 0.035  # relative standard error of a slope: four of these lie within 15 %
_FINE = 1e-5  # of the largest current; a noise floor or step below this bends no slope
_HIGH_RE, _HIGH_RB, _MUCH_GM = 0.3, 80.0, 0.2  # Ω, at the high end for small parts; and a share of gm
_FLAT = 0.5  # Vds/Id times gds: 1 in a resistor, and near 0 in saturation
_LEADS: dict[Quality, str] = {"good": "It is fit for", "fair": "It is rough for", "poor": "Do not use it for"}


@dataclass(frozen=True)
class FitScope:
    """`uses` grades each thing that the card might be used for, within the measured range.

    `left_open` is what the data do not show. `doubts` are clauses that keep a fit from being called good.
    """

    uses: Sequence[tuple[str, Quality]] = ()
    left_open: Sequence[str] = ()
    doubts: Sequence[str] = ()

    def sentences(self) -> Iterator[str]:
        graded = {lead: [use for use, q in self.uses if q == quality] for quality, lead in _LEADS.items()}
        if said := [f"{lead} {in_words(uses)}." for lead, uses in graded.items() if uses]:
            yield " ".join([f"Within the measured range, {said[0][0].lower()}{said[0][1:]}", *said[1:]])
        if self.left_open:
            yield f"The data leave open: {'; '.join(self.left_open)}."


def in_words(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def with_unseen(found: Found, dc: DcCurves, others: Sequence[Experiment]) -> Found:
    """At one gate voltage a threshold trades against beta and the knee, whatever error the fit's slopes give it."""
    if others or dc.curves.pins[1] != "g" or _gates(dc.data) > 1 or found.assumed.get("alpha") == "given":
        return found
    names = found.solution.names
    unseen = (*_THRESHOLDS, "beta", "kp") if set(_THRESHOLDS) & set(names) else ()
    return replace(found, solution=replace(found.solution, unseen=unseen))


def scope_of(found: Found, dc: DcCurves, others: Sequence[Experiment], misses: Sequence[Miss]) -> FitScope:
    """The first of the `misses` is that of the curves. What `others` measure is not called open."""
    data, solution = dc.data, found.solution
    loose = [] if solution.is_exact else [name for name in solution.undetermined if name not in found.own]
    doubts = [f"{name} is not determined" for name in loose if name in _THRESHOLDS]
    qualities = {miss.name: miss for miss in misses}

    def of(*names: str) -> Quality:
        return grade([misses[0], *(qualities[name] for name in names if name in qualities)])

    uses: list[tuple[str, Quality]] = [("DC bias", of("the current gain"))]
    unseen: list[str] = []
    if len(data.pins) == 2:
        shown = {"reverse bias": bool((data.v[data.pins[0]] < -0.2).any())}
    else:
        shown = _of_bipolar(data) if data.pins[1] == "b" else _of_fet(data)
        slopes = ("gm", "gds", "the current gain", "the output conductance")
        if shown["the output resistance"] and not others and _is_unresolved(dc):
            shown["the output resistance"] = False
            # Scatter averages out, but a meter's steps and offset bend the slope that is fitted.
            coarse = data.noise[data.output].max() > _FINE * data.current.max()
            if coarse or any(error.removed for error in dc.bench):
                doubts.append("the readings are too coarse to show the output resistance")
        if data.pins[1] == "b" and not others and _hides_gm(data):
            doubts.append("without Vbe, gm at the larger currents is a guess")
        if shown["gm"] and shown["the output resistance"] and dc.recipe.slopes and not doubts:
            uses.append(("small-signal gain", of(*slopes)))
        for part in {"Vce(sat)", "the on-resistance"} & shown.keys():
            uses += [(part, of(part))] * shown[part]
        if "weak inversion" in qualities:
            uses.append(("weak inversion", qualities["weak inversion"].quality))
        elif data.pins[1] != "b" and dc.recipe.weak_weight:
            unseen.append("weak inversion")
    if any(name in _THRESHOLDS for name in loose):
        uses = [("DC bias at the measured gate voltage" if _gates(data) == 1 else "DC bias", of())]
    unseen = [] if others else [*(part for part, seen in shown.items() if not seen), *unseen]
    left_open = [f"the value{'s' * (len(loose) > 1)} of {in_words(loose)}"] if loose else []
    return FitScope(
        uses, [*left_open, *unseen, *lacking(found.card, solution, data.several_temperatures)], doubts
    )


def lacking(card: Card, solution: Solution, several_temperatures: bool = False) -> Iterator[str]:
    """What any kind of data may leave open. A drift that is fitted with self-heating was not measured by itself."""
    fitted = set(solution.names) - set(solution.from_typical)
    drifts = bool(fitted & _DRIFTS) and "rth" not in fitted
    if "tnom" in card.law.by_name and not (several_temperatures or drifts):
        yield "other temperatures"
    if not card.stores_charge:
        yield "dynamics, so the part switches instantly"


def _gates(data: Curves) -> int:
    """How many gate voltages there are at which the part conducts."""
    return levels(data.v[data.pins[1]][data.current > _CONDUCTS * data.current.max()], _SAME_GATE)


def _of_fet(data: Curves) -> dict[str, bool]:
    volts, on = data.v["d"], data.current > _CONDUCTS * data.current.max()
    steepness = [np.empty(0)]
    for points in data.each_curve():
        points = points[on[points] & (volts[points] > 0)]
        if len(points) > 1 and data.swept[points[0]] == "d":
            rise, run = np.diff(np.log(data.current[points])), np.diff(np.log(volts[points]))
            steepness.append(rise[run > 0] / run[run > 0])
    along = np.concatenate(steepness)
    return {
        "gm": _gates(data) > 1,
        "the output resistance": bool((along < _FLAT).any()),
        "the on-resistance": bool((along > _FLAT).any() or (on & (volts > 0) & (volts < 0.15)).any()),
    }


def _of_bipolar(data: Curves) -> dict[str, bool]:
    guess, active = bipolar_estimate.estimate(data), bipolar_estimate.past_knee(data)
    return {
        "Vbe": guess.has_vbe,
        "the current gain": guess.has_base_current,
        "gm": bool(active.any()),
        "the output resistance": levels((data.v["c"] - np.nan_to_num(data.v["b"]))[active], 0.3) > 2,
        "Vce(sat)": guess.has_saturation,
    }


def _hides_gm(data: Curves) -> bool:
    """Whether resistances that only Vbe would show could lower gm much, at half the largest current."""
    guess = bipolar_estimate.estimate(data)
    gm = data.current.max() / 2 / thermal_volts(data)
    return not guess.has_vbe and bool(gm * (_HIGH_RE + _HIGH_RB / guess.gain) > _MUCH_GM)


def _is_unresolved(dc: DcCurves) -> bool:
    """Whether all stretches of the output curves together leave their slope in doubt."""
    data, main = dc.data, dc.targets[0].select(dc.points)
    for stretches in dc.stretches(data, main):
        if stretches.slope.pin == data.pins[0] and stretches.error.all():
            level = np.bincount(stretches.number, data.current[stretches.point]) / np.bincount(
                stretches.number
            )
            weight = level / stretches.error**2
            error = np.sqrt(weight @ level)
            return bool(error > _RESOLVED * abs(weight @ stretches.measured))
    return False
