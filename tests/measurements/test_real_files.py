"""Other people's measurements, against a reader that shares no code with ours."""

import runpy
import tomllib

import numpy as np
import pytest
from measurements.benches import in_order

from spicebridge.errors import InputError
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import screen


def one(shared, pattern, device):
    (path,) = (shared / "data").glob(pattern)
    (measurement,) = read_measurements(path, device)
    return screen(measurement)


def test_the_accuracy_cases_point_for_point(shared):
    scored = runpy.run_path(str(shared / "bin" / "score"))["points"]
    for case in tomllib.loads((shared / "data" / "cases.toml").read_text()).values():
        theirs = scored(case | {"output_min": 0, "control_max": np.inf})
        ours = []
        for name in case["files"]:
            part = screen(*read_measurements(shared / "data" / name, case["device"]))
            m = part.measurement
            columns = [*m.voltages.values(), np.zeros(len(m))][:3]
            ours += np.column_stack([*columns, m.currents[m.output]])[part.kept].tolist()
        np.testing.assert_allclose(in_order(ours), in_order([row[:4] for row in theirs]), atol=1e-15)


@pytest.mark.parametrize(
    ("pattern", "device", "size", "curves", "swept"),
    [
        ("keithley4200/*", "nmos", 357, 7, "d"),
        ("made/easyexpert.csv", "nmos", 84, 4, "d"),
        ("made/*4V.csv", "nmos", 10, 1, "d"),
        ("jfet/J201/vds_id_vgs_1.csv", "njf", 38, 1, "d"),
        ("jfet/J201/vgs_id_0.csv", "njf", 68, 1, "g"),
        ("pypsucurvetrace/LSJ74.dat", "pjf", 126, 6, "d"),
        ("pypsucurvetrace/2SJ79.dat", "pmos", 332, 8, "d"),
        ("ihp/npn/fg_vcb0_RF.mdm", "npn", 103, 1, "b"),
        ("ihp/pnp/fo_ib*", "pnp", 505, 5, "c"),
        ("sky130/p_diode*", "diode", 391, 1, "a"),
        ("knack/1N4148.csv", "diode", 100, 1, "a"),
    ],
)
def test_shapes(shared, pattern, device, size, curves, swept):
    m = one(shared, pattern, device).measurement
    assert (len(m), m.curve.max() + 1, m.swept) == (size, curves, swept)


def test_an_npn_in_reverse_bias_is_still_an_npn(shared):
    for pattern in ("ihp/npn/fg_vcbm05_RF.mdm", "ihp/npn/ro_vc0_RF.mdm"):
        assert one(shared, pattern, "npn").measurement.voltages["b"].min() <= -1
    for pattern, wrong in (("ihp/npn/fg_vcb0_RF.mdm", "pnp"), ("ihp/pnp/rg_*", "npn")):
        with pytest.raises(InputError, match="looks like"):
            one(shared, pattern, wrong)


def test_known_quirks(shared):
    assert "Ic jumps" in one(shared, "sky130/npn*", "npn").warnings[0]
    assert one(shared, "sky130/*nfet*IDVG*", "nmos").noise["d"] == pytest.approx(2e-9, rel=0.5)
    with pytest.raises(InputError, match="S-parameters"):
        one(shared, "ihp/npn/dummy_open*", "npn")


@pytest.mark.parametrize(
    ("pattern", "right"),
    [
        ("ihp/mos/*nmosHV*idvd~300K.mdm", {"nmos"}),
        ("ihp/mos/*pmosHV*idvg~300K.mdm", {"pmos"}),
        ("ihp/npn/fg_vce_RF.mdm", {"npn"}),
        ("ihp/pnp/fo_vb*", {"pnp"}),
        ("sky130/p_diode*", {"diode"}),
        ("keithley4200/*", {"nmos"}),
        ("made/easyexpert.csv", {"nmos"}),
        ("pypsucurvetrace/BC550C.dat", {"npn"}),
        ("pypsucurvetrace/IRFP150_10V.dat", {"nmos"}),
        ("pypsucurvetrace/2SJ79.dat", {"pmos"}),
        ("pypsucurvetrace/LSJ74.dat", {"pjf", "pmos"}),  # a depletion MOSFET has the same curves
        ("jfet/J201/vgs_id_0.csv", {"njf", "nmos"}),
    ],
)
def test_every_wrong_device_is_refused(shared, pattern, right):
    def reads(device):
        try:
            return bool(one(shared, pattern, device))
        except InputError:
            return False

    assert set(filter(reads, ["npn", "pnp", "nmos", "pmos", "njf", "pjf", "diode"])) == right
