"""SPICE's MOSFET of level 2, which integrates the bulk charge along the channel (Grove and Frohman)."""

from spicebridge.devices.builtin.mos import ActingBias, Channel, write_mosfet
from spicebridge.devices.builtin.physics import Physics, off_at_zero, without_slope
from spicebridge.devices.builtin.short_channel import SILICON_PERMITTIVITY, Process, root, short_channel_law
from spicebridge.devices.equations import Builder
from spicebridge.devices.functions import Expr, exp, if_positive, maximum, minimum, power, sqrt
from spicebridge.devices.law import Parameter

PARAMETERS = (
    Parameter("lambda", 0.0, "1/V", "channel-length modulation; at 0 it follows from nsub", True, at_least=0),
    Parameter("ucrit", 1e4, "V/cm", "field above which the mobility falls", above=0),
    off_at_zero("uexp", "", "power of that fall"),
    Parameter("neff", 1.0, "", "factor on the doping in channel-length modulation with vmax", True, above=0),
)
_NEWTON_STEPS = 10  # toward the voltage at which the carriers reach vmax
_PUNCH_THROUGH = 0.25e-6  # m; the channel's least length where no doping is given


def write(device: Builder) -> None:
    write_mosfet(device, _Channel.solve, device.p.w, device.p.l - 2 * device.p.ld)


class _Channel:
    def __init__(self, physics: Physics, bias: ActingBias) -> None:
        self.physics, self.bias, self.device = physics, bias, physics.device
        self.process = Process(self.device)
        self.shared: Expr = 0  # the slope of the body factor with the body's voltage
        self.narrow = self.device.let("narrow", self.process.narrowing / (2 * bias.width))
        self.depth = self.device.let("root", root(bias.phi, bias.body))
        self.built_in = self.device.let("v_narrow", bias.flat + self.narrow * (bias.phi - bias.body))

    @classmethod
    def solve(cls, physics: Physics, bias: ActingBias) -> Channel:
        return cls(physics, bias).current()

    def current(self) -> Channel:
        bias, device, p, let = self.bias, self.device, self.device.p, self.device.let
        held, weak_inversion = self.process.held, device.has("nfs")
        gamma, onset, weak = self._threshold("", bias.drain)
        # SPICE's small signals at the drain move neither the mobility nor the saturation voltage.
        still_gamma, still_onset = gamma, onset
        if p.for_ac:
            still_gamma, still_onset, _ = self._threshold("_still", held(bias.drain))
        corner = p.ucrit * 100 * SILICON_PERMITTIVITY / self.process.oxide
        mobility = let("mobility", power(corner / maximum(bias.gate - still_onset, corner), p.uexp))
        gate = let("gate", maximum(bias.gate, still_onset) if weak_inversion else bias.gate)
        # In weak inversion too, SPICE lets the gate's small signal move that voltage, but not the length.
        moving = gate
        if p.for_ac and weak_inversion:
            drive = let("drive", bias.gate - onset)
            moving = if_positive(drive, gate, held(gate) + drive - held(drive))
        saturation = ending = self._saturation("", moving, still_gamma, mobility)
        if p.for_ac and weak_inversion:
            ending = self._saturation(
                "_end", if_positive(gate - bias.gate, held(gate), gate), still_gamma, mobility
            )
        used = let("used", minimum(bias.drain, saturation))
        charge = (gate - self.built_in - (1 + self.narrow) * used / 2) * used
        bulk = gamma * (root(bias.phi, bias.body - used) ** 3 - self.depth**3) / 1.5
        amperes = bias.beta * mobility * (charge - bulk) / self._length_left(ending, mobility)
        if weak_inversion:
            amperes *= exp(minimum(bias.gate - onset, 0) / weak)
        else:
            amperes = if_positive(bias.gate - self.built_in, amperes, 0)
        return Channel(amperes, bias.gate - onset, saturation)

    def _threshold(self, suffix: str, drain: Expr) -> tuple[Expr, Expr, Expr]:
        """The body factor less the junctions' share, the onset of strong inversion, and n·kT/q below it."""
        bias, device, p = self.bias, self.device, self.device.p

        def falling(depth: Expr, body: Expr) -> Expr:
            """The slope of a root with the body's reverse bias."""
            return if_positive(body, depth**2 / (2 * bias.phi * sqrt(bias.phi)), 1 / (2 * depth))

        def bending(depth: Expr, body: Expr) -> Expr:
            """And the slope of that."""
            return if_positive(body, depth**3 / (2 * bias.phi**3), -1 / (4 * depth**3))

        gamma, shared, curved = p.gamma, 0, 0
        if device.has("xj") and device.has("nsub"):
            for side, body in (("s", bias.body), ("d", bias.body - drain)):
                depth = device.let(f"root_{side}{suffix}", root(bias.phi, body))
                reach = device.let(
                    f"reach_{side}{suffix}", sqrt(1 + 2 * self.process.depletion * depth / p.xj)
                )
                gamma -= p.gamma * p.xj * (reach - 1) / (2 * bias.length)
                shared += p.gamma * self.process.depletion * falling(depth, body) / (2 * bias.length * reach)
                bent = bending(depth, body) + falling(depth, body) ** 2 * self.process.depletion / (
                    p.xj * reach**2
                )
                curved += p.gamma * self.process.depletion * bent / (2 * bias.length * reach)
        gamma, self.shared = device.let(f"gamma_short{suffix}", gamma), shared
        onset = self.built_in + gamma * self.depth
        if not device.has("nfs"):
            return gamma, device.let(f"v_onset{suffix}", onset), 1
        depleted = gamma * falling(self.depth, bias.body) - shared * self.depth + self.narrow
        if p.for_ac:  # SPICE's slopes of this share have the wrong sign, in part
            held, fall = self.process.held, falling(self.depth, bias.body)
            by_body = gamma * bending(self.depth, bias.body) - 2 * shared * fall + curved * self.depth
            at_drain = 0 if suffix else -fall * (gamma - self._threshold("_drain", held(drain))[0])
            depleted = held(depleted) + by_body * (bias.body - held(bias.body)) + at_drain
        weak = device.let(f"weak_nvt{suffix}", self.physics.thermal * (1 + self.process.states + depleted))
        return gamma, device.let(f"v_onset{suffix}", onset + weak), weak

    def _saturation(self, suffix: str, gate: Expr, gamma: Expr, mobility: Expr) -> Expr:
        """Where the channel pinches off, or earlier where its carriers reach `vmax`. Roots are √(2φ + V)."""
        bias, p = self.bias, self.device.p

        def let(name: str, value: Expr) -> Expr:
            return self.device.let(name + suffix, value)

        surface, slope = let("v_surface", bias.phi - bias.body), let("gamma_eff", gamma / (1 + self.narrow))
        total = let("v_total", (gate - self.built_in) / (1 + self.narrow) + surface)
        pinched = let("root_pinched", sqrt(slope**2 / 4 + maximum(total, 1e-12)) - slope / 2)
        if not self.device.has("vmax"):
            return let("v_sat", maximum(pinched**2 - surface, 0))
        critical = let("v_critical", p.vmax * bias.length / (p.uo * 1e-4 * self.process.held(mobility)))
        x = let("root_0", minimum(pinched, sqrt(maximum(surface, 1e-3))))
        for step in range(1, _NEWTON_STEPS + 1):
            x = let(f"root_{step}_held", without_slope(x))  # only the last step needs a slope
            volts, charge = x**2 - surface, total - x**2 - slope * x
            flowing = (total - surface - volts / 2) * volts - slope * (x**3 - self.depth**3) / 1.5
            change = (critical * charge - flowing) / (critical * (2 * x + slope) + 2 * x * charge)
            x = let(f"root_{step}", maximum(minimum(x + change, pinched), 1e-3))
        volts = let("v_sat", x**2 - surface)
        if not p.for_ac:
            return volts
        # SPICE's slopes of this voltage, which leave out the narrow channel in part.
        held, eta = self.process.held, 1 + self.narrow
        charge, stiffness = total - x**2 - gamma * x, 1 + gamma / (2 * x)
        by_gate = (critical - volts) / eta
        by_body = critical * (self.narrow / eta + stiffness - 1)
        by_body -= (gamma * (x - self.depth) + self.shared * (x**3 - self.depth**3) / 1.5) / eta
        moved = by_gate * (gate - held(gate)) + by_body * (bias.body - held(bias.body))
        return let("v_sat_moved", held(volts) + moved / (critical * stiffness + charge))

    def _length_left(self, saturation: Expr, mobility: Expr) -> Expr:
        """The share of the channel that the drain's depleted layer leaves."""
        bias, device, p, depletion = self.bias, self.device, self.device.p, self.process.depletion
        beyond = bias.drain - saturation
        if device.has("lambda") or not device.has("nsub"):
            lost = getattr(p, "lambda") * bias.drain * bias.length
        elif device.has("vmax"):
            reach = depletion / sqrt(p.neff)
            offset = device.let("lost_offset", p.vmax * reach / (2e-4 * p.uo * self.process.held(mobility)))
            # SPICE keeps this slope below saturation too.
            beyond = maximum(self.process.held(beyond), 0) + (beyond - self.process.held(beyond))
            lost = reach * (sqrt(offset**2 + beyond) - offset)
        else:
            lost = depletion * sqrt(beyond / 4 + sqrt(1 + (beyond / 4) ** 2))
        lost = device.let("lost", lost)
        built_in = device.let("lost_at_rest", depletion * sqrt(self.physics.potential(p.pb)))
        least = built_in if device.has("nsub") else _PUNCH_THROUGH
        crowded = least**2 / maximum(least + lost - bias.length + built_in, 1e-30)
        return if_positive(least - bias.length + lost, crowded, bias.length - lost) / bias.length


LAW = short_channel_law(2, PARAMETERS, write)
