"""An amplifier as a saturation function followed by a linear filter."""
