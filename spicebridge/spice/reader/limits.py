"""The sizes beyond which a deck is refused."""

from spicebridge.errors import InputError
from spicebridge.files import MEGABYTE

TEXT = 64 * MEGABYTE  # of the deck and all that it includes
INCLUDES = 1000
INCLUDE_DEPTH = 20
SUBCIRCUIT_DEPTH = 50
ELEMENTS = 1_000_000  # elements and instances, after flattening
EXPRESSION_DEPTH = 60
EXPRESSION_SIZE = 20_000  # terms, with every .func written out
LAPLACE_DEGREE = 30
WAVE_POINTS = 1_000_000
RUNS = 1000  # analyses, counting each step and each round of a loop
COMMANDS = 20_000  # followed in a script, counting each round of a loop
COMMAND_LENGTH = 100_000  # letters, with its variables written out
LOOP_DEPTH = 20
CALL_DEPTH = 3  # of a script's own functions
VECTOR_LENGTH = 100_000  # of one that a script makes
LINES_READ = 5 * ELEMENTS  # lines and elements, counted anew after each change of the circuit
SENSITIVITIES = 200
SHOWN_DEVICES = 200
HARMONICS = 200


class LimitError(InputError):
    """Past a limit a deck is refused, where another fault in its script only skips a command."""
