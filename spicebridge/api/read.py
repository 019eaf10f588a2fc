"""The verb `read`: how files are understood, with no fit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from spicebridge.api.inputs import read_inputs
from spicebridge.devices.kinds import Kind, find_kind
from spicebridge.errors import InputError
from spicebridge.files import sparing_inputs, write_file
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.measurements.screening import Screened
from spicebridge.measurements.together import screen_together
from spicebridge.report import reading

File = str | PathLike[str]

# Any voltage and current would pass for a diode's, so that comes last.
_GUESSES = ("nmos", "npn", "pmos", "pnp", "njf", "pjf", "dual-gate", "power-nmos", "power-pmos", "diode")
_JUNCTION_GATE = 0.3  # V; a FET that is never driven further forward is likely a JFET


@dataclass(frozen=True)
class FileContents:
    """`curves` are the DC curves: each has a `measurement`, its `noise` and the points that are `kept`.

    `others` are what else a fit would take, such as capacitances; each has a `label` and a `summary`.
    `device` is `guessed` if none was given.
    """

    device: str
    guessed: bool
    curves: Sequence[Screened]
    others: Sequence[Any]
    warnings: Sequence[str]
    files: tuple[Path, ...] = ()

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": True,
            "device": self.device,
            "guessed": self.guessed,
            "sources": [reading.as_json(part) for part in self.curves],
            "others": [{"label": item.label, "summary": item.summary} for item in self.others],
            "warnings": list(self.warnings),
            "files": [str(path) for path in self.files],
        }


@sparing_inputs()
def read(
    files: File | Sequence[File],
    device: str | None = None,
    *,
    options: ReadOptions = DEFAULTS,
    output: File | None = None,
) -> FileContents:
    """Read the files as `fit` would, and stop there. `output` is a `.png` plot or an `.html` page."""
    paths = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
    if not paths:
        raise InputError("there is no file to read")
    if output is not None and Path(output).suffix.lower() not in (".png", ".html"):
        raise InputError("the plot is a .png picture or an .html page", output)
    found = _read_as(paths, find_kind(device), options) if device else _guess(paths, options)
    if output is None:
        return found
    if Path(output).suffix.lower() == ".html":
        write_file(output, reading.page(found.curves, found.others, found.warnings))
    elif found.curves:
        write_file(output, reading.png(found.curves))
    else:
        raise InputError("the files hold no DC curve to plot")
    return replace(found, files=(Path(output),))


def _read_as(paths: Sequence[Path], kind: Kind, options: ReadOptions) -> FileContents:
    inputs = read_inputs(paths, kind, options)
    screened, together = screen_together(inputs.curves, kind)
    others = inputs.items[len(inputs.curves) :]
    own = [text for part in screened for text in part.labelled_warnings]
    own += [f"{item.label}: {text}" for item in others for text in getattr(item, "warnings", ())]
    return FileContents(
        kind.name, False, screened, others, list(dict.fromkeys([*own, *inputs.warnings, *together]))
    )


def _guess(paths: Sequence[Path], options: ReadOptions) -> FileContents:
    """As the first kind of device that the files can be."""
    errors = []
    for device in _GUESSES:
        if options.magnitudes and find_kind(device).sign > 0:
            continue
        try:
            found = replace(_read_as(paths, find_kind(device), options), guessed=True)
        except InputError as error:
            errors.append(error)
            continue
        gates = [
            find_kind(device).sign * part.measurement.voltages.get("g", np.ones(1)) for part in found.curves
        ]
        if find_kind(device).body and gates and max(map(np.max, gates)) < _JUNCTION_GATE:
            with suppress(InputError):
                return replace(_read_as(paths, find_kind(f"{device[0]}jf"), options), guessed=True)
        return found

    def progress_of(error: InputError) -> tuple[int, bool]:
        """The kind that got furthest through the files tells most, unless it is only the wrong kind."""
        place = paths.index(Path(error.file)) if error.file and Path(error.file) in paths else 0
        return place, "not to --device" not in error.cause

    raise max(errors, key=progress_of)
