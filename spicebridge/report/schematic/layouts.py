"""Where each part of a template's first circuit stands. The wires follow from the circuit itself.

A layout is rows of names, with `.` for an empty place. `-` before a name lays the part on its side, and `<` turns a
transistor to face the right.
"""

from spicebridge.circuit.circuit import Circuit

_LOADED = "vdd . xload / . vin xdriver"
_BRIDGE = ". . -rloop . . / . . -lloop . . / "
_FIXED = {
    "ce-amplifier": "vcc . . rc . / . vin -rs x1 cout / . . . re .",
    "diff-pair": "vcc . . rc1 rc2 . . / . . cc1 . . cc2 eout / . e1 . x1 <x2 e2 . / vin vcm . itail rtail . .",
    "gate-charge": "vdd . iload xclamp / . . x1 . / rhold igate . . / voff . . .",
    "double-pulse": f"{_BRIDGE}vdd . -rhigh xhigh iload / . vhigh . . . / . . . vsense . / . . -rlow xlow . / . vlow",
    "buck": f"{_BRIDGE}vdd . -rhigh xhigh / . vhigh . . -lout / . . -rlow xlow . cout iload / . vlow . . . vprecharge",
    "i2l-gate": ". i1 . inext . / vin . x1 . xnext",
    "nmos-inverter": _LOADED,
    "pmos-inverter": "vdd vin xdriver / . . xload",
    "cmos-inverter": "vdd . xp / . vin xn",
    "npn-inverter": "vdd vbias xload / . vin xdriver",
    "pnp-inverter": "vdd vin xdriver / . vbias xload",
    "cbt-inverter": "vdd . xp / . vin xn",
    "current-source": "vcc rref . . / . <xref xout vout / . . vre .",
    "level-shifter": "vcc . vin xfollower . . / . rref . rshift . . / . <xref . xsink iprobe cout",
    "dual-gate-mixer": "vdd . . rf lf cf / . vlo -rlo . . . / . . -rin x1 . . / . vin . rs cs . / . vin_2",
    "negative-resistor": ". -l1 . . / vbias . c1 x1",
    "chua": ". . -r1 . . / l1 c2 . c1 x1",
    "op-amp": "vcc . <xdiode xmirror . . xsecond . . / . rref . . -rzero -cmiller . xfollower . / "
    ". . xminus <xplus vin . . . cout / . <xref xtail . . . xload xsink . / vee",
    "dual-gate-two-port": "vg2 . x1 . vd / . vg1 vs",
}


def layout_of(template: str, circuit: Circuit) -> list[list[str]]:
    """Parts that a layout does not know, as some settings add, stand to its right."""
    family = template.rpartition("-")[2]
    if family == "ring":
        rows = _ring(circuit)
    elif family in ("nand", "nor"):
        rows = _gate(circuit, family)
    else:
        rows = [row.split() for row in _FIXED.get(template, "").split("/")]
    placed = {word.lstrip("-<") for row in rows for word in row}
    rows[-1] += ["."] * (max(map(len, rows)) - len(rows[-1]))
    rows[-1] += [name for name in circuit.by_name if name not in placed]
    return rows


def _ring(circuit: Circuit) -> list[list[str]]:
    stages = range(1, sum(name[0] == "c" for name in circuit.by_name) + 1)
    if "i1" in circuit.by_name:
        return [
            [word for k in stages for word in (f"i{k}", ".")],
            [w for k in stages for w in (f"x{k}", f"c{k}")],
        ]
    upper, lower = (
        (w for k in stages for w in (f"xp{k}", ".")),
        (w for k in stages for w in (f"xn{k}", f"c{k}")),
    )
    return [["vdd", *upper], [".", *lower]]


def _gate(circuit: Circuit, family: str) -> list[list[str]]:
    inputs = [letter for letter in "abcd" if f"v{letter}" in circuit.by_name]
    beside, stacked = ("p", "n") if family == "nand" else ("n", "p")
    parallel = [".", ".", *(f"x{beside}{letter}" for letter in inputs)]
    series = [[".", f"v{letter}", f"x{stacked}{letter}", f"cs{letter}"] for letter in inputs]
    rows = [parallel, *series] if family == "nand" else [*reversed(series), parallel]
    rows[0][0] = "vdd"
    return rows
