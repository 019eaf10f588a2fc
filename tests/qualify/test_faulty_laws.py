"""Each check must fail on a law that has its fault, and pass on the same law without it."""

import itertools
from dataclasses import replace

import pytest

from spicebridge.api.library import lib
from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.study import Bench
from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.functions import exp, if_positive, maximum, softplus, tanh
from spicebridge.devices.law import Law, Parameter
from spicebridge.devices.registry import register_law
from spicebridge.engines.engine import find_engine
from spicebridge.verification.qualify import physics, qualify_card, smoothness
from spicebridge.verification.qualify.agreement import Agreement, in_the_same_state
from spicebridge.verification.qualify.fixture import Fixture

_numbers = itertools.count()
PARAMETERS = (Parameter("gain", 1e-4, "A/V²", ""), Parameter("vth", 1.0, "V", ""))


def fet(fault=lambda device: None, limits=None):
    """A smooth, symmetric FET, with whatever `fault` adds to it."""

    def write(device):
        on = [softplus(4 * (device.v("g", end) - device.sign * device.p.vth)) ** 2 / 16 for end in "sd"]
        device.current("d", "s", device.p.gain * (on[0] - on[1]) + 1e-9 * device.v("d", "s"))
        device.charge("g", "s", 1e-12 * softplus(device.v("g", "s")))
        fault(device)

    name = f"fet-{next(_numbers)}"
    known = (lambda values: limits) if limits else None
    register_law(
        Law(name, "", ("d", "g", "s"), PARAMETERS, write, known_limits=known, symmetric_pins=("d", "s"))
    )
    return Card("part", name)


def leak(amperes):
    return lambda device: device.current("d", "s", amperes(device.v("d", "s"), device))


def stored(coulombs, other="s"):
    return lambda device: device.charge("g", other, coulombs(device.v("g", "s"), device))


def agreement(check):
    return lambda rig: getattr(Agreement(rig), check)()


def test_the_sound_law_passes_everything():
    verdict = qualify_card(fet())
    assert [(check.name, check.detail) for check in verdict.checks if not check.passed] == []
    assert len(verdict.checks) == 13
    assert "with the sign of vth changed" in verdict.checks[-1].detail


@pytest.mark.parametrize(
    ("check", "fault", "words"),
    [
        (physics.zero_bias, leak(lambda v, _: 1e-14), "10 fA flows into pin d"),
        # Passive over the range and ten times it: the false root of a CMOS inverter at 53 V is of this kind.
        (physics.passivity, leak(lambda v, _: -1e-4 * maximum(-v - 100, 0) ** 2 * v / 100), "gives out"),
        (physics.conservation, lambda d: d.current("d", "0", 1e-9 * d.v("d", "s")), "pin currents add up"),
        (physics.conservation, stored(lambda v, _: 1e-15 * v, "0"), "pin charges add up to 1 fC"),
        (
            smoothness.continuity,
            leak(lambda v, _: if_positive(v - 1.25, 1e-8, 0)),
            "steps by 10 nA at v(d,s) = 1.25 V",
        ),
        (smoothness.continuity, stored(lambda v, _: if_positive(v - 0.5, 1e-16, 0)), "v(g,s) = 500 mV"),
        (
            smoothness.smoothness,
            leak(lambda v, _: 1e-6 * maximum(v - 1.25, 0)),
            "steps by 1 µS at v(d,s) = 1.25 V",
        ),
        (smoothness.smoothness, stored(lambda v, _: 1e-14 * maximum(v - 0.5, 0)), "steps by 10 fF"),
        (physics.gummel_symmetry, leak(lambda v, _: 1e-8 * v**2), "with d and s exchanged"),
        (
            physics.gummel_symmetry,
            leak(lambda v, _: 1e-6 * v * functions.absolute(v)),
            "steps by 1.6e-05 A/V²",
        ),
        (physics.polarity, leak(lambda v, d: 1e-8 * v * d.sign), "as type p"),
        (physics.polarity, stored(lambda v, d: 1e-15 * v * d.sign), "capacitances of the two types differ"),
        (agreement("temperature"), leak(lambda v, d: 1e-3 * (400 - d.kelvin) * v), "at 175 °C it gives out"),
        (
            agreement("cold_start"),
            leak(lambda v, _: 1e-14 * (exp(v / 0.025) - 1)),
            "100 V through 1 kΩ on pin",
        ),
    ],
)
def test_a_fault_is_caught_and_named(check, fault, words):
    outcome = check(Fixture(fet(fault)))
    assert not outcome.passed
    assert words in outcome.detail


def test_a_steep_but_smooth_law_has_no_step():
    rig = Fixture(fet(leak(lambda v, _: 1e-3 * tanh(1000 * (v - 1)) + 1e-4 * maximum(v - 2, 0) ** 2)))
    assert smoothness.continuity(rig).passed
    assert smoothness.smoothness(rig).passed


def test_a_wrong_derivative_is_caught(monkeypatch):
    monkeypatch.setattr(functions.atan, "slopes", staticmethod(lambda x: (1.001 / (1 + x**2),)))
    outcome = physics.jacobian(Fixture(fet(leak(lambda v, _: 1e-4 * functions.atan(1.2345 * v)))))
    assert not outcome.passed
    assert "differences give" in outcome.detail


def test_a_corner_beside_the_bias_is_no_wrong_derivative():
    rig = Fixture(fet(leak(lambda v, _: 1e-3 * maximum(v - 1e-11, 0))))
    rig.biases[0] = 0
    assert physics.jacobian(rig).passed


def test_the_quick_subset_warns_of_what_happens_far_outside_the_range():
    verdict = qualify_card(fet(leak(lambda v, _: -1e-4 * maximum(-v - 200, 0) ** 2 * v / 100)), quick=True)
    assert verdict.ok
    assert [check.name for check in verdict.checks] == ["forced-bias", "small-signal", "cold-start"]
    assert verdict.warnings[0].startswith("the passivity check failed: it gives out")


def latch(device):
    """An inner state that stays where it was while the gate is between -1 and 1 V."""
    state = device.v(device.node("state"))
    device.current("state", "0", state**3 - state - 0.385 * device.v("g", "s"))
    device.current("d", "s", 1e-2 * (2 + tanh(state)) * device.v("d", "s"))


def test_a_second_valid_state_is_a_warning_and_hides_no_edit():
    card = fet(latch)
    rig = Fixture(card)
    circuit, analysis = rig.circuit(rig.parts([1, 0.1, 0])), OperatingPoint()
    native = find_engine("native").run(replace(circuit, guesses={"x1.state": 1.0}), analysis)
    for factor, same in (("0.01", True), ("0.01001", False)):
        text = lib(card).text.replace("0.01*", f"{factor}*")
        other = find_engine("ngspice").run(
            replace(circuit, guesses={"x1.state": -1.0}, library=text), analysis
        )
        again, rows = in_the_same_state(rig, Bench("latch", circuit, analysis), native, other)
        assert list(rows) == [0]
        assert (again.i("vd") == pytest.approx(other.i("vd"), rel=1e-6)) == same


def test_a_known_limit_is_reported_and_excuses_nothing_else():
    limits = {"smoothness": "it has a corner", "gummel-symmetry": "it is lopsided", "zero-bias": "unused"}
    verdict = qualify_card(fet(leak(lambda v, _: 1e-6 * maximum(v - 1, 0)), limits))
    checks = {check.name: check for check in verdict.checks}
    assert verdict.ok
    assert (checks["smoothness"].status, checks["zero-bias"].status) == ("known limit", "pass")
    assert checks["smoothness"].detail.startswith("it has a corner")
    stepped = qualify_card(fet(leak(lambda v, _: if_positive(v - 1, 1e-6, 0)), limits))
    assert "continuity" in [check.name for check in stepped.failures]
