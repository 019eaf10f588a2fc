"""The noise analysis: the density at an output, each part's share of it, and their totals over the band."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spicebridge.circuit.analyses import Ac
from spicebridge.circuit.circuit import HIDDEN, Circuit
from spicebridge.circuit.derived import Derived, Output, driving_source
from spicebridge.circuit.elements import Device, Foreign, Resistor
from spicebridge.circuit.results import Result
from spicebridge.errors import InputError

OUTPUT, INPUT = "onoise_spectrum", "inoise_spectrum"
NOISE_RELATIVE = 1e-3
_FAINT = 1e-12  # V/√Hz or A/√Hz: a thousandth of the noise of 60 Ω, which leakage and gmin can account for


@dataclass(frozen=True, eq=False)
class Noise(Derived):
    """Densities per root hertz: at the output, as referred to the source, and of each part as `onoise_r1`."""

    output: Output
    source: str
    sweep: Ac

    is_density = True

    @property
    def frequencies(self) -> np.ndarray:
        """Unlike an AC analysis, SPICE does not stretch these steps to end on the last frequency."""
        sweep = self.sweep
        if sweep.scale != "dec":
            return sweep.frequencies
        return sweep.start * 10.0 ** (np.arange(len(sweep.frequencies)) / sweep.points)

    @property
    def words(self) -> tuple[str | float, ...]:
        sweep, last = self.sweep, float(self.frequencies[-1])
        stop = last if sweep.scale == "lin" or last == sweep.start else last * (1 + 1e-9)
        return "noise", self.output.text, self.source, sweep.scale, sweep.points, sweep.start, stop, 1

    @property
    def unit_source(self) -> str:
        """ngspice needs an AC value there, and some versions scale by it."""
        return self.source

    def signals(self, circuit: Circuit) -> tuple[str, ...]:
        return OUTPUT, INPUT, *(f"onoise_{name}" for name in noisy_parts(circuit))

    def check(self, circuit: Circuit) -> None:
        if self.output.kind != "v" or self.sweep.start <= 0:
            raise InputError("a noise analysis takes a voltage as its output, and frequencies above zero")
        self.output.check(circuit)
        driving_source(circuit, self.source)

    def unit(self, signal: str) -> str:
        return "A/√Hz" if signal == INPUT and self.source[0] == "i" else "V/√Hz"

    def slack(self, signal: str, result: Result) -> np.ndarray:
        """A part is judged against the whole, to which it adds by its square."""
        if signal != INPUT:
            return NOISE_RELATIVE * np.maximum(result[OUTPUT], _FAINT)
        return NOISE_RELATIVE * result[INPUT] * np.maximum(1, _FAINT / (result[OUTPUT] + 1e-300))

    def result(
        self, circuit: Circuit, output: np.ndarray, referred: np.ndarray, parts: Mapping[str, np.ndarray]
    ) -> Result:
        """From densities per root hertz. A part that is not in `parts` makes no noise."""
        signals = {OUTPUT: output, INPUT: referred}
        signals |= {f"onoise_{name}": parts.get(name, 0 * output) for name in noisy_parts(circuit)}
        silent = dict.fromkeys(device.card.name for device in circuit.devices if is_silent(device))
        warnings = [
            f"{name} makes no noise, so the noise found is too low; its card needs noise = 1"
            for name in silent
        ]
        return Result("frequency", self.frequencies, signals, warnings=warnings)


def is_silent(device: Device) -> bool:
    return not (device.card.law.spice_model or device.equations().noises)


def noisy_parts(circuit: Circuit) -> list[str]:
    kinds = Resistor, Device, Foreign
    return [part.name for part in circuit.elements if isinstance(part, kinds) and HIDDEN not in part.name]


def total(hertz: np.ndarray, density: np.ndarray) -> float:
    """The RMS value over the band. Between two points the density follows a power of the frequency."""
    if len(hertz) < 2:
        return math.nan
    weighted = np.maximum(density**2 * hertz, 1e-300)
    growth = np.diff(np.log(weighted))
    mean = np.where(abs(growth) < 1e-9, weighted[:-1], np.diff(weighted) / np.where(growth == 0, 1, growth))
    return math.sqrt(mean @ np.diff(np.log(hertz)))


def share(hertz: np.ndarray, part: np.ndarray, whole: np.ndarray) -> float:
    """Of the noise power over the band, or at its one frequency, in per cent."""
    sizes = (part[0], whole[0]) if len(hertz) == 1 else (total(hertz, part), total(hertz, whole))
    return 100 * (sizes[0] / sizes[1]) ** 2 if sizes[1] > _FAINT**2 else math.nan
