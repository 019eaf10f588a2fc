"""A datasheet's table reads the same however it was copied."""

import openpyxl
import pytest

from spicebridge.devices.kinds import KINDS
from spicebridge.errors import InputError
from spicebridge.fitting.datasheet.figures import figures_of
from spicebridge.measurements.datasheet.table import read_datasheets

EXPECTED = [
    ("hFE", {"v_out": 5, "i_out": 2e-3}, (110, None, 800)),
    ("hFE", {"v_out": 5, "i_out": 0.1}, (None, 180, None)),
    ("VCE(sat)", {"i_out": 0.01, "i_in": 5e-4}, (None, 0.09, 0.25)),
]
COPIES = {
    "commas without quotes": """Symbol,Conditions,Min,Typ,Max,Unit
hFE,VCE = 5 V, IC = 2 mA,110,,800,
,IC = 100 mA,,180,,
VCE(sat),IC = 10 mA, IB = 0.5 mA,,90,250,mV""",
    "signs, footnotes and a heading on two lines": """Table 7. Characteristics
Parameter;Symbol;Values;;;Unit;Note / Test Condition
;;min.;typ.;max.;;
DC current gain¹⁾;h_FE (1);110 [2];–;800*;–;–VCE = 5 V, –IC = 2 mA
;;—;180;—;;IC = −100 mA
Saturation;V<sub>CEsat</sub>;–;−0,09;−0,25;V;I C = −10 mA, IB = −0,5 mA""",
    "one column of values": """| Symbol | Test conditions | Value |
|---|---|---|
| hFE1 | VCE=5V IC=2mA | 110 to 800 |
| hFE2 | VCE=5V IC=0.1A | 180 |
| VCE(SAT) | IC=10mA, IC/IB=20 | 90 mV |""",
    "aligned with spaces": """Symbol     Conditions                 Min   Typ   Max   Unit
hFE        VCE = 5 V, IC = 2 mA       110         800
           IC = 100 mA                      180
VCE(sat)   IC = 10 mA, IB = 500 uA          90    250   mV""",
    "pasted from a PDF": """Parameter Symbol Conditions Min Typ Max Unit
DC current gain hFE VCE = 5 V, IC = 2 mA 110 - 800 -
VCE = 5 V, IC = 100 mA - 180 -
Saturation voltage VCE(sat) IC = 10 mA, IB = 0.5 mA - 90 250 mV""",
    "names alone, and several tests in a cell": """Characteristic\tMin\tTyp\tMax\tUnit
"DC Current Gain
(IC = 2.0 mAdc, VCE = 5.0 Vdc)
(IC = 100 mAdc, VCE = 5.0 Vdc)"\t"110
-"\t"-
180"\t"800
-"\t
Collector-Emitter Saturation Voltage (IC = 10 mAdc, IB = 0.5 mAdc)\t\t0.09\t0.25\tVdc""",
}


def read(path, text=None, device="pnp"):
    if text:
        path.write_text(text, encoding="utf-8")
    (sheet,) = read_datasheets(path, KINDS[device])
    return figures_of(sheet.rows, KINDS[device])


@pytest.mark.parametrize("way", COPIES)
def test_every_copy_gives_the_same_tests(tmp_path, way):
    figures, unused = read(tmp_path / "table.txt", COPIES[way])
    assert not unused
    for figure, (name, levels, values) in zip(figures, EXPECTED, strict=True):
        assert (figure.symbol.name, figure.bias.levels) == (name, pytest.approx(levels))
        wanted = (None, 0.09, None) if name == "VCE(sat)" and way == "one column of values" else values
        assert (figure.low, figure.typical, figure.high) == wanted


def test_a_workbook_gives_its_table_and_its_curves(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Symbol", "Conditions", "Typ", "Unit"], ["Vz", "Iz = 5 mA", "5.1 ± 2 %", "V"]):
        book.active.append(row)
    curve = book.create_sheet("forward")
    for row in (["V", "I"], [0.6, 1e-4], [0.66, 1e-3], [0.72, 1e-2]):
        curve.append(row)
    book.save(tmp_path / "zener.xlsx")
    sheet, measurement = read_datasheets(tmp_path / "zener.xlsx", KINDS["diode"])
    assert sheet.rows[0].values == pytest.approx({"min": 4.998, "typ": 5.1, "max": 5.202})
    assert measurement.currents["a"].tolist() == [1e-4, 1e-3, 1e-2]


def test_capacitances_share_the_conditions_printed_beside_them(tmp_path):
    text = "Symbol;Conditions;Typ;Unit\nCiss;VGS = 0 V,;60;pF\nCoss;VDS = 25 V,;25;\nCrss;f = 2 MHz;5;"
    figures, _ = read(tmp_path / "t.csv", text, "nmos")
    assert [(f.bias.v_out, f.bias.hertz, f.typical) for f in figures] == [
        (25, 2e6, x) for x in (60e-12, 25e-12, 5e-12)
    ]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("ton;IC = 10 mA;;35;;ns", "no test of it is known"),
        ("hFE;VCE = 5 V;;100;;", "do not state IC"),
        ("Cob;VCB = 5 V;;4;;", "needs a unit of F"),
        ("Cob;VCB = 5 V;;4;;F", "no such part"),
        ("fT;VCE = 5 V, IC = 1 mA;;high;;MHz", "'high' is not a number"),
        ("hFE;VCE = 5 V, IC = 1 mA;300;100;;", "not in order"),
    ],
)
def test_a_row_that_cannot_be_used_says_why(tmp_path, row, reason):
    figures, (unused,) = read(tmp_path / "t.csv", f"Symbol;Conditions;Min;Typ;Max;Unit\n{row}")
    assert not figures and unused.row.line == 2 and reason in unused.reason


def test_a_comma_that_may_set_off_thousands_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="line 2: the comma in '1,900'"):
        read(tmp_path / "t.csv", "Symbol;Conditions;Typ;Unit\nCiss;VDS = 25 V;1,900;pF", "nmos")


def test_an_instruments_settings_are_no_datasheet(tmp_path):
    (tmp_path / "t.csv").write_text("Parameter,Value\nCompliance,0.1\nV,I\n0.6,1e-3\n0.7,1e-2\n")
    assert read_datasheets(tmp_path / "t.csv", KINDS["diode"]) == []
