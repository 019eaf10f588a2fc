"""Which parameters S-parameters determine, with first values read off them. A law gets those that it has."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.common import TYPICAL
from spicebridge.fitting.recipes.parts import Assumptions, Group
from spicebridge.rf.biased import BiasedTwoPort, amplifies, current_lag

_SLIGHT = 0.015  # the gain for which a refinement stays


@dataclass(frozen=True)
class RfEstimate:
    """Capacitances are those at the bias of least gain. `ohms` is what lies in series with the input."""

    input_farads: float
    feedback_farads: float
    output_farads: float
    ohms: float
    delay: float  # the shortest 1/(2 pi fT), or 0 if no bias amplifies
    gain: float  # of current, at the lowest frequency
    largest_gm: float
    amperes: float  # the largest output current
    omega: float  # the highest angular frequency
    biases: int


def estimate(sets: Sequence[BiasedTwoPort]) -> RfEstimate:
    places = [len(data.frequencies) // 4 for data in sets]
    y = np.concatenate([data.y[:, place] for data, place in zip(sets, places, strict=True)])
    omega = np.concatenate(
        [np.full(len(d), 2 * np.pi * d.frequencies[k]) for d, k in zip(sets, places, strict=True)]
    )
    lowest, highest = (np.concatenate([data.y[:, end] for data in sets]) for end in (0, -1))
    gm = abs(lowest[:, 1, 0])
    quiet = gm <= np.quantile(gm, 0.3)
    farads = np.median((y.imag / omega[:, None, None])[quiet], axis=0)
    if not (farads[0, 0] > 0 or farads[0, 1] < 0):
        raise InputError(
            "these are no S-parameters of a transistor: neither port is a capacitance", sets[0].path
        )
    whole = max(abs(farads[0, 0]), abs(farads[0, 1]))
    feedback = max(-farads[0, 1], 0.01 * whole)
    delays = (current_lag(y) / omega)[amplifies(y)] if amplifies(y).any() else np.empty(0)
    currents = [abs(data.amperes[data.ports[1]]).max() for data in sets if data.ports[1] in data.amperes]
    return RfEstimate(
        input_farads=max(whole - feedback, 0.1 * whole),
        feedback_farads=feedback,
        output_farads=max(farads[1, 1] - feedback, 0.1 * feedback),
        ohms=max(float(np.median((1 / highest[:, 0, 0]).real)), 0.1),
        delay=float(np.quantile(delays[delays > 0], 0.05)) if (delays > 0).any() else 0.0,
        gain=float(np.clip(np.median((gm / abs(lowest[:, 0, 0]))[gm >= np.median(gm)]), 2, 2000)),
        largest_gm=float(gm.max()),
        amperes=float(max(currents, default=0.05 * gm.max())),
        omega=float(2 * np.pi * max(data.frequencies[-1] for data in sets)),
        biases=len(y),
    )


def _part(name: str, size: float, share: float) -> Unknown:
    """Starts as this share of a size that the data show, and is typically no more than all of it."""
    return Unknown(name, share * size, 0, 30 * size, scale=size / 4, typical=(-size, 2 * size))


def _ranged(name: str, start: float, bounds: tuple[float, float], typical: tuple[float, float]) -> Unknown:
    return Unknown(name, start, *bounds, scale=(typical[1] - typical[0]) / 4, typical=typical)


def _of_law(card: Card, unknowns: Iterable[Unknown]) -> list[Unknown]:
    return [unknown for unknown in unknowns if unknown.name in card.law.by_name]


def _is_bipolar(card: Card) -> bool:
    return "c" in card.pins


def assume(card: Card) -> Assumptions:
    """For S-parameters without DC curves, which tell nothing of Vbe."""
    return {"i0": (1e-16, TYPICAL), "eg": (1.11, "silicon")} if card.model == "bjt" else {}


def start(card: Card, guess: RfEstimate) -> list[Unknown]:
    if not _is_bipolar(card):
        parts = [_part("cgs", guess.input_farads, 0.7), _part("cgd", guess.feedback_farads, 0.9)]
        return _of_law(card, [*parts, _part("cds", guess.output_farads, 1), _part("rg", guess.ohms, 0.5)])
    found = [_part("cje", guess.input_farads, 0.5), _part("cjc", guess.feedback_farads, 0.7)]
    found += [_part("rb", guess.ohms, 0.6), _part("cce", guess.output_farads, 0.7)]
    if guess.delay:
        alpha = guess.gain / (1 + guess.gain)
        found += [_part("tf", guess.delay, 0.5), Unknown("bf", guess.gain, 0.01, 1e6, log=True)]
        found.append(Unknown("alpha_f", alpha, 1e-4, 1 - 1e-6, scale=alpha / (1 + guess.gain)))
    return _of_law(card, found)


def groups(card: Card, guess: RfEstimate) -> Iterator[Group]:
    for name, unknowns, needs in (_bipolar if _is_bipolar(card) else _fet)(card, guess):
        if own := _of_law(card, unknowns):
            yield Group(name, own, _SLIGHT, needs)


_Effects = Iterator[tuple[str, list[Unknown], tuple[str, ...]]]


def _profile(suffix: str) -> list[Unknown]:
    return [
        _ranged(f"vj{suffix}", 0.8, (0.3, 2), (0.5, 1.1)),
        _ranged(f"mj{suffix}", 0.33, (0.01, 0.9), (0.1, 0.6)),
    ]


def _bipolar(card: Card, guess: RfEstimate) -> _Effects:
    lead = guess.ohms / guess.omega
    if guess.delay and guess.biases > 2:
        knee = Unknown("itf", 1.2 * guess.amperes, 1e-3 * guess.amperes, 100 * guess.amperes, log=True)
        steepness = Unknown("ntf", 3, 0.5, 20, log=True, typical=(1, 12))
        yield "the fall of fT", [knee, steepness, _part("xtf", 10, 0.3)], ()
        yield "its shift with Vcb", [_part("ktf", 1, 0.2), Unknown("vtf", 5, 0.1, 1e3, log=True)], ("itf",)
    yield "the outer collector junction", [_ranged("xcjc", 0.6, (0, 1), (0, 1))], ()
    yield (
        "fixed capacitances",
        [_part("cbe", guess.input_farads, 0.1), _part("cbc", guess.feedback_farads, 0.1)],
        (),
    )
    if guess.delay:
        yield "the charge of quasi-saturation", [_part("qq", guess.delay * guess.amperes, 0.01)], ("rq",)
        yield "the collector's delay", [_part("td", guess.delay / 2, 0.3)], ()
        yield "emitter resistance", [_part("re", 1 / guess.largest_gm, 0.1)], ()
    yield "collector resistance", [_part("rc", guess.ohms, 0.2)], ()
    yield "the leads", [_part("lb", lead, 0.05), _part("le", lead / 4, 0.05), _part("lc", lead, 0.05)], ()
    resistance = 5 / (guess.omega * guess.output_farads)
    substrate = Unknown("rsub", resistance, resistance / 1e3, resistance * 1e3, log=True)
    yield "the substrate", [_part("csub", guess.output_farads, 0.4), substrate], ()
    if guess.biases > 2:
        yield "the emitter junction's profile", _profile("e" if "vje" in card.law.by_name else ""), ()
        yield "the collector junction's profile", _profile("c"), ()
        yield "the emitter junction in forward bias", [_ranged("fc", 0.55, (0, 0.97), (0.3, 0.95))], ()
    yield (
        "the time of self-heating",
        [Unknown("tau_th", 1e-8, 1e-10, 1, log=True, typical=(1e-9, 1e-5))],
        ("rth",),
    )
    if guess.delay:
        yield "the Early effect", [_part("early", 0.05, 0.2)], ()
        yield (
            "high injection",
            [Unknown("ikf", 3 * guess.amperes, 0.01 * guess.amperes, 1e3 * guess.amperes, log=True)],
            (),
        )
        yield (
            "storage in saturation",
            [Unknown("tr", guess.delay, 0, 1e4 * guess.delay, scale=10 * guess.delay)],
            (),
        )
        yield "the base resistance's fall", [_part("rbi", guess.ohms, 0.2)], ("ikf",)


def _fet(card: Card, guess: RfEstimate) -> _Effects:
    yield "the channel's charge", [_part("cgate", guess.input_farads, 0.5)], ()
    yield (
        "its threshold",
        [_ranged("vth_q", 0, (-1, 1), (-0.2, 0.2)), _ranged("n_q", 1.5, (0.5, 10), (1, 3))],
        ("cgate",),
    )
    yield "series resistance", [_part("rsd", 1 / guess.largest_gm, 0.05)], ()
    if guess.biases > 2:
        yield "the overlaps", [_part("cov", guess.feedback_farads, 0.2)], ()
        yield "the body's junctions", [_part("cjb", guess.output_farads, 0.3)], ()
        yield "the junctions' profile", _profile(""), ("cjb",) if "cjb" in card.law.by_name else ()
