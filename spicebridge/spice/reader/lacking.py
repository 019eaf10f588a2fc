"""The fault that leaves an element to ngspice alone."""

from spicebridge.errors import InputError


class LackingError(InputError):
    """Something that ngspice may run, and that the native solver lacks."""
