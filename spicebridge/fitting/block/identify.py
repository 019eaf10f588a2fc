"""Identifies a block as a saturation function followed by a linear filter."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.fitting.block.filter import FilterFit, fit_filter, response
from spicebridge.fitting.block.saturation import fit_curve
from spicebridge.fitting.block.sweeps import AmplitudeSweep, FrequencySweep
from spicebridge.spectra.agreement import decibels


@dataclass(frozen=True, eq=False)
class BlockFit:
    """`outputs` are the block's own at the inputs of `amplitudes`, which were taken at `frequency`."""

    card: Card
    amplitudes: AmplitudeSweep
    frequencies: FrequencySweep | None
    frequency: float
    outputs: np.ndarray
    filter: FilterFit | None

    @property
    def amplitude_error_db(self) -> float:
        """The largest miss of the fundamental."""
        own = self.outputs[:, 1] if self.amplitudes.has_harmonics else self.outputs
        return float(np.abs(decibels(own / self.amplitudes.fundamentals)).max())


def identify(
    name: str,
    amplitudes: AmplitudeSweep,
    frequencies: FrequencySweep | None = None,
    given: Mapping[str, float] | None = None,
) -> BlockFit:
    """Without a frequency sweep the block has no filter. `given` holds other parameters, such as `r_out`."""
    found = fit_filter(frequencies) if frequencies else None
    sections = found.values if found else {}
    frequency = amplitudes.frequency or (pass_band(frequencies) if frequencies else 1e3)
    count = amplitudes.outputs.shape[1] if amplitudes.has_harmonics else 2
    curve = fit_curve(amplitudes, response(sections, frequency * np.arange(count)))
    sign = _sign(frequencies, sections) if frequencies and not amplitudes.has_harmonics else 1
    knees = {key: sign * x if key[0] == "g" else x for key, x in curve.values.items()}
    span = float(f"{amplitudes.inputs.max():.4g}")
    values = {key: float(f"{x:.10g}") for key, x in (knees | sections | dict(given or {})).items()}
    description = "saturation function and filter, identified from amplitude and frequency sweeps"
    card = Card(name, "block", "n", values, description, {"v(in,ref)": (-span, span)})
    return BlockFit(card, amplitudes, frequencies, frequency, curve.outputs, found)


def pass_band(sweep: FrequencySweep) -> float:
    """1 kHz if the gain is near its peak there, or else the middle of the band where it is."""
    sizes = np.abs(sweep.gains)
    flat = sweep.frequencies[sizes > 0.97 * sizes.max()]
    return 1e3 if flat.min() <= 1e3 <= flat.max() / 10 else float(f"{np.exp(np.median(np.log(flat))):.4g}")


def _sign(sweep: FrequencySweep, sections: Mapping[str, float]) -> int:
    if not np.iscomplexobj(sweep.gains):
        return 1
    return -1 if np.vdot(response(sections, sweep.frequencies), sweep.gains).real < 0 else 1
