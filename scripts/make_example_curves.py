"""Writes the curves of `spicebridge demo` and of the tutorials: ngspice's own models, plus seeded noise.

The MOSFETs are BSIM3, which none of our laws is.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
NOISE_SHARE = 0.003
BENCH_FLOOR, PROBER_FLOOR = 2e-9, 1e-12  # A

BSIM3 = "level=8 version=3.3.0 k1=0.6 k2=0 pclm=0.8"
DEMO_PARTS = {"nmos": (1, "vth0=0.8 u0=450", "w=40u l=2u"), "pmos": (-1, "vth0=-0.9 u0=160", "w=100u l=2u")}
DEMO_SWEEPS = {
    "output": (("d", 0, 5, 0.25), ("g", 1.5, 5, 0.7)),
    "transfer": (("g", 0, 5, 0.125), ("d", 0.1, 5, 4.9)),
}
JFET = "j1 d g 0 part\n.model part njf vto=-2 beta=1.6m lambda=0.012"
JFET_SWEEPS = {"output": "vd 0 12 0.5 vg -1.6 0 0.4", "transfer": "vg -1.9 0 0.1 vd 10 10 1"}
FAMILY_MICRONS = ((10, 1), (10, 2), (10, 10), (2, 1), (2, 10))
FAMILY_SWEEPS = {"output": "vd 0 3.3 0.3 vg 1.2 3.3 0.7", "transfer": "vg 0.5 3.3 0.1 vd 0.1 0.1 1"}


def simulate(part: str, sweeps: str) -> np.ndarray:
    """Rows of Vds, Vgs and Id."""
    deck = f"""example curves
{part}
vd d 0 0
vg g 0 0
.options reltol=1e-7
.control
set wr_singlescale
dc {sweeps}
wrdata out.txt v(d) v(g) i(vd)
.endc
.end
"""
    with tempfile.TemporaryDirectory() as work:
        Path(work, "deck.cir").write_text(deck)
        subprocess.run(["ngspice", "-b", "-n", "deck.cir"], cwd=work, capture_output=True, check=False)
        return np.loadtxt(Path(work, "out.txt"))[:, 1:] * [1, 1, -1]


def table(
    model: str, rows: np.ndarray, random: np.random.Generator, size: str = "", floor: float = BENCH_FLOOR
) -> str:
    lines = [
        f"# Simulated, not measured: ngspice's {model} plus noise. {size}T = 27 C",
        "Vds (V),Vgs (V),Id (A)",
    ]
    for drain, gate, current in rows:
        noisy = current * (1 + NOISE_SHARE * random.normal()) + floor * random.normal()
        lines.append(f"{round(drain, 6) + 0:g},{round(gate, 6) + 0:g},{noisy:.4e}")
    return "\n".join(lines) + "\n"


def curve_files() -> dict[str, str]:
    """Each file's text, by its path in the repository."""
    random, files = np.random.default_rng(1), {}
    for device, (sign, parameters, size) in DEMO_PARTS.items():
        part = f".model part {device} {BSIM3} tox=20n {parameters}\nm1 d g 0 0 part {size}"
        for sweep, spans in DEMO_SWEEPS.items():
            sweeps = " ".join(f"v{pin} {' '.join(str(sign * x) for x in span)}" for pin, *span in spans)
            path = f"spicebridge/demo_curves/simulated_{device}_{sweep}.csv"
            files[path] = table(f"BSIM3 {device}", simulate(part, sweeps), random)
    for sweep, sweeps in JFET_SWEEPS.items():
        files[f"examples/curves/{sweep}.csv"] = table("JFET", simulate(JFET, sweeps), random)
    for width, length in FAMILY_MICRONS:
        part = f".model part nmos {BSIM3} tox=10n vth0=0.6 u0=420\nm1 d g 0 0 part w={width}u l={length}u"
        for sweep, sweeps in FAMILY_SWEEPS.items():
            size = f"W = {width} um, L = {length} um, "
            path = f"examples/foundry/w{width}_l{length}_{sweep}.csv"
            files[path] = table("BSIM3 nmos", simulate(part, sweeps), random, size, PROBER_FLOOR)
    return files


if __name__ == "__main__":
    for path, text in curve_files().items():
        (ROOT / path).write_text(text)
