"""What every analysis declares, and the limits on its size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spicebridge.circuit.circuit import Circuit
from spicebridge.errors import InputError

POINT_LIMIT = 5_000_000
VALUE_LIMIT = 100_000_000  # kept in one result, which is 800 MB


@dataclass(frozen=True, eq=False)
class Analysis:
    """An engine picks its method by the subclass. Other code reads what the analysis declares here."""

    static = False  # every row of the result is a DC solution
    small_signal = False  # linearised about the operating point
    at_zero_hertz = False  # linearised at DC only, so that what devices do in AC takes no part
    periodic = False  # the steady state under tones, as a spectrum
    own_signals = True  # the result holds the circuit's voltages and currents, and not figures made from them
    is_density = False  # sizes per root hertz
    timed = False  # integrated from the circuit's initial levels, at each engine's own time points
    is_point = False  # one value of each signal, shown as a table
    is_curve = True  # drawn as lines along the axis
    skip_operating_point = False

    @property
    def words(self) -> tuple[str | float, ...]:
        """Its line in a SPICE deck, without the dot. The first word names a deck's bench."""
        raise InputError(f"a SPICE deck has no line for this analysis ({type(self).__name__})")

    @property
    def axis_name(self) -> str:
        """That of the result; `tolerances.target_unit` gives its unit."""
        return "time" if self.timed else "point" if self.static else "frequency"

    @property
    def swept(self) -> Mapping[str, np.ndarray]:
        """The value at each row of every target that the analysis sets."""
        return {}

    @property
    def curve_count(self) -> int:
        """How many curves of equal length stand end to end in the result."""
        return 1

    @property
    def step_and_stop(self) -> tuple[float, float]:
        """The times from which a source's waveform takes its defaults."""
        return 1e-12, 1e-9

    @property
    def integration_method(self) -> str | None:
        """SPICE's `method` option, where it applies."""
        return None

    @property
    def unit_source(self) -> str | None:
        """The source that must have an AC value of 1, whatever the deck gives it."""
        return None

    def by_other_method(self) -> "Analysis | None":
        """The same run by another method of integration, if it has one."""
        return None

    def signals(self, circuit: Circuit) -> tuple[str, ...]:
        """Those that the result holds."""
        return circuit.signals

    def unit(self, signal: str) -> str:
        return "V" if signal[0] == "v" else "A"

    def check(self, circuit: Circuit) -> None:
        """Refuse a circuit that lacks what the analysis names."""

    def at_rest(self, circuit: Circuit) -> Circuit | None:
        """The circuit whose operating point the answer is built on, if there is one."""
        return circuit if self.small_signal else None

    def rough(self, signals: tuple[str, ...]) -> "Analysis":
        """A quicker form that need only get these signals about right."""
        return self


def check_values(points: int, circuit: Circuit) -> None:
    if (values := points * len(circuit.signals)) > VALUE_LIMIT:
        size = f"{points:,} points of {len(circuit.signals):,} voltages and currents are {values:,} values"
        raise InputError(f"{size}, and the limit is {VALUE_LIMIT:,}; sweep in fewer points")


def check_count(count: float, what: str) -> None:
    if not count <= POINT_LIMIT:
        raise InputError(f"{what} has {count:.3g} points, and the limit is {POINT_LIMIT:,}")
