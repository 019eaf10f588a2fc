"""Noise for a subcircuit of behavioural sources, which make none but pass on that of SPICE's own devices.

White noise is the voltage of a resistor of 1 Ω. Flicker noise is the difference between two like transistors, tied as
diodes. Both are zero in every other analysis, so they change no current there.
"""

from collections.abc import Iterator

from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.functions import KELVIN, Expr, absolute, sqrt
from spicebridge.spice.writer.rounds import if_careful
from spicebridge.spice.writer.skeleton import Skeleton
from spicebridge.units import BOLTZMANN_OVER_CHARGE

# At 1 mA each one's voltage then has the density (kT/q)²/(2f), far above its shot noise.
# A diode would do, but with one in the circuit ngspice 46 can add garbage to the total noise.
_AMPERES, _MODEL = "1e-3", "NPN(BF=1 KF=1e-3 AF=1)"
_LEAST = 1e-50  # keeps the slope of a root finite


def silence_note(card: Card, marker: str = "*") -> list[str]:
    if card.law.spice_model or card.equations().noises:
        return []
    remedy = "; set noise = 1 in its card" if "noise" in card.law.by_name else ""
    return [f"{marker} {card.name} makes no noise, so a noise analysis of it is too low{remedy}."]


def noise_lines(skeleton: Skeleton, gated: bool) -> Iterator[str]:
    """With `gated`, a transient does not work out the densities."""
    nodes, constants = skeleton.nodes, skeleton.branches.constants
    for k, noise in enumerate(skeleton.equations.noises, 1):
        sources = []
        if noise.siemens != 0:
            yield f"Rwhite{k} {nodes(f'white{k}', '0')} 1"
            sources.append((f"white{k}", functions.voltage(f"white{k}"), noise.siemens))
        if noise.flicker != 0:
            ends = f"flicker{k}a", f"flicker{k}b"
            for end in ends:
                yield f"I{end} {nodes('0', end)} {_AMPERES}"
                yield f"Q{end} {nodes(end, end, '0')} flicker{k}"
            yield f".model flicker{k} {_MODEL}"
            volts = functions.voltage(*ends) / (BOLTZMANN_OVER_CHARGE * KELVIN)
            sources.append((f"flicker{k}", volts, noise.flicker))
        for name, volts, density in sources:
            current = volts * sqrt(absolute(_at_rest(density)) + _LEAST)
            if gated and not density.free_symbols <= constants:
                current = if_careful(current, 0)
            yield from skeleton.conducting(f"{name}_flow", nodes(noise.plus, noise.minus), current)


def _at_rest(value: Expr) -> Expr:
    """Without what only a transient reads."""
    return value.replace(if_careful, lambda careful, _: careful)
