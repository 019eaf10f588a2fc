"""Reading a power MOSFET's files, and fitting one card to all their curves."""

import json

import numpy as np
import pytest
from pytest import approx

from spicebridge.api.inputs import read_inputs
from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS
from spicebridge.errors import InputError
from spicebridge.fitting.fit import fit_measurements
from spicebridge.fitting.recipes import power_capacitance
from spicebridge.measurements.gate_charge import GateChargeCurve
from spicebridge.measurements.screening import screen

VOLTS = np.array([0, 1, 2, 4, 7, 12, 20, 25, 27, 28, 29, 31, 35, 50, 100, 200, 400])
CRSS = 1e-11 + 5e-10 / (1 + VOLTS / 3) ** 1.5
COSS = CRSS + 2e-9 / np.sqrt(1 + VOLTS / 2) + 8e-9 / (1 + np.exp(np.minimum((VOLTS - 28) / 0.5, 99)))
CHARGE = [[0, 9e-9, 1.9e-8, 3.5e-8], [0, 4.5, 4.5, 10]]


def output_curve(gate):
    """A square law, with beta 10 and a threshold of 3 V, behind 0.1 Ω."""
    inner = np.geomspace(0.02, 12, 14)
    used = np.minimum(inner, gate - 3)
    amperes = 10 * used * (gate - 3 - used / 2)
    volts = inner + 0.1 * amperes
    return {"t_j": 25, "v_g": gate, "graph_v_i": [volts[volts < 15].tolist(), amperes[volts < 15].tolist()]}


def part(**switch):
    curves = {"c_iss": CRSS + 2e-9, "c_oss": COSS, "c_rss": CRSS}
    return {
        "type": "MOSFET",
        "v_abs_max": 500,
        "r_g_int": 2.5,
        **{key: [{"t_j": 25, "graph_v_c": [VOLTS.tolist(), c.tolist()]}] for key, c in curves.items()},
        "diode": {"channel": [{"t_j": 25, "v_g": None, "graph_v_i": [[0.8, 0.9, 1, 1.2], [5, 10, 15, 25]]}]},
        "switch": {
            "channel": [output_curve(gate) for gate in (4, 4.5, 5, 6, 10)],
            "charge_curve": [{"v_supply": 400, "i_channel": 11.25, "graph_q_v": CHARGE}],
            "e_on": None,
            **switch,
        },
    }


def read(tmp_path, content, device="power-nmos", name="part.json", encoding="utf-8"):
    (path := tmp_path / name).write_text(
        content if isinstance(content, str) else json.dumps(content), encoding
    )
    return read_inputs([path], KINDS[device])


def charge_curve(inputs):
    (curve,) = (item for item in inputs.items if isinstance(item, GateChargeCurve))
    return curve


def test_one_card_follows_every_curve(tmp_path):
    curves = [output_curve(gate) | {"v_g": -gate} for gate in (4, 4.5, 5, 6, 10)]
    inputs = read(tmp_path, part(channel=curves), "power-pmos")
    experiments = inputs.experiments(Card("blank", "power-mos", "p"))
    screened = list(map(screen, inputs.curves))
    result = fit_measurements(screened, "power-pmos", "basic", thorough=False, experiments=experiments)
    assert {miss.name for miss in result.misses} >= {"Id", "Ciss", "Coss", "Crss", "Qg"}
    assert max(miss.error for miss in result.misses) < 3
    wanted = {"vth": -3, "beta": 10, "rd": 0.1, "rb": 0.02, "cgs": 2e-9, "vds1": 28, "rg": 2.5}
    assert {name: result.card.values[name] for name in wanted} == approx(wanted, rel=0.06, abs=0)
    assert result.card.valid_range["v(d,s)"][0] == -400


def test_a_plain_junction_gets_no_step(tmp_path):
    sweeps = [item for item in read(tmp_path, part()).items if getattr(item, "name", "") == "Crss"]
    assert {unknown.name for unknown in power_capacitance.start(sweeps)} == {"cgd", "cgd_j", "vgd_j", "mgd"}


@pytest.mark.parametrize("scales", [(1, 1), (1e9, 1), (1e9, 1e-9), (1, 1e-9)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_gate_charge_with_wrong_axes_is_put_right(tmp_path, scales, order):
    graph = (np.array(CHARGE) * np.array(scales)[:, None])[::order].tolist()
    curve = charge_curve(
        read(tmp_path, part(charge_curve=[{"v_supply": 9, "i_channel": 1, "graph_q_v": graph}]))
    )
    assert np.array([curve.coulombs, curve.volts]) == approx(np.array(CHARGE), rel=1e-9, abs=0)
    assert bool(curve.warnings) == ((scales, order) != ((1, 1), 1))


def test_a_copied_curve_is_left_out_with_a_warning(tmp_path):
    curves = [output_curve(4.5) | {"v_g": 3.5}, *(output_curve(gate) for gate in (4, 4.5, 10))]
    inputs = read(tmp_path, part(channel=curves), encoding="utf-16")
    assert set(inputs.curves[0].voltages["g"]) == {4, 4.5, 10}
    assert any(
        "3.5 V at 25 °C repeats that for 4.5 V" in text for item in inputs.items for text in item.warnings
    )


def test_numbers_may_be_written_as_text(tmp_path):
    plain = part(channel=[output_curve(gate) | {"t_j": 85} for gate in (4, 5)])
    as_text = json.loads(json.dumps(plain), parse_float=str, parse_int=str)
    first, second = read(tmp_path, plain), read(tmp_path, as_text)
    assert [item.summary for item in second.items] == [item.summary for item in first.items]
    assert second.curves[0].celsius == 85 and set(second.curves[0].voltages["g"]) == {4, 5}


@pytest.mark.parametrize(
    ("content", "device", "message"),
    [
        (part() | {"type": "IGBT"}, "power-nmos", "IGBT"),
        (part(), "nmos", "--device power-nmos"),
        (part(), "power-pmos", "those of a power-nmos"),
        (part(channel=[]), "power-nmos", "no output curve"),
        (
            part(channel=[{"v_g": 5, "graph_v_i": [[1, 2], [1]]}]),
            "power-nmos",
            r"channel\[0\].graph_v_i must be",
        ),
        (part(channel=[{"graph_v_i": [[1], [1]]}]), "power-nmos", "no gate voltage"),
        ('{\n"switch": {', "power-nmos", "line 2: this JSON is damaged"),
        ('{"a":' + "[" * 100_000, "power-nmos", "nested too deeply"),
        ('{\n"a": 1, // one\n"switch": {}}', "power-nmos", "line 2: JSON has no comments"),
        ("/* a part */" + json.dumps(part()), "power-nmos", "line 1: JSON has no comments"),
        (
            part(channel=[output_curve(5) | {"t_j": "85 C"}]),
            "power-nmos",
            r"\[0\].t_j must be a plain number",
        ),
    ],
    ids=range(11),
)
def test_a_wrong_file_is_refused_with_its_cause(tmp_path, content, device, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, device)


def test_a_gate_charge_table_needs_its_conditions(tmp_path):
    table = "Qg (nC);Vgs (V)\n0;0\n9;-4,5\n19;-4,5\n35;-10\n"
    curve = charge_curve(read(tmp_path, f"Vds = -80 V, Id = -16 A\n{table}", "power-pmos", "qg.csv"))
    assert (curve.supply, curve.current) == (80, 16)
    assert np.array([curve.coulombs, curve.volts]) == approx(np.array(CHARGE), rel=1e-9, abs=0)
    with pytest.raises(InputError, match="supply and the load current"):
        read(tmp_path, table, "power-pmos", "qg.csv")
