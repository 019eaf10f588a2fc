"""One card for a simulated pMOS family: its error on sizes that it did not see, and its time against their number.

python benchmarks/sizes.py
"""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from fitting.families import unseen_error, write_family

from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import screen

UNSEEN = [(w, length) for w in (0.25e-6, 2.5e-6) for length in (0.16e-6, 0.4e-6, 3e-6)]


def main() -> None:
    print("| Sizes | Parameters | Median unseen, % | Worst, % | CPU s |\n|--:|--:|--:|--:|--:|")
    for widths, lengths in ((3, 4), (4, 6), (6, 8)):
        grid = [
            (w, length) for w in np.geomspace(0.15, 10, widths) for length in np.geomspace(0.13, 10, lengths)
        ]
        with tempfile.TemporaryDirectory() as folder:
            path = write_family(Path(folder, "family.csv"), 1e-6 * np.round(grid, 2))
            screened = [screen(part) for part in read_measurements(path, "pmos")]
        started = time.process_time()
        result = fit_measurements(screened, "pmos", thorough=False)
        seconds = time.process_time() - started
        errors = [unseen_error(result.card, *size) for size in UNSEEN]
        figures = f"{np.median(errors):.1f} | {max(errors):.1f} | {seconds:.0f}"
        print(f"| {len(grid)} | {len(result.solution.names)} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
