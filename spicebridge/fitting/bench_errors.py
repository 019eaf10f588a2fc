"""What the bench adds to the output current: an ammeter's offset, and a leakage in proportion to the voltage.

They are unknowns of the fit that stay out of the card. `fitting.bench_signs` says where the data call for them.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.optimise import Solution, Unknown
from spicebridge.fitting.recipes.parts import Group
from spicebridge.measurements.readings import listed
from spicebridge.units import engineering

Kind = Literal["offset", "leakage"]

_GAIN = 0.3  # of the sum of squares; an error that gains less may only stand in for what the law lacks


@dataclass(frozen=True, eq=False)
class BenchError:
    """One error that the `files` share: an offset in amperes, or a leakage in siemens.

    A `certain` one is always fitted, and any other must earn its place. `removed` is as much of it as the curves
    have already been corrected by.
    """

    kind: Kind
    files: tuple[int, ...]
    unknown: Unknown
    certain: bool
    removed: float = 0.0

    def per_unit(self, curves: Curves) -> np.ndarray:
        """The amperes that one unit of it adds at each point."""
        shape = np.nan_to_num(curves.v[curves.pins[0]]) if self.kind == "leakage" else 1.0
        return (curves.file[:, None] == self.files).any(axis=1) * shape


@dataclass(frozen=True)
class FittedBenchError:
    """In true signs. `standard_error` is None where the fit gives none."""

    kind: Kind
    value: float
    unit: str
    standard_error: float | None
    files: Sequence[str]

    @property
    def phrase(self) -> str:
        if self.kind == "offset":
            return f"an ammeter's offset of {engineering(self.value, 'A', 3)}"
        ohms = f" (as through {engineering(1 / self.value, 'Ω', 2)})" if self.value > 0 else ""
        return f"a leakage of {engineering(self.value, 'A', 3)}/V{ohms}"


def bench_groups(errors: Sequence[BenchError], of_law: Sequence[Group]) -> list[Group]:
    """The law's groups, and then the uncertain errors, which may take only what no effect of the part explains."""
    if any(error.certain for error in errors) and any(error.kind == "leakage" for error in errors):
        of_law = [group for group in of_law if "g_leak" not in group.names]  # the two would be one
    own = [Group(f"the bench's {e.kind}", [e.unknown], _GAIN) for e in errors if not e.certain]
    return [*of_law, *own]


def still_in(errors: Iterable[BenchError], curves: Curves, values: Mapping[str, float]) -> np.ndarray:
    """The amperes that the bench adds to the curves as they stand, if its errors have these values."""
    parts = ((values.get(e.unknown.name, 0.0) - e.removed) * e.per_unit(curves) for e in errors)
    return sum(parts, np.zeros(len(curves)))


def without(
    errors: Sequence[BenchError], curves: Curves, values: Mapping[str, float]
) -> tuple[Curves, list[BenchError]]:
    """The curves corrected by these values of the errors, and the errors as they then stand."""
    amperes, first = still_in(errors, curves, values), curves.pins[0]
    currents = {**curves.i, first: curves.i[first] - amperes}
    if curves.output != first:
        currents[curves.output] = curves.i[curves.output] + amperes
    removed = [replace(error, removed=values.get(error.unknown.name, 0.0)) for error in errors]
    return replace(curves, i=currents), removed


def as_fitted(errors: Iterable[BenchError], curves: Curves, solution: Solution) -> Iterator[FittedBenchError]:
    """The errors that the curves have been corrected by."""
    for error in errors:
        if error.removed:
            spread = solution.standard_errors.get(error.unknown.name, np.inf)
            yield FittedBenchError(
                error.kind,
                error.removed * (curves.sign if error.kind == "offset" else 1),
                "A" if error.kind == "offset" else "A/V",
                spread if np.isfinite(spread) else None,
                list(dict.fromkeys(curves.measurements[file].label for file in error.files)),
            )


def sentences(errors: Sequence[FittedBenchError], curves: Curves) -> Iterator[str]:
    everywhere = len({measurement.label for measurement in curves.measurements})
    phrases = [e.phrase + (f" in {listed(e.files, 2)}" if len(e.files) < everywhere else "") for e in errors]
    if phrases:
        yield (
            f"The readings of I{curves.pins[0]} hold {' and '.join(phrases)}. That is taken for the bench's own "
            "error: it stays out of the card, and the curves are judged and drawn without it."
        )
