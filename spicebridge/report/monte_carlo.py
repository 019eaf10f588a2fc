"""A Monte Carlo run as a page and as a table of samples."""

import math
from collections.abc import Iterator
from typing import Any

from spicebridge.report.page import Content, Section, Text, TextTable, render_page, warning_texts
from spicebridge.report.plots import literal, panels, picture, with_unit
from spicebridge.units import engineering
from spicebridge.variation.outcome import Distribution, MonteCarlo
from spicebridge.variation.sampling import BLOCK, blocks_of
from spicebridge.variation.statistics import CONFIDENCE, UNEXPLAINED, Yield, histogram
from spicebridge.variation.tolerances import Limit

_BARS = 8
_LISTED = 12


def verdict_lines(run: MonteCarlo) -> list[Text]:
    lines = []
    if run.passing:
        limited = any(distribution.limit for distribution in run.measures.values())
        what = "meet the limits" if limited else "work"
        text = f"Yield {yield_text(run.passing)}: {run.passing.passed:,} of {run.samples:,} samples {what}."
        lines.append(Text(text, "good" if run.passing.passed == run.samples else "warn"))
    if run.failed:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in run.failed.items())
        text = f"{sum(run.failed.values()):,} of {run.samples:,} samples failed ({kinds})."
        lines.append(Text(f"{text} The statistics are of the samples that have a value.", "warn"))
    wrong = [check for check in run.checks if not check.passed]
    if wrong:
        text = f"ngspice DISAGREES on {len(wrong)} of {len(run.checks)} samples run again"
        lines.append(Text(f"{text}; {wrong[0].name}: {wrong[0].detail}", "bad"))
    elif run.checks:
        lines.append(
            Text(f"ngspice agrees on the random samples that it ran again ({len(run.checks)}).", "good")
        )
    if run.unchecked or not run.checks:
        lines.append(Text(run.unchecked or "No sample was run again in ngspice.", "warn"))
    return lines


def yield_text(share: Yield) -> str:
    middle, low, high = (_percent(value, share.samples) for value in (share.fraction, *share.interval))
    return f"{middle} % ({100 * CONFIDENCE:g} % interval {low} to {high} %)"


def _percent(fraction: float, samples: int) -> str:
    """With the digits that show one failed sample."""
    return f"{100 * fraction:.{max(1, math.ceil(math.log10(samples)) - 2)}f}"


def measure_table(run: MonteCarlo) -> TextTable:
    header = ["measure", "nominal", "mean", "sigma", "lowest", "highest"]
    limited = any(distribution.limit for distribution in run.measures.values())
    rows = []
    for name, d in run.measures.items():
        row = [
            name,
            *(_figure(value, d.unit) for value in (d.nominal, d.mean, d.sigma, d.minimum, d.maximum)),
        ]
        judged = (
            [_limit_text(d.limit, d.unit), f"{_percent(d.within.fraction, run.samples)} %"]
            if d.limit and d.within
            else ["", ""]
        )
        rows.append(row + judged * limited)
    return TextTable(header + ["limit", "within"] * limited, rows)


def share_text(distribution: Distribution) -> str:
    shown = [(name, share) for name, share in distribution.shares.items() if share >= 0.005][:4]
    return ", ".join(f"{name} {100 * share:.0f} %" for name, share in shown)


def monte_carlo_page(run: MonteCarlo) -> str:
    summary: list[Content] = [
        Text(f"{run.samples:,} simulated samples, seed {run.plan.seed}."),
        measure_table(run),
    ]
    if run.kept < run.samples:
        summary.append(Text(f"Histograms and shares are of the first {run.kept:,} samples."))
    pictures = [_picture(name, d) for name, d in run.measures.items() if d.maximum > d.minimum]
    sections = [Section("Measures", [*summary, *pictures])]
    if run.failures:
        rows = [[str(f.sample), f.kind, f.cause, _drawn_text(run, f.sample)] for f in run.failures]
        table = TextTable(["sample", "failure", "cause", "values drawn"], rows)
        sections.append(Section("Failed samples", [Text("The first of each kind."), table]))
    if run.checks:
        checks: list[list[str | Text]] = [
            [c.name, Text(c.status, "good" if c.passed else "bad"), c.detail] for c in run.checks
        ]
        sections.append(
            Section("Samples run again in ngspice", [TextTable(["sample", "result", "detail"], checks)])
        )
    sections.append(Section("What varies", [_variation_table(run), *map(Text, run.study.notes)]))
    verdict = [*verdict_lines(run), *warning_texts(run.warnings)]
    return render_page(f"Monte Carlo of {run.study.name}", verdict, sections)


def sample_rows(run: MonteCarlo) -> Iterator[list[Any]]:
    """A header, then each kept sample: its number, the values drawn and the measures."""
    yield ["sample", *run.drawn_in(0), *run.measures]
    for block, rows in blocks_of(range(run.kept)):
        samples = range(block * BLOCK, block * BLOCK + rows.stop)
        measured = (d.values[samples.start : samples.stop] for d in run.measures.values())
        columns = [column.tolist() for column in (*run.drawn(samples).values(), *measured)]
        yield from map(list, zip(samples, *columns, strict=True))


def _figure(value: float | None, unit: str) -> str:
    return "none" if value is None or math.isnan(value) else engineering(value, unit)


def _limit_text(limit: Limit, unit: str) -> str:
    low, high = (engineering(end, unit) for end in limit)
    return (
        f"up to {high}"
        if math.isinf(limit.low)
        else f"from {low}"
        if math.isinf(limit.high)
        else f"{low} to {high}"
    )


def _drawn_text(run: MonteCarlo, sample: int) -> str:
    drawn = [f"{name} = {value:.5g}" for name, value in run.drawn_in(sample).items() if not math.isnan(value)]
    return ", ".join(drawn[:_LISTED]) + ", ..." * (len(drawn) > _LISTED)


def _variation_table(run: MonteCarlo) -> TextTable:
    rows = {}
    for target in (target for targets in run.plan.targets.values() for target in targets):
        for shift in target.shifts:
            variable = run.plan.variables[shift.variable]
            unit = target.bounds.unit
            size = (
                engineering(shift.size, unit, 3) if shift.scale == "linear" else f"{100 * shift.size:.3g} %"
            )
            shape = {"log": "log-normal", "logit": "log-normal in x/(1 − x)"}.get(shift.scale, "normal")
            law = f"uniform, ±{size}" if shift.uniform else f"{shape}, σ {size}"
            rows[target.name, shift] = [
                target.name,
                engineering(target.nominal, unit),
                law,
                variable.origin,
                variable.name,
            ]
    fold = f"{len(rows):,} values" if len(rows) > 3 * _LISTED else ""
    return TextTable(["value", "nominal", "distribution", "from", "draw"], list(rows.values()), fold)


def _picture(name: str, distribution: Distribution) -> Content:
    figure, ((left, right),) = panels(1, 2, 2.8)
    counts, edges = histogram(distribution.values)
    if len(counts):
        left.stairs(counts, edges, fill=True, color="C0", alpha=0.8)
    marks = [
        (distribution.nominal, "k", ":", "nominal"),
        *((end, "C3", "-", "limit") for end in distribution.limit or ()),
    ]
    for place, colour, style, label in marks:
        if place is not None and math.isfinite(place):
            left.axvline(place, color=colour, linestyle=style, label=label)
    handles = dict(zip(*reversed(left.get_legend_handles_labels()), strict=True))
    left.legend(handles.values(), handles.keys(), fontsize=8)
    with_unit(left.xaxis, name, distribution.unit)
    left.locator_params(axis="x", nbins=5)
    left.set_ylabel("samples")
    bars = list(distribution.shares.items())[:_BARS]
    colours = ["0.6" if key == UNEXPLAINED else "C0" for key, _ in bars]
    right.barh([literal(key) for key, _ in bars], [100 * share for _, share in bars], color=colours)
    right.set(xlim=(0, 100), ylim=(max(len(bars), 3) - 0.5, -0.5), xlabel="share of the variance, %")
    if not bars:
        right.axis("off")
        right.text(
            0.5, 0.5, "no shares: no spread, or too few samples", ha="center", transform=right.transAxes
        )
    return picture(figure, f"{name}: its distribution, and what its spread comes from.")
