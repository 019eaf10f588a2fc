"""Transfer functions, sensitivities, loop gain and devices' operating points, against closed forms."""

import math

import numpy as np
import pytest

import spicebridge
from spicebridge.spice.writer.library import library_text

THERMAL = 1.380649e-23 * 300.15 / 1.602176634e-19
DIVIDER = "divider\nvs top 0 10\nr1 top out 3k\nr2 out low 1k\nvm low 0 0\n"


def agreed(text, analysis):
    verdict = spicebridge.verify(text, analysis=analysis)
    assert verdict.ok and verdict.coverage == "full", (verdict.failures, verdict.headline)
    return verdict


def assert_both(verdict, wanted, rel=1e-4):
    for measures in verdict.measures.values():
        assert {name: measures[name] for name in wanted} == pytest.approx(wanted, rel=rel, abs=0)


def test_transfer_functions_to_a_voltage_and_to_a_current():
    wanted = {"transfer_function": 0.25, "input_impedance": 4e3, "output_impedance": 750}
    wanted |= {"tf2.transfer_function": 1 / 4e3, "tf2.output_impedance": 4e3}
    assert_both(agreed(DIVIDER, "tf v(out) vs; tf i(vm) vs"), wanted)


def test_sensitivities_to_elements_and_to_one_device_of_a_model():
    assert_both(agreed(DIVIDER, "sens v(out)"), {"vs": 0.25, "r1": -1e4 / 16e6, "r2": 3e4 / 16e6, "vm": 0.75})
    stack = "two diodes\ni1 0 a 1m\nd1 a b dd\nd2 b 0 dd\n.model dd d(is=1e-14)\n"
    assert_both(agreed(stack, "sens v(a)"), {"i1": 2 * THERMAL / 1e-3, "d1:is": -THERMAL / 1e-14}, 1e-3)


@pytest.mark.parametrize("probe", ["out fb", "fb out"])
def test_loop_gain_of_a_loaded_loop_whichever_way_the_probe_points(probe):
    text = f"""three poles, the last of them split by the probe
vin in 0 0 ac 1
g1 0 a in fb 4m
ra a 0 1k
ca a 0 1u
g2 0 b a 0 1m
rb b 0 1k
cb b 0 1u
g3 0 out b 0 1m
ro out 0 1k
vp {probe} 0
cf fb 0 1u
"""
    verdict = agreed(text, "loopgain vp dec 200 1 10k")
    result, crossing = verdict.result(), math.sqrt(4 ** (2 / 3) - 1)
    assert result["loop_gain"] == pytest.approx(4 / (1 + 2j * np.pi * result.axis * 1e-3) ** 3, rel=1e-6)
    wanted = {"crossover": crossing * 1e3 / (2 * math.pi), "gain_margin": 20 * math.log10(2)}
    assert_both(verdict, wanted | {"phase_margin": 180 - 3 * math.degrees(math.atan(crossing))}, 1e-3)


def test_operating_points_of_spice_devices_of_both_polarities():
    text = """forced biases
vg g 0 -2
vd d 0 -3
m1 d g 0 0 pp w=10u l=1u
vb b 0 -0.7
q1 d b 0 qq
i1 0 a 1m
d1 a 0 dd
j1 0 a d jj
.model pp pmos vto=-1 kp=20u lambda=0.1 cgso=1n
.model qq pnp is=1e-15 bf=50 tf=1n
.model dd d rs=100 tt=10n
.model jj pjf vto=-2 cgs=1p
"""
    gm = 1e-15 * math.exp(0.7 / THERMAL) / THERMAL
    wanted = {"@m1[gm]": 2.6e-4, "@m1[gds]": 1e-5, "@m1[cgs]": 1e-14, "@m1[p]": 3.9e-4}
    wanted |= {"@q1[gm]": gm, "@q1[gpi]": gm / 50, "@q1[cpi]": gm * 1e-9, "@q1[ic]": -gm * THERMAL}
    assert_both(agreed(text, "show"), wanted | {"@d1[gd]": 1e-3 / THERMAL, "@d1[cd]": 1e-11 / THERMAL}, 1e-3)


def test_the_operating_point_of_our_own_device_is_its_slope(tmp_path):
    (tmp_path / "part.lib").write_text(library_text([spicebridge.load_card("si_npn")]))
    text = f'ours\n.include "{tmp_path / "part.lib"}"\nvb b 0 0.65\nvc c 0 5\nx1 c b 0 si_npn\n'
    verdict = agreed(text, "show; dc vb 0.6499 0.6501 0.0001; plot @x1[gm]")
    currents = -verdict.result("dc").i("vc")
    assert_both(verdict, {"@x1[gm]": (currents[2] - currents[0]) / 2e-4, "@x1[ic]": currents[1]}, 1e-3)
    assert verdict.result("dc.devices")["@x1[gm]"][1] == pytest.approx(verdict.measures["native"]["@x1[gm]"])
    assert verdict.measures["native"]["@x1[p]"] == pytest.approx(5 * currents[1], rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_threshold_and_saturation_of_a_mosfet_under_body_bias(sign):
    text = f"biases\nvg g 0 {2 * sign}\nvd d 0 {3 * sign}\nvb b 0 {-sign}\nm1 d g 0 b mm\n"
    text += f".model mm {'nmos' if sign > 0 else 'pmos'} vto={0.7 * sign} gamma=0.5 phi=0.6\n"
    threshold = 0.7 + 0.5 * (math.sqrt(1.6) - math.sqrt(0.6))
    wanted = {"@m1[von]": sign * threshold, "@m1[vdsat]": sign * (2 - threshold)}
    assert_both(agreed(text, "op; print @m1[von] @m1[vdsat]"), wanted)


@pytest.mark.parametrize("model", ["", "rs=10"])
def test_the_power_of_a_diode(model):
    verdict = agreed(f"a diode\ni1 0 a 1m\nd1 a 0 dd m=2\n.model dd d {model}\n", "op; print @d1[p]")
    assert_both(verdict, {"@d1[p]": 1e-3 * verdict.measures["ngspice"]["v(a)"]})
