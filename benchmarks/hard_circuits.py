"""Random cards in hard circuits, from -55 to 175 °C, in plain `ngspice -b` at its default options.

    python benchmarks/hard_circuits.py [CARDS]

Each card is drawn across the ranges of real parts, with a twin among ngspice's built-in devices that has its
main values. Both run the same decks. Ours must finish wherever the twin does. The ngspice is the PATH's.
"""

import math
import os
import random
import re
import resource
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from spicebridge.devices.card import Card
from spicebridge.spice.writer.library import library_text

CPU_LIMIT = 10  # seconds, beyond which a run has stalled
THERMAL_VOLTS = 0.02586


class Part(NamedTuple):
    """`decks` use the subcircuit `part`, and end with a transient."""

    card: Card
    twin: Card
    decks: dict[str, str]


class Draw(random.Random):
    def log(self, low, high):
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.4g}")

    def some(self, **effects):
        """A fit keeps each effect only where the data show it."""
        return {name: value for name, value in effects.items() if self.random() < 0.6}


def mosfet(draw):
    """From a 2N7000 to a silicon carbide switch."""
    amperes, volts, vth = draw.log(0.05, 50), draw.log(12, 800), draw.uniform(1, 4)
    gate, beta, cgs = vth + draw.uniform(6, 12), amperes * draw.log(0.3, 5), amperes * draw.log(3e-11, 3e-10)
    cgd, cds, ohms = cgs * draw.log(0.005, 0.2), cgs * draw.log(0.05, 0.5), draw.log(0.02, 0.5) / amperes
    values = {"beta": beta, "alpha": draw.uniform(0.4, 0.9), "vth": vth, "n": draw.log(1.2, 4)}
    values |= {"cgs": cgs, "cgd": cgd, "cds": cds, "tcv": draw.log(1e-3, 6e-3), "bex": draw.uniform(-2, 0.5)}
    values |= draw.some(g=draw.log(0.05, 1) / volts, knee=draw.log(1e-3, 0.3), theta=draw.log(0.01, 0.3))
    values |= draw.some(coulomb=draw.log(0.1, 3), kappa=draw.log(0.01, 0.3), g_fade=draw.log(0.01, 1))
    values |= draw.some(
        rsd=ohms, rth=draw.log(1, 20) / amperes, cox=cgs / 2, theta_drain=draw.uniform(0, 0.6)
    )
    width = 1e-4  # SPICE's default
    twin = {"kp": beta / (2 * values["alpha"]), "vto": vth, "lambda": values.get("g", 0), "is": 1e-20}
    twin |= {"cgso": cgs / width, "cgdo": cgd / width, "cbd": cds, "mj": 0}
    twin |= {"rd": values.get("rsd", 0), "rs": values.get("rsd", 0)}
    drive, off = draw.log(3, 30) * 1e-9 / cgs, draw.choice([0, -4])
    pulse = f"vg g0 0 pulse({off} {gate} 100n 5n 5n 400n 1)\nrg g0 g {drive}\nxl sw g 0 0 part\n"
    diode = f".model dd d(is=1e-12 n={draw.uniform(1, 5)} rs={draw.log(0.1, 1) / amperes})\n"
    load = volts / amperes * 20
    decks = {
        "half-bridge": f"vb p0 0 {volts}\nls p0 p {draw.log(3e-9, 3e-8)}\nrp p0 p 20\nil p sw {amperes}\n{pulse}"
        f"vgh gh0 sw {off}\nrgh gh gh0 {drive}\nxh p gh sw sw part\ndh sw p dd\ndl 0 sw dd\n{diode}.tran 1n 1u",
        "switch": f"vb p 0 {volts}\nll p a {volts / amperes * 1e-7}\nrl a sw {volts / amperes}\n{pulse}"
        f"dh sw p dd\n{diode}.tran 2n 1u",
        "amplifier": f"vb p 0 {volts}\nrd p d {load}\nr1 d g 1meg\nr2 g 0 1meg\nrs s 0 {load / 4}\nx1 d g s s part\n"
        f"vi i 0 sin(0 {volts / 8} 100k)\nci i g 100n\n.tran 100n 20u",
    }
    return Part(Card("part", "mos", "n", values), Card("part", "spice-mos", "n", twin), decks)


def bipolar(draw):
    """From a BC550 to a 2N3055."""
    amperes, volts, gain = draw.log(0.005, 5), draw.log(5, 200), draw.log(30, 600)
    values = {"i0": amperes * draw.log(1e-13, 1e-11), "alpha_f": gain / (gain + 1), "eg": 1.11, "xtb": 1.5}
    values |= {"alpha_r": draw.uniform(0.3, 0.9), "early": 1 / draw.log(30, 300)}
    values |= draw.some(
        ikf=amperes * draw.log(0.5, 5), ikr=amperes * draw.log(1e-3, 1), rth=draw.log(1, 10) / amperes
    )
    values |= draw.some(
        rb=draw.log(0.1, 2) / amperes, re=draw.log(2e-3, 0.05) / amperes, rc=draw.log(0.01, 0.2) / amperes
    )
    values |= draw.some(ise=values["i0"] * draw.log(1, 100), isc=values["i0"] * draw.log(1, 100))
    if draw.random() < 0.3:
        values |= {"rq": draw.log(0.2, 3) / amperes, "iq": amperes * draw.log(1e-6, 1e-2)}
    if draw.random() < 0.8:  # a fit of curves alone has no charges
        farads = amperes**0.7 * draw.log(5e-11, 5e-10)
        values |= {"cje": farads, "cjc": farads / 3, "tf": draw.log(3e-10, 2e-8), "tr": draw.log(1e-8, 5e-7)}
    same = ("ikf", "ikr", "rb", "re", "rc", "ise", "isc", "cje", "cjc", "tf", "tr", "xtb")
    twin = {name: values[name] for name in same if name in values}
    twin |= {
        "is": values["i0"],
        "bf": gain,
        "br": 1 / (1 / values["alpha_r"] - 1),
        "vaf": 1 / values["early"],
    }
    pulse = f"vb p 0 {volts}\nvi i 0 pulse({draw.choice([0, -3])} 5 1u 20n 20n 4u 1)\nrb i b {43 / amperes}\n"
    ohms = volts / amperes
    decks = {
        "switch": f"{pulse}rc p c {ohms}\nx1 c b 0 part\n.tran 20n 10u",
        "half-bridge": f"{pulse}ll p a {ohms * 1e-6}\nrl a c {ohms}\nx1 c b 0 part\nxh p bh c part\nrh bh c 100\n"
        "dh c p dd\n.model dd d(is=1e-12 cjo=10p)\n.tran 20n 10u",
        "amplifier": f"vb p 0 {volts}\nr1 p b {40 * ohms}\nr2 b 0 {12 * ohms}\nrc p c {4 * ohms}\nre e 0 {ohms}\n"
        f"x1 c b e part\nx2 p c o part\nro o 0 {4 * ohms}\nvi i 0 sin(0 {volts / 5} 10k)\nci i b {1e-5 / ohms}\n"
        ".tran 1u 200u",
    }
    return Part(Card("part", "bjt", "n", values), Card("part", "spice-bjt", "n", twin), decks)


def diode(draw):
    """From a Schottky diode to a silicon carbide junction."""
    amperes, volts, n, drop = draw.log(0.01, 30), draw.log(10, 800), draw.uniform(1, 2), draw.log(0.3, 1.5)
    values = {"i0": amperes * math.exp(-drop / (n * THERMAL_VOLTS)), "n": n, "eg": drop + 0.4}
    values |= {"rs": draw.log(0.02, 0.5) / amperes}
    values |= draw.some(
        ikf=amperes * draw.log(0.1, 3), bv=3 * volts, isr=amperes * 1e-3 * math.exp(-drop / 0.052)
    )
    if draw.random() < 0.7:
        values |= {"cj": amperes * draw.log(1e-11, 3e-10), **draw.some(tt=draw.log(3e-9, 1e-7))}
    twin = {{"i0": "is", "cj": "cjo"}.get(name, name): value for name, value in values.items()}
    ohms = volts / amperes
    decks = {
        "rectifier": f"vi a0 b sin(0 {volts} 50)\nls a0 a {ohms * 1e-5}\nrs a0 a {ohms}\nrb b 0 1meg\nx1 a p part\n"
        f"x2 b p part\nx3 0 a part\nx4 0 b part\ncl p 0 {0.03 / ohms}\nrl p 0 {5 * ohms}\n.tran 100u 40m",
        "half-bridge": f"vb p0 0 {volts}\nls p0 p 10n\nrp p0 p 20\nil p sw {amperes}\nxh sw p part\nxl 0 sw part\n"
        f"vg g0 0 pulse(0 12 100n 5n 5n 400n 1)\nrg g0 g 10\ncg g 0 1n\ncs sw 0 {amperes * 1e-11}\n"
        f"m1 sw g 0 0 mm\n.model mm nmos(vto=3 kp={amperes})\n.tran 1n 1u",
    }
    return Part(Card("part", "diode", "n", values), Card("part", "spice-diode", "n", twin), decks)


def jfet(draw):
    pinch, amperes, volts = draw.log(0.4, 6), draw.log(3e-4, 0.05), draw.log(9, 40)
    beta, farads = amperes / pinch**2, draw.log(2e-12, 3e-11)
    values = {
        "beta": 2 * beta,
        "vth": -pinch,
        "n": draw.log(1, 2),
        "cgs": farads,
        "cgd": farads / 2,
        "eg": 1.11,
    }
    values |= draw.some(
        g=draw.log(2e-3, 0.03), knee=draw.log(0.01, 0.3), theta=draw.log(0.01, 0.3), rsd=0.03 / amperes
    )
    twin = {"beta": beta, "vto": -pinch, "lambda": values.get("g", 0), "cgs": farads, "cgd": farads / 2}
    supply = f"vb p 0 {volts}\nrd p d {volts / amperes}\n"
    decks = {
        "amplifier": f"{supply}x1 d g s part\nrs s 0 {pinch / amperes}\nrg g 0 1meg\nvi i 0 sin(0 {2 * pinch} 10k)\n"
        "ci i g 10n\n.tran 1u 200u",
        "switch": f"{supply}x1 d g 0 part\nvi i 0 pulse(-10 2 1u 10n 10n 4u 1)\nrg i g 1k\n.tran 20n 10u",
    }
    return Part(Card("part", "jfet", "n", values), Card("part", "spice-jfet", "n", twin), decks)


def part_for(seed):
    draw = Draw(seed)
    part = (mosfet, bipolar, diode, mosfet, bipolar, diode, mosfet, jfet)[seed % 8](draw)
    celsius = draw.choice([-55, 175, round(draw.uniform(-55, 175))])
    return part._replace(decks={name: f".temp {celsius}\n{deck}" for name, deck in part.decks.items()})


def outcome(library, deck):
    """Why the deck did not finish, or nothing if it did; and Newton's iterations."""

    def limit():
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_LIMIT, CPU_LIMIT))

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(f"hard circuit\n{library}{deck}\n.options acct\n.end\n")
        command = ["ngspice", "-b", "-n", "-r", "deck.raw", "deck.cir"]
        one_thread = os.environ | {"OMP_THREAD_LIMIT": "1"}
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, preexec_fn=limit, env=one_thread
        )
    if done.returncode < 0:
        return "stalled", 0
    said = done.stdout + done.stderr
    if fault := re.search(r"(?i)timestep too small.*|simulation\S* aborted", said):
        return fault[0], 0
    iterations = re.search(r"Total iterations = (\d+)", said)
    return ("", int(iterations[1])) if iterations else (said[-200:], 0)


def trials(seeds):
    """For each deck: its kind, the seed, and the outcomes of our library and of the twin."""
    for seed in seeds:
        part = part_for(seed)
        libraries = [library_text([card]) for card in (part.card, part.twin)]
        for name, deck in part.decks.items():
            yield f"{part.card.model} {name}", seed, *(outcome(library, deck) for library in libraries)


def main():
    counts = {}
    for kind, seed, (fault, ours), (twins_fault, theirs) in trials(
        range(int(sys.argv[1]) if sys.argv[1:] else 200)
    ):
        count = counts.setdefault(kind, Counter())
        count.update(runs=1, ours=not fault, twin=not twins_fault, lost=bool(fault and not twins_fault))
        if not fault and not twins_fault:
            count.update(our_iterations=ours, their_iterations=theirs)
        elif not twins_fault:
            print(f"seed {seed}, {kind}: {fault}", file=sys.stderr, flush=True)
    print(
        "| Circuit | Runs | Ours finish | Built-in finish | Only built-in | Iterations, ours over built-in |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for kind, count in sorted(counts.items()):
        ratio = count["our_iterations"] / max(count["their_iterations"], 1)
        print(
            f"| {kind} | {count['runs']} | {count['ours']} | {count['twin']} | {count['lost']} | {ratio:.2f} |"
        )
    return 1 if any(count["lost"] for count in counts.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
