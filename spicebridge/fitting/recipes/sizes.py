"""Which size a card for all sizes refers to, and the scaling terms that the measured sizes can tell apart."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.sizes import DIMENSIONS, MICROMETRE, SHAPES, SHIFTED, TERMS, Size
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.parts import Assumptions, Group

Sizes = Sequence[tuple[str, Size | None]]  # each with the label of its file

_NEVER_LACKING = {"gamma", "theta", "knee", "kappa", "eta"}
_OF_ONE_DEVICE = {"rth", "rd", "rsd", "g_leak"}  # the terms of theta and kappa stand in, without inner nodes
_OF_CURRENTS = ("vth", "beta", "gamma", "kappa", "g", "eta", "theta", "alpha", "n", "knee")
_GAIN = 0.015
_SHIFT, _GROWTH = 0.3, 1.0  # V and nepers that a term may well add over all the sizes
_FAR = 8.0  # times that


def reference(blank: Card, experiments: Sequence[Sizes]) -> Assumptions:
    """Nothing unless the sizes differ. Else one of the first experiment's that is wide and of middling length."""
    stated = [pair for sizes in experiments for pair in sizes]
    if len({size for _, size in stated if size}) < 2 or "w" not in blank.law.by_name:
        return {}
    if lacking := [label for label, size in stated if not size]:
        raise InputError(
            f"the files are of several sizes, but {lacking[0]} states none; name it like W10u_L130n, "
            "or give it the columns W and L"
        )
    known = [size for _, size in next(filter(None, experiments)) if size]
    middle = np.log([min(size.length for size in known), max(size.length for size in known)]).mean()
    chosen = min(known, key=lambda size: abs(np.log(size.length) - middle) - np.log(size.w))
    why = "one of the measured sizes, which the other parameters describe"
    values = zip(DIMENSIONS, chosen[:2] * 2, strict=True)
    return {name: (value, why) for name, value in values if name in blank.law.by_name}


def is_sized(card: Card) -> bool:
    return "w" in card.parameters and "l" in card.parameters


def at_reference(card: Card, curves: Curves) -> Curves:
    """The curves that starting values come from: for a card of all sizes, those of one channel of its own size."""
    if not (is_sized(card) and curves.sizes):
        return curves
    own = np.array([card.values["w"], card.values["l"]])
    nearest = min(curves.sizes, key=lambda size: abs(np.log(size[:2] / own)).sum())
    part = curves.select(curves.of_size(nearest))
    factor = own[0] / own[1] / part.squares
    if card.law.spice_model:  # its kp is that of one square
        factor = 1 / part.squares
    return replace(part, i={pin: factor * column for pin, column in part.i.items()})


def for_all_sizes(card: Card, sizes: Collection[Size], groups: Iterable[Group]) -> Iterator[Group]:
    """A recipe's groups, with the effects that no family lacks made certain, and then the scaling terms."""
    for group in groups:
        if not group.names & _OF_ONE_DEVICE:
            yield replace(group, gain=0) if group.names <= _NEVER_LACKING else group
    yield from scaling_groups(card, sizes, _OF_CURRENTS)


def scaling_groups(
    card: Card, sizes: Collection[Size], names: Collection[str], gain: float = _GAIN
) -> Iterator[Group]:
    """Of the terms of these parameters, each that is no blend of those before it over the measured sizes."""
    if "w_ref" not in card.parameters:
        return
    narrow, short = MICROMETRE / np.unique([size[:2] for size in sizes], axis=0).T
    for name in (name for name in TERMS if name in names):
        columns = [np.ones(len(narrow))]
        for shape in TERMS[name]:
            column = SHAPES[shape].of(narrow, short, np.log)
            if np.linalg.matrix_rank(
                np.array([*columns, column / abs(column).max(initial=1e-9)]), 1e-6
            ) > len(columns):
                columns.append(column / abs(column).max())
                scale = (_SHIFT if name in SHIFTED else _GROWTH) / np.ptp(column)
                unknown = Unknown(f"{name}_{shape}", 0.0, -_FAR * scale, _FAR * scale, scale=0.2 * scale)
                against = (
                    "size"
                    if "w" in shape and shape.endswith("l")
                    else "width"
                    if shape[0] == "w"
                    else "length"
                )
                yield Group(f"{name} against {against} ({shape})", [unknown], gain, needs=(name,))
