"""The line that asks for an analysis, as a dot line or as a command."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from spicebridge.circuit.analyses import Ac, Analysis, DcSweep, OperatingPoint, Sweep, Transient
from spicebridge.circuit.derived import NUDGE, LoopGain, Nudged, Output, Sensitivity, TransferFunction
from spicebridge.circuit.elements import Source
from spicebridge.circuit.noise import Noise
from spicebridge.circuit.tolerances import target_unit
from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.draft import Draft
from spicebridge.spice.reader.script import edits
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import split_named, split_words, word_set

Value = Callable[[str], float]

_SWEEP = "DEC|OCT|LIN POINTS START STOP"
FORMS = {
    "op": ".op",
    "dc": ".dc SOURCE START STOP STEP, with a second sweep if wanted",
    "ac": f".ac {_SWEEP}",
    "tran": ".tran STEP STOP [START [LONGEST_STEP]] [UIC]",
    "tf": ".tf v(NODE)|i(SOURCE) SOURCE",
    "sens": f".sens v(NODE)|i(SOURCE) [AC {_SWEEP}]",
    "noise": f".noise v(NODE) SOURCE {_SWEEP}",
    "loopgain": f"loopgain SOURCE {_SWEEP}",
}
_LACKING_IN_TRANSIENT = word_set("startup steady nodiscard skipbp")
_OUTPUT = re.compile(r"([vi]) ?\( ?([^ (),]+)(?:[ ,]+([^ (),]+))? ?\)(.*)")
_STRUCTURAL = word_set("level version tnom subs")
_NUMBER = re.compile(r"[-+]?\.?\d[\d.]*(e[-+]?\d+)?[a-z]*|\{.*\}")
_LEAST_DRIVE = {"v": 0.1, "i": 1e-4}  # stands for the size of a source that is zero


def read_analysis(kind: str, text: str, draft: Draft, value: Value) -> Analysis:
    """`text` follows the analysis's name, and `value` gives the number that a word stands for."""
    output = None
    if kind in ("tf", "sens", "noise") and (match := _OUTPUT.fullmatch(text)):
        names = [name.strip('"') for name in match.group(2, 3) if name]
        output, text = (
            Output(match[1], *(map(draft.scope.node, names) if match[1] == "v" else names)),
            match[4],
        )
    words = split_words(text)
    if kind == "op" and not words:
        return OperatingPoint()
    if kind == "dc" and (words := [word for word in words if word != "lin"]) and len(words) % 4 == 0:
        sweeps = [Sweep(words[k], *map(value, words[k + 1 : k + 4])) for k in range(0, len(words), 4)]
        for extra in sweeps[2:]:
            draft.leave_out(f"the sweep of {extra.target[:40]}: ngspice nests only two, and ignores the rest")
        return DcSweep(*sweeps[:2])
    if kind == "ac" and (sweep := _frequencies(words, value)):
        return sweep
    if kind == "tran" and 1 <= len(times := [word for word in words if word != "uic"]) <= 4:
        for word in _LACKING_IN_TRANSIENT.intersection(times):
            raise InputError(f"the native solver lacks {word} in .tran; it has UIC")
        return _transient([value(word) for word in times], "uic" in words, draft)
    if kind == "tf" and output and len(words) == 1:
        return TransferFunction(output, words[0])
    if kind == "sens" and output:
        inner = OperatingPoint() if words in ([], ["dc"]) else _frequencies(words[1:], value)
        if inner:
            return Sensitivity(output, inner, _nudged(draft, inner))
    if kind == "noise" and output and len(words) in (5, 6) and (sweep := _frequencies(words[1:5], value)):
        return Noise(output, words[0], sweep)
    if kind == "loopgain" and (sweep := _frequencies(words[1:], value)):
        return _loop_gain(words[0], sweep, draft)
    raise InputError(f"write this analysis as {FORMS[kind]}")


def _frequencies(words: list[str], value: Value) -> Ac | None:
    if len(words) != 4 or words[0] not in ("dec", "oct", "lin"):
        return None
    scale: Any = words[0]
    return Ac(value(words[2]), value(words[3]), round(value(words[1])), scale)


def _transient(times: list[float], uic: bool, draft: Draft) -> Transient:
    step, stop, start, longest = (*[0.0] * (len(times) == 1), *times, 0.0, 0.0)[:4]
    if step == 0:  # LTspice's way
        step = longest or (stop - start) / 1000
        draft.scope.setting.note(f"A .tran gives no step, which ngspice needs, so it is taken as {step:g} s.")
    gear = draft.directives.options.get("method") == "gear"
    return Transient(step, stop, start, longest or None, uic, "gear" if gear else "trap", kick=True)


def _loop_gain(name: str, sweep: Ac, draft: Draft) -> LoopGain:
    if name[0] != "v":
        raise InputError(f"the loop gain is found at a voltage source in the loop, and {name[:60]} is none")
    for statement in draft.statements:
        if statement.text[0] in "vi" and "ac" in split_words(statement.text)[3:]:
            draft = draft.with_text(statement, edits.with_drive(statement.text, "ac", [0.0]))
    line = edits.element_line(draft, name)
    by_current = draft.with_after(line, f"iloopgain_probe 0 {split_words(line.text)[1]} dc 0 ac 1")
    by_voltage = edits.with_value(draft, name, "ac", [1.0, 0.0])
    return LoopGain(name, sweep, by_voltage.circuit(sweep), by_current.circuit(sweep))


def _nudged(draft: Draft, analysis: Analysis) -> dict[str, Nudged]:
    found: dict[str, Nudged] = {}
    for name, unit, value, size, changed in _values(draft, analysis):
        if len(found) == limits.SENSITIVITIES:
            draft.leave_out(f"sensitivities beyond the limit of {limits.SENSITIVITIES} values")
            break
        step = NUDGE * size
        lower, higher = (changed(value + side * step).circuit(analysis) for side in (-1, 1))
        found[name] = Nudged(lower, higher, step, unit)
    if any(statement.text[0] == "x" for statement in draft.top.elements):
        draft.leave_out("sensitivities to values inside subcircuits")
    return found


def _values(
    draft: Draft, analysis: Analysis
) -> Iterator[tuple[str, str, float, float, Callable[[float], Draft]]]:
    """Under ngspice's names: each linear element's value, then each number on a device's `.model` line."""
    elements = draft.circuit(analysis).by_name
    for statement in draft.top.elements:
        name = statement.keyword
        if isinstance(source := elements.get(name), Source):
            value, size = source.dc, max(abs(source.dc), _LEAST_DRIVE[name[0]] * (source.dc == 0))
        elif hasattr(elements.get(name), "value") and (analysis.small_signal or name[0] not in "clk"):
            value = edits.written_value(draft, statement)
            size = abs(value)
        else:
            continue
        if size:
            yield name, target_unit(name), value, size, partial(_with_main_value, draft, name)
    for statement in draft.top.elements:
        if statement.text[0] in "dqjm" and (model := edits.model_of(draft.top, statement)):
            for field, word in split_named(split_words(model.text))[1].items():
                if (
                    field not in _STRUCTURAL
                    and _NUMBER.fullmatch(word)
                    and (value := draft.scope.number(word))
                ):
                    changed = partial(_with_own_model, draft, statement, model, field)
                    yield f"{statement.keyword}:{field}", "", value, abs(value), changed


def _with_main_value(draft: Draft, name: str, value: float) -> Draft:
    return edits.with_value(draft, name, "", [value])


def _with_own_model(draft: Draft, device: Statement, model: Statement, field: str, value: float) -> Draft:
    """The device alone gets a changed copy of its model."""
    _, name, rest = edits.with_field(model.text, field, value).split(" ", 2)
    words = device.text.split(" ")
    words[3:] = [f"{name}_nudged" if word == name else word for word in words[3:]]
    return draft.with_text(device, " ".join(words)).with_line(f".model {name}_nudged {rest}")
