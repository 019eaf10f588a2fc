"""Fits a `dsf` card to each curve of a table or family."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from spicebridge.devices import dsf
from spicebridge.devices.card import Card
from spicebridge.devices.dsf_values import dsf_value
from spicebridge.errors import InputError, suggest
from spicebridge.fitting.curve.columns import Samples, unit_of, unknown_unit
from spicebridge.fitting.curve.search import CurveModel, fit_function
from spicebridge.fitting.experiments.free_curve import FreeCurve, FreeSlope, slope_at
from spicebridge.fitting.fit import fit_experiments
from spicebridge.fitting.result import FitResult
from spicebridge.measurements import capacitance_names
from spicebridge.progress import progress

CURVE_LIMIT = 64
POINT_LIMIT = 100_000


@dataclass(frozen=True)
class CurveOptions:
    """For the device `curve`. `x`, `y` and `by` name columns; `by` tells the curves of a family apart."""

    form: str = "auto"
    element: str = "auto"
    terms: int | None = None
    x: str | int | None = None
    y: str | int | None = None
    by: str | int | None = None


@dataclass(frozen=True, eq=False)
class CurveFit:
    """Errors are percentages of the span of y."""

    samples: Samples
    result: FitResult

    @property
    def card(self) -> Card:
        return self.result.card

    @property
    def error(self) -> float:
        return self.result.misses[0].error

    @property
    def forms(self) -> str:
        return " + ".join(str(x) for name, x in self.card.parameters.items() if name.startswith("form"))

    @property
    def of_slope(self) -> bool:
        return is_capacitance(self.samples, self.card.values["element"])

    def model(self, x: np.ndarray) -> np.ndarray:
        return slope_at(x, self.card.values) if self.of_slope else dsf_value(self.card, x)

    def warnings(self) -> Iterator[str]:
        samples, solution = self.samples, self.result.solution
        if samples.incomplete:
            yield f"{samples.incomplete} rows lack x or y, and are left out."
        if len(samples.x) < 2 * len(solution.names):
            yield f"{len(solution.names)} parameters follow almost any {len(samples.x)} points: look at the plot."
        for column in (samples.across, samples.up):
            if unit := unknown_unit(column):
                yield f"The unit {unit!r} is not known, so its numbers are taken as they are written."
        if solution.undetermined or solution.at_bound:
            yield "The data leave some parameters open, so the curve holds inside their range only."
        if self.error > 2 and _passes(samples.x) > 1.5:
            yield "x runs over its range more than once. For a family or a loop, add a column for --by."
        size = np.abs(samples.y)
        small = (size > 0) & (size < size.max() / 300)
        if (samples.y.min() > 0 or samples.y.max() < 0) and small.mean() > 0.2:
            missed = np.abs(self.model(samples.x)[small] / samples.y[small] - 1)
            if np.median(missed) > 0.5:
                yield "y spans decades, and the fit is on a linear scale: it misses the small values."
        if not (_suits(samples, element := self.card.values["element"]) or self.of_slope):
            given = " and ".join(unit_of(column) or "no unit" for column in (samples.across, samples.up))
            read = " and ".join(dsf.ELEMENTS[element])
            yield f"The columns are in {given}; the subcircuit reads them as {read} (--element)."


def fit_curves(found: Iterable[Samples], name: str, options: CurveOptions) -> list[CurveFit]:
    """One card for each curve: `name` itself, or `name_1`, `name_2`, ... for a family."""
    form, element, terms = options.form, options.element, options.terms
    for option, value, choices in (("form", form, dsf.FORMS), ("element", element, dsf.ELEMENTS)):
        if value not in ("auto", *choices):
            raise InputError(f"unknown {option} {value!r:.40}; {suggest(value, ('auto', *choices))}")
    if terms is not None and not 1 <= terms <= len(dsf.SUFFIXES):
        raise InputError(f"a card has 1 to {len(dsf.SUFFIXES)} terms, not {terms}")
    curves = list(islice(found, CURVE_LIMIT + 1))
    if len(curves) > CURVE_LIMIT:
        raise InputError(
            f"there are more curves than the limit of {CURVE_LIMIT}; check --by", curves[-1].path
        )
    if (count := sum(len(curve.x) for curve in curves)) > POINT_LIMIT:
        raise InputError(f"there are {count:,} points, and the limit is {POINT_LIMIT:,}", curves[0].path)
    fits = []
    for number, samples in enumerate(curves, 1):
        progress(f"fitting {samples.title}")
        of_slope = is_capacitance(samples, element)
        try:
            model = fit_function(samples.x, _charge(samples) if of_slope else samples.y, form, terms)
        except InputError as error:
            raise InputError(": ".join(filter(None, [samples.label, error.cause])), samples.path) from error
        own = name if len(curves) == 1 else f"{name[:61]}_{number}"
        fits.append(CurveFit(samples, _finished(own, samples, model, "charge" if of_slope else element)))
    return fits


def is_capacitance(samples: Samples, element: str) -> bool:
    """Whether y is the slope of the charge that the card is to give."""
    named = not samples.up.unit and capacitance_names.is_capacitance(samples.up.name)
    return element in ("auto", "charge") and (samples.up.unit == "F" or (named and element == "charge"))


def _charge(samples: Samples) -> np.ndarray:
    order = np.argsort(samples.x, kind="stable")
    x, farads = samples.x[order], samples.y[order]
    charge = np.concatenate([[0], np.cumsum(np.diff(x) * (farads[1:] + farads[:-1]) / 2)])
    return (charge - np.interp(0, x, charge))[np.argsort(order)]


def _finished(name: str, samples: Samples, model: CurveModel, element: str) -> FitResult:
    if element == "auto":
        element = next((kind for kind in dsf.ELEMENTS if _suits(samples, kind)), "conductance")
    argument = "v(cpos,cneg)" if element in dsf.CONTROLLED else "v(pos,neg)"
    ends = float(samples.x.min()), float(samples.x.max())
    span = {"i(pos)" if element in dsf.CURRENT_DRIVEN else argument: ends}
    record = {
        "sources": [samples.path.name],
        "curve": samples.label,
        "points": len(samples.x),
        "error_of_span": float(f"{100 * model.solution.rms:.4g}"),
    }
    description = f"{samples.up.name} against {samples.across.name}, fitted to {samples.title}"
    structure, start = {"element": element, **model.structure}, model.solution.continued
    blank = Card(name, "dsf", "n", {}, description, span, {"fit": record})
    if not is_capacitance(samples, element):
        return fit_experiments(
            blank, [FreeCurve(samples.x, samples.y, float(np.ptp(samples.y)), structure, start)]
        )
    # A slope says nothing of a term's constant.
    constants = {
        f"f0{suffix}" for suffix in dsf.SUFFIXES if structure.get(f"form{suffix}", "f1").endswith("1")
    }
    blank = blank.with_parameters(**{u.name: u.start for u in start if u.name in constants})
    result = fit_experiments(
        blank, [FreeSlope(samples.x, samples.y, float(np.abs(samples.y).max()), structure, start)]
    )
    fit = result.card.tables["fit"] | {"error_of_span": float(f"{result.misses[0].error:.4g}")}
    return replace(result, card=replace(result.card, tables={"fit": fit}))


def _suits(samples: Samples, element: str) -> bool:
    columns = (samples.across, samples.up)
    return all(
        unit_of(column) in ("", unit) for column, unit in zip(columns, dsf.ELEMENTS[element], strict=True)
    )


def _passes(x: np.ndarray) -> float:
    """How many times x travels its range."""
    return float(np.abs(np.diff(x)).sum() / np.ptp(x))
