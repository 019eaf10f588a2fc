"""Harmonic balance beside a settled ngspice transient on the mixer, and beside VACASK on a two-tone amplifier.

Our times are the best of a few runs, without start-up, and include the check that the order suffices.
VACASK's is the best of as many runs of its process, less the time of one that only finds the operating point.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from spicebridge.engines.engine import find_engine
from spicebridge.spectra.agreement import decibels, strong_lines
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.spectra.tones import with_tones
from spicebridge.templates.catalogue import build_study

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from simulators.vacask import Vacask

REPEATS = 3
OUTPUT = "v(out)"
AMPLIFIER_TONES = (1e6, 1.13e6)
AMPLIFIER_CASES = ((0.02, 5), (0.02, 7))  # volts a tone, and the order
# With its default sampling and tolerance, VACASK's weak lines are several dB off.
VACASK_SAMPLING, VACASK_OPTIONS = "nper=8 samplefac=5", "reltol=1e-6"


def fastest(run, *arguments):
    return min((run(*arguments) for _ in range(REPEATS)), key=lambda result: result.seconds)


def print_row(case, peer, ours, their_lines, their_seconds):
    """`their_lines` are those of the output, at our frequencies."""
    counted = strong_lines(ours, OUTPUT)
    worst = np.abs(decibels(their_lines[counted] / ours[OUTPUT][counted])).max()
    cells = (
        case,
        peer,
        f"{ours.seconds:.3f} s",
        f"{their_seconds:.3f} s",
        f"{their_seconds / ours.seconds:.1f}",
        len(counted),
        f"{worst:.2g} dB",
    )
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def mixer():
    for bench in build_study("dual-gate-mixer").benches[:2]:
        ours = fastest(find_engine("native").run, bench.circuit, bench.analysis)
        theirs = find_engine("ngspice").run(bench.circuit, bench.analysis)
        case = f"mixer, {bench.name}: 3 tones, order {bench.analysis.order}"
        print_row(case, "ngspice transient", ours, theirs[OUTPUT], theirs.seconds)


def amplifier(folder):
    stage = build_study("ce-amplifier").benches[0].circuit
    vacask = Vacask([device.card for device in stage.devices], folder)
    for drive, order in AMPLIFIER_CASES:
        circuit = with_tones(stage, "vin", AMPLIFIER_TONES, drive)
        ours = fastest(find_engine("native").run, circuit, HarmonicBalance(AMPLIFIER_TONES, order))
        command = f'hb freq={list(AMPLIFIER_TONES)} nharm={order} immax={order} truncate="diamond" {VACASK_SAMPLING}'
        theirs, idle = (fastest(vacask.run, circuit, words, VACASK_OPTIONS) for words in (command, "op"))
        nearest = np.abs(np.abs(theirs.axis) - ours.axis[:, None]).argmin(axis=1)
        case = f"`ce-amplifier`: 2 tones of {1e3 * drive:g} mV, order {order}"
        print_row(
            case, "VACASK harmonic balance", ours, theirs[OUTPUT][nearest], theirs.seconds - idle.seconds
        )


if __name__ == "__main__":
    print("| Case | Peer | Ours | Peer's | Peer / ours | Output lines above -80 dBc | Largest difference |")
    print("|---|---|---|---|---|---|---|")
    mixer()
    with tempfile.TemporaryDirectory() as scratch:
        amplifier(scratch)
