"""Finds a file that the others prove wrong: no device passes far less current when it is driven harder."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.measurements.screening import Screened
from spicebridge.units import ROOM_CELSIUS, engineering

_FAR_LESS = 30.0  # heating, hysteresis and drift stay well below this ratio
_DEAD = 1e4  # past a slip of the unit, which is 1,000
_SAME_TEMPERATURE = 10.0  # K
_SAMPLE = 60  # points of each file
_FEWEST = 3


@dataclass(frozen=True, eq=False)
class _Points:
    """`drives` has a column for each pin that raises the current; `conditions` must match for a comparison."""

    source: Screened
    conditions: object
    celsius: float
    drives: np.ndarray
    body: np.ndarray
    amperes: np.ndarray
    noise: float


def find_contradictions(screened: Sequence[Screened], kind: Kind) -> tuple[list[Screened], list[str]]:
    """The files to leave out, and warnings of those and of contradictions that nothing settles."""
    samples = [_sample(part, kind) for part in screened]
    largest = max((sample.amperes.max(initial=0) for sample in samples), default=0)
    pairs = {
        (weak, strong): found
        for weak, strong in permutations(samples, 2)
        if (found := _shortfall(weak, strong, largest))
    }
    left_out, warnings = [], []
    while pairs:
        counts = Counter(sample for pair in pairs for sample in pair)
        (weak, strong), (little, much) = max(pairs.items(), key=lambda item: max(counts[s] for s in item[0]))
        labels = weak.source.measurement.label, strong.source.measurement.label
        evidence = (
            f"{labels[0]} passes {engineering(little, 'A', 2)} where {labels[1]}, "
            f"driven no harder, passes {engineering(much, 'A', 2)}"
        )
        if counts[weak] != counts[strong]:
            blamed = max(weak, strong, key=lambda sample: counts[sample])
        elif much > _DEAD * little:
            blamed = weak
        else:
            warnings.append(
                f"{evidence}. Both are kept; check their units and biases, and that they are one part's"
            )
            del pairs[weak, strong]
            continue
        hint = "a loose lead or a dead part" if blamed is weak else "a short circuit"
        warnings.append(
            f"{blamed.source.measurement.label} contradicts the other files, and is left out: {evidence}. "
            f"Look for {hint}, or a wrong unit or bias"
        )
        left_out.append(blamed.source)
        pairs = {pair: found for pair, found in pairs.items() if blamed not in pair}
    return left_out, warnings


def _sample(part: Screened, kind: Kind) -> _Points:
    """Points in forward operation, mirrored to n-type."""
    m = part.measurement
    drives = kind.sign * np.column_stack(
        [m.drives.get(pin, np.zeros(len(m))) for pin in (kind.output, *kind.controls)]
    )
    rows = np.flatnonzero(part.kept & (drives[:, 0] > 0.04))
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _SAMPLE)).astype(int)]
    body = m.voltages[kind.body[0]][rows] if kind.body and kind.body[0] in m.voltages else np.zeros(len(rows))
    conditions = m.current_forced, dict(m.series_ohms), m.size
    celsius = ROOM_CELSIUS if m.celsius is None else m.celsius
    amperes = np.abs(m.currents[m.output][rows])
    return _Points(part, conditions, celsius, drives[rows], body, amperes, part.noise.get(m.output, 0.0))


def _shortfall(weak: _Points, strong: _Points, largest: float) -> tuple[float, float] | None:
    """Typical currents of the two, if most points of `weak` that are driven at least as hard pass far less."""
    if weak.conditions != strong.conditions or abs(weak.celsius - strong.celsius) > _SAME_TEMPERATURE:
        return None
    # Leakage and offsets follow no such order.
    conducts = strong.amperes > max(_FAR_LESS * max(weak.noise, strong.noise), 1e-5 * largest)
    harder = (weak.drives[:, None] >= strong.drives - 1e-3 * np.abs(strong.drives)).all(axis=2)
    harder &= conducts & (np.abs(weak.body[:, None] - strong.body) < 0.02)
    expected = (harder * strong.amperes).max(axis=1, initial=0)
    short = expected > _FAR_LESS * weak.amperes
    if short.sum() < max(_FEWEST, 0.8 * np.count_nonzero(expected)):
        return None
    return float(np.median(weak.amperes[short])), float(np.median(expected[short]))
