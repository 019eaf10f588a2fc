"""The verb `fit`: from measurement files to a card, its verified library and a report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from spicebridge.api.datasheet import with_datasheet
from spicebridge.api.fitted import Fit, Fitted, device_fit
from spicebridge.api.inputs import read_inputs
from spicebridge.api.library_check import LibraryCheck
from spicebridge.api.outputs import spare_files
from spicebridge.api.vendor import checked_in_ngspice, foreign_library, source_files, start_from
from spicebridge.api.view import with_view
from spicebridge.cards.store import CardSource
from spicebridge.cards.toml_format import card_text
from spicebridge.circuit.check import Check
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card, check_name, name_from
from spicebridge.devices.kinds import KINDS, find_kind
from spicebridge.devices.registry import law_names
from spicebridge.errors import InputError, SimulationError, SimulatorMissingError, suggest
from spicebridge.files import write_files
from spicebridge.fitting.curve.family import CurveOptions as CurveOptions
from spicebridge.fitting.fit import fit_measurements, fit_without_curves
from spicebridge.fitting.noise import with_noise
from spicebridge.fitting.recipe import MODELS, device_law, find_recipe
from spicebridge.fitting.tuning import Start
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.measurements.together import screen_together
from spicebridge.progress import progress
from spicebridge.rf.touchstone import is_touchstone
from spicebridge.spice.writer.library import library_text
from spicebridge.verification.qualify import qualify_card
from spicebridge.verification.runner import verify_study

File = str | PathLike[str]

UNVERIFIED_FOLDER = "unverified"
_CURVE, _TWO_PORTS = "curve", "dual-gate-ipt"


def fit(
    files: File | Sequence[File],
    device: str,
    *,
    model: str = "extended",
    name: str | None = None,
    output: File | None = None,
    given: Mapping[str, float] | None = None,
    options: ReadOptions = DEFAULTS,
    curve: CurveOptions | None = None,
    ports: Sequence[str] = (),
    start: CardSource | None = None,
    mode: str | None = None,
) -> Fit:
    """Fit one card to all the files, and check its library in ngspice; see `ok` of the outcome.

    `output` is a folder for NAME.toml, NAME.lib and NAME.html. `given` holds parameters at a value, and takes
    datasheet figures such as `cob` and `ft`. `ports` names the pins of each Touchstone file, like `g2,d`.
    `start` is a card or anyone's model, as `FILE` or `FILE:NAME`, to tune; `mode` is the mode that ngspice reads it in.
    """
    paths = [Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)]
    device, model = _device(device.lower(), paths), model.lower()
    name = name_for(paths, name)
    _check_options(device, model, given, curve, ports)
    if output is not None:
        check_output(Path(output), name, [*paths, *source_files(start)])
    if start is not None:
        origin = start_from(start, find_kind(device), name, given or {}, mode, tuned=True)
        fitted = fit_device(paths, device, origin.model, name, {}, options, origin)
        paths += source_files(start)
    elif device == _CURVE:
        from spicebridge.api.fit_curves import fit_curve

        fitted = fit_curve(paths, name, options, curve or CurveOptions())
    elif device == _TWO_PORTS:
        from spicebridge.api.fit_two_ports import fit_two_ports

        fitted = fit_two_ports(paths, name, ports)
    else:
        fitted = fit_device(paths, device, model, name, given or {}, options)
    return deliver(fitted, output, paths)


def name_for(paths: Sequence[Path], name: str | None) -> str:
    return name_from(Path(paths[0].name.removesuffix(".gz")).stem) if name is None else check_name(name)


def deliver(fitted: Fitted, output: File | None, inputs: Sequence[Path]) -> Fit:
    """Check the library of a fit, and write its files if there is an `output` folder."""
    if fitted.card.foreign:
        outcome = Fit(fitted, foreign_library(fitted.card), checked_in_ngspice(fitted.card, fitted.study))
    elif cause := fitted.result.unusable:
        outcome = Fit(fitted, library_text(fitted.cards), LibraryCheck([], unusable=cause))
    else:
        library = library_text(fitted.cards)
        outcome = Fit(fitted, library, _check_library(fitted.cards, fitted.study, library))
    return outcome if output is None else replace(outcome, files=_write(outcome, Path(output), inputs))


def fit_device(
    paths: Sequence[Path],
    device: str,
    model: str,
    name: str,
    given: Mapping[str, float],
    options: ReadOptions,
    start: Start | None = None,
) -> Fitted:
    kind = find_kind(_read_as(device))
    inputs = read_inputs(paths, kind, options)
    for item in inputs.items:
        progress(f"read {item.label}. {item.summary}")
    screened, warnings = screen_together(inputs.curves, kind)
    law, polarity = device_law(device)
    blank = Card(name, find_recipe(law, model)[0].name, polarity)
    experiments = inputs.experiments(blank)
    progress(f"simulating {start.label}" if start else f"fitting the {model} {device} model")
    if screened:
        result = fit_measurements(
            screened, device, model, name, given=given, experiments=experiments, start=start
        )
    else:
        result = fit_without_curves(blank, experiments, device, model, given, start)
    result = replace(
        result, warnings=[*(start.notes if start else ()), *inputs.warnings, *warnings, *result.warnings]
    )
    if start is None:
        result = with_noise(result, inputs.noise, given)
    return with_datasheet(with_view(device_fit(result, screened)))


def _read_as(device: str) -> str:
    """The files of a law that declares no kind are read as those of the first kind whose pins it has."""
    law, polarity = device_law(device)
    blank = Card("blank", law.name, polarity)
    if law.kind_for(polarity):
        return blank.kind
    for kind in KINDS.values():
        if kind.sign == blank.sign and {kind.output, *kind.controls, kind.common} <= set(blank.pins):
            return kind.name
    raise InputError(f"{law.name} has the pins {' '.join(blank.pins)}, and no curves of those can be read")


def _device(device: str, paths: Sequence[Path]) -> str:
    known = [*KINDS, _CURVE, _TWO_PORTS]
    if device not in known and device.partition(":")[0] not in law_names():
        raise InputError(f"unknown device {device!r}; {suggest(device, known)}")
    if not paths:
        raise InputError("a fit needs at least one file")
    if device == "dual-gate" and all(map(is_touchstone, paths)):
        return _TWO_PORTS
    if device == _CURVE and (network := next(filter(is_touchstone, paths), None)):
        raise InputError(
            "it holds S-parameters and no curve; give its kind of transistor as --device", network
        )
    return device


def _check_options(
    device: str,
    model: str,
    given: Mapping[str, float] | None,
    curve: CurveOptions | None,
    ports: Sequence[str],
) -> None:
    if model not in MODELS:
        raise InputError(f"unknown model {model!r}; {suggest(model, MODELS)}")
    if device != _CURVE and curve not in (None, CurveOptions()):
        raise InputError("--form, --element, --terms, --x, --y and --by are for --device curve")
    if device != _TWO_PORTS and ports:
        raise InputError("--ports is for the Touchstone files of a dual-gate FET")
    if device in (_CURVE, _TWO_PORTS) and (given or model == "builtin"):
        raise InputError(f"--device {device} has no built-in model, and takes no --set or datasheet figure")


def _targets(folder: Path, name: str) -> list[Path]:
    return [folder / f"{name}.{suffix}" for suffix in ("toml", "lib", "html")]


def check_output(folder: Path, name: str, inputs: Sequence[Path]) -> None:
    """Before the fit, so that a slip costs no wait."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError("this is a file, and -o takes a folder", existing)
    spare_files(_targets(folder, name), inputs)


def _check_library(cards: Sequence[Card], study: Study, library: str) -> LibraryCheck:
    """ngspice runs the very text that is written, at the measured biases and then well beyond them."""
    progress("checking the library in ngspice")
    benches = [replace(bench, circuit=replace(bench.circuit, library=library)) for bench in study.benches]
    checks: list[Check] = []
    warnings: list[str] = []
    try:
        checks += verify_study(replace(study, benches=benches)).checks
        if len(cards) == 1:
            qualified = qualify_card(cards[0], library, quick=True)
            checks += qualified.checks
            warnings += qualified.warnings
    except SimulationError as error:
        return LibraryCheck(checks, warnings, str(error), isinstance(error, SimulatorMissingError))
    return LibraryCheck(checks, warnings)


def _write(outcome: Fit, folder: Path, inputs: Sequence[Path]) -> tuple[Path, ...]:
    progress("writing the report")
    _, library, page = _targets(folder, outcome.name)
    contents = {folder / f"{card.name}.toml": card_text(card) for card in outcome.cards if not card.foreign}
    contents |= {library: outcome.library, page: outcome.report()}
    # A library that failed its check is worth a look, but must not take the place of a good one.
    if not (outcome.ok or outcome.check.no_simulator) and any(path.exists() for path in contents):
        contents = {folder / UNVERIFIED_FOLDER / path.name: text for path, text in contents.items()}
    spare_files(contents, inputs)
    write_files(contents)
    return tuple(contents)
