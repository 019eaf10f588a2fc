"""The dual-gate frequency converter of Gulin et al. (2010); its schematic and drive levels are assumed."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Capacitor, Device, Element, Inductor, Resistor, VoltageSource
from spicebridge.circuit.study import Bench, Measure, Measured, Results, Study
from spicebridge.circuit.waveforms import Sine
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.spectra.distortion import amplitude
from spicebridge.spectra.spectrum import ORDER_LIMIT, DriveSweep, HarmonicBalance, Spectrum, harmonic_analysis
from spicebridge.spectra.tones import with_tones
from spicebridge.templates import spectral_measures as spectral
from spicebridge.templates.steady_trials import ORDER, order_of, with_order
from spicebridge.templates.template import Role, Setup, Template, rounded
from spicebridge.units import engineering

OUTPUT = "v(out)"
_UP, _DOWN = (1, 1, 1), (1, 1, -1)
_PUBLISHED_DIFFERENCE = 3.5  # percent
_GENERATOR_OHMS = 50.0
_BYPASS_FARADS = 10e-9
_CURVE = (1 / 28, 1 / 14, 0.25, 0.5, 0.75, 1.0)  # of drive_max
_TIME_CONSTANTS = 12  # of settling, in a transient
_RATIO_TERMS = 20
_LEAST_CURRENT = 1e-6

SETTINGS = (
    Parameter("supply", 9.0, "V", "supply of the drain", above=0),
    Parameter("gate1", 0.85, "V", "bias of gate 1, which takes the signals (published)"),
    Parameter("gate2", 0.85, "V", "bias of gate 2, which takes the oscillator (published)"),
    Parameter("source_resistance", 460.0, "Ω", "bypassed; gives the published 1 mA with the 2P306B", above=0),
    Parameter("oscillator", 1.344e6, "Hz", "frequency of the local oscillator (published)", above=0),
    Parameter("up1", 995e3, "Hz", "first tone of the up conversion (published)", above=0),
    Parameter("up2", 161e3, "Hz", "second tone of the up conversion (published)", above=0),
    Parameter("down1", 1995e3, "Hz", "first tone of the down conversion (published)", above=0),
    Parameter("down2", 1849e3, "Hz", "second tone of the down conversion (published)", above=0),
    Parameter("centre", 2.5e6, "Hz", "centre of the filter (published)", above=0),
    Parameter("quality", 10.0, "", "Q of the filter, a parallel resonator", above=0),
    Parameter("load", 5e3, "Ω", "resistance of the filter at its centre", above=0),
    Parameter("oscillator_drive", 0.2, "V", "amplitude of the oscillator", above=0),
    Parameter("drive", 0.05, "V", "amplitude of each signal tone", above=0),
    Parameter("drive_max", 0.7, "V", "largest input of the amplitude curve", above=0),
    ORDER,
    spectral.FLOOR,
)


def _circuit(setup: Setup, title: str, tones: Sequence[float]) -> Circuit:
    s = setup.settings
    reactance, omega = s["load"] / s["quality"], 2 * math.pi * s["centre"]
    elements: list[Element] = [
        VoltageSource("vin", "in", "0", s["gate1"]),
        VoltageSource("vlo", "lo", "0", wave=Sine(s["gate2"], s["oscillator_drive"], s["oscillator"])),
        VoltageSource("vdd", "vdd", "0", s["supply"]),
        Resistor("rin", "in", "g1", _GENERATOR_OHMS),
        Resistor("rlo", "lo", "g2", _GENERATOR_OHMS),
        Device("x1", ("out", "g1", "g2", "s"), setup.cards["dual-gate"]),
        Resistor("rs", "s", "0", s["source_resistance"]),
        Capacitor("cs", "s", "0", _BYPASS_FARADS),
        Resistor("rf", "vdd", "out", s["load"]),
        Inductor("lf", "vdd", "out", reactance / omega),
        Capacitor("cf", "vdd", "out", 1 / (reactance * omega)),
    ]
    return with_tones(Circuit(f"dual-gate mixer, {title}", elements), "vin", tones, s["drive"])


def _conversion(setup: Setup, way: str) -> Bench:
    s = setup.settings
    tones = (s[f"{way}1"], s[f"{way}2"])
    circuit = _circuit(setup, f"{way} conversion", tones)
    slowest = max(s["source_resistance"] * _BYPASS_FARADS, s["quality"] / (math.pi * s["centre"]))
    analysis = HarmonicBalance((*tones, s["oscillator"]), settle=rounded(_TIME_CONSTANTS * slowest))
    return Bench(way, circuit, with_order(circuit, analysis, order_of(setup)), (OUTPUT,))


def _amplitude_curve(setup: Setup, oscillator_harmonics: int) -> Bench:
    """One tone that the oscillator moves to the filter's centre. A simple ratio keeps the transient short."""
    s = setup.settings
    ratio = Fraction(s["centre"] / s["oscillator"] - 1)
    tone = s["oscillator"] * float(ratio.limit_denominator(max(_RATIO_TERMS, 2 * math.ceil(s["quality"]))))
    if abs(tone) in (0, s["oscillator"]):
        raise InputError(
            "the centre of the filter must lie clear of the oscillator and of twice its frequency"
        )
    scales = tuple(share * s["drive_max"] / s["drive"] for share in _CURVE)
    sweep = DriveSweep(("vin",), scales, (1 if tone > 0 else -1, 1))
    circuit = _circuit(setup, "amplitude curve", [abs(tone)])
    analysis = HarmonicBalance(
        (abs(tone), s["oscillator"]), harmonics=(ORDER_LIMIT, oscillator_harmonics), sweep=sweep
    )
    return Bench("amplitude", circuit, with_order(circuit, analysis), (OUTPUT,))


def _difference(up: Spectrum, down: Spectrum) -> float | None:
    products = amplitude(up, OUTPUT, *_UP), amplitude(down, OUTPUT, *_DOWN)
    return 100 * abs(products[0] - products[1]) / max(products) if max(products) else None


def _faults(results: Results, measured: Measured) -> Iterator[str]:
    if (current := measured["drain_current"] or 0) < _LEAST_CURRENT:
        yield f"the transistor is off ({engineering(current, 'A')}); raise gate1 and gate2"


def _remarks(results: Results, measured: Measured) -> Iterator[str]:
    if (difference := measured["up_down_difference"]) is not None:
        yield (
            f"The products f1+f2+f3 (up) and f1+f2-f3 (down) differ by {difference:.2f} % here (simulated), and by "
            f"under {_PUBLISHED_DIFFERENCE} % in the published mixer."
        )


def build(setup: Setup) -> Study:
    up, down = _conversion(setup, "up"), _conversion(setup, "down")
    curve = _amplitude_curve(setup, harmonic_analysis(up).order + 2)
    sweep = harmonic_analysis(curve).sweep
    assert sweep
    measures = [
        spectral.measure("up_product", "V", up, lambda found: amplitude(found, OUTPUT, *_UP)),
        spectral.measure("down_product", "V", down, lambda found: amplitude(found, OUTPUT, *_DOWN)),
        Measure("up_down_difference", "%", ("up", "down"), _difference, relative=0, absolute=0.2),
        spectral.gain("conversion_gain", curve, sweep.product),
        *spectral.compression(curve, setup.settings["floor"]),
        Measure("drain_current", "A", ("up",), lambda found: found.rest["i(lf)"], 1e-5, 1e-12),
        spectral.shift(up, "current_shift", "i(lf)"),
    ]
    notes = [
        "The frequencies and biases are published; the schematic, the filter's Q and the drive levels are assumed."
    ]
    return Study(setup.name, [up, down, curve], measures, _faults, _remarks, notes)


TEMPLATES = (
    Template(
        "dual-gate-mixer",
        "two tones converted up and down to a 2.5 MHz filter, by harmonic balance",
        SETTINGS,
        (Role("dual-gate", "2p306b", ("dual-gate",)),),
        build,
    ),
)
