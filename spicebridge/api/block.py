"""The verb `block`: an amplifier as a saturation function followed by a linear filter, in a subcircuit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from spicebridge.api.fit import check_output, deliver
from spicebridge.api.fitted import Fit, Fitted
from spicebridge.api.signal_path import deck_circuit, input_source, output_signal
from spicebridge.api.targets import Settings, Target, Uses, load_study
from spicebridge.circuit.analyses import Ac, Transient
from spicebridge.circuit.study import Bench, Study
from spicebridge.devices.card import check_name, name_from
from spicebridge.errors import InputError
from spicebridge.files import sparing_inputs
from spicebridge.fitting.block.circuit import TwoToneTrial, block_circuit, identify_circuit
from spicebridge.fitting.block.identify import BlockFit, identify
from spicebridge.fitting.block.sweeps import AmplitudeSweep, FrequencySweep
from spicebridge.fitting.block.tables import read_amplitudes, read_frequencies
from spicebridge.fitting.grading import Miss, grade
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.progress import progress
from spicebridge.report.block import block_sections
from spicebridge.report.fit import short_rows
from spicebridge.spectra.agreement import decibels
from spicebridge.spectra.tones import with_tones
from spicebridge.units import engineering

File = str | PathLike[str]

_IM3_LIMITS_DB = (1.0, 3.0)  # up to which the manual calls a block good and fair


@sparing_inputs()
def block(
    target: Target,
    settings: Settings = None,
    use: Uses = None,
    *,
    source: str | None = None,
    signal: str | None = None,
    frequency: float | None = None,
    drive_max: float | None = None,
    name: str | None = None,
    output: File | None = None,
) -> Fit:
    """Identify a template or a deck, from the voltage `source` to the node `signal`, as a subcircuit `in out ref`.

    The amplitude sweep is at `frequency` (None: in the pass band) and ends at `drive_max` (None: just over
    twice the compression point). `output` is a folder for NAME.toml, NAME.lib and NAME.html.
    """
    _check_positive(frequency, drive_max)
    study = load_study(target, settings, use)
    name = name_from(f"{Path(study.name).stem}_block") if name is None else check_name(name)
    inputs = [Path(file) for file in (target, *(use or {}).values()) if isinstance(file, str | PathLike)]
    if output is not None:
        check_output(Path(output), name, inputs)
    circuit, signal = deck_circuit(study), output_signal(study, signal)
    if signal[0] != "v":
        raise InputError(f"the output of a block is the voltage of a node, and {signal} is a current")
    source = input_source(circuit, source)
    progress(f"sweeping {study.name} from {source} to {signal}")
    found = identify_circuit(name, circuit, source, signal, frequency, drive_max)
    return deliver(_described(*found), output, inputs)


def block_from_sweeps(
    amplitudes: File | AmplitudeSweep,
    frequencies: File | FrequencySweep | None = None,
    *,
    frequency: float | None = None,
    name: str | None = None,
    output: File | None = None,
    options: ReadOptions = DEFAULTS,
) -> Fit:
    """Identify a block from measured sweeps. `frequency` is that of the amplitude table (None: in the pass band)."""
    _check_positive(frequency)
    inputs = [Path(file) for file in (amplitudes, frequencies) if isinstance(file, str | PathLike)]
    name = name_from(f"{inputs[0].stem}_block" if inputs else "block") if name is None else check_name(name)
    if output is not None:
        check_output(Path(output), name, inputs)
    if not isinstance(amplitudes, AmplitudeSweep):
        amplitudes = read_amplitudes(amplitudes, frequency, options)
    if isinstance(frequencies, str | PathLike):
        frequencies = read_frequencies(frequencies, options)
    fit = identify(name, amplitudes, frequencies)
    return deliver(_described(fit, None, list(_sweep_warnings(fit))), output, inputs)


def _check_positive(*values: float | None) -> None:
    if not all(value is None or 0 < value < math.inf for value in values):
        raise InputError("a block's frequency and largest drive must be above zero")


def _sweep_warnings(fit: BlockFit) -> Iterator[str]:
    gains = decibels(fit.amplitudes.fundamentals / fit.amplitudes.inputs)
    if gains.max() - gains[fit.amplitudes.inputs.argmax()] < 1:
        yield "The amplitude sweep ends before the gain has fallen by 1 dB, so the saturation is a guess."
    if fit.band and not fit.band[0] <= fit.frequency <= fit.band[1]:
        yield "The amplitude sweep's frequency is outside the band of the frequency sweep, so the gain is a guess."


def _described(fit: BlockFit, trial: TwoToneTrial | None, warnings: Sequence[str]) -> Fitted:
    misses = [*fit.result.misses, *([Miss("im3", trial.error_db, _IM3_LIMITS_DB, "dB")] if trial else [])]
    quality, errors, card = grade(misses), {miss.name: miss.error for miss in misses}, fit.result.card
    if quality != "good" and trial:
        warnings = [
            *warnings,
            "The block misses the circuit. It cannot hold a filter or a feedback loop ahead of the distortion, a "
            "bias that moves with the signal, or a deep null of IM3.",
        ]
    verdict = [f"The block is {quality}.", *_sentences(fit, errors, trial)]
    record = {"quality": quality, "misses": {name: float(f"{error:.4g}") for name, error in errors.items()}}
    card = replace(card, tables={"fit": {**card.tables["fit"], **record}})
    result = replace(
        fit.result, card=card, misses=misses, quality=quality, verdict=verdict, study=_study(fit)
    )
    figures = {"errors_db": errors, "frequency": fit.frequency, "range": dict(card.valid_range)}
    draw = partial(block_sections, fit, trial)
    return Fitted(card.name, [result], verdict, warnings, short_rows(result), draw, figures)


def _sentences(fit: BlockFit, errors: Mapping[str, float], trial: TwoToneTrial | None) -> Iterator[str]:
    span, at = engineering(fit.amplitudes.inputs.max(), "V", 3), engineering(fit.frequency, "Hz")
    yield f"It follows the amplitude sweep at {at} within {_rounded(errors['amplitude'])} dB, up to {span} peak."
    if fit.band:
        low, high = (engineering(end, "Hz", 3) for end in fit.band)
        yield f"It follows the frequency sweep to {_rounded(errors['frequency'])} dB RMS, from {low} to {high}."
    if trial:
        yield (
            f"It predicts the circuit's two-tone IM3 within {_rounded(trial.error_db)} dB, up to "
            f"{engineering(trial.drives[-1], 'V', 3)} a tone (simulated)."
        )
        yield "Its input and output are the signals alone, without the circuit's DC levels."
    elif not fit.amplitudes.has_harmonics:
        yield "The fundamental says nothing of even-order distortion, so the block has none (assumed)."


def _rounded(db: float) -> str:
    return f"{max(db, 0.001):.2g}"


def _study(fit: BlockFit) -> Study:
    """For the check of the library in ngspice."""
    circuit = block_circuit(fit.result.card)
    driven = with_tones(circuit, "vin", [fit.frequency], float(fit.amplitudes.inputs.max()))
    band = fit.band or (fit.frequency / 10, fit.frequency * 10)
    cycles = Transient(1e-3 / fit.frequency, 2 / fit.frequency)
    return Study(
        fit.result.card.name, [Bench("response", circuit, Ac(*band, 5)), Bench("overdriven", driven, cycles)]
    )
