"""The verb `monte-carlo`."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path

from spicebridge.api.outputs import spare_files
from spicebridge.api.targets import load_study
from spicebridge.cards.store import CardSource
from spicebridge.circuit.study import Study
from spicebridge.errors import InputError
from spicebridge.files import sparing_inputs, write_files
from spicebridge.parallel.workers import Workers
from spicebridge.report.monte_carlo import monte_carlo_page, sample_rows
from spicebridge.report.tables import csv_text
from spicebridge.variation.monte_carlo import run_monte_carlo
from spicebridge.variation.outcome import MonteCarlo
from spicebridge.variation.planning import Variation
from spicebridge.variation.tolerances import LimitSource

_WRITERS = {".html": monte_carlo_page, ".csv": lambda result: csv_text(sample_rows(result))}


@sparing_inputs()
def monte_carlo(
    target: str | PathLike[str] | Study,
    samples: float = 1000,
    *,
    seed: int = 0,
    vary: Mapping[str, str | float] | None = None,
    mismatch: Mapping[str, str | float] | None = None,
    spread: str = "each",
    fit_uncertainty: bool = False,
    measures: str | Sequence[str] = (),
    limits: Mapping[str, LimitSource] | None = None,
    check: int = 3,
    settings: Mapping[str, str | float] | None = None,
    use: Mapping[str, CardSource] | None = None,
    output: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
) -> MonteCarlo:
    """Simulate `samples` variants of a template or a deck; `result["v_switch"]` is then an array.

    `vary` draws once per card or element (`{"r1": "5%"}`), `mismatch` once per instance. A card's `[spread]`
    is drawn for `each` instance, `shared` by all of them, or `off`. `limits` maps a measure to `(low, high)`.
    ngspice runs `check` random samples again. `output` names a `.html` report, a `.csv` of samples, or both.

    The work runs on `workers` cores (default: all), on an `executor`, or on the Dask cluster at `scheduler`,
    and gives the same result on each.
    """
    if samples % 1:
        raise InputError(f"the number of samples is {samples}, but must be whole")
    paths = [Path(path) for path in ([output] if isinstance(output, str | PathLike) else output)]
    for path in paths:
        if path.suffix.lower() not in _WRITERS:
            raise InputError("end the name in .html for a report, or in .csv for the samples", path)
    spare_files(paths, [target, *(use or {}).values()])
    result = run_monte_carlo(
        load_study(target, settings, use),
        Variation(vary or {}, mismatch or {}, spread, fit_uncertainty),
        int(samples),
        seed,
        [measures] if isinstance(measures, str) else measures,
        limits or {},
        check,
        Workers(workers, executor, scheduler),
    )
    write_files({path: _WRITERS[path.suffix.lower()](result) for path in paths})
    return result
