"""The part of a lot's page that compares its devices: their curves, figures, pairs and quads."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS
from spicebridge.errors import SimulationError
from spicebridge.fitting.datasheet.bias import PinLevels
from spicebridge.fitting.view.charts import View
from spicebridge.fitting.view.figures import bias_text, level_names, read_at, unit_of
from spicebridge.report.page import Content, Section, Text, TextTable
from spicebridge.report.plots import literal, panels, picture, with_unit
from spicebridge.units import engineering
from spicebridge.variation.lot import Lot

_MOST_CURVES, _COLOURED, _UNFOLDED = 150, 3, 10
_STEPS = 40


def matching_sections(lot: Lot) -> list[Section]:
    at = bias_text(lot.bias, KINDS[lot.card.kind])
    sections = []
    with suppress(SimulationError):  # the tables do not need the picture
        sections.append(Section("Curves", [_curves(lot)]))
    meaning = "RMS difference of the models' currents at the same biases."
    if lot.matched_at_bias:
        meaning = (
            f"RMS difference of the models' current, slope and any current gain at {at}. At a forced current, a "
            "difference in input voltage counts as the change of current that it would make."
        )
    pairs = [((pair.first, pair.second), pair.mismatch) for pair in lot.pairs]
    for word, groups, text in (
        ("pairs", pairs, meaning),
        ("quads", lot.quads, "A quad's mismatch is that of its worst two."),
    ):
        if rows := [_group_row(lot, names, mismatch) for names, mismatch in groups]:
            header = ["devices", "mismatch", *(f"{name} differs by" for name in _compared(lot))]
            blocks: list[Content] = [Text(text), TextTable(header, rows[:_UNFOLDED])]
            blocks += [TextTable(header, rows[_UNFOLDED:], f"The other {word}")] if rows[_UNFOLDED:] else []
            sections.append(Section(f"Best-matched {word}", blocks))
    if names := lot.figure_names:
        rows = [
            [device, *(engineering(own[name], unit_of(name), 4) if name in own else "" for name in names)]
            for device, own in lot.figures.items()
        ]
        fold = f"All {len(rows)} devices" if len(rows) > 3 * _UNFOLDED else ""
        sections.append(
            Section("Figures", [Text(f"Each model at {at}."), TextTable(["device", *names], rows, fold)])
        )
    return sections


def _compared(lot: Lot) -> list[str]:
    return [
        name
        for name in lot.figure_names
        if name in ("Vbe", "Vgs", "Vf", "Ic", "Id", "If", "gm", "hFE", "Idss")
    ]


def _group_row(lot: Lot, devices: Sequence[str], mismatch: float) -> list[str]:
    cells = []
    for name in _compared(lot):
        values = np.array([lot.figures.get(device, {}).get(name, np.nan) for device in devices])
        share = 100 * np.ptp(values) / (abs(values).mean() or 1)
        cells.append(engineering(np.ptp(values), "V", 2) if name[0] == "V" else engineering(share, "%", 2))
    return [", ".join(devices), f"{mismatch:.2g} %", *cells]


def _curves(lot: Lot) -> Content:
    kind, view = KINDS[lot.card.kind], View(lot.card)
    names, drives = level_names(kind), view.drives
    if kind.controls:
        drives = [replace(bias, v_out=lot.bias.v_out, celsius=lot.bias.celsius) for bias in drives]
    sweeps = [(drives, "v_in" if kind.controls else "v_out", "i_out")]
    if kind.controls:
        (centre,) = read_at(lot.card, [lot.bias])
        held = PinLevels(i_in=centre.i_in) if kind.bipolar else PinLevels(v_in=centre.v_in)
        volts = np.linspace(0, 1.4 * centre.v_out, _STEPS).tolist()
        sweeps.append(([replace(held, v_out=x, celsius=lot.bias.celsius) for x in volts], "v_out", "i_out"))
    figure, (axes,) = panels(1, len(sweeps), 3.8)
    colours = {name: k for k, pair in enumerate(lot.pairs[:_COLOURED]) for name in pair[:2]}
    others = [card for card in lot.cards if card.name not in colours]
    drawn = [
        *others[:: 1 + len(others) // _MOST_CURVES],
        *(card for card in lot.cards if card.name in colours),
    ]
    for panel, (biases, x, y) in zip(axes, sweeps, strict=True):
        for card in drawn:
            with suppress(SimulationError):
                points = read_at(card, biases)
                along = [card.sign * getattr(point, x) for point in points]
                panel.plot(along, [getattr(point, y) for point in points], **_style(lot, card, colours))
        panel.locator_params(axis="x", nbins=5)
        with_unit(panel.xaxis, names[x], "V")
        with_unit(panel.yaxis, f"|{names[y]}|" if kind.sign < 0 else names[y], "A")
        level = {"v_in": "v_out", "v_out": "i_in" if kind.bipolar else "v_in"}[x]
        fixed = replace(PinLevels(celsius=biases[0].celsius), **{level: getattr(biases[0], level)})
        panel.set_title(bias_text(fixed, kind), fontsize=10)
    if kind.output != "d":
        axes[0].set_yscale("log")
    if colours:
        axes[0].legend(fontsize=8)
    return picture(
        figure, "The fitted models. Each of the best pairs has one colour, and outliers are dotted in red."
    )


def _style(lot: Lot, card: Card, colours: dict[str, int]) -> dict[str, object]:
    if card.name not in colours and card.name in lot.outliers:
        return {"color": "C3", "linewidth": 1.2, "linestyle": ":"}
    if card.name not in colours:
        return {"color": "0.65", "linewidth": 0.7}
    pair = lot.pairs[colours[card.name]]
    line = "-" if card.name == pair.first else "--"
    return {
        "color": f"C{colours[card.name]}",
        "linewidth": 1.3,
        "linestyle": line,
        "label": literal(card.name[:30]),
    }
