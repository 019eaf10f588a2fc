"""Gives every value its true sign, and refuses data that belong to another kind of device."""

import re

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.measurements.curves import levels
from spicebridge.measurements.readings import Readings, listed
from spicebridge.measurements.tables.quantities import Quantity
from spicebridge.units import engineering

_N_TYPE = re.compile(r"(?i)(?<![a-z])(n-?mos|npn|n-?fet|n-?jf|n[- _]?ch)")
_P_TYPE = re.compile(r"(?i)(?<![a-z])(p-?mos|pnp|p-?fet|p-?jf|p[- _]?ch)")
_BASE = Quantity("i", "b")
_JUNCTION_ON, _JUNCTION_AT_MOST = 0.5, 1.3  # V across a conducting silicon junction
_BLOCKED = 1e-5  # A; a forward junction passes far more at that voltage


def settle_signs(readings: Readings, kind: Kind, magnitudes: bool, cut_off: bool = False) -> None:
    signs = _Signs(readings, kind, cut_off)
    if kind.family == "diode":
        signs.orient_diode()
        return
    if magnitudes or not readings.signed:
        signs.restore(magnitudes)
    if cut_off:
        signs.check_polarity()
        return
    signs.orient_currents()
    if not signs.is_reverse_biased():
        signs.check_polarity()
        signs.check_family()


def _leaning(values: np.ndarray) -> float:
    """From -1, where all the weight is negative, to 1."""
    return float(values.sum() / (np.abs(values).sum() or 1))


class _Signs:
    def __init__(self, readings: Readings, kind: Kind, cut_off: bool) -> None:
        self.cut_off = cut_off
        self.readings, self.kind, self.values = readings, kind, readings.values
        self.output = Quantity("v", kind.output)
        self.control = Quantity("v", kind.controls[0]) if kind.controls else self.output
        self.current = next(q for q in (Quantity("i", kind.output), Quantity("i", "e")) if q in self.values)
        self.size = np.ones(len(readings.line)) if cut_off else np.abs(self.values[self.current])
        if not self.size.any():
            raise readings.sheet.error(f"{self.current} is zero at every point")

    def flip(self, quantity: Quantity) -> None:
        self.values[quantity] = 0.0 - self.values[quantity]

    def side(self, quantity: Quantity) -> float:
        """Its sign where the device conducts."""
        return _leaning(np.sign(self.values[quantity]) * self.size)

    def wrong(self, evidence: str, advice: str = "") -> InputError:
        advice = advice or f"this looks like --device {self.kind.opposite or 'pmos'}"
        return self.readings.sheet.error(
            f"{evidence}, which does not fit --device {self.kind.name}; {advice}"
        )

    def trend(self) -> int:
        """1 if the current grows with the control voltage, -1 if it falls, 0 if the file cannot tell."""
        if self.control not in self.values or self.kind.family == "dual-gate FET":
            return 0
        control, output = self.values[self.control], self.values[self.output]
        if min(np.ptp(control), np.ptp(control - output)) < 0.02:  # held, or tied to the output
            return 0
        group = levels(output)
        if 3 * group.max() > len(group) or group.max() > 500:
            group = np.round(8 * (output - output.min()) / (np.ptp(output) or 1)).astype(int)
        count = np.maximum(np.bincount(group), 1)
        x, y = (v - (np.bincount(group, v) / count)[group] for v in (control, self.size))
        correlation = x @ y / (np.sqrt((x @ x) * (y @ y)) or 1)
        return int(np.sign(correlation)) if abs(correlation) > 0.25 and np.ptp(x) > 0.01 else 0

    def restore(self, told: bool) -> None:
        """Hand-made tables give magnitudes for some quantities and true signs for others."""
        sign, flipped = self.kind.sign, []
        trend, label = self.trend(), f"{self.readings.sheet.path.stem} {self.readings.title}"
        if sign < 0 and self.side(self.output) > 0.9:
            named = _N_TYPE.search(label)
            if named and not _P_TYPE.search(label) and not told:
                raise self.wrong(
                    f"the values are positive and the file says {named[0]!r}",
                    "give --magnitudes if it is p-type",
                )
            flipped.append(self.output)
        elif self.side(self.output) * sign < -0.9:
            raise self.wrong(f"V{self.kind.output}{self.kind.common} is negative where current flows")
        if (
            self.control in self.values
            and self.values[self.control].min() >= 0 < self.values[self.control].max()
        ):
            depletion = self.kind.family == "JFET"
            if trend == -sign if trend else (sign > 0) == depletion:
                flipped.append(self.control)
        body = Quantity("v", "b")
        if self.kind.family == "MOSFET" and self.output in flipped and np.any(self.values.get(body, 0) < 0):
            flipped.append(body)
        if self.kind.bipolar and sign < 0 and _BASE in self.values and _leaning(self.values[_BASE]) > 0:
            flipped.append(_BASE)
        for quantity in flipped:
            self.flip(quantity)
        if flipped:
            message = (
                f"{listed(flipped)}: read as magnitudes and made negative, as --device {self.kind.name} needs"
            )
            sure = told or _P_TYPE.search(label)
            (self.readings.notes if sure else self.readings.warnings).append(message + "." * bool(sure))

    def orient_currents(self) -> None:
        """A transistor takes in power, which tells the direction of a current given without its sign."""
        volts = self.values[self.output]
        for pin, into in ((self.kind.output, 1), ("e", -1)):
            quantity = Quantity("i", pin)
            if quantity in self.values and _leaning(into * volts * self.values[quantity]) < -0.9:
                self.flip(quantity)
                self.readings.notes.append(f"{quantity} has its sign turned, to count into the pin.")

    def orient_diode(self) -> None:
        self.orient_currents()
        conducting = self.values[self.output][self.size > 0.1 * self.size.max()]
        if conducting.min() > -1.5 and conducting.max() < 0 and self.size.max() > 1e-5:
            self.flip(self.output)
            self.flip(self.current)
            self.readings.warnings.append(
                "the diode conducts at negative voltage, so its pins are taken as swapped"
            )

    def is_reverse_biased(self) -> bool:
        """Whether a bipolar's junctions are driven backwards in a way that the opposite type could not bear.

        Either the part also conducts forward, or it stands more voltage than a forward junction would.
        """
        if not (self.kind.bipolar and self.control in self.values and _BASE in self.values):
            return False
        drive, base = (self.kind.sign * self.values[q] for q in (self.control, _BASE))
        if self.readings.base_resistor or drive.min() > -_JUNCTION_ON:
            return False
        conducts = np.any((drive > _JUNCTION_ON) & (base > 0) & (self.size > 0.3 * self.size.max()))
        blocking = base[drive < -_JUNCTION_AT_MOST]
        return bool(conducts or (len(blocking) and np.abs(blocking).min() < _BLOCKED))

    def check_polarity(self) -> None:
        name = f"V{self.control.pin}{self.kind.common}"
        leaning = _leaning(self.values[_BASE]) if _BASE in self.values and not self.cut_off else 0
        if self.kind.bipolar and abs(leaning) > 0.5:
            # Past breakdown the base current reverses, while the base voltage still tells the type.
            agrees = self.control in self.values and self.side(self.control) * self.kind.sign > 0.9
            agrees = agrees and np.abs(self.values[self.control]).max() < _JUNCTION_AT_MOST
            if leaning * self.kind.sign < 0 and not (
                agrees and self.side(self.output) * self.kind.sign > 0.9
            ):
                raise self.wrong(f"the base current flows {'into' if leaning > 0 else 'out of'} the base")
        elif trend := self.trend():
            if trend != self.kind.sign:
                raise self.wrong(f"the current {'grows' if trend > 0 else 'falls'} as {name} rises")
        elif self.side(self.output) * self.kind.sign < -0.9 and self.readings.layout != "jfet-model-maker":
            side = "negative" if self.kind.sign > 0 else "positive"
            raise self.wrong(f"V{self.kind.output}{self.kind.common} is {side} where current flows")

    def check_family(self) -> None:
        if self.control not in self.values:
            return
        drive = self.kind.sign * self.values[self.control]
        on = self.size > 0.2 * self.size.max()
        highest = engineering(self.kind.sign * drive[on].max(), "V")
        resistor = self.readings.base_resistor
        if self.kind.bipolar:
            forward = np.maximum(drive, drive - self.kind.sign * self.values[self.output])
            if forward[on].max() < 0.05:
                raise self.wrong("current flows while no junction is forward biased", "this looks like a FET")
            if resistor is None and drive[on].max() > 2:
                advice = "if the base is driven through a resistor, give --base-resistor (0 if there is none)"
                raise self.wrong(f"the control voltage reaches {highest}", f"this looks like a FET; {advice}")
        elif self.kind.family == "JFET":
            if drive[on].min() > 0.3 and drive[on].max() > 1:
                raise self.wrong(
                    f"it conducts only with the gate forward biased, up to {highest}",
                    "this looks like a MOSFET",
                )
        elif resistor and self._follows_base_current(drive):
            evidence = f"the current is proportional to that through the {engineering(resistor, 'Ω')} control resistor"
            raise self.wrong(
                evidence, "this looks like a bipolar transistor; give --base-resistor 0 if it is none"
            )

    def _follows_base_current(self, drive: np.ndarray) -> bool:
        """Whether the current grows in a straight line from a junction's voltage; a FET's bends upward."""
        level = levels(drive)
        steps = [level == k for k in range(min(level.max() + 1, 200))]
        volts = np.array([drive[step].mean() for step in steps])
        amperes = np.array([np.median(self.size[step]) for step in steps])
        gain = amperes[volts > 1] / (volts[volts > 1] - 0.6)
        return len(gain) > 2 and gain.max() < 1.6 * gain.min() and gain[-1] < 1.25 * gain[0]
