"""The wheel holds all that the product needs away from a checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_unpacked_wheel_is_whole_and_runs(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = set(wheel.namelist())
    sources = [path for path in ROOT.glob("spicebridge/**/[!.]*.*") if "__pycache__" not in path.parts]
    assert {path.relative_to(ROOT).as_posix() for path in sources} - packed == set()
    assert {f"spicebridge/cards/bundled/{path.name}" for path in ROOT.glob("models/*")} - packed == set()

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert python("-c", "import spicebridge; print(spicebridge.__file__)").startswith(str(tmp_path))
    listed = python("-m", "spicebridge", "list")
    assert all(card.stem in listed for card in (ROOT / "models").glob("*.toml"))
    # Neither of these compiles the native solver again, which would take most of a minute.
    (tmp_path / "part.cir").write_text("part\n.include si_npn.lib\nv1 c 0 0.6\nx1 c c 0 si_npn\n.op\n.end\n")
    python("-m", "spicebridge", "lib", "si_npn", "-o", "si_npn.lib")
    assert "i(v1)" in python("-m", "spicebridge", "run", "part.cir")
    curves = tmp_path / "site/spicebridge/demo_curves/simulated_nmos_output.csv"
    python("-m", "spicebridge", "read", curves, "-o", "curves.html")
    assert "data:image/png" in (tmp_path / "curves.html").read_text(encoding="utf-8")
