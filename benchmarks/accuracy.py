"""The error of each model on real parts, with its library run in plain ngspice.

    python benchmarks/accuracy.py FOLDER

The measurements are other people's, and not in this repository. Put the files that accuracy.toml names anywhere
under FOLDER; clones of their three sources will do. A case whose files are missing is passed over.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import Screened, screen
from spicebridge.spice.writer.library import library_text

CASES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
FLOOR_SHARE = 0.01  # of a file's largest current, where the case states no floor


def ngspice_currents(card: Card, part: Screened) -> np.ndarray:
    """The output current at each kept point. The deck is written here, and no engine of ours runs it."""
    measurement, count = part.measurement, int(part.kept.sum())
    lines = ["accuracy", ".include part.lib", "vpoint point 0 0"]
    for pin, volts in measurement.voltages.items():
        table = "".join(f"\n+ ,{k},{value!r}" for k, value in enumerate(volts[part.kept].tolist()))
        ohms = measurement.series_ohms.get(pin)
        lines.append(f"b{pin} source_{pin} 0 v=pwl(v(point){table})")
        lines.append(f"r{pin} source_{pin} {pin} {ohms}" if ohms else f"v{pin} source_{pin} {pin} 0")
    lines += [
        f"x1 {' '.join(pin if pin in measurement.voltages else '0' for pin in card.pins)} {card.name}",
        f".temp {27 if measurement.celsius is None else measurement.celsius}",
        ".options reltol=1e-6 abstol=1e-15 vntol=1e-9",
        f".control\ndc vpoint 0 {count - 1} 1\nwrdata currents.txt i(v{measurement.output})\n.endc\n.end\n",
    ]
    with tempfile.TemporaryDirectory() as work:
        Path(work, "part.lib").write_text(library_text([card]), encoding="utf-8")
        Path(work, "deck.cir").write_text("\n".join(lines))
        subprocess.run(["ngspice", "-b", "-n", "deck.cir"], cwd=work, capture_output=True, check=False)
        return np.loadtxt(Path(work, "currents.txt"))[:, 1]


def percent_in_ngspice(card: Card, parts: list[Screened], case: dict[str, Any]) -> float:
    errors = []
    for part in parts:
        measurement = part.measurement
        measured = measurement.currents[measurement.output][part.kept]
        floor = case.get("floor", FLOOR_SHARE * abs(measured).max())
        control = "b" if measurement.output == "c" else "g"
        scored = (abs(measurement.voltages[measurement.output]) >= case.get("output_min", 0)) & (
            abs(measurement.voltages[control]) <= case.get("control_max", np.inf)
        )
        error = (ngspice_currents(card, part) - measured) / np.maximum(abs(measured), floor)
        errors.append(error[scored[part.kept]])
    return 100 * float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def case_row(name: str, case: dict[str, Any], paths: list[Path]) -> tuple[str, bool]:
    """A line of the table, and whether the case meets its target."""
    device = case["device"]
    parts = [screen(part) for path in paths for part in read_measurements(path, device)]
    ours = fit_measurements(parts, device, name="part")
    builtin = fit_measurements(parts, device, "builtin", "part", thorough=False)
    fitted, theirs = (percent_in_ngspice(result.card, parts, case) for result in (ours, builtin))
    percents = (fitted, ours.errors.kept, ours.errors.held_out, theirs, case["reference"])
    cells = (name, str(len(ours.solution.names)), *(f"{value:#.2g}".rstrip(".") + " %" for value in percents))
    return f"| {' | '.join(cells)} |", fitted <= case["target"]


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    found = {path.name: path for path in sorted(Path(sys.argv[1]).rglob("*"), reverse=True)}
    print("| Part | Parameters | In ngspice | Fitted points | Held out | `--model builtin` | Reference |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    met = []
    for name, case in CASES.items():
        if missing := [file for file in case["files"] if file not in found]:
            print(f"{name}: {missing[0]}, from {case['source']}, is not in the folder", file=sys.stderr)
            continue
        row, good = case_row(name, case, [found[file] for file in case["files"]])
        print(row, flush=True)
        met.append(good)
    return 0 if met and all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
