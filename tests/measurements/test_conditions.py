"""A condition is read wherever a file states it, the user's word wins, and what is not used is reported."""

import io
import zipfile

import numpy as np
import pytest
import scipy.io
from measurements.benches import DIODE, FET, FORWARD, GATES, VOLTS, anode, diode, drain, fet, same
from measurements.instruments import KEITHLEY, labview, mdm, ods, xls

from spicebridge.errors import InputError

AT_4_V = [point for point in FET if point[1] == 4]
ONE_CURVE = fet("Vds,Id (mA)", "{d},{ma}", steps=[4.0])


@pytest.mark.parametrize("header", ["V,I", "Voltage,Current", ""])
@pytest.mark.parametrize(
    ("above", "below", "name", "constants"),
    [
        ("# T = 85 C\n", "", "d.csv", {}),
        ("Temp. 85\n", "", "d.csv", {}),
        ("Temperature set point: 185 deg F\n", "", "d.csv", {}),
        ("Measured at 85 °C\n", "", "d.csv", {}),
        ("Chuck temperature (K),358.15\n", "", "d.csv", {}),
        ("", "Temperature: 85\n", "d.csv", {}),
        ("", "", "d_85C.csv", {}),
        ("", "", "d-85degC.csv", {}),
        ("", "", "d.csv", {"temp": 85}),
        ("T = 25 C\n", "", "d_40C.csv", {"temp": 85}),
    ],
)
def test_every_way_of_giving_a_temperature(read, header, above, below, name, constants):
    (found,) = read(above + diode(header, "{v},{a}") + below, "diode", name, constants=constants)
    same([found], DIODE)
    assert found.celsius == pytest.approx(85) and not found.unused


@pytest.mark.parametrize(
    ("name", "celsius"), [("BC_547C", None), ("d_m40C", -40), ("d_-40C", -40), ("d-40C", 40)]
)
def test_a_temperature_in_a_name(read, name, celsius):
    assert read(diode("V,I (mA)"), "diode", f"{name}.csv")[0].celsius == celsius


@pytest.mark.parametrize(
    "header",
    [
        "Voltage,Current,Voltage,Current\n(v),mA,(v),mA\n,Temp. 10,,Temp. 50",
        "10 C,,50 C,\nV,I (mA),V,I (mA)",
        "V,I,V,I\nV,mA,V,mA\n283.15 K,283.15 K,323.15 K,323.15 K",
    ],
)
def test_a_header_row_of_temperatures(read, header):
    rows = "".join(f"{v},{anode(v)},{v - 0.1},{anode(v)}\n" for v in FORWARD)
    cold, hot = read(f"{header}\n{rows}", "diode")
    same([cold], DIODE)
    assert (cold.celsius, hot.celsius, hot.voltages["a"][0]) == (10, 50, pytest.approx(0.3))


@pytest.mark.parametrize(
    ("text", "name", "truth"),
    [
        (ONE_CURVE + ",\nV_G = ,4.000,\n", "a.csv", AT_4_V),
        (fet("Vds,Id (mA)", "{d},{ma}", below="Vgs = ?").replace("?", "{}").format(*GATES), "a.csv", FET),
        (ONE_CURVE.replace("Vds,Id (mA)", "V_drain,I_channel (mA),V_gate = 4.000"), "a.csv", AT_4_V),
        ("".join(fet(f"Vds,Id (mA),Gate voltage {g} V", "{d},{ma}", steps=[g]) for g in GATES), "a.csv", FET),
        ("Gate voltage 4 V\n" + ONE_CURVE, "a.csv", AT_4_V),
        (ONE_CURVE, "part_V_GS4.0.dat", AT_4_V),
        (ONE_CURVE, "part_gate_4V.dat", AT_4_V),
    ],
)
def test_a_bias_in_a_footer_a_heading_or_a_name(read, text, name, truth):
    same(read(text, "nmos", name), truth)


def test_a_unit_in_the_name_counts_only_beside_its_current(read):
    (found,) = read(diode("V,I", "{v},{a}"), "diode", "led_mA_range.csv")
    same([found], DIODE)
    assert "read in amperes" in found.warnings[0]
    same(read(diode("V,I"), "diode", "led_current_mA.csv"), DIODE)


def test_the_users_constant_wins_but_not_over_a_sweep(read):
    (found,) = read("Vgs = 3 V\n" + ONE_CURVE, "nmos", constants={"vgs": 4, "vds": 1})
    same([found], AT_4_V)
    assert "in place of the file's Vgs = 3 V" in found.warnings[0] and "Vds varies" in found.warnings[1]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            diode("Mean (V),Mean (mA),Diode current 1 (A),Diode current 2 (A)", "{v},{ma},1,2"),
            {"v": 1, "i": 2},
        ),
        (diode("", "{v}\t{ma}   0.01  \t0.02"), {"v": 1, "i(mA)": 2}),
        ("Ref,Read\n5,4\n9,8\n12,11\n\n" + diode("a,b", "{mv},{ma}"), {"v(mV)": "a", "i(mA)": "b"}),
        ("Gain,x\n5,4\n9,8\n12,11\n\n" + diode("a,b"), {"v": 1, "i(mA)": 2}),
        (labview(), {"v": 2, "i(mA)": 3}),
    ],
)
def test_the_users_columns_win(read, text, options):
    same(read(text, "diode", columns=options), DIODE)


SCOPE = "CH1 (V),CH2 (mV)\n" + "".join(f"{v + anode(v)},{1e3 * v}\n" for v in FORWARD)


@pytest.mark.parametrize(
    "options",
    [
        {"sense_resistor": 1e3},
        {"sense_resistor": 1e3, "columns": {"v": "CH2", "i": "CH1-CH2"}},
        {"sense_resistor": 1e3, "columns": {"v": 2, "i": "1 - 2"}},
        {"columns": {"v": "CH2", "i": "(CH1-CH2)/1k"}},
        {"columns": {"v": "CH2 (mV)", "i": "-(CH2 (mV)-CH1 (V))*1m"}},
        {"columns": {"v": "CH2*10/10", "i(mA)": "(CH1-CH2)*1"}},
    ],
)
def test_a_current_from_two_voltages(read, options):
    same(read(SCOPE, "diode", **options), DIODE)


def test_a_drain_resistor_and_a_probes_factor(read):
    text = "Vdd,Vds,probe\n" + "".join(f"{d + 100 * i},{d},{g / 10}\n" for d, g, i in FET)
    same(read(text, "nmos", columns={"id": "Vdd-Vds", "vgs": "probe*10"}, sense_resistor=100), FET)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({}, "--sense-resistor"),
        ({"v": 2, "i": "CH1-CH2"}, "--sense-resistor"),
        ({"v": 2, "i": "CH1-CH2/1k"}, "with brackets"),
        ({"v": 2, "i": "CH1/0"}, "other than 0"),
        ({"v": 2, "i": "CH1-CH3"}, "no column"),
    ],
)
def test_a_doubtful_formula_is_refused(read, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(SCOPE, "diode", columns=columns)


@pytest.mark.parametrize(
    ("text", "name", "unused"),
    [
        (fet("Vds,Vgs,Id (mA),Heater (V)", "{d},{g},{ma},{g}"), "a.csv", "column 'Heater (V)'"),
        (fet("Vds,Vgs,Id (mA),Ib (nA)", "{d},{g},{ma},{g}"), "a.csv", "the current Ib"),
        ("Back plate at -2 V\n" + fet("Vds,Vgs,Id (mA)"), "a.csv", "line 1, 'Back plate at -2 V'"),
        (fet("Vds,Vgs,Id (mA)") + "heater on, 12 V\n", "a.csv", "line 26"),
        ("Vgs = 4 V\n" + ONE_CURVE, "a_Vgs=3V.csv", "Vgs = 3 V in the file's name"),
        ("Vgs = 4 V\n" + ONE_CURVE + "Vgs = 5 V\n", "a.csv", "line 11"),
        ("Vds,Vgs,Id (mA)\nabout 0,x,0\n" + fet(""), "a.csv", "line 2"),
        (ONE_CURVE, "Vgs4_5.csv", "'_5'"),
        (ONE_CURVE, "Vgs4_T85.csv", "may be a temperature"),
        (fet("Vds,Vgs,Id (mA)"), "d85C.csv", "'d85C' in the file's name, which may be a temperature"),
        (fet("Vds,Vgs,Id (mA)"), "Idvd358K.csv", "may be a temperature"),
        (xls({"Notes": "Temperature,85", "Data": fet("Vds,Vgs,Id (mA)")}), "a.xls", "sheet 'Notes'"),
        (fet("Vds,Vgs,Id (mA),S21 (dB)", "{d},{g},{ma},3"), "a.csv", "column 'S21 (dB)'"),
    ],
)
def test_what_is_not_used_is_reported(read, text, name, unused):
    (item,) = read(text, "nmos", name)[0].unused
    assert unused in item


@pytest.mark.parametrize(("name", "celsius"), [("TIP31C.csv", None), ("bc547c.csv", None), ("d85°C.csv", 85)])
def test_a_parts_number_is_no_temperature(read, name, celsius):
    (found,) = read(fet("Vds,Vgs,Id (mA)"), "nmos", name)
    assert found.celsius == celsius and not found.unused


def test_an_instruments_file_says_which_options_it_does_not_take(read):
    (found,) = read(mdm(), "nmos", columns={"id": "id*2"})
    same([found], FET)
    assert found.warnings[0].startswith("--column id=id*2 is not used")


def test_bookkeeping_is_not_reported(read):
    text = "2N7000, bench 2\nDate,2024-03-01\n" + fet(
        "Point,Time (s),Vds,Vgs,Id (mA)", "{n},{n}.5,{d},{g},{ma}"
    )
    assert not read(text, "nmos")[0].unused


def test_each_run_of_a_workbook_has_its_own_settings(read):
    settings = KEITHLEY["Settings"].replace("0.0046", "0.1")
    second = fet("DrainI,DrainV", "{a},{d}", steps=[3.0])
    runs = f"Latest Run\n{settings}\nAppend 1\n{settings.replace('0,0,4', '0,0,3')}"
    same(read(xls(KEITHLEY | {"Settings": runs, "Append1": second}), "nmos"), FET[len(VOLTS) :])
    with pytest.raises(InputError, match="several runs"):
        read(xls(KEITHLEY | {"Settings": runs, "Other": second}), "nmos")


def test_labview_units(read):
    text = labview().replace("Untitled,Untitled 1", "Voltage,Current")
    same(read(text.replace("X_Dimension", "Y_Unit_Label,Volts,mA\nX_Dimension"), "diode"), DIODE)


def mat(variables):
    scipy.io.savemat(buffer := io.BytesIO(), variables, do_compression=True)
    return buffer.getvalue()


def test_matlab_matrices_structures_and_constants(read):
    currents = [[drain(d, g) / 1e3 for d in VOLTS] for g in GATES]
    (found,) = read(mat({"T": 85, "run": {"Vds": VOLTS, "Vgs": GATES, "Id": currents}}), "nmos")
    same([found], FET)
    assert found.celsius == 85


def test_matlab_files_that_cannot_be_read(read):
    with pytest.raises(InputError, match="cut short"):
        read(mat({"V": FORWARD, "I": FORWARD})[:-20], "diode")
    with pytest.raises(InputError, match="limit of 40 MB"):
        read(mat({"V": np.zeros(6_000_000)}), "diode")


def test_opendocument(read):
    same(read(ods("Output curves\n\n" + fet("Vds,Vgs,Id (mA)")), "nmos"), FET)
    with pytest.raises(InputError, match="limit"):
        read(ods("1,2", repeats=10**9), "diode")
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "<a>")
    with pytest.raises(InputError, match="damaged"):
        read(buffer.getvalue(), "diode")


@pytest.mark.parametrize(
    ("start", "name"), [(b"%PDF-1.7\n", "PDF"), (b"\xff\xd8\xff\xe0", "JPEG"), (b"<?xml v?>\n<svg>", "SVG")]
)
def test_a_picture_is_named(read, start, name):
    with pytest.raises(InputError, match=f"{name}.*WebPlotDigitizer"):
        read(start + b"1 2\n3 4\n", "diode")
