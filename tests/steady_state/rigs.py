"""Small circuits whose steady states are known in closed form."""

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, VoltageSource
from spicebridge.devices.functions import to_primitives, voltage
from spicebridge.spectra.tones import with_tones

X = voltage("in")


def static_law(expression, tones, amplitude, bias=0.0):
    """v(out) is `expression` of X."""
    elements = [
        VoltageSource("vin", "in", "0", bias),
        Behavioural("b1", "out", "0", to_primitives(expression), "voltage"),
    ]
    return with_tones(Circuit("static law", elements), "vin", tones, amplitude)


def driven(elements, tones, amplitude, bias=0.0):
    return with_tones(
        Circuit("rig", [VoltageSource("vin", "in", "0", bias), *elements]), "vin", tones, amplitude
    )
