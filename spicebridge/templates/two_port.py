"""The admittance matrix of a device at a bias: a source on every pin, each driven in turn."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from spicebridge.circuit.analyses import Ac, Analysis, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Device, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Measured, Results, Study
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND, current
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.rf.admittance import DEFAULT_Z0, Admittance, check_ports
from spicebridge.templates.template import Role, Setup, Template
from spicebridge.units import ROOM_CELSIUS, engineering

_DRIVE = "drive-"
_AGREEMENT = 1e-4
_BALANCED = 1e-6


def drive_benches(
    card: Card,
    driven: Sequence[str],
    bias: Mapping[str, float],
    analysis: Analysis,
    celsius: float = ROOM_CELSIUS,
    prefix: str = _DRIVE,
) -> list[Bench]:
    """One bench for each pin of `driven`. `bias` gives volts against ground; a pin left out is at 0 V."""
    check_ports(card.pins, driven)
    check_ports(card.pins, list(bias))
    nodes = tuple("common" if pin == "gnd" else pin for pin in card.pins)  # to SPICE, gnd is ground
    benches = []
    for pin in driven:
        sources = [
            VoltageSource(f"v{p}", node, GROUND, bias.get(p, 0.0), ac=int(p == pin))
            for p, node in zip(card.pins, nodes, strict=True)
        ]
        circuit = Circuit(f"{card.name} driven at {pin}", [*sources, Device("x1", nodes, card)], celsius)
        benches.append(Bench(prefix + pin, circuit, analysis, tuple(f"i(v{p})" for p in card.pins)))
    return benches


def matrix_study(
    name: str,
    card: Card,
    ports: Sequence[str],
    bias: Mapping[str, float],
    analysis: Analysis,
    celsius: float = ROOM_CELSIUS,
) -> Study:
    """Drives every pin, `ports` first. A bias gets a bench of its own, where the card's range is checked."""
    _check_forces_no_voltage(card)
    order = [*ports, *(pin for pin in card.pins if pin not in ports)]
    benches = drive_benches(card, order, bias, analysis, celsius)
    if any(bias.values()):
        benches.append(Bench("bias", benches[0].circuit, OperatingPoint()))
    return Study(name, benches)


def _check_forces_no_voltage(card: Card) -> None:
    equations = card.equations()
    for branch in equations.potentials:
        volts = branch.voltage.subs(list(reversed(list(equations.definitions.items()))))
        if {branch.plus, branch.minus} <= {*card.pins, GROUND} and not volts.has(current(branch.name)):
            raise InputError(
                f"{card.name} forces the DC voltage from {branch.plus} to {branch.minus}, so it cannot be "
                "biased by a voltage on every pin, as an admittance matrix needs"
            )


def driven_pins(study: Study) -> tuple[str, ...]:
    """The pins that a study made here drives, input and output first; none for any other study."""
    return tuple(bench.name.removeprefix(_DRIVE) for bench in study.benches if bench.name.startswith(_DRIVE))


def admittance_of(pins: Sequence[str], results: Results) -> Admittance:
    return _assemble(pins, [results[_DRIVE + pin] for pin in pins])


def imbalance_fault(matrix: Admittance) -> str:
    """Empty unless the device leaks current past its pins."""
    if matrix.imbalance <= _BALANCED:
        return ""
    return f"A row or column of the indefinite matrix sums to {matrix.imbalance:.2g} of its largest entry, not to 0."


def _assemble(pins: Sequence[str], columns: Sequence[Result]) -> Admittance:
    # A source's current counts into its plus node, and so out of the pin.
    y = -np.array([[column.i(f"v{pin}") for column in columns] for pin in pins], complex)
    return Admittance(tuple(pins), np.real(columns[0].axis), y.transpose(2, 0, 1))


def _spot_measures(ports: tuple[str, str], z0: float, benches: tuple[str, ...]) -> Iterator[Measure]:
    def measure(name: str, unit: str, figure: Callable[[Admittance], np.ndarray], *place: int) -> Measure:
        def compute(*columns: Result) -> float | None:
            value = float(np.abs(figure(_assemble(ports, columns))[0][place]))
            return value if math.isfinite(value) else None

        return Measure(name, unit, benches, compute, _AGREEMENT, 1e-13)

    yield measure("kms", "", lambda network: network.kms(*ports))
    for letter, unit, matrix in (("y", "S", lambda n: n.y), ("s", "", lambda n: n.s(z0))):
        for row, column in ((0, 0), (1, 0), (0, 1), (1, 1)):
            yield measure(f"{letter}{row + 1}{column + 1}", unit, matrix, row, column)


def _bias(setup: Setup, card: Card) -> dict[str, float]:
    usual = {"d": 5.0, "g1": 0.85, "g2": 0.85} if card.model == "dual-gate" else {}
    given = {pin: setup.settings[f"v{pin}"] for pin in ("d", "g1", "g2")}
    return {pin: usual.get(pin, 0.0) if volts is None else volts for pin, volts in given.items()}


def _build(setup: Setup) -> Study:
    settings, card = setup.settings, setup.cards["dual-gate"]
    ports, bias, spot = (settings["input"], settings["output"]), _bias(setup, card), settings["frequency"]
    check_ports(card.pins, ports)
    if settings["f_stop"] <= settings["f_start"]:
        raise InputError("setting f_stop must be above f_start")
    sweep = matrix_study(setup.name, card, ports, bias, Ac(settings["f_start"], settings["f_stop"], 10))
    at_spot = drive_benches(card, ports, bias, Ac(spot, spot, 1, "lin"), prefix="spot-")

    def faults(results: Results, measured: Measured) -> Iterator[str]:
        if fault := imbalance_fault(admittance_of(card.pins, results)):
            yield fault

    grounded = " and ".join(pin for pin in card.pins if pin not in ports)
    notes = [
        f"Port 1 is {ports[0]} and port 2 is {ports[1]}, with {grounded} grounded. The measures are magnitudes "
        f"at {engineering(spot, 'Hz')}, S in {engineering(settings['z0'], 'Ω')}."
    ]
    if card.model == "dual-gate-ipt":
        notes.append(
            "The model is small-signal: its values hold the bias, and the DC voltages change nothing."
        )
    measures = list(_spot_measures(ports, settings["z0"], tuple(bench.name for bench in at_spot)))
    return Study(setup.name, [*sweep.benches, *at_spot], measures, faults, notes=notes)


_PINS = ("d", "g1", "g2", "s")
TEMPLATES = (
    Template(
        "dual-gate-two-port",
        "Y, S and Kms of a dual-gate FET over frequency",
        (
            Parameter("input", "g2", "", "pin of port 1", choices=_PINS),
            Parameter("output", "d", "", "pin of port 2", choices=_PINS),
            Parameter("frequency", 50e6, "Hz", "where the measures are taken", above=0),
            Parameter("f_start", 1e6, "Hz", "start of the sweep", above=0),
            Parameter("f_stop", 1e9, "Hz", "end of the sweep", above=0),
            Parameter("z0", DEFAULT_Z0, "Ω", "reference impedance of S", above=0),
            Parameter("vd", None, "V", "drain bias; 5 V for a large-signal card"),
            Parameter("vg1", None, "V", "bias of gate 1; 0.85 V for a large-signal card"),
            Parameter("vg2", None, "V", "bias of gate 2; 0.85 V for a large-signal card"),
        ),
        (Role("dual-gate", "dual_gate_ipt_example", ("dual-gate-ipt", "dual-gate")),),
        _build,
    ),
)
