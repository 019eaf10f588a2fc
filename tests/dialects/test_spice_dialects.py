"""LTspice, PSpice and Xyce cannot be run here: their text is held against their manuals, and run in ngspice."""

import math
import re
from dataclasses import replace

import pytest
from dialects.matching import CARDS, EXPORTED, MODES, assert_dialect_matches, in_ngspice, trials

from spicebridge.api.library import lib
from spicebridge.cards.embedded import embedded_cards
from spicebridge.circuit.analyses import Ac, OperatingPoint
from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.law import Law, Parameter
from spicebridge.devices.registry import register_law
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.errors import InputError
from spicebridge.verification.qualify.fixture import Fixture

EVERYWHERE = "v abs sqrt exp sin cos tan asin acos atan sinh cosh tanh min max if floor ceil"
# From LTspice's help on B sources, PSpice's user guide and Xyce's reference guide. Xyce's log is base 10.
FUNCTIONS = {
    "ltspice": f"{EVERYWHERE} ln pow asinh acosh atanh",
    "pspice": f"{EVERYWHERE} log pwr",
    "xyce": f"{EVERYWHERE} ln pow asinh acosh atanh",
}
# PSpice's B is a GaAs FET. I, Q and .model make flicker noise.
LETTERS = {"ltspice": "BCFHIQRV", "pspice": "CEFGHIQRV", "xyce": "BCFHIQRV"}
DOT_LINES = (".subckt", ".ends", ".param", ".func", ".model")
SAMPLE = ["full_diode_n", "full_jfet_n", "dsf_flux"]  # tests/simulators runs them all


def statements(text):
    return [line for line in text.replace("\n+ ", " ").splitlines() if line and line[0] != "*"]


@pytest.mark.parametrize("dialect", FUNCTIONS)
def test_only_what_the_manual_describes(dialect):
    text = lib(EXPORTED.values(), dialect=dialect).text
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 132
    defined = set()
    for line in statements(text):
        assert line[0] in LETTERS[dialect] or line.split()[0] in DOT_LINES
        assert not re.search(r"[\^?]|\*\*", line)
        if line.startswith(".model"):
            continue
        if line.startswith(".subckt"):
            defined = set()
        if line.startswith((".subckt", ".param")):
            assert not {"time", "freq", "hertz", "vt", "temp", "temper", "gmin", "pi"} & set(
                re.findall(r"(\w+)=", line)
            )
        if match := re.match(r"\.func (\w+)\((.*?)\) (.*)", line):
            assert 1 <= len(match[2].split(",")) <= 10
            assert not re.search(r"\bV\(|\btemp\b", match[3])
            line = match[3]
        assert {name.lower() for name in re.findall(r"(\w+)\(", line)} <= defined | set(
            FUNCTIONS[dialect].split()
        )
        defined |= {match[1]} if match else set()


@pytest.mark.parametrize("name", SAMPLE)
@pytest.mark.parametrize("dialect", MODES)
def test_numbers_in_a_compatibility_mode(dialect, name):
    assert_dialect_matches(dialect, name)


def test_the_published_bipolar_currents_in_pspice_text():
    values = {"i0": 3e-14, "b": 38.68, "chi": 0.05, "mu": 0.01, "alpha_f": 0.99, "alpha_r": 0.5}
    rig = Fixture(Card("check", "bjt", "n", values))
    circuit = in_ngspice("pspice", rig.card, rig.circuit(rig.parts([0.1, 0.65, 0])))
    collector, _, emitter = rig.currents(NgspiceEngine(behaviour="psa").run(circuit, OperatingPoint()))[0]
    assert (collector, -emitter) == pytest.approx((2.3618068e-3, 2.4382195e-3), rel=1e-7)


def test_a_function_of_more_probes_than_pspice_takes_is_written_out():
    pins = tuple(f"p{k}" for k in range(12))

    def write(device):
        total = device.let("total", sum(device.v(pin, "p0") for pin in pins))
        device.current("p1", "p0", device.let("amperes", device.p.gain * total))

    register_law(Law("summing", "", pins, (Parameter("gain", 1e-3, "S", ""),), write))
    rig = Fixture(Card("adder", "summing"))
    circuit = in_ngspice("pspice", rig.card, rig.circuit(rig.parts(range(12))))
    assert ".func" not in circuit.library
    assert -NgspiceEngine(behaviour="psa").run(circuit, OperatingPoint()).i("vp1")[0] == pytest.approx(66e-3)


@pytest.mark.parametrize("dialect", MODES)
def test_every_function_has_its_value_and_slope(dialect):
    smooth = "exp ln sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
    truths = {name: getattr(math, name.replace("ln", "log")) for name in smooth.split()} | {
        "absolute": abs,
        "ramp_exp": lambda x: math.exp(x) if x < 0 else 1 + x,
        "softplus": lambda x: math.log1p(math.exp(x)),
    }
    for name, truth in truths.items():

        def write(device, name=name):
            x = 2 * device.v("a", "k") - 1
            x = functions.maximum(
                x, {"acosh": 1.1, "ln": 0.1, "sqrt": 0.1}.get(name, -0.9)
            )  # Newton starts at 0
            device.current("a", "k", getattr(functions, name)(x))

        register_law(Law(f"only-{name}", "", ("a", "k"), (), write))
        rig = Fixture(Card(name, f"only-{name}"))
        domain = {"acosh": [1.3], "ln": [0.3], "sqrt": [0.3]}.get(name, [-0.4, 0.3])
        circuit = in_ngspice(dialect, rig.card, rig.bank([[(x + 1) / 2, 0] for x in domain]))
        value, slope = (
            rig.bank_currents(NgspiceEngine(behaviour=MODES[dialect]).run(circuit, analysis), len(domain))[
                :, 0, 0
            ]
            for analysis in (OperatingPoint(), Ac(1, 1, 1, "lin"))
        )
        rises = [(truth(x + 1e-6) - truth(x - 1e-6)) / 1e-6 for x in domain]
        assert value == pytest.approx([truth(x) for x in domain], rel=1e-8), name
        assert slope / 1.6 == pytest.approx(rises, rel=1e-6), name  # the rig moves the pins by 1 and -0.6


@pytest.mark.parametrize("dialect", [*FUNCTIONS, "verilog-a"])
def test_spices_own_devices_are_model_lines(dialect):
    if dialect == "verilog-a":
        with pytest.raises(InputError, match="card own_bjt is a device that SPICE has built in"):
            lib(CARDS["own_bjt"], dialect=dialect)
        return
    for name in ("own_diode", "own_bjt", "own_jfet", "own_mos"):
        text = lib(CARDS[name], dialect=dialect).text
        assert re.search(rf"(?m)^\.model {name} [^{{}}]*$", text)
        trial = trials(name, 3)[0]
        engine = NgspiceEngine(behaviour=MODES[dialect])
        found, wanted = (
            engine.run(replace(trial.circuit, library=one), trial.analysis) for one in (text, None)
        )
        assert trial.rig.bank_currents(found, 3) == pytest.approx(
            trial.rig.bank_currents(wanted, 3), rel=1e-6, abs=1e-13
        )


def test_what_a_dialect_cannot_express_is_refused_by_name():
    register_law(
        Law("steep", "", ("a", "k"), (), lambda device: device.current("a", "k", device.v("a", "k") ** 17))
    )
    with pytest.raises(
        InputError, match=r"card bent \(model steep\) cannot be written: a whole power above 16"
    ):
        lib(Card("bent", "steep"), dialect="pspice")


@pytest.mark.parametrize("dialect", ["ngspice", *FUNCTIONS, "verilog-a"])
def test_a_library_carries_its_cards_and_a_description_stays_a_comment(dialect):
    card = replace(CARDS["si_pnp"], description="µ\n.control\nshell rm x\n`define A \\\n" + "long " * 60)
    text = lib(card, dialect=dialect).text
    assert [(carried.name, carried.values) for carried in embedded_cards(text, "x")] == [
        (card.name, card.values)
    ]
    assert all(
        line.startswith(("*", "//")) for line in text.splitlines() if "shell" in line or "`define" in line
    )
