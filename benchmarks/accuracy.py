"""The error of each model on real parts, scored in plain ngspice by a script outside the package.

    python benchmarks/accuracy.py [FOLDER]

FOLDER holds the measurements, `data/cases.toml` and `bin/score`. They are other people's, and not in this repository.
"""

import os
import runpy
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import screen
from spicebridge.spice.writer.library import library_text


def case_row(name: str, case: dict[str, Any], folder: Path, scorer: dict[str, Any]) -> tuple[str, bool]:
    """A line of the table, and whether the case meets its target."""
    device = case["device"]
    files = [
        screen(part) for file in case["files"] for part in read_measurements(folder / "data" / file, device)
    ]
    started = time.process_time()
    ours = fit_measurements(files, device, name="part")
    seconds = time.process_time() - started
    theirs = fit_measurements(files, device, "builtin", "part", thorough=False)
    scores = []
    with tempfile.TemporaryDirectory() as work:
        for result in (ours, theirs):
            library = Path(work, "part.lib")
            library.write_text(library_text([result.card]))
            scores.append(scorer["rms_percent"](scorer["errors"](case, library, "part")))
    percents = (f"{value:.2f}" for value in (scores[0], case["target"], scores[1], case["builtin"]))
    cells = (name, *percents, str(len(ours.solution.names)), f"{seconds:.1f}")
    return f"| {' | '.join(cells)} |", scores[0] <= case["target"]


def main() -> int:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data/cases.toml").is_file():
        sys.exit(__doc__)
    scorer = runpy.run_path(str(folder / "bin/score"))
    print(
        "| Case | Extended, % | Target, % | `--model builtin`, % | SPICE reference, % | Parameters | CPU s |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    met = True
    for name, case in tomllib.loads((folder / "data/cases.toml").read_text()).items():
        row, good = case_row(name, case, folder, scorer)
        print(row, flush=True)
        met &= good
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
