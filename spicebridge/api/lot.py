"""The verb `lot`."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path

from spicebridge.api.outputs import spare_files
from spicebridge.cards.store import CardSource, load_card
from spicebridge.cards.toml_format import card_text
from spicebridge.devices.card import check_name
from spicebridge.devices.kinds import VARIED_KINDS
from spicebridge.errors import InputError, suggest
from spicebridge.files import write_files
from spicebridge.fitting.recipe import MODELS
from spicebridge.fitting.view.figures import bias_from
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.parallel.workers import Workers
from spicebridge.report.lot import device_rows, lot_page
from spicebridge.report.tables import csv_text
from spicebridge.variation.folders import group_files
from spicebridge.variation.lot import Lot, summarise
from spicebridge.variation.lot_fitting import CARDS_FOLDER, Fitter, Member, fit_members, fitted_names

PathSource = str | PathLike[str]


def fit_lot(
    sources: PathSource | Iterable[PathSource],
    device: str,
    *,
    model: str = "extended",
    name: str = "lot",
    output: PathSource | None = None,
    group: str | None = None,
    like: CardSource | None = None,
    keep_outliers: bool = False,
    given: Mapping[str, float] | None = None,
    options: ReadOptions = DEFAULTS,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    at: Mapping[str, float] | None = None,
) -> Lot:
    """Fit many devices with one set of parameters; `lot["vth"]` is then an array, and `lot.card` their spread.

    Each file is a device, and so is each folder inside a given folder; or else the files in whose names the
    regular expression `group` finds the same text are one. `like` is a fitted card whose parameters to fit.
    `at` is a bias at which to match pairs and quads, such as `{"vds": 10, "id": 1e-3}`.

    `output` gets a card for each device in `cards/`, and the lot's `.toml`, `.lib`, `.csv` and `.html`. A
    second call fits only the devices whose cards are missing there or out of date.
    """
    if (device := device.lower()) not in VARIED_KINDS:
        raise InputError(f"a lot cannot be of the device {device!r:.40}; {suggest(device, VARIED_KINDS)}")
    if (model := model.lower()) not in MODELS:
        raise InputError(f"unknown model {model!r:.40}; {suggest(model, MODELS)}")
    check_name(name)
    bias = bias_from(at, VARIED_KINDS[device]) if at else None
    folder = None if output is None else Path(output)
    paths = [Path(path) for path in ([sources] if isinstance(sources, str | PathLike) else sources)]
    groups = group_files(paths, group, folder)
    files = tuple(folder / (name + end) for end in (".toml", ".lib", ".csv", ".html")) if folder else ()
    spare_files(files, [like, *(path for paths in groups.values() for path in paths)])
    if folder:
        spare_files((folder / CARDS_FOLDER / f"{member}.toml" for member in groups), [like])
    pattern = None if like is None else load_card(like)
    if pattern and (pattern.kind != device or not fitted_names(pattern)):
        raise InputError(f"{pattern.name} is not a fitted {device} card, so the lot cannot be fitted like it")

    fitter = Fitter(device, model, options, given or {}, pattern)
    members = fit_members(groups, fitter, folder, Workers(workers, executor, scheduler))
    lot = summarise(members, name, keep_outliers, bias)
    if folder:
        lot = replace(
            lot,
            files=(folder / CARDS_FOLDER, *files),
            warnings=[*lot.warnings, *_leftovers(folder / CARDS_FOLDER, members)],
        )
        contents = (card_text(lot.card), lot.library, csv_text(device_rows(lot)), lot_page(lot))
        write_files(dict(zip(files, contents, strict=True)))
    return lot


def _leftovers(folder: Path, members: Sequence[Member]) -> list[str]:
    fitted = {member.name for member in members if member.card}
    others = sorted(path.name for path in folder.glob("*.toml") if path.stem not in fitted)
    listed = ", ".join(others[:5]) + ", ..." * (len(others) > 5)
    return [f"{folder} also holds cards that are not of this run: {listed}"] if others else []
