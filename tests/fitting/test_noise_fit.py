"""A fit gives its card noise, and finds flicker noise in a spectrum or in a datasheet's row."""

import math
from pathlib import Path

import numpy as np
import pytest

import spicebridge
from spicebridge.errors import InputError

CHARGE, THERMAL = 1.602176634e-19, 8.617333262e-5 * 300.15


@pytest.fixture
def curve(tmp_path):
    volts = np.linspace(0.35, 0.75, 21)
    rows = "".join(f"{v:.4f},{1e-11 * math.expm1(v / 1.4 / THERMAL):.7g}\n" for v in volts)
    (tmp_path / "diode.csv").write_text(f"V,I\n{rows}")
    return tmp_path / "diode.csv"


def spectrum(folder, amperes, heading, bias=None):
    hertz = np.geomspace(1, 1e5, 60)
    density = (2 * CHARGE * amperes + 3e-14 * amperes**1.3 / hertz) * np.random.default_rng(1).lognormal(
        0, 0.05, 60
    )
    density[20] *= 300  # hum
    values = 1e12 * np.sqrt(density) if "pA" in heading else density
    rows = "".join(f"{f:.6g},{x:.6g}\n" for f, x in zip(hertz, values, strict=True))
    path = folder / f"spectrum{round(amperes * 1e6)}.csv"
    path.write_text(f"{f'# I = {amperes} A' if bias is None else bias}\nFrequency (Hz),{heading}\n{rows}")
    return path


def test_spectra_at_two_currents_give_kf_and_af(curve, tmp_path):
    spectra = [spectrum(tmp_path, 1e-5, "Si (A^2/Hz)"), spectrum(tmp_path, 1e-3, "noise [pA/√Hz]")]
    fitted = spicebridge.fit([curve, *spectra], "diode", model="basic")
    values = fitted.card.values
    assert fitted.ok and values["af"] == pytest.approx(1.3, abs=0.02)
    assert values["kf"] * 1e-4 ** values["af"] == pytest.approx(3e-14 * 1e-4**1.3, rel=0.05, abs=0)


def test_a_spectrum_without_its_bias_is_refused(curve, tmp_path):
    with pytest.raises(InputError, match=r"spectrum10.csv, line 2: a noise spectrum needs its bias"):
        spicebridge.fit([curve, spectrum(tmp_path, 1e-5, "Si (A^2/Hz)", "# a diode")], "diode")


def test_a_datasheets_noise_figure_is_met_in_a_deck(tmp_path):
    fitted = spicebridge.fit(
        Path(__file__).parent / "datasheets/small-npn.csv", "npn", name="part", output=tmp_path
    )
    deck = f"""NF at 200 uA, 5 V, 2 kOhm and 1 kHz
.include "{tmp_path / "part.lib"}"
.temp 25
vin in 0 0
rg in b 2k
vc c 0 4.3
x1 c b e part
ie e 0 200u
ce e 0 1
h1 out 0 vc 1
.noise v(out) vin lin 1 1k 1k
"""
    verdict = spicebridge.verify(deck)
    assert fitted.ok and verdict.ok and not any("not used" in text for text in fitted.warnings)
    assert -10 * math.log10(verdict.measures["ngspice"]["share.rg"] / 100) == pytest.approx(2.0, abs=0.05)
