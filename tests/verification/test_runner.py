"""Whole verifications in which ngspice is wrong, right in another way, or run too coarsely."""

from dataclasses import dataclass, replace

import pytest

from spicebridge.cards.store import load_card
from spicebridge.circuit.analyses import Ac, DcSweep, OperatingPoint, Sweep, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, Capacitor, Device, Inductor, Resistor, VoltageSource
from spicebridge.circuit.study import Bench, Measure, Study
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.devices.functions import exp, tanh, voltage
from spicebridge.engines.engine import find_engine
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.verification.runner import balanced_run, run_study, verify_study


@dataclass
class Nudged:
    """The real ngspice, started from other guesses."""

    guesses: dict
    name = "ngspice"

    def run(self, circuit, analysis):
        return NgspiceEngine().run(replace(circuit, guesses=self.guesses), analysis)


def study(parts, analysis, **more):
    return Study("study", [Bench("bench", Circuit("circuit", parts), analysis)], **more)


def hot_diode():
    diode = Behavioural("b1", "a", "0", 1e-14 * (exp(voltage("a") / 0.025) - 1), "current")
    return study(
        [VoltageSource("v1", "in", "0", 100.0), Resistor("r1", "in", "a", 1e3), diode], OperatingPoint()
    )


def test_ngspice_exits_well_with_a_wrong_diode_voltage():
    verdict = verify_study(hot_diode(), NgspiceEngine(options=""))
    agreement, balance = verdict.failures
    assert "v(a)" in agreement.detail and "49.6" in agreement.detail and "748." in agreement.detail
    assert "does not balance" in balance.detail and "the native solver's balances" in balance.detail
    assert not balanced_run(hot_diode(), NgspiceEngine(options="")).ok


@pytest.mark.parametrize("analysis", [OperatingPoint(), Ac(1e3, 1e6, 3), Transient(1e-8, 1e-6)])
def test_another_state_of_a_latch_is_no_error(analysis):
    parts = [
        VoltageSource("v1", "in", "0", 0.3, ac=1),
        Behavioural("b1", "drive", "0", tanh(5 * voltage("q") + voltage("in")), "voltage"),
        Resistor("r1", "drive", "q", 1e3),
        Capacitor("c1", "q", "0", 1e-10),
    ]
    verdict = verify_study(study(parts, analysis), Nudged({"q": -1.0}))
    assert verdict.ok
    assert "more than one valid state" in verdict.warnings[0]


def test_a_root_at_which_a_device_gives_out_power_is_false():
    """A conductance of 1 mS * (1 - v/20) turns negative past 20 V, and has a second root there."""
    load = Behavioural("b1", "a", "0", 1e-3 * voltage("a") * (1 - voltage("a") / 20), "current")
    parts = [VoltageSource("v1", "in", "0", 3.0), Resistor("r1", "in", "a", 1e3), load]
    verdict = verify_study(study(parts, OperatingPoint()), Nudged({"a": 40.0}))
    low, high = 20 - 340**0.5, 20 + 340**0.5
    assert f"is {high:.6g} V, where b1 gives out" in verdict.failures[-1].detail
    assert f"the right value is {low:.6g} V" in verdict.failures[-1].detail


def test_a_coarse_step_is_refined_before_it_counts_as_a_failure():
    step = VoltageSource("v1", "in", "0", wave=Piecewise(((0.0, 0.0), (1e-8, 1.0))))
    parts = [
        step,
        Resistor("r1", "in", "a", 0.5),
        Inductor("l1", "a", "b", 1e-5),
        Capacitor("c1", "b", "0", 1e-9),
    ]
    assert verify_study(study(parts, Transient(1e-6, 6e-5, tolerance=1e-3))).ok


def test_a_measure_that_differs_fails():
    measure = Measure("points", "", ("bench",), lambda result: len(result.axis), 1e-9)
    parts = [VoltageSource("v1", "a", "0", 1.0), Resistor("r1", "a", "0", 1.0)]
    verdict = verify_study(study(parts, Transient(1e-3, 1.0), measures=[measure]))
    assert [check.name for check in verdict.failures] == ["points"]


@pytest.mark.parametrize(
    ("valid_range", "words"),
    [
        ({"v(d,s)": (0, 9), "v(g,s)": (0, 5), "i(d)": (1e-6, 1e-3), "celsius": (27, 27)}, None),
        ({"v(d,s)": (0, 3.3)}, "v(d,s) of x1 reaches 9 V (fitted from 0 V to 3.3 V)"),
        ({"i(d)": (1e-6, 1e-4)}, "i(d) of x1 reaches 400 µA"),
        ({"celsius": (85, 125)}, "celsius of x1 reaches 27 °C"),
    ],
)
def test_leaving_the_fitted_range_is_warned_of(valid_range, words):
    device = Device(
        "x1", ("d", "g", "0", "0"), replace(load_card("si_nmos"), valid_range=valid_range), {"m": 3}
    )
    parts = [VoltageSource("vd", "d", "0"), VoltageSource("vg", "g", "0", 5.0), device]
    warnings = run_study(study(parts, DcSweep(Sweep("vd", 0, 9, 1))), find_engine("native")).warnings
    assert words in warnings[0] if words else not warnings
