"""Each comparison passes what lies inside its tolerance, and fails and names what lies just outside."""

from dataclasses import replace

import numpy as np
import pytest

from spicebridge.cards.store import load_card
from spicebridge.circuit.analyses import Ac, BiasPoints, DcSweep, OperatingPoint, Sweep, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, Capacitor, Device, Resistor, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.waveforms import Sine
from spicebridge.devices.functions import tanh, voltage
from spicebridge.engines.native.engine import NativeEngine
from spicebridge.verification.balance import check_balance
from spicebridge.verification.compare import compare_results

DIVIDER = [
    Resistor("r1", "in", "out", 1e3),
    Resistor("r2", "out", "0", 1e3),
    Capacitor("c1", "out", "0", 1e-9),
]
DRIVEN = Circuit("divider", [VoltageSource("v1", "in", "0", 10.0, 1, Sine(0, 1, 1e6)), *DIVIDER])
AUTONOMOUS = Circuit("divider", [VoltageSource("v1", "in", "0", 10.0), *DIVIDER])


def solved(circuit, analysis):
    return Bench("bench", circuit, analysis), NativeEngine().run(circuit, analysis)


def scaled(result, signal, factor):
    return replace(result, signals={**result.signals, signal: result[signal] * factor})


@pytest.mark.parametrize(
    ("analysis", "signal", "tolerance"),
    [
        (OperatingPoint(), "v(out)", 1e-5),
        (OperatingPoint(), "i(v1)", 1e-5),
        (BiasPoints({"v1": np.array([1.0, 5.0])}), "i(v1)", 1e-6),
        (Ac(1e3, 1e8), "v(out)", 1e-4),
    ],
)
def test_static_tolerances(analysis, signal, tolerance):
    bench, result = solved(DRIVEN, analysis)
    (inside,), (outside,) = (
        compare_results(bench, result, scaled(result, signal, 1 + k * tolerance)) for k in (0.9, 1.1)
    )
    assert inside.passed and not outside.passed
    assert outside.detail.startswith(signal)


def test_the_first_point_that_differs_is_named():
    bench, result = solved(DRIVEN, DcSweep(Sweep("v1", 0, 10, 1)))
    (check,) = compare_results(bench, result, scaled(result, "v(out)", np.where(result.axis > 6.5, 1.1, 1)))
    assert "v(out) at v1 = 7 V is 3.85 V in ngspice and 3.5 V in the native solver" in check.detail


@pytest.mark.parametrize(("shift", "passes"), [(8e-6, True), (13e-6, False)])
def test_a_steep_edge_is_judged_by_the_distance_to_the_curve(shift, passes):
    edge = Behavioural("b1", "out", "0", tanh(1e4 * voltage("in")), "voltage")
    circuit = Circuit("edge", [VoltageSource("v1", "in", "0"), edge])
    bench, result = solved(circuit, DcSweep(Sweep("v1", -1, 1, 0.25)))
    shifted = replace(result, signals={**result.signals, "v(out)": np.tanh(1e4 * (result.axis + shift))})
    assert compare_results(bench, result, shifted)[0].passed == passes


def wave(points, shape):
    time = np.linspace(0, 1e-4, points)
    return Result("time", time, {"v(out)": shape(2e6 * np.pi * time)})


def compare_waves(circuit, shape, **bench):
    analysis = Transient(1e-8, 1e-4, save=("v(out)",))
    return compare_results(
        Bench("bench", circuit, analysis, **bench), wave(9001, np.sin), wave(20002, shape)
    )[0]


@pytest.mark.parametrize(
    ("circuit", "shape", "passes"),
    [
        (DRIVEN, lambda x: 1.015 * np.sin(x), True),
        (DRIVEN, lambda x: 1.03 * np.sin(x), False),
        (DRIVEN, lambda x: np.sin(x - 0.06), False),
        (DRIVEN, lambda x: np.sin(1.002 * x), False),
        (DRIVEN, lambda x: np.sin(x) + 0.2 * (abs(x - 300) < 0.1), False),
        (DRIVEN, lambda x: np.sin(x) + 0.5 * (x == x[777]), False),
        (AUTONOMOUS, lambda x: np.sin(1.004 * x), True),
        (AUTONOMOUS, lambda x: np.sin(1.006 * x), False),
        (AUTONOMOUS, lambda x: 1.03 * np.sin(1.002 * x), False),
        (AUTONOMOUS, lambda x: -np.sin(x), False),
        (AUTONOMOUS, lambda x: np.sin(x) * (x < 400), False),
    ],
    ids=[
        "size",
        "too large",
        "late",
        "drifts",
        "glitch",
        "one point",
        "drift",
        "too fast",
        "both",
        "inverted",
        "stops",
    ],
)
def test_waveforms(circuit, shape, passes):
    assert compare_waves(circuit, shape).passed == passes


def test_a_horizon_ends_the_comparison():
    check = compare_waves(AUTONOMOUS, lambda x: np.sin(x) * (x < 400), horizon=5e-5)
    assert check.passed and "up to 50 µs" in check.name


@pytest.mark.parametrize("parameters", [{}, {"rb": 50, "rc": 5, "re": 0.5}], ids=["plain", "inner nodes"])
def test_balance_names_the_node(parameters):
    transistor = Device("x1", ("c", "b", "0"), load_card("si_npn").with_parameters(**parameters))
    parts = [
        VoltageSource("v1", "in", "0", 5.0),
        Resistor("rb", "in", "b", 4e5),
        Resistor("rc", "in", "c", 1e3),
    ]
    circuit = Circuit("stage", [*parts, transistor])
    bench, result = solved(circuit, OperatingPoint())
    outer = replace(result, signals={name: result[name] for name in circuit.signals})
    assert check_balance(bench, outer).passed
    check = check_balance(bench, scaled(outer, "v(c)", 1.01))
    assert not check.passed and "is left over at node" in check.detail
