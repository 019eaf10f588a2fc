"""The lines and commands that ask for results: measures, Fourier analyses, printed vectors and devices."""

import re

from spicebridge.circuit.device_points import probe_name, shown_quantities
from spicebridge.circuit.elements import Foreign
from spicebridge.circuit.noise import INPUT, OUTPUT, noisy_parts, share, total
from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.script import figures
from spicebridge.spice.reader.script.expressions import read_expressions
from spicebridge.spice.reader.script.meas import read_measure
from spicebridge.spice.reader.script.plots import Plot, Simulated, Transformed
from spicebridge.spice.reader.script.vectors import Vector, applied
from spicebridge.spice.reader.script.workspace import Workspace

MEASURED_KINDS = ("tran", "ac", "dc", "op", "sp", "tf", "noise")
_LAYOUT = re.compile(
    r"""(?<![^ ])(?:(?:title|[xy]label) (?:"[^"]*"|'[^']*'|\S+)|[xy](?:l|limit|indices) \S+ \S+"""
    r"|(?:[xy]delta|xcompress) \S+"
    r"|[xy]log|loglog|linear|samep|(?:point|comb|lin|retrace)plot|smith(?:grid)?|polar|no(?:grid|interp)|lingrid"
    r"|digitop|col|line|(?:\w+\.)?all[viy]?)(?![^ ])"
)
_IN_ALL_PLOTS = re.compile(r"(?<![^ ])all\.([\w#]+(?:\([^()]*\))?)(?![^ ])")
_NAMED_SIGNAL = re.compile(r"(?<![\w.])(?:[vi][a-z]{0,2} ?\([^()]*\)|@[^\s\[\]()]+\[\w+\])")
_FOREIGN_QUANTITIES = {
    "m": ("id", "vgs", "vds", "gm", "gds"),
    "q": ("ic", "ib", "gm"),
    "d": ("id", "vd", "gd"),
}


def measured_kind(text: str) -> str:
    """The analysis that a measure names; LTspice's may name none."""
    return word if (word := text.partition(" ")[0]) in MEASURED_KINDS else ""


def measure(space: Workspace, text: str) -> None:
    kind = measured_kind(text)
    name, _, rest = text.removeprefix(kind).strip().partition(" ")
    plot = space.last(kind) if kind else space.current
    if plot is None:
        raise InputError(f"no {kind} analysis comes before it")
    before, space.current = space.current, plot
    try:
        vector = read_measure(rest, plot.axis, space)
    finally:
        space.current = before
    if not vector.single:
        raise InputError(f"{name[:40]} is not a single number")
    space.assign(name, vector)
    space.record.measure(name, vector)


def fourier(space: Workspace, text: str, count: float) -> None:
    """`count` is that of the lines, with the mean. LTspice and PSpice write the harmonics after the frequency."""
    plot = space.last("tran")
    if not (plot and plot.axis):
        raise InputError("no tran analysis comes before it")
    before, space.current = space.current, plot
    try:
        found = read_expressions(text, space)
    finally:
        space.current = before
    numbers = [space.record.values(vector)[0] for _, vector in found if vector.single]
    count = numbers[1] + 1 if len(numbers) > 1 else count
    if not numbers or numbers[0] <= 0 or len(numbers) == len(found) or not 3 <= count <= limits.HARMONICS + 1:
        raise InputError(f"write it as .four FREQUENCY SIGNAL..., with 2 to {limits.HARMONICS} harmonics")
    for name, wave in found:
        for figure, vector in (
            () if wave.single else figures.harmonics(wave, plot.axis, numbers[0], int(count))
        ):
            space.record.measure(f"four.{name}.{figure}", vector)


def loop_margins(space: Workspace) -> None:
    assert space.current.axis
    for name, vector in figures.margins(space.vector("loop_gain"), space.current.axis):
        space.record.measure(name, vector)
        space.latest[name] = vector


def noise_totals(space: Workspace) -> None:
    """ngspice gives them a second plot; here both names lead to the one."""
    plot = space.current
    assert plot.run and plot.axis
    whole = space.vector(OUTPUT)
    for side, spectrum in (("onoise", whole), ("inoise", space.vector(INPUT))):
        plot.own[f"{side}_total"] = vector = applied(total, [plot.axis, spectrum], True, spectrum.unit[0])
        space.record.measure(f"{side}_total", vector)
    for name in noisy_parts(plot.run.bench.circuit)[: limits.SHOWN_DEVICES]:
        part = space.vector(f"onoise_{name}")
        plot.own[f"onoise_total_{name}"] = applied(total, [plot.axis, part], True, "V")
        space.record.measure(f"share.{name}", applied(share, [plot.axis, part, whole], True, "%"))
    space.add(plot)


def show_vectors(space: Workspace, text: str) -> None:
    """Those of a `print` or `plot`."""
    plots = [name for name, plot in space.plots.items() if plot.kind == space.current.kind]
    text = _IN_ALL_PLOTS.sub(lambda match: " ".join(f"{plot}.{match[1]}" for plot in plots), text)
    for name, vector in read_expressions(_LAYOUT.sub(" ", text).strip(), space):
        keep(space, name, vector)


def show_signals(space: Workspace, text: str, only_devices: bool = False) -> None:
    """Those that stand anywhere in an output line, whatever else it holds."""
    for name in _NAMED_SIGNAL.findall(text):
        if name[0] == "@" or not (only_devices or "*" in name):
            show_vectors(space, name)


def show_probed(space: Workspace, text: str) -> None:
    """A `.probe` line may ask for the current or the power of any element, which no result holds as it stands."""
    text = re.sub(r"\(\[([^\[\]]+)\]\)", r"(\1)", text)  # PSpice writes a node's name in brackets
    show_signals(space, re.sub(r"(?<![\w.])[pw] ?\( ?([^ ()*]+) ?\)", r"@\1[p]", text))
    if "alli" in text.split():
        _show_all_currents(space)


def _show_all_currents(space: Workspace) -> None:
    assert space.current.run
    meters, lacking = space.current.run.meters, []
    for name in (line.keyword for line in space.draft.top.elements if line.text[0] not in "k."):
        pins = meters[name].pins if name in meters else []
        for signal in [f"i({name}:{pin})" for pin in pins] if len(pins) > 1 else [f"i({name})"]:
            if vector := space.current.find(signal):
                keep(space, signal, vector)
            else:
                lacking.append(name)
    if lacking:
        raise InputError(f"no ammeter fits the pins of {', '.join(lacking[:5])}")


def keep(space: Workspace, name: str, vector: Vector) -> None:
    """A number becomes a measure and a vector a curve, unless it is a result of the analysis as it stands."""
    own = any(isinstance(plot, Simulated) and plot.holds(vector) for plot in space.plots.values())
    if own and not any(name in plot.own for plot in space.plots.values()):
        return
    if vector.single:
        space.record.measure(name, vector)
    else:
        space.record.curve(name, vector)


def show_devices(space: Workspace, plot: Plot, text: str) -> None:
    """`show`, `show q1 m`, `show m1 : gm gds`. A letter stands for every device of its kind."""
    assert plot.run
    wanted, _, listed = (part.replace(",", " ").split() for part in text.partition(":"))
    circuit, asked = plot.run.bench.circuit, [word for word in listed if word not in ("all", "+", "++")]
    usual = {device.name: shown_quantities(device) for device in circuit.devices}
    usual |= {
        e.name: _FOREIGN_QUANTITIES.get(e.name[0], ()) for e in circuit.elements if isinstance(e, Foreign)
    }
    for name in wanted:
        if len(name) > 1 and name != "all":
            usual.setdefault(circuit.element(name).name, ("i", "p"))
    chosen = [name for name in usual if not wanted or {name, name[0], "all"} & set(wanted)]
    if len(chosen) > limits.SHOWN_DEVICES:
        raise InputError(f"the limit is {limits.SHOWN_DEVICES} devices; name those that you want")
    for probe in (probe_name(name, quantity) for name in chosen for quantity in asked or usual[name]):
        if vector := plot.find(probe):
            keep(space, probe, vector)


def linearize(space: Workspace) -> None:
    plot = space.last("tran")
    if plot and isinstance(plot, Transformed):
        return
    if not (plot and plot.axis and plot.run and plot.run.bench.analysis.timed):
        raise InputError("no tran analysis comes before it")
    step, _ = plot.run.bench.analysis.step_and_stop
    axis, even = plot.axis, figures.even_times(plot.axis, step)
    space.add(Transformed("tran", plot, even, lambda wave: figures.resampled(axis, even, wave)))


def fft(space: Workspace, window: str) -> None:
    linearize(space)
    plot = space.last("tran")
    assert plot and plot.axis
    space.add(
        Transformed("sp", plot, figures.spectrum_axis(plot.axis), lambda x: figures.spectrum(x, window))
    )
