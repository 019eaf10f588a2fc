"""Simulates the published claims about the logic circuits, and writes docs/published-claims.md."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from string import Template

import numpy as np

from spicebridge.cards.store import CardSource, load_card
from spicebridge.engines.engine import find_engine
from spicebridge.templates.catalogue import build_study
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ROOM_CELSIUS, ZERO_CELSIUS, engineering
from spicebridge.verification.runner import run_study
from spicebridge.verification.verdict import Run

PAGE = Path(__file__).resolve().parents[1] / "docs" / "published-claims.md"
PROSE = Path(__file__).with_name("published_claims.md.in")

THERMAL = BOLTZMANN_OVER_CHARGE * (ROOM_CELSIUS + ZERO_CELSIUS)
GATE = load_card("i2l_gate")
CP, TAU0, RS, RB = 1e-12, 1e-8, 50.0, 200.0
STAGES = 7


def simulate(template: str, use: Mapping[str, CardSource] | None = None, **settings: float) -> Run:
    return run_study(build_study(template, settings, use), find_engine("native"))


def measures(
    template: str, use: Mapping[str, CardSource] | None = None, **settings: float
) -> dict[str, float]:
    return {name: x for name, x in simulate(template, use, **settings).measures.items() if x is not None}


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def figure(value: float, unit: str = "") -> str:
    return engineering(value, unit, 3)


def first_where(holds: Callable[[float], bool], low: float, high: float, step: float) -> float:
    """The least multiple of `step` in the span at which a condition, false at `low`, holds."""
    below, above = round(low / step), round(high / step)
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if holds(middle * step) else (middle, above)
    return above * step


def ratios() -> str:
    def row(ratio: float) -> list[str]:
        run = simulate("nmos-inverter", supply=9, ratio=ratio)
        cells = [f"{run.measures[name]:.2f}" for name in ("v_low", "v_high", "v_switch", "gain")]
        margin = run.measures["noise_margin_low"]
        return [f"{ratio:g}", *cells, "none: the levels are lost" if margin is None else f"{margin:.2f}"]

    head = ["Ratio", "Low, V", "High, V", "Switching, V", "Gain", "Low noise margin, V"]
    return table(head, map(row, (1, 2, 4, 8, 13.32, 25)))


def cbt_levels() -> str:
    pairs = [
        measures("cbt-inverter", {"npn": npn, "pnp": pnp}, supply=0.71)
        for npn, pnp in (("si_npn", "si_pnp"), ("kt315", "kt361"))
    ]
    published = {
        "v_low": ("Low level, V", "0.02"),
        "v_high": ("High level, V", "0.710"),
        "v_switch": ("Switching point, V", "0.34"),
        "margin_low": ("Low margin, V", "0.32"),
        "margin_high": ("High margin, V", "0.37 (0.28 in its summary)"),
    }
    rows = [[*words, *(f"{pair[name]:.3f}" for pair in pairs)] for name, words in published.items()]
    powers = (f"{figure(pair['power_low'], 'W')}, {figure(pair['power_high'], 'W')}" for pair in pairs)
    rows.append(["Static power, output low and high", "about equal", *powers])
    return table(["", "Published (measured)", "`si_npn`, `si_pnp`", "`kt315`, `kt361` (calibration)"], rows)


def cbt_supplies() -> str:
    def row(material: str, prefix: str, published: float) -> list[str]:
        use = {"npn": f"{prefix}_npn", "pnp": f"{prefix}_pnp"}

        def first(holds: Callable[[dict[str, float]], bool]) -> str:
            supply = first_where(
                lambda volts: holds(measures("cbt-nand", use, supply=volts)), 0.02, 1.3, 0.01
            )
            return f"{supply:.2f}"

        return [
            material,
            f"{published:g}",
            first(lambda found: found["wrong_rows"] == 0),
            first(lambda found: found["wrong_rows"] == 0 and found.get("delay", 1) < 1e-6),
            first(lambda found: found["static_power"] > 0.1),
        ]

    head = [
        "Material",
        "Published, V",
        "Right truth table from, V",
        "Under 1 µs from, V",
        "Over 100 mW from, V",
    ]
    return table(head, [row("Germanium", "ge", 0.4), row("Silicon", "si", 0.8), row("GaAs", "gaas", 1.2)])


def pair_delay(current: float, load: float = 0.0, **parameters: float) -> tuple[float, float]:
    """The delay of two gates in a ring, and the swing."""
    card = GATE.with_parameters(cp=CP, **parameters)
    found = measures("i2l-ring", {"i2l": card}, stages=STAGES, current=current, load=load)
    return found["period"] / STAGES, found["swing"]


def formula(current: float, swing: float, rs: float = 0.0, tau0: float = 0.0) -> float:
    return (swing / (GATE.values["alpha_p"] * current) + rs) * (CP + tau0 * current / THERMAL)


def delay_products() -> str:
    def row(current: float) -> list[str]:
        delay, swing = pair_delay(current)
        published = formula(current, swing)
        products = (figure(seconds * current, "C") for seconds in (delay, published))
        return [figure(current, "A"), figure(delay, "s"), *products, f"{delay / published:.2f}"]

    head = ["Current", "Delay", "Delay × current", "By the formula", "Ours over the formula"]
    return table(head, map(row, 10.0 ** np.arange(-8, -2)))


def delay_floor() -> str:
    def row(current: float) -> list[str]:
        delay, swing = pair_delay(current, rs=RS, tau0=TAU0)
        return [figure(current, "A"), figure(delay, "s"), figure(formula(current, swing, RS, TAU0), "s")]

    return table(["Current", "Delay", "By the formula"], map(row, 10.0 ** np.arange(-8, -1)))


def recovered_capacitance() -> dict[str, str]:
    current, loads = 1e-6, np.array([0, 1, 2, 5, 10]) * 1e-12
    products = [pair_delay(current, load, rs=RS, tau0=TAU0)[0] * current for load in loads]
    slope, intercept = np.polyfit(loads, products, 1)
    rows = [["Delay × current", *(figure(product, "C") for product in products)]]
    return {
        "added_capacitance": table(["Added capacitance", *(figure(load, "F") for load in loads)], rows),
        "recovered": figure(intercept / slope, "F"),
    }


def current_gains() -> str:
    counts = (1, 2, 3, 4, 8)

    def row(label: str, celsius: float, **parameters: float) -> list[str]:
        use = {"i2l": GATE.with_parameters(**parameters)}
        gains = (measures("i2l-gate", use, collectors=n, celsius=celsius)["current_gain"] for n in counts)
        return [label, *(f"{gain:.3f}" for gain in gains)]

    rows = [
        ["Published, 25/n", *(f"{25 / n:.3f}" for n in counts)],
        *(row(f"{celsius} °C", celsius) for celsius in (-55, 27, 125)),
        row("125 °C, gains rising 1 % a degree (`tcg = 0.01`)", 125, tcg=0.01),
    ]
    return table(["Collectors", *map(str, counts)], rows)


def swings() -> str:
    def row(celsius: float) -> list[str]:
        found = measures("i2l-gate", celsius=celsius)
        levels = (found["v_high"], found["v_low"], found["v_high"] - found["v_low"])
        return [f"{celsius} °C", *(f"{volts:.3f}" for volts in levels), f"{found['fan_out']:.1f}"]

    return table(["Temperature", "High, V", "Low, V", "Swing, V", "Fan-out"], map(row, (-55, 0, 27, 85, 125)))


def crowding() -> str:
    counts, use = (2, 3, 4), {"i2l": GATE.with_parameters(rb=RB)}

    def row(current: float) -> list[str]:
        gates = [measures("i2l-gate", use, collectors=n, current=current) for n in counts]
        last = gates[-1]
        limits = (last["fan_out"], 25 / (counts[-1] * last["crowding"]))
        return [figure(current, "A"), *(f"{x:.2f}" for x in (*(gate["crowding"] for gate in gates), *limits))]

    head = ["Current", *(f"K, n = {n}" for n in counts), "Fan-out, n = 4", "Published bound, 25/(4 K)"]
    return table(head, map(row, (1e-6, 1e-5, 1e-4, 3e-4, 1e-3)))


def page() -> str:
    parts = (ratios, cbt_levels, cbt_supplies, delay_products, delay_floor, current_gains, swings, crowding)
    assumed = {"cp": (CP, "F"), "tau0": (TAU0, "s"), "rs": (RS, "Ω"), "rb": (RB, "Ω")}
    return Template(PROSE.read_text(encoding="utf-8")).substitute(
        {part.__name__: part() for part in parts},
        **recovered_capacitance(),
        **{name: figure(*value) for name, value in assumed.items()},
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
