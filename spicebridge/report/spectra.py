"""Report blocks for steady states: spectra, their lines, and products against drive."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import signal_unit
from spicebridge.report.page import Content, Picture, TextTable
from spicebridge.report.plots import literal, panels, picture, with_unit
from spicebridge.spectra.agreement import DEPTH_DB, LEVEL_DB, carrier, decibels, strong_lines
from spicebridge.spectra.spectrum import HarmonicBalance, Spectrum, harmonic_analysis
from spicebridge.spectra.tones import input_amplitude
from spicebridge.templates.spectral_measures import curve
from spicebridge.units import engineering
from spicebridge.verification.verdict import Verdict

Spectra = Mapping[str, Spectrum]  # by engine, the native one first

_SHOWN_DB = DEPTH_DB + 20
_LABELLED = 12
_TRACKED = 6
_TABLE_ROWS = 200
_METHODS = {"native": "native harmonic balance", "ngspice": "ngspice transient"}


def steady_states(verdict: Verdict) -> Iterator[tuple[Bench, HarmonicBalance, Spectra]]:
    for bench in verdict.study.benches:
        results = {engine: verdict.runs[engine].results.get(bench.name) for engine in sorted(verdict.runs)}
        spectra = {engine: result for engine, result in results.items() if isinstance(result, Spectrum)}
        if spectra:
            yield bench, harmonic_analysis(bench), spectra


def tone_words(tones: Sequence[float]) -> str:
    return ", ".join(f"f{k} = {engineering(tone, 'Hz', 7)}" for k, tone in enumerate(tones, 1))


def spectra_json(verdict: Verdict) -> dict[str, Any]:
    """By bench: the first engine's lines of the output above the floor, and its amplitude curve."""
    found = {}
    for bench, analysis, spectra in steady_states(verdict):
        first, signal = next(iter(spectra.values())), bench.shown[0]
        lines = [
            {
                "frequency": first.axis[line],
                "product": first.labels[line],
                "amplitude": abs(first[signal][line]),
                "degrees": np.angle(first[signal][line], deg=True),
            }
            for line in sorted(strong_lines(first, signal))
        ]
        found[bench.name] = {
            "signal": signal,
            "tones": analysis.tones,
            "order": analysis.order,
            "mean": first.mean(signal),
            "lines": lines,
            **({"curve": asdict(curve(bench, first))} if analysis.sweep else {}),
        }
    return found


def blocks(verdict: Verdict) -> list[Content]:
    found: list[Content] = []
    for bench, analysis, spectra in steady_states(verdict):
        for signal in bench.shown[:1] or bench.circuit.signals[:1]:
            found += [_spectrum(bench, spectra, signal), _table(bench, spectra, signal)]
        if analysis.sweep and bench.shown:
            found.append(_against_drive(bench, analysis, spectra))
    return found


def line_rows(spectra: Spectra, signal: str, most: int) -> Iterator[list[str]]:
    """The strongest lines by rising frequency, under a row of headings."""
    first = next(iter(spectra.values()))
    yield ["frequency", "product", *spectra, "dBc", "phase"]
    for line in sorted(strong_lines(first, signal)[:most]):
        value = first[signal][line]
        yield [
            engineering(first.axis[line], "Hz", 7),
            first.labels[line],
            *(engineering(abs(one[signal][line]), signal_unit(signal), 5) for one in spectra.values()),
            f"{decibels(value / carrier(first, signal)):.2f}",
            f"{np.angle(value, deg=True):.1f}°",
        ]


def _table(bench: Bench, spectra: Spectra, signal: str) -> TextTable:
    header, *rows = line_rows(spectra, signal, _TABLE_ROWS)
    return TextTable(header, rows, fold=f"{bench.name}: the lines of {signal}")


def _spectrum(bench: Bench, spectra: Spectra, signal: str) -> Picture:
    (engine, first), *others = spectra.items()
    figure, axes = panels(1 + len(others), 1, 3.4 if not others else 2.5)
    top, reference = axes[0, 0], max(carrier(first, signal), 1e-300)
    levels = decibels(first[signal] / reference)
    seen = 1 + np.flatnonzero(levels[1:] > -_SHOWN_DB)
    top.vlines(first.axis[seen], -_SHOWN_DB, levels[seen], color="C0", label=_METHODS[engine])
    _label_lines(top, first, signal, levels)
    for name, other in others:
        theirs, counted = decibels(other[signal] / reference), strong_lines(first, signal)
        top.plot(first.axis[seen], theirs[seen], "o", color="C1", mfc="none", ms=5, label=_METHODS[name])
        below = axes[1, 0]
        below.sharex(top)
        below.get_gridspec().set_height_ratios([2.5, 1])
        below.axhspan(-LEVEL_DB, LEVEL_DB, color="C2", alpha=0.12)
        below.plot(first.axis[counted], (theirs - levels)[counted], ".", color="C1")
        below.set_ylabel("difference (dB)")
    top.axhline(-DEPTH_DB, color="grey", linewidth=0.8, linestyle=":")
    top.set(ylim=(-_SHOWN_DB, 25), ylabel=literal(f"{signal} (dBc)"))
    top.set_xlim(left=0)
    top.legend(fontsize=9, loc="upper right")
    with_unit(axes[-1, 0].xaxis, "frequency", "Hz")
    tones = tone_words(first.lines.tones)
    unit = signal_unit(signal)
    return picture(
        figure,
        f"{bench.name}: spectrum of {signal}, with {tones}. The strongest line is {engineering(reference, unit)} "
        f"peak, and the drive moves the mean by {engineering(first.shift(signal), unit, 3)}.",
    )


def _label_lines(panel: Any, spectrum: Spectrum, signal: str, levels: np.ndarray) -> None:
    """Names the strongest lines, leaving out any whose name would cover an earlier one."""
    lines, taken = strong_lines(spectrum, signal), list[int]()
    room = 0.013 * spectrum.axis[lines].max(initial=0)
    for line in lines:
        if len(taken) < _LABELLED and (abs(spectrum.axis[taken] - spectrum.axis[line]) > room).all():
            taken.append(line)
            name = spectrum.labels[line].partition(",")[0]
            panel.text(
                spectrum.axis[line], levels[line] + 4, name, rotation=90, ha="center", va="bottom", size=8
            )


def _tracked(spectrum: Spectrum, signal: str) -> list[int]:
    """The strongest line of each of the lowest orders, then the strongest of the others."""
    lines, orders = strong_lines(spectrum, signal).tolist(), spectrum.lines.orders
    leaders = [next((line for line in lines if orders[line] == order), None) for order in range(1, _TRACKED)]
    return list(dict.fromkeys(line for line in (*leaders, *lines) if line))[:_TRACKED]


def _against_drive(bench: Bench, analysis: HarmonicBalance, spectra: Spectra) -> Picture:
    signal, unit = bench.shown[0], input_amplitude(bench.circuit, analysis)[1]
    figure, ((products, amplitude),) = panels(1, 2, 3.8)
    first = next(iter(spectra.values()))
    tracked, leading = _tracked(first.sweep[-1], signal), curve(bench, first)
    for spectrum in spectra.values():
        style = {"marker": "."} if spectrum is first else {"marker": "o", "mfc": "none", "linestyle": "none"}
        for k, line in enumerate(tracked):
            label = first.labels[line].partition(",")[0] if spectrum is first else None
            levels = [abs(level[signal][line]) for level in spectrum.sweep]
            products.loglog(leading.inputs, levels, color=f"C{k}", label=label, **style)
        amplitude.plot(*curve(bench, spectrum).normalised, color="C0", **style)
    widest, highest = leading.inputs.max(), max(leading.outputs.max(), 1e-300)
    amplitude.plot(
        [0, 1], [0, leading.small_signal_gain * widest / highest], ":", color="grey", label="linear"
    )
    if point := leading.compression():
        amplitude.plot(point[0] / widest, point[1] / highest, "x", color="C3", label="1 dB compression")
    amplitude.set(xlabel="input / largest input", ylabel="output / largest output")
    with_unit(products.xaxis, "input amplitude", unit)
    with_unit(products.yaxis, signal, signal_unit(signal))
    products.tick_params(which="minor", labelbottom=False, labelleft=False)
    for panel in (products, amplitude):
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize=8)
    circles = " Circles are ngspice's." if len(spectra) > 1 else ""
    return picture(
        figure, f"{bench.name}: products against drive, and the normalised amplitude curve.{circles}"
    )
