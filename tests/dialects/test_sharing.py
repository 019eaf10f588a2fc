"""Values held on inner nodes make a long law cheap for ngspice, and change none of its currents."""

import re
from dataclasses import replace

import numpy as np
import pytest

from spicebridge.api.library import lib
from spicebridge.circuit.analyses import OperatingPoint, Transient
from spicebridge.devices.card import Card
from spicebridge.devices.functions import ln, sqrt
from spicebridge.devices.law import Law
from spicebridge.devices.registry import register_law
from spicebridge.engines.engine import ENGINE_NAMES, find_engine
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.verification.qualify.fixture import Fixture


def expanded_length(text):
    """Of the law's sources, once ngspice has written out every function that a transient computes."""
    sources = "".join(re.findall(r"(?m)^B(?!rounds_).*", text))
    for name, body in reversed(re.findall(r"\.func (\w+)(?<!_dc)\(\) \{(.*)\}", text)):
        sources = re.sub(rf"\b{name}\(\)", body, sources)
    return len(sources)


def nested(device):
    """Each value uses the last three times, and has a logarithm that a stray iterate would break."""
    x = device.let("x0", sqrt(1 + device.v("a", "k") ** 2))
    for k in range(1, 10):
        x = device.let(f"x{k}", x + ln(x) / x)
    device.current("a", "k", 1e-3 * x * device.v("a", "k"))


@pytest.mark.parametrize("volts", [-40, 0.3, 7])
def test_a_deeply_nested_law_stays_short_and_right(volts):
    register_law(Law("nested", "", ("a", "k"), (), nested))
    rig = Fixture(Card("deep", "nested"))
    text = lib(rig.card).text
    assert expanded_length(text) < 3000  # 3**9 copies of x0 without the nodes
    x = np.hypot(1, volts)
    for _ in range(9):
        x += np.log(x) / x
    result = NgspiceEngine().run(replace(rig.circuit(rig.parts([volts, 0])), library=text), OperatingPoint())
    assert rig.currents(result)[0, 0] == pytest.approx(1e-3 * x * volts, rel=1e-7)


def test_a_self_heating_bipolar_is_short_and_right():
    effects = {"ikf": 0.1, "ise": 2e-12, "isc": 4e-11, "rq": 170, "bv": 60, "eg": 1.11, "xtb": 1.5, "rth": 60}
    rig = Fixture(Card("warm", "bjt", "n", effects))
    assert expanded_length(lib(rig.card).text) < 6000
    for volts in ([5, 0.6, 0], [0.05, 0.65, 0], [-2, -1.4, 0], [3, -1, 0]):
        circuit = rig.circuit(rig.parts(volts))
        theirs, ours = (
            rig.currents(find_engine(name).run(circuit, OperatingPoint())) for name in ENGINE_NAMES
        )
        assert theirs == pytest.approx(ours, rel=1e-6, abs=1e-17)


def test_the_dual_gate_fet_is_short():
    assert expanded_length(lib("2p306b").text) < 2000


def test_an_operating_point_does_not_read_the_nodes_of_a_transient():
    """Those nodes would multiply the errors of a cold start."""
    rig = Fixture(
        Card("fet", "mos", "n", {"n": 1.3, "knee": 0.01, "theta": 0.4, "theta_exp": 1.7, "gamma": 0.7})
    )
    text = lib(rig.card).text
    passing = re.findall(r"\.func (\w+)_dc\(\)", text)
    broken = re.sub(rf"(?m)^(G({'|'.join(passing)})_value .*) 1048576$", r"\1 1.5e6", text)
    circuit = rig.circuit(rig.parts([2, 1.5, 0, 0]))

    def drain(library, analysis):
        return NgspiceEngine().run(replace(circuit, library=library), analysis).i("vd")[-1]

    assert drain(broken, OperatingPoint()) == pytest.approx(drain(text, Transient(1e-9, 1e-8)), rel=1e-6)
    assert drain(broken, OperatingPoint()) != pytest.approx(drain(broken, Transient(1e-9, 1e-8)), rel=1e-2)
