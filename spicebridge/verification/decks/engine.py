"""ngspice for a user's deck, which may converge only at its own options."""

import contextlib
from dataclasses import dataclass, field, replace

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.results import Result
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.engines.ngspice.supervisor import SUPERVISOR
from spicebridge.errors import SimulationError, SimulatorMissingError, TimeLimitError

# At tight options a transient may crawl for ever. It gets this long, and this many times the deck's own time.
_GRACE_SECONDS, _SLOWDOWN = 10.0, 30.0
_LONG_SECONDS, _LONG_SLOWDOWN = 40.0, 4.0  # likewise, so that a slow deck does not take a quarter of an hour
_MIDDLING = "reltol=1e-4 abstol=1e-10 itl1=300 itl4=100 method=gear"


def ngspice_version() -> int:
    """That of the ngspice in use, which a deck's reading follows; 0 if there is none."""
    try:
        return SUPERVISOR.version()
    except SimulatorMissingError:
        return 0


def _longest_step(analysis: Analysis) -> float:
    return getattr(analysis, "finer_step", None) or analysis.step_and_stop[0]


@dataclass
class DeckNgspice:
    """`run` is at the tightest options that give an answer, and `as_written` at the deck's own."""

    warnings: list[str] = field(default_factory=list)
    _answers: dict[tuple[int, Analysis], tuple[Circuit, Result]] = field(default_factory=dict)
    _crawling: list[Circuit] = field(default_factory=list)
    name = "ngspice"

    def as_written(self, circuit: Circuit, analysis: Analysis) -> Result:
        key = id(circuit), analysis
        if key not in self._answers:
            engine = NgspiceEngine(options=circuit.options, as_shipped=True)
            self._answers[key] = circuit, engine.run(circuit, analysis)
        return self._answers[key][1]

    def run(self, circuit: Circuit, analysis: Analysis) -> Result:
        engine = NgspiceEngine(time_limit=self._patience(circuit, analysis))
        if not any(circuit is known for known in self._crawling):
            try:
                return engine.run(circuit, analysis)
            except SimulatorMissingError:
                raise
            except TimeLimitError:
                if engine.time_limit is None:
                    raise
                self._crawling.append(circuit)
            except SimulationError:
                return self._at_last(circuit, analysis)
        with contextlib.suppress(SimulationError):
            result = replace(engine, options=_MIDDLING).run(circuit, analysis)
            self.warnings.append("ngspice crawls at tight options, so its answer is that at reltol=1e-4")
            return result
        return self._at_last(circuit, analysis)

    def _at_last(self, circuit: Circuit, analysis: Analysis) -> Result:
        result = self.as_written(circuit, analysis)
        self.warnings.append(
            "ngspice finds no answer at tight options, so its answer is that at the deck's own"
        )
        return result

    def _patience(self, circuit: Circuit, analysis: Analysis) -> float | None:
        """Seconds; None leaves the engine's own limit."""
        if not analysis.timed:
            return None
        first = next((one for key, one in self._answers if key == id(circuit) and one.timed), analysis)
        try:
            seconds = self.as_written(circuit, first).seconds
        except (SimulatorMissingError, TimeLimitError):
            raise
        except SimulationError:
            return None
        seconds *= max(_longest_step(first) / _longest_step(analysis), 1)
        return min(_GRACE_SECONDS + _SLOWDOWN * seconds, _LONG_SECONDS + _LONG_SLOWDOWN * seconds)
