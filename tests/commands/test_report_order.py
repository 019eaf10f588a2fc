"""Colours and order in the report of a fit."""

import re

import numpy as np

import spicebridge
from spicebridge.report.curve_names import bias_colours


def output_curves(folder, celsius, gates):
    vgs, vds = (grid.ravel() for grid in np.meshgrid(gates, np.arange(1, 11) / 2, indexing="ij"))
    reach = np.minimum(vds, vgs - 1)
    path = folder / f"part_{celsius}.csv"
    rows = np.c_[vgs, vds, 1e-3 * (vgs - 1 - reach / 2) * reach]
    np.savetxt(path, rows, "%.5g", ",", header=f"T = {celsius} C\nVgs,Vds,Id", comments="")
    return path


def test_a_bias_has_one_colour_whichever_files_hold_it(tmp_path):
    files = [output_curves(tmp_path, 27, [4, 5]), output_curves(tmp_path, 85, [2, 3, 4])]
    colours = bias_colours(spicebridge.read_measurements(path, "nmos") for path in files)
    assert colours == {"d": {"Vgs = 2 V": "C0", "Vgs = 3 V": "C1", "Vgs = 4 V": "C2", "Vgs = 5 V": "C3"}}


def test_files_are_shown_from_cold_to_hot(tmp_path):
    files = [output_curves(tmp_path, celsius, [2, 3, 4]) for celsius in (125, 0, 27)]
    spicebridge.fit(files, "nmos", model="basic", name="part", output=tmp_path)
    page = (tmp_path / "part.html").read_text(encoding="utf-8")
    for tag in ("h2", "td"):
        assert re.findall(rf"<{tag}[^>]*>part_(\d+)\.csv<", page) == ["0", "27", "125"]
