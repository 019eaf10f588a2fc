"""Runs an analysis in ngspice and returns the whole of its result, or an error."""

import contextlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.circuit.analyses import (
    Ac,
    AcPoints,
    Analysis,
    BiasPoints,
    DcSweep,
    OperatingPoint,
    Sweep,
    Transient,
)
from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.derived import Derived
from spicebridge.circuit.elements import CurrentSource, Resistor, Source, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.topology import check_circuit
from spicebridge.engines.ngspice.derived import solve_derived
from spicebridge.engines.ngspice.supervisor import STRICT, SUPERVISOR, TIME_LIMIT_VARIABLE, Reply
from spicebridge.errors import InputError, SimulationError, SimulatorMissingError, TimeLimitError
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.spice.modules import stamps_for
from spicebridge.spice.writer.deck import circuit_lines, command, option_sets, setting_lines
from spicebridge.spice.writer.expressions import number
from spicebridge.spice.writer.library import continued
from spicebridge.units import spice_number

DEFAULT_TIME_LIMIT = 300.0
_TABLE_ROWS = 1000  # ngspice reads a table in a time that grows with its square
_INDEX = "spicebridge_point"
_NOT_CONVERGED = re.compile(
    "timestep too small|iteration limit|converg|singular|aborted|stopped at|solved", re.IGNORECASE
)
# Each step that ngspice shortens spreads noise over all lines, so its own control of the error is turned off.
_EVEN_STEPS = "reltol=1e-7 abstol=1e-12 vntol=1e-9 trtol=1e9 itl1=300 itl4=100 method=trap"


@dataclass(frozen=True)
class NgspiceEngine:
    """`options` replaces our tight `.options` ("" leaves ngspice's own); `behaviour` sets `ngbehavior`.

    Where our tight options do not converge, easier ones are tried.
    `as_shipped` lets ngspice take the end of a short transient for an operating point, as it does for users.
    `time_limit` is in seconds for each run (None: $SPICEBRIDGE_TIME_LIMIT, or else 300).
    """

    time_limit: float | None = None
    options: str | None = None
    behaviour: str | None = None
    as_shipped: bool = False
    name = "ngspice"

    def run(self, circuit: Circuit, analysis: Analysis) -> Result:
        check_circuit(circuit, analysis)
        try:
            return self._run(circuit, analysis)
        except (SimulatorMissingError, TimeLimitError):
            raise
        except SimulationError as error:
            if self.options is None and _NOT_CONVERGED.search(str(error)):
                for options in option_sets(analysis)[1:]:
                    with contextlib.suppress(SimulationError):
                        return replace(self, options=options)._run(circuit, analysis)
            raise

    def _run(self, circuit: Circuit, analysis: Analysis) -> Result:
        match analysis:
            case OperatingPoint():
                return self._joined(circuit, analysis, ["op"], np.zeros(1))
            case DcSweep():
                return self._sweep(circuit, analysis)
            case BiasPoints():
                return self._table(circuit, analysis.points)
            case Ac() if len(analysis.frequencies) > 2:
                return self._ac(circuit, analysis)
            case Ac() | AcPoints():
                runs = [command(Ac(hertz, hertz, 1, "lin")) for hertz in analysis.frequencies]
                return self._joined(circuit, analysis, runs, np.asarray(analysis.frequencies))
            case Derived():
                return solve_derived(self.run, self._with_lines, circuit, analysis)
            case Transient():
                return self._transient(circuit, analysis)
        from spicebridge.engines.ngspice import settled

        assert isinstance(analysis, HarmonicBalance)
        return settled.solve(self.run, self._run_evenly, circuit, analysis)

    def _run_evenly(self, circuit: Circuit, analysis: Analysis) -> Result:
        if self.options is None:
            try:
                return replace(self, options=_EVEN_STEPS).run(circuit, analysis)
            except TimeLimitError:
                raise
            except SimulationError:
                pass
        return self.run(circuit, analysis)

    def simulate(self, deck: str, runs: Sequence[str] = ("run",)) -> Reply:
        """Run a deck as it stands. The text must be trusted: ngspice obeys its control lines."""
        limit = self.time_limit or spice_number(
            os.environ.get(TIME_LIMIT_VARIABLE) or str(DEFAULT_TIME_LIMIT)
        )
        if limit <= 0:
            raise InputError("the time limit must be above zero")
        settings = () if self.as_shipped else STRICT
        if self.behaviour:
            settings += (f"set ngbehavior={self.behaviour}",)
        settings += tuple(f"osdi ./{stamp}.osdi" for stamp in stamps_for(deck))
        return SUPERVISOR.simulate(deck, list(runs), limit, settings)

    def _with_lines(
        self, circuit: Circuit, analysis: Analysis, extra: Sequence[str], runs: Sequence[str] = ("run",)
    ) -> Reply:
        lines = [*circuit_lines(circuit), *extra, *setting_lines(circuit, analysis, self.options), ".end"]
        reply = replace(self, behaviour=self.behaviour or circuit.mode).simulate("\n".join(lines), runs)
        if self.options is None and analysis.static and _stepped_sources(reply):
            # Source stepping leaves gmin on every node, and easier options may do without it.
            with contextlib.suppress(SimulationError):
                easier = replace(self, options=option_sets(analysis)[1])._with_lines(
                    circuit, analysis, extra, runs
                )
                return reply if _stepped_sources(easier) else easier
        return reply

    def _ask(
        self, circuit: Circuit, analysis: Analysis, runs: Sequence[str], extra: Sequence[str] = ()
    ) -> tuple[dict[str, np.ndarray], Reply]:
        reply = self._with_lines(circuit, analysis, extra, runs)
        # What a device does not report comes back empty.
        names = {
            name: _signal_name(name)
            for name, values in reply.plots[0].items()
            if len(values) or name[0] != "@"
        }
        signals = {
            signal: np.concatenate([plot[name] for plot in reply.plots])
            for name, signal in names.items()
            if signal and _INDEX not in signal
        }
        wanted = [name for name in analysis.signals(circuit) if _INDEX not in name]
        if missing := [signal for signal in wanted if signal not in signals]:
            raise SimulationError(f"ngspice returned no {missing[0]}: {reply.summary}")
        for signal in wanted:
            if not np.isfinite(signals[signal]).all():
                raise SimulationError(f"ngspice returned a {signal} that is not a number")
        return signals, reply

    def _joined(
        self,
        circuit: Circuit,
        analysis: Analysis,
        runs: Sequence[str],
        axis: np.ndarray,
        extra: Sequence[str] = (),
    ) -> Result:
        """The plots of `runs` end to end, which must give one point for each of `axis`."""
        signals, reply = self._ask(circuit, analysis, runs, extra)
        count = sum(max(map(len, plot.values())) for plot in reply.plots)
        if count != len(axis):
            raise SimulationError(f"ngspice solved {count} of {len(axis)} points: {reply.summary}")
        return Result(analysis.axis_name, axis, signals, reply.seconds)

    def _sweep(self, circuit: Circuit, analysis: DcSweep) -> Result:
        inner, outer, axis = analysis.inner, analysis.outer, analysis.points[analysis.inner.target]
        if not _can_sweep(circuit, inner):
            circuits = [circuit.with_values(dict(zip(analysis.points, row, strict=True)))
                        for row in zip(*analysis.points.values(), strict=True)]  # fmt: skip
            return _concatenated([self.run(one, OperatingPoint()) for one in circuits], inner.target, axis)
        if outer and not _can_sweep(circuit, outer):
            parts = [self.run(circuit.with_values({outer.target: x}), DcSweep(inner)) for x in outer.values]
            return _concatenated(parts, inner.target, axis)
        padded = DcSweep(_padded(inner), _padded(outer) if outer else None)
        return self._joined(circuit, analysis, ["run"], axis, [f".{command(padded)}"])

    def _table(self, circuit: Circuit, points: Mapping[str, np.ndarray]) -> Result:
        """One sweep over the row number, with each source following its column."""
        count = len(next(iter(points.values())))
        if circuit.netlist is not None:
            raise InputError("a table of biases cannot be applied to a deck's own text")
        if count > _TABLE_ROWS:
            starts = range(0, count, _TABLE_ROWS)
            blocks = [{name: column[k : k + _TABLE_ROWS] for name, column in points.items()} for k in starts]
            return _concatenated([self._table(circuit, block) for block in blocks], "point", np.arange(count))
        elements, extra = dict(circuit.by_name), [f"v{_INDEX} {_INDEX} 0 0"]
        for name, column in points.items():
            source = circuit.element(name)
            assert isinstance(source, Source)
            # Level around each whole number, so that no neighbour's rounding leaks into a value.
            rows = " ".join(f",{k - 0.25},{number(x)},{k + 0.25},{number(x)}" for k, x in enumerate(column))
            if isinstance(source, CurrentSource):
                elements[name] = replace(source, value=0.0, wave=None)
                start = f"{source.plus} {source.minus} I"
            else:
                elements[name] = VoltageSource(name, source.plus, f"{_INDEX}_{name}", 0.0)
                start = f"{_INDEX}_{name} {source.minus} V"
            extra += continued(f"b{_INDEX}_{name} {start}=pwl(v({_INDEX}) {rows})")
        driven = replace(circuit, elements=tuple(elements.values()))
        counting = DcSweep(Sweep(f"v{_INDEX}", 0, count - 0.5, 1))
        extra.append(f".{command(counting)}")
        return self._joined(driven, BiasPoints(points), ["run"], np.arange(count), extra)

    def _ac(self, circuit: Circuit, analysis: Ac) -> Result:
        signals, reply = self._ask(circuit, analysis, [command(analysis)])
        wanted, found = analysis.frequencies, reply.plots[0]["frequency"].real
        if len(found) == len(wanted) and np.allclose(found, wanted, rtol=1e-9, atol=0):
            return Result("frequency", wanted, signals, reply.seconds)
        # Versions of ngspice place and end a logarithmic sweep differently.
        return self.run(circuit, AcPoints(wanted))

    def _transient(self, circuit: Circuit, analysis: Transient) -> Result:
        saves = continued(f".save {' '.join(analysis.save)}") if analysis.save else []
        signals, reply = self._ask(circuit, analysis, [command(analysis)], saves)
        times = reply.plots[0]["time"]
        if not len(times) or times[-1] < analysis.stop * (1 - 1e-9):
            reached = times[-1] if len(times) else 0
            raise SimulationError(f"ngspice stopped at {reached:g} s of {analysis.stop:g} s: {reply.summary}")
        return Result("time", times, signals, reply.seconds)


def _stepped_sources(reply: Reply) -> bool:
    return any("source stepping completed" in line.lower() for line in reply.complaints)


def _signal_name(vector: str) -> str | None:
    if vector in ("time", "frequency") or vector.endswith("-sweep"):
        return None
    if vector.endswith("#branch"):
        return f"i({vector.removesuffix('#branch')})"
    if "#" in vector[:-1]:  # inside a device; a layout's extracted nodes end with it
        return None
    return vector if vector.startswith(("v(", "@")) else f"v({vector})"


def _can_sweep(circuit: Circuit, sweep: Sweep) -> bool:
    # ngspice overruns the end of a sweep whose step is below its fixed slack of 2e-13.
    direct = sweep.target == TEMPERATURE or isinstance(circuit.by_name.get(sweep.target), Source | Resistor)
    return direct and abs(sweep.step) > 1e-12


def _padded(sweep: Sweep) -> Sweep:
    """Half a step longer, so that ngspice's gathered rounding cannot drop the last point."""
    return replace(sweep, stop=float(sweep.values[-1]) + sweep.step / 2)


def _concatenated(parts: Sequence[Result], axis_name: str, axis: np.ndarray) -> Result:
    shared = [name for name in parts[0].signals if all(name in part.signals for part in parts)]
    signals = {name: np.concatenate([part.signals[name] for part in parts]) for name in shared}
    return Result(axis_name, axis, signals, sum(part.seconds for part in parts))
