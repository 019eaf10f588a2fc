"""No command loses a user's file, and none leaves a traceback or a process behind when the machine fails it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import spicebridge
from spicebridge.errors import InputError
from spicebridge.files import write_file


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_only_our_own_unedited_output_is_replaced(tmp_path, caplog):
    path = tmp_path / "a.lib"
    path.write_text("by hand")
    write_file(path, "first")
    write_file(path, "second")
    assert contents(tmp_path) == {"a.lib": "second", "a.lib.bak": "by hand"}
    path.write_text("second, edited")
    write_file(path, "third")
    assert contents(tmp_path) == {"a.lib": "third", "a.lib.bak": "by hand", "a.lib.bak2": "second, edited"}
    assert [message.rpartition("/")[2] for message in caplog.messages] == ["a.lib.bak", "a.lib.bak2"]


def test_a_copy_of_our_output_is_the_users(tmp_path):
    write_file(tmp_path / "a.lib", "ours")
    (tmp_path / "b.lib").write_text("ours")
    write_file(tmp_path / "b.lib", "ours")
    write_file(tmp_path / "b.lib", "new")
    assert contents(tmp_path) == {"a.lib": "ours", "b.lib": "new", "b.lib.bak": "ours"}


def test_without_a_cache_every_file_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a.lib"))
    write_file(tmp_path / "a.lib", "first")
    write_file(tmp_path / "a.lib", "second")
    assert contents(tmp_path) == {"a.lib": "second", "a.lib.bak": "first"}


def test_a_fit_keeps_a_card_and_a_library_of_its_name(cli, tmp_path):
    (tmp_path / "d.csv").write_text("V,I\n0.5,0.00013\n0.55,0.0004\n0.6,0.0012\n0.65,0.0037\n0.7,0.011\n")
    for name in ("d.toml", "d.lib"):
        (tmp_path / name).write_text(f"my {name}")
    outcome = cli("fit", "d.csv", "--device", "diode", "--model", "basic")
    for name in ("d.toml", "d.lib"):
        assert (tmp_path / f"{name}.bak").read_text() == f"my {name}"
        assert f"kept as {name}.bak" in outcome.err


@pytest.mark.parametrize(
    "command", [("run",), ("verify",), ("monte-carlo", "-n", "2", "--vary", "r1=1%", "--measure", "v(a)")]
)
def test_no_output_replaces_an_included_file(cli, tmp_path, command):
    name = "parts.csv" if command == ("run",) else "parts.html"
    write_file(tmp_path / name, "r1 a 0 1k\n")  # ours, which alone would not save it
    (tmp_path / "a.cir").write_text(f"title\n.include {name}\nv1 a 0 1\n.op\n.end\n")
    outcome = cli(*command, "a.cir", "-o", name)
    assert outcome.code == 2 and "one of the inputs" in outcome.err
    assert (tmp_path / name).read_text() == "r1 a 0 1k\n"


HELPED = """
import os, time
from spicebridge.parallel.pieces import map_in_order
from spicebridge.parallel.workers import Workers
for worker in map_in_order(lambda: lambda _: time.sleep(0.02) or os.getpid(), range(9999), 9999, Workers(2)):
    if worker != os.getpid():
        print(flush=True)
"""


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_helpers_end_with_their_parent(how):
    with subprocess.Popen(
        [sys.executable, "-c", HELPED], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.send_signal(how)
        try:
            parent.communicate(timeout=60)  # the pipes close when the last child has gone
        except subprocess.TimeoutExpired:
            for child in children:
                child.kill()
            raise
    assert children


CACHED = """
from spicebridge.engines.native.compiled.jit import compiled
@compiled
def twice(x):
    return 2 * x
print(twice(21), sum(twice.stats.cache_hits.values()))
"""


def test_a_truncated_compile_cache_heals(tmp_path):
    (script := tmp_path / "cached.py").write_text(CACHED)

    def answer():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, script], env=environment, text=True).split()

    assert answer() == ["42", "0"]
    for pattern in ("*.nbc", "*.nbi"):
        (cached,) = tmp_path.rglob(pattern)
        cached.write_bytes(cached.read_bytes()[:100])
        assert answer() == ["42", "0"]
    assert answer() == ["42", "1"]


@pytest.mark.parametrize("arguments", [["--version"], ["--help"], ["nonsense", "--json"]])
def test_a_full_standard_output(arguments):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "spicebridge", *arguments], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2 and "Traceback" not in done.stderr and "Exception" not in done.stderr
    assert done.stderr.endswith("error: cannot write the output: No space left on device\n")


@pytest.mark.parametrize("analysis", [".dc v1 0 4 1u", ".ac lin 4000000 1 1meg"])
def test_a_sweep_too_large_for_memory_is_refused(tmp_path, engine, analysis):
    ladder = "".join(f"r{k} n{k} n{k + 1} 1k\n" for k in range(500))
    (deck := tmp_path / "a.cir").write_text(
        f"title\nv1 n0 0 1 ac 1\n{ladder}rl n500 0 1k\n{analysis}\n.end\n"
    )
    with pytest.raises(InputError, match="the limit is 100,000,000"):
        spicebridge.run(deck, engine=engine.name)
