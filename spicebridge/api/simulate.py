"""The verbs `run` and `netlist`."""

from os import PathLike
from pathlib import Path

from spicebridge.api.outputs import spare_files
from spicebridge.api.targets import Settings, Target, Uses, kind_of, load_study
from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.study import Study
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError
from spicebridge.files import sparing_inputs, write_file
from spicebridge.report.tables import result_csv
from spicebridge.spectra.settling import transient_for
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.spice.raw import raw_file
from spicebridge.spice.writer.deck import deck_text
from spicebridge.verification.runner import balanced_run
from spicebridge.verification.verdict import Verdict

__all__ = ["load_study", "netlist", "run"]

_MOST_PRINTED = 6


@sparing_inputs()
def run(
    target: Target,
    settings: Settings = None,
    use: Uses = None,
    *,
    engine: str = "ngspice",
    output: str | PathLike[str] | None = None,
    analysis: str | None = None,
    mode: str | None = None,
) -> Verdict:
    """Simulate a template or a deck in one engine. `result()` of the outcome gives the NumPy arrays.

    `output` is a `.raw` file for every analysis, or a CSV file for the main one; `analysis` names another.
    `mode` is the compatibility mode in which ngspice reads a deck, such as `ltpsa`.
    """
    solver = find_engine(engine.lower())
    study = load_study(target, settings, use, mode=mode)
    chosen = study.bench(analysis)
    if output is not None:
        spare_files([Path(output)], [target, *(use or {}).values()])
    verdict = balanced_run(study, solver)
    if output is not None and not verdict.failures:
        if Path(output).suffix.lower() == ".raw":
            benches = [chosen] if analysis else study.benches
            write_file(output, raw_file(study.name, [verdict.result(bench.name) for bench in benches]))
        else:
            write_file(output, result_csv(chosen, verdict.result(chosen.name)))
    return verdict


def netlist(
    template: Target,
    settings: Settings = None,
    use: Uses = None,
    *,
    output: str | PathLike[str] | None = None,
    analysis: str | None = None,
) -> str:
    """A deck of the template's main analysis, or of the one named, that `ngspice -b` runs with no other file."""
    if kind_of(template) == "deck":
        raise InputError("this is a deck already; `netlist` takes the name of a template", str(template))
    text = _deck(load_study(template, settings, use), analysis)
    if output is not None:
        spare_files([Path(output)], list((use or {}).values()))
        write_file(output, text)
    return text


def _deck(study: Study, name: str | None) -> str:
    bench = study.bench(name)
    analysis: Analysis = bench.analysis
    if isinstance(analysis, HarmonicBalance):
        analysis = transient_for(bench.circuit, analysis)
    return deck_text(bench.circuit, analysis, printed=bench.shown or bench.circuit.signals[:_MOST_PRINTED])
