"""Says in sentences how good a fit is, where it misses, and what to beware of."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.fitting.comparison import Comparison
from spicebridge.fitting.datasheet.options import figures_for
from spicebridge.fitting.experiments.dc_curves import LIMITS, DcCurves
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.grading import Miss, Quality, grade
from spicebridge.fitting.metric import rms_percent
from spicebridge.fitting.recipe import Region
from spicebridge.fitting.result import Errors
from spicebridge.fitting.scope import FitScope
from spicebridge.fitting.search import HELD, Found
from spicebridge.fitting.usability import JUMP, has_jump
from spicebridge.units import ROOM_CELSIUS, engineering

_MOSTLY_SCATTER = 0.7
_MUCH_NOISE = 0.5  # of a region's RMS error
_ONE_FILE = 0.8  # of the sum of squares
_OTHER_CURRENT_POOR = 15.0  # percent
_NAMED, _LISTED = 2, 8  # misses in the first sentence, and of each grade in the second
_WORSE_THERE = 1.3  # times the error elsewhere, for a region to be named
_ODD = 4.0  # standard deviations: twice as far from the middle as the ends of a typical range
_TWINS = 0.999  # correlation

_SUBJECT = "The fit"
_CAUSE = " Likely cause: "

Window = Mapping[str, tuple[float, float]]


def quality_of(misses: Sequence[Miss], doubts: Sequence[str] = ()) -> Quality:
    quality = grade(misses)
    return "fair" if doubts and quality == "good" else quality


def graded(misses: Sequence[Miss], doubts: Sequence[str] = (), where: str = "", over: str = "") -> list[str]:
    """A short sentence with what decides the grade, and then the grade of each thing that was measured.

    `over` follows the first of the misses, if that is named alone.
    """
    worst = [miss for miss in misses if miss.quality == grade(misses)]
    named = worst[:1] if grade(misses) == "good" and over else worst[:_NAMED]
    each = " and ".join(f"{miss.name} by {miss.amount}" for miss in named) or "nothing"
    each += over * (named == list(misses[:1]))
    but = f", {'but' if grade(misses) == 'good' else 'and'} {doubts[0]}" if doubts else ""
    first = f"{_SUBJECT} is {quality_of(misses, doubts)}{where}: it misses {each}{but}."
    grades = []
    for quality in ("poor", "fair", "good") if len(named) < len(misses) else ():
        if alike := [f"{miss.name} {miss.amount}" for miss in misses if miss.quality == quality]:
            more = f" and {len(alike) - _LISTED} more" * (len(alike) > _LISTED)
            grades.append(f"{quality.capitalize()}: {', '.join(alike[:_LISTED])}{more}.")
    return [first, *([" ".join(grades)] if grades else [])]


def of_scored_model(sentences: Sequence[str], name: str) -> list[str]:
    """The verdict on a model that was not fitted. It may miss for any reason, so no cause is guessed."""
    first, *rest = (sentence.partition(_CAUSE)[0] for sentence in sentences)
    return [first.replace(_SUBJECT, f"The model {name}", 1), *rest]


def about_curves(
    dc: DcCurves,
    comparison: Comparison,
    misses: Sequence[Miss],
    errors: Errors,
    window: Window | None,
    scope: FitScope,
) -> list[str]:
    """The first of the `misses` is that of the curves."""
    recipe, error, quality = dc.recipe, misses[0].error, misses[0].quality
    where = "" if errors.outside is None else " inside its window"
    sentences = graded(misses, scope.doubts, where, f" over {dc.points.sum():,} points")
    if window:
        outside = (
            "That is all the data."
            if errors.outside is None
            else f"Outside, the error is {_percent(errors.outside)}."
        )
        verb = "was fitted" if quality == "poor" else "holds"
        sentences.append(f"The basic law {verb} for {_spans(window, recipe.exponential)}. {outside}")
    scatter = comparison.scatter(dc.points)
    if error > 1 and scatter > _MOSTLY_SCATTER * error:
        sentences.append(f"Most of that is the data's own scatter from point to point, {_percent(scatter)}.")
    elif quality != "good":
        sentences += _worst_parts(dc, comparison)
    for name, other in errors.others.items():
        if other > _OTHER_CURRENT_POOR:
            sentences.append(f"{_plain(name)} is followed poorly, to {_percent(other)} RMS.")
    if errors.held_out is not None and errors.held_out > max(3 * error, LIMITS[1]):
        sentences.append(
            f"A fit without some of the data missed them by {_percent(errors.held_out)}, "
            "so trust the card less between the curves; more curves would help."
        )
    return [*sentences, *scope.sentences()]


def warnings(found: Found) -> Iterator[str]:
    solution = found.solution
    of_card = [u for u in solution.unknowns if u.name not in found.own]
    if solution.undetermined and solution.is_exact:
        yield "There are as many parameters as points, so nothing checks the law and no error is estimated."
    elif loose := [name for name in solution.undetermined if name not in found.own]:
        them = "it" if len(loose) == 1 else "them"
        yield f"The data do not determine {', '.join(loose)}: widen the sweep, or give {them} a value."
    # Zero is where a parameter switches its effect off, which is an answer.
    if stuck := [u.name for u in of_card if u.name in solution.at_bound and not u.is_off(solution.values)]:
        yield f"The fit stopped at the bound of {', '.join(stuck)}, which may stand in for a missing effect."
    if odd := [u.name for u in of_card if u.typical and abs(u.atypical(solution.values[u.name])) > _ODD]:
        yield f"The data take {', '.join(odd)} far from what is typical of such parts, perhaps for a missing effect."


def notes(found: Found) -> Iterator[str]:
    if held := [name for name, reason in found.assumed.items() if reason == HELD]:
        yield (
            f"The data call for {', '.join(held)} but do not determine a value. "
            "The best found is held, and the other parameters' uncertainties take it as exact."
        )
    if typical := [name for name in found.solution.from_typical if name not in found.own]:
        yield (
            f"The data say little of {', '.join(typical)}, so the fit leans on the range that is typical of "
            "such parts. The other parameters' uncertainties allow for that."
        )
    if twins := found.solution.correlations(_TWINS):
        pairs = ", ".join(f"{first} with {second}" for first, second, _ in twins[:4])
        yield f"These parameters trade off almost exactly, so change neither alone: {pairs}."


def notes_on_curves(card: Card, curves: Curves) -> Iterator[str]:
    if not card.stores_charge:
        figures = ", ".join(figures_for(card.law))
        yield "The card has no dynamics: DC curves hold no capacitance, so the part switches instantly." + (
            f" Give the datasheet's {figures} to add them." if figures else ""
        )
    if "tnom" in card.law.by_name and not curves.several_temperatures:
        unstated = all(measurement.celsius is None for measurement in curves.measurements)
        lead = (
            f"No file states a temperature, so {ROOM_CELSIUS:g} °C is taken"
            if unstated
            else "All files are at one temperature"
        )
        yield f"{lead}; what the card does at any other is not measured."


def _worst_parts(dc: DcCurves, comparison: Comparison) -> Iterator[str]:
    recipe, data, errors = dc.recipe, dc.data, np.nan_to_num(comparison.errors[dc.points])
    total, unclaimed, regions = float(errors @ errors), np.ones(len(data), dtype=bool), []
    for region in [*recipe.regions(data, comparison.card.values), *_general_regions(data)]:
        regions.append(Region(region.name, region.points & unclaimed, region.cause))
        unclaimed &= ~region.points
    # The region whose misses most exceed its share of the points.
    worst = max(
        (region for region in regions if region.points.any()),
        key=lambda region: (errors[region.points] ** 2).sum() - total * region.points.mean(),
    )
    cause, jump = worst.cause, ""
    if recipe.windows:
        cause = f"an effect that the basic law leaves out, or {cause}; try the extended model"
    if has_jump(data):
        cause = jump = JUMP
    there, rest = rms_percent(errors[worst.points]) or 0.0, rms_percent(errors[~worst.points])
    if rest is None or there > _WORSE_THERE * rest:
        elsewhere = "" if rest is None else f", against {_percent(rest)} elsewhere"
        yield (
            f"It misses most {worst.name}, by {_percent(there)} "
            f"over {worst.points.sum():,} points{elsewhere}.{_CAUSE}{cause}."
        )
    else:
        cause = jump or "drift during the measurement, or a kind of part that the law does not describe"
        yield f"It misses about alike in all regions.{_CAUSE}{cause}."
        worst, there = Region("", ~unclaimed, cause), rms_percent(errors) or 0.0
    noise = comparison.noise(np.flatnonzero(dc.points)[worst.points])
    if noise > _MUCH_NOISE * there:
        yield f"The noise or step of the readings explains about {_percent(min(noise, there))} there."
    shares = np.bincount(data.file, errors**2) / total
    file = int(np.argmax(shares))
    if shares[file] > _ONE_FILE and np.mean(data.file == file) < 0.5:
        yield f"Nearly all of the error is in {data.measurements[file].label}; check that it is of the same part."


def _general_regions(data: Curves) -> list[Region]:
    size = abs(data.current)
    large = size > 0.1 * size.max()
    return [
        Region("at large currents", large, "an effect that the law lacks, such as resistance or heating"),
        Region("at small currents", ~large, "leakage or the instrument's noise"),
    ]


def _spans(window: Window, decades: bool) -> str:
    parts = []
    for key, (low, high) in window.items():
        unit = {"v": "V", "i": "A"}.get(key[0], "°C")
        span = f"= {engineering(low, unit, 3)}"
        if low != high:
            span = f"from {engineering(low, unit, 3)} to {engineering(high, unit, 3)}"
        if unit == "A" and low * high > 0 and min(abs(low), abs(high)) > 1e-12 and decades:
            span += f" ({abs(math.log10(high / low)):.1f} decades)"
        parts.append(f"{_plain(key)} {span}")
    return ", ".join(parts)


def _plain(key: str) -> str:
    """`v(d,s)` as `Vds`."""
    return "T" if key == "celsius" else key.translate(str.maketrans("", "", "(,)")).capitalize()


def _percent(value: float) -> str:
    return f"{value:.2g} %" if value < 10 else f"{value:,.0f} %"
