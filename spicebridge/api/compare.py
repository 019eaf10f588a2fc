"""The verb `compare`: scores anyone's model against measurements or a datasheet's table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from spicebridge.api.fit import File, fit_device
from spicebridge.api.fitted import Fitted
from spicebridge.api.outputs import spare_files
from spicebridge.api.vendor import source_files, start_from
from spicebridge.cards.store import CardSource
from spicebridge.devices.kinds import find_kind
from spicebridge.errors import InputError
from spicebridge.files import write_file
from spicebridge.fitting.grading import Quality
from spicebridge.fitting.result import FitResult
from spicebridge.fitting.verdict import of_scored_model
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.report.fit import TONES
from spicebridge.report.page import Text, render_page, warning_texts

_OF_A_FIT = ("parameters", "uncertainty", "interval", "undetermined", "assumed", "model", "window")


@dataclass(frozen=True, eq=False)
class Compared:
    """`name` is the model's own, and `files` are those written."""

    name: str
    fitted: Fitted
    files: tuple[Path, ...] = ()

    @property
    def quality(self) -> Quality:
        return self.fitted.quality

    @property
    def result(self) -> FitResult:
        """The errors, and each file's measured and simulated values as NumPy arrays."""
        return self.fitted.result

    @property
    def verdict(self) -> list[str]:
        engine = "ngspice" if self.fitted.card.foreign else "the native solver"
        return [*of_scored_model(self.fitted.verdict, self.name), f"It was simulated in {engine}."]

    def as_json(self) -> dict[str, Any]:
        figures = {key: entry for key, entry in self.fitted.as_json().items() if key not in _OF_A_FIT}
        return figures | {
            "name": self.name,
            "verdict": self.verdict,
            "files": [str(path) for path in self.files],
        }

    def report(self) -> str:
        """One HTML page that needs no other file."""
        first, *rest = self.verdict
        top = [Text(first, TONES[self.quality]), Text(" ".join(rest))]
        top += warning_texts(self.fitted.warnings)
        sections = [
            section for section in self.fitted.sections if section.title not in ("Parameters", "Range")
        ]
        return render_page(f"{self.name}: comparison", top, sections)


def compare(
    model: CardSource,
    files: File | Sequence[File],
    device: str,
    *,
    output: File | None = None,
    given: Mapping[str, float] | None = None,
    options: ReadOptions = DEFAULTS,
    mode: str | None = None,
) -> Compared:
    """Score a model as `fit` scores its own. `model` is a card, `FILE` or `FILE:NAME`.

    `output` is the report's file. `given` sets values such as a MOSFET's `w` and `l`, and `mode` is ngspice's
    compatibility mode.
    """
    paths = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
    if not paths:
        raise InputError("a comparison needs at least one file")
    if output is not None:
        if Path(output).suffix.lower() not in (".html", ".htm"):
            raise InputError("the report is a page; end its name in .html", output)
        spare_files([Path(output)], [*paths, *source_files(model)])
    start = start_from(model, find_kind(device), None, given or {}, mode, tuned=False)
    fitted = fit_device(paths, device.lower(), start.model, start.card.name, {}, options, start)
    compared = Compared(start.label, fitted, () if output is None else (Path(output),))
    if output is not None:
        write_file(output, compared.report())
    return compared
