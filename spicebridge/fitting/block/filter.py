"""Finds the linear filter of a block: as few sections as follow its frequency sweep."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spicebridge.devices.block import HIGH_SECTIONS, LOW_SECTIONS
from spicebridge.devices.block_values import response
from spicebridge.devices.card import Card
from spicebridge.fitting.block.sweeps import FrequencySweep
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.optimise import Unknown, least_squares
from spicebridge.fitting.recipe import Assumptions

DEPTH_DB = 40.0  # the sweep is followed this far below its peak
_NEPER_DB = 20 / math.log(10)
_LIMITS_DB = (0.5, 1.5)  # up to which the manual calls a block good and fair
_CLOSE_DB = 0.01
_WORTH_A_SECTION = 0.7  # what it must leave of the error
_LOOK_AHEAD = 2  # parameters: one section
_MOST_POINTS = 200
_STARTS = 4
_LEAST_PEAK = 0.1

Values = dict[str, float]


def fit_filter(sweep: FrequencySweep) -> "Filter":
    problem = Filter(sweep)
    values = _grown(problem, {})
    # A resonance would be the best first section of many a wide band that has none, so it gets its own try.
    if problem.error(values) > _CLOSE_DB:
        starts = problem.resonances()
        resonant = _grown(problem, min((problem.refined(start, 100) for start in starts), key=problem.error))
        if problem.error(resonant) < problem.error(values) * (
            _WORTH_A_SECTION if len(resonant) > len(values) else 1
        ):
            values = resonant
    error = problem.error(values)
    # A zero that the sweep does not show is none.
    for name in [name for name in values if name.startswith(("low_zero", "high_rest"))]:
        without = problem.refined({key: x for key, x in values.items() if key != name}, 30)
        if problem.error(without) < max(error / _WORTH_A_SECTION, _CLOSE_DB):
            values = without
    problem.values = values
    return problem


def _grown(problem: "Filter", values: Values) -> Values:
    """With the first-order sections that are worth having. Two may be where neither is alone."""
    grown, error = values, problem.error(values)
    while error > _CLOSE_DB and len(grown) <= len(values) + _LOOK_AHEAD:
        tried = [problem.refined(grown | section, 15) for section in problem.further_sections(grown)]
        if not (plain := [one for one in tried if problem.is_plain(one)]):
            break
        grown = min(plain, key=problem.error)
        grown = polished if problem.is_plain(polished := problem.refined(grown, 200)) else grown
        if problem.error(grown) < _WORTH_A_SECTION * error:
            values, error = grown, problem.error(grown)
    return values


class Filter(Experiment):
    """A frequency sweep as an experiment. `values` are the sections found, as parameters of the `block` law."""

    def __init__(self, sweep: FrequencySweep) -> None:
        self.values: Values = {}
        rising = np.argsort(sweep.frequencies)
        sizes = np.abs(sweep.gains[rising])
        strong = np.flatnonzero(sizes >= sizes.max() * 10 ** (-DEPTH_DB / 20))
        kept = rising[strong[:: 1 + len(strong) // _MOST_POINTS]]
        self.frequencies, self.gains = sweep.frequencies[kept], sweep.gains[kept]
        self.band = float(self.frequencies[0]), float(self.frequencies[-1])
        passed = self.frequencies[np.abs(self.gains) >= np.abs(self.gains).max() / math.sqrt(2)]
        self.corners = float(passed[0]), float(passed[-1])
        self.has_phase = np.iscomplexobj(sweep.gains)

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        size = len(self.frequencies) * (1 + self.has_phase)
        return Residuals(size, lambda values: self.residual(self.sections(values)), depends_on=self.values)

    def misses(self, card: Card, own: Mapping[str, float]) -> list[Miss]:
        return [Miss("frequency", self.error(self.sections(card.values)), _LIMITS_DB, "dB RMS")]

    def assume(self, card: Card) -> Assumptions:
        return {"band": (self.values["band"], "the kind that fits")} if "band" in self.values else {}

    def unknowns(self, card: Card) -> list[Unknown]:
        return self._unknowns(self.values)

    def sections(self, values: Mapping[str, Any]) -> Values:
        return {name: values[name] for name in self.values}

    def residual(self, values: Values) -> np.ndarray:
        """The gain and its sign belong to the saturation function, so any real factor is taken out."""
        ratio = response(values, self.frequencies) / self.gains
        levels = np.log(np.abs(ratio) + 1e-300)
        if not self.has_phase:
            return levels - levels.mean()
        inverted = np.cos(np.angle(ratio)).sum() < 0
        return np.concatenate([levels - levels.mean(), np.angle(-ratio if inverted else ratio)])

    def error(self, values: Values) -> float:
        """In dB, RMS over `band`, a radian counting 8.7 dB."""
        return _NEPER_DB * math.sqrt(float(np.sum(self.residual(values) ** 2)) / len(self.frequencies))

    @property
    def error_db(self) -> float:
        return self.error(self.values)

    def is_plain(self, values: Values) -> bool:
        """Whether the sections do what their names say, and leave the gain to the saturation function."""
        falling = all(values.get(f"low_zero{k}", 0) <= values.get(f"low_pole{k}", 0) for k in LOW_SECTIONS)
        return falling and np.abs(response(values, self.frequencies)).max() > _LEAST_PEAK

    def further_sections(self, values: Values) -> Iterator[Values]:
        """Starting values for each kind of section that is left, across the band."""
        if len(values) + 4 > len(self.frequencies) * (1 + self.has_phase):
            return
        low = next((k for k in LOW_SECTIONS if f"low_pole{k}" not in values), None)
        high = next((k for k in HIGH_SECTIONS if f"high_pole{k}" not in values), None)
        for corner in (*self.corners, *np.geomspace(*self.band, _STARTS)):
            if low:
                yield {f"low_pole{low}": corner, f"low_zero{low}": 0.1 * corner}
            if high:
                yield {f"high_pole{high}": corner, f"high_rest{high}": 0.01}

    def resonances(self) -> Iterator[Values]:
        low, high = self.corners
        centre = math.sqrt(low * high)
        yield {"resonance": centre, "quality": centre / max(high - low, 0.01 * centre), "band": 1.0}
        yield from ({"resonance": high, "quality": quality, "band": 0.0} for quality in (0.7, 5.0))

    def refined(self, start: Values, evaluations: int) -> Values:
        found = least_squares(
            lambda x: self.residual({**start, **x}), self._unknowns(start), evaluations=evaluations
        )
        return start | found.values

    def _unknowns(self, start: Values) -> list[Unknown]:
        def unknown(name: str) -> Unknown:
            if name.startswith("high_rest"):  # without a phase, the zero is taken in the left half plane
                return Unknown(name, start[name], -100.0 if self.has_phase else 0.0, 100.0, scale=1.0)
            ends = (0.5, 1e5) if name == "quality" else (self.band[0] / 1e3, self.band[1] * 1e3)
            return Unknown(name, start[name], *ends, log=True)

        return [unknown(name) for name in start if name != "band"]
