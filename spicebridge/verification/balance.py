"""Checks that an answer's currents balance, which ngspice does not do for behavioural sources."""

from dataclasses import replace

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import FORCED_AMPERES, SWING, dc_slack, place
from spicebridge.engines.solver import Audit, System, source_levels
from spicebridge.units import engineering
from spicebridge.verification.alone import foreign_currents, native_part, unknown_equations

_MOST_ENTRIES = 5_000_000  # of the Jacobians along a transient; a longer one is sampled


def check_balance(bench: Bench, result: Result, engine: str = "ngspice") -> Check:
    """For a static analysis: what is left over at a node must be no more than the DC tolerance explains."""
    audit = Audit(native_part(bench.circuit), bench.analysis)
    names, states = audit.system.names, audit.states(result)
    left, explained = audit.imbalance(states, dc_slack(names, states))
    for signal, (amperes, slack) in foreign_currents(bench, result).items():
        left[:, audit.system.index[signal]] += amperes
        explained[:, audit.system.index[signal]] += slack
    left[:, np.isin(names, list(unknown_equations(bench.circuit, solved_alone=True)))] = 0
    return _judged(bench, result, names, left, explained, engine)


def check_balance_in_time(bench: Bench, result: Result) -> Check:
    """For a transient: the equations that hold no charge, no hidden unknown and no foreign current."""
    system = System(native_part(bench.circuit))
    stride = 1 + len(result.axis) * len(system.rows) // _MOST_ENTRIES
    rows = np.arange(int(bench.analysis.skip_operating_point), len(result.axis), stride)
    sample = replace(result, axis=result.axis[rows])
    known = np.isin(system.names, list(result.signals))
    states = np.zeros((len(rows), system.size))
    states[:, known] = np.column_stack([result[name][rows] for name in np.array(system.names)[known]])
    left, _, slopes, charges = system.evaluate(
        states, sample.axis, source_levels(system.sources, sample.axis)
    )
    slack = np.maximum(SWING * np.ptp(states, axis=0), dc_slack(system.names, states))
    explained = np.zeros_like(left)
    with np.errstate(all="ignore"):
        np.add.at(explained.T, system.rows, (abs(slopes) * slack[:, system.columns]).T)
    left[:, system.rows[(charges != 0).any(axis=0) | ~known[system.columns]]] = 0
    left[:, np.isin(system.names, list(unknown_equations(bench.circuit, solved_alone=False)))] = 0
    check = _judged(bench, sample, system.names, left, explained, "ngspice")
    return replace(check, name=f"{check.name} in time")


def _judged(
    bench: Bench, result: Result, names: tuple[str, ...], left: np.ndarray, explained: np.ndarray, engine: str
) -> Check:
    with np.errstate(all="ignore"):
        used = np.nan_to_num(abs(left) / (explained + FORCED_AMPERES), nan=np.inf, posinf=np.inf)
    failed = (used > 1).any(axis=1)
    row = int(np.argmax(failed if failed.any() else used.max(axis=1)))
    column = int(np.argmax(used[row]))
    name, amount = names[column][2:-1], abs(left[row, column])
    if not np.isfinite(amount):
        finding = f"the current at {name} is beyond any number"
    elif names[column][0] == "v":
        finding = f"{engineering(amount, 'A', 3)} is left over at node {name}"
    else:
        finding = f"the voltage across {name} is off by {engineering(amount, 'V', 3)}"
    verdict = "does not balance" if failed.any() else "balances"
    answer = "ngspice's answer" if engine == "ngspice" else "the native solver's answer"
    detail = f"{answer} {verdict}: {finding} {place(bench.analysis, result, row)}"
    return Check(f"{bench.name}: current balance", not failed.any(), detail, float(used.max()))
