"""Steers the order in which ngspice solves for the nodes round a large field-effect transistor.

ngspice accepts a time step once every branch current repeats to 1 pA. If it eliminates a floating gate early, it
finds the current of the gate's driver from the sum of all currents at the source, whose rounding is far more
than that, and the run stalls. If the gate comes last, it finds that current from the gate's resistor.
"""

from collections.abc import Iterator

from spicebridge.devices.card import Card
from spicebridge.devices.functions import voltage
from spicebridge.spice.writer.skeleton import Skeleton

_LARGE = 1e-10  # farads in all; the rounding of less stays near 1 pA at 100 V and steps of 1 ps
_OUTWEIGHING = 2**30  # ngspice puts off a node whose own conductance is under 0.1 % of another in its column
_COPIES = 4  # by trial: with one, ngspice still took the source's sum in one half-bridge of twenty


def has_large_gate(card: Card) -> bool:
    """Whether it is a field-effect transistor of behavioural sources with a discrete part's capacitances."""
    if card.foreign or card.law.spice_model or not {"g", "s"} <= set(card.pins):
        return False
    return sum(card.values[name] for name, one in card.law.by_name.items() if one.unit == "F") >= _LARGE


def gate_last(card: Card, skeleton: Skeleton) -> Iterator[str]:
    """Elements that pass no current to any pin. A gain of zero only makes an entry in the matrix."""
    if not has_large_gate(card):
        return
    yield "* The rest carries no current. It makes ngspice solve for the gate last, so that bridges do not stall."
    for k in range(1, _COPIES + 1):
        yield from _late_copy(f"late_gate{k}", "g 0", _OUTWEIGHING)
        yield f"Glate_sum{k} s 0 late_gate{k} late_gate{k}_zero 0"  # makes the sum at the source look costly
    charge = skeleton.branches.charges.get(("g", "s"))
    if charge is not None and (cgs := skeleton.branches.factor(charge, voltage("g", "s"))) is not None:
        # At short steps this capacitor would outweigh the driver at the source. A charge of zero moves it away.
        yield from _late_copy("late_vgs", "g s", 1)
        yield from skeleton.charging("late", "g s", cgs * (voltage("late_vgs") - voltage("g", "s")))


def _late_copy(node: str, ends: str, siemens: int) -> Iterator[str]:
    """The voltage between the ends, by two nodes that ngspice leaves to the last as neither conducts to itself."""
    zero = f"{node}_zero"
    yield f"G{node}_1 {zero} 0 {node} 0 {siemens}"
    yield f"G{node}_2 0 {zero} {ends} {siemens}"
    yield f"G{node}_3 {node} 0 {zero} 0 1"
    yield f"G{node} {node} 0 {node} 0 0"
    yield f"G{zero} {zero} 0 {zero} 0 0"
