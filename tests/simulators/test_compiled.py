"""Libraries around compiled Verilog-A, in an ngspice that can load them."""

import subprocess
from dataclasses import replace

import pytest
from dialects.matching import CARDS, EXPORTED, trials

import spicebridge
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.spice import modules
from spicebridge.spice.writer.dialects import osdi

DECK = """An amplifier
.include "{}"
vcc vcc 0 9
vin in 0 dc 0 ac 1 sin(0 10m 10k)
c1 in b 1u
r1 vcc b 1meg
r2 vcc c 2k
x1 c b 0 si_npn m=2
x2 c 0 0 0 si_nmos vth=-0.5
.op
.tran 1u 200u
.print tran v(c)
.end
"""
FOREIGN = """`include "disciplines.vams"
module cubic(a, b); inout a, b; electrical a, b; analog I(a, b) <+ V(a, b) + V(a, b) * V(a, b) * V(a, b); endmodule
"""


@pytest.fixture(autouse=True, scope="module")
def own_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(modules, "cache_home", lambda: folder)
        yield


@pytest.fixture
def deck(tmp_path):
    library = tmp_path / "my Pärts" / "parts.lib"
    spicebridge.lib(["si_npn", "si_nmos"], library, dialect="osdi")
    (tmp_path / "amplifier.cir").write_text(DECK.format("my Pärts/parts.lib"), encoding="utf-8")
    return tmp_path / "amplifier.cir"


@pytest.mark.parametrize("name", EXPORTED)
def test_a_compiled_card_matches_the_native_solver(name):
    card = CARDS[name]
    modules.built([card])
    text = "\n".join(osdi.subcircuit(card, osdi.stamp([card])))
    for trial in trials(name):
        trial.assert_matched(NgspiceEngine().run(replace(trial.circuit, library=text), trial.analysis))


def test_an_include_is_all_that_plain_ngspice_needs(deck, tmp_path_factory):
    def collector(deck):
        done = subprocess.run(
            ["ngspice", "-b", deck], cwd=tmp_path_factory.mktemp("elsewhere"), capture_output=True
        )
        rows = [line.split() for line in done.stdout.decode(errors="replace").splitlines()]
        return float(next(row[1] for row in rows if row[:1] == ["c"]))

    compiled = collector(deck)
    spicebridge.lib(["si_npn", "si_nmos"], deck.parent / "my Pärts" / "parts.lib")
    assert 0.5 < compiled < 8.5 and compiled == pytest.approx(collector(deck), rel=1e-3)


def test_a_deck_and_the_library_itself_verify(cli, deck):
    for target in (deck, deck.parent / "my Pärts" / "parts.lib"):
        outcome = cli("verify", target)
        assert outcome.code == 0 and "Verified" in outcome.out, outcome


def test_an_edit_of_the_library_is_caught(cli, deck):
    library = deck.parent / "my Pärts" / "parts.lib"
    library.write_text(library.read_text(encoding="utf-8").replace("i0={i0}", "i0={2*i0}"), encoding="utf-8")
    assert cli("verify", deck).code == 1


def test_a_swapped_module_is_never_loaded(cli, deck):
    (deck.parent / "my Pärts" / "parts.osdi").write_bytes(b"another program")
    outcome = cli("verify", deck)
    assert outcome.code == 0 and "differs from what its cards compile to" in outcome.out + outcome.err


def test_another_module_is_loaded_only_where_the_user_names_it(cli, tmp_path, monkeypatch):
    (tmp_path / "cubic.osdi").write_bytes(modules._compile(FOREIGN))
    lines = [
        "cubic",
        ".control",
        "pre_osdi cubic.osdi",
        ".endc",
        "i1 0 a 10",
        "n1 a 0 m",
        ".model m cubic",
        ".op",
    ]
    (tmp_path / "cubic.cir").write_text("\n".join(lines) + "\n")
    refused = cli("run", "cubic.cir")
    assert refused.code == 2 and "line 3" in refused.err and modules.NAMED_VARIABLE in refused.err
    monkeypatch.setenv(modules.NAMED_VARIABLE, "cubic.osdi")
    assert spicebridge.run("cubic.cir").result().v("a")[0] == pytest.approx(2)


def test_the_doctor_tries_a_module(cli):
    assert "a compiled diode of 0.6 V gives 0.6 V" in cli("doctor").out
