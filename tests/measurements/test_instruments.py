"""Instruments' files, workbooks and the limits of size."""

import gzip
import io
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from measurements.benches import BIPOLAR, FET, GATES, VOLTS, drain, fet, same, wide
from measurements.instruments import KEITHLEY, SAMPLES, easyexpert, jfet_rig, mdm, pypsu, xls, xlsx

from spicebridge.errors import InputError
from spicebridge.measurements import limits
from spicebridge.measurements.screening import screen
from spicebridge.measurements.tables.cells import parse_number

PLAIN = fet("Vds,Vgs,Id (mA)")


@pytest.mark.parametrize(
    "content",
    [mdm(), mdm().upper(), mdm(source=1.5), mdm().replace("\n", "\r\n"), gzip.compress(mdm().encode())],
)
def test_mdm_whatever_its_name_case_or_ground(read, content):
    same(read(content, "nmos", "data.txt"), FET)


@pytest.mark.parametrize(("temp", "celsius"), [("27", 27), ("398.15", 125), ("-40", -40)])
def test_mdm_temperature(read, temp, celsius):
    assert read(mdm(temp=temp), "nmos")[0].celsius == celsius


def test_mdm_voltage_between_two_pins(read):
    text = mdm().replace("vg V G GROUND", "vg V G D")
    same(read(text, "nmos"), [(d, g + d, i) for d, g, i in FET])


def test_mdm_pins_from_its_nodes(read):
    text = mdm().replace("vd V D", "v1 V DRAIN").replace("vg", "v2").replace("id I D", "i1 I DRAIN")
    same(read(text.replace("#vd id", "#v1 i1"), "nmos"), FET)


def test_mdm_compliance_marks_points(read):
    (m,) = read(mdm(compliance=0.003), "nmos")
    assert m.clamped.tolist() == [i >= 0.003 for _, _, i in FET]


def test_mdm_cut_anywhere_is_refused(read):
    text = mdm()
    for end in range(1, len(text) - 2, 7):
        with pytest.raises(InputError):
            read(text[:end], "nmos")


def test_pypsu_resistor_and_limiter(read):
    (m,) = read(pypsu(), "npn")
    same([m], [(c, b * 1e5, i) for c, b, i in BIPOLAR])
    assert (m.series_ohms, np.flatnonzero(m.clamped).tolist(), m.celsius) == ({"b": 1e5}, [23], None)


@pytest.mark.parametrize("text", [easyexpert(), re.sub(r"(?<=\d)\.", ",", easyexpert().replace(",", ";"))])
def test_easyexpert_rebuilds_a_stepped_current(read, text):
    (m,) = read(text, "npn")
    same([m], BIPOLAR)
    assert m.current_forced == {"b"}


def test_knack_bias_drives_a_resistor(read):
    (m,) = read(SAMPLES["knack"][1], "npn")
    same([m], [(c, b * 1e5, i) for c, b, i in BIPOLAR])
    same(read(SAMPLES["knack"][1], "npn", columns={"ib": "bias"}), BIPOLAR)


def test_jfet_rig(read):
    output = [(d, drain(d, 3) / 1e3) for d in VOLTS]
    same(read(jfet_rig("vds,id,vgs", "-1", output), "njf"), [(d, -1, i - d / 1e6) for d, i in output])
    swapped = read(jfet_rig("vsd,is,vgd", "-1", output), "njf")
    same(swapped, [(-d, -1 - d, d / 1e6 - i) for d, i in output])
    transfer = [(g / 4, -1e-4 * (8 - g) ** 2) for g in range(8)]
    same(read(jfet_rig("vgs,id,vbat", "9", transfer), "pjf"), [(-9, g, i) for g, i in transfer])
    mirrored = [(-g, -i) for g, i in transfer]
    same(read(jfet_rig("vgd,is,vbat", "9", mirrored), "njf"), [(-9, g - 9, -i) for g, i in mirrored])


@pytest.mark.parametrize("book", [xlsx, xls])
@pytest.mark.parametrize(
    "sheets",
    [
        {"Data": PLAIN},
        {"About": "Made up\nby nobody", "Data": "Title\n\n" + fet(",Vds,Vgs,Id (mA)", ",{d},{g},{ma}")},
        {"Data": wide("Id (mA)\nVds \\ Vgs,2,3,4")},
        {f"Vgs={g}V": fet("Vds,Id (mA)", "{d},{ma}", steps=[g]) for g in GATES},
    ],
)
def test_workbooks(read, book, sheets):
    same(read(book(sheets), "nmos", "book.dat"), FET)


def test_workbook_unit_in_the_number_format(read):
    same(read(xlsx({"Data": fet("Vds,Vgs,Id")}, '0.00" mA"'), "nmos"), FET)


def test_one_sheet_by_name(read):
    book = xlsx({"first": fet("Vds,Vgs,Id (uA)"), "second": PLAIN})
    same(read(book, "nmos", sheet="Second"), FET)
    with pytest.raises(InputError, match="did you mean 'second'"):
        read(book, "nmos", sheet="secnod")


def test_keithley_settings_give_bias_and_limit(read):
    (m,) = read(xls(KEITHLEY), "nmos")
    same([m], FET[16:])
    assert np.flatnonzero(m.clamped).tolist() == [7]


def test_damaged_containers(read):
    for content in (
        xlsx({"Data": PLAIN})[:900],
        xls({"Data": PLAIN})[:900],
        gzip.compress(PLAIN.encode())[:-20],
    ):
        with pytest.raises(InputError, match="cut short"):
            read(content, "nmos")


def test_size_limits(read, tmp_path):
    with pytest.raises(InputError, match="limit of 100 MB"):
        read(gzip.compress(b"1,2\n" * 2**18) * 101, "diode")
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read(None, "diode", "huge.csv")
    with pytest.raises(InputError, match="2,000,000 lines"):
        read(b"1,2\n" * (limits.ROWS + 1), "diode")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(limits.WORKBOOK_BYTES + 1))
    with pytest.raises(InputError, match="workbook holds more"):
        read(buffer.getvalue(), "diode")


@given(
    st.floats(1e-12, 1e3),
    st.sampled_from(["{:.9e}", "{:.9E} A", "{:.15f}", "{:,.15f}", "{:.9e}V"]),
    st.booleans(),
)
def test_numbers_as_printed(value, style, comma):
    text = style.format(value)
    printed = float(text.rstrip(" AV").replace(",", ""))
    assert parse_number(text.translate(str.maketrans(".,", ",.")) if comma else text).value == printed


@given(
    st.sampled_from(sorted(SAMPLES)), st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=4)), max_size=4)
)
def test_damage_gives_curves_or_a_refusal(read, sample, edits):
    device, content = SAMPLES[sample]
    data = bytearray(content if isinstance(content, bytes) else content.encode())
    for share, patch in edits:
        start = int(share * len(data))
        data[start : start + 2] = patch
    try:
        screened = [screen(m) for m in read(bytes(data), device)]
    except InputError as error:
        assert edits and error.file
    else:
        assert all(np.isfinite(x).all() for s in screened for x in s.measurement.drives.values())
