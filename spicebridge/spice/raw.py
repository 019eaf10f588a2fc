"""Results as a binary SPICE3 raw file, which ngspice and waveform viewers open."""

import time
from collections.abc import Iterable, Mapping

import numpy as np

from spicebridge.circuit.circuit import TEMPERATURE
from spicebridge.circuit.results import Result
from spicebridge.spice.writer.library import comment_text

_PLOTS = {"time": "Transient Analysis", "frequency": "AC Analysis"}
_SWEPT_TYPES = {"v": "voltage", "i": "current", "r": "res-sweep"}


def raw_file(title: str, results: Mapping[str, Result] | Iterable[Result]) -> bytes:
    """One plot for each result, in order."""
    plots = results.values() if isinstance(results, Mapping) else results
    return b"".join(_plot(comment_text(title), result) for result in plots)


def _plot(title: str, result: Result) -> bytes:
    variables = [(name, "voltage" if name[0] == "v" else "current") for name in result.signals]
    columns = list(result.signals.values())
    if result.axis_name == "point" and len(result.axis) == 1:
        kind = "Operating Point"
    else:
        kind = _PLOTS.get(result.axis_name, "DC transfer characteristic")
        variables.insert(0, (result.axis_name, _axis_type(result.axis_name)))
        columns.insert(0, result.axis)
    table = np.column_stack(columns)
    is_complex = np.iscomplexobj(table)
    header = [
        f"Title: {title}",
        f"Date: {time.asctime()}",
        # Readers tell the dialect by this line, and ngspice runs it, so it is a comment.
        "Command: * written by spicebridge in the format of ngspice",
        f"Plotname: {kind}",
        f"Flags: {'complex' if is_complex else 'real'}",
        f"No. Variables: {len(variables)}",
        f"No. Points: {len(table)}",
        "Variables:",
        *(f"\t{k}\t{name}\t{quantity}" for k, (name, quantity) in enumerate(variables)),
        "Binary:\n",
    ]
    return "\n".join(header).encode() + table.astype("<c16" if is_complex else "<f8").tobytes()


def _axis_type(name: str) -> str:
    if name in _PLOTS:
        return name
    if name == TEMPERATURE:
        return "temp-sweep"
    return _SWEPT_TYPES.get(name[0], "notype")
