"""The measures of a steady-state bench. Its first shown signal is the output."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from spicebridge.circuit.study import Bench, Measure, Measured, Results
from spicebridge.circuit.tolerances import signal_unit
from spicebridge.devices.law import Parameter
from spicebridge.spectra import distortion
from spicebridge.spectra.agreement import LEVEL_DB, LEVEL_SHARE
from spicebridge.spectra.distortion import AmplitudeCurve, Product
from spicebridge.spectra.spectrum import Spectrum, harmonic_analysis
from spicebridge.spectra.tones import input_amplitude, swept_amplitudes
from spicebridge.units import engineering

FLOOR = Parameter(
    "floor", 1e-5, "V", "weakest useful output, where the dynamic range starts (assumed)", above=0
)
_LEAST_THD = 1e-4  # percent
_LINEAR_DB = 0.1
_CLEAR_DBC = -90.0
_WEAK_DBC = -40.0


def measure(
    name: str, unit: str, bench: Bench, compute: Callable[[Spectrum], float | None], least: float = 0
) -> Measure:
    """The engines agree on it as they do on a line."""
    if unit.startswith("dB"):
        return Measure(name, unit, (bench.name,), compute, relative=0, absolute=LEVEL_DB)
    return Measure(name, unit, (bench.name,), compute, relative=LEVEL_SHARE, absolute=least)


def gain(name: str, bench: Bench, product: Product = (1,)) -> Measure:
    drive = _input(bench)[0]
    return measure(
        name, "dB", bench, partial(distortion.gain_db, signal=bench.shown[0], drive=drive, product=product)
    )


def shift(bench: Bench, name: str = "shift", signal: str = "") -> Measure:
    signal = signal or bench.shown[0]
    unit = signal_unit(signal)
    return measure(name, unit, bench, lambda found: found.shift(signal), 1e-5 if unit == "V" else 1e-9)


def harmonics(bench: Bench) -> list[Measure]:
    signal = bench.shown[0]
    return [
        *(
            measure(f"hd{k}", "dBc", bench, partial(distortion.harmonic_dbc, signal=signal, harmonic=k))
            for k in (2, 3)
        ),
        measure("thd", "%", bench, partial(distortion.thd_percent, signal=signal), _LEAST_THD),
    ]


def intermodulation(bench: Bench, wanted: Product = (1,)) -> list[Measure]:
    """Of two equal tones. An intercept comes from the weakest drive at which its product is clear of rounding."""
    signal, (nominal, unit) = bench.shown[0], _input(bench)
    drives = [nominal, *swept_amplitudes(bench.circuit, harmonic_analysis(bench))]

    def level(found: Spectrum, order: int) -> float | None:
        return distortion.intermodulation_dbc(found, signal, order, wanted)

    def weakest(found: Spectrum, order: int) -> tuple[float, Spectrum]:
        rising = sorted(zip(drives, (found, *found.sweep), strict=True), key=lambda pair: pair[0])
        return next(
            (pair for pair in rising if (level(pair[1], order) or -math.inf) > _CLEAR_DBC), rising[-1]
        )

    def at_input(found: Spectrum, order: int) -> float | None:
        drive, weak = weakest(found, order)
        return distortion.input_intercept(weak, signal, drive, order, wanted)

    def at_output(found: Spectrum, order: int) -> float | None:
        return distortion.output_intercept(weakest(found, order)[1], signal, order, wanted)

    kinds = (("im", "dBc", level), ("iip", unit, at_input), ("oip", signal_unit(signal), at_output))
    return [
        measure(f"{name}{order}", its_unit, bench, partial(compute, order=order))
        for order in (2, 3)
        for name, its_unit, compute in kinds
    ]


def cautions(*benches: Bench) -> Callable[[Results, Measured], Iterator[str]]:
    """Remarks on the figures that these benches drive too hard, or not hard enough, to give."""

    def remarks(results: Results, measured: Measured) -> Iterator[str]:
        for bench in benches:
            found, drive = results[bench.name], _input(bench)
            assert isinstance(found, Spectrum)
            if found.sweep and (start := curve(bench, found)).outputs.all():
                if abs(start.gain_change_db[0]) > _LINEAR_DB:
                    weakest = engineering(start.inputs[0], drive[1], 3)
                    yield f"{bench.name}: the gain is not linear even at {weakest}; the figures need a weaker drive."
            elif (measured.get("im3") or -math.inf) > _WEAK_DBC:
                yield f"IM3 is above {_WEAK_DBC:g} dBc, so the intercepts are rough; they need a weaker drive."
        if measured.get("compression_input", 0) is None:
            yield "The gain does not fall by 1 dB within the sweep, so there is no compression point."

    return remarks


def compression(bench: Bench, floor: float) -> list[Measure]:
    """From the sweep of the bench, at the line that its analysis wants."""

    def point(found: Spectrum, side: int) -> float | None:
        return (curve(bench, found).compression() or (None, None))[side]

    return [
        measure("compression_input", _input(bench)[1], bench, partial(point, side=0)),
        measure("compression_output", signal_unit(bench.shown[0]), bench, partial(point, side=1)),
        measure("dynamic_range", "dB", bench, lambda found: curve(bench, found).dynamic_range_db(floor)),
    ]


def curve(bench: Bench, spectrum: Spectrum) -> AmplitudeCurve:
    analysis = harmonic_analysis(bench)
    assert analysis.sweep
    drives = swept_amplitudes(bench.circuit, analysis)
    return distortion.amplitude_curve(spectrum, bench.shown[0], drives, analysis.sweep.product)


def _input(bench: Bench) -> tuple[float, str]:
    return input_amplitude(bench.circuit, harmonic_analysis(bench))
