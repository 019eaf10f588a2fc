"""Where a signal enters and leaves a user's circuit."""

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import VoltageSource
from spicebridge.circuit.study import Study
from spicebridge.errors import InputError, suggest


def deck_circuit(study: Study) -> Circuit:
    """That of the transient, if there is one: a SIN source takes its defaults from it."""
    transients = (bench for bench in study.benches if bench.analysis.timed)
    return next(transients, study.benches[0]).circuit


def output_signal(study: Study, given: str | None) -> str:
    """`v(out)`, `out` or `i(vdd)`; by default the node `out`, or else the last signal that the deck prints."""
    signals = deck_circuit(study).signals
    if given is None:
        likely = ["v(out)", "v(output)", "v(vout)", *reversed(study.bench().shown)]
        if found := next((signal for signal in likely if signal in signals), None):
            return found
        raise InputError(f"no node is called out, so name the output with --signal; {suggest('', signals)}")
    name = "".join(given.lower().split())
    name = name if "(" in name else f"v({name})"
    if name not in signals:
        raise InputError(f"the circuit has no signal {given!r:.60}; {suggest(name, signals)}")
    return name


def input_source(circuit: Circuit, given: str | None) -> str:
    """By default the only voltage source with a waveform or an AC value, or else `vin`."""
    sources = {part.name: part for part in circuit.elements if isinstance(part, VoltageSource)}
    driven = [name for name, source in sources.items() if source.ac or source.wave]
    name = given.lower() if given else driven[0] if len(driven) == 1 else "vin"
    if name not in sources:
        raise InputError(
            f"there is no voltage source {name!r:.60}; name the input with --source, {suggest(name, sources)}"
        )
    return name
