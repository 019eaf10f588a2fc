"""Compares the native harmonic balance with the lines of ngspice's settled transient."""

from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.spectra.agreement import (
    DEPTH_DB,
    LEVEL_DB,
    Difference,
    line_difference,
    mean_difference,
)
from spicebridge.spectra.spectrum import LOW_ORDER, Spectrum, harmonic_analysis


def compare_spectra(bench: Bench, native: Result, ngspice: Result) -> list[Check]:
    """The lines and the means of every signal, at every level of drive."""
    assert isinstance(native, Spectrum) and isinstance(ngspice, Spectrum)
    sweep = harmonic_analysis(bench).sweep
    scales = sweep.scales if sweep else ()
    places = ["", *(f" at {scale:.3g} times the drive" for scale in scales)]
    pairs = list(zip(places, (native, *native.sweep), (ngspice, *ngspice.sweep), strict=True))
    checks = []
    for name, compare in (
        (f"lines within {LEVEL_DB:g} dB down to -{DEPTH_DB:g} dBc", line_difference),
        ("means", mean_difference),
    ):
        found = [
            Difference(difference.used, difference.detail + place)
            for place, ours, theirs in pairs
            for signal in bench.circuit.signals
            if (difference := compare(ours, theirs[signal], signal))
        ]
        worst = max(found, key=lambda each: each.used, default=Difference(0, "no line rises above the noise"))
        passed = worst.used <= 1
        hint = f"; {LOW_ORDER}" * (not passed and not native.order_suffices)
        checks.append(Check(f"{bench.name}: {name}", passed, worst.detail + hint, worst.used))
    return checks
