"""What cannot be checked is refused by name and line, and nothing in a deck is ever obeyed."""

import pytest

from spicebridge.errors import InputError
from spicebridge.spice.reader.deck import read_deck

DOUBLING = "".join(f".subckt s{k} a\nx1 a s{k + 1}\nx2 a s{k + 1}\n.ends\n" for k in range(40))
CHAIN = "".join(f".subckt s{k} a\nx1 a s{k + 1}\n.ends\n" for k in range(2000))
FUNCTIONS = "".join(f".func f{k}(x) {{f{k + 1}(x)+f{k + 1}(x)}}\n" for k in range(40))

# Each is at fault in its first line.
FAULTS = [
    ("a1 a b gain", "a1 must end with a model"),
    ("n1 a 0 compiled", "lacks compiled Verilog-A"),
    (".model d d(is=-1)\nd1 a 0 d", "is is -1"),
    (".model d d(is= n=2)\nd1 a 0 d", "is has no value"),
    ("d1 a 0 missing", "missing"),
    ("b1 b 0 v=__import__(1)", "__import__"),
    ("b1 b 0 v=v(nowhere)", "nowhere"),
    ("e1 = 2", "not a SPICE line"),
    ("r2 a 0 4k7", "4k7"),
    ("r2 a 0 {unset}", "unset has no value"),
    ("r2 a 0 {1/0}", "divides by zero"),
    ("v1 b 0 1", "already taken"),
    ("r2 a вход 1k", "ASCII"),
    ("r2 a time 1k", "node time"),
    ("c1 b c 1n", "floating"),
    ("x1 a absent", "absent"),
    (".subckt open a", "no .ends"),
    (".include absent.lib", "absent.lib"),
    (".dc v1 0 1 0", "step of 0"),
    (".dc v9 0 1 1", "v9"),
    (".if (1)", ".if"),
    (".include deck.cir", "includes itself"),
    (".param p={q} q={p}\nr2 a 0 {p}", "depends on itself"),
    (".func f(x) {g(x)}\n.func g(x) {f(x)}\nb1 b 0 v=f(1)", "calls itself"),
    (f"b1 b 0 v={'(' * 5000}1{')' * 5000}", "nested deeper"),
    (f"b1 b 0 v=time{'**2' * 5000}", "nested deeper"),
    (f"b1 b 0 v=f0(time)\n{FUNCTIONS}.func f40(x) {{x}}", "limit of"),
]


@pytest.mark.parametrize(("text", "cause"), FAULTS, ids=[text[:30] for text, _ in FAULTS])
def test_refused_by_name_and_line(deck, text, cause):
    path = deck(f"v1 a 0 1\nr1 a 0 1k\n{text}")
    with pytest.raises(InputError, match=cause) as refusal:
        read_deck(path)
    assert (refusal.value.file, refusal.value.line) == (path, 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (".subckt s0 a\nx1 a s1\n.ends\n.subckt s1 a\nx1 a s0\n.ends", "contains itself"),
        (f"{DOUBLING}.subckt s40 a\nr1 a 0 1\n.ends", "1,000,000 elements"),
        (f"{CHAIN}.subckt s2000 a\nr1 a 0 1\n.ends", "nested deeper"),
        (".subckt s0 a\n" * 2000, "nested deeper"),
    ],
    ids=["recursive", "doubling", "chain", "definitions"],
)
def test_runaway_subcircuits(deck, text, cause):
    with pytest.raises(InputError, match=cause):
        read_deck(deck(f"x1 a s0\n{text}"))


def test_includes_that_double_are_refused(deck, tmp_path):
    for k in range(18):
        (tmp_path / f"{k}.inc").write_text(f".include {k + 1}.inc\n" * 2)
    (tmp_path / "18.inc").write_text("* the last\n")
    with pytest.raises(InputError, match="1,000 includes"):
        read_deck(deck(".include 0.inc"))


def test_an_error_in_an_include_names_that_file(cli, deck, tmp_path):
    (tmp_path / "parts.lib").write_text("* parts\n.model d d(is=-1)\n")
    outcome = cli("verify", deck("v1 a 0 1\nd1 a 0 d\n.include parts.lib"))
    assert outcome.code == 2
    assert "parts.lib, line 2" in outcome.err.replace("\n", "")


@pytest.mark.parametrize("command", ["verify", "run"])
def test_no_command_of_a_deck_is_obeyed(cli, tmp_path, command):
    def commands(name):
        target = tmp_path / name
        return (
            f"*# shell touch {target}1\n.CONTROL\npre_shell touch {target}2\nshell touch {target}3\n"
            f"op\nop ; shell touch {target}4\nop > {target}5\nwrdata {target}6 v(a)\nwrite {target}7\n.endc\n"
        )

    (tmp_path / "parts.lib").write_text(
        f"{commands('inner')}.subckt s a\n{commands('sub')}r1 a 0 1k\n.ends\n"
    )
    (tmp_path / "deck.cir").write_text(
        f"*ng_script\nv1 a 0 3\nx1 a s\n.include parts.lib\n{commands('outer')}"
    )
    outcome = cli(command, "deck.cir", "--json")
    assert outcome.json["measures"]["ngspice"]["v(a)"] == 3
    assert "shell (parts.lib, line 4)" in " ".join(outcome.json["unchecked"])
    assert {path.name for path in tmp_path.iterdir()} == {"deck.cir", "parts.lib"}


def test_a_stray_bracket_under_a_condition_is_refused(deck):
    with pytest.raises(InputError, match="not a SPICE line"):
        read_deck(deck("r1 a 0 1\n.if (1)\n(r2 a 0 1\n.endif"))
