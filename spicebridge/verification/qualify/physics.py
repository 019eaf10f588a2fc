"""What a law must do whichever simulator runs it. These checks use the native solver alone."""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.tolerances import FORCED_AMPERES, FORCED_RELATIVE
from spicebridge.devices.card import Card
from spicebridge.errors import InputError, SimulationError
from spicebridge.units import ROOM_CELSIUS, engineering
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.judge import amperes, judge, same_currents, together
from spicebridge.verification.qualify.response import Response

_ZERO_AMPERES = 1e-15
_ROUNDING = 1e-9  # of the largest term of a sum that should vanish
_PASSIVE_REACH = 100
_LEAST_OHMS = 0.1
_MOST_SIGNED = 2  # parameters whose sign follows the polarity


def zero_bias(fixture: Fixture, celsius: float = ROOM_CELSIUS) -> Check:
    currents = fixture.currents(fixture.solved(np.zeros((1, len(fixture.pins))), celsius))[0]
    return judge(
        "zero-bias",
        currents,
        _ZERO_AMPERES,
        f"no pin carries more than {engineering(_ZERO_AMPERES, 'A')} at 0 V",
        lambda pin: f"{amperes(currents[pin])} flows into pin {fixture.pins[pin]} with every pin at 0 V",
    )


def passivity(fixture: Fixture) -> Check:
    reach = fixture.span * _PASSIVE_REACH
    # Small resistors leave a device that gives out power no passive state to hide in.
    far = fixture.driven(
        np.geomspace(fixture.span / 10, reach, 7).repeat(2).tolist(), (_LEAST_OHMS, 1e3), 60, seed=2
    )
    result = fixture.solved(fixture.biases)
    near = absorbs_power(fixture, fixture.voltages(result), fixture.currents(result))
    claim = f"it takes in power at every bias tried, with sources of up to {engineering(reach, 'V')}"
    return together("passivity", [near, absorbs_power(fixture, *far, _LEAST_OHMS)], claim)


def absorbs_power(fixture: Fixture, volts: np.ndarray, currents: np.ndarray, ohms: float = np.inf) -> Check:
    """A current that flows through `ohms` is known only to the rounding of the voltages at their ends."""
    floor = FORCED_AMPERES + 1e-15 * np.abs(volts) / ohms
    volts = volts - volts[:, [fixture.common]]
    power = (volts * currents).sum(axis=1)
    allowed = (np.abs(volts) * (FORCED_RELATIVE * np.abs(currents) + floor)).sum(axis=1) + 1e-30
    return judge(
        "passivity",
        np.minimum(power, 0),
        allowed,
        "it takes in power",
        lambda k: f"it gives out {engineering(-power[k], 'W')} at {fixture.place(volts[k])}",
    )


def conservation(fixture: Fixture) -> Check:
    response = Response(fixture, fixture.biases)
    lost, held = response.currents.sum(axis=1), response.capacitances.sum(axis=1)
    of_current = judge(
        "conservation",
        lost,
        _ROUNDING * np.abs(response.currents).max(axis=1) + FORCED_AMPERES,
        "",
        lambda k: f"the pin currents add up to {amperes(lost.item(k))} at {fixture.place(fixture.biases[k])}",
    )
    of_charge = judge(
        "conservation",
        held,
        FORCED_RELATIVE * np.abs(response.capacitances).max(axis=(1, 2))[:, None]
        + response.capacitance_rounding
        + 1e-21,
        "",
        lambda k, pin: (
            f"the pin charges add up to {engineering(held.item(k, pin), 'C')} for each volt on pin "
            f"{fixture.pins[pin]}, at {fixture.place(fixture.biases[k])}"
        ),
    )
    return together(
        "conservation", [of_current, of_charge], "the pin currents add up to zero, and so do the charges"
    )


def jacobian(fixture: Fixture) -> Check:
    response = Response(fixture, fixture.biases)
    system, solution, exact = response.system, response.solution, response.jacobians
    count, size = solution.shape
    terms = np.abs(exact) @ np.abs(solution)[:, :, None]
    terms[1] += np.abs(response.charges)[:, :, None]
    scale = np.where(system.is_current, np.abs(solution) + 1e-6, 1.0)
    floor = np.array([1e-15, 1e-21])[:, None, None, None] + 1e-14 * terms / (1e-4 * scale[:, None])
    here = np.array(system.evaluate(solution)[:2])[..., None]

    def one_sided(steps: np.ndarray) -> np.ndarray:
        shifted = (solution[:, None] + steps[:, :, None] * np.eye(size)).reshape(-1, size)
        there = np.array(system.evaluate(shifted)[:2]).reshape(2, count, size, size).swapaxes(2, 3)
        return (there - here) / steps[:, None]

    # A long step bends and a short one drowns in rounding, so the best estimate counts.
    sides = [
        np.array([one_sided(h * scale), one_sided(-h * scale)]) for h in (1e-6, 1e-2, 1e-3, 1e-4, 1e-5, 1e-8)
    ]
    estimates = [pair.mean(axis=0) for pair in sides]
    # At a corner there is no one slope, and any between those of its two sides is right.
    estimates.append(np.clip(exact, sides[0].min(axis=0), sides[0].max(axis=0)))

    def fault(kind: int, k: int, row: int, column: int) -> str:
        return (
            f"the slope of the {('current', 'charge')[kind]} of {system.names[row]} against "
            f"{system.names[column]} is {exact[kind, k, row, column]:.6g}, and differences give "
            f"{estimates[0][kind, k, row, column]:.6g}, at {fixture.place(fixture.biases[k])}"
        )

    claim = f"slopes of currents and charges match differences to 1e-5 at {count} biases"
    error = np.fmin.reduce(np.abs(np.array(estimates) - exact))
    return judge("jacobian", error, 1e-5 * np.abs(exact) + floor, claim, fault)


def gummel_symmetry(fixture: Fixture) -> Check | None:
    """Drain and source move oppositely by Vx: the current must be odd, with no step in its curvature."""
    pair = fixture.card.law.symmetric_pins
    if not pair:
        return None
    drain, source = map(fixture.pins.index, pair)
    way = np.eye(len(fixture.pins))[drain] - np.eye(len(fixture.pins))[source]
    reach = fixture.biases @ way / 2
    centres = fixture.biases - reach[:, None] * way
    forward, backward = (
        Response(fixture, centres + sign * reach[:, None] * way).currents @ way / 2 for sign in (1, -1)
    )
    odd = judge(
        "gummel-symmetry",
        forward + backward,
        FORCED_RELATIVE * np.abs(forward) + FORCED_AMPERES,
        "",
        lambda k: (
            f"the channel carries {amperes(forward[k])} at {fixture.place(fixture.biases[k])}, and "
            f"{amperes(backward[k])} with {pair[0]} and {pair[1]} exchanged"
        ),
    )
    at_rest, *moved = (
        way @ Response(fixture, centres + vx * way).conductances @ way / 2 for vx in (0, 1e-6, 1e-5)
    )
    near, far = (moved[0] - at_rest) / 1e-6, (moved[1] - at_rest) / 1e-5
    # An odd, smooth current has a curvature that falls in proportion to Vx.
    smooth = judge(
        "gummel-symmetry",
        near,
        0.5 * np.abs(far) + 1e-4 * np.abs(at_rest) + 1e-12,
        "",
        lambda k: f"d²I/dVx² steps by {2 * abs(near[k]):.3g} A/V² at {fixture.place(centres[k])}",
    )
    claim = f"the current is odd in v({pair[0]},{pair[1]}), and its second derivative is continuous at 0"
    return together("gummel-symmetry", [odd, smooth], claim)


def polarity(fixture: Fixture) -> Check | None:
    """The card of the other type, at the opposite voltages, must carry the opposite currents."""
    card = fixture.card
    if len(card.law.polarities) < 2:
        return None
    own = Response(fixture, fixture.biases)
    checks = []
    for signed, twin in _twins(card):
        change = f", with the sign of {' and '.join(signed)} changed" if signed else ""
        try:
            other = Response(Fixture(twin, size=fixture.size), -fixture.biases)
        except SimulationError as error:
            checks.append(Check("polarity", False, f"as type {twin.polarity}: {error}"))
            continue
        sides = {
            f"as type {twin.polarity}, mirrored,": -other.currents,
            f"as type {card.polarity}": own.currents,
        }
        charges = judge(
            "polarity",
            other.capacitances - own.capacitances,
            FORCED_RELATIVE * np.abs(own.capacitances).max(axis=(1, 2), keepdims=True) + 1e-21,
            "",
            lambda k, *_: f"the capacitances of the two types differ at {fixture.place(fixture.biases[k])}",
        )
        currents = same_currents("", fixture, fixture.biases, sides, "")
        checks.append(together("polarity", [currents, charges], f"type {twin.polarity} mirrors it{change}"))
        if checks[-1].passed:
            return checks[-1]
    return min(checks, key=lambda check: check.used or np.inf)


def _twins(card: Card) -> list[tuple[tuple[str, ...], Card]]:
    """Cards of the other type. A voltage such as a threshold may carry SPICE's sign, so each is tried both ways."""
    voltages = [p.name for p in card.law.parameters if p.unit == "V" and card.values[p.name]]
    twins, other = [], "p" if card.sign > 0 else "n"
    for size in range(_MOST_SIGNED + 1):
        for signed in combinations(voltages, size):
            changed = {**card.parameters, **{name: -card.values[name] for name in signed}}
            with suppress(InputError):
                twins.append((signed, replace(card, polarity=other, parameters=changed)))
    return twins
