"""The S-parameters of an IC-CAP `.mdm` file, sorted into one sweep of frequency for each bias."""

import re
from typing import NamedTuple

import numpy as np

from spicebridge.errors import InputError
from spicebridge.measurements.layouts import mdm
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.sheet import Sheet
from spicebridge.rf.admittance import Admittance

_S_COLUMN = re.compile(rb"(?i)\sR:\w*S\w*\(1,1\)")
_HEAD = 200_000  # bytes, within which the first block starts
_DEEMBEDDED = re.compile(r"de?_?emb|dem\b|_de?\b|dut|intr")
_FREQUENCY = re.compile(r"f|freq\w*")


class MdmNetworks(NamedTuple):
    """`biases` has one row for each sweep in `y`, and `nodes` names the two ports."""

    name: str
    deembedded: bool
    nodes: tuple[str, ...]
    frequencies: np.ndarray
    y: np.ndarray
    biases: Readings


def has_s_parameters(content: bytes) -> bool:
    return bool(_S_COLUMN.search(content[:_HEAD].replace(b"\0", b"")))


def read_mdm_networks(lines: list[str], sheet: Sheet, options: ReadOptions, raw: bool) -> MdmNetworks:
    """The de-embedded output if the file has one, unless the `raw` one is asked for."""
    header, blocks = mdm.parse_mdm(lines, sheet)
    names = [name for name, kind in header.other_outputs.items() if kind == "s"]
    parts = list(blocks)
    if not names or not parts:
        raise sheet.error("the file holds no S-parameters")
    name = min(names, key=lambda name: bool(_DEEMBEDDED.search(name)) == raw)
    if raw and _DEEMBEDDED.search(name):
        raise sheet.error(f"its {name} is de-embedded already, so leave out --open and --short")
    line = np.concatenate([line for _, line in parts])
    shared = [key for key in parts[0][0] if all(key in columns for columns, _ in parts)]
    columns = {key: np.concatenate([part[key] for part, _ in parts]) for key in shared}
    entries = [f"{part}:{name}({i},{j})" for i in (1, 2) for j in (1, 2) for part in "ri"]
    hertz = next((columns[key] for key in columns if _FREQUENCY.fullmatch(key)), None)
    if hertz is None or not set(entries) <= set(columns):
        raise sheet.error(
            f"the data need a frequency and the columns R:{name}(1,1) to I:{name}(2,2)", line[0]
        )
    numbers = np.column_stack([columns[entry] for entry in entries])
    if (broken := ~(np.isfinite(numbers).all(axis=1) & (hertz > 0))).any():
        raise sheet.error("an S-parameter has overflowed, or its frequency is not above 0", line[broken][0])
    settings = [
        values for key, values in columns.items() if key in header.compliance or key.startswith("temp")
    ]
    rows = _sweeps(np.column_stack([np.zeros(len(line)), *settings]), hertz, line, sheet)
    s = (numbers[:, ::2] + 1j * numbers[:, 1::2])[rows].reshape(*rows.shape, 2, 2)
    try:
        y = Admittance.from_s(("1", "2"), hertz[rows[0]], s).y
    except InputError as error:
        raise sheet.error(error.cause) from error
    steady = {key: np.median(values[rows], axis=1) for key, values in columns.items() if ":" not in key}
    biases = mdm.block_readings(header, options, steady, line[rows[:, 0]], sheet)
    return MdmNetworks(name, bool(_DEEMBEDDED.search(name)), header.ends[name], hertz[rows[0]], y, biases)


def _sweeps(settings: np.ndarray, hertz: np.ndarray, line: np.ndarray, sheet: Sheet) -> np.ndarray:
    """The row of each bias and frequency, whichever of the two the file sweeps first."""
    bias = np.unique(np.nan_to_num(settings), axis=0, return_inverse=True)[1].ravel()
    frequency = np.unique(hertz, return_inverse=True)[1]
    if (bias.max() + 1) * (frequency.max() + 1) > len(line):
        raise sheet.error("not every bias is measured at the same frequencies", line[0])
    rows = np.full((bias.max() + 1, frequency.max() + 1), -1)
    rows[bias, frequency] = np.arange(len(line))
    if (rows < 0).any():
        raise sheet.error("not every bias is measured at the same frequencies", line[0])
    return rows
