"""From experiments to a card, with its errors and what to make of them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.fitting import attempts, bench_errors, verdict
from spicebridge.fitting.bench_signs import suspected
from spicebridge.fitting.comparison import Comparison, ranges
from spicebridge.fitting.datasheet.corners import limit_corners
from spicebridge.fitting.datasheet.options import option_rows, split_given
from spicebridge.fitting.experiments.datasheet_rows import DatasheetRows, with_rows
from spicebridge.fitting.experiments.dc_curves import DcCurves, each_window
from spicebridge.fitting.experiments.dc_points import Curves, gather
from spicebridge.fitting.experiments.experiment import Experiment
from spicebridge.fitting.experiments.gate_charge import GateCharges
from spicebridge.fitting.grading import grade
from spicebridge.fitting.recipe import device_law, find_recipe, has_builtin
from spicebridge.fitting.result import Errors, FitResult
from spicebridge.fitting.scope import FitScope, lacking, scope_of, with_unseen
from spicebridge.fitting.search import Found, Search
from spicebridge.fitting.tuning import Start, feasible, for_any_law, tune
from spicebridge.fitting.usability import why_unusable
from spicebridge.measurements.screening import Screened

_LEAST_POINTS = 4


def fit_experiments(blank: Card, experiments: Sequence[Experiment], like: Card | None = None) -> FitResult:
    """Fit one card to all the experiments. `blank` names the law, and holds the values that are given.

    `like` is a fitted card: exactly its fitted parameters are free, and the others keep its values.
    """
    if not experiments:
        raise InputError("a fit needs at least one experiment")
    return _result(Search(blank, experiments).best(like), experiments)


def fit_without_curves(
    blank: Card,
    experiments: Sequence[Experiment],
    device: str,
    model: str,
    given: Mapping[str, float],
    start: Start | None = None,
) -> FitResult:
    """As `fit_measurements`, for a datasheet or other experiments alone."""
    figures, held = split_given(blank.law, given)
    experiments = with_rows(experiments, option_rows(figures, None), blank, model)
    if start:
        experiments, passed_over = feasible(start, experiments)
        result = _result(tune(start, experiments), experiments, passed_over)
    else:
        result = fit_experiments(blank.with_parameters(**held), experiments)
        scope = FitScope(left_open=list(lacking(result.card, result.solution)))
        result = replace(result, verdict=[*result.verdict, *scope.sentences()], left_open=scope.left_open)
    return replace(result, device=device, model=model)


def _result(found: Found, experiments: Sequence[Experiment], warnings: Sequence[str] = ()) -> FitResult:
    card, own = found.card, found.own
    misses = [miss for experiment in experiments for miss in experiment.misses(card, own)]
    record: dict[str, Any] = {
        "quality": grade(misses),
        "misses": {miss.name: float(f"{miss.error:.4g}") for miss in misses},
        "assumed": {name: reason for name, reason in found.assumed.items() if name not in own},
    }
    for table in (
        experiment for experiment in experiments if isinstance(experiment, DatasheetRows) and not card.foreign
    ):
        record |= {"corners": corners} if (corners := limit_corners(card, table)) else {}
    card = replace(
        card, tables={"fit": {**card.tables.get("fit", {}), **record, **found.solution.table(own)}}
    )
    for charging in (experiment for experiment in experiments if isinstance(experiment, GateCharges)):
        card = charging.widened(card)
    first = misses[0].error if misses else 0.0
    return FitResult(
        card,
        device=card.model,
        model=card.model,
        files=(),
        errors=Errors(first, first),
        solution=found.solution,
        quality=grade(misses),
        verdict=verdict.graded(misses),
        study=Study(card.name, [bench for experiment in experiments for bench in experiment.benches(card)]),
        assumed=record["assumed"],
        warnings=[
            *warnings,
            *verdict.warnings(found),
            *(text for e in experiments for text in e.warnings(card, own)),
        ],
        notes=[*(text for e in experiments for text in e.notes(card, own)), *verdict.notes(found)],
        misses=misses,
        own=own,
        experiments=experiments,
    )


def fit_measurements(
    screened: Sequence[Screened],
    device: str,
    model: str = "extended",
    name: str = "device",
    *,
    given: Mapping[str, float] | None = None,
    thorough: bool = True,
    like: Card | None = None,
    experiments: Sequence[Experiment] = (),
    start: Start | None = None,
) -> FitResult:
    """Fit one card to the DC curves of all the files, together with any further `experiments`.

    `given` holds parameters at a value, and takes the datasheet figures of `fitting.datasheet.options`.
    `thorough` adds a fit with curves held out, and one of SPICE's own model.
    `like` is a fitted card: exactly its fitted parameters are free, and the others keep its values.
    `start` is a model that is tuned or scored in place of a fresh fit.
    """
    if not screened:
        raise InputError("a fit needs at least one file")
    own_law, polarity = device_law(device)
    law, recipe = find_recipe(own_law, model)
    if like and (like.model, like.polarity) != (law.name, polarity):
        raise InputError(
            f"{like.name} is not a card of the {model} {device} model, so nothing can be fitted like it"
        )
    figures, held = split_given(law, given or {})
    blank = Card(name, law.name, polarity, held)
    curves = gather([s.measurement for s in screened], [s.noise for s in screened], blank.pins, blank.sign)
    if recipe.common_current:
        curves = curves.judged_at_common()
    left_out = _left_out(screened, recipe.beyond(curves))
    kept = ~np.any([np.zeros(len(curves), bool), *left_out.values()], axis=0)
    _check_enough(curves, kept)
    bench: Sequence[bench_errors.BenchError] = ()
    if not start:
        corrected, errors_of_bench, hidden = suspected(curves, kept)
        rest = kept & ~np.any([~kept, *hidden.values()], axis=0)
        if rest.sum() > _LEAST_POINTS:
            curves, bench, kept, left_out = corrected, errors_of_bench, rest, {**left_out, **hidden}

    rows = option_rows(figures, curves.select(kept))
    experiments = with_rows(experiments, rows, blank, model, curves.select(kept))
    passed_over: list[str] = []
    if start:
        recipe, thorough = for_any_law(recipe), False
        dc, (experiments, passed_over) = (
            DcCurves(curves, recipe, kept, kept),
            feasible(start, experiments, True),
        )
        found = tune(start, [dc, *experiments])
    else:
        dc, found = attempts.best_window(blank, each_window(curves, recipe, kept, bench), experiments, like)
    builtin = attempts.builtin_error(blank, dc) if thorough and has_builtin(law) else None
    # Only a fit of the curves alone, with all its freedom, has to beat SPICE's own model.
    rival = builtin if model == "extended" and not (experiments or like or held) else None
    if attempts.loses(dc, found, rival):
        dc, found = attempts.recovered(blank, dc, found)
    found, curves = with_unseen(found, dc, experiments), dc.curves
    comparison = Comparison(found.card, curves, dc.targets)
    unusable = "" if start else why_unusable(dc, comparison)
    thorough = thorough and not unusable
    held_out, unseen = attempts.held_out(dc, experiments, found) if thorough else (np.zeros_like(kept), None)
    windowed = recipe.windows is not None
    errors = Errors(
        all=comparison.error(np.ones_like(kept)) or 0.0,
        kept=comparison.error(kept) or 0.0,
        inside=comparison.error(dc.points) if windowed else None,
        outside=comparison.error(kept & ~dc.points) if windowed else None,
        held_out=unseen,
        builtin=builtin,
        others=comparison.other_errors(dc.points),
    )
    window = ranges(curves, dc.points) if windowed else None
    labels = list(dict.fromkeys(_printable(m.label) for m in curves.measurements))
    record = {
        "device": device,
        "model": model,
        "sources": labels,
        "points": {"all": len(curves), "kept": int(kept.sum()), "fitted": int(dc.points.sum())},
        "errors": _error_table(errors),
    }
    more = f" and {len(labels) - 1} more" if len(labels) > 1 else ""
    origin = f"{_printable(start.label)}, tuned" if start else f"{model.capitalize()} {device} model, fitted"
    card = replace(
        found.card,
        description=f"{origin} to {labels[0]}{more}",
        valid_range=ranges(curves, dc.points),
        tables={"fit": record},
    )
    result = _result(replace(found, card=card), [dc, *experiments], passed_over)
    scope = FitScope() if start or unusable else scope_of(found, dc, experiments, result.misses)
    if attempts.loses(dc, found, rival):
        doubt = "SPICE's own model is closer, which is a fault of this fit; use --model builtin"
        scope = replace(scope, doubts=[doubt, *scope.doubts])
    removed = list(bench_errors.as_fitted(dc.bench, curves, found.solution))
    quality = "poor" if unusable else verdict.quality_of(result.misses, scope.doubts)
    sentences = [f"There is no usable model: {unusable}."]
    if not unusable:
        sentences = verdict.about_curves(dc, comparison, result.misses, errors, window, scope)
    record = {**result.card.tables["fit"], "quality": quality, **({"unusable": unusable} if unusable else {})}
    return replace(
        result,
        card=replace(result.card, tables={**result.card.tables, "fit": record}),
        quality=quality,
        warnings=() if unusable else result.warnings,
        bench=removed,
        uses=dict(scope.uses),
        left_open=scope.left_open,
        unusable=unusable,
        device=device,
        model=model,
        files=comparison.files(left_out, kept, dc.points, held_out),
        errors=errors,
        verdict=[*sentences, *bench_errors.sentences(removed, curves)],
        window=window,
        notes=[*result.notes, *(() if start else verdict.notes_on_curves(card, curves))],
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
    least = _LEAST_POINTS - 1 if len(curves.pins) == 2 else _LEAST_POINTS  # a diode has three parameters
    if kept.sum() < least:
        cause = f"only {kept.sum()} of {len(curves)} points can be used, and a fit needs {least} or more"
        raise InputError(cause, path)
    if not (abs(curves.current[kept]) > 3 * curves.noise[curves.output][kept]).any():
        raise InputError("the device never conducts: no current rises above the noise", path)


def _error_table(errors: Errors) -> dict[str, Any]:
    figures = asdict(errors)
    figures |= figures.pop("others")
    return {key: float(f"{value:.4g}") for key, value in figures.items() if value is not None}


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
