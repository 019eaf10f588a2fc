"""A deck is read as the ngspice in use reads it, in the mode that the user picks."""

import pytest

from spicebridge.errors import InputError
from spicebridge.spice.reader.deck import read_deck

LIMITER = "v1 a 0 2\ne1 out 0 value={limit(10*v(a), -3, 3)}\nr1 out 0 1k"


def test_kicads_mode_clamps(cli, deck):
    outcome = cli("verify", deck(LIMITER), "--mode", "ltpsa", "--json")
    assert outcome.code == 0 and outcome.json["coverage"] == "full"
    assert outcome.json["measures"]["ngspice"]["v(out)"] == 3


@pytest.mark.parametrize(
    "text",
    [
        "e1 b 0 value={temp}",
        "e1 b 0 value={v(a)>0 & v(a)<1}",
        "b1 b 0 v=uplim(v(a),1,.1)",
        "q1 a a 0 q\n.model q lpnp",
        "s1 a 0 a 0 s\n.model s vswitch(von=1)",
        "r2 a 0 4k7",
    ],
)
def test_the_mode_is_suggested(deck, text):
    path = deck(f"v1 a 0 1\n{text}")
    with pytest.raises(InputError, match="--mode ltpsa"):
        read_deck(path)
    assert not read_deck(path, "ltpsa").benches[0].circuit.foreign


def test_a_spiceinit_beside_the_deck_gives_the_mode(deck, tmp_path):
    (tmp_path / ".spiceinit").write_text("* for KiCad\nset ngbehavior=ltpsa\n")
    path = deck("v1 a 0 1\nr1 a 0 4k7")
    assert read_deck(path).benches[0].circuit.element("r1").value == 4700
    with pytest.raises(InputError, match="unknown mode"):
        read_deck(path, "ltpsa\nshell")


@pytest.mark.parametrize(
    ("line", "value", "old", "new"),
    [
        ("i2 0 a 1A", lambda part: part.value, 1, 1e-18),
        ("r2 a 0 0", lambda part: part.value, 1e-3, 1e-12),
        ("d2 a 0 d\n.model d d(isr=1n)", lambda part: part.values["nr"], 1, 2),
        ("v2 b 0 pulse(0 1 0 1m 1m)", lambda part: round(part.wave.width, 9), 4e-3, 0),
    ],
)
def test_what_changed_between_versions_is_followed_and_named(deck, line, value, old, new):
    for version, right in ((39, old), (46, new)):
        study = read_deck(deck(f"r1 a 0 1\n{line}\n.tran 10u 4m"), version=version)
        assert value(study.benches[0].circuit.element(line[:2])) == pytest.approx(right, abs=0)
        assert any("ngspice" in note for note in study.notes)
