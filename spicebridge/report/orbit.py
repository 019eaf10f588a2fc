"""The phase portrait of a chaotic run."""

from spicebridge.report.page import Content
from spicebridge.report.plots import panels, picture, with_unit
from spicebridge.verification.verdict import Verdict


def blocks(verdict: Verdict) -> list[Content]:
    """For each bench with a horizon and two shown voltages, one against the other in each engine."""
    pictures: list[Content] = []
    for bench in verdict.study.benches:
        if bench.horizon is None or len(bench.shown) != 2 or not verdict.runs:
            continue
        across, up = bench.shown
        figure, axes = panels(1, len(verdict.runs), 3.8)
        for panel, (engine, run) in zip(axes[0], verdict.runs.items(), strict=True):
            result = run.results[bench.name]
            compared = result.axis <= bench.horizon
            panel.plot(result[across], result[up], color="grey", lw=0.5)
            panel.plot(result[across][compared], result[up][compared], color="C0", lw=1.4)
            panel.set_title(engine, fontsize=10)
            with_unit(panel.xaxis, across, "V")
            with_unit(panel.yaxis, up, "V")
        pictures.append(
            picture(figure, "The orbit. Blue: the part that is compared. Grey: not verified. Simulated.")
        )
    return pictures
