"""Fits to simulated parts that were measured as a cheap curve tracer does, against what the parts really do.

    python benchmarks/population.py [COUNT [FAMILY...]]

Each part is one of ngspice's own models with drawn parameters. The tracer steps the output by 1.5 V, does not read
the control pin, and has offsets, noise and coarse readings. The same deck takes a designer's figures from the part
and from the fitted library, in plain ngspice. To add a kind of part, add a row to `FAMILIES`.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.screening import screen
from spicebridge.spice.writer.library import library_text

OUTPUT_VOLTS = np.arange(0, 18.1, 1.5)
WANTED = 0.9  # the share of parts that must be within every limit


@dataclass(frozen=True)
class Part:
    """`library` has the subcircuit `part`, with the pins output, control and common.

    The tracer applies each of `steps`, in volts, to the control pin through `ohms`.
    """

    library: str
    steps: np.ndarray
    ohms: float = 0.0


@dataclass(frozen=True)
class Family:
    """`figures(library, sign, amperes)` are taken at that current; `limits` has the factor allowed for each."""

    device: str
    pins: tuple[str, str]  # output and control
    sign: int
    draw: Callable[[np.random.Generator, str], Part]
    figures: Callable[[str, int, float], Mapping[str, float]]
    limits: Mapping[str, float]


def ngspice(library: str, lines: list[str], analysis: str, probes: str) -> np.ndarray:
    """One row for each probe."""
    control = [".control", "set numdgt=12", analysis, f"wrdata out.txt {probes}", ".endc", ".end"]
    deck = ["population", library, *lines, ".options reltol=1e-7 abstol=1e-15 vntol=1e-9", *control]
    with tempfile.TemporaryDirectory() as work:
        Path(work, "deck.cir").write_text("\n".join(deck) + "\n")
        subprocess.run(["ngspice", "-b", "-n", "deck.cir"], cwd=work, capture_output=True, timeout=60)
        return np.loadtxt(Path(work, "out.txt"), ndmin=2)[:, 1::2].T


def traced(part: Part, family: Family, random: np.random.Generator) -> Measurement:
    """The ammeter has 2,000 counts, an offset of up to 3 of them, a leakage of up to 3 and 0.2 % of noise."""
    sign, (output, control) = family.sign, family.pins
    lines = ["vo o 0 0"]
    for k, volts in enumerate(part.steps):
        lines += [f"vs{k} s{k} 0 {sign * volts}", f"r{k} s{k} c{k} {part.ohms or 1e-3}"]
        lines += [f"vm{k} o o{k} 0", f"x{k} o{k} c{k} 0 part"]
    sweep = f"dc vo 0 {sign * OUTPUT_VOLTS[-1]} {sign * OUTPUT_VOLTS[1]}"
    true = ngspice(part.library, lines, sweep, " ".join(f"i(vm{k})" for k in range(len(part.steps)))).ravel()
    count = abs(true).max() / 2000
    read = true * random.normal(1, 0.002, len(true)) + random.uniform(-3, 3) * count
    read += random.uniform(-3, 3) * count * np.tile(OUTPUT_VOLTS / OUTPUT_VOLTS[-1], len(part.steps))
    curve = np.repeat(np.arange(len(part.steps)), len(OUTPUT_VOLTS))
    return Measurement(
        Path("tracer.csv"),
        "CSV",
        {output: sign * np.tile(OUTPUT_VOLTS, len(part.steps)), control: sign * part.steps[curve]},
        {output: np.round(read / count) * count},
        output,
        curve,
        np.arange(len(curve)) + 2,
        np.zeros(len(curve), bool),
        series_ohms={control: part.ohms} if part.ohms else {},
    )


def between(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def draw_bipolar(random: np.random.Generator, device: str) -> Part:
    """Small-signal parts, in the ranges of vendors' models of the 2N3904, BC547, 2N2222 and their like."""
    ranges = {"is": (2e-15, 1e-13), "bf": (80, 600), "vaf": (30, 200), "ikf": (0.03, 0.5), "ne": (1.25, 2)}
    ranges |= {"br": (0.7, 10), "rb": (5, 100), "re": (0.02, 0.5), "rc": (0.2, 3)}
    values = {name: between(random, *ends) for name, ends in ranges.items()}
    # Recombination halves the gain at this collector current.
    halved = between(random, 1e-6, 1e-4)
    values["ise"] = halved / values["bf"] / (halved / values["is"]) ** (1 / values["ne"])
    model = " ".join(f"{name}={value:.5g}" for name, value in values.items())
    library = f".subckt part c b e\nq1 c b e model\n.model model {device} {model}\n.ends"
    ohms, largest = 1e5, between(random, 5e-3, 30e-3)
    return Part(library, np.round(0.6 + np.linspace(1 / 8, 1, 8) * ohms * largest / values["bf"], 2), ohms)


def bipolar_figures(library: str, sign: int, amperes: float) -> dict[str, float]:
    """At 9 V; the output resistance is that at a constant base current, and saturation is at a gain of 10."""
    bias = [f"vc c 0 {sign * 9}", "x1 c b 0 part", "ib 0 b 0"]
    top = sign * amperes / 10
    swept = ngspice(library, bias, f"dc ib {top / 1000} {top} {top / 1000}", "i(vc) v(b)")
    collector, vbe, base = (
        -sign * swept[0],
        sign * swept[1],
        abs(top) / 1000 * np.arange(1, len(swept[0]) + 1),
    )
    needed = float(np.interp(amperes, collector, base))
    bias[-1] = f"ib 0 b {sign * needed}"
    (ends,) = ngspice(library, bias, f"dc vc {sign * 8} {sign * 10} {sign * 2}", "i(vc)")
    forced = [f"ic 0 c {sign * amperes}", f"ib 0 b {top}", "x1 c b 0 part"]
    return {
        "hFE": amperes / needed,
        "gm": float(np.interp(amperes, collector, collector * np.gradient(np.log(collector), vbe))),
        "ro": -2 * sign / float(ends[1] - ends[0]),
        "Vce(sat)": sign * float(ngspice(library, forced, "op", "v(c)")[0, 0]),
    }


def draw_jfet(random: np.random.Generator, device: str) -> Part:
    """From a J201 to a BF245C. One in two is stepped past its cut-off."""
    pinch, idss = between(random, 0.6, 4), between(random, 5e-4, 2e-2)
    ohms, slope = between(random, 0.01, 0.15) * pinch / idss, between(random, 0.003, 0.03)
    model = f"vto={-pinch:.5g} beta={idss / pinch**2:.5g} lambda={slope:.5g} rs={ohms:.5g} rd={ohms:.5g}"
    library = f".subckt part d g s\nj1 d g s model\n.model model {device} {model}\n.ends"
    return Part(library, np.linspace(-random.choice([0.8, 1.1]) * pinch, 0, 7).round(2))


def draw_mosfet(random: np.random.Generator, device: str) -> Part:
    """Level 1, level 3 or a VDMOS, from the CD4007 to the 2N7000. One in two is stepped from below its threshold."""
    vto, kp, drive = between(random, 1, 3.5), between(random, 1e-3, 0.3), between(random, 0.8, 3)
    slope, sign = between(random, 0.003, 0.03), 1 if device == "nmos" else -1
    values = {"vto": sign * vto, "kp": kp, "rs": between(random, 0.01, 0.2) / kp / drive}
    values["rd"] = between(random, 0.02, 0.3) / kp / drive
    kind, pins, more = [
        (f"{device} level=1", "d g s s", {"lambda": slope}),
        (
            f"{device} level=3 tox=1e-7 nfs=5e11",
            "d g s s",
            {"theta": between(random, 0.02, 0.2), "eta": 5e4 * slope * drive},
        ),
        (f"vdmos {device[0]}chan", "d g s", {"lambda": slope, "ksubthres": between(random, 0.05, 0.2)}),
    ][random.integers(3)]
    model = " ".join(f"{name}={value:.5g}" for name, value in (values | more).items())
    library = f".subckt part d g s\nm1 {pins} model\n.model model {kind} {model}\n.ends"
    return Part(library, (vto + drive * np.linspace(random.choice([-0.3, 0.2]), 1, 7)).round(2))


def fet_figures(library: str, sign: int, amperes: float) -> dict[str, float]:
    """At 9 V. A body pin is tied to the source."""
    pins = re.search(r"^\.subckt part ((?:\w+(?: |$))+)", library, re.MULTILINE)[1].split()
    bias = [f"vd d 0 {sign * 9}", f"x1 d g 0 {'0 ' * ('b' in pins)}part", "vg g 0 0"]
    lowest, highest = (-5, 0) if "b" not in pins and "\nm1 " not in library else (0, 7)
    drain, gate = sign * ngspice(
        library, bias, f"dc vg {sign * lowest} {sign * highest} {sign * 0.005}", "i(vd) v(g)"
    )
    bias[-1] = f"vg g 0 {sign * np.interp(amperes, -drain, gate)}"
    (ends,) = ngspice(library, bias, f"dc vd {sign * 8} {sign * 10} {sign * 2}", "i(vd)")
    return {
        "gm": float(np.interp(amperes, -drain, np.gradient(-drain, gate))),
        "rds": -2 * sign / float(ends[1] - ends[0]),
    }


_FET_LIMITS = {"gm": 1.15, "rds": 1.15}
_BIPOLAR_LIMITS = {"hFE": 1.15, "gm": 1.15, "ro": 1.15, "Vce(sat)": 2.0}
FAMILIES = {
    "npn": Family("npn", ("c", "b"), 1, draw_bipolar, bipolar_figures, _BIPOLAR_LIMITS),
    "pnp": Family("pnp", ("c", "b"), -1, draw_bipolar, bipolar_figures, _BIPOLAR_LIMITS),
    "njf": Family("njf", ("d", "g"), 1, draw_jfet, fet_figures, _FET_LIMITS),
    "pjf": Family("pjf", ("d", "g"), -1, draw_jfet, fet_figures, _FET_LIMITS),
    "nmos": Family("nmos", ("d", "g"), 1, draw_mosfet, fet_figures, _FET_LIMITS),
    "pmos": Family("pmos", ("d", "g"), -1, draw_mosfet, fet_figures, _FET_LIMITS),
}


def trial(family: Family, seed: int) -> tuple[dict[str, float], str]:
    """Each of the card's figures over the part's, at half the largest current measured, and the fit's grade."""
    random = np.random.default_rng([seed, *family.device.encode()])
    part = family.draw(random, family.device)
    measurement = traced(part, family, random)
    result = fit_measurements([screen(measurement)], family.device, name="part", thorough=False)
    amperes = float(abs(measurement.currents[family.pins[0]]).max()) / 2
    ours, true = (
        family.figures(text, family.sign, amperes) for text in (library_text([result.card]), part.library)
    )
    return {name: ours[name] / true[name] for name in family.limits}, result.quality


def within(family: Family, ratios: Mapping[str, float]) -> bool:
    return all(1 / limit <= ratios[name] <= limit for name, limit in family.limits.items())


def main() -> int:
    count, met = int(sys.argv[1]) if len(sys.argv) > 1 else 20, True
    for name in sys.argv[2:] or FAMILIES:
        family, started = FAMILIES[name], time.process_time()
        trials = [trial(family, seed) for seed in range(count)]
        failed = {seed: found for seed, found in enumerate(trials) if not within(family, found[0])}
        called_good = sum(quality == "good" for _, quality in failed.values())
        seconds = (time.process_time() - started) / count
        print(
            f"{name}: {count - len(failed)} of {count} within limits; {called_good} of the rest called good"
        )
        for figure in family.limits:
            low, middle, high = np.quantile([ratios[figure] for ratios, _ in trials], (0, 0.5, 1))
            print(f"  {figure}, card over part: {low:.3f} to {high:.3f}, median {middle:.3f}")
        print(
            f"  {seconds:.1f} CPU s a fit" + (f"; outside: seeds {list(failed)}" if failed else ""),
            flush=True,
        )
        met &= len(failed) <= (1 - WANTED) * count + 1e-9 and not called_good
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
