"""Fuzzes the measurement readers: any bytes must give an InputError that names the file, or sound curves.

Run `python fuzz/measurements.py -max_total_time=120`; libFuzzer's other options work too.
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

TESTS = Path(__file__).parents[1] / "tests"
sys.path[0] = str(TESTS)  # for the samples, whose folder has this script's name

with atheris.instrument_imports(include=["spicebridge.measurements", "spicebridge.files"]):
    from spicebridge.api.read import read as read_files
    from spicebridge.devices.kinds import KINDS
    from spicebridge.errors import InputError
    from spicebridge.measurements.read import read_table
    from spicebridge.report.reading import text_plots

DEVICES = list(KINDS)
WORDS = "Vds Vgs Id Vce Vbe Ib Ic Ie Vbb Rb=1k T= (mA) uA nan inf 1e308 1e-308 -0 @ = ; END_DB SYNC LIST 85C Temp."


def read(path: Path, data: bytes) -> None:
    """The first byte chooses the device."""
    choice = data[0] % (len(DEVICES) + 1) if data else 0
    path.write_bytes(data[1:])
    if choice == len(DEVICES):
        with contextlib.suppress(InputError):
            read_table(path)
        return
    try:
        found = read_files(path, DEVICES[choice])
    except InputError as error:
        assert error.file is not None, f"the error names no file: {error}"
        return
    assert found.as_json() and (any(list(text_plots(found.curves))) or found.others)
    for part in found.curves:
        m = part.measurement
        assert m.summary and m.swept in m.drives and part.kept.any()
        for values in (*m.voltages.values(), *m.currents.values()):
            assert values.shape == (len(m),) and np.isfinite(values).all()


def main() -> None:
    from measurements import instruments, test_tables

    warnings.simplefilter("error", RuntimeWarning)
    samples = [case.values[:2] for case in test_tables.CASES] + list(instruments.SAMPLES.values())
    samples.append(("diode", instruments.labview().replace("Untitled,Untitled 1", "V,I")))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (corpus := folder / "corpus").mkdir()
        for number, (device, content) in enumerate(samples):
            data = content if isinstance(content, bytes) else content.encode()
            (corpus / str(number)).write_bytes(bytes([DEVICES.index(device)]) + data)
        (folder / "words").write_text("".join(f'"{word}"\n' for word in WORDS.split()))
        options = [f"-dict={folder / 'words'}", "-timeout=10", "-max_len=12000", "-rss_limit_mb=1500"]
        atheris.Setup(
            [sys.argv[0], *options, *sys.argv[1:], str(corpus)],
            lambda data: read(folder / "curves.csv", data),
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
