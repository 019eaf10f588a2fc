"""The report's plots of S-parameters: fT and fmax against current, and Smith charts."""

from collections.abc import Iterator, Sequence

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.fitting.charts import Axis, Chart, Series
from spicebridge.fitting.experiments.analyser import Analyser
from spicebridge.fitting.experiments.s_metric import FMAX, FT, Matrices, scattering, speed
from spicebridge.rf.biased import BiasedTwoPort, amplifies
from spicebridge.units import engineering

_SECTION = "S-parameters"
_SMITH_BIASES = 3
_SPOT = 0.45  # of the highest frequency: clear of the analyser's noise below, and of its calibration's errors above


def speed_charts(card: Card, sets: Sequence[BiasedTwoPort]) -> Iterator[Chart]:
    series: dict[int, list[Series]] = {FT: [], FMAX: []}
    for data in sets:
        place = int(abs(data.frequencies - _SPOT * data.frequencies[-1]).argmin())
        hertz, measured = data.frequencies[place], data.y[:, place]
        analyser = Analyser(card, data, np.full((len(data), 1), hertz))
        model, ours = analyser.read()[:, 0], abs(analyser.output_current)
        true = abs(data.amperes.get(data.ports[1], ours))
        for label, rows in _families(data, amplifies(measured)):
            rows = rows[np.argsort(true[rows])]
            for figure, curves in series.items():
                known = rows[np.isfinite(Matrices(measured).noise[rows, figure])]
                points = true[known], speed(measured[known], hertz, figure)
                line = ours[rows], speed(model[rows], hertz, figure)
                curves.append(Series(f"{label}, from {engineering(hertz, 'Hz', 3)}", points, line))
    for name, figure in (("fT", FT), ("fmax", FMAX)):
        if series[figure]:
            yield Chart(_SECTION, Axis(f"I{sets[0].ports[1]}", "A", True), Axis(name, "Hz"), series[figure])


def _families(data: BiasedTwoPort, active: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """The active biases by their output voltage, counted from the common pin or from the input if that gives fewer."""
    control, output = data.ports
    choices = {f"V{output}": data.volts[output]}
    if control in data.volts:
        choices[f"V{output}{control}"] = data.volts[output] - data.volts[control]
    name = min(choices, key=lambda name: len(np.unique(choices[name][active].round(3))))
    volts = choices[name].round(3) + 0.0
    return [
        (f"{name} = {engineering(level, 'V', 3)}", np.flatnonzero(active & (volts == level)))
        for level in np.unique(volts[active])
    ]


def smith_charts(card: Card, sets: Sequence[BiasedTwoPort]) -> Iterator[Chart]:
    """Of the set with the most gain, at biases from little gain to the most."""
    data = max(sets, key=lambda data: abs(data.y[:, 0, 1, 0]).max())
    ranked = np.argsort(abs(data.y[:, 0, 1, 0]))
    data = data.select(
        np.unique(ranked[np.linspace(len(data) - 1, len(data) // 5, _SMITH_BIASES).astype(int)])
    )
    true = scattering(data.y)
    ours = scattering(Analyser(card, data, np.tile(data.frequencies, (len(data), 1))).read())
    span = " to ".join(engineering(data.frequencies[end], "Hz", 3) for end in (0, -1))
    for row, column in ((0, 0), (1, 1), (1, 0), (0, 1)):
        name, pairs = (
            f"S{row + 1}{column + 1}",
            list(enumerate(zip(true[..., row, column], ours[..., row, column], strict=True))),
        )
        if row == column:
            curves = [Series(data.bias(k), (a.real, a.imag), (b.real, b.imag)) for k, (a, b) in pairs]
            yield Chart(_SECTION, Axis("", ""), Axis("", ""), curves, f"{name}, {span}", smith=True)
        else:
            curves = [
                Series(data.bias(k), (data.frequencies, abs(a)), (data.frequencies, abs(b)))
                for k, (a, b) in pairs
            ]
            yield Chart(_SECTION, Axis("frequency", "Hz", True), Axis(f"|{name}|", "", True), curves)
