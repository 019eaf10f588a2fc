"""All that other packages may use of the native solver. Importing it loads Numba, which is slow.

`NativeEngine` runs one analysis. A `System` is a circuit's equations, kept to be changed and solved many times
by `solve`, `solve_points` and `newton_step`. `Audit` and `pin_currents` put any engine's answer into them.
"""

from spicebridge.engines.native.audit import Audit
from spicebridge.engines.native.dc import newton_step, solve_points
from spicebridge.engines.native.engine import NativeEngine, solve
from spicebridge.engines.native.probe import pin_currents
from spicebridge.engines.native.system import System
from spicebridge.engines.native.waves import breakpoints, source_levels

__all__ = [
    "Audit",
    "NativeEngine",
    "System",
    "breakpoints",
    "newton_step",
    "pin_currents",
    "solve",
    "solve_points",
    "source_levels",
]
