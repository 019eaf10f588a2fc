"""`spicebridge spectrum`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spicebridge.cli.options import Json, Settings, Uses, assignments, option, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.errors import InputError
from spicebridge.units import spice_number

if TYPE_CHECKING:
    from spicebridge.verification.verdict import Verdict

_MOST_LINES = 16


def show_spectrum(
    target: Annotated[
        str, typer.Argument(metavar="DECK|TEMPLATE", help="A deck with SIN sources, or a template.")
    ],
    signal: Annotated[
        str | None, option("--signal", "SIGNAL", "The output: v(out), the default, or i(vdd).")
    ] = None,
    tone: Annotated[
        list[str] | None, option("--tone", "HZ", "f1, f2, ... in turn; else those of the sources.")
    ] = None,
    order: Annotated[
        int | None, option("--order", "N", "Of the products; else raised until it suffices.")
    ] = None,
    harmonics: Annotated[
        str | None, option("--harmonics", "N,N", "The highest multiple of each tone.")
    ] = None,
    product: Annotated[str | None, option("--product", "f1-f2", "The wanted output of a mixer.")] = None,
    sweep: Annotated[
        str | None, option("--sweep", "AMPLITUDE", "Raise the input this far, for compression.")
    ] = None,
    floor: Annotated[
        str | None, option("--floor", "AMPLITUDE", "Output where the dynamic range starts (10u).")
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compare with a settled ngspice transient.")
    ] = False,
    output: Annotated[Path | None, output_option("FILE", "The lines as .csv, or a report as .html.")] = None,
    settings: Settings = None,
    use: Uses = None,
    as_json: Json = False,
) -> None:
    """Find the steady state under sine tones: its lines, distortion and compression."""
    from spicebridge.api.spectrum import spectrum
    from spicebridge.cli.verdicts import verdict_lines
    from spicebridge.report.spectra import spectra_json
    from spicebridge.rf.power_table import hertz

    verdict = spectrum(
        target,
        assignments("--set", settings),
        assignments("--use", use),
        signal=signal,
        tones=[hertz(text) for text in tone or ()],
        order=order,
        harmonics=_counts(harmonics),
        product=product,
        sweep=None if sweep is None else spice_number(sweep),
        floor=None if floor is None else spice_number(floor),
        verify=verify,
        output=output,
    )
    files = [output] if output and not (verdict.failures and output.suffix.lower() == ".csv") else []
    ending = verdict.headline if verify else "Not cross-checked; --verify compares it with ngspice."
    lines = [*_line_tables(verdict), *verdict_lines(verdict), ending, *(f"Wrote {file}" for file in files)]
    warn(verdict.warnings)
    data = verdict.as_json() | {"spectra": spectra_json(verdict), "files": files}
    finish(as_json, data, lines, 0 if verdict.ok else 1)


def _counts(text: str | None) -> list[int]:
    try:
        return [int(word) for word in text.split(",")] if text else []
    except ValueError:
        raise InputError(f"--harmonics takes whole numbers like 9,3,3, and got {text!r:.60}") from None


def _line_tables(verdict: "Verdict") -> Iterator[str]:
    from spicebridge.report.spectra import line_rows, steady_states, tone_words

    for bench, analysis, spectra in steady_states(verdict):
        yield f"{bench.name}: peak amplitudes of {bench.shown[0]}; {tone_words(analysis.tones)}; order {analysis.order}"
        yield from columns(list(line_rows(spectra, bench.shown[0], _MOST_LINES)))
        yield ""
