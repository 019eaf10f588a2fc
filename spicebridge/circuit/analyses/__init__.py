"""What to compute on a circuit."""

from spicebridge.circuit.analyses.ac import Ac, AcPoints
from spicebridge.circuit.analyses.base import POINT_LIMIT, VALUE_LIMIT, Analysis
from spicebridge.circuit.analyses.dc import BiasPoints, DcSweep, OperatingPoint, Sweep
from spicebridge.circuit.analyses.transient import Transient

__all__ = [
    "POINT_LIMIT",
    "VALUE_LIMIT",
    "Ac",
    "AcPoints",
    "Analysis",
    "BiasPoints",
    "DcSweep",
    "OperatingPoint",
    "Sweep",
    "Transient",
]
