"""Random FETs of ngspice's own models, as a cheap curve tracer would measure them."""

from dataclasses import replace

import numpy as np
from fitting.bench import grid, measurement, ngspice_readings

from spicebridge.fitting.experiments.dc_points import gather
from spicebridge.fitting.experiments.rig import Rig
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.screening import screen

PARTS = ("JFET", "level 1", "JFET", "level 3")


def random_part(part, random):
    """The element's letter, its model, and the gate voltages to step."""

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    slope = between(0.003, 0.03)
    if part == "JFET":
        pinch, idss = between(0.6, 4), between(5e-4, 2e-2)
        ohms = between(0.01, 0.15) * pinch / idss
        model = f"njf vto={-pinch} beta={idss / pinch**2} lambda={slope} rs={ohms} rd={ohms}"
        return "j", model, np.linspace(-1.05 * pinch, 0, 6).round(2)
    vto, kp, drive = between(1, 3.5), between(0.01, 1), between(0.8, 3)
    model = (
        f"nmos vto={vto} kp={kp} rs={between(0.01, 0.2) / kp / drive} rd={between(0.02, 0.3) / kp / drive}"
    )
    if part == "level 1":
        model += f" level=1 lambda={slope}"
    else:
        model += f" level=3 tox=1e-7 nfs=5e11 theta={between(0.02, 0.2)} eta={5e4 * slope * drive}"
    return "m", model, np.linspace(vto - 0.2, vto + drive, 6).round(2)


def fitted_part(seed, thorough=True):
    """The kind of part, its fit, and the relative errors of gm and rds at 9 V on the second curve from the top."""
    random, part = np.random.default_rng(seed), PARTS[seed % len(PARTS)]
    letter, model, gates = random_part(part, random)
    bias = grid(d=np.arange(0, 15.1, 1.5), g=gates)
    current = ngspice_readings(letter, model, bias)[1]["d"]
    step = current.max() / 2000
    reading = current * (1 + 5e-4 * random.normal(size=len(current))) + step * random.uniform(-3, 3)
    traced = screen(measurement(bias, {"d": step * np.round(reading / step)}))
    result = fit_measurements([traced], "njf" if letter == "j" else "nmos", thorough=thorough)

    around = {"d": np.array([9, 9, 8.9, 9.1]), "g": gates[-2] + np.array([-0.01, 0.01, 0, 0])}
    true = ngspice_readings(letter, model, around)[1]["d"]
    probe = replace(measurement(around, {"d": true}), curve=np.arange(4))
    ours = Rig(result.card, gather([probe], [{}], result.card.pins, 1)).read({})["i(d)"]
    gm, gds = np.diff(ours)[::2] / np.diff(true)[::2]
    return part, result, (gm - 1, 1 / gds - 1)
