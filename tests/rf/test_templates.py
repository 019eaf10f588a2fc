import numpy as np
import pytest
from rf.truth import formula
from scipy.integrate import solve_ivp

from spicebridge.engines.engine import find_engine
from spicebridge.report import orbit, two_port
from spicebridge.templates.catalogue import build_study
from spicebridge.verification.runner import run_study, verify_study


def test_the_two_port_gives_the_check_values():
    verdict = verify_study(build_study("dual-gate-two-port"))
    assert verdict.ok and "Port 1 is g2" in two_port.blocks(verdict)[0].caption
    for found in verdict.measures.values():
        assert [found["kms"], found["y11"]] == pytest.approx(
            [0.757724, abs(3.618702e-3 - 0.035280e-3j)], 1e-6
        )


def test_the_negative_resistor_has_its_peak_and_valley():
    verdict = verify_study(build_study("negative-resistor"))
    v = np.linspace(0.01, 3, 30000)
    i = formula("f2", v, 1e-3, 5e-3, 0.3, 3, 3) + formula("f1", v, 0, -5.5e-3, 1, 5, 1.25)
    peak, valley = np.argmax(i), np.argmin(np.where(v > 1, i, 1))
    expected = {"v_peak": v[peak], "i_peak": i[peak], "v_valley": v[valley], "i_valley": i[valley]}
    assert verdict.ok
    for found in verdict.measures.values():
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_a_weak_oscillator_runs_at_the_resonance_of_its_tank():
    run = run_study(build_study("negative-resistor", {"inductance": "30n"}), find_engine("native"))
    assert run.measures["period"] == pytest.approx(2 * np.pi * np.sqrt(30e-9 * 1e-9), rel=1e-3)


def test_a_bias_off_the_falling_branch_is_a_fault():
    run = run_study(build_study("negative-resistor", {"bias": 3}), find_engine("native"))
    assert "does not oscillate" in run.faults[0]


def test_chua_follows_its_equations_over_the_horizon_and_says_so():
    def slopes(t, state):
        a, b, coil = state
        diode = -0.409e-3 * a - 0.348e-3 * a / (1 + a**20) ** 0.05
        return [((b - a) / 1800 - diode) / 10e-9, ((a - b) / 1800 - coil) / 100e-9, b / 18e-3]

    truth = solve_ivp(
        slopes, (0, 1.3e-3), [0.1, 0, 0], "DOP853", rtol=1e-9, atol=1e-12, dense_output=True
    ).sol
    verdict = verify_study(build_study("chua"))
    assert (
        verdict.ok
        and "first 1.3 ms" in verdict.remarks[0]
        and "not verified" in orbit.blocks(verdict)[0].caption
    )
    for run in verdict.runs.values():
        time, volts = run.results["orbit"].axis, run.results["orbit"].v("a")
        assert np.abs(volts[time < 1.3e-3] - truth(time[time < 1.3e-3])[0]).max() < 0.02
        assert volts.min() < -3 and volts.max() > 3  # both scrolls are visited
        assert run.measures["v_equilibrium"] == pytest.approx(0.348e-3 / (1 / 1800 - 0.409e-3), rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("negative-resistor", "--use", "resistor=chua_diode"), "no peak"),
        (("negative-resistor", "--use", "resistor=dsf_example"), "takes a conductance"),
        (("negative-resistor", "--set", "inductance=1n"), "must lie between"),
        (("chua", "--set", "stop=1000"), "at most"),
        (("dual-gate-two-port", "--set", "input=d"), "ports d,d name"),
    ],
)
def test_settings_that_cannot_work_are_refused(cli, arguments, cause):
    outcome = cli("run", *arguments)
    assert outcome.code == 2 and cause in outcome.err
