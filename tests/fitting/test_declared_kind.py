"""A law from outside the package says once what kind of device it is. Its parameters have names of its own."""

from dataclasses import replace

import numpy as np
import pytest
from fitting.bench import grid

import spicebridge
from spicebridge import Card, InputError, Law, Parameter
from spicebridge.devices import registry
from spicebridge.devices.functions import softplus

PARAMETERS = (
    Parameter("k", 1e-3, "A/V²", "gain", above=0),
    Parameter("onset", 1.0, "V", "threshold"),
    Parameter("cgs", 0.0, "F", "gate-source capacitance", optional=True, at_least=0),
    Parameter("cgd", 0.0, "F", "gate-drain capacitance", optional=True, at_least=0),
)


def write(device):
    p = device.p
    forward, reverse = (0.02 * softplus((device.v("g", end) - p.onset) / 0.02) for end in "sd")
    device.current("d", "s", p.k * (forward**2 - reverse**2) + 1e-12 * device.v("d", "s"))
    device.charge("g", "s", p.cgs * device.v("g", "s"))
    device.charge("g", "d", p.cgd * device.v("g", "d"))


LAW = Law("square", "square-law FET", ("d", "g", "s"), PARAMETERS, write, kind="nmos")
PART = {"k": 2e-4, "onset": 1.2}


@pytest.fixture(autouse=True)
def registered(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_added", {})
    spicebridge.register_law(LAW)
    bias = grid(d=np.linspace(0.25, 5, 20), g=[2, 3, 4, 5])
    drive = bias["g"] - 1.2
    table = np.c_[bias["d"], bias["g"], 2e-4 * (drive**2 - np.maximum(drive - bias["d"], 0) ** 2)]
    for name, sign in (("n.csv", 1), ("p.csv", -1)):
        np.savetxt(name, sign * table, delimiter=",", header="vds,vgs,id", comments="")


@pytest.mark.parametrize(
    ("file", "device", "kind"), [("n.csv", "square", "nmos"), ("p.csv", "square:p", "pmos")]
)
def test_it_is_fitted_with_datasheet_figures(cli, file, device, kind):
    done = cli("fit", file, "--device", device, "--ciss", "5p", "--crss", "1p", "--name", "part", "-o", ".")
    assert done.code == 0, done.err
    card = spicebridge.load_card("part.toml")
    assert card.parameters == pytest.approx(PART | {"cgs": 4e-12, "cgd": 1e-12}, rel=2e-3, abs=0)
    assert card.kind == kind


def test_a_figure_without_its_parameter_is_refused():
    with pytest.raises(InputError, match="coss sets the parameter cds, which square lacks"):
        spicebridge.fit("n.csv", "square", given={"coss": 2e-12})


def test_it_fills_a_role_and_is_varied_as_its_kind():
    use, settings = {"nmos": Card("part", "square", "n", PART)}, {"supply": 5, "ratio": 4}
    verdict = spicebridge.verify("nmos-inverter", settings, use)
    assert verdict.ok, verdict.failures
    # Both are saturated: 2 (v - onset) = 5 - v - onset.
    assert verdict.measures["ngspice"]["v_switch"] == pytest.approx((5 + 1.2) / 3, rel=1e-4)
    run = spicebridge.monte_carlo(
        "nmos-inverter",
        200,
        settings=settings,
        use=use,
        vary={"nmos.onset": "30m"},
        measures=["v_switch"],
        workers=1,
    )
    assert np.mean(run["v_switch"]) == pytest.approx((5 + 1.2) / 3, abs=3e-3)
    assert np.std(run["v_switch"]) == pytest.approx(0.03 / 3, rel=0.2)


def test_its_mirror_image_is_its_partner():
    use = {"nmos": Card("part", "square", "n", {"k": 0.1, "onset": 0.5})}
    measures = spicebridge.run("cmos-inverter", {"supply": 2}, use, engine="native").measures["native"]
    assert measures["v_switch"] == pytest.approx(1.0, abs=1e-3)


def test_a_law_without_a_kind_is_known_by_its_pins():
    spicebridge.register_law(replace(LAW, kind=None))
    card = spicebridge.fit("n.csv", "square").card
    assert card.parameters == pytest.approx(PART, rel=2e-3)
    assert card.kind == "njf"


@pytest.mark.parametrize(("kind", "cause"), [("nmoss", "did you mean 'nmos'"), ("npn", "pins must be c b e")])
def test_a_kind_that_does_not_suit_is_refused(kind, cause):
    with pytest.raises(InputError, match=cause):
        replace(LAW, kind=kind)
