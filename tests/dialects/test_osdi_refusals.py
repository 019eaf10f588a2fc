"""What `--dialect osdi` refuses before it needs a compiler. tests/simulators runs the modules."""

import pytest

from spicebridge.spice import modules


@pytest.mark.parametrize("folder", ["it's", "a$b", "a;b", "a>b", "a`b`", "a  b"])
def test_a_path_that_means_something_to_ngspice_is_refused(cli, tmp_path, folder):
    outcome = cli("lib", "si_npn", "-o", f"{folder}/parts.lib", "--dialect", "osdi")
    assert outcome.code == 2 and "cannot load a module whose path" in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_missing_compiler_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(modules, "find_compiler", lambda: None)
    outcome = cli("lib", "si_npn", "-o", "parts.lib", "--dialect", "osdi")
    assert outcome.code == 3 and "OpenVAF" in outcome.err and not list(tmp_path.iterdir())


def test_a_downloaded_module_is_not_loaded(cli, tmp_path):
    (tmp_path / "theirs.osdi").write_bytes(b"a program")
    (tmp_path / "deck.cir").write_text(
        "title\n.control\npre_osdi theirs.osdi\n.endc\nv1 a 0 1\nr1 a 0 1\n.op\n"
    )
    outcome = cli("verify", "deck.cir")
    assert outcome.code == 2 and "line 3" in outcome.err and "a module is a program" in outcome.err
