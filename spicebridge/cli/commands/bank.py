"""`spicebridge bank`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spicebridge.cli.options import Json, output_option
from spicebridge.cli.output import columns, finish, warn
from spicebridge.errors import InputError

if TYPE_CHECKING:
    from spicebridge.variation.bank import BankedCard

_LEADING = 4  # parameters of a law, which come in order of importance


def search(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="Default: the bundled cards.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="CONDITION", help="Like 'vth<0.7', 'gain>=200' or kind=npn.")
    ] = None,
    sort: Annotated[
        str | None, typer.Option(metavar="FIELD", help="With a minus for the largest first.")
    ] = None,
    output: Annotated[Path | None, output_option("FILE", "Write the cards found as one library.")] = None,
    as_json: Json = False,
) -> None:
    """List and search a folder of cards."""
    from spicebridge.api.bank import bank
    from spicebridge.variation.bank import searched_field

    found = bank(folder, where or (), sort=sort)
    warn(f"skipped {cause}" for cause in found.skipped)
    asked = [searched_field(text) for text in (*(where or ()), *filter(None, [sort]))]
    lines = columns([(e.card.name, e.fields["kind"], _summary(e, asked)) for e in found.entries])
    lines.append(f"{len(found.entries)} of {found.total} cards.")
    if output:
        from spicebridge.api.library import lib

        if not found.entries:
            raise InputError(f"none of the {found.total} cards meets the conditions, so nothing is written")
        lib([entry.path for entry in found.entries], output)
        lines.append(f"Wrote {output}.")
    cards = [{"file": entry.path, **entry.fields} for entry in found.entries]
    finish(as_json, {"cards": cards, "total": found.total, "skipped": found.skipped}, lines)


def _summary(entry: "BankedCard", asked: list[str]) -> str:
    fields = entry.fields
    leading = [name for name in entry.card.law.by_name if name in entry.card.parameters][:_LEADING]
    names = dict.fromkeys([*asked, *leading, "gain", "error"])
    return "  ".join(
        f"{name}={fields[name]:.4g}" for name in names if isinstance(fields.get(name), int | float)
    )
