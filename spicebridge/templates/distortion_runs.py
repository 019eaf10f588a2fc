"""The distortion run of an amplifier: one tone up to compression, and two tones for intermodulation."""

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.study import Bench, Study
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.spectra.spectrum import DriveSweep, HarmonicBalance
from spicebridge.spectra.tones import tone_sources, with_tones
from spicebridge.templates import spectral_measures as spectral
from spicebridge.templates.analog import bias_faults
from spicebridge.templates.bias import trial
from spicebridge.templates.steady_trials import ORDER, compression_drive, order_of, with_order
from spicebridge.templates.template import Setup

SOURCE, OUTPUT = "vin", "v(out)"
_CURVE = (0.02, 0.05, 0.1, 0.25, 0.45, 0.6, 0.74, 0.87, 1.0)  # of drive_max
_TWO_TONE_SCALES = (0.25, 0.5, 1.0, 2.0)  # of drive
_BEYOND_COMPRESSION = 1.15
_WEAK_SHARE = 0.1  # of drive_max

SETTINGS = (
    Parameter("run", "small-signal", "", "what to simulate", choices=("small-signal", "distortion", "noise")),
    Parameter("tone1", 1e3, "Hz", "distortion: the single tone, and the first of two", above=0),
    Parameter("tone2", None, "Hz", "distortion: the second tone", above=0),
    Parameter("drive", None, "V", "distortion: amplitude of each tone", at_least=1e-9, at_most=1e4),
    Parameter("drive_max", None, "V", "distortion: end of the amplitude curve", at_least=1e-9, at_most=1e4),
    ORDER,
    spectral.FLOOR,
)


def _with_drives(setup: Setup, circuit: Circuit) -> Setup:
    def past_compression() -> float:
        if not (drive := compression_drive(circuit, SOURCE, OUTPUT, setup.settings["tone1"])):
            raise InputError(
                f"{setup.name} does not compress with these settings; check its bias, or set drive_max"
            )
        return _BEYOND_COMPRESSION * drive

    setup = setup.deriving("tone2", lambda: 1.1 * setup.settings["tone1"], 14)
    setup = setup.deriving("drive_max", past_compression)
    return setup.deriving("drive", lambda: _WEAK_SHARE * setup.settings["drive_max"])


def _bench(
    setup: Setup, name: str, circuit: Circuit, tones: tuple[float, ...], scales: tuple[float, ...]
) -> Bench:
    sweep = DriveSweep(tone_sources(SOURCE, len(tones)), scales)
    driven = with_tones(circuit, SOURCE, tones, setup.settings["drive"])
    return Bench(
        name, driven, with_order(driven, HarmonicBalance(tones, sweep=sweep), order_of(setup)), (OUTPUT,)
    )


def study(setup: Setup, circuit: Circuit) -> Study:
    """`circuit` is the biased amplifier, from the voltage source `vin` to the node `out`."""
    for fault in bias_faults(circuit, {"bias": trial(circuit)}, {}):
        raise InputError(fault)
    setup = _with_drives(setup, circuit)
    s = setup.settings
    curve = tuple(share * s["drive_max"] / s["drive"] for share in _CURVE)
    two = _bench(setup, "two-tone", circuit, (s["tone1"], s["tone2"]), _TWO_TONE_SCALES)
    one = _bench(setup, "one-tone", circuit, (s["tone1"],), curve)
    measures = [
        spectral.gain("gain_db", one),
        *spectral.harmonics(one),
        spectral.shift(one),
        *spectral.compression(one, s["floor"]),
        *spectral.intermodulation(two),
    ]
    remarks = spectral.cautions(one, two)
    return Study(setup.name, [two, one], measures, remarks=remarks, notes=setup.notes)
