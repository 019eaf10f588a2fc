"""Released functions and constants in terms of what took their place."""

import math
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from spicebridge.api import fit_curves as curves_api
from spicebridge.api import fit_two_ports as two_ports_api
from spicebridge.api.fit import name_for
from spicebridge.api.fitted import Fitted
from spicebridge.circuit.analyses import Analysis, BiasPoints, DcSweep, OperatingPoint
from spicebridge.fitting.curve import family
from spicebridge.fitting.curve.columns import Samples
from spicebridge.fitting.experiments.dc_curves import LIMITS
from spicebridge.fitting.optimise import Solution, Unknown
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.rf.admittance import Ports
from spicebridge.spice.writer.deck import option_sets

Paths = Sequence[str | PathLike[str]]

STATIC = (OperatingPoint, DcSweep, BiasPoints)
GOOD, FAIR = LIMITS


def fit_curve(
    paths: Paths, name: str | None = None, options: ReadOptions = DEFAULTS, *chosen: Any, **named: Any
) -> Fitted:
    """The further arguments are those of `CurveOptions`."""
    files = [Path(path) for path in paths]
    return curves_api.fit_curve(files, name_for(files, name), options, family.CurveOptions(*chosen, **named))


def fit_two_ports(paths: Paths, name: str | None = None, ports: Sequence[Ports] = ()) -> Fitted:
    files = [Path(path) for path in paths]
    return two_ports_api.fit_two_ports(files, name_for(files, name), ports)


def fit_curves(found: Iterable[Samples], name: str, *chosen: Any, **named: Any) -> list[family.CurveFit]:
    return family.fit_curves(found, name, family.CurveOptions(*chosen, **named))


def product_count(tones: int, order: int) -> int:
    """Products of order 1 to `order`, a product and its negative counted once: (Delannoy - 1)/2."""
    return (sum(2**k * math.comb(tones, k) * math.comb(order, k) for k in range(tones + 1)) - 1) // 2


def points_of(analysis: Analysis) -> Mapping[str, Any]:
    return analysis.swept


def easier_options(analysis: Analysis) -> list[str]:
    return option_sets(analysis)[1:]


def rms(solution: Solution) -> float:
    return solution.rms


def information(solution: Solution) -> float:
    return solution.information


def continued(solution: Solution) -> list[Unknown]:
    return solution.continued
