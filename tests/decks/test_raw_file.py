import re
import subprocess

import pytest
from spicelib import RawRead


def test_ngspice_loads_every_plot(cli, deck, tmp_path):
    circuit = "v1 in 0 2 ac 1\nr1 in out 1k\nr2 out 0 1k\nc1 out 0 1u\n"
    analyses = ".op\n.dc v1 0 3 1\n.ac lin 3 0 636.619772\n.tran 10u 1m"
    assert cli("run", deck(circuit + analyses), "--engine", "native", "-o", "all.raw").code == 0
    wanted = {
        "op1.v(out)": 1,
        "op1.i(v1)": -1e-3,
        "dc1.v(out)[3]": 1.5,
        "imag(ac1.v(out)[1])": -0.25,
        "vecmax(tran1.time)": 1e-3,
    }
    prints = "".join(f"print {expression}\n" for expression in wanted)
    (tmp_path / "load.cir").write_text(f"load\n.control\nload all.raw\n{prints}.endc\n.end\n")
    done = subprocess.run(["ngspice", "-b", "-n", "load.cir"], capture_output=True, text=True, timeout=60)
    printed = [float(value) for value in re.findall(r"(?m) = (\S+)$", done.stdout)]
    assert printed == pytest.approx(list(wanted.values()), rel=1e-5), done.stdout + done.stderr


def test_spicelib_needs_no_hint(cli, deck, tmp_path):
    circuit = "v1 in 0 2 ac 1\nr1 in out 1k\nr2 out 0 1k\nc1 out 0 1u\n.tran 10u 1m\n.ac lin 3 0 636.619772"
    assert cli("run", deck(circuit), "-o", "all.raw").code == 0
    plots = RawRead(tmp_path / "all.raw", verbose=False).plots
    found = {plot.get_plot_name()[:2]: plot.get_wave("v(out)")[1] for plot in plots}
    assert found == pytest.approx({"Tr": 1, "AC": 0.25 - 0.25j}, rel=1e-6)
