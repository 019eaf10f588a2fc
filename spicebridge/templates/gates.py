"""NAND and NOR gates, in CMOS and in complementary bipolar logic."""

from collections.abc import Callable
from functools import partial

import numpy as np

from spicebridge.circuit.analyses import DcSweep, Sweep
from spicebridge.circuit.elements import Element, VoltageSource
from spicebridge.circuit.measures import dc_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Study
from spicebridge.devices.law import Parameter
from spicebridge.templates import logic
from spicebridge.templates.bias import speed_notes
from spicebridge.templates.chain import DELAY, V_SWITCH, chain_bench, switch_bench
from spicebridge.templates.logic import LOAD, Family
from spicebridge.templates.template import CELSIUS, NMOS, NPN, PMOS, PNP, SUPPLY, Setup, Template
from spicebridge.templates.truth import Row, TruthTable, table_faults, table_remarks, wrong_rows

INPUTS = Parameter("inputs", 2, "", "number of inputs", choices=(2, 3, 4))

_STEPS = 125
_FUNCTIONS: dict[str, Callable[[Row], bool]] = {
    "nand": lambda row: not all(row),
    "nor": lambda row: not any(row),
}


def _static_power(inputs: list[str], truth: Result) -> float:
    """The mean over the rows, the inputs' share included."""
    given = truth.v("vdd") * truth.i("vdd") + sum(truth.v(name) * truth.i(f"v{name}") for name in inputs)
    return -float(np.mean(given))


def _transfer(family: Family, inputs: list[str]) -> Bench:
    """The first input swept at each level of the second: the truth table in a form that a deck can run."""
    swept, high = inputs[:2], family.high
    sources = [VoltageSource(f"v{name}", name, "0", 0.0) for name in swept]
    gate = family.gate("", [*swept, *[family.enabling] * (len(inputs) - 2)], "out")
    sweep = DcSweep(Sweep("va", 0.0, high, high / _STEPS), Sweep("vb", 0.0, high, high))
    return Bench("transfer", family.circuit([*sources, *gate]), sweep, ("v(out)", "v(b)"))


def _study(family_of: Callable[[Setup, str], Family], function: str, setup: Setup) -> Study:
    family = family_of(setup, function)
    inputs = list("abcd"[: family.inputs])
    sources = [VoltageSource(f"v{name}", name, "0", 0.0) for name in inputs]
    among: list[Element] = [*sources, *family.gate("", [f"in{name}" for name in inputs], "out")]
    for name in inputs:
        among += family.inverter(f"_{name}", name, f"in{name}")
    among += family.inverter("_next", "out", "next")
    table = partial(TruthTable, inputs=inputs, output="out", function=_FUNCTIONS[function], high=family.high)
    alone = table("truth", setting="of the gate alone")
    loaded = table("loaded", setting="between gates of its own kind", inverted=True)
    benches = (
        _transfer(family, inputs),
        chain_bench(family),
        alone.bench(family.circuit([*sources, *family.gate("", inputs, "out")])),
        loaded.bench(family.circuit(among)),
        switch_bench(family),
    )
    power = dc_measure("static_power", "W", "truth", partial(_static_power, inputs))
    measures = (wrong_rows([alone, loaded]), *loaded.levels(), V_SWITCH, power, DELAY)
    faults, remarks = partial(table_faults, [alone, loaded]), partial(table_remarks, [alone, loaded])
    return Study(setup.name, benches, measures, faults, remarks, speed_notes(family.setup))


TEMPLATES = tuple(
    Template(
        f"{name}-{function}",
        f"{kind} {function.upper()} gate",
        (INPUTS, SUPPLY, LOAD, CELSIUS),
        roles,
        partial(_study, family, function),
    )
    for name, kind, family, roles in (
        ("cmos", "CMOS", logic.cmos, (NMOS, PMOS)),
        ("cbt", "complementary bipolar", logic.cbt, (NPN, PNP)),
    )
    for function in _FUNCTIONS
)
