"""The made-up devices of `benches`, in the files of instruments and spreadsheets."""

import io
import zipfile

import openpyxl
import xlwt
from measurements.benches import BASES, GATES, VOLTS, bipolar, collector, diode, drain, fet


def mdm(compliance=0.1, temp="27", source=0.0):
    head = f"""! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  vd V D GROUND SMU1 {compliance} LIST 1 {len(VOLTS)} {" ".join(map(str, VOLTS))}
  vg V G GROUND SMU2 0.001 LIN 2 2 4 3 1
  vs V S GROUND SMU3 0.1 CON {source}
 ICCAP_OUTPUTS
  id I D GROUND SMU1 B
 ICCAP_VALUES
  TEMP "{temp}"
END_HEADER
"""
    for g in GATES:
        rows = "".join(f"  {d + source} {min(drain(d, g) / 1e3, compliance):.6e}\n" for d in VOLTS)
        head += f"\nBEGIN_DB\n ICCAP_VAR vg {g + source}\n\n #vd id\n{rows}END_DB\n"
    return head


def pypsu():
    head = (
        "% * Sample: made up\n% * R2CONTROL = 100000.0 Ohm\n% Column 1:  PSU1 nominal voltage setting (V)\n"
    )
    rows = (
        f"{c} 0.1 {c} {collector(c, b) / 1e3:.7f} {int(b == 30 and c == 5)} {b / 10} 0.1 {b / 10} 0.002 0 NA\n"
        for b in BASES
        for c in VOLTS
    )
    return head + "".join(rows)


def easyexpert():
    head = f"""SetupTitle, Ic-Vce
TestParameter, Channel.IName, IE, IB, IC, I4
TestParameter, Channel.VName, VE, VB, VC, V4
TestParameter, Channel.Mode, COMMON, I, V, V
TestParameter, Channel.Func, CONST, VAR2, VAR1, CONST
TestParameter, Measurement.Primary.Compliance, 0.1
TestParameter, Measurement.Secondary.Start, 1E-05
TestParameter, Measurement.Secondary.Count, 3
TestParameter, Measurement.Secondary.Step, 1E-05
AnalysisSetup, Analysis.Setup.Vector.Graph.XAxis.Left, 0, 5
Dimension1, {len(VOLTS)}, {len(VOLTS)}, {len(VOLTS)}
Dimension2, 3, 3, 3
DataName, I4, VC, IC"""
    return bipolar(head, "DataValue, 1E-12, {c}, {a:E}")


def jfet_rig(header, first, rows):
    lines = [",".join(f"{x:.6g}" for x in row) for row in rows]
    return (
        "\n".join([f"{header},rvoltmeter,temperature,method", f"{lines[0]},{first},1M,24,x", *lines[1:]])
        + "\n"
    )


def cells(text):
    def value(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    return [[value(cell) for cell in line.split(",")] for line in text.splitlines()]


def xlsx(sheets, number_format=None):
    """`number_format` is for the third column."""
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells(text):
            sheet.append(row)
        for cell in sheet["C"] if number_format else ():
            cell.number_format = number_format
    book.save(buffer)
    return buffer.getvalue()


def xls(sheets):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(cells(text)):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell)
    book.save(buffer)
    return buffer.getvalue()


def ods(text, repeats=1):
    """As LibreOffice writes it, with a million empty rows at the end."""

    def cell(value):
        if isinstance(value, float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return (
            f'<table:table-cell office:value-type="string"><text:p>{value or ""}</text:p></table:table-cell>'
        )

    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
    rows = "".join(row.format(repeats, "".join(map(cell, values))) for values in cells(text))
    rows += row.format(1_048_000, '<table:table-cell table:number-columns-repeated="1024"/>')
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    body = f'<office:spreadsheet><table:table table:name="Data">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}></manifest:manifest>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>",
        )
    return buffer.getvalue()


def labview():
    head = (
        "LabVIEW Measurement,\nWriter_Version,2\nSeparator,Comma\n***End_of_Header***,\n,\nChannels,2,,\n"
        "Samples,7,7,\nX_Dimension,Time,Time,\nX0,0.0E+0,0.0E+0,\nDelta_X,1.0,1.0,\n***End_of_Header***,,,\n"
    )
    return diode(head + "X_Value,Untitled,Untitled 1,Comment", "{mv},{v},{ma}")


KEITHLEY = {
    "Data": fet("DrainI,DrainV", "{a},{d}", steps=[4.0]),
    "Settings": "Device Terminal,Source,Drain,Gate\nName,N/A,DrainV,GateV\n"
    "Forcing Function,Common,Voltage Sweep,Voltage Bias\nStart/Level,0,0,4\nCompliance,N/A,0.0046,0.1",
}
SAMPLES = {
    "mdm": ("nmos", mdm()),
    "pypsu": ("npn", pypsu()),
    "easyexpert": ("npn", easyexpert()),
    "knack": ("npn", bipolar("v\ti\tbias", "{c}\t{a}\t{b}e-6")),
    "jfet": ("njf", jfet_rig("vds,id,vgs", "-1", [(d, drain(d, 3) / 1e3) for d in VOLTS])),
    "xlsx": ("nmos", xlsx({"Data": fet("Vds,Vgs,Id (mA)")})),
    "ods": ("nmos", ods(fet("Vds,Vgs,Id (mA)"))),
    "xls": ("nmos", xls(KEITHLEY)),
}
