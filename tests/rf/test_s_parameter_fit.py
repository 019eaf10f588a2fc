"""Fits to S-parameters that ngspice's own devices gave, and the reading of such files."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import skrf

from spicebridge.api.fit import fit_device
from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.analyser import Analyser
from spicebridge.fitting.experiments.s_metric import FMAX, FT, scattering, speed
from spicebridge.fitting.experiments.s_parameters import experiments_of
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.rf.admittance import Admittance
from spicebridge.rf.biased import BiasedTwoPort
from spicebridge.rf.biased_files import read_two_ports
from spicebridge.rf.touchstone import touchstone_text
from spicebridge.spice.writer.library import library_text

HERTZ = np.linspace(2e8, 6e9, 30)
NPN = """.subckt part c b e
q1 c b e e m
.model m npn is=2e-16 bf=120 vaf=30 rb=12 re=0.8 rc=6 cje=600f cjc=200f xcjc=0.4 cjs=100f
+ tf=8p xtf=20 itf=0.15 vtf=4
.ends"""
NMOS = """.subckt part d g s
rg g gi 6
m1 d gi s s m w=100u l=0.5u
cgs gi s 300f
cgd gi d 60f
cds d s 80f
.model m nmos vto=0.6 kp=2e-4 lambda=0.05
.ends"""


def ngspice_y(library, vin, vout, instance="x1 o i 0 part"):
    """The Y-matrices over HERTZ, and the output current."""
    control = ["op", "wrdata op.txt i(vo)"]
    for k in (0, 1):
        control += [
            f"alter vi acmag={1 - k}",
            f"alter vo acmag={k}",
            f"ac lin {len(HERTZ)} {HERTZ[0]} {HERTZ[-1]}",
        ]
        control += [f"wrdata y{k}.txt i(vi) i(vo)"]
    lines = ["two-port", library, instance, f"vi i 0 {vin}", f"vo o 0 {vout}", ".options reltol=1e-7"]
    Path("y.cir").write_text("\n".join([*lines, ".control", "set numdgt=12", *control, ".endc", ".end", ""]))
    subprocess.run(["ngspice", "-b", "-n", "y.cir"], capture_output=True, timeout=60)
    columns = [np.loadtxt(f"y{k}.txt") for k in (0, 1)]
    return -np.stack([c[:, [1, 4]] + 1j * c[:, [2, 5]] for c in columns], axis=-1), -np.loadtxt("op.txt")[1]


def save(name, y, comment=""):
    Path(name).write_text(touchstone_text(Admittance(("1", "2"), HERTZ, y), comment=comment))
    return name


def fitted(files, device, model):
    return fit_device(list(map(Path, files)), device, model, "part", {}, DEFAULTS).cards[0]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def some_y():
    return (
        np.array([[1e-3, 0], [0.1, 1e-4]])
        + 2j * np.pi * HERTZ[:, None, None] * np.array([[9, -1], [-1, 2]]) * 1e-13
    )


def test_a_bipolar_from_touchstone_files_alone_predicts_another_bias():
    files = []
    for vbe, vce in [(0.72, 2), (0.78, 2), (0.83, 2), (0.87, 2), (0.91, 2), (0.78, 4), (0.87, 4)]:
        y, ic = ngspice_y(NPN, vbe, vce)
        files.append(save(f"{len(files)}.s2p", y, f"VCE = {vce} V, IC = {1e3 * ic:.5g} mA"))
    card = fitted(files, "npn", "extended")
    assert [card.values[name] for name in ("rb", "re", "xcjc")] == pytest.approx([12, 0.8, 0.4], rel=0.1)
    charts = list(
        experiments_of(read_two_ports(Path(files[0]), KINDS["npn"], DEFAULTS), card)[0].charts(card, {})
    )
    assert [chart.y.label or chart.title[:3] for chart in charts] == [
        "fT",
        "fmax",
        "S11",
        "S22",
        "|S21|",
        "|S12|",
    ]
    true, ic = ngspice_y(NPN, 0.85, 3)
    library, vbe = library_text([card]), 0.85
    for _ in range(4):
        ours, current = ngspice_y(library, vbe, 3)
        vbe += (ic - current) / ours[0, 1, 0].real
    for figure in (FT, FMAX):
        assert speed(ours[15], 1, figure) == pytest.approx(speed(true[15], 1, figure), rel=0.04)


def test_a_mosfet_gets_its_capacitances_and_gate_resistance(cli):
    files = [save(f"Vds=2V_Vgs={vgs}V.s2p", ngspice_y(NMOS, vgs, 2)[0]) for vgs in (0.2, 1, 1.4)]
    rows = [
        (vds, vgs, 0.04 * (vgs - 0.6 - (v := min(vds, vgs - 0.6)) / 2) * v * (1 + 0.05 * vds))
        for vgs in (0.8, 1, 1.2, 1.4)
        for vds in np.linspace(0, 3, 13)
    ]
    np.savetxt("dc.csv", rows, delimiter=",", header="Vds,Vgs,Id", comments="")
    card = fitted(["dc.csv", *files], "nmos", "basic")
    found = {name: card.values[name] for name in ("rg", "cgs", "cgd", "cds")}
    assert found == pytest.approx({"rg": 6, "cgs": 3e-13, "cgd": 6e-14, "cds": 8e-14}, rel=0.03, abs=0)
    assert "add its DC curves" in cli("fit", *files, "--device", "nmos").err


@pytest.mark.parametrize("polarity", "np")
def test_the_analyser_agrees_with_ngspice_and_with_itself_nearby(polarity):
    values = {
        "i0": 1e-16,
        "rb": 10,
        "re": 1,
        "rc": 4,
        "cje": 5e-13,
        "cjc": 2e-13,
        "xcjc": 0.5,
        "tf": 1e-11,
        "itf": 0.02,
    }
    values |= {
        "ktf": 0.2,
        "td": 3e-12,
        "cbc": 5e-14,
        "csub": 1e-13,
        "rsub": 300,
        "lb": 5e-10,
        "le": 1e-10,
        "ikb": 0.02,
    }
    card = Card("part", "bjt", polarity, values)
    true, ic = ngspice_y(library_text([card]), card.sign * 0.85, card.sign * 2)
    data = BiasedTwoPort(
        Path("x"),
        ("b", "c"),
        HERTZ,
        true[None],
        {"c": np.array([card.sign * 2.0])},
        {"c": np.array([ic])},
        "",
    )
    analyser = Analyser(card, data, HERTZ[None], list(values))
    here = analyser.read(values)
    assert here[0] == pytest.approx(true, rel=1e-4)
    moved = {**values, "re": 1.0001, "i0": 1.0001e-16, "tf": 1.0001e-11}
    assert analyser.read_nearby(moved) - here == pytest.approx(
        analyser.read(moved) - here, rel=0.01, abs=1e-10
    )


@pytest.mark.parametrize(
    ("device", "name", "comment", "volts", "amperes"),
    [
        ("npn", "a.s2p", "VCE = 2.5 V, IC = 10 mA", {"c": 2.5}, {"c": 0.01}),
        ("npn", "a.s2p", "Bias: Vce=2.5V Ic=10mA Vbe=0.8V", {"c": 2.5}, {"c": 0.01}),
        ("npn", "BFX12_2V5_10mA.s2p", "", {"c": 2.5}, {"c": 0.01}),
        ("npn", "BFX12_3V_0p5mA_S_N.s2p", "", {"c": 3}, {"c": 5e-4}),
        ("npn", "Vce2V_Ib20uA.s2p", "", {"c": 2}, {"b": 2e-5}),
        ("pnp", "a.s2p", "VCE = 5 V, IC = 2 mA", {"c": -5}, {"c": -0.002}),
        ("njf", "a.s2p", "Vds = 5 V, Vgs = -1 V", {"d": 5, "g": -1}, {}),
    ],
)
def test_a_touchstone_file_tells_its_bias(some_y, device, name, comment, volts, amperes):
    (data,) = read_two_ports(Path(save(name, some_y, comment)), KINDS[device], DEFAULTS)
    assert {pin: v[0] for pin, v in data.volts.items()} == pytest.approx(volts)
    assert {pin: i[0] for pin, i in data.amperes.items()} == pytest.approx(amperes)


def test_a_missing_bias_is_asked_for(some_y):
    path = Path(save("a.s2p", some_y))
    with pytest.raises(InputError, match="needs the bias"):
        read_two_ports(path, KINDS["npn"], DEFAULTS)
    (data,) = read_two_ports(path, KINDS["npn"], ReadOptions(constants={"vce": 2, "ic": "5m"}))
    assert data.amperes["c"] == pytest.approx([0.005])


def test_open_and_short_take_off_known_pads_and_leads(some_y):
    omega = 2j * np.pi * HERTZ[:, None, None]
    pads, leads = (
        omega * np.array([[5, -1], [-1, 6]]) * 1e-14,
        np.array([[3, 1], [1, 4]]) * (1 + omega * 2e-11),
    )
    path = Path(save("2V_5mA.s2p", pads + np.linalg.inv(leads + np.linalg.inv(some_y))))
    opened, shorted = save("open.s2p", pads), save("short.s2p", pads + np.linalg.inv(leads))
    (data,) = read_two_ports(path, KINDS["npn"], ReadOptions(open=opened, short=shorted))
    assert data.y[0] == pytest.approx(some_y, rel=1e-6)
    with pytest.raises(InputError, match="right way round"):
        read_two_ports(path, KINDS["npn"], ReadOptions(open=shorted, short=opened))
    skrf.Network(opened)[:10].write_touchstone("few")
    with pytest.raises(InputError, match="not measured at"):
        read_two_ports(path, KINDS["npn"], ReadOptions(open="few.s2p"))


def test_an_mdm_file_may_sweep_its_bias_inside_its_frequency(some_y):
    s = Admittance(("1", "2"), HERTZ, some_y).s()
    lines = [
        "BEGIN_HEADER",
        "ICCAP_INPUTS",
        "vb V B GROUND SMU1 0.1 LIN 1 0.7 0.8 2",
        "vc V C GROUND SMU2 0.1 CON 2",
    ]
    lines += ["freq F LIN 2 2e8 6e9 30", "ICCAP_OUTPUTS", "s S C B GROUND NWA M", "END_HEADER"]
    heading = " ".join(f"{part}:s({i},{j})" for i in (1, 2) for j in (1, 2) for part in "RI")
    for hertz, matrix in zip(HERTZ, s, strict=True):
        numbers = " ".join(f"{x.real} {x.imag}" for x in matrix[::-1, ::-1].ravel())
        lines += [
            "BEGIN_DB",
            f"ICCAP_VAR freq {hertz}",
            f"#vb {heading}",
            f"0.7 {numbers}",
            f"0.8 {numbers}",
            "END_DB",
        ]
    Path("a.mdm").write_text("\n".join(lines) + "\n")
    (data,) = read_two_ports(Path("a.mdm"), KINDS["npn"], DEFAULTS)
    assert data.y == pytest.approx(np.array([some_y, some_y]))
    assert data.volts["b"] == pytest.approx([0.7, 0.8])


def test_our_de_embedding_gives_that_of_the_foundry(shared):
    folder = shared / "data/ihp/npn"
    dummies = ReadOptions(open=folder / "dummy_open_D54.mdm", short=folder / "dummy_short_D64.mdm")
    for name in ("spar_vcb0.mdm", "spar_vb.mdm"):
        theirs, ours = (read_two_ports(folder / name, KINDS["npn"], how)[0] for how in (DEFAULTS, dummies))
        # The files have six digits, so the last one of an S21 above 10 is itself 1e-4.
        true = scattering(theirs.y)
        assert 0 < (abs(scattering(ours.y) - true) / np.maximum(abs(true), 1)).max() < 2e-5
    with pytest.raises(InputError, match="--open and --short"):
        read_two_ports(dummies.open, KINDS["npn"], DEFAULTS)
