"""What our libraries cost in plain `ngspice -b`, beside the same circuits of ngspice's built-in devices.

    python benchmarks/library_speed.py [FOLDER]

FOLDER holds the measurements and `data/cases.toml`, as for accuracy.py. The cards are fitted from them, and are
given capacitances. The built-in devices are fitted to the same curves. Times are the least CPU time of a few
whole runs, on one thread. The compiled column needs an ngspice with OSDI.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from spicebridge.api.doctor import doctor
from spicebridge.api.library import lib
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import screen

STAGES = 11
GATE_FARADS = 1.5e-13  # to each of source and drain
BIPOLAR_CHARGES = {"cje": 1e-11, "cjc": 4e-12, "tf": 4e-10}
RING = "\n".join(
    [
        "vdd p 0 3.3",
        *(f"xn{k} n{(k + 1) % STAGES} n{k} 0 0 ihp_nmos" for k in range(STAGES)),
        *(f"xp{k} n{(k + 1) % STAGES} n{k} p p ihp_pmos" for k in range(STAGES)),
        *(f".ic v(n{k})={3.3 * (k % 2)}" for k in range(STAGES)),
        ".tran 1n 1.5u",
        ".meas tran result trig v(n0) val=1.65 rise=1 targ v(n0) val=1.65 rise=2",
    ]
)
AMPLIFIER = "\n".join(
    [
        "vcc p 0 12\nvi c0 0 sin(0 10m 1k)",
        *(
            f"c{k} c{k - 1} b{k} 1u\nra{k} p b{k} 100k\nrb{k} b{k} 0 18k\nrc{k} p c{k} 4.7k\nre{k} e{k} 0 1k\n"
            f"x{k} c{k} b{k} e{k} bc550c"
            for k in range(1, 5)
        ),
        ".tran 2u 10m",
        ".meas tran result pp v(c4)",
    ]
)
CIRCUITS = {
    "11-stage ring of the IHP pair": (RING, ("ihp-nmos", "ihp-pmos")),
    "4-stage amplifier of the BC550C": (AMPLIFIER, ("bc550c",)),
}


def fitted(folder, name):
    """Our card and the built-in one."""
    case = tomllib.loads((folder / "data/cases.toml").read_text())[name]
    device, name = case["device"], name.replace("-", "_")
    files = [
        screen(part) for file in case["files"] for part in read_measurements(folder / "data" / file, device)
    ]
    ours = fit_measurements(files, device, name=name).card
    theirs = fit_measurements(files, device, "builtin", name, thorough=False).card
    if device == "npn":
        return ours.with_parameters(**BIPOLAR_CHARGES), theirs.with_parameters(**BIPOLAR_CHARGES)
    per_metre = GATE_FARADS / theirs.values["w"]
    return ours.with_parameters(cgs=GATE_FARADS, cgd=GATE_FARADS), theirs.with_parameters(
        cgso=per_metre, cgdo=per_metre
    )


def timed(cards, deck, dialect="ngspice"):
    """CPU seconds, and the deck's own measure."""
    with tempfile.TemporaryDirectory() as work:
        lib(cards, Path(work, "parts.lib"), dialect=dialect)
        Path(work, "deck.cir").write_text(f"speed\n.include parts.lib\n{deck}\n.end\n")
        times = []
        while len(times) < 7 and sum(times) < 3:
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            done = subprocess.run(
                ["ngspice", "-b", "-n", "deck.cir"],
                cwd=work,
                capture_output=True,
                text=True,
                check=True,
                env=os.environ | {"OMP_THREAD_LIMIT": "1"},
            )
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times), float(re.search(r"(?m)^result +=\s+(\S+)", done.stdout)[1])


def main():
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data/cases.toml").is_file():
        sys.exit(__doc__)
    compiled = "diode of 0.6 V" in doctor()[-1].detail
    print(
        "| Circuit | Built-in devices | B-sources | Compiled | Period or swing: built-in, B-sources, compiled |"
    )
    print("|---|--:|--:|--:|---|")
    for title, (deck, names) in CIRCUITS.items():
        ours, theirs = zip(*(fitted(folder, name) for name in names), strict=True)
        runs = [timed(theirs, deck), timed(ours, deck), *([timed(ours, deck, "osdi")] if compiled else [])]
        cells = [f"{seconds:.3g} s ({seconds / runs[0][0]:.3g}x)" for seconds, _ in runs] + ["-"] * (
            not compiled
        )
        print(
            f"| {title} | {' | '.join(cells)} | {', '.join(f'{found:.4g}' for _, found in runs)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
