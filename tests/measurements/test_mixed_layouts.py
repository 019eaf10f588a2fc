"""Known curves, written in random mixtures of layouts, come back right or are refused with a cause."""

import random

import numpy as np
from measurements.benches import FET, GATES, VOLTS, drain, same
from measurements.instruments import ods, xlsx

import spicebridge
from spicebridge.errors import InputError

VOLTAGES = ("Vds", "V_DS (V)", "Drain voltage", "V_drain", "U_DS/V")
CURRENTS = ("Id ({})", "I_DS [{}]", "Drain current ({})", "I_channel ({})")
GATE = ("Vgs = {:g} V", "V_G = {:.3f}", "Gate voltage {:g} V", "# VGS: {:g}V")
HEAT = ("T = {} C", "Temp. {}", "Temperature (C),{}", "# measured at {} °C")
NAMES = ("out_Vgs={:g}V", "part_V_GS{:.1f}", "gate_{:g}V")


def mixture(choose):
    """Comma-separated texts by their names, the temperature, and the options that a user would give."""
    place = choose(["column", "above", "below", "heading", "name", "wide"])
    heat_place, celsius = choose(["", "above", "below", "name", "option"]), choose([-40, 85, 125])
    unit, scale = choose([("A", 1e-3), ("mA", 1), ("uA", 1e3)])
    volts, current, gate, name = choose(VOLTAGES), choose(CURRENTS).format(unit), choose(GATE), choose(NAMES)
    sensed = place != "wide" and choose([False, False, True])
    spare = choose([("", ""), ("Time (s),", "1.5,")])
    options = {"constants": {"temp": celsius}} if heat_place == "option" else {}
    if sensed:
        current, options = (
            "Supply (V)",
            options | {"columns": {"id": f"Supply-{volts}"}, "sense_resistor": 100},
        )

    def rows(g, end=""):
        values = (d + drain(d, g) / 10 if sensed else drain(d, g) * scale for d in VOLTS)
        return [f"{spare[1]}{d},{value:.10g}{end}" for d, value in zip(VOLTS, values, strict=True)]

    header = f"{spare[0]}{volts},{current}"
    if place == "column":
        files = {"all": [f"{header},Vgs", *(row for g in GATES for row in rows(g, f",{g}"))]}
    elif place == "wide":
        cells = ([d, *(f"{drain(d, g) * scale:.10g}" for g in GATES)] for d in VOLTS)
        labels = ",".join(["", *(gate.format(g).lstrip("# ") for g in GATES)])
        files = {
            "all": [",".join([volts, *[current] * 3]), labels, *(",".join(map(str, row)) for row in cells)]
        }
    else:
        files = {
            name.format(g) if place == "name" else f"run{k}": [
                *[gate.format(g)] * (place == "above"),
                header + f",{gate.format(g).lstrip('# ')}" * (place == "heading"),
                *rows(g),
                *[gate.format(g)] * (place == "below"),
            ]
            for k, g in enumerate(GATES)
        }
        if place != "name" and choose([False, True]):
            files = {"all": [line for lines in files.values() for line in (*lines, "")]}
    heat = [choose(HEAT).format(celsius)]
    title = choose([[], ["Bench 2", ""], ["Meter check", "Ref,Read", "50,49", "100,101", "200,199", ""]])
    texts = {
        name + f"_{celsius}C" * (heat_place == "name"): "\n".join(
            [*title, *heat * (heat_place == "above"), *lines, *heat * (heat_place == "below"), ""]
        )
        for name, lines in files.items()
    }
    return texts, celsius if heat_place else None, options


def saved(text, form, choose):
    if form in (xlsx, ods):
        return xlsx({"Data": text}) if form is xlsx else ods(text)
    text = text.replace(",", form)
    text = text.replace(".", ",").replace("Temp,", "Temp.") if form == ";" else text
    return text.replace("\n", choose(["\n", "\r\n"])).encode(
        choose(["utf-8", "utf-8-sig", "cp1252", "utf-16"])
    )


def outcome(seed, folder):
    choose = random.Random(seed).choice
    texts, celsius, options = mixture(choose)
    form = choose([",", ",", "\t", "\t", ";", ";", xlsx, ods])
    for name, text in texts.items():
        (folder / f"{name}.dat").write_bytes(saved(text, form, choose))
    try:
        found = spicebridge.read(sorted(folder.iterdir()), "nmos", options=spicebridge.ReadOptions(**options))
    except InputError as error:
        assert error.file and error.cause
        return error
    same([part.measurement for part in found.curves], FET)
    for part in found.curves:
        assert part.measurement.celsius == celsius, f"seed {seed}"
    return None


def test_mixed_layouts(tmp_path_factory):
    refusals = [outcome(seed, tmp_path_factory.mktemp("mixed")) for seed in range(120)]
    assert np.mean([error is None for error in refusals]) > 0.98, [str(error) for error in refusals if error]
