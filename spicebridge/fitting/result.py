"""What a fit returns. Errors are RMS percentages, as `fitting.metric` defines them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.fitting.bench_errors import FittedBenchError
from spicebridge.fitting.experiments.experiment import Experiment
from spicebridge.fitting.grading import Miss, Quality
from spicebridge.fitting.optimise import Solution
from spicebridge.measurements.measurement import Measurement


@dataclass(frozen=True, eq=False)
class Reading:
    """A measured quantity beside the model's, at every point of a file, in true signs.

    `error` is (model - measured) / max(|measured|, floor) for a current, and is in volts for a voltage.
    """

    unit: str
    measured: np.ndarray
    model: np.ndarray
    error: np.ndarray
    floor: float = 0.0


@dataclass(frozen=True, eq=False)
class Trace:
    """The model along one measured curve, in steps fine enough to plot; `values` is keyed like the readings."""

    curve: int
    drive: np.ndarray
    values: Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class FileFit:
    """One file. `readings` is keyed `i(d)`, `i(b)`, `v(b)`; the first is the one that the errors are about.

    `left_out` maps a reason to the points it removed, and `kept` is the rest. `in_window` marks the kept
    points that were fitted: all of them, unless the law holds only in a window.
    """

    measurement: Measurement
    readings: Mapping[str, Reading]
    traces: Sequence[Trace]
    left_out: Mapping[str, np.ndarray]
    kept: np.ndarray
    in_window: np.ndarray
    held_out: np.ndarray
    error_all: float | None
    error_kept: float | None


@dataclass(frozen=True)
class Errors:
    """Percent RMS of the output current over all files; None where there are no such points.

    `held_out` is of curves that a second fit did not see. `builtin` is of SPICE's own model fitted to the
    same points, to be set beside `kept`. `others` has the remaining currents, such as `i(b)`.
    """

    all: float
    kept: float
    inside: float | None = None
    outside: float | None = None
    held_out: float | None = None
    builtin: float | None = None
    others: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class FitResult:
    """`card.tables["fit"]` records the sources, errors, uncertainties and covariance.

    `solution` has the fitted parameters; `assumed` maps each other parameter of the card to where it came
    from. `window` is the range, keyed like `card.valid_range`, of a law that holds only in part of the data.
    `verdict` says in sentences how good the fit is, `warnings` what to beware of, `notes` what else to know.
    `study` forces the measured biases on the card, for checking its library in ngspice.
    `misses` are the errors of all experiments, and `quality` is at best that of the worst. `files` and `errors` are
    about the DC curves; without any, `errors` repeats the first miss. `own` has the values of the unknowns that
    belong to an experiment and not to the card. `bench` has those that are errors of the bench; the `files`' readings
    are without them. `uses` grades what the card might be used for, and `left_open` is what the data do not show.
    `unusable` is the likely cause if there is no usable model.
    """

    card: Card
    device: str
    model: str
    files: Sequence[FileFit]
    errors: Errors
    solution: Solution
    quality: Quality
    verdict: Sequence[str]
    study: Study
    assumed: Mapping[str, str] = field(default_factory=dict)
    window: Mapping[str, tuple[float, float]] | None = None
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    misses: Sequence[Miss] = ()
    own: Mapping[str, float] = field(default_factory=dict)
    experiments: Sequence[Experiment] = ()
    bench: Sequence[FittedBenchError] = ()
    uses: Mapping[str, Quality] = field(default_factory=dict)
    left_open: Sequence[str] = ()
    unusable: str = ""

    @property
    def lmfit(self) -> Any:
        """lmfit's `MinimizerResult` of the last stage, for `lmfit.fit_report` and the like."""
        return self.solution.lmfit
