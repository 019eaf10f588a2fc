"""Decks as text and as PySpice circuits, their settings, and results in a notebook."""

import matplotlib as mpl
import numpy as np
import pytest
from PySpice.Spice.Netlist import Circuit
from PySpice.Unit import u_kOhm, u_uF, u_V

import spicebridge
from spicebridge.errors import InputError

mpl.use("agg")

FILTER = """
.param r=1k
V1 in 0 2 AC 1
R1 in out {r}
R2 out 0 1k
C1 out 0 1u
.op
"""


def test_a_pyspice_circuit_with_its_analysis_as_an_argument():
    circuit = Circuit("low pass")
    circuit.SinusoidalVoltageSource("in", "a", circuit.gnd, amplitude=1 @ u_V)
    circuit.R(1, "a", "out", 1 @ u_kOhm)
    circuit.C(1, "out", circuit.gnd, 1 @ u_uF)
    verdict = spicebridge.verify(circuit, {"R1": "2k"}, analysis="ac dec 5 1 10k")
    result = verdict.result()
    assert verdict.headline.startswith("Verified")
    assert result.v("out") == pytest.approx(1 / (1 + 2j * np.pi * result.axis * 2e-3))


@pytest.mark.parametrize("engine", ["ngspice", "native"])
@pytest.mark.parametrize(
    ("settings", "volts"), [({"r": 3000}, 0.5), ({"R2": "3k"}, 1.5), ({"v1": np.float64(8), "r": "7k"}, 1)]
)
def test_settings_change_parameters_and_elements(engine, settings, volts):
    assert spicebridge.run(FILTER, settings, engine=engine).result().v("out") == pytest.approx([volts])


@pytest.mark.parametrize(
    ("settings", "said"), [({"rr": 1}, "did you mean 'r'"), ({"r": "1k\n.end"}, "the setting r")]
)
def test_a_bad_setting_is_named(settings, said):
    with pytest.raises(InputError, match=said):
        spicebridge.run(FILTER, settings)


def test_set_and_analysis_on_the_command_line(cli, deck):
    outcome = cli("verify", deck(FILTER), "--set", "r=3k", "--analysis", "tf v(out) v1", "--json")
    assert outcome.json["measures"]["ngspice"]["transfer_function"] == pytest.approx(0.25)


def test_results_draw_themselves_and_make_a_frame():
    from matplotlib import pyplot

    verdict = spicebridge.verify(FILTER, analysis="ac dec 5 1 10k; dc v1 0 1 0.5 r2 1k 3k 2k; plot v(out)*2")
    gain, phase = verdict.plot("out")
    assert gain.lines[0].get_ydata()[0] == pytest.approx(-6.02, abs=0.01)
    assert phase.lines[1].get_ydata()[-1] == pytest.approx(-88.2, abs=0.1)
    assert np.isnan(verdict.result("dc").plot("out").lines[0].get_ydata()[3])
    pyplot.close("all")
    assert verdict.to_frame("dc").loc[(3000, 1.0), "v(out)*2"] == pytest.approx(1.5)


def test_a_repr_is_short_and_a_notebook_gets_escaped_html():
    verdict = spicebridge.run(FILTER.replace("out", "<b>"), analysis="tran 1u 1m")
    assert all(len(repr(one)) < 200 for one in (verdict, verdict.result(), verdict.study, verdict.runs))
    assert "v(&lt;b&gt;)" in verdict._repr_html_() and "v(&lt;b&gt;)" in verdict.result()._repr_html_()
