"""The six inverters."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from spicebridge.circuit.analyses import DcSweep, Sweep
from spicebridge.circuit.elements import VoltageSource
from spicebridge.circuit.measures import ac_measure, capped_ratio, dc_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Measured, Results, Study
from spicebridge.circuit.tolerances import DC_RELATIVE, DC_VOLTS
from spicebridge.devices.law import Parameter
from spicebridge.templates import logic
from spicebridge.templates.bias import speed_notes
from spicebridge.templates.chain import DELAY, LEAST_SWING, V_SWITCH, chain_bench, looped, switch_bench
from spicebridge.templates.logic import LOAD, Family
from spicebridge.templates.template import CELSIUS, NMOS, NPN, PMOS, PNP, SUPPLY, Role, Setup, Template
from spicebridge.units import engineering

RATIO = Parameter("ratio", 13.32, "", "beta of the driver over that of the load", at_least=1e-3, at_most=1e6)
BIAS = Parameter("bias", None, "V", "base-emitter voltage of the load", above=0, at_most=100)

_STEPS = 1000
_GAIN_STEPS = 10  # either side of the switching point, so over 4 % of the supply
_STEEPEST = 1e5
_LEAST_FOLD = 1e-7  # V


def _restored_levels(transfer: Result) -> tuple[float, float] | None:
    """The levels on which a long chain of unloaded inverters settles; None where it loses the signal."""
    inputs, outputs = transfer.v("in"), transfer.v("out")
    low, high = inputs[0], inputs[-1]
    for _ in range(200):
        previous = low
        high = np.interp(low, inputs, outputs)
        low = np.interp(high, inputs, outputs)
        if abs(low - previous) < 1e-12:
            break
    return (float(low), float(high)) if high - low > LEAST_SWING * inputs[-1] else None


def _level(high: bool, transfer: Result) -> float:
    levels = _restored_levels(transfer) or transfer.v("out")[[-1, 0]]
    return float(levels[int(high)])


def _power(high: bool, transfer: Result) -> float:
    """What all sources give while the output is at that level, the input's share included."""
    given = -transfer.v("vdd") * transfer.i("vdd") - transfer.v("in") * transfer.i("vin")
    if "i(vbias)" in transfer.signals:
        given -= transfer.v("bias") * transfer.i("vbias")
    return float(np.interp(_level(not high, transfer), transfer.v("in"), given))


def _static_power(transfer: Result) -> float:
    return (_power(False, transfer) + _power(True, transfer)) / 2


def _gain(curve: Result) -> float:
    ends = len(curve.axis) // 2 + np.array([-_GAIN_STEPS, _GAIN_STEPS])
    return capped_ratio(np.diff(curve.v("out")[ends])[0], np.diff(curve.v("in")[ends])[0], _STEEPEST)


def _margin(high: bool, transfer: Result, switch: Result) -> float:
    distance = _level(high, transfer) - float(switch.v("out")[0])
    return distance if high else -distance


def _noise_margin(high: bool, transfer: Result, curve: Result) -> float | None:
    """From a level to the nearest input at which the slope is -1, which is where in + out turns."""
    if not _restored_levels(transfer):
        return None
    half = len(curve.axis) // 2
    side = slice(half, None) if high else slice(half + 1)
    inputs = curve.v("in")[side]
    total = (inputs + curve.v("out")[side]) * (-1 if high else 1)
    peak = int(np.clip(np.argmax(total), 1, len(total) - 2))
    before, at, after = total[peak - 1 : peak + 2]
    bend = before - 2 * at + after
    place = peak + (np.clip((before - after) / (2 * bend), -1, 1) if bend < 0 else 0)
    distance = _level(high, transfer) - float(np.interp(place, np.arange(len(inputs)), inputs))
    return distance if high else -distance


def _by_level(name: str, benches: tuple[str, ...], compute: Callable[..., float | None]) -> list[Measure]:
    unit, floor = ("W", 1e-12) if name == "power" else ("V", DC_VOLTS)
    return [
        Measure(f"{name}_{level}", unit, benches, partial(compute, level == "high"), DC_RELATIVE, floor)
        for level in ("low", "high")
    ]


MEASURES = (
    *_by_level("v", ("transfer",), _level),
    V_SWITCH,
    ac_measure("gain", "", "curve", _gain),
    *_by_level("margin", ("transfer", "switch"), _margin),
    *_by_level("noise_margin", ("transfer", "curve"), _noise_margin),
    *_by_level("power", ("transfer",), _power),
    dc_measure("static_power", "W", "transfer", _static_power),
    DELAY,
)


def _faults(results: Results, _: Measured) -> Iterator[str]:
    if not _restored_levels(results["transfer"]):
        yield "The inverter does not restore logic levels: a chain of them loses the signal."


def _remarks(results: Results, measured: Measured) -> Iterator[str]:
    inputs = results["curve"].v("in")
    reached = np.maximum.accumulate(inputs)
    if (reached - inputs)[deepest := np.argmax(reached - inputs)] > _LEAST_FOLD:
        low, high = (engineering(volts[deepest], "V", 6) for volts in (inputs, reached))
        yield (
            f"The inverter has several solutions for inputs from {low} to {high}, so it shows hysteresis. "
            "A card's output conductance is negative there; a bjt card's is where chi*Vbe < mu."
        )
    if _restored_levels(results["transfer"]) and (measured["gain"] or 0) < 1:
        yield (
            "Both transistors are off at the switching point, so only leakage sets it and the gain there; "
            "a higher supply closes the gap."
        )
    if measured["delay"] is None:
        yield "There is no delay to measure: an edge dies out in a chain of these inverters."


def _study(family_of: Callable[[Setup], Family], setup: Setup) -> Study:
    family = family_of(setup)
    supply = family.high
    circuit = family.circuit([VoltageSource("vin", "in", "0", 0.0), *family.inverter("", "in", "out")])
    # Sweeping in - out walks along the curve in even steps, however steep or folded it is.
    along = DcSweep(Sweep("vloop", -supply, supply, 2 * supply / _STEPS))
    benches = (
        Bench("transfer", circuit, DcSweep(Sweep("vin", 0.0, supply, supply / _STEPS)), ("v(out)",)),
        switch_bench(family),
        Bench("curve", looped(family), along, ("v(in)", "v(out)")),
        chain_bench(family),
    )
    return Study(setup.name, benches, MEASURES, _faults, _remarks, speed_notes(family.setup))


def _inverter(
    name: str, summary: str, family: Callable[[Setup], Family], roles: tuple[Role, ...], *more: Parameter
) -> Template:
    return Template(
        f"{name}-inverter", summary, (SUPPLY, *more, LOAD, CELSIUS), roles, partial(_study, family)
    )


TEMPLATES = (
    _inverter("nmos", "nMOS inverter with a saturated load", logic.saturated_load, (NMOS,), RATIO),
    _inverter("pmos", "pMOS inverter with a saturated load", logic.saturated_load, (PMOS,), RATIO),
    _inverter("cmos", "CMOS inverter", logic.cmos, (NMOS, PMOS)),
    _inverter("npn", "npn inverter with a pnp load", logic.current_load, (NPN, PNP), BIAS),
    _inverter("pnp", "pnp inverter with an npn load", logic.current_load, (PNP, NPN), BIAS),
    _inverter("cbt", "complementary bipolar inverter", logic.cbt, (NPN, PNP)),
)
