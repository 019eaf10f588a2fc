"""ngspice's compatibility modes, in which it reads the decks of other simulators."""

import re
from pathlib import Path

from spicebridge.errors import InputError, suggest
from spicebridge.files import MEGABYTE, read_text
from spicebridge.spice.reader.setting import Setting

# ngspice gets the deck and its includes as one text, so a mode always covers all of it, which is what `a` asks.
MODES = {"none": "", "lt": "lta", "ps": "psa", "ltps": "ltpsa", "hs": "hsa", "ki": "kia", "ltpski": "ltpskia"}
MODES |= {whole: whole for whole in MODES.values() if whole}
_SET_MODE = re.compile(r"(?im)^[ \t]*set[ \t]+ngbehavior[ \t]*=[ \t]*(\w+)")


def setting_for(deck: Path, mode: str | None, version: int) -> Setting:
    """Without a `mode`, that of a `.spiceinit` beside the deck holds. Nothing else in that file is obeyed."""
    setting = Setting(version=version)
    if mode is None and (start_up := deck.with_name(".spiceinit")).is_file():
        found = _SET_MODE.findall(read_text(start_up, MEGABYTE).lower())
        if found and found[-1] in MODES:
            mode = found[-1]
            setting.note(f"The mode is {mode}, as the .spiceinit beside the deck says.")
    if mode:
        if mode.lower() not in MODES:
            raise InputError(f"unknown mode {mode!r:.40}; {suggest(mode, MODES)}")
        setting.mode = MODES[mode.lower()]
    return setting
