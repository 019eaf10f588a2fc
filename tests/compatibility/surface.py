"""Describes all that a program can lean on. `python surface.py FILE` records it for a release."""

import ast
import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import sys
import tempfile
import typing
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import numpy as np
import typer

import spicebridge
from spicebridge.cli.main import build_app, main

WHOLE_MODULES = ["devices.functions", "devices.law", "devices.junction", "devices.channel", "fitting.recipe"]
SINGLE_NAMES = ["fitting.optimise.Unknown", "api.admittance.save_network", "devices.equations.Builder"]
# What these hold is keyed by parameters or pins that a fit chooses.
CHOSEN_BY_A_FIT = {
    "parameters",
    "uncertainty",
    "interval",
    "assumed",
    "left_out",
    "known_limits",
    "statistics",
}

RC_DECK = "low pass\nv1 in 0 1 ac 1 sin(1 1 1k)\nr1 in out 1k\nc1 out 0 1u\n.op\n.ac dec 5 10 10k\n.end\n"
LEVELS = "input (mV),output (V)\n10,0.0999\n30,0.298\n60,0.587\n100,0.942\n150,1.32\n200,1.62\n300,2.02\n500,2.33\n"
TWO_PORTS = ["dut_g1_g2.s2p", "dut_g2_d.s2p", "dut_d_s.s2p"]
COMMANDS = [
    "fit drawer/m0.csv --device nmos --model basic",
    "fit levels.csv --device curve --terms 1 --form f1",
    f"fit {' '.join(TWO_PORTS)} --device dual-gate-ipt --name dut",
    "fit absent.csv --device nmos",
    "lib si_nmos -o parts.lib",
    "netlist current-source -o source.cir",
    "run current-source --engine native",
    "run rc.cir",
    "verify rc.cir",
    "verify si_diode",
    "list",
    "list cmos-ring",
    "doctor",
    "spectrum rc.cir",
    "block --amplitudes levels.csv --name preamp",
    f"admittance {' '.join(TWO_PORTS)}",
    "kms --forward 2.5mW --reverse -12dBm --meter-error 4",
    "lot drawer --device nmos --model basic --name part -o fitted --workers 1",
    "bank fitted/cards",
    "corners fitted/part.toml -o corners.lib",
    "monte-carlo rc.cir --vary r1=1% --limit op.v(out)=0:2 -n 20 --workers 1",
    "process card nmos --name thin",
    "process list npn",
    "process infer thin.toml --set width=10u --set length=2u",
    "process sweep nmos-inverter doping=5e16,1e17",
]


def write_inputs():
    from spicebridge.api.admittance import save_network

    Path("rc.cir").write_text(RC_DECK)
    Path("levels.csv").write_text(LEVELS)
    Path("drawer").mkdir()
    vgs, vds = (grid.ravel() for grid in np.meshgrid([2, 3, 4], np.arange(1, 13) / 3, indexing="ij"))
    for number, (beta, vth) in enumerate(np.random.default_rng(1).normal([2e-3, 1.2], [1e-4, 0.05], (5, 2))):
        v = np.minimum(vds, vgs - vth)
        current = beta * (vgs - vth - v / 2) * v * (1 + 0.02 * (vds - v))
        table = np.c_[vgs, vds, current]
        np.savetxt(f"drawer/m{number}.csv", table, "%.4g", ",", header="Vgs,Vds,Id", comments="")
    for name in TWO_PORTS:
        ports = name[4:-4].replace("_", ",")
        sweep = [10e6, 30e6, 100e6, 300e6, 1e9, 3e9]
        network = spicebridge.admittance("dual_gate_ipt_example", sweep, engine="native", two_port=ports)
        save_network(network, name)


def find(path):
    module, _, name = f"spicebridge.{path}".rpartition(".")
    return getattr(import_module(module), name)


def arguments(function):
    """Name, kind and default of each; a default that is no plain value is only said to exist."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "some"

    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("spicebridge")]
    names = {*fields, *(name for base in ours for name in vars(base))}
    return sorted(name for name in names if not name.startswith("_"))


def public_paths():
    paths = [*spicebridge.__all__, *SINGLE_NAMES]
    for module in WHOLE_MODULES:
        for name, value in vars(import_module(f"spicebridge.{module}")).items():
            if name[0] != "_" and getattr(value, "__module__", None) == f"spicebridge.{module}":
                paths.append(f"{module}.{name}")
    return paths


def public_names():
    described = {}
    for path in [*public_paths(), *reached_classes()]:
        value = find(path)
        described[path] = arguments(value)
        for name in members(value) if inspect.isclass(value) else []:
            if inspect.isfunction(method := getattr(value, name, None)):
                described[f"{path}:{name}"] = arguments(method)
    return described


def reached_classes():
    """The members of each class that a public name takes or returns, and so on through their annotations."""
    found, waiting = {}, [find(path) for path in public_paths()]
    while waiting:
        value = waiting.pop()
        value = getattr(value, "fget", None) or getattr(value, "func", value)  # a property
        waiting += value if isinstance(value, list) else typing.get_args(value)
        if inspect.isfunction(value):
            waiting += value.__annotations__.values()
        elif inspect.isclass(value) and value.__module__.startswith("spicebridge."):
            path = f"{value.__module__.removeprefix('spicebridge.')}.{value.__name__}"
            if path not in found and value.__name__[0] != "_":
                found[path] = members(value)
                waiting += [*inspect.get_annotations(value).values(), *value.__subclasses__()]
                inner = (getattr(value, name, None) for name in found[path])
                waiting += [member for member in inner if not isinstance(member, list)]
    return dict(sorted(found.items()))


def module_names():
    """What each module defines, if it has no leading underscore."""
    found = {}
    for module in pkgutil.walk_packages(spicebridge.__path__, "spicebridge."):
        if not module.name.endswith("__main__"):
            names = []
            for line in ast.parse(inspect.getsource(import_module(module.name))).body:
                if isinstance(line, ast.FunctionDef | ast.ClassDef):
                    names.append(line.name)
                elif isinstance(line, ast.Assign | ast.AnnAssign):
                    targets = line.targets[0] if isinstance(line, ast.Assign) else line.target
                    names += [part.id for part in ast.walk(targets) if isinstance(part, ast.Name)]
            found[module.name] = [name for name in dict.fromkeys(names) if name[0] != "_"]
    return found


def flags(command=None, path="spicebridge"):
    command = command or typer.main.get_command(build_app())
    found = {
        path: sorted(word for p in command.params for word in p.opts + p.secondary_opts if word[0] == "-")
    }
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    found = set()
    for key, inner in value.items() if isinstance(value, dict) else ():
        found |= {f"{path}.{key}"} | (set() if key in CHOSEN_BY_A_FIT else key_paths(inner, f"{path}.{key}"))
    return found


def json_keys():
    found = {}
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([*command.split(), "--json"])
        found[command] = sorted(key_paths(json.loads(printed.getvalue())))
    return found


def outcomes():
    return {
        "fit": spicebridge.fit("drawer/m0.csv", "nmos", model="basic"),
        "read_measurements": spicebridge.read_measurements("drawer/m0.csv", "nmos")[0],
        "load_card": spicebridge.load_card("si_npn"),
        "lib": spicebridge.lib("si_nmos"),
        "verify": spicebridge.verify("rc.cir"),
        "result": spicebridge.run("rc.cir", engine="native").result("ac"),
        "spectrum": spicebridge.spectrum("rc.cir").result(),
        "block_from_sweeps": spicebridge.block_from_sweeps("levels.csv"),
        "measured_admittance": spicebridge.measured_admittance(TWO_PORTS),
        "kms_from_power": spicebridge.kms_from_power(2.5e-3, 1e-4),
        "fit_lot": spicebridge.fit_lot("drawer", "nmos", model="basic", workers=1),
        "bank": spicebridge.bank("fitted/cards"),
        "corners": spicebridge.corners("fitted/part.toml"),
        "monte_carlo": spicebridge.monte_carlo("rc.cir", 20, vary={"r1": "1%"}, workers=1),
        "process_card": spicebridge.process_card("nmos"),
        "process_infer": spicebridge.process_infer("thin.toml", {"width": "10u", "length": "2u"}),
    }


def inner_outcomes(found):
    result = found["fit"].result
    deeper = {
        "fit.check": found["fit"].check,
        "fit.result": result,
        "fit.result.errors": result.errors,
        "fit.result.solution": result.solution,
        "fit.result.files": result.files[0],
        "fit.result.files.readings": result.files[0].readings["i(d)"],
        "verify.checks": found["verify"].checks[0],
    }
    return {name: value for name, value in (found | deeper).items() if not isinstance(value, Mapping)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        record = {"names": public_names(), "flags": flags(), "json": json_keys()}
        record["members"] = {name: members(type(value)) for name, value in inner_outcomes(outcomes()).items()}
        record |= {"classes": reached_classes(), "modules": module_names()}
    parts = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        for part, rows in record.items()
    )
    Path(sys.argv[1]).write_text("{" + "\n},\n".join(parts) + "\n}}\n")
