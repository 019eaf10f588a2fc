"""S-parameters against bias, from an `.mdm` file or from a Touchstone file that states its bias."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.files import read_bytes, read_text
from spicebridge.measurements import limits
from spicebridge.measurements.assemble import assemble, on_pins
from spicebridge.measurements.conditions import add_constants
from spicebridge.measurements.layouts import mdm
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.read import open_sheets
from spicebridge.measurements.readings import Readings
from spicebridge.measurements.sizes import size_of
from spicebridge.measurements.tables.file_names import constants_in_name
from spicebridge.measurements.tables.names import assignments
from spicebridge.measurements.tables.quantities import TEMPERATURE, Constants, Quantity
from spicebridge.measurements.tables.text import text_sheet
from spicebridge.rf.admittance import Admittance
from spicebridge.rf.biased import BiasedTwoPort
from spicebridge.rf.deembedding import deembedded
from spicebridge.rf.mdm_networks import MdmNetworks, has_s_parameters, read_mdm_networks
from spicebridge.rf.touchstone import SIZE_LIMIT, is_touchstone, read_touchstone

_AS_MEASURED = "as measured, so that any pads and leads count as part of the device"
_FEWEST_DC_POINTS = 4
_CONDUCTING = 1e-6  # A
# As makers name their files: `2V_10mA`, `2V5_10mA`, `2p5V10mA`.
_BARE_BIAS = re.compile(
    r"(?i)(?<![a-z\d.])(\d+)(?:[.p](\d+)V|V(\d*))[_ ,;/-]*(?<!\d)(\d+(?:[.p]\d+)?) ?mA(?![a-z])"
)


def read_two_ports(path: Path, kind: Kind, options: ReadOptions) -> list[BiasedTwoPort | Measurement]:
    """Nothing for a file without S-parameters. The currents that an `.mdm` file has beside them are a DC curve."""
    touchstone = is_touchstone(path)
    if not (touchstone or has_s_parameters(read_bytes(path, limits.FILE_BYTES))):
        return []
    if len(kind.controls) != 1:
        raise InputError(
            f"S-parameters against bias are fitted for transistors, not for a {kind.family}", path
        )
    return [_from_touchstone(path, kind, options)] if touchstone else _from_mdm(path, kind, options)


def _without_fixture(
    path: Path, frequencies: np.ndarray, y: np.ndarray, options: ReadOptions
) -> tuple[np.ndarray, str]:
    files = {name: file for name, file in (("open", options.open), ("short", options.short)) if file}
    if not files:
        return y, _AS_MEASURED
    if any(Path(file).resolve() == path.resolve() for file in files.values()):
        raise InputError("it is given both as a dummy and as the device", path)
    dummies = {name: (file, _read_dummy(Path(file), options)) for name, file in files.items()}
    return deembedded(frequencies, y, dummies), f"de-embedded with the {' and the '.join(files)} dummy"


def _read_dummy(path: Path, options: ReadOptions) -> Admittance:
    if is_touchstone(path):
        return _two_port(path)
    found = _mdm_networks(path, options, raw=True)
    return Admittance(found.nodes, found.frequencies, found.y[0])


def _two_port(path: Path) -> Admittance:
    network = read_touchstone(path)
    if len(network.pins) != 2:
        raise InputError(f"the file has {len(network.pins)} ports, and a transistor's has two", path)
    return network


def _mdm_networks(path: Path, options: ReadOptions, raw: bool) -> MdmNetworks:
    lines, sheets = open_sheets(path, options)
    if not mdm.is_mdm(lines):
        raise InputError("S-parameters are read from .mdm and Touchstone files, and this is neither", path)
    return read_mdm_networks(lines, sheets[0], options, raw)


def _from_mdm(path: Path, kind: Kind, options: ReadOptions) -> list[BiasedTwoPort | Measurement]:
    found = _mdm_networks(path, options, raw=bool(options.open or options.short))
    ports, readings = (kind.controls[0], kind.output), found.biases
    if not any(np.any(values) for q, values in readings.values.items() if q.kind == "v"):
        raise InputError("it has no bias, like a dummy structure; give those with --open and --short", path)
    output = Quantity("i", kind.output)
    readings.values.setdefault(output, np.zeros(len(readings.line)))
    readings = on_pins(readings, kind, options)
    usable = np.isin(found.biases.line, readings.line[~readings.clamped])
    if not usable.any():
        raise InputError("a source is at its limit at every bias", path)
    readings = readings.select(~readings.clamped)
    y = found.y[usable]
    y, source = (
        (y, f"de-embedded, from {found.name}")
        if found.deembedded
        else _without_fixture(path, found.frequencies, y, options)
    )
    if found.nodes[0] in ("c", "d"):
        y = y[..., ::-1, ::-1]
    volts = {q.pin: values for q, values in readings.values.items() if q.kind == "v"}
    conducts = kind.sign * readings.values[output] > _CONDUCTING
    amperes = {kind.output: readings.values[output]} if conducts.any() else {}
    if ports[0] not in volts:
        amperes = {ports[0]: readings.values[Quantity("i", ports[0])]}
    heat = readings.values.get(TEMPERATURE, np.full(len(y), np.nan))
    network = BiasedTwoPort(
        path, ports, found.frequencies, y, volts, amperes, source, None, tuple(readings.warnings)
    )
    network = replace(network, size=size_of(readings.dimensions))
    parts: list[BiasedTwoPort | Measurement] = [network]
    if np.isfinite(heat).all():
        parts = [replace(network.select(heat == value), celsius=float(value)) for value in np.unique(heat)]
    if conducts.sum() >= _FEWEST_DC_POINTS:
        parts += assemble(replace(readings, unused=[]), kind, options)
    return parts


def _from_touchstone(path: Path, kind: Kind, options: ReadOptions) -> BiasedTwoPort:
    control, output, common = kind.controls[0], kind.output, kind.common
    network = _two_port(path)
    if set(network.pins) == {control, output}:
        network = network.ports(control, output)
    above_dc = network.frequencies > 0
    frequencies = network.frequencies[above_dc]
    if not len(frequencies):
        raise InputError("it has no frequency above 0", path)
    y, source = _without_fixture(path, frequencies, network.y[None, above_dc], options)
    readings = Readings(text_sheet([""], path, ()), "Touchstone", {}, np.ones(1, int), np.zeros(1, bool))
    for stated in _statements(path, kind):
        readings.fill(stated)
    add_constants(readings, kind, options)
    bias = {q[:2]: values for q, values in readings.values.items() if q.reference in ("", common)}
    # Parts differ in their input voltage far more than in what they do at a given current.
    setting = next(
        (
            key
            for key in (("i", output), ("v", control), ("i", "b"))
            if key in bias and (key[0] == "v" or bias[key].all())
        ),
        None,
    )
    if ("v", output) not in bias or setting is None:
        example = f"V{output}{common} = 2 V, I{output} = 10 mA"
        places = f"in a comment like '! {example}', in the file's name, or with --constant"
        raise InputError(f"a fit needs the bias of these S-parameters; give it {places}", path)
    signed = {
        key: v if key == ("v", "g") else kind.sign * abs(v)
        for key, v in bias.items()
        if key in (("v", output), setting)
    }
    return BiasedTwoPort(
        path,
        (control, output),
        frequencies,
        y,
        {pin: values for (letter, pin), values in signed.items() if letter == "v"},
        {pin: values for (letter, pin), values in signed.items() if letter == "i"},
        source,
        float(readings.values[TEMPERATURE][0]) if TEMPERATURE in readings.values else None,
        (*readings.warnings, *(f"not used: {text}" for text in readings.unused)),
        size_of(readings.dimensions),
    )


def _statements(path: Path, kind: Kind) -> list[Constants]:
    """What the comments above the data and the file's name say of the bias, the surest first."""
    head = re.split(r"(?m)^\s*[-+.\d]", read_text(path, SIZE_LIMIT), maxsplit=1)[0]
    comments = [line.partition("!")[2] for line in head.splitlines()[:200]]
    found = [*map(assignments, comments), constants_in_name(path.name.rpartition(".")[0])]
    for text in (*comments, path.name):
        if bare := _BARE_BIAS.search(text[:300]):
            volts, amperes = (
                float(f"{bare[1]}.{bare[2] or bare[3] or 0}"),
                float(bare[4].lower().replace("p", ".")) / 1e3,
            )
            found.append(
                {Quantity("v", kind.output, kind.common): volts, Quantity("i", kind.output): amperes}
            )
    return found
