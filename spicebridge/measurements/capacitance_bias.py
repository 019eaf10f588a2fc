"""On which pins, and with which sign, the voltages of a C-V file lie."""

from collections.abc import Mapping

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.measurements.capacitance_names import Ends, ends_of
from spicebridge.measurements.tables.quantities import Quantity
from spicebridge.measurements.tables.sheet import Sheet


def on_pins(quantity: Quantity, kind: Kind) -> Quantity:
    pin, reference = ("b" if end == "x" and kind.body else end for end in quantity[1:])
    return Quantity("v", pin, reference) if kind.controls or pin in kind.pins else Quantity("v")


def ends_across(voltage: Quantity, kind: Kind) -> Ends | None:
    """A capacitance with no name of its own lies where the swept voltage does."""
    if not kind.controls:
        return ends_of(kind.pins, kind)
    if kind.bipolar:
        return ends_of(("b", "c" if "c" in voltage[1:] else "e"), kind) if voltage.pin else None
    return ends_of((voltage.pin or kind.controls[0],), kind) if voltage.pin or kind.body else None


def pin_potentials(
    volts: Mapping[Quantity, np.ndarray], ends: Ends, farads: np.ndarray, kind: Kind, sheet: Sheet
) -> dict[str, np.ndarray]:
    """A junction's voltage is often written as a magnitude, so it gets the sign at which the capacitance falls."""
    potentials = {pin: np.zeros(len(farads)) for pin in kind.pins}
    for quantity in sorted(volts, key=lambda q: q.reference not in ("", kind.common)):
        pin = quantity.pin or _pin_swept(ends, kind)
        reference, values = quantity.reference or kind.common, volts[quantity]
        if not {pin, reference} <= set(kind.pins):
            if np.any(values):
                raise sheet.error(f"a {kind.family} has no voltage {quantity}")
            continue
        if pin == kind.common:
            pin, reference, values = (reference, pin, -values) if quantity.reference else (pin, pin, values)
        # Of these the first pin is the p side in an n-type part. A MOSFET's gate is no junction.
        anode = next((end for end in ("b", "g", "a", "s", "e") if end in (pin, reference)), "")
        if (anode != "g" or kind.family == "JFET") and pin != reference:
            forward = kind.sign * (values if anode == pin else -values)
            falls = np.ptp(values) > 0 and np.cov(forward, np.log(farads))[0, 1] < 0
            if forward.max() > -forward.min() and (falls or forward.max() > 1.5):
                values = -values
        potentials[pin] = values + (potentials[reference] if reference != pin else 0)
    return potentials


def _pin_swept(ends: Ends, kind: Kind) -> str:
    """For a bare `V`: a datasheet plots a discrete FET's capacitances against Vds."""
    if kind.bipolar:
        return "c" if "c" in (ends.high, *ends.low) else "b"
    return ends.high if kind.family == "JFET" or (kind.body and ends.high == "g") else kind.output
