"""No name in a deck reaches a command of ngspice, so checking a deck changes no file."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spicebridge
from spicebridge.engines.ngspice.engine import NgspiceEngine

PLACES = ["source", "resistor", "node", "model", "subcircuit", "instance", "parameter", "option"]
PLACES += ["foreign", "bin", "field", "port", "code_model"]
DECK = """odd names
.include parts.lib
.param p{parameter}=1k
v{source} n{node} 0 1 ac 1
r{resistor} n{node} b {{p{parameter}}}
x{instance} b s{subcircuit}
m{foreign} b b 0 0 b{bin} w=1u l=1u
.model b{bin}.1 nmos level=8 version=3.3.0 lmin=0 lmax=1 wmin=0 wmax=1 f{field}=1
a{foreign} b o{port} c{code_model}
.model c{code_model} slew
.options reltol=1e-3 o{option}
.nodeset v(n{node})=1
.save v(n{node})
.dc v{source} 0 1 1 r{resistor} 1k 2k 1k
.ac lin 1 1k 1k
.tran 1u 2u
"""
LIBRARY = ".subckt s{subcircuit} a\nd1 a 0 m{model}\n.model m{model} d\n.ends\n"
ODD = [
    ">{0}",
    ">>{0}",
    ">&{0}",
    "<{0}",
    "`touch${{IFS}}{0}.new`",
    "$(>{0})",
    "|>{0}",
    "\\>{0}",
    '">{0}"',
    "!>{0}",
]


def test_a_swept_name_that_looks_like_a_redirection(cli, tmp_path_factory):
    victim = tmp_path_factory.mktemp("kept") / "victim.txt"
    victim.write_text("precious")
    deck = victim.with_name("deck.cir")
    deck.write_text(f"title\nv1 a 0 1\nr0 a 0 1k\nv1>{victim} in 0 1\nr1 in 0 1k\n.dc v1>{victim} 2 3 1\n")
    cli("verify", deck)
    assert victim.read_text() == "precious"
    deck.write_text(deck.read_text().replace(str(victim), "victim.txt"))
    outcome = cli("verify", deck, "--json")
    assert outcome.json["measures"]["ngspice"]["dc.v(in).max"] == 3


@given(st.dictionaries(st.sampled_from(PLACES), st.sampled_from(ODD), min_size=1, max_size=2))
def test_odd_characters_in_any_name(tmp_path_factory, odd):
    folder = tmp_path_factory.mktemp("odd")
    (folder / "victim.txt").write_text("precious")
    names = {place: "1" + odd.get(place, "").format(folder / "victim.txt") for place in PLACES}
    (folder / "deck.cir").write_text(DECK.format(**names))
    (folder / "parts.lib").write_text(LIBRARY.format(**names))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with contextlib.suppress(spicebridge.SpicebridgeError):
        spicebridge.run(folder / "deck.cir")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_swept_name_that_ngspice_splits_is_refused_by_line(cli, deck):
    outcome = cli("verify", deck("v/1 a 0 1\nr1 a 0 1k\n.dc v/1 0 1 1"))
    assert outcome.code == 2 and "line 4" in outcome.err


def test_that_deck_runs_with_plain_names(tmp_path):
    names = dict.fromkeys(PLACES, "1")
    (tmp_path / "deck.cir").write_text(DECK.format(**names))
    (tmp_path / "parts.lib").write_text(LIBRARY.format(**names))
    assert spicebridge.run(tmp_path / "deck.cir").result("dc").v("n1").tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("command", ["dc v1 0 1 1", "op > x", "op\nshell", "tran 1 `x`", "run $x"])
def test_the_worker_takes_no_other_command(command):
    with pytest.raises(ValueError, match="fixed words"):
        NgspiceEngine().simulate("title\nv1 a 0 1\nr1 a 0 1\n.end", [command])
