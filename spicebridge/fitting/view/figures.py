"""A card's figures at one bias."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS, Kind
from spicebridge.errors import InputError, SimulationError, suggest
from spicebridge.fitting.datasheet.bias import IN, OUT, PinLevels, Point, Tester
from spicebridge.fitting.datasheet.setups import current_gain, open_input_siemens
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS, engineering

SLOW = 1e-3  # Hz, at which slopes are those of DC curves, heat included
FORCED_GAIN = 10.0  # Ic/Ib, at which makers state Vce(sat)
UNITS = {"hFE": "", "gm": "S", "gm/Id": "S/A", "rds": "Ω", "ro": "Ω", "rd": "Ω", "Rds(on)": "Ω", "fT": "Hz"}

_ON_VOLTS = 0.01  # across the channel, for its resistance
_OFF_SHARE = 1e-3  # of Idss, at which the channel counts as pinched off


def level_names(kind: Kind) -> dict[str, str]:
    """What designers call each level of a `PinLevels`."""
    if not kind.controls:
        return {"v_out": "Vf", "i_out": "If"}
    names = {"v_out": f"V{kind.output}{kind.common}", "i_out": f"I{kind.output}"}
    names["v_in"] = f"V{kind.controls[0]}{kind.common}"
    return names | ({"i_in": "Ib"} if kind.bipolar else {})


def unit_of(name: str) -> str:
    return UNITS.get(name, "V" if name[0] == "V" else "A")


def bias_from(given: Mapping[str, float], kind: Kind) -> PinLevels:
    """From `{"vds": 10, "id": 1e-3}`. Signs may be left out, but for a MOSFET's gate, which has its true one."""
    levels = {name.lower(): level for level, name in level_names(kind).items()}
    found: dict[str, float] = {}
    stated = {name.lower(): value for name, value in given.items()}
    celsius = stated.pop("temp", ROOM_CELSIUS)
    for name, value in stated.items():
        if name not in levels:
            raise InputError(f"a {kind.name} has no bias {name!r:.40}; {suggest(name, [*levels, 'temp'])}")
        gate = {"MOSFET": kind.sign * value, "JFET": -abs(value)}.get(kind.family, abs(value))
        found[levels[name]] = gate if name == "vgs" else abs(value)
    complete = len(found) == 2 and "v_out" in found if kind.controls else len(found) == 1
    if not complete:
        first, *others = levels
        wanted = f"{first} and one of {', '.join(others)}" if kind.controls else " or ".join(levels)
        raise InputError(f"the bias of a {kind.name} needs {wanted}")
    sizes = [value for level, value in found.items() if level != "v_in"]
    if not (
        all(map(math.isfinite, [*found.values(), celsius])) and min(sizes) > 0 and celsius > -ZERO_CELSIUS
    ):
        raise InputError(
            "a bias needs an output voltage and currents that are not zero, and a possible temperature"
        )
    return replace(PinLevels(celsius=celsius), **found)  # type: ignore[arg-type]


def bias_text(bias: PinLevels, kind: Kind) -> str:
    names = level_names(kind)
    parts = (
        f"{names[k]} = {engineering(kind.sign * x + 0.0, unit_of(names[k]), 3)}"
        for k, x in bias.levels.items()
    )
    return ", ".join([*parts, engineering(bias.celsius, "°C", 3)])


def read_at(card: Card, biases: list[PinLevels]) -> list[Point]:
    points = Tester(card, biases).read()
    return [points[bias] for bias in biases]


def transit_hertz(card: Card, biases: list[PinLevels]) -> list[float]:
    """fT, measured well below itself and well above any thermal time constant. NaN without charges."""
    rough = read_at(card, [replace(bias, hertz=1e6) for bias in biases])
    delays = [abs((p.y[IN, IN] / p.y[OUT, IN]).imag) / p.hertz if p.y[OUT, IN] else 0.0 for p in rough]
    fine = read_at(
        card, [replace(b, hertz=0.1 / x if x else 1e6) for b, x in zip(biases, delays, strict=True)]
    )
    return [
        p.hertz * current_gain(p) if x and p.y[IN, IN] else math.nan
        for p, x in zip(fine, delays, strict=True)
    ]


def figures_at(card: Card, bias: PinLevels) -> dict[str, float]:
    """In true signs. `ro` is a bipolar's output resistance at a fixed base current."""
    kind = KINDS[card.kind]
    (point,) = read_at(card, [replace(bias, hertz=SLOW)])
    figures = {name: card.sign * getattr(point, level) for level, name in level_names(kind).items()}
    if not kind.controls:
        return figures | {"rd": _inverse(point.y[OUT, OUT].real)}
    figures["gm"] = float(point.y[OUT, IN].real)
    plain = PinLevels(celsius=bias.celsius)
    with suppress(SimulationError):
        if kind.bipolar:
            figures |= {"hFE": point.i_out * _inverse(point.i_in), "ro": _inverse(open_input_siemens(point))}
            (on,) = read_at(card, [replace(plain, i_out=point.i_out, i_in=point.i_out / FORCED_GAIN)])
            figures["Vce(sat)"] = card.sign * on.v_out if figures["hFE"] > FORCED_GAIN else math.nan
        else:
            figures |= {
                "gm/Id": figures["gm"] * _inverse(point.i_out),
                "rds": _inverse(point.y[OUT, OUT].real),
            }
        if kind.family == "JFET":
            full, on = read_at(card, [replace(plain, v_out=x, v_in=0.0) for x in (point.v_out, _ON_VOLTS)])
            (off,) = read_at(card, [replace(plain, v_out=point.v_out, i_out=_OFF_SHARE * full.i_out)])
            figures |= {"Idss": card.sign * full.i_out, "Vgs(off)": card.sign * off.v_in}
            figures["Rds(on)"] = _ON_VOLTS * _inverse(on.i_out)
        if card.stores_charge:
            figures["fT"] = transit_hertz(card, [bias])[0]
    return {name: value for name, value in figures.items() if math.isfinite(value)}


def _inverse(value: float) -> float:
    return 1 / float(value) if value else math.nan
