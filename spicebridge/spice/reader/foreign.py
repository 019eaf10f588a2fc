"""Elements that the native solver lacks, and what of them may be passed to ngspice.

Some code models, model types and fields open files, start programs or reach the network. A line is therefore
passed on only if every word of it is of a kind known to be harmless. ngspice gets no model but through here or
through a reader that understands it, so an element cannot reach any other.
"""

import re

from spicebridge.circuit.elements import Foreign
from spicebridge.errors import InputError
from spicebridge.spice.modules import NAMED_VARIABLE, named_modules
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.model_lines import model_line
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import assignments, refuse_unsafe, split_words, word_set

_LETTERS = "abcdefghijklmnopqrstuvwyz"
_DEVICE_TYPES = word_set(
    "r res c l d npn pnp njf pjf nmos pmos nsoi psoi vdmos vdmosn vdmosp nmf pmf nhfet phfet sw csw "
    "ltra txl cpl urc"
)
_PSPICE_TYPES = word_set("lpnp vswitch iswitch ugate utgate ueff ugff udly uio")
_ANALOGUE_TYPES = word_set(
    "climit divide d_dt gain hyst ilimit int limit mult multi_input_pwl oneshot pwl pwlts sine slew square "
    "summer s_xfer triangle delay astate spice2poly aswitch pswitch capacitoric inductoric cmeter lmeter core "
    "lcouple potentiometer zener memristor sidiode mlin tline cpline cpmlin msopen"
)
_EVENT_TYPES = word_set(
    "d_and d_nand d_or d_nor d_xor d_xnor d_buffer d_inverter d_tristate d_open_c d_open_e d_pullup d_pulldown "
    "d_dff d_jkff d_tff d_srff d_dlatch d_srlatch d_fdiv d_ram d_lut d_genlut d_to_real real_delay real_gain"
)
# The one port of each that holds voltages; the others hold events, which are no signals of ours.
_BRIDGES = {"adc_bridge": 0, "dac_bridge": 1, "bidi_bridge": 0, "d_osc": 0, "d_pwm": 0, "real_to_v": 1}
_TYPES = _DEVICE_TYPES | _PSPICE_TYPES | _ANALOGUE_TYPES | _EVENT_TYPES | _BRIDGES.keys()
_COMPILED_TYPE = re.compile(r"(?!d_|table|xfer|filesource|ndev|numd|nbjt|numos)\w+")
_HARMLESS_STRING = re.compile(
    r'\b(?:table_values ?= ?"[01xz]*"|model ?= ?"n?(?:and|or)"|version ?= ?"[\d.]+")'
)
_PIN_COUNTS = dict.fromkeys("bcdfhilrvw", 2) | dict.fromkeys("jz", 3) | dict.fromkeys("osty", 4) | {"k": 0}
_PORT = re.compile(r"(%[a-z]+)?[ (,]*(\[[^\]]*\]|[^ ()\[\],%]+)")


def read_foreign(statement: Statement, scope: Scope, lack: LackingError) -> Foreign:
    """Sends the models and parameters that the line uses. `lack` is raised if the line cannot be passed on."""
    text = statement.text
    if text[0] not in _LETTERS:
        raise lack
    if text[0] == "n" and not named_modules():
        raise InputError(f"{lack.cause}, and ngspice is given only modules that {NAMED_VARIABLE} names")
    refuse_unsafe(text)
    name, *words = split_words(text)
    plain = words[: words.index("=") - 1] if "=" in words else words
    first = _PIN_COUNTS.get(name[0], 1)
    models = {
        k: kind
        for k, word in enumerate(plain)
        if k >= first and (kind := send_model(word, scope, name[0] == "n"))
    }
    if name[0] == "a":
        if not (kind := send_model(text.replace(")", " ").replace("]", " ").split()[-1], scope)):
            raise InputError(f"{name} must end with a model that a .model line defines")
        nodes = _analogue_nodes(text, kind)
    elif name[0] == "u":
        if "urc" not in models.values():
            scope.setting.needs("ps", f"the logic part {name}")
        nodes = plain[:3] if "urc" in models.values() else []
    elif name[0] in "dqmnp":
        if not models:
            raise InputError(f"{name} needs its nodes, then a model that a .model line defines")
        nodes = plain[: max(models)]
    else:
        nodes = words[: _PIN_COUNTS.get(name[0], 2)]
    scope.send_definitions(text)
    if len(nodes) < _PIN_COUNTS.get(name[0], 2) and name[0] not in "au":
        raise InputError(f"{name} has too few nodes")
    reason = InputError(lack.cause, lack.file or statement.file, lack.line or statement.line)
    return Foreign(scope.element(name), tuple(map(scope.node, nodes)), reason, _output(text, plain))


def send_model(name: str, scope: Scope, compiled: bool = False) -> str:
    """Sends the model, or all its bins (`NAME.1` and so on). Returns its type, or "" if there is none.

    A `compiled` device's model may be of any type that is not one of ngspice's own.
    """
    for owner in scope.outwards():
        if owner.block in scope.block.outwards() and (statements := owner.block.bins(name)):
            break
    else:
        return ""
    for statement in statements:
        if owner.foreign_models.get(statement) in _TYPES:
            continue
        model = model_line(statement, owner)
        if model.kind not in _TYPES and not (compiled and _COMPILED_TYPE.fullmatch(model.kind)):
            raise statement.error(
                f"model {name}: the type {model.kind[:40]} is not passed to ngspice, since it is not known to "
                "be harmless; some types open files or start programs"
            )
        with statement:
            if model.kind in _PSPICE_TYPES:
                owner.setting.needs("ps", f"the model type {model.kind}")
            refuse_unsafe(_HARMLESS_STRING.sub("", statement.rest))
        owner.foreign_models[statement] = model.kind
        if "ako:" in statement.text:
            model.send()
        else:
            owner.send_definitions(_HARMLESS_STRING.sub("", statement.rest))
            owner.block.sent[statement] = statement.text
    return owner.foreign_models[statements[0]]


def _analogue_nodes(text: str, kind: str) -> list[str]:
    ports = re.findall(r"(?:%[a-z]+[ (]*)?(?:\[[^\]]*\]|[^ ()\[\],%]+)", text)[1:-1]
    if kind in _BRIDGES:
        paired = ports and ports[0].startswith(("%vd", "%id", "%gd")) and "[" not in ports[0]
        start = _BRIDGES[kind]
        ports = ports[: 1 + bool(paired)] if start == 0 else ports[start:]
    elif kind in _EVENT_TYPES:
        return []
    return [node for form, node in _PORT.findall(re.sub(r"[\[\]]", " ", " ".join(ports)))
            if form != "%vnam" and node != "null"]  # fmt: skip


def _output(text: str, plain: list[str]) -> str | None:
    letter, keys = text[0], {key for key, _, _ in assignments(text)[1]}
    if (letter in "veh" and "poly" not in plain) or (letter == "b" and "v" in keys):
        return "voltage"
    varies = re.search(r"\b[vi] ?\(|\btime\b", text)
    return "current" if letter in "cdjmnqrz" and not varies else None
