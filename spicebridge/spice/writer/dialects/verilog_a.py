"""Cards as Verilog-A modules."""

import math
from collections.abc import Callable, Iterator, Sequence

import sympy

from spicebridge.cards.embedded import card_comment
from spicebridge.devices.card import Card
from spicebridge.devices.equations import MULTIPLIER
from spicebridge.devices.functions import GROUND, KELVIN, TIME, Expr, absolute, probe_of
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.spice.writer.branches import Branches
from spicebridge.spice.writer.expressions import NGSPICE, Printer, Syntax
from spicebridge.spice.writer.library import comment_text, heading
from spicebridge.spice.writer.noise import silence_note
from spicebridge.units import BOLTZMANN

VERILOG_A = Syntax(
    "Verilog-A",
    {**NGSPICE.functions, "ramp_exp": "({p0}<0.0 ? exp({0}) : 1.0+{p0})"},
    kelvin="$temperature",
    time="$abstime",
    number=lambda value: repr(float(value)),  # 1/2 would be 0
)

# The lower-case words that Verilog-AMS or its standard disciplines keep for themselves.
_KEYWORDS = """
    above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog analysis and asin
    asinh assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell
    cmos config connect connectmodule connectrules continuous cos cosh cross current ddiscrete ddt
    ddt_nature ddx deassign default defparam design disable discipline discrete domain driver_update edge
    electrical else end endcase endconfig endconnectrules enddiscipline endfunction endgenerate endmodule
    endnature endparamset endprimitive endspecify endtable endtask event exclude exp expm1 final_step
    flicker_noise floor flow for force forever fork from function generate genvar ground highz0 highz1 hypot
    idt idt_nature idtmod if ifnone incdir include inf initial initial_step inout input instance integer
    join kinematic kinematic_v laplace_nd laplace_np laplace_zd laplace_zp large last_crossing liblist
    library limexp ln ln1p localparam log logic macromodule magnetic max medium merged min module nand
    nature negedge net_resolution nmos noise_table noise_table_log nor noshowcancelled not notif0 notif1 or
    output parameter paramset pmos posedge potential pow primitive pull0 pull1 pulldown pullup rcmos real
    realtime reg release repeat resolveto rnmos rotational rotational_omega rpmos rtran rtranif0 rtranif1
    scalared showcancelled signed sin sinh slew small specify specparam split sqrt string strong0 strong1
    supply0 supply1 table tan tanh task thermal time timer tran tranif0 tranif1 transition tri tri0 tri1
    triand trior trireg units unsigned use uwire vectored voltage wait wand weak0 weak1 while white_noise
    wire wor wreal xnor xor zi_nd zi_np zi_zd zi_zp
"""
_RESERVED = frozenset(_KEYWORDS.split()) | {"V", "I", "Q", "F", "MMF"}
_INCLUDE = '`include "disciplines.vams"'
_ASCII_UNITS = str.maketrans({"Ω": "Ohm", "²": "^2", "³": "^3", "°": "deg", "µ": "u", "·": "*", "√": "sqrt"})


def library_text(cards: Sequence[Card]) -> str:
    lines = [f"// {heading('Verilog-A')}", _INCLUDE]
    owners: dict[str, str] = {}
    for card in cards:
        if (other := owners.setdefault(module_name(card), card.name)) != card.name:
            raise InputError(f"cards {other} and {card.name} would both be the module {module_name(card)}")
        lines += [
            "",
            *silence_note(card, "//"),
            *card_comment(card, "//"),
            *_Module(card, module_name(card)).lines(),
        ]
    return "\n".join(lines) + "\n"


def modules_text(cards: Sequence[Card], named: Callable[[Card], str]) -> str:
    """Only what a compiler reads."""
    return "\n".join([_INCLUDE, *(line for card in cards for line in _Module(card, named(card)).lines()), ""])


def parameter_word(name: str) -> str:
    """`m` stays as it is: the simulator takes it for `$mfactor`."""
    return _word(name)


def module_name(card: Card) -> str:
    """The card's name, changed only where Verilog-A forbids it."""
    return f"m{card.name}" if card.name[0].isdigit() else _word(card.name)


def _word(name: str) -> str:
    return f"{name}_" if name in _RESERVED else name


def _node(name: str) -> str:
    # Nodes share a name space with parameters, and a bipolar transistor has a `b` among both.
    return _word(name.upper())


def _ends(plus: str, minus: str) -> tuple[str, str]:
    """The sign and the nodes of a branch. Ground is left out, so it must come last."""
    nodes = ",".join(_node(node) for node in (plus, minus) if node != GROUND)
    return "-" * (plus == GROUND), nodes


def _declaration(parameter: Parameter, value: float) -> str:
    low, high = max(parameter.above, parameter.at_least), min(parameter.below, parameter.at_most)
    opening = "(" if low == parameter.above else "["
    closing = ")" if high == parameter.below else "]"
    bounds = f" from {opening}{float(low)!r}:{float(high)!r}{closing}"
    if not parameter.above < parameter.default < parameter.below or not low <= parameter.default <= high:
        bounds += f" from [{float(parameter.default)!r}:{float(parameter.default)!r}]"
    if math.isinf(low) and math.isinf(high):
        bounds = ""
    unit, meaning = (
        comment_text(text.translate(_ASCII_UNITS)).replace("\\", "/").replace('"', "'")
        for text in (parameter.unit, parameter.meaning)
    )
    attributes = f'(* type="instance", units="{unit}", desc="{meaning}" *)'
    return f"{attributes}\n    parameter real {_word(parameter.name)} = {float(value)!r}{bounds};"


class _Module:
    """One unit device: the simulator applies `$mfactor` to it."""

    def __init__(self, card: Card, name: str) -> None:
        self.card, self.name, self.equations = card, name, card.equations()
        self.printer = Printer(VERILOG_A, self._symbol)
        self.signs = {
            potential.name: "-" * (potential.plus == GROUND) for potential in self.equations.potentials
        }

    def lines(self) -> Iterator[str]:
        yield f"module {self.name}({', '.join(map(_node, self.card.pins))});"
        yield from (f"    {line}" for line in self._declarations())
        yield "    analog begin"
        yield from (f"        {line}" for line in self._statements())
        yield from ("    end", "endmodule")

    def _declarations(self) -> Iterator[str]:
        card, equations = self.card, self.equations
        yield f"inout {', '.join(map(_node, card.pins))};"
        yield f"electrical {', '.join(map(_node, (*card.pins, *equations.inner_nodes)))};"
        for potential in equations.potentials:
            yield f"branch ({_ends(potential.plus, potential.minus)[1]}) Br_{potential.name};"
        for name in equations.parameters:
            if name != MULTIPLIER.name:
                yield _declaration(card.law.parameter(name), card.values[name])
        if equations.definitions:
            yield f"real {', '.join(map(self._symbol, equations.definitions))};"

    def _statements(self) -> Iterator[str]:
        for symbol, value in self.equations.definitions.items():
            yield f"{self._symbol(symbol)} = {self._text(value)};"
        branches = Branches(self.equations)
        for pattern, flows in (("{}", branches.currents), ("ddt({})", branches.charges)):
            for ends, value in flows.items():
                sign, nodes = _ends(*ends)
                yield f"I({nodes}) <+ {pattern.format(self._text(-value if sign else value))};"
        for potential in self.equations.potentials:
            way = -1 if self.signs[potential.name] else 1
            rate = f" + ddt({self._text(way * potential.flux)})" if potential.flux != 0 else ""
            yield f"V(Br_{potential.name}) <+ {self._text(way * potential.voltage)}{rate};"
        for noise in self.equations.noises:
            nodes, name = _ends(noise.plus, noise.minus)[1], f"{noise.plus}_{noise.minus}"
            if noise.siemens != 0:
                density = self._text(4 * BOLTZMANN * KELVIN * absolute(noise.siemens))
                yield f'I({nodes}) <+ white_noise({density}, "white_{name}");'
            if noise.flicker != 0:
                yield f'I({nodes}) <+ flicker_noise({self._text(noise.flicker)}, 1.0, "flicker_{name}");'

    def _text(self, expression: Expr) -> str:
        return self.printer.text(expression.xreplace({MULTIPLIER: sympy.S.One}))

    def _symbol(self, symbol: Expr) -> str:
        if symbol in (KELVIN, TIME):
            return VERILOG_A.kelvin if symbol == KELVIN else VERILOG_A.time
        probe = probe_of(symbol)
        if probe is None:
            return _word(symbol.name)
        if probe.kind == "i":
            sign, text = self.signs[probe.names[0]], f"I(Br_{probe.names[0]})"
        else:
            sign, nodes = _ends(*probe.names)
            text = f"V({nodes})"
        return f"(-{text})" if sign else text
