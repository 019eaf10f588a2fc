"""A user's own circuit, from a file, from text or from PySpice, as a study."""

from dataclasses import replace
from os import PathLike
from typing import Any

from spicebridge.circuit.derived import Solver
from spicebridge.circuit.study import Study
from spicebridge.errors import InputError
from spicebridge.verification.decks.runner import deck_study

_WITHOUT_ARGUMENTS = ("op", "show")


def user_study(
    target: Any, settings: Any, analysis: str | None, mode: str | None, solve: Solver | None = None
) -> tuple[Study, str | None]:
    """The study, and `analysis` if that is the name of one of its benches and not an analysis to run."""
    is_file = isinstance(target, PathLike) or (isinstance(target, str) and "\n" not in target)
    path, text = (
        (target, None) if is_file else ("deck" if isinstance(target, str) else "circuit", str(target))
    )
    if analysis is not None and not isinstance(analysis, str):
        raise InputError("give the analysis as SPICE writes it, such as 'ac dec 20 1 1meg'")
    word = (analysis or "").strip().lower()
    if len(word.replace(";", " ").split()) < 2 and not word.startswith("."):
        study = deck_study(path, mode, text=text, settings=settings, solve=solve)
        if word not in _WITHOUT_ARGUMENTS or any(bench.name == word for bench in study.benches):
            return study, study.bench(word).name if word else None
    return deck_study(path, mode, text=text, settings=settings, analysis=analysis, solve=solve), None


def only(study: Study, name: str) -> Study:
    """The study of one analysis, with what was measured on it alone."""
    kept = {name, f"{name}.devices"}
    benches = [bench for bench in study.benches if bench.name in kept]
    measures = [measure for measure in study.measures if kept.issuperset(measure.benches)]
    return replace(study, benches=benches, measures=measures)
