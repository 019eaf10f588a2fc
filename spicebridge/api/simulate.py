"""The verbs `run` and `netlist`."""

from os import PathLike
from pathlib import Path

from spicebridge.api.outputs import spare_files
from spicebridge.api.targets import Settings, Target, Uses, kind_of, load_study, refuse_settings
from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.study import Study
from spicebridge.engines.engine import find_engine
from spicebridge.errors import InputError
from spicebridge.files import sparing_inputs, write_file
from spicebridge.report.tables import result_csv
from spicebridge.spectra.settling import transient_for
from spicebridge.spectra.spectrum import harmonic_analysis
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

    A deck is a path, its text or a PySpice `Circuit`, and its `settings` change parameters or elements' values.
    `output` is a `.raw` file for every analysis, or a CSV file for the main one; `analysis` names another.
    For a deck `analysis` may also be one to run in place of its own, such as `"ac dec 20 1 1meg"`.
    `mode` is the compatibility mode in which ngspice reads a deck, such as `ltpsa`.
    """
    solver = find_engine(engine.lower())
    if output is not None and Path(output).suffix.lower() in (".html", ".htm"):
        raise InputError("`run` saves .csv or .raw files; `verify` writes a report", output)
    if kind_of(target) == "deck":
        from spicebridge.api.decks import user_study
        from spicebridge.verification.decks.engine import DeckNgspice

        refuse_settings("deck", settings, use)
        solver = DeckNgspice() if solver.name == "ngspice" else solver
        study, analysis = user_study(target, settings, analysis, mode, solver.run)
    else:
        study = load_study(target, settings, use, mode=mode)
    study.bench(analysis)
    if output is not None:
        spare_files([Path(output)], [target, *(use or {}).values()])
    verdict = balanced_run(study, solver)
    if output is not None and (saved := saved_analyses(verdict, output, analysis)):
        results = [verdict.result(name) for name in saved]
        write_file(
            output,
            raw_file(study.name, results)
            if _is_raw(output)
            else result_csv(verdict.study.bench(saved[0]), results[0]),
        )
    return verdict


def saved_analyses(verdict: Verdict, output: str | PathLike[str], analysis: str | None) -> list[str]:
    """Those that `run` writes to this file: none if an answer is wrong."""
    names, word = [bench.name for bench in verdict.study.benches], (analysis or "").lower()
    if len(verdict.failures) > len(verdict.unsolved) or word in verdict.unsolved:
        return []
    named = [name for name in names if name.lower() == word]
    return named or (names if _is_raw(output) else [verdict.study.bench().name])


def _is_raw(output: str | PathLike[str]) -> bool:
    return Path(output).suffix.lower() == ".raw"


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
        raise InputError(
            "this is a deck already; `netlist` takes the name of a template",
            str(template)[:200].partition("\n")[0],
        )
    text = _deck(load_study(template, settings, use), analysis)
    if output is not None:
        spare_files([Path(output)], list((use or {}).values()))
        write_file(output, text)
    return text


def _deck(study: Study, name: str | None) -> str:
    bench = study.bench(name)
    analysis: Analysis = bench.analysis
    if analysis.periodic:
        analysis = transient_for(bench.circuit, harmonic_analysis(bench))
    return deck_text(bench.circuit, analysis, printed=bench.shown or bench.circuit.signals[:_MOST_PRINTED])
