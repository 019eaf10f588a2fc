"""A lot matched at a bias, against the square law."""

import numpy as np
import pytest

from spicebridge import InputError, fit_lot

# At 1 mA the first four need a Vgs within 6 mV of each other, and the last two are twins.
PARTS = [(2e-3, 1.0), (2e-3, 1.002), (2e-3, 1.005), (2e-3, 1.006), (2.2e-3, 1.1), (2.2e-3, 1.1003)]


@pytest.fixture
def drawer(tmp_path):
    vgs, vds = (x.ravel() for x in np.meshgrid([2, 3, 4], np.arange(1, 21) / 4, indexing="ij"))
    for number, (beta, vth) in enumerate(PARTS):
        used = np.minimum(vds, vgs - vth)
        table = np.c_[vgs, vds, beta * (vgs - vth - used / 2) * used]
        np.savetxt(tmp_path / f"m{number}.csv", table, "%.7g", ",", header="Vgs,Vds,Id", comments="")
    return tmp_path


def test_pairs_quads_and_figures_at_a_given_bias(drawer):
    at = {"vds": 4, "id": 1e-3}
    lot = fit_lot(drawer, "nmos", model="basic", at=at, keep_outliers=True, workers=1, output=drawer / "out")
    for number, (beta, vth) in enumerate(PARTS):
        figures = lot.figures[f"m{number}"]
        square_law = vth + (2e-3 / beta) ** 0.5, (2e-3 * beta) ** 0.5
        assert (figures["Vgs"], figures["gm"]) == pytest.approx(square_law, rel=1e-4)
    assert [pair[:2] for pair in lot.pairs] == [("m4", "m5"), ("m2", "m3"), ("m0", "m1")]
    # 6 mV at a gm/Id of 2 per volt is 1.2 % of current, and gm is the same.
    assert lot.quads == [(("m0", "m1", "m2", "m3"), pytest.approx(1.2 / 2**0.5, rel=0.02))]
    assert "Best-matched quads" in (drawer / "out" / "lot.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("at", "cause"), [({"id": 1e-3}, "needs vds and one of"), ({"vce": 5}, "no bias 'vce'")]
)
def test_a_bias_that_is_incomplete_is_refused(drawer, at, cause):
    with pytest.raises(InputError, match=cause):
        fit_lot(drawer, "nmos", at=at)
