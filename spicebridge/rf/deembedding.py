"""Takes the pads and leads of a test structure off its two-port, by the open-short method (Koolen 1991)."""

from os import PathLike

import numpy as np

from spicebridge.errors import InputError
from spicebridge.rf.admittance import DEFAULT_Z0, Admittance


def deembedded(
    frequencies: np.ndarray, y: np.ndarray, dummies: dict[str, tuple[str | PathLike[str], Admittance]]
) -> np.ndarray:
    """`y` has one sweep of frequency for each bias. `dummies` has the `open` structure, the `short` one, or both."""
    import skrf
    from skrf.calibration import deembedding

    axis = skrf.Frequency.from_f(frequencies, unit="Hz")

    def network(matrices: np.ndarray) -> skrf.Network:
        return skrf.Network(
            frequency=axis, s=Admittance(("1", "2"), frequencies, matrices).s(), z0=DEFAULT_Z0
        )

    known = {f"dummy_{name}": network(_at(frequencies, *dummy)) for name, dummy in dummies.items()}
    if len(dummies) == 2:
        _check_order(*dummies["open"], dummies["short"][1])
    method = (
        deembedding.OpenShort
        if len(known) == 2
        else deembedding.Open
        if "open" in dummies
        else deembedding.Short
    )
    fixture = method(**known)
    return np.array([fixture.deembed(network(sweep)).y for sweep in y])


def _at(frequencies: np.ndarray, path: str | PathLike[str], dummy: Admittance) -> np.ndarray:
    nearest = abs(dummy.frequencies - frequencies[:, None]).argmin(axis=1)
    lacking = ~np.isclose(dummy.frequencies[nearest], frequencies, rtol=1e-6, atol=0)
    if lacking.any():
        raise InputError(f"it was not measured at {frequencies[lacking][0]:g} Hz, as the device was", path)
    return dummy.y[nearest]


def _check_order(path: str | PathLike[str], opened: Admittance, shorted: Admittance) -> None:
    if abs(opened.y[0, 0, 0]) >= abs(shorted.y[0, 0, 0]):
        raise InputError(
            "this open conducts as much as the short; are --open and --short the right way round?", path
        )
