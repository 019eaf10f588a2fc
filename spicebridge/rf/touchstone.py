"""Touchstone files, through scikit-rf's text parser. Its `Network(file)` would also unpickle, and is not used."""

import io
import re
import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from spicebridge.errors import InputError
from spicebridge.files import MEGABYTE, read_text
from spicebridge.rf.admittance import DEFAULT_Z0, Admittance, Ports, port_names
from spicebridge.rf.touchstone_lines import CheckedText, checked_text

SIZE_LIMIT = 32 * MEGABYTE

_SUFFIX = re.compile(r"\.(?:[syzgh](\d{1,3})p|ts)(?:\.gz)?$", re.IGNORECASE)
_PIN = "d|g1|g2|g|s|b"


def is_touchstone(path: str | PathLike[str]) -> bool:
    return bool(_SUFFIX.search(Path(path).name))


def ports_in_suffix(path: str | PathLike[str]) -> int | None:
    found = _SUFFIX.search(Path(path).name)
    return int(found[1]) if found and found[1] else None


def read_touchstone(path: str | PathLike[str], ports: Ports | None = None) -> Admittance:
    """A file of version 1 or 2. Its pins are `ports`, or else named by comments like `! Port[1] = g2`,
    or by the end of a file name like `dut_g2_d.s2p`; failing all three they are `1`, `2`, ...
    """
    path = Path(path)
    checked = checked_text(read_text(path, SIZE_LIMIT), path, ports_in_suffix(path))
    frequencies, s, z0 = _parse(checked, path)
    pins = (
        tuple(checked.port_names or _ports_in_name(path, checked.rank))
        if ports is None
        else port_names(ports)
    )
    if len(set(pins)) != len(pins) or len(pins) != checked.rank:
        raise InputError(f"the file has {checked.rank} ports, which cannot be {','.join(pins):.80}", path)
    try:
        return Admittance.from_s(pins, frequencies, s, z0)
    except InputError as error:
        raise InputError(error.cause, path) from error


def touchstone_text(network: Admittance, z0: float = DEFAULT_Z0, comment: str = "") -> str:
    """S-parameters in version 1, with the pin of each port in a comment."""
    import skrf

    frequency = skrf.Frequency.from_f(network.frequencies, unit="Hz")
    written = skrf.Network(frequency=frequency, s=network.s(z0), z0=z0, name="network")
    written.port_names = list(network.pins)
    written.comments = " " + re.sub(r"[^ -~]", "?", comment) if comment else None
    return str(written.write_touchstone(return_string=True, skrf_comment=False, form="ri"))


def _parse(checked: CheckedText, path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from skrf.io.touchstone import Touchstone

    stream = io.StringIO(checked.text)
    stream.name = f"network.s{checked.rank}p"
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = Touchstone(stream)
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(f"this cannot be read as Touchstone ({error})", path) from error
    broken = ~(np.isfinite(parsed.s).all(axis=(1, 2)) & np.isfinite(parsed.f))
    if broken.any():
        raise InputError("a value is too large", path, checked.record_lines[broken.argmax()])
    return parsed.f, parsed.s, np.array(checked.reference)


def _ports_in_name(path: Path, rank: int) -> list[str]:
    words = re.split(r"[-_ .,]+", _SUFFIX.sub("", path.name).lower())[-rank:]
    if len(set(words)) == rank and all(re.fullmatch(_PIN, word) for word in words):
        return words
    return [str(number + 1) for number in range(rank)]
