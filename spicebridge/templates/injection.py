"""The I²L gate: as an inverter, as a current amplifier and in wired logic."""

from functools import partial

from spicebridge.circuit.analyses import DcSweep, OperatingPoint, Sweep
from spicebridge.circuit.elements import Element, VoltageSource
from spicebridge.circuit.measures import dc_measure, first_crossing
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Study
from spicebridge.devices.law import Parameter
from spicebridge.templates import logic
from spicebridge.templates.bias import speed_notes
from spicebridge.templates.chain import DELAY, chain_bench
from spicebridge.templates.logic import COLLECTORS, FIXED_LOAD, INJECTED, Family, i2l_card, i2l_gate
from spicebridge.templates.template import CELSIUS, I2L, Setup, Template
from spicebridge.templates.truth import TruthTable, table_faults, table_remarks, wrong_rows

_SETTINGS = (
    INJECTED,
    COLLECTORS,
    Parameter("driven_current", None, "A", "injector current of the driven gates", at_least=1e-12, at_most=1),
    Parameter(
        "collector_voltage", None, "V", "at which the collector currents are read", above=0, at_most=100
    ),
    FIXED_LOAD,
    CELSIUS,
)


def _currents_bench(family: Family) -> Bench:
    """An open input with its collectors held, beside shorted inputs of this gate and of a driven one."""
    card, settings = i2l_card(family.setup), family.setup.settings
    collectors = [f"c{number}" for number in range(1, card.values["n"] + 1)]
    elements: list[Element] = [
        *i2l_gate(card, "1", "in", collectors, settings["current"]),
        *(VoltageSource(f"v{node}", node, "0", settings["collector_voltage"]) for node in collectors),
    ]
    for name, current in (("own", settings["current"]), ("driven", settings["driven_current"])):
        elements += [VoltageSource(f"v{name}", name, "0", 0.0), *i2l_gate(card, name, name, [], current)]
    return Bench("currents", family.circuit(elements), OperatingPoint())


def _current_measures(count: int) -> list[Measure]:
    def sunk(result: Result, number: int) -> float:
        return -float(result.i(f"vc{number}")[0])

    def gain(result: Result) -> float:
        return sum(sunk(result, k) for k in range(1, count + 1)) / count / float(result.i("vown")[0])

    measure = partial(dc_measure, unit="", bench="currents")
    return [
        measure("current_gain", compute=gain),
        measure("crowding", compute=lambda result: sunk(result, 1) / sunk(result, count)),
        measure("fan_out", compute=lambda result: sunk(result, count) / float(result.i("vdriven")[0])),
    ]


def _switching_point(transfer: Result) -> float | None:
    """Where the output is halfway between its levels."""
    output = transfer.v("out")
    return first_crossing(transfer.v("in"), output, (output[0] + output[-1]) / 2)


def _study(setup: Setup) -> Study:
    setup = setup.deriving("driven_current", lambda: setup.settings["current"], 12)
    high = logic.i2l(setup).high
    # Any lower, and the collectors of a cold or hard-driven gate would saturate.
    family = logic.i2l(setup.deriving("collector_voltage", lambda: max(0.7, high - 0.1)))
    card, driven = i2l_card(setup), setup.settings["driven_current"]
    follower = i2l_gate(card, "next", "out", [], driven)
    inverter = [VoltageSource("vin", "in", "0", 0.0), *family.inverter("1", "in", "out"), *follower]
    wired: list[Element] = list(follower)
    for name in "ab":
        wired += [VoltageSource(f"v{name}", name, "0", 0.0), *family.inverter(name, name, "out")]
    table = TruthTable("wired", "ab", "out", lambda row: not any(row), high, "of two joined collectors (NOR)")
    benches = (
        Bench("transfer", family.circuit(inverter), DcSweep(Sweep("vin", 0, high, high / 500)), ("v(out)",)),
        _currents_bench(family),
        table.bench(family.circuit(wired)),
        chain_bench(family),
    )
    measures = (
        dc_measure("v_low", "V", "transfer", lambda result: float(result.v("out")[-1])),
        dc_measure("v_high", "V", "currents", lambda result: float(result.v("in")[0])),
        dc_measure("v_switch", "V", "transfer", _switching_point),
        *_current_measures(card.values["n"]),
        wrong_rows([table]),
        DELAY,
    )
    faults, remarks = partial(table_faults, [table]), partial(table_remarks, [table])
    return Study(setup.name, benches, measures, faults, remarks, speed_notes(family.setup))


TEMPLATES = (Template("i2l-gate", "I²L gate as an inverter and in wired logic", _SETTINGS, (I2L,), _study),)
