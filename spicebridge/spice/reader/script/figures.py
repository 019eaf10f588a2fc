"""The figures of a Fourier analysis and of a loop gain."""

from collections.abc import Callable, Iterator

import numpy as np

from spicebridge.circuit.analyses import POINT_LIMIT
from spicebridge.circuit.measures import falls_to, first_crossing
from spicebridge.circuit.study import Toleranced
from spicebridge.errors import InputError
from spicebridge.spice.reader.script.functions import element
from spicebridge.spice.reader.script.vectors import Vector, applied, combined, constant, spread

_SAMPLES = (
    4096  # in a period. ngspice takes 200, which folds the harmonics of a sharp edge into the first ten
)
_LINE_RELATIVE, _LINE_FLOOR = 10 ** (0.1 / 20) - 1, 1e-4  # 0.1 dB, down to 80 dB below the strongest line
_LEAST = 1e-3  # of a waveform's tolerance
_WINDOWS: dict[str, Callable[[int], np.ndarray]] = {
    "none": np.ones,
    "rectangular": np.ones,
    "hanning": np.hanning,
    "hamming": np.hamming,
    "blackman": np.blackman,
    "bartlet": np.bartlett,
}


def harmonics(wave: Vector, axis: Vector, hertz: float, count: int) -> Iterator[tuple[str, Vector]]:
    """Of the last period, as in SPICE: the distortion in per cent, the mean, and each sine's size and phase."""

    def compute(times: Toleranced, whole: Toleranced) -> Toleranced:
        from scipy.interpolate import Akima1DInterpolator

        x, y = times.values, np.resize(whole.values.real, len(times.values))
        if (x[-1] - x[0]) * hertz < 1 - 1e-6 or not np.isfinite(y).all():
            return Toleranced(np.full(count, np.nan + 0j), np.zeros(count))
        kept = np.diff(x, prepend=-np.inf) > 0
        grid = np.maximum(x[-1] + (np.arange(_SAMPLES + 1) / _SAMPLES - 1) / hertz, x[0])
        samples = Akima1DInterpolator(x[kept], y[kept])(grid)
        samples[0] = (samples[0] + samples[-1]) / 2
        lines = 2j * np.fft.rfft(samples[:-1])[:count] / _SAMPLES
        lines[0] = samples[:-1].mean()
        floor = max(_LINE_FLOOR * abs(lines[1:]).max(), _LEAST * whole.slack.max())
        slack = np.maximum(_LINE_RELATIVE * abs(lines), floor)
        slack[0] = max(slack[0], whole.slack.max())
        return Toleranced(lines, slack)

    def distortion(lines: Toleranced) -> Toleranced:
        sizes = Toleranced(abs(lines.values), lines.slack)
        rest = spread(lambda x: np.linalg.norm(x[2:]), [sizes])
        return spread(lambda a, b: 100 * a / b, [rest, Toleranced(sizes.values[1:2], sizes.slack[1:2])])

    def phase(line: Toleranced) -> Toleranced:
        angle = np.angle(line.values, deg=True)
        slack = np.degrees(np.minimum(np.nan_to_num(line.slack / abs(line.values), nan=1), 1))
        unsure = (slack >= np.degrees(1)) | (180 - abs(angle) < slack)
        return Toleranced(angle, np.where(unsure, 360, slack))

    lines = combined(compute, [axis, wave], single=False, unit=wave.unit)
    lines.uneven = False
    yield "thd", combined(distortion, [lines], single=True, unit="%")
    yield "dc", applied(np.real, [element(lines, constant(0))], unit=wave.unit)
    for k in range(1, count):
        yield f"h{k}", applied(np.abs, [element(lines, constant(k))], unit=wave.unit)
    for k in range(1, count):
        yield f"phase{k}", combined(phase, [element(lines, constant(k))], unit="°")


def margins(gain: Vector, axis: Vector) -> Iterator[tuple[str, Vector]]:
    for name, unit, function in (
        ("loop_gain", "dB", lambda hertz, loop: 20 * np.log10(abs(loop[0]))),
        ("crossover", "Hz", _crossover),
        ("phase_margin", "°", _phase_margin),
        ("gain_margin", "dB", _gain_margin),
    ):
        yield name, applied(function, [axis, gain], single=True, unit=unit)


def _crossover(hertz: np.ndarray, loop: np.ndarray) -> float:
    """Where the gain first falls to 1 after its peak; a loop may be coupled by capacitors."""
    peak = int(np.argmax(abs(loop)))
    return falls_to(hertz[peak:], loop[peak:], 1.0) or np.nan


def _degrees(loop: np.ndarray) -> np.ndarray:
    """Continuous, and between -270° and 90° where the gain peaks: integrators lag, and so does a wrong sign."""
    phase = np.degrees(np.unwrap(np.angle(loop)))
    return phase - 360 * np.ceil((phase[np.argmax(abs(loop))] - 90) / 360)


def _phase_margin(hertz: np.ndarray, loop: np.ndarray) -> float:
    return 180 + np.interp(np.log(_crossover(hertz, loop)), np.log(hertz), _degrees(loop))


def _gain_margin(hertz: np.ndarray, loop: np.ndarray) -> float:
    turned = first_crossing(np.log(hertz), _degrees(loop), -180.0)
    return np.nan if turned is None else -np.interp(turned, np.log(hertz), 20 * np.log10(abs(loop)))


def even_times(axis: Vector, step: float) -> Vector:
    """The axis of `linearize`."""

    def times(x: np.ndarray) -> np.ndarray:
        start = 0.0 if x[0] < step else step * np.round(x[0] / step)
        return start + step * np.arange(min(round((x[-1] - start) / step), POINT_LIMIT) + 1)

    return applied(times, [axis], single=False, unit="s")


def resampled(axis: Vector, even: Vector, wave: Vector) -> Vector:
    def compute(old: Toleranced, new: Toleranced, whole: Toleranced) -> Toleranced:
        columns = (np.resize(column, len(old.values)) for column in (whole.values, whole.slack))
        values, slack = (np.interp(new.values, old.values, column) for column in columns)
        return Toleranced(values, slack)

    return combined(compute, [axis, even, wave], single=False, unit=wave.unit)


def spectrum_axis(even: Vector) -> Vector:
    return applied(lambda x: np.fft.rfftfreq(len(x), np.ptp(x) / len(x)), [even], single=False, unit="Hz")


def spectrum(wave: Vector, window: str) -> Vector:
    """The amplitudes of `fft`, from even samples."""
    if window not in _WINDOWS:
        raise InputError(f"fft has the windows {', '.join(_WINDOWS)}")

    def compute(whole: Toleranced) -> Toleranced:
        weights = _WINDOWS[window](len(whole.values))
        lines = 2 * np.fft.rfft(weights * whole.values.real) / weights.sum()
        lines[0] /= 2
        return Toleranced(lines, np.maximum(_LINE_RELATIVE * abs(lines), _LINE_FLOOR * abs(lines).max()))

    return combined(compute, [wave], single=False, unit=wave.unit)
