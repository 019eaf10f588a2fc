"""The verb `demo`: fits two bundled, simulated transistors and verifies an inverter made of them."""

from dataclasses import dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path

from spicebridge.api.fit import fit
from spicebridge.api.fitted import Fit
from spicebridge.api.verify import verify
from spicebridge.files import write_files
from spicebridge.progress import progress
from spicebridge.verification.verdict import Verdict

_TEMPLATE = "cmos-inverter"
_SUPPLY = 5.0


@dataclass(frozen=True)
class Demo:
    """`inverter` is None if a library was not verified."""

    fits: tuple[Fit, ...]
    inverter: Verdict | None
    files: tuple[Path, ...]

    @property
    def exit_code(self) -> int:
        if self.inverter is None:
            return max(one.check.exit_code for one in self.fits)
        return 0 if self.inverter.ok else 1


def demo(output: str | PathLike[str] = "spicebridge-demo") -> Demo:
    folder, bundled = Path(output), files("spicebridge").joinpath("demo_curves")
    fits, written = {}, []
    for device in ("nmos", "pmos"):
        names = (f"simulated_{device}_{sweep}.csv" for sweep in ("output", "transfer"))
        curves = {folder / name: bundled.joinpath(name).read_bytes() for name in names}
        write_files(curves)
        fits[device] = fit(list(curves), device, name=f"demo_{device}", output=folder)
        written += [*curves, *fits[device].files]
    if not all(one.ok for one in fits.values()):
        return Demo(tuple(fits.values()), None, tuple(written))
    progress(f"verifying a {_TEMPLATE} of the two")
    page, cards = folder / "inverter.html", {role: one.card for role, one in fits.items()}
    inverter = verify(_TEMPLATE, {"supply": _SUPPLY}, cards, output=page)
    return Demo(tuple(fits.values()), inverter, (*written, page))
