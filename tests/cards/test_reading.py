"""A card reads the same however it was saved, and a mistake in one is named with its line."""

import codecs
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spicebridge.api.library import lib
from spicebridge.cards.embedded import card_comment, embedded_cards
from spicebridge.cards.store import SIZE_LIMIT, load_card, save_card
from spicebridge.cards.toml_format import card_text, parse_card
from spicebridge.devices.card import Card, check_name, name_from
from spicebridge.devices.registry import find_law
from spicebridge.errors import InputError

TEXT = """format = 1
name = "kt315"
model = "bjt"  # 27 °C
polarity = "p"
description = "Größe: 5 µm"
[parameters]
i0 = 3e-14
b = 38.68
[range]
"v(b,e)" = [-0.75, -0.5]
"""
CARD = Card("kt315", "bjt", "p", {"i0": 3e-14, "b": 38.68}, "Größe: 5 µm", {"v(b,e)": (-0.75, -0.5)})
SAVED = {
    "plain": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "Notepad's Unicode": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "big-endian UTF-16": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "UTF-16 without a mark": TEXT.encode("utf-16-le"),
    "Windows-1252": TEXT.encode("cp1252"),
    "a Cyrillic comment": '# транзистор "КТ315"\n'.encode("cp1251") + TEXT.encode("cp1252"),
    "old Mac line ends": TEXT.replace("\n", "\r").encode(),
    "indented, with empty lines": TEXT.replace("\n", " \n\n\t").encode(),
    "upper case": TEXT.upper()
    .replace("KT315", "kt315")
    .replace("Größe: 5 µm".upper(), "Größe: 5 µm")
    .encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved(tmp_path, how):
    (tmp_path / "a.toml").write_bytes(SAVED[how])
    assert load_card(tmp_path / "a.toml") == CARD


@pytest.mark.parametrize(
    ("words", "page"), [("Транзистор", "cp1251"), ("晶体管", "gbk"), ("ソース表", "cp932")]
)
def test_a_code_page_that_cannot_be_told_is_named(tmp_path, words, page):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("Größe: 5 µm", words).encode(page))
    with pytest.raises(InputError, match=r"line 5: the text is not UTF-8, and its code page cannot be told"):
        load_card(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("38.68", "38,68", 8, "38,68 has a comma, which may be a decimal comma"),
        ("3e-14", "3,0E-14  # A", 7, "may be a decimal comma"),
        ("3e-14", "30f", 7, "30f has a suffix or unit"),
        ("3e-14", "0.03 pA", 7, "has a suffix or unit"),
        ("3e-14", ".3e-13", 7, "needs a digit on each side of its point"),
        ("3e-14", "3e−14", 7, "U+2212 (minus sign)"),
        ("b = ", "b =\xa0", 8, "no-break space"),
        ('"kt315"', "“kt315”", 2, "left double quotation mark"),
        ('"bjt"', "bjt", 3, "bjt is text, and needs straight quotes"),
        ("3e-14", '"3e-14"', 7, "write a plain number, without quotes"),
        ("3e-14", "-3e-14", 7, "parameter i0 is -3e-14, but must be above 0"),
        ("3e-14", "nan", 7, "must be a finite number"),
        ("3e-14", "true", 7, "must be a finite number"),
        ("b = 38.68", "alpha_f = 99", 8, "must be below 1"),
        ("b = 38.68", "alfa_f = 0.9", 8, "no parameter 'alfa_f'; did you mean 'alpha_f'?"),
        ("b = 38.68", "name = 2", 8, "no parameter 'name'"),
        ("b = 38.68", "i0 = 1e-14", 8, "Cannot overwrite"),
        ("b = 38.68", "I0 = 1e-14", 7, "given twice, in different letter case"),
        ("[parameters]\n", "", 6, "parameters go below [parameters]"),
        ("[parameters]", "[parameter]", 6, "did you mean 'parameters'?"),
        ('"bjt"', '"bjt2"', 3, "did you mean 'bjt'?"),
        ('"p"', '"pnp"', 4, "takes 'n' or 'p'"),
        ('"kt315"', '"kt315\\n.control"', 2, "cannot be used"),
        ('"kt315"', '"GND"', 2, "SPICE keeps it for itself"),
        (
            "format = 1",
            "novelty = 0\nformat = 2",
            2,
            "the card has format 2, and this release reads format 1",
        ),
        ("format = 1", 'format = "1"', 1, "without quotes"),
        ("[-0.75, -0.5]", "[-0,75, -0,5]", 10, "must be [lowest, highest]"),
        ("v(b,e)", "v(g,s)", 10, "the pins are c b e"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(cli, old, new, line, cause):
    Path("part.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    outcome = cli("lib", "part.toml", "-o", "part.lib")
    assert outcome.code == 2
    assert f"part.toml, line {line}: " in outcome.err
    assert cause in outcome.err
    assert not Path("part.lib").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no `format = ...` line"),
        (b"vd,id\n1,2\n", "not a valid TOML card"),
        (bytes(range(256)), "not a text file"),
        (b"a = " + b"[" * 100_000, "nested too deeply"),
        (b"#" * (SIZE_LIMIT + 1), "more than the limit"),
    ],
    ids=["empty", "table", "binary", "nested", "large"],
)
def test_what_is_no_card(tmp_path, content, cause):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_card(tmp_path / "a.toml")


def test_a_mistake_in_a_librarys_card_has_the_librarys_line(tmp_path):
    lines = lib(CARD).text.replace("*| b = 38.68", "*| b = -1").splitlines()
    (tmp_path / "a.lib").write_text("\r\n".join(lines))
    with pytest.raises(InputError, match=rf"a\.lib, line {lines.index('*| b = -1') + 1}: parameter b is -1"):
        load_card(tmp_path / "a.lib")


def test_a_file_name_that_is_no_text_does_not_spoil_the_card(tmp_path):
    card = Card("part", "bjt", description="fitted to \udcff.csv")
    save_card(card, tmp_path / "a.toml")
    assert load_card(tmp_path / "a.toml") == embedded_cards(lib(card).text, "a.lib")[0]


@st.composite
def cards(draw):
    law = find_law(draw(st.sampled_from(["bjt", "mos", "jfet", "diode"])))
    parameters = {}
    for p in draw(st.lists(st.sampled_from(law.parameters), max_size=8)):
        low, high = max(p.above, p.at_least, -1e30), min(p.below, p.at_most, 1e30)
        inside = st.floats(low, high, exclude_min=True, exclude_max=True)
        parameters[p.name] = draw(st.sampled_from(p.choices) if p.choices else inside)
    if law.name == "mos":  # a size is given whole or not at all
        parameters |= dict.fromkeys(("w", "l", "w_ref", "l_ref"), 1e-6)
    numbers = st.floats(-1e9, 1e9)
    ends = st.tuples(numbers, numbers).map(lambda pair: tuple(sorted(pair)))
    record = st.recursive(
        st.text() | st.floats(allow_nan=False) | st.booleans() | st.integers(-99, 99),
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
        max_leaves=8,
    )
    return Card(
        name_from(draw(st.text())),
        law.name,
        draw(st.sampled_from(law.polarities)),
        parameters,
        draw(st.text()),
        draw(st.dictionaries(st.sampled_from(["celsius", f"i({law.pins[0]})"]), ends)),
        {"fit": draw(st.dictionaries(st.text(), record, max_size=3))},
    )


@given(cards())
def test_a_card_survives_its_file_and_a_librarys_comment(card):
    assert parse_card(card_text(card), "a.toml") == card
    comment = "\n".join(card_comment(card))
    assert comment.isascii()
    assert embedded_cards(comment, "a.lib") == [card]


@given(st.text() | st.sampled_from(["0", "gnd", "Temper", "_0_"]))
def test_any_text_gives_a_usable_name(text):
    assert check_name(name_from(text)).isascii()
