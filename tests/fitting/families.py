"""A family of pMOS sizes from ngspice's BSIM4, which shares no formula with the sized card."""

import numpy as np
from fitting.bench import grid, ngspice_readings

from spicebridge.circuit.analyses import BiasPoints
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.engines.engine import find_engine

BSIM4 = (
    "pmos level=54 toxe=3n toxp=3n toxm=3n vth0=-0.38 k1=0.5 k2=0.01 ndep=4e17 u0=0.009 vsat=8e4 rdsw=500 "
    "lint=15n wint=10n lpe0=3e-8 dvt0=1.5 dvt1=0.6 k3=2 w0=0.5u eta0=0.1 dsub=0.6 pclm=1 pdiblc1=0.02 nfactor=1.2"
)
TRANSFER = grid(g=-np.linspace(0, 1.3, 27), d=[-0.05, -1.2])
OUTPUT = grid(d=-np.linspace(0, 1.3, 14), g=[-0.6, -0.9, -1.3])


def drain_current(bias, w, length):
    return ngspice_readings("m", BSIM4, bias, instance=f"w={w} l={length}")[1]["d"]


def write_family(path, sizes, biases=(TRANSFER, OUTPUT)):
    """One table with the columns W and L."""
    rows = [
        f"{w * 1e6:g},{length * 1e9:g},{vds:.4g},{vgs:.4g},{current:.5g}"
        for w, length in sizes
        for bias in biases
        for vds, vgs, current in zip(bias["d"], bias["g"], drain_current(bias, w, length), strict=True)
    ]
    path.write_text("\n".join(["W (µm),L (nm),Vds (V),Vgs (V),Id (A)", *rows]), encoding="utf-8")
    return path


def library_current(card, bias, instance):
    """From the card's library in ngspice, for an instance with these parameters."""
    sources = [VoltageSource(f"v{pin}", pin, "0", 0.0) for pin in "dg"]
    circuit = Circuit("one size", [*sources, Device("x1", ("d", "g", "0", "0"), card, instance)])
    return -find_engine("ngspice").run(circuit, BiasPoints({f"v{pin}": bias[pin] for pin in "dg"})).i("vd")


def unseen_error(card, w, length):
    """Percent RMS, with a floor of 1 % of the largest current."""
    bias = {pin: np.concatenate([TRANSFER[pin], OUTPUT[pin]]) for pin in "dg"}
    true = drain_current(bias, w, length)
    missed = library_current(card, bias, {"w": w, "l": length}) - true
    return 100 * np.sqrt(np.mean((missed / np.maximum(abs(true), 0.01 * abs(true).max())) ** 2))
