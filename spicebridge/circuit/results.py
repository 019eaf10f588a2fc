"""What an engine returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spicebridge.circuit.circuit import TEMPERATURE
from spicebridge.circuit.drawing import Line, draw, html_table
from spicebridge.devices.functions import GROUND
from spicebridge.errors import InputError, suggest
from spicebridge.units import engineering

_MOST_DRAWN = 6


def target_unit(target: str) -> str:
    if "." in target:
        return ""
    named = {"time": "s", "frequency": "Hz", TEMPERATURE: "°C", "point": ""}
    return named.get(target, {"v": "V", "i": "A", "r": "Ω", "c": "F", "l": "H"}.get(target[0], ""))


@dataclass(frozen=True, eq=False)
class Result:
    """Signals `v(node)` and `i(source)` along an axis; complex for AC, one point for an operating point.

    `axis_name` is `time`, `frequency`, `point` or the target of the (inner) sweep.
    `seconds` is the time spent solving, without start-up or compiling. `curves` are what a deck's script
    works out from the signals and prints or plots. `swept` has each swept value at each point, `units` the units
    other than those of voltages and currents, and `shown` the names that are worth drawing.
    """

    axis_name: str
    axis: np.ndarray
    signals: Mapping[str, np.ndarray]
    seconds: float = 0.0
    curves: Mapping[str, np.ndarray] = field(default_factory=dict, kw_only=True)
    swept: Mapping[str, np.ndarray] = field(default_factory=dict, kw_only=True)
    units: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    shown: Sequence[str] = field(default=(), kw_only=True)
    warnings: Sequence[str] = field(default=(), kw_only=True)

    @property
    def columns(self) -> Mapping[str, np.ndarray]:
        return {**self.signals, **self.curves} if self.curves else self.signals

    def __getitem__(self, signal: str) -> np.ndarray:
        name = signal.lower()
        if name not in self.signals and name not in self.curves:
            raise InputError(f"the result has no signal {signal!r}; {suggest(name, self.columns)}")
        return self.signals[name] if name in self.signals else self.curves[name]

    def v(self, node: str, reference: str = GROUND) -> np.ndarray:
        level = np.zeros(len(self.axis)) if node == GROUND else self[f"v({node})"]
        return level if reference == GROUND else level - self[f"v({reference})"]

    def i(self, source: str) -> np.ndarray:
        """The current into the source's plus node, so a supply that delivers power reads negative."""
        return self[f"i({source})"]

    def unit(self, name: str) -> str:
        return self.units.get(name, "V" if name[0] == "v" else "A")

    def quantity(self, name: str, row: int) -> str:
        """One value in words; a phasor by its magnitude."""
        value = self[name][row]
        return (
            "none"
            if np.isnan(value)
            else engineering(abs(value) if value.imag else value.real, self.unit(name), 7)
        )

    def traces(self, names: Sequence[str] = ()) -> list[Line]:
        """A node's name stands for its voltage. Without names: those that are shown, or the liveliest voltages."""
        if self.axis_name == "point" and len(self.axis) == 1:
            raise InputError("this result is one point, and has no curve to draw; `to_frame()` lists it")
        if not (names := names or [*self.shown, *self.curves]):
            volts = [name for name in self.signals if name.startswith("v(")] or list(self.signals)
            names = sorted(volts, key=lambda name: ("." in name, -np.ptp(abs(self[name]))))[:_MOST_DRAWN]
        full = (
            f"v({name})" if f"v({name})" in self.signals and name not in self.curves else name
            for name in map(str.lower, names)
        )
        return [Line(name, self.unit(name), self.axis, self[name], {}) for name in full]

    def plot(self, *signals: str, axes: Any = None) -> Any:
        """Draw signals with Matplotlib, into new or given `axes`, which it returns. AC gives gain and phase."""
        return draw(self.traces(signals), self.axis_name, target_unit(self.axis_name), axes)

    def to_frame(self) -> Any:
        """A pandas `DataFrame` with a column for each signal, indexed by the time, frequency or swept values."""
        try:
            import pandas
        except ImportError:
            raise InputError("a frame needs pandas; `pip install pandas` adds it") from None
        axes = {name: self.swept[name] for name in reversed(list(self.swept))} or {self.axis_name: self.axis}
        return pandas.DataFrame({**axes, **self.columns}).set_index(list(axes))

    def __repr__(self) -> str:
        names = list(self.columns)
        listed = ", ".join(names[:_MOST_DRAWN]) + (
            f" and {len(names) - _MOST_DRAWN} more" if names[_MOST_DRAWN:] else ""
        )
        if len(self.axis) == 1 and self.axis_name == "point":
            return f"<{type(self).__name__} at one point: {listed}>"
        start, stop = (engineering(x, target_unit(self.axis_name)) for x in self.axis[[0, -1]])
        span = f"{len(self.axis):,} points of {self.axis_name} from {start} to {stop}"
        return f"<{type(self).__name__} at {span}: {listed}>"

    def _repr_html_(self) -> str:
        header = ["value"] if len(self.axis) == 1 else ["first", "least", "greatest", "last"]
        rows = []
        for name, values in self.columns.items():
            sizes = abs(values) if np.iscomplexobj(values) else values
            places = 0, int(np.argmin(sizes)), int(np.argmax(sizes)), -1
            rows.append([name, *(self.quantity(name, row) for row in places[: len(header)])])
        return html_table([repr(self)[1:].partition(":")[0], *header], rows)
