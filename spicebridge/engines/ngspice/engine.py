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
    Transient,
)
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.derived import Derived, TransferFunction
from spicebridge.circuit.device_points import DevicePoints
from spicebridge.circuit.noise import Noise
from spicebridge.circuit.results import Result
from spicebridge.circuit.topology import check_circuit
from spicebridge.engines.ngspice.derived import solve_device_points, solve_noise, solve_transfer_function
from spicebridge.engines.ngspice.supervisor import STRICT, SUPERVISOR, TIME_LIMIT_VARIABLE, Reply
from spicebridge.engines.ngspice.sweeps import (
    INDEX,
    TABLE_ROWS,
    can_sweep,
    concatenated,
    following_table,
    padded,
)
from spicebridge.errors import InputError, SimulationError, SimulatorMissingError, TimeLimitError
from spicebridge.spectra.spectrum import HarmonicBalance
from spicebridge.spice.modules import stamps_for
from spicebridge.spice.writer.deck import circuit_lines, command, option_sets, setting_lines
from spicebridge.spice.writer.library import continued
from spicebridge.units import spice_number

DEFAULT_TIME_LIMIT = 300.0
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
            case Noise():
                return solve_noise(self._with_lines, circuit, analysis)
            case TransferFunction():
                return solve_transfer_function(self.run, self._with_lines, circuit, analysis)
            case DevicePoints():
                return solve_device_points(self.run, circuit, analysis)
            case Derived():
                return analysis.derive(self.run, circuit)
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
            # Source stepping leaves gmin on every node. Only SPICE's own devices need it, and for those
            # easier options may do without the stepping.
            usual, easier = option_sets(analysis)[:2]
            if circuit.netlist is None and not any(
                d.card.law.spice_model or d.card.foreign for d in circuit.devices
            ):
                with contextlib.suppress(SimulationError):
                    return replace(self, options=f"{usual} gmin=1e-18")._with_lines(
                        circuit, analysis, extra, runs
                    )
            with contextlib.suppress(SimulationError):
                again = replace(self, options=easier)._with_lines(circuit, analysis, extra, runs)
                return reply if _stepped_sources(again) else again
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
            if signal and INDEX not in signal
        }
        wanted = [name for name in analysis.signals(circuit) if INDEX not in name]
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
        if not can_sweep(circuit, inner):
            circuits = [circuit.with_values(dict(zip(analysis.points, row, strict=True)))
                        for row in zip(*analysis.points.values(), strict=True)]  # fmt: skip
            return concatenated([self.run(one, OperatingPoint()) for one in circuits], inner.target, axis)
        if outer and not can_sweep(circuit, outer):
            parts = [self.run(circuit.with_values({outer.target: x}), DcSweep(inner)) for x in outer.values]
            return concatenated(parts, inner.target, axis)
        longer = DcSweep(padded(inner), padded(outer) if outer else None)
        return self._joined(circuit, analysis, ["run"], axis, [f".{command(longer)}"])

    def _table(self, circuit: Circuit, points: Mapping[str, np.ndarray]) -> Result:
        count = len(next(iter(points.values())))
        if circuit.netlist is not None:
            raise InputError("a table of biases cannot be applied to a deck's own text")
        if count > TABLE_ROWS:
            starts = range(0, count, TABLE_ROWS)
            blocks = [{name: column[k : k + TABLE_ROWS] for name, column in points.items()} for k in starts]
            return concatenated([self._table(circuit, block) for block in blocks], "point", np.arange(count))
        driven, extra = following_table(circuit, points, count)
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
        signals, reply = self._ask(circuit, analysis, [command(analysis)], [*saves, *_landings(analysis)])
        times = reply.plots[0]["time"]
        if not len(times) or times[-1] < analysis.stop * (1 - 1e-9):
            reached = times[-1] if len(times) else 0
            raise SimulationError(f"ngspice stopped at {reached:g} s of {analysis.stop:g} s: {reply.summary}")
        return Result("time", times, signals, reply.seconds)


def _landings(analysis: Transient) -> list[str]:
    """A source of 0 A on a node of its own, whose corners ngspice must step on."""
    if not analysis.landings:
        return []
    corners = " ".join(f"{time:.13g} 0" for time in analysis.landings)
    return ["r#landings spicebridge#landings 0 1", f"i#landings spicebridge#landings 0 pwl(0 0 {corners})"]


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
