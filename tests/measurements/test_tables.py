"""Each table is read to the values that it was made from, or refused with its ambiguity named."""

import numpy as np
import pytest
from measurements.benches import (
    BIPOLAR,
    DIODE,
    FET,
    bipolar,
    commas,
    diode,
    fet,
    same,
    turned,
    wide,
    wide_bipolar,
)

from spicebridge.errors import InputError

PLAIN = "Vds,Vgs,Id (mA)"
SIDES = ("Vds", "Vgs", "Id")
HEADERS = [
    PLAIN,
    "VDS,VGS,ID (MA)",
    "vds [V],vgs [V],id [mA]",
    "V_DS/V,V_GS/V,I_D/mA",
    "Vds_V,Vgs_V,Id_mA",
    "vd_v,vg_v,id_ma",
    "U_DS in V,U_GS in V,I_D in mA",
    "Drain Voltage (V),Gate Voltage (V),Drain Current (mA)",
    "Drain-Source Voltage (V),Gate-Source Voltage (V),Drain-Source Current (mA)",
    "drain_voltage,gate_voltage,drain_current_mA",
    "DrainV,GateV,DrainI (mA)",
    "Vdrain,Vgate,Idrain(mA)",
    "V(d),V(g),I(d) [mA]",
    "$V_{DS}$ (V),$V_{GS}$ (V),$I_D$ (mA)",
    "Vds (volts),Vgs (volts),Ids (milliamps)",
    '"Uси, В","Uзи, В","Iс, мА"',
    '"Uси, В","Uзи, В","Ic, мА"',
    "Vds_meas,Vgs_set,Id_meas (mA)",
    "Vds,Vgs,|Id| (mA)",
    "Vds,Vgs,Id (x1e-3 A)",
    "Vds,Vgs,Id (10^-3 A)",
    "VdsV,VgsV,IdmA",
    "# Vds,Vgs,Id (mA)",
    "Vds,Vgs,Id\nV,V,mA",
    "Vds,Vgs,Id\n(V),(V),(mA)",
    "Vds,Vgs,Id\nV,V,mA\nswept,stepped,second run",
    "Drain,Gate,Drain\nVoltage (V),Voltage (V),Current (mA)",
    "Drain,Gate,Drain\nV,V,mA",
    "2N7000 output curves\nDate,2024-03-01\nOperator,bench 2\n\n" + PLAIN,
    "Points,24,3\nRange,0,5\n\n" + PLAIN,
    "sep=,\n" + PLAIN,
    "All currents in mA\nVds,Vgs,Id",
    "Units: V, V, mA\nVds,Vgs,Id",
    '"Vds\n(V)","Vgs\n(V)","Drain\ncurrent\n(mA)"',
    'the 4" wafer\n"an open quote\n' + PLAIN,
    "Vds..V.,Vgs..V.,Id..mA.",
]
FETS = {header: fet(header) for header in HEADERS} | {
    "remarks after commas": fet(PLAIN, "{d},{g},{ma}  # warm, 2nd run"),
    "spaced labels": wide("Vds,Vgs 2 V,Vgs 3 V,Vgs 4 V", "{a}"),
    "labels before the unit": wide("Vds,Id_Vgs2_mA,Id_Vgs3_mA,Id_Vgs4_mA"),
    "labels after a word": wide("Vds,Id (mA) for Vgs=2,Id (mA) при Vgs=3,Id (mA) with Vgs=4"),
    "amperes": fet("vds,vgs,id", "{d},{g},{a:.6e}"),
    "millivolts": fet("Vds (mV),Vgs,Id (µA)", "{mv},{g},{ua}"),
    "suffixes": fet("Vds,Vgs,Id", "{mv}m,{g},{ua:.1f}u"),
    "units in cells": fet("Vds,Vgs,Id", "{d} V,{g} V,{ma} mA"),
    "spaces and units": fet("Vds Vgs Id", "{d} V   {g} V   {ma} mA"),
    "fortran": fet(" VDS VGS ID", " {d:.4E} {g:.4E} {a:+.6E}").replace("E", "D"),
    "decimal commas": commas(fet(PLAIN)),
    "quoted decimal commas": fet(PLAIN, '"{d}";"{g}";"{ma}"').replace(".", ",").replace(";", ","),
    "tabs and commas": commas(fet(PLAIN)).replace(";", "\t"),
    "markdown": fet("| Vds | Vgs | Id (mA) |\n|---|---|---|", "| {d} | {g} | {ma} |"),
    "pandas index": fet("," + PLAIN, "{n},{d},{g},{ma}"),
    "row id": fet("ID,Vds,Vgs,Ids (mA)", "{n},{d},{g},{ma}"),
    "time": fet("t," + PLAIN, "{n}.5,{d},{g},{ma}"),
    "timestamps": fet("Timestamp," + PLAIN + ",Status", "2024-03-01 10:00:{n:02},{d},{g},{ma},OK"),
    "one part": fet("Part," + PLAIN, "2N7000,{d},{g},{ma}"),
    "derived columns": fet(PLAIN + ",gm (mS),sqrt(Id),log Id,P (mW)", "{d},{g},{ma},1,2,3,4"),
    "set and read": fet("Vds set,Vds,Vgs,Id (mA)", "{d}1,{d},{g},{ma}"),
    "limits": fet(PLAIN + ",Id limit (mA),Id (std)", "{d},{g},{ma},100,0.01"),
    "trailing commas": fet(PLAIN + ",", "{d},{g},{ma},"),
    "remarks": fet(PLAIN + ",Notes", "{d},{g},{ma}").replace("2.0,0.0\n", "2.0,0.0,cold\n"),
    "inline comments": fet("Vds Vgs Id(mA)", "{d} {g} {ma} # ok"),
    "empty comment": fet("#\nVds Vgs Id(mA)\n#", "{d} {g} {ma}"),
    "footer": fet(PLAIN) + "End of data\n",
    "mean below": fet(PLAIN) + "Average,3.0,1.5\n",
    "header again": fet("", above=PLAIN),
    "blocks": fet("", "{d},{ma}", "Vgs = {g} V\nVds,Id (mA)"),
    "blocks under one header": fet("Vds,Id (mA)", "{d},{ma}", "Vgs={g}"),
    "blocks, value in a cell": fet("", "{d},{ma}", "Vgs (V),{g}\nVds,Id (mA)"),
    "blocks, loose label": fet("Vds,Id (mA)", "{d},{ma}", "Vgs {g}V"),
    "gnuplot": fet("# vds id", "{d} {a}", "\n# vgs: {g}"),
    "ltspice": fet("vds\tId(M1)", "{d:e}\t{a:e}", "Step Information: Vgs={g}  (Run: 1/3)"),
    "ngspice": fet(" v-sweep v(d) v(g) i(vd)", " {d:e} {d:e} {g:e} -{a:e}"),
    "ngspice print": fet("Index   v-sweep  v(g)   vd#branch\n------", "{n}\t{d:e}\t{g:e}\t-{a:e}\t"),
    "words and spaces": fet("Drain Voltage  Gate Voltage  Drain Current", "{d}  {g}  {a}"),
    "thousands": commas(fet("Vds,Vgs,Id (µA)", "{d},{g},{ua:_.3f}")).replace("_", "\u00a0"),
    "units in a column": fet("Vds,Vgs,Id,Unit", "{d},{g},{ma},mA"),
    "labels in a column": fet("Curve,Vds,Id (mA)", "Vgs={g}V,{d},{ma}"),
    "ratings in the title": fet("Vgs(th) = 2.1 V, Vds max = 60 V\n" + PLAIN),
    "json lines": fet("", '{{"vds": {d}, "vgs": {g}, "id": {a}}}'),
    "sideways": "".join(f"{name},{','.join(str(row[k]) for row in FET)}\n" for k, name in enumerate(SIDES)),
    "source current": fet("Vds,Vgs,Is (mA)", "{d},{g},-{ma}"),
    "4156": fet("NO.\tVD\tVG\tID\n\tV\tV\tA", "{n}\t{d}\t{g}\t{a:E}"),
    "serial log": fet("", "Vgs={g}V Vds={d}V Id={ma}mA"),
    "serial log with commas": fet("ready", "Vgs: {g}, Vds: {d}, Id: {ma} mA"),
    "gate given once": fet("Vgs,Vds,Id (mA)", "{g}|{d},{ma}").replace("|0.0", ",0.0").replace(".0|", "|")
    .replace("2|", ",").replace("3|", ",").replace("4|", ","),
    "wide": wide("Vds,Vgs=2V,Vgs=3V,Vgs=4V", "{a}"),
    "wide, named": wide("Vds,Id (mA) @ Vgs=2,Id (mA) @ Vgs=3,Id (mA) @ Vgs=4"),
    "wide, brackets": wide("Vds,Id(Vgs=2V) [mA],Id(Vgs=3V) [mA],Id(Vgs=4V) [mA]"),
    "wide, underscores": wide("Vds,Id_mA_Vgs2,Id_mA_Vgs3,Id_mA_Vgs4"),
    "wide, volts alone": wide("Vds,Id @ 2V (mA),Id @ 3V (mA),Id @ 4V (mA)"),
    "wide, volts in brackets": wide("Vds,Id(2V),Id(3V),Id(4V)", "{a}"),
    "wide, steps alone": wide("Vds,2V,3V,4V", "{a}"),
    "wide, unit in the title": wide("Drain current in mA\nVds,Vgs=2V,Vgs=3V,Vgs=4V"),
    "wide, merged heading": wide(",Id (mA),,\nVds (V),Vgs=2V,Vgs=3V,Vgs=4V"),
    "wide, labels below": wide("Vds,Id (mA),Id (mA),Id (mA)\n,Vgs=2V,Vgs=3V,Vgs=4V"),
    "wide, origin": wide("Vds,Id,Id,Id\nV,mA,mA,mA\n,Vgs=2V,Vgs=3V,Vgs=4V"),
    "wide, steps above": wide("Vgs,2,3,4\nVds,Id (mA),Id (mA),Id (mA)"),
    "matrix": wide("Id (mA)\nVds \\ Vgs,2,3,4"),
    "matrix, heading above": wide("Id (mA),Vgs (V),,\nVds (V),2,3,4"),
    "matrix, turned": "Id (mA)\n" + turned("Vgs\\Vds"),
    "matrix, labelled rows": "Id (mA)\n" + turned("Vds", "Vgs={g}V"),
    "pairs": wide("Vgs=2V,,Vgs=3V,,Vgs=4V,\nVds,Id (mA),Vds,Id (mA),Vds,Id (mA)", "{d},{ma}", ""),
    "pairs apart": wide("Vgs=2V,,,Vgs=3V,,,Vgs=4V\nVds,Id (mA),,Vds,Id (mA),,Vds,Id (mA)", "{d},{ma}", "", gap=",,"),
    "pairs, value in a cell": wide("Vgs,2,Vgs,3,Vgs,4\nVds,Id (mA),Vds,Id (mA),Vds,Id (mA)", "{d},{ma}", ""),
    "digitiser": wide("Vgs=2V,,Vgs=3V,,Vgs=4V,\nX,Y,X,Y,X,Y", "{d},{a}", ""),
    "triples": wide(",".join(f"DrainI({k}),DrainV({k}),GateV({k})" for k in "123"), "{a},{d},{g}", ""),
    "numbered triples": wide("Vd1,Vg1,Id1,Vd2,Vg2,Id2,Vd3,Vg3,Id3", "{d},{g},{a}", ""),
}  # fmt: skip
BIPOLARS = {
    "plain": bipolar("Vce,Ib (uA),Ic (mA)"),
    "russian": commas(bipolar("Uкэ (В),Iб (мкА),Iк (мА)")),
    "words": bipolar("Collector Voltage (V),Base Current (μA),Collector Current (mA)"),
    "emitter": bipolar("Vce,Ib (uA),Ie (mA)", "{c},{b},{ie}"),
    "emitter, true sign": bipolar("Vce,Ib (uA),Ie (mA)", "{c},{b},-{ie}"),
    "with vbe and gain": bipolar("Vce,Vbe,Ib (uA),Ic (mA),hFE", "{c},{vbe},{b},{ma},150"),
    "both ends of the resistor": bipolar("Rb = 100k\nVce,Vbb,Vbe,Ic (mA)", "{c},{vbb},{vbe},{ma}"),
    "blocks": bipolar("", "{c}\t{ma}", "Ib={b}µA\nVce (V)\tIc (mA)"),
    "ltspice": bipolar("v1\tV(c)\tIc(Q1)", "{c}\t{c}\t{a}", "Step Information: Ib={b}µ  (Step: 1/3)"),
    "wide": wide_bipolar("Vce,Ib=10uA,Ib=20uA,Ib=30uA", cell="{a}"),
    "wide, currents alone": wide_bipolar("Vce,Ic (mA) @ 10uA,Ic (mA) @ 20uA,Ic (mA) @ 30uA"),
    "wide, underscores": wide_bipolar("Vce,Ic_10uA,Ic_20uA,Ic_30uA", cell="{a}"),
    "wide, steps alone": wide_bipolar("Ic (mA)\nVce,10 uA,20 uA,30 uA"),
    "matrix": wide_bipolar("Ic (mA)\nVce (V) \\ Ib (uA),10,20,30"),
    "pairs": wide_bipolar(
        "Ib=10µA,,Ib=20µA,,Ib=30µA\n" + ",".join(["Vce,Ic (mA)"] * 3), cell="{d},{ma}", first=""
    ),
}
DIODES = {
    "supply beside the diode's voltage": diode("V,Vd,I (mA)", "{mv},{v},{ma}"),
    "led": diode("V_LED (V),LED current (mA)"),
    "in words": diode("Voltage across diode (V),Current through diode (mA)"),
    "french": diode("Tension (V),Courant (mA)"),
    "letters": diode("V,I", "{v},{a}"),
    "forward": diode("If (mA),Vf (V)", "{ma},{v}"),
    "words": diode("Voltage (mV),Current (uA)", "{mv},{ua}"),
    "vd": diode("Vd (V),Id (mA)"),
    "anode": diode("AnodeI,AnodeV", "{a},{v}"),
    "german": commas(diode("Spannung U / V,Strom I / mA")),
    "bare": diode("", "{v} {a}"),
    "bare, with units": diode("", "{ma}mA,{v}V"),
    "units alone": diode("mA,V", "{ma},{v}"),
    "source meter": diode("Index,Time (s),Voltage (V),Current (A)", "1,0.5,{v},{a}"),
    "readings with units": diode("Index,Reading,Unit,Value,Unit", "1,{a},Amp DC,{v},Volt DC"),
    "one channel": diode("CH1 Voltage,CH1 Current,CH1 Time", "{v},{a},0.1"),
}
CASES = [
    pytest.param(device, text, truth, id=f"{device}: {name}")
    for device, texts, truth in (("nmos", FETS, FET), ("npn", BIPOLARS, BIPOLAR), ("diode", DIODES, DIODE))
    for name, text in texts.items()
]


@pytest.mark.parametrize(("device", "text", "truth"), CASES)
def test_layout(read, device, text, truth):
    same(read(text, device), truth)


@pytest.mark.parametrize(
    ("device", "text", "truth"),
    [
        ("pmos", fet(PLAIN, "-{d},-{g},-{ma}"), FET),
        ("pmos", fet(PLAIN), FET),
        ("pmos", fet(PLAIN, "-{d},-{g},{ma}"), FET),
        ("pmos", fet(PLAIN, "{d},-{g},{ma}"), FET),
        ("pmos", fet("Vsd,Vsg,Isd (mA)"), FET),
        ("pmos", fet("-Vds,-Vgs,-Id (mA)"), FET),
        ("pmos", wide("Vds,Vgs=-2V,Vgs=−3V,Vgs=-4V", "{a}"), FET),
        ("pnp", bipolar("Vce,Ib (uA),Ic (mA)"), BIPOLAR),
        ("pnp", bipolar("Vec,Ib (uA),Ie (mA)", "{c},{b},{ie}"), BIPOLAR),
        ("pnp", bipolar("Vce,Ib (uA),Ic (mA)", "-{c},-{b},-{ma}"), BIPOLAR),
    ],
)
def test_p_type_gets_true_signs(read, device, text, truth):
    same(read(text, device), -np.array(truth))


@pytest.mark.parametrize(
    ("name", "gate"),
    [
        ("out_Vgs_3V.csv", 3),
        ("vgs=3.txt", 3),
        ("BS170 VGS 3.0V.csv", 3),
        ("Vg3p0.dat", 3),
        ("Vgs_3000mV.csv", 3),
    ],
)
def test_bias_in_the_name(read, name, gate):
    same(read(fet("", "{d},{a}", steps=[3.0]), "nmos", name), [row for row in FET if row[1] == gate])


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251", "cp866", "koi8-r"]
)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    same(read(BIPOLARS["russian"].replace("\n", end).encode(encoding), "npn"), BIPOLAR)


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman", "cp437", "cp850"])
def test_micro_sign_in_old_code_pages(read, encoding):
    same(read(bipolar("Vce,Ib (µA),Ic (mA)").encode(encoding), "npn"), BIPOLAR)


def test_a_range_in_the_name_is_no_bias(read):
    with pytest.raises(InputError, match="needs Vgs"):
        read(fet("", "{d},{a}"), "nmos", "Vgs_2-4V.csv")


def test_options_name_what_a_file_does_not(read):
    text = fet("Ch1,Ch2,Ch3", "{g},{d},{ma}")
    same(read(text, "nmos", columns={"vgs": "ch1", "vds": 2, "id(mA)": "Ch3"}), FET)
    same(read(fet("Vds,Id (mA)", "{d},{ma}", steps=[2.0]), "nmos", constants={"vgs": "2"}), FET[:8])
    bare = fet("", "{d},{ma}", steps=[2.0])
    for unit in ("i(mA)", "id(mA)"):
        same(read(bare, "nmos", "Vgs=2V.csv", columns={unit: 2}), FET[:8])
    (through,) = read(bipolar("Vce,Vb,Ic (mA)", "{c},{b},{ma}"), "npn", base_resistor=1e6)
    assert through.series_ohms == {"b": 1e6}


def test_temperatures_are_kept_apart(read):
    text = fet(PLAIN + ",T (K)", "{d},{g},{ma},300") + fet("", "{d},{g},{ma},400")
    assert [m.celsius for m in read(text, "nmos")] == [26.85, 126.85]
    assert read(fet(PLAIN), "nmos", "bs170_85C.csv")[0].celsius == 85
    assert read("Temperature: -40 °C\n" + fet(PLAIN), "nmos")[0].celsius == -40


@pytest.mark.parametrize(
    ("device", "text", "cause"),
    [
        ("nmos", "", "empty"),
        ("nmos", "Dear reader,\nthis is a letter.\n", "no table"),
        ("nmos", PLAIN + "\n", "no table"),
        ("nmos", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "a PNG picture"),
        ("nmos", "year,price\n2020,3\n2021,4\n2022,6\n", "name no voltage and current"),
        ("nmos", fet("", "{d},{g},{ma}"), "3 columns have no header"),
        ("nmos", fet("SMU1 V,SMU2 V,SMU1 I"), "--column"),
        ("nmos", fet("V1,V2,I1"), "--column"),
        ("nmos", fet("Vds,Id", "{d},{a}"), "needs Vgs"),
        ("nmos", fet("Vgs,Id", "{g},{a}"), "needs Vds"),
        ("nmos", fet("Vds,Vgs,Id (mA/mm)"), "no unit of that"),
        ("nmos", fet("Vds,Vgs,Id (V)"), "no unit of that"),
        ("nmos", fet("Vds,Vgs,Id (?A)"), "no unit of that"),
        ("nmos", fet("Vds,Vgs,Id x 1000"), "--column"),
        ("nmos", fet("Vds,Vgs,Id,Id", "{d},{g},{a},{ma}"), "all read as Id"),
        ("nmos", wide("Vds,Id1,Id2,Id3"), "label each curve"),
        ("nmos", fet(PLAIN).replace(".", ","), "decimal commas"),
        ("nmos", fet(PLAIN).replace("0.2334", "0.23.34"), "line 3.*not a number"),
        ("nmos", fet(PLAIN).replace("\n0.5,2.0", "\nO.5,2.0"), "line 3.*not a number"),
        ("nmos", fet(PLAIN).replace("0.2334", '"1,234"'), "--decimal"),
        ("nmos", fet(PLAIN)[:-10], "cut short"),
        ("nmos", fet(PLAIN, "{d},{g},{a:.4e}")[:-3], "cut short"),
        ("nmos", fet(PLAIN, "{d},{g},0"), "zero at every point"),
        ("nmos", fet("DUT," + PLAIN, "A,{d},{g},{ma}") + fet("", "B,{d},{g},{ua}"), "'DUT'"),
        ("nmos", fet(PLAIN, "-{d},-{g},-{ma}"), "--device pmos"),
        ("nmos", fet("Vgs(th) = 2.1 V\nMax Vgs: 20\nVds,Id", "{d},{a}"), "needs Vgs"),
        ("nmos", fet("Vgs = 2 to 4 V\nVds,Id", "{d},{a}"), "needs Vgs"),
        ("nmos", fet("Vds,Vgs,Id,,Vgs,Id", "{d},{g},{a},,{g},{a}"), "all read as Vgs"),
        ("nmos", fet("Vds Vgs Id", "{d} {g} {a}").replace("0.5 2.0", "0.5"), "line 3.*lacks a cell"),
        (
            "nmos",
            fet(PLAIN + ",Ig").replace(",Id (mA),Ig", ",Ig,Id"),
            "no value in column 'Id'|needs the current",
        ),
        ("pmos", "Vd,Vg,Id\n" + "".join(f"{5 - d},{5 - g},{-i}\n" for d, g, i in FET), "--constant vs"),
        ("nmos", BIPOLARS["plain"], "bipolar"),
        ("npn", fet(PLAIN), "FET"),
        ("diode", fet(PLAIN), "FET"),
        ("diode", diode("", "{a},{v}"), "--column"),
        ("njf", fet(PLAIN), "MOSFET"),
        ("npn", bipolar("Vce,Ib,Ic"), "unit"),
        ("npn", bipolar("Vbe,Ib (uA)", "{vbe},{b}"), "input curve"),
        ("npn", bipolar("a,b,c"), "like Vce, Vbe, Ic"),
        ("npn", bipolar("Vce,Ib (mA),Ic (uA)"), "unit"),
        ("npn", bipolar("Vce,Vb,Ic (mA)", "{c},{vbb},{ma}"), "--base-resistor"),
        ("npn", wide_bipolar("Vce,10,20,30"), "top row"),
    ],
)
def test_refusal_names_the_cause(read, device, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text, device)
    assert refusal.value.file.name == "curves.csv"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (fet(PLAIN).replace("0.2334", ""), "line 3"),
        (fet(PLAIN).replace("0.2334", "9.91E+37"), "line 3"),
        (fet(PLAIN).replace("0.0,2.0", "#DIV/0!,2.0"), "line 2"),
        (fet("Vds,Vgs,Id"), "no unit"),
    ],
)
def test_doubts_are_warned_of(read, text, warning):
    (measurement,) = read(text, "nmos")
    assert warning in " ".join(measurement.warnings)
