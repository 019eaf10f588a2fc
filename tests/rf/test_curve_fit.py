import numpy as np
import pytest
from rf.truth import GATE_2, PUBLISHED, formula, write_table

from spicebridge.cards.store import load_card
from spicebridge.devices.dsf_values import dsf_value, sum_of_terms
from spicebridge.errors import InputError
from spicebridge.fitting.curve.columns import curves_in
from spicebridge.fitting.curve.search import fit_function
from spicebridge.measurements.read import read_tables

X = np.linspace(0.05, 4, 60)
FAMILY = [formula("f1", X, *values) for values in GATE_2.values()]


@pytest.mark.parametrize("values", PUBLISHED)
def test_published_curves_come_back_within_the_noise(values):
    true = formula("f1", X, *values)
    noise = 0.01 * true.max()
    model = fit_function(X, true + np.random.default_rng(PUBLISHED.index(values)).normal(0, noise, len(X)))
    misses = sum_of_terms(X, model.parameters) - true
    assert model.terms == 1 and np.sqrt(np.mean(misses**2)) < 0.6 * noise


@pytest.mark.parametrize(
    ("form", "values", "x"),
    [
        ("f1", {"a": 2.35, "b": 600, "p": 2.5, "s": 2.35}, 500 * X),
        ("f2", {"f0": 3e-7, "a": -2e-6, "b": 1.1, "p": 2, "s": 3}, X),
        ("y1", {"f0": 2, "a": 1.5, "b": 4}, 2 * X - 3),
        ("y2", {"f0": 0.3, "a": 1.5, "b": 4}, 2 * X - 3),
    ],
)
def test_exact_samples_give_the_form_and_its_values(form, values, x):
    found = fit_function(x, formula(form, x, **({"f0": 0} | values))).parameters
    assert found.pop("form") == form and found.pop("below", "cutoff") == "cutoff"
    assert found == pytest.approx(values, rel=1e-5)


def test_an_n_shape_takes_a_sum():
    x = np.linspace(0, 0.5, 40)
    y = x / 0.065 * np.exp(1 - x / 0.065) + 1e-3 * np.expm1(x / 0.075)
    model = fit_function(x, y, terms=2)
    assert model.terms == 2 and np.abs(sum_of_terms(x, model.parameters) - y).max() < 0.02


def test_five_points_are_enough_and_four_are_not():
    x = np.arange(1.0, 6.0)
    assert sum_of_terms(np.array(2.5), fit_function(x, x / (1 + x)).parameters) == pytest.approx(
        2.5 / 3.5, 1e-3
    )
    with pytest.raises(InputError, match="4 different values of x"):
        fit_function(x[:4], x[:4] ** 2)


def wide(path):
    return write_table(path, "Vg2 (V),a (mA),b (mA),c (mA),d (mA)", X, *FAMILY)


def long(path):
    return write_table(
        path, "Vg1,Vg2,Id (mA)", np.repeat(list(GATE_2), len(X)), np.tile(X, 4), np.ravel(FAMILY)
    )


def backwards(path):
    return write_table(
        path, "Id (mA),Vg2,Vg1", np.ravel(FAMILY), np.tile(X, 4), np.repeat(list(GATE_2), len(X))
    )


def stacked(path):
    return write_table(path, "Vg2,Id (mA)", np.tile(X, 4), np.ravel(FAMILY))


def pairs(path):
    header = ",".join(f"V{k} (V),I{k} (mA)" for k in range(3, 7))
    return write_table(path, header, *(column for y in FAMILY for column in (X, y)))


def blocks(path):
    texts = [
        f"Vg1 = {volts} V\n" + write_table(path, "Vg2,Id (mA)", X, y).read_text()
        for volts, y in zip(GATE_2, FAMILY, strict=True)
    ]
    path.write_text("\n".join(texts))
    return path


@pytest.mark.parametrize("layout", [wide, long, backwards, stacked, pairs, blocks])
def test_every_layout_of_a_family_reads_the_same(tmp_path, layout):
    curves = list(curves_in(read_tables(layout(tmp_path / "family.csv"))))
    assert len({curve.label for curve in curves}) == 4
    for curve, y in zip(curves, FAMILY, strict=True):
        assert curve.x == pytest.approx(X) and curve.y == pytest.approx(1e-3 * y)


def test_repeats_of_one_sweep_stay_one_curve(tmp_path):
    y = np.tile(FAMILY[0], 3) + np.random.default_rng(0).normal(0, 0.1, 3 * len(X))
    (curve,) = curves_in(read_tables(write_table(tmp_path / "a.csv", "x,y", np.tile(X, 3), y)))
    assert len(curve.x) == 3 * len(X)


def test_groups_of_columns_are_named_by_their_stem(shared):
    tables = read_tables(shared / "data/keithley4200/nmos3 pattern3 chip50.xls")
    with pytest.raises(InputError, match="give --x and --y"):
        list(curves_in(tables))
    names = [(curve.across.name, curve.up.name) for curve in curves_in(tables, "DrainV", "DrainI")]
    assert names == [(f"DrainV({k})", f"DrainI({k})") for k in range(1, 8)]


def test_the_command_fits_a_family_and_verifies_it(cli, tmp_path):
    outcome = cli(
        "fit", long(tmp_path / "g2.csv"), "--device", "curve", "--element", "vccs", "--form", "f1", "--json"
    )
    assert outcome.code == 0 and outcome.json["verified"], outcome.err
    for number, y in enumerate(FAMILY, 1):
        assert dsf_value(load_card(f"g2_{number}.toml"), X) == pytest.approx(1e-3 * y, rel=1e-4)
        assert f".subckt g2_{number} pos neg cpos cneg" in (tmp_path / "g2.lib").read_text()
    assert "Vg1 = 2.2" in (tmp_path / "g2.html").read_text()


@pytest.mark.parametrize(
    ("header", "element", "height"),
    [("V (V),Q (pC)", "charge", 2e-12), ("I (A),flux (mWb)", "flux", 2e-3), ("in (V),out (V)", "vcvs", 2)],
)
@pytest.mark.usefixtures("unpainted")
def test_units_choose_the_element(cli, tmp_path, header, element, height):
    table = write_table(tmp_path / "part.csv", header, X, formula("f1", X, 0, 2, 1, 2, 2))
    found = cli("fit", table, "--device", "curve", "--form", "f1", "--json").json
    assert found["ok"] and found["parameters"]["element"] == element
    assert found["parameters"]["a"] == pytest.approx(height, rel=1e-4)


@pytest.mark.usefixtures("unpainted")
def test_noise_alone_is_called_poor_and_a_strange_unit_is_named(cli, tmp_path):
    table = write_table(tmp_path / "noise.csv", "x,y (kcd)", X, np.random.default_rng(0).normal(size=len(X)))
    found = cli("fit", table, "--device", "curve", "--form", "y1", "--json").json
    assert found["quality"] == "poor" and any("'kcd' is not known" in text for text in found["warnings"])


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ((X, 0 * X + 1), (), "flat"),
        ((X, X), ("--y", "z"), "no column"),
        ((X, X), ("--x", "y", "--y", "2"), "different columns"),
        ((X, X), ("--terms", "9"), "1 to 4 terms"),
        ((X, X), ("--form", "f3"), "unknown form"),
        ((np.tile(X[:5], 70), np.arange(350.0)), (), "limit of 64"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, tmp_path, columns, options, cause):
    outcome = cli("fit", write_table(tmp_path / "t.csv", "x,y", *columns), "--device", "curve", *options)
    assert outcome.code == 2 and cause in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
