"""Harmonic balance: the steady state under sine tones, found without a transient."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from spicebridge.engines.native.dc import operating_point
from spicebridge.engines.native.harmonic.newton import Balance, StalledError, check_size
from spicebridge.engines.native.modes import natural_rates
from spicebridge.engines.native.system import System
from spicebridge.errors import SimulationError
from spicebridge.spectra.agreement import floor, line_name, worst_difference
from spicebridge.spectra.products import Lines, mixing_products
from spicebridge.spectra.spectrum import LOW_ORDER, HarmonicBalance, Spectrum
from spicebridge.spectra.tones import drives, sines
from spicebridge.units import engineering

_TRUNCATION_SHARE = 0.5  # of the tolerance between the engines
_GROWTH = 1e-6  # of a mode's rate; less is rounding


def solve(system: System, analysis: HarmonicBalance) -> Spectrum:
    scales = analysis.sweep.scales if analysis.sweep else ()
    check_size(system, analysis.checked_highest, len(scales))
    with at_rest(system) as rest, np.errstate(all="ignore"):
        problem = _Problem(system, analysis, rest)
        spectrum = problem.spectra([1.0])[0]
        spectrum = spectrum.with_sweep(scales, problem.spectra(scales))
        return replace(spectrum, warnings=(*_instability(system, rest), *spectrum.warnings))


@contextmanager
def at_rest(system: System) -> Iterator[np.ndarray]:
    """Holds every sine source at its offset, and gives the operating point there."""
    before = system.model.source_values.copy()
    try:
        for name, wave in sines(system.circuit).items():
            system.set_value(name, wave.offset)
        yield operating_point(system)
    finally:
        system.model.source_values[:] = before


class _Problem:
    """The analysis at its own order, and beyond it to see what that order leaves out."""

    def __init__(self, system: System, analysis: HarmonicBalance, rest: np.ndarray) -> None:
        self.system, self.analysis, self.rest = system, analysis, rest
        self.lines = analysis.lines
        self.more_lines = Lines(
            analysis.tones, mixing_products(analysis.checked_highest, analysis.checked_order)
        )
        self.balance, self.wider = Balance(system, self.lines), Balance(system, self.more_lines)
        products = np.abs(self.more_lines.products)
        self.kept = np.flatnonzero(
            (products <= analysis.highest).all(axis=1) & (products.sum(axis=1) <= analysis.order)
        )
        self.steady, self.swept = np.zeros((2, len(rest), len(self.kept)), dtype=complex)
        for drive in drives(system.circuit, analysis):
            part = self.swept if analysis.sweep and drive.source in analysis.sweep.sources else self.steady
            values = np.zeros(len(system.sources), dtype=complex)
            values[system.source_index[drive.source]] = drive.amplitude
            part[:, drive.product] += system.excitation(values)

    def spectra(self, scales: Sequence[float]) -> list[Spectrum]:
        """Each solution starts from the one before it, and the first from rest."""
        amplitudes, drive, found = np.zeros_like(self.steady), np.zeros_like(self.steady), []
        amplitudes[:, 0] = self.rest
        for scale in scales:
            before, drive = drive, self.steady + scale * self.swept
            try:
                amplitudes = self.balance.follow(amplitudes, before, drive)
            except StalledError as error:
                where = f"{scale:.3g} times the drive" if scale != 1 else "the full drive"
                raise SimulationError(
                    f"harmonic balance stopped {error.reached:.0%} of the way to {where}: the circuit may jump "
                    "or oscillate there, or switch too sharply for this order; raise the order or run a transient"
                ) from error
            spectrum = self._spectrum(self.lines, amplitudes)
            found.append(replace(spectrum, warnings=tuple(self._truncation(spectrum, amplitudes, drive))))
        return found

    def _spectrum(self, lines: Lines, amplitudes: np.ndarray) -> Spectrum:
        by_line, index = lines.gather(amplitudes), self.system.index
        names = self.system.circuit.signals
        rest = {name: float(self.rest[index[name]]) for name in names}
        signals = {name: by_line[index[name]] for name in names}
        return Spectrum("frequency", lines.frequencies, signals, lines=lines, rest=rest)

    def _truncation(self, spectrum: Spectrum, amplitudes: np.ndarray, drive: np.ndarray) -> Iterator[str]:
        """One Newton step with more products shows what is missing, and how that moves the rest."""
        padded = np.zeros((2, len(amplitudes), len(self.more_lines.products)), dtype=complex)
        padded[..., self.kept] = amplitudes, drive
        start = f"{LOW_ORDER} ({self.analysis.order})"
        if (corrected := self.wider.correction(*padded)) is None:
            yield f"{start}: the solution does not hold with more products"
            return
        wider = self._spectrum(self.more_lines, corrected)
        shared = self.more_lines.line_of[self.kept[self.lines.lowest]]
        missing = np.setdiff1d(np.arange(len(wider.axis)), shared)
        excess = {
            name: np.abs(values[missing]) / floor(wider, name) for name, values in wider.signals.items()
        }
        signal = max(excess, key=lambda name: excess[name].max())
        moved = worst_difference(spectrum, {name: values[shared] for name, values in wider.signals.items()})
        if not excess[signal].max() <= 1:
            yield f"{start}: it leaves out {line_name(wider, signal, missing[np.argmax(excess[signal])])}"
        elif not moved.used <= _TRUNCATION_SHARE:
            yield f"{start}: at order {self.analysis.checked_order}, {moved.detail}"


def _instability(system: System, rest: np.ndarray) -> Iterator[str]:
    rates = natural_rates(system, rest)
    growing = np.zeros(0) if rates is None else rates[rates.real > _GROWTH * np.abs(rates)]
    if len(growing):
        rate = min(growing, key=abs)
        does = (
            f"oscillate near {engineering(abs(rate.imag) / (2 * np.pi), 'Hz', 3)}"
            if rate.imag
            else "run away"
        )
        yield f"the circuit is unstable at rest, where it would {does}; it may never reach this steady state"
