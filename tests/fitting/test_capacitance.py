"""C-V curves, against closed forms and the small-signal currents of plain ngspice."""

import numpy as np
import pytest

import spicebridge
from spicebridge.circuit.analyses import Ac
from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.capacitance import experiments_of
from spicebridge.fitting.experiments.meter import Meter, meter_circuit
from spicebridge.fitting.fit import fit_experiments
from spicebridge.measurements.capacitance import CapacitanceSweep, read_capacitances
from spicebridge.measurements.capacitance_names import Ends
from spicebridge.measurements.options import DEFAULTS, ReadOptions

REVERSE = np.array([0, 0.5, 1, 2, 4, 8, 15])
JUNCTION = 40e-12 / (1 + REVERSE / 0.7) ** 0.45
CHARGES = {"vth": 0.5, "cgate": 1e-12, "vfb_below": 1.4, "gamma_q": 0.5, "n_q": 1.2, "v_acc": 0.05}


def table(folder, header, *columns, name="cv.csv"):
    rows = (",".join(f"{x:.7g}" for x in row) for row in zip(*columns, strict=True))
    (folder / name).write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return folder / name


def sweep_of(high, low, **volts):
    count = len(next(iter(volts.values())))
    potentials = {pin: np.zeros(count) + volts.get(pin, 0) for pin in "dgsb"}
    return CapacitanceSweep(None, "c", Ends(high, tuple(low)), potentials, np.ones(count))


def in_ngspice(card, sweep, point=0):
    result = NgspiceEngine().run(meter_circuit(card, sweep, point=point), Ac(1e4, 1e5, 1))
    return sum(result[f"i(v{pin})"][0] for pin in sweep.ends.low).imag / (2e4 * np.pi)


@pytest.mark.parametrize(
    ("device", "header", "sign", "ends", "pin", "direction"),
    [
        ("diode", "VR (V),C (pF)", 1, ("a", "k"), "a", -1),
        ("diode", "V,Cj [pF]", -1, ("a", "k"), "a", -1),
        ("diode", "Bias (V),Capacitance (pF)", 1, ("a", "k"), "a", -1),
        ("npn", "Vcb (V),Cob (pF)", 1, ("b", "c"), "c", 1),
        ("pnp", "Vcb (V),Cob (pF)", 1, ("b", "c"), "c", -1),
        ("npn", "Veb (V),C (pF)", 1, ("b", "e"), "b", -1),
        ("npn", "VR (V),Cib (pF)", 1, ("b", "e"), "b", -1),
        ("njf", "Vgs (V),Ciss (pF)", 1, ("g", "ds"), "g", -1),
        ("nmos", "Vds (V),Crss (pF)", 1, ("d", "g"), "d", 1),
        ("pmos", "-Vds (V),Coss (pF)", 1, ("d", "gsb"), "d", -1),
        ("nmos", "Vbd (V),Cbd (pF)", -1, ("b", "d"), "b", -1),
    ],
)
def test_a_junction_is_read_in_reverse(tmp_path, device, header, sign, ends, pin, direction):
    path = table(tmp_path, header, sign * REVERSE, JUNCTION * 1e12)
    (sweep,) = read_capacitances(path, KINDS[device], DEFAULTS)
    assert sweep.ends == (ends[0], tuple(ends[1]))
    assert sweep.volts[pin] == pytest.approx(direction * REVERSE)
    assert sweep.farads == pytest.approx(JUNCTION)


def test_named_columns_and_constants(tmp_path):
    path = table(tmp_path, "x,y", REVERSE, JUNCTION * 1e12)
    options = ReadOptions({"vds": 1, "coss(pF)": 2}, {"vgs": -2, "temp": 85})
    (sweep,) = read_capacitances(path, KINDS["nmos"], options)
    assert (sweep.celsius, sweep.volts["g"][0], sweep.farads[0]) == pytest.approx((85, -2, 40e-12))


@pytest.mark.parametrize(
    ("device", "header", "cause"),
    [
        ("diode", "V,C", r"cv.csv, line 2: C is 40 F.*give its unit"),
        ("npn", "V,C (pF)", "between which pins"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, device, header, cause):
    with pytest.raises(InputError, match=cause):
        read_capacitances(table(tmp_path, header, REVERSE, JUNCTION * 1e12), KINDS[device], DEFAULTS)


def test_dc_curves_are_left_to_their_own_reader(tmp_path):
    path = table(tmp_path, "Vce (V),Ic (mA),C", REVERSE, REVERSE, 25 + 0 * REVERSE)
    assert read_capacitances(path, KINDS["npn"], DEFAULTS) == []


@pytest.mark.parametrize(("model", "name"), [("extended", "cj"), ("builtin", "cjo")])
def test_dc_and_capacitance_make_one_card(tmp_path, model, name):
    volts = np.linspace(0.5, 0.75, 8)
    files = [
        table(tmp_path, "V,I", volts, 1e-14 * np.exp(volts / 0.025865), name="iv.csv"),
        table(tmp_path, "VR (V),C (pF)", REVERSE, JUNCTION * 1e12),
    ]
    outcome = spicebridge.fit(files, "diode", model=model)
    assert outcome.ok and outcome.quality == "good" and "Capacitance" in outcome.report()
    assert [outcome.card.values[key] for key in (name, "vj", "mj")] == pytest.approx(
        [40e-12, 0.7, 0.45], rel=1e-3
    )


@pytest.mark.parametrize(
    ("volts", "high", "low", "share"),
    [
        ({"g": [-4.0]}, "g", "dsb", 1),  # accumulation
        ({"g": [4.0]}, "g", "ds", 1),  # inversion
        ({"g": [0.1]}, "g", "dsb", 1 / np.sqrt(1 + 4 * 1.0 / 0.5**2)),  # depletion, 1 V above flat band
        ({"g": [2.0], "d": [5.0]}, "g", "s", 2 / 3 * 0.6),  # saturation, after Ward and Dutton
        ({"g": [2.0], "d": [5.0]}, "g", "d", 2 / 3 * 0.4),
    ],
)
def test_the_gate_has_its_textbook_capacitances(volts, high, low, share):
    card, sweep = Card("m", "mos", "n", CHARGES | {"beta": 1e-12}), sweep_of(high, low, **volts)
    assert Meter(card, sweep).read()[0] == pytest.approx(share * 1e-12, rel=2e-3)
    assert in_ngspice(card, sweep) == pytest.approx(share * 1e-12, rel=2e-3)


def test_a_pmos_gate_sweep_gives_its_charges_back(tmp_path):
    true = Card("m", "mos", "p", CHARGES | {"vth": -0.5, "cgo": 1e-13})
    gate = np.linspace(-2, 2, 41)
    path = table(tmp_path, "Vg (V),Cgg (fF)", gate, 1e15 * Meter(true, sweep_of("g", "dsb", g=gate)).read())
    blank = Card("fitted", "mos", "p")
    result = fit_experiments(blank, experiments_of(read_capacitances(path, KINDS["pmos"], DEFAULTS), blank))
    for name, value in true.parameters.items():
        assert result.card.values[name] == pytest.approx(value, rel=0.02), name
    assert any("currents are the law's defaults" in text for text in result.warnings)


def test_a_free_curve_in_farads_becomes_a_charge_of_that_slope(tmp_path):
    volts = np.linspace(-3, 3, 41)
    farads = 10e-12 + 30e-12 / (1 + np.exp(-volts / 0.5))
    outcome = spicebridge.fit(table(tmp_path, "V (V),C (pF)", volts, farads * 1e12), "curve")
    for k in (5, 20, 35):
        potentials = {"pos": volts[k : k + 1], "neg": np.zeros(1)}
        sweep = CapacitanceSweep(None, "c", Ends("pos", ("neg",)), potentials, np.ones(1))
        assert in_ngspice(outcome.card, sweep) == pytest.approx(farads[k], rel=0.01)


def test_a_measured_junction_of_a_mosfet(shared):
    files = sorted(path for path in (shared / "data/ihp/cv").iterdir() if "area" in path.name)
    misses = spicebridge.fit(files, "diode").result.misses
    assert {miss.name: miss.error < 1 for miss in misses}.items() >= {"Ia": True, "Cbd": True}.items()
