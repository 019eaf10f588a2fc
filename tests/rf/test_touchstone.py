import contextlib
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spicebridge.errors import InputError
from spicebridge.rf.admittance import Admittance
from spicebridge.rf.touchstone import read_touchstone, touchstone_text

# One two-port in several spellings. In 50 Ω it has S11 = S22 = S12 = 0 and S21 = -2.
Y = np.array([[0.02, 0], [0.08, 0.02]])
PLAIN = "# MHz S RI R 50\n100 0 0 -2 0 0 0 0 0\n"
VERSION_2 = (
    "[Version] 2.0\n# {}\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]\n{}\n[End]\n"
)
SPELLINGS = {
    "plain": PLAIN,
    "defaults": "#\n0.1 0 0 2 180 0 0 0 0\n",
    "decibels, options reordered": "! c\n#  r 50 db khz s\n1e5\t-400 0 6.0205999133 180 -400 0 -400 0 ! c\n",
    "normalised y": "# MHz Y RI R 50\n100 1 0 4 0 0 0 1 0\n",
    "normalised z": "# MHz Z RI R 25\n100 2 0 -8 0 0 0 2 0\n",
    "normalised h": "# MHz H RI R 50\n100 1 0 4 0 0 0 1 0\n",
    "normalised g": "# MHz G RI R 50\n100 1 0 -4 0 0 0 1 0\n",
    "version 2 in siemens": VERSION_2.format("MHz Y RI R 50", "100 .02 0 0 0 .08 0 .02 0"),
    "version 2 in ohms": VERSION_2.format("MHz Z RI R 75", "100 50 0 0 0\n-200 0 50 0"),
    "noise data": PLAIN + "50 1.2 0.5 30 0.4\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("encoding", "end"), [("ascii", "\n"), ("utf-16", "\r\n")])
def test_every_spelling_gives_the_same_network(tmp_path, spelling, encoding, end):
    (path := tmp_path / "a.S2P").write_text(SPELLINGS[spelling], encoding, newline=end)
    network = read_touchstone(path)
    assert network.frequencies == pytest.approx([1e8]) and network.y[0] == pytest.approx(Y, abs=1e-10)


def test_pins_come_from_the_option_then_the_comments_then_the_name(tmp_path):
    (path := tmp_path / "dut-G1-d.s2p").write_text(PLAIN)
    assert read_touchstone(path).pins == ("g1", "d")
    path.write_text("! Port[1] = g2\n! Port[2] = s\n" + PLAIN)
    assert read_touchstone(path).pins == ("g2", "s") and read_touchstone(path, "d,s").pins == ("d", "s")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", None, "no network data"),
        ("100 0 0 0 0 0 0 0 0\n", 1, "before the option line"),
        (PLAIN + "200 0 0 -2 0 0\n", 3, "takes 9 numbers"),
        (PLAIN + "200 0 0 -2,5 0 0 0 0 0\n", 3, "decimal point"),
        (PLAIN + "200 0 0 nan 0 0 0 0 0\n", 3, "not a number"),
        (PLAIN + "200 0 0 1e999 0 0 0 0 0\n", 3, "too large"),
        (PLAIN + "100 0 0 -2 0 0 0 0 0\n", 3, "must rise"),
        (PLAIN.replace("MHz", "THz"), 1, "unknown option"),
        (PLAIN.replace("R 50", "R 0"), None, "reference impedance"),
        ("#\n1 1 180 0 0 0 0 1 180\n".replace("#", "# ri").replace("1 180", "-1 0"), None, "ideal short"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, line, cause):
    (path := tmp_path / "a.s2p").write_text(text)
    with pytest.raises(InputError, match=cause) as caught:
        read_touchstone(path)
    assert (caught.value.file, caught.value.line) == (path, line)


def test_a_pickle_is_not_loaded(tmp_path):
    (path := tmp_path / "a.s2p").write_bytes(pickle.dumps({"s": 1}, 0))
    with pytest.raises(InputError, match="not a number"):
        read_touchstone(path)


@given(st.integers(2, 6), st.integers(0, 2**30), st.floats(1, 1000))
def test_what_is_written_reads_back(tmp_path, ports, seed, z0):
    y = 1e-2 * np.random.default_rng(seed).normal(size=(3, ports, 2 * ports)).view(complex)
    network = Admittance(tuple("abcdef"[:ports]), np.array([1e3, 1e6, 1e9]), y)
    (path := tmp_path / f"a.s{ports}p").write_text(touchstone_text(network, z0, "two\nlines"))
    read = read_touchstone(path)
    assert read.pins == network.pins and read.y == pytest.approx(y)


@given(st.sampled_from(list(SPELLINGS.values())), st.integers(0, 120), st.text("#![]-. \n019erp", max_size=4))
def test_a_damaged_file_reads_or_is_refused(tmp_path, text, place, junk):
    (path := tmp_path / "a.s2p").write_text(text[:place] + junk + text[place + 2 :])
    with contextlib.suppress(InputError):
        assert np.isfinite(read_touchstone(path).y).all()
