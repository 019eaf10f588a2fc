"""The report of `verify`: the verdict, the measures, the waveforms and every check."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Bench
from spicebridge.report import orbit, spectra, two_port
from spicebridge.report.overlay import overlay
from spicebridge.report.page import Content, Section, Text, TextTable, Tone, render_page, warning_texts
from spicebridge.report.schematic.drawing import schematic_pictures
from spicebridge.verification.verdict import Verdict

_TONES: dict[str, Tone] = {"pass": "good", "known limit": "warn", "FAIL": "bad"}
_MOST_ROWS = 500
_MOST_PLOTS = 8


def study_page(verdict: Verdict) -> str:
    sections = [Section("Results", list(_details(verdict)))]
    job = "verification" if verdict.cross_checked else "simulation"
    return render_page(f"{verdict.study.name}: {job}", list(_findings(verdict)), sections)


def catalogue_page(coming: Iterable[Verdict]) -> tuple[list[Verdict], str]:
    """One page for many verdicts. Each is drawn while the next is waiting for ngspice."""
    painter = ThreadPoolExecutor(1)
    try:
        drawn = [(verdict, painter.submit(study_blocks, verdict)) for verdict in coming]
        sections = [Section(verdict.study.name, blocks.result()) for verdict, blocks in drawn]
    finally:
        painter.shutdown(cancel_futures=True)
    verdicts = [verdict for verdict, _ in drawn]
    failed = [verdict.study.name for verdict in verdicts if not verdict.ok]
    summary = f"Not verified: {', '.join(failed)}." if failed else f"All {len(verdicts)} are verified."
    overview = TextTable(
        ["", "verdict", "checks", "most of a tolerance used"], list(map(_overview_row, verdicts))
    )
    top = [Text(summary, "bad" if failed else "good")]
    return verdicts, render_page("Verification", top, [Section("Overview", [overview]), *sections])


def study_blocks(verdict: Verdict) -> list[Content]:
    return [*_findings(verdict), *_details(verdict)]


def check_table(checks: Sequence[Check], fold: str = "") -> TextTable:
    rows: list[list[str | Text]] = [
        [check.name, Text(check.status, _TONES[check.status]), _used(check), check.detail] for check in checks
    ]
    return TextTable(["check", "result", "tolerance used", "worst point"], rows, fold)


def _overview_row(verdict: Verdict) -> list[str | Text]:
    word = Text("verified", "good") if verdict.ok else Text("FAIL", "bad")
    return [verdict.study.name, word, str(len(verdict.checks)), _used(*verdict.checks)]


def _used(*checks: Check) -> str:
    shares = [check.used for check in checks if check.used is not None]
    return "" if not shares else f"{max(shares):.0%}" if max(shares) < 100 else "far over"


def _findings(verdict: Verdict) -> Iterator[Text]:
    if not verdict.ok:
        yield Text(verdict.headline, "bad")
    elif verdict.cross_checked:
        yield Text(verdict.headline, "warn" if verdict.study.unchecked else "good")
    else:
        yield Text(verdict.headline)
    yield from (Text(f"{check.name}: {check.detail}", "bad") for check in verdict.failures[:10])
    yield from (Text(fault, "bad") for fault in verdict.faults)
    yield from warning_texts(verdict.warnings)
    yield from map(Text, verdict.remarks)


def _details(verdict: Verdict) -> Iterator[Content]:
    if rows := verdict.measure_rows():
        yield TextTable(rows[0], rows[1:])
    yield from schematic_pictures(verdict.study)
    special = two_port.blocks(verdict) if verdict.runs else []
    curves = 0
    for bench in verdict.study.benches:
        results = {
            name: run.results[bench.name] for name, run in verdict.runs.items() if bench.name in run.results
        }
        if not results:
            continue
        drawn = bench.analysis.is_curve and len(next(iter(results.values())).axis) > 1
        if bench.analysis.is_point:
            yield _operating_point(bench, verdict)
        elif drawn and curves < (1 if special else _MOST_PLOTS):
            curves += 1
            yield overlay(bench, results)
    yield from (*special, *orbit.blocks(verdict), *spectra.blocks(verdict))
    if verdict.checks:
        yield check_table(
            verdict.checks, f"All {len(verdict.checks)} checks" if verdict.study.measures else ""
        )


def _operating_point(bench: Bench, verdict: Verdict) -> TextTable:
    rows = [
        [signal, *(run.results[bench.name].quantity(signal, 0) for run in verdict.runs.values())]
        for signal in bench.analysis.signals(bench.circuit)[:_MOST_ROWS]
    ]
    return TextTable(["signal", *verdict.runs], rows, f"{bench.name}: all values")
