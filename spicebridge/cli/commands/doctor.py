"""`spicebridge doctor`."""

import platform

from spicebridge import __version__
from spicebridge.cli.options import Json
from spicebridge.cli.output import columns, finish
from spicebridge.errors import SimulatorMissingError


def examine(as_json: Json = False) -> None:
    """Check that ngspice and the native solver work here, and say how to get what is missing."""
    from spicebridge.api.doctor import doctor

    checks = doctor()
    data = {
        "version": __version__,
        "python": platform.python_version(),
        "checks": [c.as_json() for c in checks],
    }
    lines = [
        f"spicebridge {__version__} on Python {platform.python_version()}",
        *columns([[check.status, check.name, check.detail] for check in checks]),
    ]
    finish(
        as_json, data, lines, 0 if all(check.passed for check in checks) else SimulatorMissingError.exit_code
    )
