"""Compiles a tape to machine code with LLVM, in tens of milliseconds where Numba would take seconds."""

import struct
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from spicebridge.engines.native.tape import LEAVES, Tape

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_C_NAMES = {"ln": "log", "power": "pow"} | {
    ours: f"llvm.{theirs}.f64"
    for ours, theirs in (("absolute", "fabs"), ("sqrt", "sqrt"), ("floor", "floor"), ("ceil", "ceil"))
}

# An exponent may rise by 2 in one iteration, and beyond that only by the logarithm of what Newton asks.
_LIMIT = """
define internal double @limit(double %x, double %floor, double* %last, i64* %flag, i64 %on) alwaysinline {
  %before = load double, double* %last
  %high = fcmp ogt double %before, %floor
  %base = select i1 %high, double %before, double %floor
  %rise = fsub double %x, %base
  %steep = fcmp ogt double %rise, 2.0
  %wanted = icmp ne i64 %on, 0
  %act = and i1 %steep, %wanted
  br i1 %act, label %cut, label %keep
keep:
  store double %x, double* %last
  ret double %x
cut:
  %excess = fsub double %rise, 1.0
  %gentle = call double @log(double %excess)
  %step = fadd double %gentle, 2.0
  %limited = fadd double %base, %step
  store double %limited, double* %last
  store i64 1, i64* %flag
  ret double %limited
}
"""
_LOOP = """
define i64 @{name}(i64 %count, {arguments}) {{
entry:
  %flag = alloca i64
  store i64 0, i64* %flag
  br label %loop
loop:
  %k = phi i64 [0, %entry], [%next, %loop]
{body}
  %next = add i64 %k, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %loop, label %done
done:
  %result = load i64, i64* %flag
  ret i64 %result
}}
"""
_PREPARE_ARGUMENTS = "double* noalias %parameters, double* noalias %constants"
_EVALUATE_ARGUMENTS = (
    "i32* noalias %places, double* noalias %constants, double* noalias %exponents, double* noalias %x, "
    "double* noalias %f, double* noalias %q, double* noalias %g, double* noalias %c, double %time, i64 %limiting"
)
_LOCK = threading.Lock()


class Stamp(NamedTuple):
    """Add the tape's `value` to array `f`, `q`, `g` or `c`, at the index in column `column` of an instance."""

    array: str
    column: int
    value: int


class MachineCode(NamedTuple):
    """Two functions, each a loop over instances: `prepare` makes the constants that `evaluate` reads."""

    prepare: int
    evaluate: int
    constants: int
    exponents: int
    owner: Any  # the code lives as long as this does


def compile_tape(tape: Tape, stamps: Sequence[Stamp], parameters: int, columns: int) -> MachineCode:
    varying = _needed(tape, [stamp.value for stamp in stamps], stop_at_constants=True)
    hoisted = [k for k in varying if not tape.varies[k] and tape.operations[k][0] != "number"]
    exponents = [k for k in varying if tape.operations[k][0] == "limit"]

    prepare = _Body(tape, {"parameters": parameters, "constants": len(hoisted)})
    for place in _needed(tape, hoisted, stop_at_constants=False):
        prepare.compute(place)
    for column, place in enumerate(hoisted):
        prepare.lines.append(f"store double %v{place}, double* {prepare.cell('constants', column)}")

    evaluate = _Body(tape, {"places": columns, "constants": len(hoisted), "exponents": len(exponents)})
    for column, place in enumerate(hoisted):
        evaluate.load(place, evaluate.cell("constants", column))
    for place in varying:
        if tape.varies[place]:
            evaluate.compute(place)
    for stamp in stamps:
        evaluate.accumulate(stamp)

    declarations = prepare.declarations | evaluate.declarations | {"declare double @log(double)"}
    text = "\n".join(
        [
            *declarations,
            _LIMIT,
            _LOOP.format(name="prepare", arguments=_PREPARE_ARGUMENTS, body="\n".join(prepare.lines)),
            _LOOP.format(name="evaluate", arguments=_EVALUATE_ARGUMENTS, body="\n".join(evaluate.lines)),
        ]
    )
    with _LOCK:
        machine = _target().create_target_machine(features=_features(), opt=2, jit=True)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
        engine.finalize_object()
    prepare_address, evaluate_address = map(engine.get_function_address, ("prepare", "evaluate"))
    return MachineCode(prepare_address, evaluate_address, len(hoisted), len(exponents), engine)


@cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())


@cache
def _features() -> str:
    """Those of this processor. The code is never stored, so it need run on no other."""
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return ""


def _needed(tape: Tape, results: Sequence[int], stop_at_constants: bool) -> list[int]:
    needed = set(results)
    for place in reversed(range(len(tape.operations))):
        name, *operands = tape.operations[place]
        if place in needed and name not in LEAVES and (tape.varies[place] or not stop_at_constants):
            needed.update(operands)
    return sorted(needed)


class _Body:
    """The instructions for one instance. `widths` gives the row length of each per-instance table."""

    def __init__(self, tape: Tape, widths: dict[str, int]) -> None:
        self.tape = tape
        self.lines = [f"%{table}.row = mul i64 %k, {width}" for table, width in widths.items()]
        self.declarations: set[str] = set()
        self._exponents = 0

    def _new(self, instruction: str) -> str:
        name = f"%t{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def cell(self, table: str, column: int, kind: str = "double") -> str:
        offset = self._new(f"add i64 %{table}.row, {column}")
        return self._new(f"getelementptr {kind}, {kind}* %{table}, i64 {offset}")

    def _entry(self, array: str, column: int) -> str:
        index = self._new(f"load i32, i32* {self.cell('places', column, 'i32')}")
        return self._new(f"getelementptr double, double* %{array}, i32 {index}")

    def _operand(self, place: int) -> str:
        name, *operands = self.tape.operations[place]
        if name == "number":
            return "0x" + struct.pack(">d", operands[0]).hex()
        return "%time" if name == "time" else f"%v{place}"

    def load(self, place: int, pointer: str) -> None:
        self.lines.append(f"%v{place} = load double, double* {pointer}")

    def accumulate(self, stamp: Stamp) -> None:
        pointer = self._entry(stamp.array, stamp.column)
        before = self._new(f"load double, double* {pointer}")
        total = self._new(f"fadd double {before}, {self._operand(stamp.value)}")
        self.lines.append(f"store double {total}, double* {pointer}")

    def compute(self, place: int) -> None:
        name, *operands = self.tape.operations[place]
        if name == "parameter":
            self.load(place, self.cell("parameters", operands[0]))
        elif name == "unknown":
            self.load(place, self._entry("x", operands[0]))
        elif name not in LEAVES:
            instruction = self._instruction(name, [self._operand(operand) for operand in operands])
            self.lines.append(f"%v{place} = {instruction}")

    def _instruction(self, name: str, operands: list[str]) -> str:
        if name in _ARITHMETIC:
            return f"{_ARITHMETIC[name]} double {operands[0]}, {operands[1]}"
        if name in ("choose", "maximum", "minimum"):
            against = "0.0" if name == "choose" else operands[1]
            test = self._new(f"fcmp {'olt' if name == 'minimum' else 'ogt'} double {operands[0]}, {against}")
            return f"select i1 {test}, double {operands[-2]}, double {operands[-1]}"
        arguments = ", ".join(f"double {operand}" for operand in operands)
        if name == "limit":
            last = self.cell("exponents", self._exponents)
            self._exponents += 1
            return f"call double @limit({arguments}, double* {last}, i64* %flag, i64 %limiting)"
        function = _C_NAMES.get(name, name)
        self.declarations.add(f"declare double @{function}({', '.join(['double'] * len(operands))})")
        return f"call double @{function}({arguments})"
