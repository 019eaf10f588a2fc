"""Circuits without an answer get a message that names the place, and long runs can be stopped."""

import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from spicebridge.cards.store import load_card
from spicebridge.circuit.analyses import DcSweep, OperatingPoint, Sweep, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import (
    Behavioural,
    Capacitor,
    CurrentSource,
    Device,
    Inductor,
    Resistor,
    VoltageSource,
)
from spicebridge.circuit.study import Bench, Study
from spicebridge.devices.card import Card
from spicebridge.devices.functions import voltage
from spicebridge.engines.native.engine import NativeEngine, solve
from spicebridge.engines.native.system import System
from spicebridge.errors import InputError, SimulationError
from spicebridge.verification.runner import run_study

SUPPLY = VoltageSource("v1", "a", "0", 1.0)
ENDLESS = """
import signal
import sys
from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Capacitor, Resistor, VoltageSource
from spicebridge.circuit.waveforms import Sine
from spicebridge.engines.engine import find_engine

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
parts = [VoltageSource("v1", "a", "0", wave=Sine(0, 1, 1e9)), Resistor("r1", "a", "b", 1)]
parts.append(Capacitor("c1", "b", "0", 1e-9))
engine = find_engine(sys.argv[1])
engine.run(Circuit("short", parts), Transient(1e-11, 1e-9))
try:
    print("started", flush=True)
    engine.run(Circuit("endless", parts), Transient(1e-11, 0.05, start=0.049999))
except KeyboardInterrupt:
    sys.exit(130)
"""


def test_a_floating_node_is_named(engine):
    parts = [SUPPLY, Capacitor("c1", "a", "mid", 1e-9), Capacitor("c2", "mid", "0", 1e-9)]
    with pytest.raises(InputError, match="node mid is floating"):
        engine.run(Circuit("floating", parts), OperatingPoint())


@pytest.mark.parametrize("closing", [VoltageSource("v2", "a", "0", 2.0), Inductor("l2", "a", "0", 1e-3)])
def test_a_loop_of_voltage_sources_is_named(engine, closing):
    with pytest.raises(InputError, match=f"{closing.name}.*loop of voltage sources"):
        engine.run(Circuit("loop", [SUPPLY, closing]), OperatingPoint())


def square_root_study(analysis):
    """v² = i has no solution below zero."""
    parts = [CurrentSource("i1", "0", "top", -1.0), Resistor("r1", "top", "0", 1e3)]
    circuit = Circuit("root", [*parts, Behavioural("b1", "top", "0", voltage("top") ** 2, "current")])
    return Study("root", [Bench("bench", circuit, analysis)])


def test_no_solution_is_an_error_that_names_the_node(engine):
    with pytest.raises(SimulationError, match="top"):
        run_study(square_root_study(OperatingPoint()), engine)


def test_a_sweep_that_fails_midway_returns_nothing(engine):
    with pytest.raises(SimulationError, match=r"i1 = -0\.25"):
        run_study(square_root_study(DcSweep(Sweep("i1", 0.75, -1, -0.5))), engine)


def test_a_transient_that_runs_away_names_the_node():
    parts = [Capacitor("c1", "top", "0", 1.0), Behavioural("b1", "0", "top", voltage("top") ** 2, "current")]
    with pytest.raises(SimulationError, match=r"v\(top\).* s|1 s.*v\(top\)"):
        NativeEngine().run(Circuit("blow-up", parts, initial={"top": 1.0}), Transient(0.01, 2.0))


def test_initial_voltages_far_from_a_cold_supply():
    """The body diode sees 9 V forward unless the held node rises together with the supply."""
    pmos = Device("x1", ("out", "vdd", "vdd", "vdd"), Card("p", "spice-mos", "p", {"vto": -1.0}))
    parts = [VoltageSource("vdd", "vdd", "0", 9.0), pmos, Capacitor("c1", "out", "0", 1e-12)]
    result = NativeEngine().run(Circuit("held", parts, initial={"out": 9.0}), Transient(1e-9, 1e-8))
    assert result.v("out") == pytest.approx(9.0)


def test_factors_stay_sparse_with_many_devices_on_one_supply():
    card = load_card("si_npn").with_parameters(rb=100, rc=10, re=1)
    parts = [VoltageSource("vcc", "vcc", "0", 5.0), VoltageSource("vin", "n0", "0", 0.0)]
    for k in range(1, 201):
        parts += [
            Resistor(f"rb{k}", f"n{k - 1}", f"b{k}", 1e4),
            Resistor(f"rc{k}", "vcc", f"n{k}", 1e3),
            Device(f"x{k}", (f"n{k}", f"b{k}", "0"), card),
        ]
    system = System(Circuit("chain", parts))
    result = solve(system, OperatingPoint())
    assert np.array_equal([result.v(f"n{k}")[0] > 2.5 for k in range(1, 201)], np.arange(1, 201) % 2)
    assert system.factors.lower_starts[-1] + system.factors.upper_starts[-1] < 2 * len(system.rows)


def test_ctrl_c_stops_a_run_that_would_take_far_too_long(engine):
    with subprocess.Popen([sys.executable, "-c", ENDLESS, engine.name], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"started\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            workers = psutil.Process(process.pid).children()
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert not any(worker.is_running() for worker in workers)
