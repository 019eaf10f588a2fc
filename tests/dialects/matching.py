"""Cards to export, and the trials on which another simulator must match the native solver."""

import re
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from spicebridge.api.library import lib
from spicebridge.cards.store import bundled_names, load_card
from spicebridge.circuit.analyses import Ac, Analysis, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.devices.card import Card
from spicebridge.devices.registry import find_law
from spicebridge.engines.engine import find_engine
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.verification.qualify.fixture import Fixture

MODES = {"ltspice": "ltpsa", "pspice": "psa", "xyce": "psa"}
SWEEP = Ac(1e3, 1e9, 1)
_TYPICAL = {"F": 2e-12, "s": 3e-10, "Ω": 4.0, "A": 1e-13, "V": 0.3, "V/K": 1e-3, "1/V": 0.02, "1/K": 1e-3}
_TYPICAL |= {"C": 1e-11, "H": 1e-9}


def with_everything_on(model, polarity="n", **values):
    """A card in which no optional parameter is neutral."""
    for parameter in find_law(model).parameters:
        if parameter.optional and parameter.choices:
            values.setdefault(parameter.name, parameter.choices[-1])
        elif parameter.optional:
            value = 1.05 * parameter.default or _TYPICAL.get(parameter.unit, 0.2)
            values.setdefault(
                parameter.name, value if value <= parameter.at_most else 0.9 * parameter.at_most
            )
    return Card(f"full_{model.replace('-', '_')}_{polarity}", model, polarity, values)


def _curve(element, **values):
    return Card(f"dsf_{element}", "dsf", "n", {"element": element, "form": "f2", "below": "odd", **values})


EXTRA = [
    with_everything_on("bjt", ikf=0.05, ikb=0.05, itf=0.05, kf=1e-14, ikr=0.01, bv=60.0, eg=1.11),
    with_everything_on("mos", "p", vth=-0.7),
    with_everything_on("jfet", vth=-1.5, eg=1.11),
    with_everything_on("diode", ikf=0.05, bv=6.0, eg=1.11, g_leak=1e-9),
    with_everything_on("i2l", n=3, k_inj=2e4),
    Card("filter", "block", "n", {"low_pole1": 2e3, "high_pole1": 1e6, "resonance": 3e7, "r_out": 50.0}),
    Card("own_diode", "spice-diode", "n", {"rs": 0.5, "cjo": 2e-12, "tt": 5e-9, "bv": 8.0}),
    Card("own_bjt", "spice-bjt", "p", {"vaf": 80.0, "ikf": 0.1, "rb": 30.0, "cje": 5e-12, "tf": 4e-10}),
    Card("own_jfet", "spice-jfet", "p", {"lambda": 0.01, "cgs": 2e-12, "rd": 5.0, "rs": 5.0}),
    Card("own_mos", "spice-mos", "p", {"vto": -0.8, "gamma": 0.4, "lambda": 0.02, "cbd": 1e-13, "tox": 2e-8}),
    _curve("resistance", f0=100.0, a=2.0, b=1e-3),
    _curve("flux", f0=1e-5, a=1e-6, b=1e-3),
    _curve("charge", f0=1e-12, a=1e-11),
    _curve("vcvs", f0=0.1, a=3.0),
]
BUNDLED = [load_card(name) for name in bundled_names()]
CARDS = {card.name: card for card in (*BUNDLED, *EXTRA)}
EXPORTED = {name: card for name, card in CARDS.items() if not card.law.spice_model}


class Trial(NamedTuple):
    rig: Fixture
    count: int
    circuit: Circuit
    analysis: Analysis
    native: np.ndarray

    def assert_matched(self, result):
        """Every pin current within 1e-6, or 0.1 pA and the rounding of the largest one."""
        found = self.rig.bank_currents(result, self.count)
        assert found.shape == self.native.shape
        size = np.abs(self.native)
        used = np.abs(found - self.native) / (1e-6 * size + 1e-13 + 1e-12 * size.max(axis=-1, keepdims=True))
        worst = np.unravel_index(used.argmax(), used.shape)
        assert used[worst] <= 1, f"{self.analysis}, {worst}: {found[worst]} against {self.native[worst]}"


@cache
def trials(name, count=12):
    """DC and AC at `count` biases and 27 °C, and again at a few with m=3 and 85 °C."""
    rig = Fixture(CARDS[name])
    biases = np.concatenate([rig.working_biases, rig.biases])[:count]
    hot = rig.bank(biases[:2], (3,)).with_values({"temp": 85})
    return [
        Trial(rig, n, circuit, analysis, rig.bank_currents(find_engine("native").run(circuit, analysis), n))
        for n, circuit in ((count, rig.bank(biases)), (2, hot))
        for analysis in (OperatingPoint(), SWEEP)
    ]


def in_ngspice(dialect, card, circuit):
    text = lib(card, dialect=dialect).text
    # Xyce's multiplier is called m_; ngspice's decks pass m.
    return replace(circuit, library=re.sub(r"\bm_\b", "m", text) if dialect == "xyce" else text)


def assert_dialect_matches(dialect, name, count=3):
    engine = NgspiceEngine(behaviour=MODES[dialect])
    for trial in trials(name, count):
        trial.assert_matched(engine.run(in_ngspice(dialect, CARDS[name], trial.circuit), trial.analysis))
