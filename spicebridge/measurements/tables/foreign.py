"""Names the files that people try and that hold no table: pictures, documents, other programs' projects."""

import re
from pathlib import Path

from spicebridge.errors import InputError

_DIGITISE = (
    "trace each curve with a digitiser such as WebPlotDigitizer, and save it as two columns, "
    "voltage then current, in a file named for its bias, like out_Vgs=4V.csv"
)
_EXPORT = "export the data as CSV"
_KINDS = (
    (rb"\x89PNG", "a PNG picture", _DIGITISE),
    (rb"\xff\xd8\xff", "a JPEG picture", _DIGITISE),
    (rb"GIF8[79]a", "a GIF picture", _DIGITISE),
    (rb"II\*\0|MM\0\*", "a TIFF picture", _DIGITISE),
    (rb"BM....\0\0\0\0", "a BMP picture", _DIGITISE),
    (rb"RIFF....WEBP", "a WebP picture", _DIGITISE),
    (rb"....ftyp(hei[cx]|mif1|avif)", "a HEIF picture", _DIGITISE),
    (rb"(\s*<[?!][^>]*>)*\s*<svg", "an SVG picture", _DIGITISE),
    (rb"%PDF-", "a PDF document", f"take a picture of each plot, {_DIGITISE}"),
    (rb"%!PS", "a PostScript picture", _DIGITISE),
    (rb"MATLAB 7\.3", "a MATLAB file of version 7.3", "save it again with save(..., '-v7')"),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"TDSm", "a LabVIEW TDMS file", f"{_EXPORT} or .lvm"),
    (rb"CPYU?A \d", "an Origin project", _EXPORT),
)


def refuse_foreign(data: bytes, path: Path) -> None:
    for start, name, advice in _KINDS:
        if re.match(start, data[:1000], re.DOTALL):
            raise InputError(f"this is {name}, and no table of numbers; {advice}", path)
