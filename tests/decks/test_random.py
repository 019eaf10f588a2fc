"""Seeded random circuits and expressions, which the engines must agree on."""

import random

import pytest

from spicebridge.verification.decks.runner import verify_deck

MODELS = """.model d d(is=1e-13 n=1.3 rs=5 cjo=20p tt=10n bv=6)
.model qn npn(bf=80 vaf=50 ikf=50m rb=40 cje=10p cjc=5p tf=1n)
.model qp pnp(subs=1 bf=40 vaf=30 rc=10 cje=10p cjc=5p tr=20n)
.model j njf(vto=-2 beta=1m lambda=.02 cgs=5p cgd=2p)
.model mn nmos(vto=.8 kp=200u lambda=.02 gamma=.4 tox=50n cgso=1n)
"""
ANY = ["sin", "cos", "atan", "tanh", "asinh", "abs", "floor", "ceil", "nint", "sgn"]
OF_SOURCES = ["u", "u2", "uramp", "gt0", "le0"]
SIGNS = ["+", "-", "*", "+", "-", "*", "<", ">", "<=", ">=", "&&", "||"]


def random_circuit(seed):
    """A resistor from each node to an earlier one keeps every node defined."""
    choose = random.Random(seed)
    nodes = ["0", "s", "in", *(f"n{k}" for k in range(6))]
    lines = ["vs s 0 5", "vin in 0 dc 1 ac 1 sin(1 1 200k)"]
    for k, node in enumerate(nodes[3:], 3):
        lines.append(f"r{k} {node} {choose.choice(nodes[:k])} {10 ** choose.uniform(2.5, 5):.4g}")
    for k in range(7):
        a, b = choose.sample(nodes, 2)
        inner, other = choose.sample(nodes[3:], 2)
        parts = (
            f"c{k} {inner} {a} {10 ** choose.uniform(-11, -9):.3g}",
            f"l{k} {a} l{k} 1m\nrl{k} l{k} {b} 1k",
            f"d{k} {inner} {other} d",
            f"q{k} {a} {inner} {other} {choose.choice(['qn', 'qp'])} {choose.choice([1, 2])}",
            f"j{k} {a} {inner} {other} j",
            f"m{k} {inner} {b} {other} 0 mn w=20u l=4u",
            f"g{k} {inner} 0 in 0 20u",
            f"b{k} {a} {b} i=1m*tanh(v({a},{b}))",
        )
        lines.append(choose.choice(parts))
    analyses = f".temp {choose.randint(-40, 125)}\n.op\n.dc vin -2 5 .5\n.ac dec 2 1k 100meg\n.tran 50n 8u"
    return "\n".join([*lines, MODELS, analyses])


def random_expression(choose, leaves, functions, depth):
    def inner():
        return random_expression(choose, leaves, functions, depth - 1)

    if depth == 0:
        return choose.choice([*leaves, f"{choose.uniform(0.1, 3):.4g}", f"{choose.randint(101, 2999)}m"])
    forms = (
        lambda: f"{inner()} {choose.choice(SIGNS)} {inner()}",
        lambda: f"({inner()} {choose.choice(SIGNS)} {inner()})",
        lambda: f"(-({inner()}))",
        lambda: f"{choose.choice(functions)}({inner()})",
        lambda: f"{choose.choice(['min', 'max', 'mix'])}({inner()}, {inner()})",
        lambda: f"{choose.choice(['ln', 'log', 'log10', 'sqrt', 'acosh'])}(2+abs({inner()}))",
        lambda: f"{choose.choice(['exp', 'sinh', 'cosh', 'tan', 'asin', 'acos'])}(0.9*sin({inner()}))",
        lambda: f"({inner()})/(2+cos({inner()}))",
        lambda: f"(2+sin({inner()})){choose.choice(['**', '^'])}{choose.choice(['2', '3', '1.5', '(-1)'])}",
        lambda: f"{choose.choice(['pow', 'pwr'])}(2+sin({inner()}), cos({inner()}))",
        lambda: f"(({inner()}) > 0.777 ? ({inner()}) : ({inner()}))",
    )
    return choose.choice(forms)()


def random_expressions(seed):
    choose = random.Random(seed)
    lines = ["va a 0 0.3137", "vb b 0 -1.2719", "rb b 0 1.37", ".param p=1.618", ".func mix(x,y) {x-0.37*y}"]
    for k in range(8):
        varying = random_expression(choose, ["v(a)", "v(a,b)", "i(vb)", "p"], ANY + OF_SOURCES, 3)
        fixed = random_expression(choose, ["p"], ANY, 3)
        lines += [f"b{k} x{k} 0 v={varying}", f"v{k} y{k} 0 {{{fixed}}}"]
    return "\n".join([*lines, ".dc va -2.0137 2 0.4171"])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("make", [random_circuit, random_expressions])
def test_the_engines_agree(deck, make, seed):
    text = make(seed)
    assert not verify_deck(deck(text)).failures, text
