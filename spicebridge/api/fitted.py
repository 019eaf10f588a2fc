"""What `fit` returns: the card, its library, how good both are, and the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from spicebridge.api.library_check import LibraryCheck
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.fitting.grading import Quality, worst
from spicebridge.fitting.result import FileFit, FitResult
from spicebridge.measurements.screening import Screened
from spicebridge.report import fit as report
from spicebridge.report.page import Content, Listing, Section, Text, render_page, warning_texts
from spicebridge.report.study import check_table


@dataclass(frozen=True, eq=False)
class Fitted:
    """The `results`, one for each card, as they are shown.

    `rows` and any further `tables` are for the terminal, `draw` makes the report's sections, and
    `figures` go into the JSON.
    """

    name: str
    results: Sequence[FitResult]
    verdict: Sequence[str]
    warnings: Sequence[str]
    rows: Sequence[Sequence[str]]
    draw: Callable[[], Sequence[Section]]
    figures: Mapping[str, Any]
    screened: Sequence[Screened] = ()
    tables: Sequence[Sequence[Sequence[str]]] = ()

    @property
    def result(self) -> FitResult:
        return self.results[0]

    @property
    def cards(self) -> tuple[Card, ...]:
        return tuple(result.card for result in self.results)

    @property
    def card(self) -> Card:
        return self.result.card

    @property
    def study(self) -> Study:
        return Study(self.name, [bench for result in self.results for bench in result.study.benches])

    @property
    def quality(self) -> Quality:
        return worst(result.quality for result in self.results)

    @property
    def sections(self) -> Sequence[Section]:
        return self.draw()

    def as_json(self) -> dict[str, Any]:
        result, record = self.result, self.result.solution.table(self.result.own)
        return {
            "name": self.name,
            "device": result.device,
            "model": result.model,
            "quality": self.quality,
            "parameters": dict(result.card.parameters),
            **{key: record[key] for key in ("uncertainty", "interval", "undetermined")},
            "assumed": dict(result.assumed),
            "range": dict(result.card.valid_range),
            "misses": [asdict(m) | {"quality": m.quality} for each in self.results for m in each.misses],
            **self.figures,
            "verdict": list(self.verdict),
            "warnings": list(self.warnings),
            "notes": list(result.notes),
        }


def device_fit(result: FitResult, screened: Sequence[Screened]) -> Fitted:
    """`screened` are the files of DC curves."""
    about_files = (text for part in screened for text in part.labelled_warnings)
    sources = list(map(_source, result.files, screened))
    return Fitted(
        result.card.name,
        [result],
        [*result.verdict, *(() if result.unusable else report.error_sentences(result))],
        [*dict.fromkeys(about_files), *result.warnings],
        report.short_rows(result),
        partial(report.fit_sections, result, screened),
        {
            "errors": asdict(result.errors),
            "window": result.window,
            "sources": sources,
            "bench": [asdict(error) for error in result.bench],
            "uses": dict(result.uses),
            "left_open": list(result.left_open),
        },
        screened,
    )


@dataclass(frozen=True, eq=False)
class Fit:
    """`ok` says that the model is usable and that ngspice verified its `library`.

    `quality` says how well the card follows the data. `files` are those written.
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
        return self.fitted.result

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            **self.fitted.as_json(),
            "verified": self.ok and not self.check.partial,
            **(
                {}
                if self.ok
                else {
                    "error": " ".join(
                        self.fitted.verdict[:1] if self.check.unusable else self.check.sentences
                    )
                }
            ),
            "checks": [check.as_json() for check in self.check.checks],
            "warnings": self.warnings,
            "files": [str(path) for path in self.files],
        }

    def report(self) -> str:
        """One HTML page that needs no other file."""
        first, *rest = self.fitted.verdict
        top = [Text(first, report.TONES[self.quality]), *map(Text, rest)]
        top += [Text(sentence, "good" if self.ok else "bad") for sentence in self.check.sentences]
        top += warning_texts(self.warnings)
        uses = (f"X{k} {' '.join(card.pins)} {card.name}" for k, card in enumerate(self.cards, 1))
        library: list[Content] = [
            Listing("\n".join([f".include {self.name}.lib", *uses])),
            *([check_table(self.check.checks)] if self.check.checks else []),
            Listing(self.library, fold="The library's text"),
        ]
        return render_page(f"{self.name}: fit", top, [*self.fitted.sections, Section("Library", library)])


def _source(file: FileFit, screened: Screened) -> Mapping[str, Any]:
    measurement = file.measurement
    return {
        **measurement.outline(),
        "left_out": {
            reason: measurement.line[at].tolist() for reason, at in file.left_out.items() if at.any()
        },
        "noise": dict(screened.noise),
        "errors": {"all": file.error_all, "kept": file.error_kept},
        "notes": [*measurement.notes, *screened.notes],
    }
