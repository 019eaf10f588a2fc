"""What SPICE's MOSFETs of levels 2 and 3 share."""

import math
from collections.abc import Callable

from spicebridge.devices.builtin import mos
from spicebridge.devices.builtin.physics import (
    CHARGE,
    FOR_AC,
    NOT_WRITTEN,
    grading,
    off_at_zero,
    without_slope,
)
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, if_positive, maximum, sqrt
from spicebridge.devices.law import Law, Parameter, SpiceModel

SILICON_PERMITTIVITY = 11.7 * mos.VACUUM_PERMITTIVITY
_SHARED = (
    Parameter("tox", 1e-7, "m", "oxide thickness", above=0),
    Parameter("uo", 600.0, "cm²/Vs", "surface mobility", above=0),
    grading("mjsw", 0.33, "grading of the junctions' side wall"),
    off_at_zero("nsub", "1/cm³", "doping of the substrate"),
    off_at_zero("xj", "m", "depth of the junctions, which share the depleted charge"),
    off_at_zero("nfs", "1/cm²", "density of fast surface states, which brings in weak inversion"),
    off_at_zero("vmax", "m/s", "highest drift velocity"),
    Parameter("delta", 0.0, "", "growth of the threshold in a narrow channel", True),
    FOR_AC,
)


def short_channel_law(level: int, own: tuple[Parameter, ...], write: Callable[[Builder], None]) -> Law:
    """Level 1's parameters but `lambda`, the shared ones and the level's `own`."""
    parameters = {p.name: p for p in mos.PARAMETERS if p.name != "lambda"}
    parameters |= {p.name: p for p in (*_SHARED, *own)}
    assert mos.LAW.spice_model
    types, sizes = mos.LAW.spice_model.types, mos.LAW.spice_model.instance_parameters
    return Law(
        f"spice-mos{level}",
        f"SPICE's level-{level} MOSFET",
        ("d", "g", "s", "b"),
        tuple(parameters.values()),
        write,
        known_limits=mos.LAW.known_limits,
        symmetric_pins=("d", "s"),
        spice_model=SpiceModel("m", types, sizes, NOT_WRITTEN | {"for_ac": ""}, f"level={level}"),
    )


class Process:
    """The constants of one device. `held` marks a dependence that SPICE's small-signal model leaves out."""

    def __init__(self, device: Builder) -> None:
        p = device.p
        self.oxide = device.let("c_per_area", mos.OXIDE_PERMITTIVITY / p.tox)
        self.narrowing = p.delta * math.pi / 2 * SILICON_PERMITTIVITY / self.oxide
        self.states = CHARGE * p.nfs * 1e4 / self.oxide
        # Times the root of a voltage, it is the width of a depleted layer.
        self.depletion = 0
        if device.has("nsub"):
            self.depletion = device.let(
                "x_depleted", sqrt(2 * SILICON_PERMITTIVITY / (CHARGE * p.nsub * 1e6))
            )
        self.held: Callable[[Expr], Expr] = without_slope if p.for_ac else lambda value: value


def root(phi: Expr, body: Expr) -> Expr:
    """√(phi - body), continued so that it stays above zero under a forward bias."""
    return if_positive(
        body, sqrt(phi) / (1 + maximum(body, 0) / (2 * phi)), sqrt(phi - if_positive(body, 0, body))
    )
