"""The outcome of one test of a result."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Check:
    """One test. `detail` names the place and the figures, of the first failure or else of the worst point.

    `used` is the share of the tolerance taken up. A `known_limit` failed for a documented reason of the law.
    """

    name: str
    passed: bool
    detail: str
    used: float | None = None
    known_limit: bool = False

    @property
    def status(self) -> str:
        return "pass" if self.passed else "known limit" if self.known_limit else "FAIL"

    def as_json(self) -> dict[str, Any]:
        return {"name": self.name, "status": self.status, "detail": self.detail, "used": self.used}
