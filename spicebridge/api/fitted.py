"""What `fit` returns: the card, its library, how good both are, and the report."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.errors import SimulationError
from spicebridge.fitting.result import FileFit, FitResult, Quality
from spicebridge.measurements.screening import Screened
from spicebridge.report import fit as report
from spicebridge.report.page import Content, Listing, Section, Text, render_page
from spicebridge.report.study import check_table

if TYPE_CHECKING:
    from spicebridge.api.fit_special import SpecialFit

Fitted: TypeAlias = "DeviceFit | SpecialFit"


@dataclass(frozen=True, eq=False)
class DeviceFit:
    """A fit of DC curves, with the members that a `SpecialFit` has too."""

    result: FitResult
    screened: Sequence[Screened]

    @property
    def name(self) -> str:
        return self.result.card.name

    @property
    def cards(self) -> tuple[Card, ...]:
        return (self.result.card,)

    @property
    def study(self) -> Study:
        return self.result.study

    @property
    def quality(self) -> Quality:
        return self.result.quality

    @property
    def verdict(self) -> list[str]:
        return [*self.result.verdict, *report.error_sentences(self.result)]

    @property
    def warnings(self) -> list[str]:
        about_files = (
            f"{part.measurement.label}: {text}"
            for part in self.screened
            for text in (*part.measurement.warnings, *part.warnings)
        )
        return [*dict.fromkeys(about_files), *self.result.warnings]

    @property
    def rows(self) -> list[list[str]]:
        rows = report.parameter_rows(self.result.card, self.result.solution, self.result.assumed)
        return [[_text(cell) for cell in row[:3]] for row in rows]

    @property
    def sections(self) -> list[Section]:
        return report.fit_sections(self.result, self.screened)

    def as_json(self) -> dict[str, Any]:
        result, record = self.result, self.result.solution.table()
        return {
            "name": self.name,
            "device": result.device,
            "model": result.model,
            "quality": result.quality,
            "parameters": dict(result.card.parameters),
            **{key: record[key] for key in ("uncertainty", "interval", "undetermined")},
            "assumed": dict(result.assumed),
            "errors": asdict(result.errors),
            "range": dict(result.card.valid_range),
            "window": result.window,
            "sources": list(map(_source, result.files, self.screened)),
            "verdict": self.verdict,
            "notes": list(result.notes),
        }


@dataclass(frozen=True)
class LibraryCheck:
    """`stopped` says why the checks could not be finished, which may be that there is `no_simulator`."""

    checks: Sequence[Check]
    warnings: Sequence[str] = ()
    stopped: str = ""
    no_simulator: bool = False

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.status == "FAIL"]

    @property
    def exit_code(self) -> int:
        return 1 if self.failures else SimulationError.exit_code if self.stopped else 0

    @property
    def sentences(self) -> list[str]:
        if self.failures:
            details = (f"{check.name}: {check.detail}" for check in self.failures)
            return ["NOT VERIFIED: the library fails its check in ngspice.", *details]
        if self.stopped:
            return [f"The library is not cross-checked: {self.stopped}"]
        return [
            f"Verified: ngspice runs the library and agrees with the native solver ({len(self.checks)} checks)."
        ]


@dataclass(frozen=True, eq=False)
class Fit:
    """`ok` says that ngspice verified the `library`, and `quality` how well the card follows the data.

    `files` are those written.
    """

    fitted: Fitted
    library: str
    check: LibraryCheck
    files: tuple[Path, ...] = ()

    @property
    def name(self) -> str:
        return self.fitted.name

    @property
    def cards(self) -> tuple[Card, ...]:
        """Several only for a family of free curves."""
        return self.fitted.cards

    @property
    def card(self) -> Card:
        return self.cards[0]

    @property
    def ok(self) -> bool:
        return self.check.exit_code == 0

    @property
    def quality(self) -> Quality:
        return self.fitted.quality

    @property
    def warnings(self) -> list[str]:
        return [*self.fitted.warnings, *self.check.warnings]

    @property
    def result(self) -> FitResult:
        """The errors, the uncertainties, and each file's measured and modelled values as NumPy arrays."""
        if not isinstance(self.fitted, DeviceFit):
            raise AttributeError("only a fit of a device's DC curves has a result; see as_json()")
        return self.fitted.result

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            **self.fitted.as_json(),
            "verified": self.ok,
            **({} if self.ok else {"error": " ".join(self.check.sentences)}),
            "checks": [check.as_json() for check in self.check.checks],
            "warnings": self.warnings,
            "files": [str(path) for path in self.files],
        }

    def report(self) -> str:
        """One HTML page that needs no other file."""
        first, *rest = self.fitted.verdict
        top = [Text(first, report.TONES[self.quality]), *([Text(" ".join(rest))] if rest else [])]
        top += [Text(sentence, "good" if self.ok else "bad") for sentence in self.check.sentences]
        top += [Text(warning, "warn") for warning in self.warnings]
        uses = (f"X{k} {' '.join(card.pins)} {card.name}" for k, card in enumerate(self.cards, 1))
        library: list[Content] = [
            Listing("\n".join([f".include {self.name}.lib", *uses])),
            *([check_table(self.check.checks)] if self.check.checks else []),
            Listing(self.library, fold="The library's text"),
        ]
        return render_page(f"{self.name}: fit", top, [*self.fitted.sections, Section("Library", library)])


def _text(cell: str | Text) -> str:
    return cell if isinstance(cell, str) else cell.text


def _source(file: FileFit, screened: Screened) -> Mapping[str, Any]:
    measurement = file.measurement
    return {
        "file": str(measurement.path),
        "sheet": measurement.sheet or None,
        "layout": measurement.layout,
        "celsius": measurement.celsius,
        "points": len(measurement),
        "curves": len(np.unique(measurement.curve)),
        "left_out": {
            reason: measurement.line[at].tolist() for reason, at in file.left_out.items() if at.any()
        },
        "noise": dict(screened.noise),
        "errors": {"all": file.error_all, "kept": file.error_kept},
        "notes": [*measurement.notes, *screened.notes],
    }
