"""Measurements of known devices: ngspice's own models, and the published laws in plain NumPy."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.screening import Screened, screen

_PINS = {"m": "d g 0 b", "j": "d g 0", "q": "c b 0", "d": "a 0"}


def grid(**axes):
    """Every combination; the first axis is swept and the others are stepped."""
    mesh = np.meshgrid(*reversed([np.atleast_1d(axis) for axis in axes.values()]), indexing="ij")
    return {pin: column.ravel().astype(float) for pin, column in zip(axes, reversed(mesh), strict=True)}


def measurement(voltages, currents, **details):
    swept = details.pop("swept", next(iter(voltages)))
    sweep = voltages[swept]
    curve = np.cumsum(sweep == sweep[0]) - 1
    line, clamped = np.arange(len(sweep)) + 2, np.zeros(len(sweep), bool)
    return Measurement(Path("bench.csv"), "CSV", voltages, currents, swept, curve, line, clamped, **details)


def unscreened(voltages, currents, **details):
    return Screened(measurement(voltages, currents, **details))


def square_law(vds, vgs, beta, alpha, g, vth):
    overdrive = np.maximum(vgs - vth, 0)
    vsat = overdrive / (2 * alpha)
    saturated = beta / (4 * alpha) * overdrive**2 * (1 + g * (vds - vsat))
    return np.where(vds < vsat, beta * (overdrive * vds - alpha * vds**2), saturated)


def active_emitter_current(vbe, vce, i0, b, chi, mu):
    return i0 * np.exp((b + chi * (vce - vbe)) * vbe - mu * (vce - vbe))


def ngspice_readings(letter, model, drives, forced="", celsius=27, pins=None, instance=""):
    """Voltages and currents of a `.model`, with each pin driven by its voltage, or its current if `forced`."""
    count = len(next(iter(drives.values())))
    lines = [
        "bench",
        f"{letter}1 {pins or _PINS[letter]} part {instance}",
        f".model part {model}",
        f".temp {celsius}",
        "vk k 0 0",
    ]
    if letter == "m" and "b" not in drives:
        lines.append("vbody b 0 0")
    for pin, column in drives.items():
        table = "pwl(v(k)" + "".join(f"\n+ ,{k},{float(value)!r}" for k, value in enumerate(column)) + ")"
        lines += [
            f"b{pin} 0 {pin}0 i={table}" if pin in forced else f"b{pin} {pin}0 0 v={table}",
            f"v{pin} {pin}0 {pin} 0",
        ]
    wanted = " ".join(f"v({pin}) i(v{pin})" for pin in drives)
    lines += [".options reltol=1e-8 abstol=1e-18 vntol=1e-10 gmin=1e-15", ".control", "set numdgt=14"]
    lines += [f"dc vk 0 {count - 1} 1", f"wrdata out.txt {wanted}", ".endc", ".end"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bench.cir").write_text("\n".join(lines) + "\n")
        subprocess.run(["ngspice", "-b", "-n", "bench.cir"], cwd=folder, capture_output=True, timeout=120)
        columns = np.loadtxt(Path(folder, "out.txt"))[:, 1::2].T
    assert columns.shape[1] == count
    volts = {pin: columns[2 * k] if pin in forced else drives[pin] for k, pin in enumerate(drives)}
    return volts, {pin: drives[pin] if pin in forced else columns[2 * k + 1] for k, pin in enumerate(drives)}


def ngspice_curves(letter, model, drives, forced="", celsius=27, noise=0.0, pins=None):
    volts, amperes = ngspice_readings(letter, model, drives, forced, celsius, pins)
    random = np.random.default_rng(1)
    for pin in amperes:
        if pin not in forced:
            amperes[pin] = amperes[pin] * (1 + noise * random.normal(size=len(amperes[pin])))
    if letter == "m":
        amperes = {"d": amperes["d"]}
    return screen(measurement(volts, amperes, current_forced=frozenset(forced), celsius=celsius))
