"""What varies in a study, and the values of sample k, which depend on nothing but the seed and k."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import erf

from spicebridge.devices.law import Parameter
from spicebridge.variation.scales import shifted

BLOCK = 256  # samples from one random stream; changing it changes every seeded result


class Variable(NamedTuple):
    """One standard normal draw. `origin` is `tolerance`, `mismatch`, `spread` or `fit`."""

    name: str
    origin: str


class Shift(NamedTuple):
    """How a variable moves a value: by `size` per standard deviation on a scale, or as a `relative` share."""

    variable: int
    scale: str
    size: float
    uniform: bool = False

    def applied(self, value: np.ndarray, draws: np.ndarray) -> np.ndarray:
        draw = draws[:, self.variable]
        step = self.size * (erf(draw / math.sqrt(2)) if self.uniform else draw)
        return value * (1 + step) if self.scale == "relative" else shifted(self.scale, value, step)


class VariedValue(NamedTuple):
    """A value of a circuit, named as `Circuit.with_values` takes it. `bounds` says what it may be."""

    name: str
    nominal: float
    bounds: Parameter
    shifts: tuple[Shift, ...]

    def values(self, draws: np.ndarray) -> np.ndarray:
        """Held at a closed bound; NaN beyond an open one, where the law has no meaning."""
        value = np.full(len(draws), self.nominal)
        with np.errstate(all="ignore"):
            for shift in self.shifts:
                value = shift.applied(value, draws)
        value = np.clip(value, self.bounds.at_least, self.bounds.at_most)
        return np.where((value > self.bounds.above) & (value < self.bounds.below), value, np.nan)


@dataclass(frozen=True, eq=False)
class SamplingPlan:
    """`correlated` gives the first variable and the correlation's square root of each group that has one."""

    variables: Sequence[Variable]
    correlated: Sequence[tuple[int, np.ndarray]]
    targets: Mapping[str, Sequence[VariedValue]]  # by bench
    seed: int

    @cached_property
    def active(self) -> list[int]:
        """The variables that move a target, directly or through a correlation."""
        used = {shift.variable for group in self.targets.values() for t in group for shift in t.shifts}
        for first, root in self.correlated:
            if used.intersection(group := range(first, first + len(root))):
                used.update(group)
        return sorted(used)

    def independent(self, block: int) -> np.ndarray:
        stream = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block,)))
        return stream.standard_normal((len(self.variables), BLOCK)).T

    def values(self, samples: range) -> dict[str, np.ndarray]:
        """For each bench, one row per sample and one column per target."""
        parts = [
            {bench: columns[rows] for bench, columns in self._block_values(block).items()}
            for block, rows in blocks_of(samples)
        ]
        return {bench: np.concatenate([part[bench] for part in parts]) for bench in self.targets}

    def changes(self, sample: int) -> dict[str, dict[str, float]]:
        """For each bench, the argument of `Circuit.with_values` that makes this sample."""
        rows = self.values(range(sample, sample + 1))
        return {
            bench: {target.name: float(value) for target, value in zip(targets, rows[bench][0], strict=True)}
            for bench, targets in self.targets.items()
        }

    def _block_values(self, block: int) -> dict[str, np.ndarray]:
        # Always the whole block, so that not even the rounding depends on how the samples were divided.
        draws = self.independent(block)
        for first, root in self.correlated:
            group = slice(first, first + len(root))
            draws[:, group] = np.einsum("sj,ij->si", draws[:, group], root)
        return {
            bench: np.array([target.values(draws) for target in targets]).reshape(len(targets), BLOCK).T
            for bench, targets in self.targets.items()
        }


def blocks_of(samples: range) -> Iterator[tuple[int, slice]]:
    """Each block that the samples touch, with their rows in it."""
    for block in range(samples.start // BLOCK, -(-samples.stop // BLOCK)):
        first = block * BLOCK
        yield block, slice(max(samples.start - first, 0), min(samples.stop - first, BLOCK))
