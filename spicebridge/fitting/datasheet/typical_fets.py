"""The typical ranges of JFETs and MOSFETs. Like those in `typical.py`, they are assumed."""

import math

from spicebridge.devices.card import Card
from spicebridge.fitting.datasheet.ranges import WIDE, TableSizes, Typical, between, near


def _fet_capacitances(table: TableSizes) -> tuple[float, float, float]:
    """Gate to source, gate to drain, drain to source."""
    feedback, whole = table.size("Crss", 0.0), table.size("Ciss", table.size("Qg", 1e-10) / 25)
    output = table.size("Coss", 0.2 * whole)
    return (
        max(whole - feedback, 0.1 * whole),
        feedback or min(0.05 * whole, 0.1 * output),
        max(output - feedback, 0.1 * output),
    )


def typical_jfet(table: TableSizes, card: Card) -> Typical:
    amperes = table.size("IDSS", 5e-3)
    pinch = table.size("VGS(off)", 2 * amperes / table.size("gfs", 2 * amperes / (35 * math.sqrt(amperes))))
    own, ohms = not card.law.spice_model, pinch / (2 * amperes)
    sign = card.sign if own else 1  # SPICE's JFET has a negative threshold in both polarities
    ends = sorted((-sign * 0.5 * pinch, -sign * 1.3 * pinch))
    source, drain, across = _fet_capacitances(table)
    steady = {
        "threshold": [between(name, *ends) for name in ("vth", "vto")],
        "gain": near("beta", (2.6 if own else 1.1) * amperes / pinch**2, WIDE),
        "shape": [
            *near("theta", 0.1 / pinch, 8),
            *near("coulomb", 0.03 * pinch, 8),
            *near("rs", 0.03 * ohms, 8),
        ],
        "resistance": [*near("alpha", 0.5, 1.5), *near("rd", 0.03 * ohms, 8)],
        "slope": near("g lambda", 0.005, 5),
    }
    added = {
        "gate-leakage": near("i0 is", table.size("IGSS", 1e-12) / 2, WIDE),
        "input": near("cgs", source, WIDE),
        "feedback": near("cgd", table.at_zero_bias("Crss", drain), WIDE),
        "output": near("cds", across, WIDE),
    }
    return Typical(steady, added, {"n": 1.0, "knee": 0.02, "eg": 1.11, "tcv": 2e-3, "bex": -1.5})


def typical_mosfet(table: TableSizes, card: Card) -> Typical:
    vertical = len(card.pins) == 3
    threshold = table.size("VGS(th)", -table.size("VGS(off)", -2.0))
    ohms, gate = next(((f.expected, f.bias.v_in or 0.0) for f in table.each("RDS(on)")), (0.0, 10.0))
    beta = 1 / ((0.3 if vertical else 0.7) * (ohms or 5.0) * max(gate - threshold, 0.5))
    for figure in table.each("gfs")[:1]:
        beta = (
            max(1.2 * figure.expected**2 / (2 * (figure.bias.i_out or 1e9)), 0.4 * beta * bool(ohms)) or beta
        )
    ohms, volts = ohms or 0.3 / beta, table.size("V(BR)DSS", 60.0)
    source, drain, across = _fet_capacitances(table)
    reverse = 1 + next((f.bias.v_out or 0.0 for f in table.each("Crss", "Coss")), 25.0) / 2
    width = card.values.get("w", 1.0) if card.law.spice_model else 1.0
    drop, forward = next(((f.expected, -(f.bias.i_out or 0.0)) for f in table.each("VSD")), (0.85, 1 / ohms))
    body = min(0.2 * ohms, 0.15 * drop / forward)
    ends = sorted(card.sign * (threshold + change) for change in (-0.7, 1.0))
    steady = {
        "threshold": [between(name, *ends) for name in ("vth", "vto")],
        "gain": near("beta kp", beta, 6),
        "shape": [
            *near("theta", 0.03, 6),
            *near("alpha", 0.6, 2),
            *(near("n", 2.5, 1.8, 1) if not card.law.spice_model else ()),
        ],
        "resistance": near("rd", (0.7 if vertical else 0.3) * ohms, 3),
        "slope": near("g lambda", 0.003, 5),
        "heat": [between("rd_tex", 1.2, 3.0), between("bex", -2.2, -0.8), between("tcv", 1e-3, 8e-3)],
    }
    added = {
        "breakdown": near("bv", volts, 2),
        "leakage": near("g_leak", table.size("IDSS", 1e-9) / volts, WIDE),
        "body-diode": [
            *near("vf", 0.85 * drop, 1.5),
            *near("rb", body, 3),
            *near("is", 1e-13 * forward, 1e3),
        ],
        "gate-resistance": near("rg", table.size("RG", 2.0), WIDE),
        "input": [*near("cgs", source, WIDE), *near("cgso", source / width, WIDE)],
        "feedback": near("cgd_j", drain * reverse**0.8, WIDE) + near("mgd", 0.8, 1.6, 0.1, 3)
        if "cgd_j" in card.values
        else near("cgd", drain, WIDE) + near("cgdo", drain / width, WIDE),
        "output": near("cds_j cbd" if "cds_j" in card.values else "cds cbd", across * reverse**0.5, WIDE),
        "plateau": near("cgd_on", 0.8 * source, 3) + near("cgd", 0.3 * drain, 10) * ("cgd_on" in card.values),
        "gate-charge": near("cox", 0.2 * source, 8),
        "recovery": [*near("tt", table.stored_seconds(), WIDE), *near("softness", 0.2, 4)],
    }
    with_effect = {
        "input": {"cgd_on": 0.8 * source},
        "breakdown": {"ibv": next((min(f.bias.i_out or 1.0, 1.0) for f in table.each("V(BR)DSS")), 2.5e-4)},
    }
    assumed = {"knee": 0.02, "bv_tc": 1e-3, "vf_tc": 1.8e-3, "rb": body}
    if "cgd_on" in card.values and not table.each("Crss"):  # Qgd alone then tells of the depleted gate
        added["plateau"] += near("cgd_j", drain * reverse**0.5, 10)
    if "cgdmax" in card.values:  # SPICE's VDMOS
        steady["shape"] += [*near("ksubthres", 0.13, 1.8), *near("mtriode", 1.0, 2)]
        steady["heat"] = [
            between("texp0", 1.2, 3.0),
            between("mu", -2.2, -0.8),
        ]
        added["feedback"] = [*near("cgdmin", 0.4 * drain, 10), *near("a", 1.0, 5)]
        added["output"] = near("cjo", across * (2.5 * reverse) ** 0.5, WIDE)
        added["plateau"] = added["gate-charge"] = near("cgdmax", 0.8 * source, 3)
        with_effect["feedback"] = {"cgdmax": 0.8 * source}
    return Typical(steady, added, assumed, with_effect)
