"""How a fitted library did in its check in ngspice."""

from collections.abc import Sequence
from dataclasses import dataclass

from spicebridge.circuit.check import Check
from spicebridge.errors import SimulationError


@dataclass(frozen=True)
class LibraryCheck:
    """`stopped` says why the checks could not be finished, which may be that there is `no_simulator`.

    A `partial` check is of a model that the native solver lacks. Nothing is checked of an `unusable` model.
    """

    checks: Sequence[Check]
    warnings: Sequence[str] = ()
    stopped: str = ""
    no_simulator: bool = False
    partial: bool = False
    unusable: str = ""  # the likely cause

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.status == "FAIL"]

    @property
    def exit_code(self) -> int:
        return 1 if self.failures or self.unusable else SimulationError.exit_code if self.stopped else 0

    @property
    def sentences(self) -> list[str]:
        if self.unusable:
            return ["NOT USABLE: the library is written only to show what went wrong."]
        if self.failures:
            details = (f"{check.name}: {check.detail}" for check in self.failures)
            return ["NOT VERIFIED: the library fails its check in ngspice.", *details]
        if self.stopped:
            return [f"The library is not cross-checked: {self.stopped}"]
        if self.partial:
            return [
                "Partly checked: ngspice gives the same at its default tolerances as at tight ones. "
                "The native solver lacks this model, so nothing independent has checked it."
            ]
        return [
            f"Verified: ngspice runs the library and agrees with the native solver ({len(self.checks)} checks)."
        ]
