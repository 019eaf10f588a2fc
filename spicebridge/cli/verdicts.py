"""A verdict as lines for the terminal."""

from collections.abc import Iterator

from spicebridge.cli.output import columns
from spicebridge.verification.verdict import Verdict

_MOST_MEASURES = 40
_MOST_FAILURES = 8


def verdict_lines(verdict: Verdict) -> Iterator[str]:
    rows = verdict.measure_rows()
    yield from columns(rows[: _MOST_MEASURES + 1])
    if len(rows) > _MOST_MEASURES + 1:
        yield f"  and {len(rows) - _MOST_MEASURES - 1} more, which --json shows"
    yield from verdict.remarks
    yield from problem_lines(verdict)


def problem_lines(verdict: Verdict) -> Iterator[str]:
    yield from (f"known limit  {c.name}: {c.detail}" for c in verdict.checks if c.status == "known limit")
    yield from (f"FAIL  {check.name}: {check.detail}" for check in verdict.failures[:_MOST_FAILURES])
    yield from (f"FAULT  {fault}" for fault in verdict.faults)
