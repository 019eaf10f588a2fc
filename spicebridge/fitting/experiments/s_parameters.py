"""S-parameters against bias as an experiment, for any transistor's law."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.circuit.analyses import Ac
from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card, name_from
from spicebridge.devices.law import Values
from spicebridge.errors import InputError
from spicebridge.fitting.charts import Chart
from spicebridge.fitting.experiments.analyser import Analyser, analyser_circuit
from spicebridge.fitting.experiments.dc_curves import thinned
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.experiments.s_charts import smith_charts, speed_charts
from spicebridge.fitting.experiments.s_metric import FMAX, FT, Sample, scattering
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.metric import rms_percent
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipe import Assumptions, Group
from spicebridge.fitting.recipes import high_frequency
from spicebridge.fitting.recipes.sizes import Sizes
from spicebridge.rf.biased import BiasedTwoPort

# Percent RMS up to which each is good and fair. A foundry's own model follows fT to about 4 % and fmax to 5 %.
_FT_LIMITS, _FMAX_LIMITS, _S_LIMITS = (8.0, 20.0), (15.0, 30.0), (10.0, 25.0)
_MOST_MATRICES = 500
_FEWEST_FREQUENCIES, _GRADED_FREQUENCIES = 3, 12  # at each bias


@dataclass(frozen=True, eq=False)
class SParameters(Experiment):
    """Each bias is fitted at a few frequencies, which differ from one bias to the next."""

    sets: Sequence[BiasedTwoPort]

    def joins_late(self) -> bool:
        return True

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        matrices, biases = min(most_points // 2, _MOST_MATRICES), sum(map(len, self.sets))
        each = max(matrices // biases, _FEWEST_FREQUENCIES)
        share = min(matrices / (each * biases), 1.0)
        parts = [
            data.select(thinned(np.ones(len(data), bool), max(int(share * len(data)), 1)))
            for data in self.sets
        ]
        samples = [Sample.of(part, each, turn) for turn, part in enumerate(parts)]
        analysers = [Analyser(card, s.data, s.hertz, live) for s in samples]
        whole = Sample.joined(samples)

        def missed(each_y: Iterable[np.ndarray]) -> np.ndarray:
            return whole.residuals(np.concatenate([y.reshape(-1, 2, 2) for y in each_y]))

        return Residuals(
            whole.size,
            lambda values: missed(analyser.read(values) for analyser in analysers),
            depends_on=live,
            nearby=lambda values: missed(analyser.read_nearby(values) for analyser in analysers),
        )

    def misses(self, card: Card, own: Mapping[str, float]) -> Iterator[Miss]:
        samples = [Sample.of(data, _GRADED_FREQUENCIES) for data in self.sets]
        model = np.concatenate([Analyser(card, s.data, s.hertz).read().reshape(-1, 2, 2) for s in samples])
        whole = Sample.joined(samples)
        for name, figure, limits in (("fT", FT, _FT_LIMITS), ("fmax", FMAX, _FMAX_LIMITS)):
            if (error := rms_percent(whole.speed_errors(model, figure))) is not None:
                yield Miss(name, error, limits)
        true = scattering(whole.y)
        shares = np.linalg.norm(scattering(model) - true, axis=0) / np.linalg.norm(true, axis=0)
        yield Miss("the S-parameters", rms_percent(shares) or 0.0, _S_LIMITS)

    def sizes(self) -> Sizes:
        return [(data.label, data.size) for data in self.sets]

    def assume(self, card: Card) -> Assumptions:
        return high_frequency.assume(card)

    def unknowns(self, card: Card) -> Iterable[Unknown]:
        return high_frequency.start(card, high_frequency.estimate(self.sets))

    def groups(self, card: Card, values: Values) -> Iterable[Group]:
        return high_frequency.groups(card, high_frequency.estimate(self.sets))

    def benches(self, card: Card) -> Iterator[Bench]:
        for k, data in enumerate(self.sets, 1):
            middle = data.select(np.array([2 * len(data) // 3]))
            analyser = Analyser(card, middle, data.frequencies[None, :1])
            analyser.read()
            circuit = analyser_circuit(card, middle, {pin: float(v[0]) for pin, v in analyser.volts.items()})
            highest = float(data.frequencies[-1])
            yield Bench(f"rf{k}_{name_from(data.path.stem).lower()}", circuit, Ac(highest / 100, highest, 2))

    def charts(self, card: Card, own: Mapping[str, float]) -> Iterator[Chart]:
        yield from speed_charts(card, self.sets)
        yield from smith_charts(card, self.sets)

    def warnings(self, card: Card, own: Mapping[str, float]) -> Iterator[str]:
        yield from (f"{data.label}: {text}" for data in self.sets for text in data.warnings)

    def notes(self, card: Card, own: Mapping[str, float]) -> Iterator[str]:
        yield from dict.fromkeys(f"The S-parameters are {data.source}." for data in self.sets)


def experiments_of(sets: Sequence[BiasedTwoPort], blank: Card) -> list[Experiment]:
    if not high_frequency.start(blank, high_frequency.estimate(sets)):
        raise InputError(f"the model {blank.model} has no charges to fit to S-parameters", sets[0].path)
    return [SParameters(_merged(sets))]


def _merged(sets: Sequence[BiasedTwoPort]) -> list[BiasedTwoPort]:
    """Files of one bias each become one set, where they are alike in all else."""
    alike: dict[object, list[BiasedTwoPort]] = {}
    for k, data in enumerate(sets):
        setup = (*data.volts, "", *data.amperes, data.celsius, data.source, data.size)
        alike.setdefault(k if len(data) > 1 else (data.frequencies.tobytes(), setup), []).append(data)
    return [
        replace(
            group[0],
            y=np.concatenate([data.y for data in group]),
            volts={pin: np.concatenate([data.volts[pin] for data in group]) for pin in group[0].volts},
            amperes={pin: np.concatenate([data.amperes[pin] for data in group]) for pin in group[0].amperes},
            warnings=tuple(dict.fromkeys(text for data in group for text in data.warnings)),
        )
        for group in alike.values()
    ]
