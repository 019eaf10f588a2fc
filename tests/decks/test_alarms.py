"""Circuits that are easy to misjudge, and what a disagreement says."""

from dataclasses import replace

import numpy as np
import pytest

import spicebridge
from spicebridge.circuit.results import Result
from spicebridge.engines.native import dc
from spicebridge.engines.native.system import System
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.verification.compare import finer
from spicebridge.verification.decks.runner import deck_study
from spicebridge.verification.waveforms import compare_waveforms

VAN_DER_POL = """an oscillator that only rounding starts
vs top 0 1.1
l1 top out 1m
c1 out 0 1u
b1 out top i=-10m*v(out,top)+10m*v(out,top)*v(out,top)*v(out,top)/3
"""
FOLLOWER = """picoamperes as the difference of amperes
vr ref 0 7.52
vsense ref mid 0
ra mid a 47
rb mid b 0.2
da up a dd
db b dn dd
vup up o 0.5
vdn o dn 0.6
dp 0 o dd
f1 k 0 vsense 1
vk out k 0
d1 0 out dd
.model dd d is=1e-14
"""
COLPITTS = """Colpitts
vs top 0 9
r1 top b 47k
r2 b 0 22k
cb b 0 100n
q1 out b e qq
re e 0 2.2k
l1 top out 1m
c1 out e 10n
c2 e 0 47n
.model qq npn is=1e-14 bf=150
.tran 0.5u 1.5m
.meas tran swing pp v(out) from=1.3m
"""


def test_the_native_solver_starts_an_oscillator_and_says_so():
    verdict = spicebridge.run(
        VAN_DER_POL, engine="native", analysis="tran 2u 8m; meas tran swing pp v(out) from=7m"
    )
    assert verdict.measures["native"]["swing"] == pytest.approx(4, rel=0.01)
    assert "unstable" in verdict.warnings[0]
    damped = spicebridge.run(VAN_DER_POL.replace("-10m", "10m"), engine="native", analysis="tran 2u 8m")
    assert not damped.warnings and np.ptp(damped.result().v("out")) < 1e-9


def test_an_unkicked_oscillator_is_compared_by_period_and_amplitude():
    verdict = spicebridge.verify(COLPITTS)
    assert verdict.ok and "tran: period and amplitude" in [check.name for check in verdict.checks]
    assert verdict.measures["native"]["swing"] > 17


def test_a_current_at_the_limit_of_rounding():
    verdict = spicebridge.verify(FOLLOWER)
    assert verdict.ok
    assert verdict.measures["native"]["v(out)"] == pytest.approx(-0.171, abs=5e-4)


def test_a_start_that_is_over_in_picoseconds_is_no_alarm():
    text = "fast\nv1 a 0 pulse(4 0 40u 1u 1u 1 2)\nm1 out 0 a a p\nc1 out 0 9f\nr1 out 0 1meg\n"
    assert spicebridge.verify(f"{text}.model p pmos vto=-0.6 kp=200u\n.tran 100n 90u uic").ok


@pytest.mark.parametrize(("late", "agrees"), [(0.002, True), (0.02, False)])
def test_an_edge_in_flight_at_the_last_instant(late, agrees):
    bench = spicebridge.run(
        "t\nv1 a 0 pwl(0 0 9 1)\nr1 a b 1\nr2 b 0 1\n.tran 0.1 1", engine="native"
    ).study.bench()
    times = np.linspace(0, 1, 4001)

    def edge(middle):
        return Result(
            "time", times, {"v(a)": times, "v(b)": np.tanh((times - middle) / 0.01), "i(v1)": times}
        )

    assert compare_waveforms(bench, edge(1 - late), edge(1)).passed == agrees


@pytest.mark.parametrize("analysis", ["dc v1 4 5 1", "tran 1u 10u"])
def test_a_disagreement_quotes_the_signal_that_is_printed(analysis):
    text = "t\nv1 a 0 5\nb1 inner 0 v=limit(v(a),1,3)\nr1 inner seen 1k\nr2 seen 0 2k\n"
    verdict = spicebridge.verify(text, analysis=f"{analysis}; plot v(seen)")
    assert "v(seen) at" in verdict.failures[0].detail and "2 V in the native" in verdict.failures[0].detail


def test_an_overshoot_at_a_jump_says_which_engine_to_trust():
    text = """buck at light load
vin in 0 12
vg g 0 pulse(12 0 0 20n 20n 3u 10u)
m1 sw g in in mp
d1 0 sw ds
l1 sw out 22u
c1 out 0 4.7u
rl out 0 50
.model ds d
.model mp pmos(vto=-2 kp=2)
.tran 50n 70u
"""
    verdict = spicebridge.verify(text)
    assert verdict.ok and "Trust ngspice at such jumps" in " ".join(verdict.warnings)
    # With the switch off and no current left, the switching node can only rest at the output.
    result = verdict.result(engine="native")
    idle = (result.v("g") > 11.9) & (result.axis % 1e-5 > 3.5e-6)
    assert (result.v("sw") - result.v("out"))[idle].max() < 0.13


def test_an_alarm_says_whether_finer_steps_change_either_answer():
    verdict = spicebridge.verify("t\nv1 a 0 pwl(0 0 10u 5)\nb1 out 0 v=limit(v(a),0,3)\n.tran 1u 10u")
    assert "the engines' equations differ" in verdict.failures[0].detail


GATE = """a gate with no capacitance
vdd vdd 0 5
va a 0 pulse(0 5 0 {edge} {edge} 10n 20n)
vb b 0 pulse(0 5 0 {edge} {edge} 20n 40n)
m1 x a vdd vdd p
m2 y b x vdd p
m3 y a 0 0 n
m4 y b 0 0 n
.model n nmos vto=1 kp=200u
.model p pmos vto=-1 kp=80u
.tran 1n 80n
"""


@pytest.mark.parametrize("edge", ["0", "1n"])
def test_a_gate_that_switches_within_one_of_ngspices_steps(edge):
    verdict = spicebridge.verify(GATE.format(edge=edge))
    assert verdict.ok and verdict.coverage == "full", verdict.failures
    for run in verdict.runs.values():  # an edge of no length takes the deck's step, however fine the run
        result = run.results["tran"]
        assert np.interp(0.5e-9, result.axis, result.v("a")) == pytest.approx(2.5)


def test_finer_steps_leave_the_default_edge_of_a_pulse_as_it_is(deck):
    bench = deck_study(deck("v1 a 0 pulse(0 1 0 0 0 5u 10u)\nr1 a 0 1\n.tran 1u 100u")).benches[0]
    first = NgspiceEngine().run(bench.circuit, bench.analysis)
    second = NgspiceEngine().run(bench.circuit, finer(bench.analysis, "ngspice", first, first))
    assert len(second.axis) > 2 * len(first.axis)
    assert np.interp(0.5e-6, second.axis, second.v("a")) == pytest.approx(0.5)


def test_ngspice_steps_on_each_landing(deck):
    bench = deck_study(deck("v1 a 0 sin(0 1 1k)\nr1 a 0 1\n.tran 10u 1m")).benches[0]
    result = NgspiceEngine().run(bench.circuit, replace(bench.analysis, landings=(123.4e-6, 123.5e-6)))
    assert set(result.signals) == {"v(a)", "i(v1)"}
    assert all(abs(result.axis - time).min() < 1e-15 for time in (123.4e-6, 123.5e-6))


@pytest.mark.parametrize("offset", ["-20m", "0", "20m"])
def test_a_slow_power_up_finds_the_state_of_an_amplifier_with_no_feedback(offset):
    text = f"""two stages
vp p 0 12
vn n 0 -12
vi in 0 {offset}
it p tail 20u
q1 left 0 tail pp
q2 right in tail pp
q3 left left n nn
q4 right left n nn
q5 out right n nn
rl p out 47k
.model nn npn bf=300 vaf=100
.model pp pnp bf=100 vaf=30
.op
"""
    wanted = spicebridge.run(text).measures["ngspice"]["v(out)"]
    system = System(deck_study("deck.cir", text=text).benches[0].circuit)
    state = dc._Problem(system, {}, 0.0, 0.0, 0.0).power_up(np.zeros(system.size))
    assert state[system.index["v(out)"]] == pytest.approx(wanted, rel=1e-5)
