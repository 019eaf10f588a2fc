"""Libraries in plain `ngspice -b`, and the traps of ngspice's expressions that the emitter steers round."""

import itertools
import math
import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spicebridge.api.library import lib
from spicebridge.circuit.analyses import Ac, OperatingPoint, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.law import Law, Parameter
from spicebridge.devices.registry import register_law
from spicebridge.engines.engine import find_engine
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.errors import InputError
from spicebridge.spice.writer.deck import deck_text
from spicebridge.spice.writer.expressions import number
from spicebridge.templates.catalogue import build_study
from spicebridge.verification.qualify.fixture import Fixture

NMOS = Card("mine", "mos", "n", {"beta": 1e-4, "alpha": 0.4, "g": 4.3e-3, "vth": 2.5})
NPN = Card("kt315", "bjt", "n", {"i0": 3e-14, "chi": 0.05, "mu": 0.01})
DRAIN = 4.0049316e-4  # of NMOS at Vgs = 5 and Vds = 9, by the published law
COLLECTOR = 2.7182844e-3  # of NPN at Vbe = 0.65 and Vce = 5
_numbers = itertools.count()


@pytest.fixture
def batch(tmp_path):
    """Runs a deck beside the given libraries, and returns the operating point's nodes and branches."""

    def run(deck, **libraries):
        for name, cards in libraries.items():
            lib(cards, tmp_path / f"{name}.lib")
        (tmp_path / "deck.cir").write_text(deck)
        command = ["ngspice", "-b", "-n", "deck.cir"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=60)
        assert "Transient op" not in done.stderr + done.stdout
        return {name: float(x) for name, x in re.findall(r"(?m)^\t(\S+) +(\S+e[-+]\d+)$", done.stdout)}

    return run


def drain_current(batch, instance, before="", card=NMOS):
    deck = f"t\n{before}\n.include part.lib\nvd d 0 9\nvg g 0 5\n{instance}\n.op\n.end\n"
    return -batch(deck, part=card)["vd#branch"]


@pytest.mark.parametrize(
    ("settings", "amperes"),
    [
        ("m=2.5", 2.5 * DRAIN),
        ("params: BETA=0.2m", 2 * DRAIN),
        ("beta={2*beta} m=3", 6 * DRAIN),
        ("vth=-1 g=0", 1e-4 / 1.6 * 36),
    ],
)
def test_an_instance_sets_its_multiplier_and_parameters(batch, settings, amperes):
    found = drain_current(batch, f"x1 d g 0 0 mine {settings}\nx2 d g 0 0 mine", ".param beta=1e-4")
    assert found == pytest.approx(amperes + DRAIN, rel=1e-5)


def test_a_wrapper_hands_its_multiplier_down(batch):
    wrapper = ".subckt pair a b params: m=1\nx1 a b 0 0 mine m={2*m}\n.ends"
    assert drain_current(batch, "x1 d g pair m=3", wrapper) == pytest.approx(6 * DRAIN, rel=1e-5)


def test_a_decks_own_names_do_not_reach_in(batch):
    names = ".param beta=7 m=5 g=3 d=2 threshold=2 vsat_f=3\n.func vde_f() {3}\n.func vsat_r(x) {x}"
    assert drain_current(batch, "x1 d g 0 0 mine", names) == pytest.approx(DRAIN, rel=1e-5)


@pytest.mark.parametrize("name", ["2n7000", "1k", "nmos", "beta", "time"])
def test_awkward_names(batch, name):
    card = Card(name, "mos", "n", NMOS.parameters)
    assert drain_current(batch, f"x1 d g 0 0 {name}", card=card) == pytest.approx(DRAIN, rel=1e-5)


def test_libraries_are_included_side_by_side(batch):
    """The two bipolar cards define functions and numbers of the same names, with different bodies."""
    other = Card("kt361", "bjt", "p", {**NPN.parameters, "i0": 1e-14, "eg": 1.11, "cje": 1e-12})
    includes = "".join(f".include {name}.lib\n" for name in ("a", "b", "c"))
    parts = "vd d 0 9\nvg g 0 5\nx1 d g 0 0 mine\nvc c 0 5\nvb b 0 0.65\nx2 c b 0 kt315\n"
    mirrored = "vk k 0 -5\nvp p 0 -0.65\nx3 k p 0 kt361\n"
    found = batch(f"t\n{includes}{parts}{mirrored}.op\n.end\n", a=other, b=NPN, c=NMOS)
    currents = [found[f"{source}#branch"] for source in ("vd", "vc", "vk")]
    assert currents == pytest.approx([-DRAIN, -COLLECTOR, COLLECTOR / 3], rel=1e-5)


@pytest.mark.parametrize("volts", [100, -100])
@pytest.mark.parametrize("card", [NPN, NMOS], ids=["bjt", "mos"])
def test_a_cold_start_at_default_tolerances(batch, card, volts):
    rig = Fixture(card)
    for pin in card.pins:
        driven = [name == pin for name in card.pins]
        circuit = rig.circuit(rig.parts([volts * on for on in driven], ohms=[1e3 * on for on in driven]))
        wanted = find_engine("native").run(circuit, OperatingPoint()).v(f"pin_{pin}")[0]
        found = batch(deck_text(circuit, OperatingPoint(), options=""))[f"pin_{pin}"]
        assert found == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("rail", [0, 30, 300])
def test_a_junction_far_from_ground_settles_at_default_tolerances(batch, rail):
    deck = f"t\n.include part.lib\nve e 0 {rail}\nv1 s e 10\nr1 s b 10k\nx1 b b e kt315\n.op\n.end\n"
    found = batch(deck, part=NPN)
    volts = 10 + 1e4 * found["v1#branch"]
    assert volts == pytest.approx(math.log((10 - volts) / 1e4 / 3e-14) / 38.68, abs=2e-3)


def test_a_node_between_two_off_devices_is_defined(batch):
    deck = "t\n.include part.lib\nvd d 0 4\nx1 d 0 mid 0 mine\nx2 mid 0 0 0 mine\n.op\n.end\n"
    assert batch(deck, part=NMOS)["mid"] == pytest.approx(2, rel=1e-3)


def test_a_pin_called_gnd_is_not_tied_to_ground(batch):
    deck = "t\n.include part.lib\nv1 g 0 {}\ni1 g inj 10u\nvc c g 0.7\nx1 inj b c g i2l_gate\n.op\n.end\n"
    low, high = (batch(deck.format(volts), part="i2l_gate")["b"] for volts in (0, 2))
    assert (low, high) == pytest.approx((0.64418, 2.64418), abs=3e-3)


def two_pin(current=None, charge=None, **parameters):
    """A card whose current and charge are functions of its voltage and of the law's builder."""

    def write(device):
        for add, law in ((device.current, current), (device.charge, charge)):
            add("a", "k", law(device.v("a", "k"), device) if law else 0)

    name = f"two-pin-{next(_numbers)}"
    declared = tuple(Parameter(key, value, "", "") for key, value in parameters.items())
    register_law(Law(name, "", ("a", "k"), declared, write))
    return Card("part", name)


def across(card, volts, wave=None):
    return Circuit("t", [VoltageSource("v1", "a", "0", volts, 1, wave), Device("x1", ("a", "0"), card)])


def value_and_slope(card, volts, mode=None):
    engine = NgspiceEngine(behaviour=mode)
    analyses = (OperatingPoint(), Ac(1, 1, 1, "lin"))
    return [-engine.run(across(card, volts), analysis).i("v1")[0] for analysis in analyses]


def named_choice(volts, device):
    twice = device.let("twice", 2 * volts)
    return device.let(
        "choice", functions.if_positive(volts, twice, device.let("soft", functions.softplus(twice)))
    )


TRAPS = {
    "a choice between named values": (named_choice, 2, 4, 2),
    "the other side of that choice": (named_choice, -0.5, math.log1p(1 / math.e), 2 / (1 + math.e)),
    "an odd power of a negative number": (lambda v, _: v**3, -2, -8, 12),
    "an even power of a negative number": (lambda v, _: v**2, -3, 9, -6),
    "a root, from Newton's start at zero": (lambda v, _: functions.maximum(v, 1e-12) ** 0.25, 16, 2, 1 / 32),
    "softplus at zero": (lambda v, _: functions.softplus(v), 0, math.log(2), 0.5),
    "softplus past the limits of exp": (lambda v, _: functions.softplus(v), 300, 300, 1),
    "an exponential past 14": (lambda v, _: 1e9 * functions.ramp_exp(v - 21), 20, 1e9 / math.e, 1e9 / math.e),
    "a divisor of attoamperes": (lambda v, d: 1e-17 * v**2 / d.p.tiny, 3, 9, 6),
    "a value named like ngspice's own": (
        lambda v, d: d.let("vt", 2 * d.p.half) * d.let("pow", v + 1),
        1,
        2,
        1,
    ),
}


@pytest.mark.parametrize("trap", TRAPS)
@pytest.mark.parametrize("mode", [None, "ltpsa"])
def test_an_expression_keeps_its_value_and_slope(mode, trap):
    current, volts, value, slope = TRAPS[trap]
    found = value_and_slope(two_pin(current, tiny=1e-17, half=0.5), volts, mode)
    assert found == pytest.approx([value, slope], rel=1e-9)


STEPS = [
    lambda a, b: a - b,
    lambda a, b: -a * functions.tanh(b),
    lambda a, b: a / (2 + b**2),
    lambda a, b: functions.if_positive(a - 0.123, b, -a),
    lambda a, b: functions.if_positive(0.321 - b, a, b),
    lambda a, b: functions.softplus(-a) - b,
    lambda a, b: functions.ramp_exp(a - 0.1) / 2,
    lambda a, b: functions.maximum(a, b + 0.017),
    lambda a, b: functions.sqrt(1 + a**2) ** 0.7,
]


@given(
    st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 9), st.booleans()), min_size=2, max_size=7),
    st.sampled_from([-1.7, -0.3, 0.45, 2.2]),
)
def test_a_random_chain_of_named_values_matches_the_native_solver(steps, volts):
    def current(voltage, device):
        values = [device.p.level, voltage]
        for k, (step, other, swapped) in enumerate(steps):
            pair = values[-1], values[other % len(values)]
            values.append(device.let(f"step{k}", step(*(pair[::-1] if swapped else pair))))
        return values[-1] + voltage

    card = two_pin(current, level=-0.4)
    analyses = (OperatingPoint(), Ac(1, 1, 1, "lin"))
    wanted = [-find_engine("native").run(across(card, volts), one).i("v1")[0] for one in analyses]
    assert value_and_slope(card, volts) == pytest.approx(wanted, rel=1e-7)


def test_numbers_keep_more_than_eleven_digits():
    long = 1.000000000001234
    for card in (two_pin(lambda v, _: v - long), two_pin(lambda v, d: v - d.p.long, long=long)):
        assert value_and_slope(card, 1)[0] == pytest.approx(-1.234e-12, rel=1e-2, abs=0)


def test_a_charge_acts_in_ac_and_in_time():
    card = two_pin(charge=lambda v, _: 1e-6 * v**2)
    assert value_and_slope(card, 3) == pytest.approx([0, 2j * math.pi * 6e-6], rel=1e-9)
    ramp = NgspiceEngine().run(across(card, 0, Piecewise(((0, 0), (1, 3)))), Transient(1e-3, 0.5))
    assert -ramp.i("v1")[-1] == pytest.approx(2e-6 * 1.5 * 3, rel=1e-2)


def test_charges_behind_a_base_resistance_survive_a_transient_at_default_options():
    study = build_study("cbt-inverter", None, {"npn": "kt315", "pnp": "kt361"})
    bench = next(bench for bench in study.benches if isinstance(bench.analysis, Transient))
    output = NgspiceEngine(options="").run(bench.circuit, bench.analysis).v("n3")
    assert output.min() < 0.1 and output.max() > 0.6


@pytest.mark.parametrize("name", ["e", "pi", "time", "hertz", "temper", "temp", "vt"])
def test_a_parameter_that_ngspice_would_replace_is_refused(name):
    with pytest.raises(InputError, match=f"parameter {name}, a name that ngspice keeps"):
        lib(two_pin(lambda v, d: v * getattr(d.p, name), **{name: 2.0}))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_written_number_reads_back_and_has_no_suffix(value):
    assert float(number(value)) == value
    assert re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", number(value))
