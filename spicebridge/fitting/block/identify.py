"""Identifies a block as a saturation function followed by a linear filter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.devices.block_values import response
from spicebridge.devices.card import Card
from spicebridge.fitting.block.filter import Filter, fit_filter
from spicebridge.fitting.block.saturation import fit_saturation
from spicebridge.fitting.block.sweeps import AmplitudeSweep, FrequencySweep
from spicebridge.fitting.fit import fit_experiments
from spicebridge.fitting.result import FitResult


@dataclass(frozen=True, eq=False)
class BlockFit:
    """`outputs` are the block's own at the inputs of `amplitudes`, which were taken at `frequency`."""

    result: FitResult
    amplitudes: AmplitudeSweep
    frequencies: FrequencySweep | None
    frequency: float
    outputs: np.ndarray
    filter: Filter | None

    @property
    def card(self) -> Card:
        return self.result.card

    @property
    def band(self) -> tuple[float, float] | None:
        """The part of `frequencies` that was fitted."""
        return self.filter.band if self.filter else None

    @property
    def amplitude_error_db(self) -> float:
        """The largest miss of the fundamental."""
        return self.result.misses[0].error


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
    sign = _sign(frequencies, sections) if frequencies else 1
    curve = fit_saturation(amplitudes, response(sections, frequency * np.arange(count)), sign)
    span = float(f"{amplitudes.inputs.max():.4g}")
    values = {key: float(f"{x:.10g}") for key, x in (given or {}).items()}
    description = "saturation function and filter, identified from amplitude and frequency sweeps"
    blank = Card(name, "block", "n", values, description, {"v(in,ref)": (-span, span)})
    result = fit_experiments(blank, [curve, found] if found else [curve])
    tied = {key: float(f"{x:.12g}") for key, x in curve.tied(result.card.values).items()}
    assumed = {**result.assumed, **dict.fromkeys(tied, "follows from the other knees")}
    merged = {**result.card.parameters, **tied}
    card = replace(result.card, parameters={key: merged[key] for key in blank.law.by_name if key in merged})
    # A covariance without the ties would let a variation of the card break them.
    record = {key: entry for key, entry in card.tables["fit"].items() if key != "covariance"}
    result = replace(
        result, card=replace(card, tables={"fit": record | {"assumed": assumed}}), assumed=assumed
    )
    return BlockFit(result, amplitudes, frequencies, frequency, curve.outputs(card.values), found)


def pass_band(sweep: FrequencySweep) -> float:
    """1 kHz if the gain is near its peak there, or else the middle of the band where it is."""
    sizes = np.abs(sweep.gains)
    flat = sweep.frequencies[sizes > 0.97 * sizes.max()]
    return 1e3 if flat.min() <= 1e3 <= flat.max() / 10 else float(f"{np.exp(np.median(np.log(flat))):.4g}")


def _sign(sweep: FrequencySweep, sections: Mapping[str, float]) -> int:
    if not np.iscomplexobj(sweep.gains):
        return 1
    return -1 if np.vdot(response(sections, sweep.frequencies), sweep.gains).real < 0 else 1
