"""gm and rds of FETs that were fitted to the curves of a cheap tracer.

    python benchmarks/fet_tracer.py [COUNT]

Each part is one of ngspice's own models with random parameters. The simulated tracer steps the drain by 1.5 V,
and its ammeter has noise, an offset and 2,000 counts. The slopes of card and part are compared in saturation.
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from fitting.fet_tracer import fitted_part

WITHIN = 0.15


def main() -> int:
    count, right, misgraded = int(sys.argv[1]) if len(sys.argv) > 1 else 40, 0, 0
    print("| Seed | Part | gm, % | rds, % | Id, % | SPICE's own, % | Grade |\n|--:|---|--:|--:|--:|--:|---|")
    for seed in range(count):
        part, result, (gm, rds) = fitted_part(seed)
        errors = f"{100 * gm:.1f} | {100 * rds:.1f} | {result.errors.kept:.2f} | {result.errors.builtin:.2f}"
        print(f"| {seed} | {part} | {errors} | {result.quality} |", flush=True)
        within = np.abs([gm, rds]).max() <= WITHIN
        right += within
        misgraded += not within and result.quality == "good"
    print(f"\n{right} of {count} have both within {WITHIN:.0%}; {misgraded} of the others are called good.")
    return 0 if right >= 0.9 * count else 1


if __name__ == "__main__":
    sys.exit(main())
