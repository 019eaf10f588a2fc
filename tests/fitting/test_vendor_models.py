"""Vendors' models: scored, tuned, and used as cards. Plain ngspice makes the curves and reads the results."""

import subprocess

import numpy as np
import pytest

import spicebridge
from spicebridge.errors import InputError

GUMMEL_POON = {"is": 2e-14, "bf": 220, "vaf": 80, "ikf": 0.15, "ise": 5e-14, "ne": 1.6, "br": 4, "rb": 40}
BSIM3 = {
    "tox": 7.6e-9,
    "vth0": 0.5,
    "k1": 0.59,
    "u0": 430,
    "ub": 1.9e-18,
    "vsat": 1.5e5,
    "rdsw": 900,
    "pclm": 1.4,
}
BJT_SWEEPS = {"Vbe,Vce,Ic,Ib": "dc vb 0.5 0.85 0.025 vc 1 9 4"}
MOS_SWEEPS = {"Vgs,Vds,Id": "dc vb 0.2 3.2 0.25 vc 0.1 3.1 0.75"}


def model(kind, values, moved=()):
    fields = (
        f"{name.upper()} = {x * (1.3 if k % 2 else 0.7) ** (name in moved):.6g}"
        for k, (name, x) in enumerate(values.items())
    )
    return f".MODEL Part {kind} (" + "\n+ ".join(fields) + ")\n"


def curves(folder, text, sweeps):
    """`text` puts a part on the nodes c and b."""
    ((header, sweep),) = sweeps.items()
    commands = f".control\nset wr_singlescale\n{sweep}\nwrdata out.txt v(c) i(vc) i(vb)\n.endc"
    (folder / "bench.cir").write_text(
        f"bench\n{text}\nvc c 0 0\nvb b 0 0\n.options reltol=1e-7\n{commands}\n.end\n"
    )
    subprocess.run(["ngspice", "-b", "-n", "bench.cir"], cwd=folder, capture_output=True, timeout=60)
    table = (np.loadtxt(folder / "out.txt") * [1, 1, -1, -1])[:, : header.count(",") + 1]
    np.savetxt(folder / "curves.csv", table, delimiter=",", header=header, comments="")
    return table


@pytest.mark.parametrize(
    ("device", "kind", "values", "moved", "sweeps", "element", "instance"),
    [
        ("npn", "NPN", GUMMEL_POON, "is bf vaf ikf rb", BJT_SWEEPS, "q1 c b 0 part", "x1 c b 0 tuned"),
        ("nmos", "NMOS level=49 version=3.3.0", BSIM3, "vth0 u0 vsat rdsw pclm", MOS_SWEEPS,
         "m1 c b 0 0 part w=10u l=0.5u", "x1 c b 0 0 tuned"),
    ],
)  # fmt: skip
def test_five_moved_parameters_are_tuned_back(
    tmp_path, device, kind, values, moved, sweeps, element, instance
):
    true = curves(tmp_path, model(kind, values) + element, sweeps)
    (tmp_path / "vendor.mod").write_text(model(kind, values, moved.split()))
    given = {"w": 10e-6, "l": 0.5e-6} if device == "nmos" else {}
    outcome = spicebridge.fit(
        tmp_path / "curves.csv", device, start=tmp_path / "vendor.mod", name="tuned", given=given
    )
    assert outcome.ok and len(outcome.result.solution.names) <= 6
    assert outcome.as_json()["verified"] == (device == "npn")
    # The vendor's own file beside ours must not take the place of the tuned model.
    tuned = curves(tmp_path, f".include vendor.mod\n{outcome.library}{instance}", sweeps)
    assert tuned[:, 2:] == pytest.approx(true[:, 2:], rel=0.01, abs=1e-11)


def test_compare_gives_the_error_of_a_known_fault(cli, tmp_path):
    curves(tmp_path, model("NPN", {"is": 1e-14}) + "q1 c b 0 part", BJT_SWEEPS)
    subcircuit = ".subckt pair emitter base collector\nx1 collector base emitter die\n.ends\n"
    subcircuit += ".param size=1.1\n.subckt die 1 2 3\nq1 1 2 3 part {size}\n.ends\n"
    (tmp_path / "vendor.lib").write_text(subcircuit + model("NPN", {"is": 1e-14}))
    outcome = cli("compare", "vendor.lib", "curves.csv", "--device", "npn", "-o", "report.html", "--json")
    assert outcome.code == 0 and outcome.json["name"] == "pair" and outcome.json["quality"] == "poor"
    assert 8 < outcome.json["errors"]["kept"] <= 10.001  # the smallest currents count against a floor
    assert outcome.json["sources"][0]["points"] == 45 and "pair" in (tmp_path / "report.html").read_text()
    exact = spicebridge.compare("vendor.lib:PART", "curves.csv", "npn")
    assert exact.result.errors.all < 1e-3


def test_compare_of_our_own_library_gives_the_fits_error(tmp_path):
    volts = np.linspace(0.3, 0.8, 21)
    amperes = 1e-12 * np.exp(volts / 0.035) * (1 + 0.03 * np.random.default_rng(1).normal(size=21))
    np.savetxt(tmp_path / "d.csv", np.c_[volts, amperes], delimiter=",", header="V,I", comments="")
    fitted = spicebridge.fit(tmp_path / "d.csv", "diode", output=tmp_path)
    compared = spicebridge.compare(tmp_path / "d.lib", tmp_path / "d.csv", "diode")
    assert 1 < compared.result.errors.kept == pytest.approx(fitted.result.errors.kept, rel=1e-4)


def test_compare_with_a_datasheet_and_a_capacitance(tmp_path):
    (tmp_path / "vendor.mod").write_text(
        model("NPN", {"is": 1e-14, "bf": 150, "cjc": 4e-12, "mjc": 0.5, "vjc": 1})
    )
    (tmp_path / "sheet.csv").write_text(
        'Symbol,Conditions,Min,Typ,Max,Unit\nhFE,"IC=2mA, VCE=5V",200,300,,\n'
    )
    (tmp_path / "cv.csv").write_text("Vcb (V),Cob (pF)\n0,4\n3,2\n15,1\n")
    found = spicebridge.compare(tmp_path / "vendor.mod", [tmp_path / "sheet.csv", tmp_path / "cv.csv"], "npn")
    misses = {miss.name: miss.error for miss in found.result.misses}
    assert misses["Cob"] < 0.1 and misses["the datasheet's typical DC values"] == pytest.approx(50, rel=1e-3)
    assert found.quality == "poor"


def test_a_model_line_is_a_card(cli, tmp_path):
    (tmp_path / "vendor.mod").write_text(model("NPN", GUMMEL_POON) + ".model other d(is=3n n=1.8)\n")
    true = curves(tmp_path, model("NPN", GUMMEL_POON) + "q1 c b 0 part", BJT_SWEEPS)
    assert [card.name for card in spicebridge.lib("vendor.mod", "ours.lib").cards] == ["part", "other"]
    assert curves(tmp_path, ".include ours.lib\nx1 c b 0 part", BJT_SWEEPS) == pytest.approx(true, rel=1e-6)
    assert cli("verify", "ce-amplifier", "--use", "npn=vendor.mod:part").code == 0
    varied = cli(
        "monte-carlo", "ce-amplifier", "--use", "npn=vendor.mod:part", "--vary", "part.bf=20%", "-n", "20"
    )
    assert varied.code == 0, varied.err


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (".model a npn\n.model b npn\n", "", "it has 2 npn models; name one as vendor.lib:NAME, of a, b"),
        (".model a pnp\n", "", "it has no npn model"),
        (".model a npn\n", ":b", "no npn model called b"),
        (".subckt t c b e tj tc\nr1 c e 1\n.ends\n", ":t", "line 1: t has the pins c b e tj tc"),
        (
            '.subckt t c b e\na1 c e src\n.model src filesource(file="/etc/passwd")\n.ends\n',
            "",
            "line 3.*harmless",
        ),
    ],
)
def test_what_cannot_be_compared_is_refused(tmp_path, text, name, cause):
    (tmp_path / "vendor.lib").write_text(text)
    with pytest.raises(InputError, match=cause):
        spicebridge.compare(f"{tmp_path / 'vendor.lib'}{name}", tmp_path / "none.csv", "npn")
