"""The report of an identified block: its function, its sweeps and the trial with two tones."""

from typing import Any

import numpy as np

from spicebridge.circuit.analyses import AcPoints
from spicebridge.engines.engine import find_engine
from spicebridge.fitting.block.circuit import TwoToneTrial, block_circuit
from spicebridge.fitting.block.identify import BlockFit
from spicebridge.report.fit import parameter_table
from spicebridge.report.page import Picture, Section
from spicebridge.report.plots import panels, picture, with_unit
from spicebridge.spectra.agreement import decibels
from spicebridge.units import engineering

_DATA = {"marker": "o", "mfc": "none", "linestyle": "none", "markersize": 5}
_PLOTTED_HARMONICS = (1, 2, 3, 5)


def block_sections(fit: BlockFit, trial: TwoToneTrial | None) -> list[Section]:
    pictures = [_against_drive(fit, trial), *([_against_frequency(fit)] if fit.frequencies else [])]
    return [Section("Sweeps", pictures), Section("Parameters", [parameter_table(fit.result)])]


def _against_drive(fit: BlockFit, trial: TwoToneTrial | None) -> Picture:
    figure, (axes,) = panels(1, 2, 3.8)
    sweep = fit.amplitudes
    if trial:
        for k in _PLOTTED_HARMONICS:
            _pair(axes[0], sweep.inputs, sweep.outputs[:, k], fit.outputs[:, k], f"{k}f1".removeprefix("1"))
        for k, label in enumerate(("2f1-f2", "2f2-f1")):
            _pair(axes[1], trial.drives, trial.circuit[:, k], trial.block[:, k], label)
        with_unit(axes[1].yaxis, "output", "V")
        axes[0].set_ylim(bottom=1e-6 * sweep.fundamentals.min())
        right = "two tones, which the identification did not see"
    else:
        own = np.abs(fit.outputs[:, 1] if sweep.has_harmonics else fit.outputs)
        _pair(axes[0], sweep.inputs, sweep.fundamentals, own, "f1")
        axes[1].semilogx(sweep.inputs, decibels(sweep.fundamentals / sweep.inputs), color="C0", **_DATA)
        axes[1].semilogx(sweep.inputs, decibels(own / sweep.inputs), color="C0")
        axes[1].set_ylabel("gain (dB)")
        right = "its gain"
    with_unit(axes[0].yaxis, "output", "V")
    for panel in axes:
        with_unit(panel.xaxis, "input amplitude", "V")
        panel.tick_params(which="minor", labelbottom=False, labelleft=False)
    at = engineering(fit.frequency, "Hz")
    return picture(
        figure, f"Left: one tone at {at}. Right: {right}. Circles are the original, lines the block."
    )


def _pair(panel: Any, drives: np.ndarray, original: np.ndarray, block: np.ndarray, label: str) -> None:
    (line,) = panel.loglog(drives, np.abs(block) + 1e-30, label=label)
    panel.loglog(drives, np.abs(original) + 1e-30, color=line.get_color(), **_DATA)
    panel.legend(fontsize=8)


def _against_frequency(fit: BlockFit) -> Picture:
    assert fit.frequencies and fit.band
    figure, ((size, phase),) = panels(1, 2, 3.2)
    low, high = fit.band
    hertz, given = np.geomspace(low, high, 400), fit.frequencies
    gains = find_engine("native").run(block_circuit(fit.result.card), AcPoints(hertz)).v("out")
    inside = np.flatnonzero((given.frequencies >= low) & (given.frequencies <= high))
    inside = inside[:: 1 + len(inside) // 80]
    size.semilogx(hertz, decibels(gains), color="C0")
    size.semilogx(given.frequencies[inside], decibels(given.gains[inside]), color="C0", **_DATA)
    degrees = np.degrees(np.unwrap(np.angle(gains)))
    phase.semilogx(hertz, degrees, color="C0")
    if np.iscomplexobj(given.gains):
        near = np.interp(given.frequencies[inside], hertz, degrees)
        theirs = near + (np.angle(given.gains[inside], deg=True) - near + 180) % 360 - 180
        phase.semilogx(given.frequencies[inside], theirs, color="C0", **_DATA)
    for panel, label in ((size, "gain (dB)"), (phase, "phase (°)")):
        panel.set_ylabel(label)
        with_unit(panel.xaxis, "frequency", "Hz")
    return picture(figure, "The small-signal response over the band that was fitted.")
