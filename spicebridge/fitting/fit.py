"""From measured curves to a card, with its errors and what to make of them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.errors import InputError, SpicebridgeError
from spicebridge.fitting import datasheet, verdict
from spicebridge.fitting.comparison import Comparison, held_out_points, ranges
from spicebridge.fitting.experiments.dc_points import Curves, gather
from spicebridge.fitting.experiments.rig import rig_study
from spicebridge.fitting.recipe import device_law, find_recipe, has_builtin
from spicebridge.fitting.result import Errors, FitResult
from spicebridge.fitting.search import Found, Search
from spicebridge.measurements.screening import Screened
from spicebridge.progress import progress

_LEAST_POINTS = 4


def fit_measurements(
    screened: Sequence[Screened],
    device: str,
    model: str = "extended",
    name: str = "device",
    *,
    given: Mapping[str, float] | None = None,
    thorough: bool = True,
    like: Card | None = None,
) -> FitResult:
    """Fit one card to all the files.

    `given` holds parameters at a value, and takes the datasheet figures of `fitting.datasheet`.
    `thorough` adds a fit with curves held out, and one of SPICE's own model.
    `like` is a fitted card: exactly its fitted parameters are free, and the others keep its values.
    """
    if not screened:
        raise InputError("a fit needs at least one file")
    own_law, polarity = device_law(device)
    law, recipe = find_recipe(own_law, model)
    if like and (like.model, like.polarity) != (law.name, polarity):
        raise InputError(
            f"{like.name} is not a card of the {model} {device} model, so nothing can be fitted like it"
        )
    figures, held = datasheet.split_given(law, given or {})
    blank = Card(name, law.name, polarity, held)
    curves = gather([s.measurement for s in screened], [s.noise for s in screened], blank.pins, blank.sign)
    if recipe.common_current:
        curves = curves.judged_at_common()
    left_out = _left_out(screened, recipe.beyond(curves))
    kept = ~np.any([np.zeros(len(curves), bool), *left_out.values()], axis=0)
    _check_enough(curves, kept)

    search = Search(blank, recipe, curves, kept)
    found = search.best(like)
    card, sources, slow = datasheet.with_charges(found.card, figures, curves.select(kept))
    comparison = Comparison(found.card, curves, search.targets(found.points))
    held_out, unseen = _held_out(search, found) if thorough else (np.zeros_like(kept), None)
    windowed = recipe.windows is not None
    errors = Errors(
        all=comparison.error(np.ones_like(kept)) or 0.0,
        kept=comparison.error(kept) or 0.0,
        inside=comparison.error(found.points) if windowed else None,
        outside=comparison.error(kept & ~found.points) if windowed else None,
        held_out=unseen,
        builtin=_builtin_error(search, found) if thorough and has_builtin(law) else None,
        others=comparison.other_errors(found.points),
    )
    window = ranges(curves, found.points) if windowed else None
    quality, sentences = verdict.judge(recipe, comparison, found, errors, window)
    assumed = {**found.assumed, **sources}
    record = {
        "device": device,
        "model": model,
        "quality": quality,
        "sources": list(dict.fromkeys(_printable(m.label) for m in curves.measurements)),
        "points": {"all": len(curves), "kept": int(kept.sum()), "fitted": int(found.points.sum())},
        "errors": _error_table(errors),
        "assumed": assumed,
    }
    card = replace(
        card,
        description=f"{model.capitalize()} {device} model, fitted to {_printable(curves.measurements[0].label)}"
        + f" and {len(record['sources']) - 1} more" * (len(record["sources"]) > 1),
        valid_range=ranges(curves, found.points),
        tables={"fit": record | found.solution.table()},
    )
    data = curves.select(found.points)
    return FitResult(
        card,
        device,
        model,
        comparison.files(left_out, kept, found.points, held_out),
        errors,
        found.solution,
        quality,
        sentences,
        rig_study(card, curves.select(kept)),
        assumed,
        window,
        [*verdict.warnings(found), *slow, *recipe.warnings(data, card.values)],
        [*recipe.notes(curves.select(kept), card.values), *verdict.notes(card, curves, found)],
    )


def _left_out(screened: Sequence[Screened], beyond: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each reason with its points through all files; a point has one reason."""
    reasons = dict.fromkeys(reason for part in screened for reason in part.left_out)
    left_out = {
        reason: np.concatenate([s.left_out.get(reason, np.zeros(len(s.measurement), bool)) for s in screened])
        for reason in reasons
    }
    for reason, points in beyond.items():
        left_out[reason] = points & ~np.any([np.zeros_like(points), *left_out.values()], axis=0)
    return left_out


def _check_enough(curves: Curves, kept: np.ndarray) -> None:
    path = curves.measurements[0].path
    if kept.sum() < _LEAST_POINTS:
        cause = (
            f"only {kept.sum()} of {len(curves)} points can be used, and a fit needs {_LEAST_POINTS} or more"
        )
        raise InputError(cause, path)
    if not (abs(curves.current[kept]) > 3 * curves.noise[curves.output][kept]).any():
        raise InputError("the device never conducts: no current rises above the noise", path)


def _held_out(search: Search, found: Found) -> tuple[np.ndarray, float | None]:
    """Some of the fitted points, and the error on them of a second fit that does not see them."""
    points = held_out_points(search.curves, found.points)
    rest = found.points & ~points
    if points.any() and rest.sum() >= 2 * len(found.solution.names):
        progress("fitting again with some curves held out")
        card = search.refitted(found, rest)
        return points, Comparison(card, search.curves, search.targets(found.points)).error(points)
    return np.zeros_like(points), None


def _builtin_error(search: Search, found: Found) -> float | None:
    progress("fitting SPICE's own model, for comparison")
    law, recipe = find_recipe(search.blank.law, "builtin")
    blank = Card(search.blank.name, law.name, search.blank.polarity)
    try:
        card = replace(search, blank=blank, recipe=recipe).best().card
        return Comparison(card, search.curves, search.targets(found.points)).error(search.kept)
    except SpicebridgeError:  # the comparison is no reason to lose the fit
        return None


def _error_table(errors: Errors) -> dict[str, Any]:
    figures = asdict(errors)
    figures |= figures.pop("others")
    return {key: float(f"{value:.4g}") for key, value in figures.items() if value is not None}


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
