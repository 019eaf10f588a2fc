"""Seeded Monte Carlo on a study."""

import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from spicebridge.circuit.study import Study
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError
from spicebridge.parallel.pieces import map_in_order
from spicebridge.parallel.workers import Workers
from spicebridge.variation.outcome import Distribution, MonteCarlo
from spicebridge.variation.planning import Variation, make_plan
from spicebridge.variation.recheck import recheck
from spicebridge.variation.sampler import Sampler
from spicebridge.variation.sampling import SamplingPlan
from spicebridge.variation.signal_measures import HOW_TO_MEASURE, find_measure, measure_name, with_swing
from spicebridge.variation.statistics import Yield, shares
from spicebridge.variation.tally import Tally
from spicebridge.variation.tolerances import LimitSource, read_limit
from spicebridge.verification.runner import run_study

SAMPLE_LIMIT = 10**9
_UNNAMED_MEASURES = 40
_PIECE_SECONDS = 0.1
_FEWEST_PIECES = 16
_LONGEST_PIECE = 4096


def run_monte_carlo(
    study: Study,
    variation: Variation,
    samples: int,
    seed: int,
    measures: Sequence[str],
    limits: Mapping[str, LimitSource],
    recheck_count: int,
    workers: Workers,
) -> MonteCarlo:
    """With no measure or limit named, all the study's measures are taken and its own faults count too."""
    if not 1 <= samples <= SAMPLE_LIMIT:
        raise InputError(f"the number of samples is {samples}, but must be from 1 to {SAMPLE_LIMIT:,}")
    if recheck_count < 0:
        raise InputError("the number of samples to check cannot be negative")
    bounds = {measure_name(name): read_limit(name, limit) for name, limit in limits.items()}
    # Planned on the whole study, so that a sample is the same whichever measures are taken.
    plan = make_plan(study, variation, seed)
    named = list(dict.fromkeys([*map(measure_name, measures), *bounds]))
    warnings = []
    if not named and len(study.measures) > _UNNAMED_MEASURES and not study.faults:
        warnings.append(
            f"only the first {_UNNAMED_MEASURES} of {len(study.measures)} measures are taken; name any others"
        )
        study = replace(study, measures=study.measures[:_UNNAMED_MEASURES])
    study = _narrowed(study, named)
    plan = replace(plan, targets={bench.name: plan.targets[bench.name] for bench in study.benches})
    warnings += _undetermined(study) if variation.fit_uncertainty else []
    nominal = run_study(study, find_engine("native"))
    study = replace(study, measures=[with_swing(measure, nominal.results) for measure in study.measures])
    warnings += [f"at its nominal values: {text}" for text in (*nominal.faults, *nominal.warnings)]
    reported = named or [name for name, value in nominal.measures.items() if value is not None]
    if not reported:
        raise InputError(f"no measure of {study.name} has a value; {' '.join(nominal.faults) or 'name one'}")

    started = time.perf_counter()
    tally = Tally(samples, [nominal.measures[name] for name in reported], [bounds.get(n) for n in reported])
    _run(study, plan, reported, tally, samples, workers)
    seconds = time.perf_counter() - started

    units = {measure.name: measure.unit for measure in study.measures}
    distributions = {
        name: Distribution(
            units[name],
            nominal.measures[name],
            *tally.moments.summary(k),
            tally.kept[:, k],
            share,
            bounds.get(name),
            Yield(int(tally.within[k]), samples) if name in bounds else None,
        )
        for k, (name, share) in enumerate(zip(reported, shares(plan, tally.kept), strict=True))
    }
    checks, unchecked = recheck(study, plan, reported, tally.kept, recheck_count)
    return MonteCarlo(
        study,
        plan,
        samples,
        distributions,
        Yield(tally.passed, samples) if bounds or study.faults else None,
        dict(tally.failed),
        tally.failures,
        checks,
        unchecked,
        [*warnings, *_idle(plan)],
        seconds,
    )


def _narrowed(study: Study, named: Sequence[str]) -> Study:
    """The study with only the benches that the named measures need."""
    if not named and not study.measures:
        raise InputError(f"say what to measure on {study.name}: {HOW_TO_MEASURE}")
    if not named:
        return replace(study, remarks=None)
    chosen = [find_measure(study, name) for name in named]
    needed = {name for measure in chosen for name in measure.benches}
    return Study(
        study.name, [bench for bench in study.benches if bench.name in needed], chosen, notes=study.notes
    )


def _run(
    study: Study, plan: SamplingPlan, reported: list[str], tally: Tally, samples: int, workers: Workers
) -> None:
    prepare = partial(Sampler, study, plan, reported)
    sampler = prepare()
    # The first samples are timed, to cut the rest into pieces that are worth sending away.
    done, size = 0, 1
    longest = min(max(samples // _FEWEST_PIECES, 1), _LONGEST_PIECE)
    while done < samples:
        started = time.perf_counter()
        tally.add(sampler(range(done, done := min(done + size, samples))))
        if size >= longest or time.perf_counter() - started > _PIECE_SECONDS / 2:
            break
        size = min(2 * size, longest)
    starts = range(done, samples, size)
    pieces = (range(start, min(start + size, samples)) for start in starts)
    laws = {device.card.law for bench in study.benches for device in bench.circuit.devices}
    with closing(map_in_order(prepare, pieces, len(starts), workers, laws, "samples", sampler)) as batches:
        for batch in batches:
            tally.add(batch)


def _undetermined(study: Study) -> list[str]:
    cards = {device.card.name: device.card for bench in study.benches for device in bench.circuit.devices}
    return [
        f"the fit of {name} does not determine {', '.join(map(str, loose))}: that is held, and may be far off"
        for name, card in cards.items()
        if isinstance(loose := card.tables.get("fit", {}).get("undetermined"), list) and loose
    ]


def _idle(plan: SamplingPlan) -> list[str]:
    """A warning of stated tolerances that reach none of the analyses run."""
    active = {plan.variables[k].name for k in plan.active}
    idle = dict.fromkeys(v.name for v in plan.variables if v.origin == "tolerance" and v.name not in active)
    return [f"no analysis that these measures need is changed by {', '.join(idle)}"] if idle else []
