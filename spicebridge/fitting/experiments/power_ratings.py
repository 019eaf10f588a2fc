"""A power MOSFET's ratings, which are taken over, and its switching energies, which only judge the card."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.engines.engine import find_engine
from spicebridge.errors import SpicebridgeError
from spicebridge.fitting.charts import Axis, Chart, Series
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.recipe import Assumptions
from spicebridge.measurements.transistor_database import Energies, Ratings
from spicebridge.templates.catalogue import build_study
from spicebridge.templates.power_stage import channel_amperes
from spicebridge.units import engineering

_MARGIN = 1.15  # of breakdown over the rated voltage
_HOT, _LEAKY = 150.0, 0.01  # °C and amperes
_CURRENTS = 3
_STAGES = 4


@dataclass(frozen=True, eq=False)
class PowerRatings(Experiment):
    ratings: Ratings
    _simulated: dict[object, tuple[np.ndarray, np.ndarray] | str] = field(default_factory=dict)

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        return Residuals(0, lambda values: np.zeros(0), ())

    def misses(self, card: Card, own: Mapping[str, float]) -> list[Miss]:
        return []

    def assume(self, card: Card) -> Assumptions:
        ratings, assumed = self.ratings, {}
        if ratings.gate_ohms:
            assumed["rg"] = (ratings.gate_ohms, "from the datasheet")
        if ratings.volts:
            assumed["bv"] = (
                float(f"{_MARGIN * ratings.volts:.3g}"),
                "a typical margin above the rated voltage",
            )
        if "sic" in ratings.technology.lower():
            assumed |= {"vf": (3.0, "typical of silicon carbide"), "tt": (3e-9, "typical of silicon carbide")}
        elif "gan" not in ratings.technology.lower():
            assumed["tt"] = (5e-8, "a guess for silicon, where parts differ tenfold")
        stages = sorted(ratings.foster, key=lambda stage: stage[1])[-_STAGES:]
        whole = sum(ohms for ohms, _ in ratings.foster)
        for k, (ohms, seconds) in enumerate(stages, 1):
            assumed[f"tau_th{k}" if k > 1 else "tau_th"] = (seconds, "from the datasheet")
            if k > 1:
                assumed[f"rth_share{k}"] = (round(ohms / whole - 5e-5, 4), "from the datasheet")
        return {name: value for name, value in assumed.items() if name in card.law.by_name}

    def _pair(self) -> tuple[Energies, Energies] | None:
        """A curve of each edge under the same conditions, the coolest."""
        energies = sorted(self.ratings.energies, key=lambda e: e.celsius)
        pairs = ((on, off) for on in energies for off in energies if on.turning_on and not off.turning_on)
        return next((p for p in pairs if len({(e.supply, e.ohms, e.celsius) for e in p}) == 1), None)

    def _energies(self, card: Card, on: Energies, off: Energies) -> tuple[np.ndarray, np.ndarray] | str:
        """Some currents with Eon and Eoff at each, or why there are none."""
        if (key := tuple(card.parameters.items())) not in self._simulated:
            settings = {"supply": on.supply, "rg": on.ohms, "celsius": on.celsius}
            if on.gate:
                settings["gate_on"] = abs(on.gate)
            if off.gate is not None and card.sign * off.gate <= 0:
                settings["gate_off"] = card.sign * off.gate
            low, high = max(on.amperes[0], off.amperes[0]), min(on.amperes[-1], off.amperes[-1])
            amperes = np.linspace(low, high, _CURRENTS)
            try:
                self._simulated[key] = (
                    amperes,
                    np.array([_switched(card, settings | {"current": i}) for i in amperes]).T,
                )
            except SpicebridgeError as error:
                self._simulated[key] = str(error)
        return self._simulated[key]

    def charts(self, card: Card, own: Mapping[str, float]) -> Iterator[Chart]:
        if (pair := self._pair()) and not isinstance(found := self._energies(card, *pair), str):
            series = [
                Series(label, (edge.amperes, edge.joules), (found[0], joules))
                for label, edge, joules in zip(("Eon", "Eoff"), pair, found[1], strict=True)
            ]
            yield Chart(
                "Switching energy", Axis("load current", "A"), Axis("energy", "J"), series, "Not in the fit"
            )

    def warnings(self, card: Card, own: Mapping[str, float]) -> Iterator[str]:
        yield from (f"{self.ratings.label}: {text}" for text in self.ratings.warnings)
        if self.ratings.volts and (leak := channel_amperes(card, 0, self.ratings.volts, _HOT)) > _LEAKY:
            yield (
                f"With the gate at 0 V the card leaks {engineering(leak, 'A', 2)} at {self.ratings.volts:g} V and "
                f"{_HOT:g} °C. No curve shows the part there; drive its gate below 0 V."
            )

    def notes(self, card: Card, own: Mapping[str, float]) -> Iterator[str]:
        if self.ratings.foster and not card.values.get("rth", 1):
            whole = sum(ohms for ohms, _ in self.ratings.foster)
            yield f"The card does not heat itself. For the datasheet's thermal network, add rth = {whole:.3g} to it."
        if not (pair := self._pair()):
            return
        if isinstance(found := self._energies(card, *pair), str):
            yield f"The switching energies could not be simulated: {found}"
            return
        stated = sum(np.interp(found[0], edge.amperes, edge.joules) for edge in pair)
        figures = (
            f"{engineering(ours, 'J', 3)} against {engineering(theirs, 'J', 3)} at {engineering(amperes, 'A', 3)}"
            for amperes, ours, theirs in zip(found[0], found[1].sum(axis=0), np.asarray(stated), strict=True)
        )
        yield (
            f"Eon plus Eoff, simulated in the template double-pulse and not fitted, against the datasheet's: "
            f"{'; '.join(figures)}."
        )


def _switched(card: Card, settings: Mapping[str, float]) -> list[float]:
    study = build_study("double-pulse", settings, {"switch": card})
    bench = study.bench()
    result = find_engine("native").run(bench.circuit, bench.analysis.rough(bench.shown))
    return [measure.compute(result) or np.nan for measure in study.measures if measure.unit == "J"]


def experiments_of(ratings: Sequence[Ratings], blank: Card) -> list[Experiment]:
    return [PowerRatings(each) for each in ratings]
