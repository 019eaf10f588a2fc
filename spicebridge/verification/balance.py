"""Checks that an answer's currents balance, which ngspice does not do for behavioural sources."""

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import FORCED_AMPERES, dc_slack, place
from spicebridge.engines.solver import Audit
from spicebridge.units import engineering


def check_balance(bench: Bench, result: Result, engine: str = "ngspice") -> Check:
    """For a static analysis: what is left over at a node must be no more than the DC tolerance explains."""
    audit = Audit(bench.circuit, bench.analysis)
    names, states = audit.system.names, audit.states(result)
    left, explained = audit.imbalance(states, dc_slack(names, states))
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
