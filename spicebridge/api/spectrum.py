"""The verb `spectrum`: the steady state of a deck or a template under its sine sources."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from spicebridge.api.outputs import spare_files
from spicebridge.api.signal_path import deck_circuit, output_signal
from spicebridge.api.targets import Settings, Target, Uses, kind_of, load_study
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.study import Bench, Measure, Study
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError
from spicebridge.files import sparing_inputs, write_file
from spicebridge.spectra.products import SAME_LINE, parse_product
from spicebridge.spectra.spectrum import DriveSweep, HarmonicBalance
from spicebridge.spectra.tones import input_amplitude, sines, tones_of
from spicebridge.templates import spectral_measures as spectral
from spicebridge.templates.catalogue import find_template
from spicebridge.templates.steady_trials import with_order
from spicebridge.verification.runner import balanced_run, verify_study
from spicebridge.verification.verdict import Verdict

_SWEEP_SHARES = (0.001, 0.003, *np.geomspace(0.01, 1, 17).tolist())


@sparing_inputs()
def spectrum(
    target: Target,
    settings: Settings = None,
    use: Uses = None,
    *,
    signal: str | None = None,
    tones: Sequence[float] = (),
    order: int | None = None,
    harmonics: Sequence[int] = (),
    product: str | None = None,
    sweep: float | None = None,
    floor: float | None = None,
    verify: bool = False,
    output: str | PathLike[str] | None = None,
) -> Verdict:
    """Harmonic balance in the native solver; `result()` of the outcome is a `Spectrum`.

    `verify` also runs a settled ngspice transient and compares. `output` is a `.csv` or an `.html` file.
    The other keywords are for a deck. `tones` are f1, f2, ... (by default those of its SIN sources), and
    `harmonics` limits the multiples of each. `product` is the wanted output, like `f1-f2`. `sweep` is the
    input amplitude up to which compression is sought, and `floor` the output where the dynamic range starts.
    """
    if output is not None:
        spare_files([Path(output)], [target, *(use or {}).values()])
        if Path(output).suffix.lower() not in (".csv", ".html"):
            raise InputError("end the name in .csv for the lines, or in .html for a report", output)
    if kind_of(target) == "template":
        if len(tones) or len(harmonics) or any(x is not None for x in (signal, order, product, sweep, floor)):
            raise InputError(f"a template is changed with --set; `spicebridge list {target}` shows how")
        study = _template_study(str(target), settings, use)
    else:
        study = load_study(target, settings, use)
        try:
            circuit = deck_circuit(study)
            analysis = HarmonicBalance(tuple(tones) or tones_of(circuit), 1, tuple(harmonics) or None)
            bench = Bench("spectrum", circuit, analysis, (output_signal(study, signal),))
            study = _deck_study(study.name, bench, analysis, order, product, sweep, floor)
        except InputError as error:
            place = target if isinstance(target, str | PathLike) else None
            raise InputError(error.cause, error.file or place, error.line) from None
    verdict = verify_study(study) if verify else balanced_run(study, find_engine("native"))
    if output is not None:
        _write(verdict, Path(output))
    return verdict


def _template_study(name: str, settings: Settings, use: Uses) -> Study:
    given = {key.lower(): value for key, value in (settings or {}).items()}
    if any(
        setting.name == "run" and "distortion" in setting.choices for setting in find_template(name).settings
    ):
        given.setdefault("run", "distortion")
    study = load_study(name, given, use)
    if not all(bench.analysis.periodic for bench in study.benches):
        raise InputError(
            f"{name} has no steady state to find; write its deck with `netlist`, and add a SIN source"
        )
    return study


def _deck_study(
    name: str,
    bench: Bench,
    analysis: HarmonicBalance,
    order: int | None,
    product: str | None,
    sweep: float | None,
    floor: float | None,
) -> Study:
    circuit, count = bench.circuit, len(analysis.tones)
    wanted = parse_product(product or "f1", count)
    if not all(x is None or 0 < x < math.inf for x in (sweep, floor)):
        raise InputError("--sweep and --floor take an amplitude above zero")
    if floor and not sweep:
        raise InputError("--floor is where the dynamic range starts, and --sweep is needed to find its end")
    first, second = (_sources_at(circuit, analysis.tones[k : k + 1]) for k in (0, 1))
    if not first:
        raise InputError("no sine source runs at f1, the first tone, which is the input")
    # Two equal tones, of which the wanted product holds only the first, are a test of intermodulation.
    paired = list(first.values()) == list(second.values()) and wanted[1] == 0 and abs(wanted[0]) == 1
    if sweep:
        scales = tuple(share * sweep / input_amplitude(circuit, analysis)[0] for share in _SWEEP_SHARES)
        analysis = replace(analysis, sweep=DriveSweep((*first, *(second if paired else ())), scales, wanted))
    analysis = with_order(circuit, analysis, order)
    if not analysis.lines.line_at(wanted):
        raise InputError(f"there is no line at {product} up to order {analysis.order}, other than the mean")
    bench = replace(bench, analysis=analysis)
    plain = wanted == parse_product("f1", count)
    measures: list[Measure] = [
        spectral.gain("gain_db" if plain else "conversion_gain", bench, wanted),
        *(spectral.harmonics(bench) if count == 1 else ()),
        *(spectral.intermodulation(bench, wanted) if paired else ()),
        spectral.shift(bench),
        *(spectral.compression(bench, floor or spectral.FLOOR.default) if sweep else ()),
    ]
    return Study(name, [bench], measures, remarks=spectral.cautions(bench))


def _sources_at(circuit: Circuit, tones: Sequence[float]) -> dict[str, float]:
    """With their amplitudes."""
    return {
        name: abs(wave.amplitude)
        for name, wave in sines(circuit).items()
        if wave.amplitude and any(math.isclose(wave.frequency, tone, rel_tol=SAME_LINE) for tone in tones)
    }


def _write(verdict: Verdict, path: Path) -> None:
    from spicebridge.report.study import study_page
    from spicebridge.report.tables import result_csv

    if path.suffix.lower() == ".html":
        write_file(path, study_page(verdict))
    elif not verdict.failures:
        write_file(path, result_csv(verdict.study.bench(), verdict.result(engine="native")))
