"""Mixing products: whole-number combinations of the tones, and the spectral lines on which they fall."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spicebridge.errors import InputError

#: Frequencies closer than this share of the highest tone are one line.
SAME_LINE = 1e-10
_NAMED_PER_LINE = 3
_TERM = r"([0-9]{0,4})f([0-9]{1,2})"


def mixing_products(harmonics: Sequence[int], order: int) -> np.ndarray:
    """Rows of multiples, at most `harmonics` of each tone and `order` in all, by rising order from DC.

    Of a product and its negative, the one whose last multiple that is not zero is positive is kept.
    """
    rows = np.zeros((1, 0), dtype=int)
    for most in harmonics:
        multiples = np.arange(-most, most + 1)
        rows = np.column_stack([np.tile(rows, (len(multiples), 1)), np.repeat(multiples, len(rows))])
        rows = rows[np.abs(rows).sum(axis=1) <= order]
    rows = rows[len(rows) // 2 :]
    return rows[np.argsort(np.abs(rows).sum(axis=1), kind="stable")]


def product_label(multiples: Sequence[int]) -> str:
    """`(2, -1)` as `2f1-f2`, with the positive terms first."""
    terms = sorted((count < 0, tone, abs(count)) for tone, count in enumerate(multiples, 1) if count)
    text = "".join(
        f"{'-' if minus else '+'}{count if count > 1 else ''}f{tone}" for minus, tone, count in terms
    )
    return text.removeprefix("+") or "dc"


def parse_product(label: str, tones: int) -> tuple[int, ...]:
    """`2f1-f2` as `(2, -1)`."""
    text, multiples = "".join(label.lower().split()).replace("*", ""), [0] * tones
    if not re.fullmatch(rf"[+-]?{_TERM}([+-]{_TERM})*", text):
        raise InputError(f"{label!r:.60} is not a product; write it like f1+f2 or 2f1-f2")
    for sign, count, tone in re.findall(rf"([+-]?){_TERM}", text):
        if not 1 <= int(tone) <= tones:
            raise InputError(f"{label} names f{tone}, but the tones end at f{tones}")
        multiples[int(tone) - 1] += int(sign + (count or "1"))
    return tuple(multiples)


@dataclass(frozen=True, eq=False)
class Lines:
    """The distinct frequencies of a set of products, rising from DC. Products that coincide share a line."""

    tones: tuple[float, ...]
    products: np.ndarray

    @cached_property
    def signed(self) -> np.ndarray:
        """The frequency of each product as written, which may be negative."""
        frequencies = self.products @ np.array(self.tones)
        return np.where(np.abs(frequencies) <= self._resolution, 0.0, frequencies)

    @cached_property
    def line_of(self) -> np.ndarray:
        """The line of each product."""
        rising = np.argsort(np.abs(self.signed), kind="stable")
        lines = np.zeros(len(rising), dtype=int)
        lines[rising[1:]] = np.cumsum(np.diff(np.abs(self.signed[rising])) > self._resolution)
        return lines

    @cached_property
    def lowest(self) -> np.ndarray:
        """The product of lowest order on each line."""
        return np.unique(self.line_of, return_index=True)[1]

    @cached_property
    def frequencies(self) -> np.ndarray:
        return np.abs(self.signed[self.lowest])

    @property
    def orders(self) -> np.ndarray:
        return np.abs(self.products[self.lowest]).sum(axis=1)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """`2f1-f2`, or `f2, 2f1` where products coincide."""
        names: list[list[str]] = [[] for _ in self.frequencies]
        upright = np.where(self.signed[:, None] < 0, -self.products, self.products)
        for line, multiples in zip(self.line_of, upright.tolist(), strict=True):
            if len(names[line]) <= _NAMED_PER_LINE:
                names[line].append(product_label(multiples) if len(names[line]) < _NAMED_PER_LINE else "...")
        return tuple(", ".join(line) for line in names)

    def find(self, frequency: float) -> int | None:
        line = int(np.argmin(np.abs(self.frequencies - abs(frequency))))
        return line if abs(self.frequencies[line] - abs(frequency)) <= self._resolution else None

    def line_at(self, multiples: Sequence[int]) -> int | None:
        """The line on which a product falls; tones that are not named count zero times."""
        return self.find(sum(k * tone for k, tone in zip(multiples, self.tones, strict=False)))

    def stands_alone(self, multiples: Sequence[int]) -> bool:
        """Whether every other product on this one's line is of a higher order."""
        orders = np.abs(self.products[self.line_of == self.line_at(multiples)]).sum(axis=1)
        return (
            np.count_nonzero(orders <= sum(map(abs, multiples))) == 1 and sum(map(abs, multiples)) in orders
        )

    def gather(self, amplitudes: np.ndarray) -> np.ndarray:
        """Complex amplitudes by product (the last axis), summed by line."""
        upright = np.where(self.signed < 0, amplitudes.conj(), amplitudes)
        lines = np.zeros((*amplitudes.shape[:-1], len(self.frequencies)), dtype=complex)
        np.add.at(lines.T, self.line_of, upright.T)
        lines[..., 0] = lines[..., 0].real
        return lines

    @property
    def _resolution(self) -> float:
        return SAME_LINE * max(self.tones)
