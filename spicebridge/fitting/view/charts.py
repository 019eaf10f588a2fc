"""A card's gain, slopes and speed against current, with what the curves or the datasheet say of them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS, Kind
from spicebridge.fitting.charts import Axis, Chart, Series
from spicebridge.fitting.datasheet.bias import IN, OUT, PinLevels, Point
from spicebridge.fitting.datasheet.figures import StatedFigure
from spicebridge.fitting.datasheet.setups import open_input_siemens
from spicebridge.fitting.view.figures import (
    FORCED_GAIN,
    SLOW,
    bias_text,
    level_names,
    read_at,
    transit_hertz,
    unit_of,
)
from spicebridge.fitting.view.slices import Pairs, Slices
from spicebridge.units import ROOM_CELSIUS

SECTION = "The designer's view"

_STEPS = 60
_DECADES = 4.0  # of current, below the largest
_USUAL_VOLTS, _USUAL_AMPERES, _USUAL_GATE = 5.0, 0.01, 5.0
_CELSIUS = np.linspace(-40, 150, 8)
_WARMED_BY = ("bex", "tcv", "rd_tex")


@dataclass(frozen=True, eq=False)
class View:
    """The model is drawn at the voltages of the measured `slices`, or else at those of a datasheet's `rows`."""

    card: Card
    slices: Slices | None = None
    rows: Sequence[StatedFigure] = ()

    @property
    def kind(self) -> Kind:
        return KINDS[self.card.kind]

    def _fitted_top(self, key: str) -> float | None:
        span = self.card.valid_range.get(key)
        return max(self.card.sign * end for end in span) if span else None

    @cached_property
    def rest(self) -> PinLevels:
        """The output voltage and the temperature of the transfer curve."""
        kind, celsius = self.kind, self.card.values.get("tnom", ROOM_CELSIUS)
        stated = Counter(
            f.bias.v_out for f in self.rows if f.symbol.name in ("hFE", "gfs", "IDSS") and f.bias.v_out
        )
        volts = self.slices.along_input[0] if self.slices else 0.0
        volts = volts or next((x for x, _ in stated.most_common(1) if x and x < 60), 0.0)
        volts = volts or 0.7 * max(self._fitted_top(f"v({kind.output},{kind.common})") or 0.0, 0.0)
        return PinLevels(v_out=float(f"{volts or _USUAL_VOLTS:.3g}"), celsius=celsius)

    @cached_property
    def gate_on(self) -> float:
        stated = [f.bias.v_in or 0.0 for f in self.rows if f.symbol.name == "RDS(on)"]
        fitted = self._fitted_top("v(g,s)")
        if self.kind.family == "JFET":
            return 0.0
        return max(stated, default=_USUAL_GATE) if fitted is None else fitted

    @cached_property
    def largest(self) -> float:
        """The largest current to draw."""
        measured = self.slices.along_input[1][0] if self.slices else []
        stated = [abs(figure.bias.i_out or 0.0) for figure in self.rows]
        known = max([*measured, *stated], default=0.0) or self._fitted_top(f"i({self.kind.output})") or 0.0
        if self.kind.bipolar or not self.kind.controls:
            return known if known > 0 else _USUAL_AMPERES
        full = read_at(self.card, [replace(self.rest, v_in=self.gate_on)])[0].i_out
        return min(full, 3 * known) if self.kind.family == "MOSFET" and known > 0 else full

    @property
    def bias(self) -> PinLevels:
        """An ordinary bias, for figures at one point."""
        amperes = float(f"{0.2 * self.largest:.1g}")
        return replace(self.rest, i_out=amperes, v_out=self.rest.v_out if self.kind.controls else None)

    @cached_property
    def drives(self) -> list[PinLevels]:
        """Inputs that take the current from very little to the largest. A forced base current cannot run away."""
        if not self.kind.controls:
            amperes = self.largest * np.logspace(-_DECADES, 0, _STEPS)
            return [replace(self.rest, v_out=None, i_out=float(x)) for x in amperes]
        measured = self.slices.along_input[1][0] if self.slices else []
        stated = [f.bias.i_out for f in self.rows if f.symbol.name == "hFE" and f.bias.i_out]
        least = max(min([self.largest * 10**-_DECADES, *measured, *stated]), 1e-9 * self.largest)
        low, high = read_at(self.card, [replace(self.rest, i_out=x) for x in (least, self.largest)])
        if self.kind.bipolar and low.i_in > 0 < high.i_in:
            return [replace(self.rest, i_in=float(x)) for x in np.geomspace(low.i_in, high.i_in, _STEPS)]
        shares = np.linspace(0, 1, _STEPS) ** 1.6  # the current changes fastest at the low end
        return [replace(self.rest, v_in=float(low.v_in + x * (high.v_in - low.v_in))) for x in shares]

    def swept(self, volts: float | None = None) -> list[Point]:
        return read_at(self.card, [replace(b, v_out=volts or b.v_out, hertz=SLOW) for b in self.drives])

    def charts(self) -> Iterator[Chart]:
        if not self.kind.controls:
            yield from self._diode()
            return
        points, names, sign = self.swept(), level_names(self.kind), self.card.sign
        current, gate, base = (np.array([getattr(p, x) for p in points]) for x in ("i_out", "v_in", "i_in"))
        gm = np.array([point.y[OUT, IN].real for point in points])
        seen, seen_gate, seen_base = self.slices.along_input[1] if self.slices else np.empty((3, 0))
        middle, ratio = self.slices.gm_over_current() if self.slices else np.empty((2, 0))
        title = bias_text(self.rest, self.kind)
        transfer = _series((sign * gate, current), (sign * seen_gate, seen))
        if self.kind.bipolar:
            rows = [f for f in self.rows if f.symbol.name == "VBE(on)" and f.typical]
            stated = np.array([(sign * f.expected, f.bias.i_out) for f in rows]).reshape(-1, 2)
            transfer += _series(None, None, (stated[:, 0], stated[:, 1]))
        yield Chart(SECTION, Axis(names["v_in"], "V"), self._current_axis, transfer, title)
        yield self._chart("gm", (current, gm), (middle, ratio * middle), title, self._stated("gfs"))
        if self.kind.bipolar:
            gains = seen, seen / np.where(seen_base > 0, seen_base, np.nan)
            model = current, current / np.where(base > 0, base, np.nan)
            yield self._chart("hFE", model, gains, title, self._stated("hFE"), log=False)
        else:
            yield self._chart("gm/Id", (current, gm / current), (middle, ratio), title, log=False)
        yield self._output_resistance()
        if self.card.stores_charge:
            hertz = np.array(transit_hertz(self.card, self.drives))
            yield self._chart("fT", (current, hertz), None, title, self._stated("fT"))
        yield from self._saturation() if self.kind.bipolar else self._on_resistance()

    @property
    def _current_axis(self) -> Axis:
        name = level_names(self.kind)["i_out"]
        return Axis(f"|{name}|" if self.card.sign < 0 else name, "A", log=True)

    def _chart(
        self,
        name: str,
        model: Pairs,
        seen: Pairs | None,
        title: str,
        stated: Pairs | None = None,
        log: bool = True,
    ) -> Chart:
        axis = Axis(name, unit_of(name), log)
        return Chart(SECTION, self._current_axis, axis, _series(model, seen, stated, positive=True), title)

    def _stated(self, name: str) -> Pairs:
        """The typical values of a datasheet's rows against their currents, at the view's temperature."""
        rows = [f for f in self.rows if f.symbol.name == name and f.typical]
        rows = [figure for figure in rows if abs(figure.bias.celsius - self.rest.celsius) < 10]
        amperes = [abs(point.i_out) for point in read_at(self.card, [figure.bias for figure in rows])]
        return np.array(amperes), np.array([figure.expected for figure in rows])

    def _output_resistance(self) -> Chart:
        volts, (seen, _, _, slopes) = self.slices.across_outputs if self.slices else (0.0, np.empty((4, 0)))
        rest = replace(self.rest, v_out=volts) if len(seen) else self.rest
        points, title = self.swept(rest.v_out), bias_text(rest, self.kind)
        by_current = self.kind.bipolar
        if self.slices and len(seen):
            files = [m for m in self.slices.curves.measurements if m.swept == self.kind.output]
            by_current = any(m.current_forced or m.series_ohms for m in files)
        siemens = np.array([open_input_siemens(p) if by_current else p.y[OUT, OUT].real for p in points])
        if self.kind.bipolar:
            title += ", at a fixed " + ("Ib" if by_current else "Vbe")
        amperes, stated = self._stated("hoe" if by_current else "gos")
        model = np.array([point.i_out for point in points]), 1 / siemens
        name = "ro" if self.kind.bipolar else "rds"
        return self._chart(name, model, (seen, 1 / slopes), title, (amperes, 1 / stated))

    def _saturation(self) -> Iterator[Chart]:
        rows = [figure.bias for figure in self.rows if figure.symbol.name == "VCE(sat)"]
        gain = next(((b.i_out or 0.0) / (b.i_in or 1.0) for b in rows), FORCED_GAIN)
        amperes = self.largest * np.logspace(-3, 0, _STEPS // 2)
        biases = [replace(self.rest, v_out=None, i_out=x, i_in=x / gain) for x in amperes.tolist()]
        volts = np.array([point.v_out for point in read_at(self.card, biases)])
        volts[volts > max(self.rest.v_out or 0.0, _USUAL_VOLTS)] = np.nan  # too little gain to saturate
        seen = self.slices.saturation(gain) if self.slices else None
        yield self._chart(
            "Vce(sat)", (amperes, volts), seen, f"Ic/Ib = {gain:.3g}", self._stated("VCE(sat)"), False
        )

    def _on_resistance(self) -> Iterator[Chart]:
        """Not for a card that knows nothing of temperature, whose flat line would mislead."""
        if not (self.card.law.spice_model or any(self.card.values.get(name) for name in _WARMED_BY)):
            return
        rows = [f for f in self.rows if f.symbol.name == "RDS(on)" and f.bias.v_in == self.gate_on]
        volts, seen = self.slices.on_resistance(self.gate_on) if self.slices else (0.0, None)
        bias = rows[0].bias if rows and not volts else PinLevels(v_out=volts or 0.05, v_in=self.gate_on)
        points = read_at(self.card, [replace(bias, celsius=celsius) for celsius in _CELSIUS.tolist()])
        stated = np.array([(f.bias.celsius, f.typical) for f in rows if f.typical]).reshape(-1, 2)
        model = _CELSIUS, np.array([point.v_out / point.i_out for point in points])
        series = _series(model, seen, (stated[:, 0], stated[:, 1]))
        title = bias_text(bias, self.kind).rpartition(", ")[0]
        yield Chart(SECTION, Axis("temperature", "°C"), Axis("Rds(on)", "Ω"), series, title)

    def _diode(self) -> Iterator[Chart]:
        """For a datasheet's diode; measured curves are drawn as they are."""
        title = f"{self.rest.celsius:g} °C"
        for name, sign, symbol in (("Vf", 1, "VF"), ("Vz", -1, "VZ")):
            if any(figure.symbol.name == symbol for figure in self.rows):
                biases = [replace(bias, i_out=sign * (bias.i_out or 0.0)) for bias in self.drives]
                amperes, volts = abs(np.array([(p.i_out, p.v_out) for p in read_at(self.card, biases)])).T
                series = _series((volts, amperes), None, self._stated(symbol)[::-1])
                yield Chart(SECTION, Axis(name, "V"), Axis(f"I{name[1]}", "A", log=True), series, title)


def _series(
    model: Pairs | None,
    seen: Pairs | None,
    stated: Sequence[np.ndarray] | None = None,
    positive: bool = False,
) -> list[Series]:
    def usable(pairs: Sequence[np.ndarray] | None) -> Pairs | None:
        if pairs is None:
            return None
        x, y = pairs
        kept = np.isfinite(x) & np.isfinite(y) & ((y > 0) | (not positive))
        return (x[kept], y[kept]) if kept.any() else None

    series = [Series("", usable(seen), usable(model)), Series("datasheet", usable(stated), None)]
    return [each for each in series if each.measured or each.model]
