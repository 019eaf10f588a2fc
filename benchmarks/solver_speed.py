"""The native solver beside ngspice's built-in MOSFETs on rings and a sweep, at equal accuracy.

Each engine runs at the coarsest setting of a ladder that keeps the period within 0.2 % of a converged run,
and stays there at the next finer one. ngspice has its own default tolerances, which are its fastest.
Times are the best of a few warm runs, and include setting up the equations.
"""

from dataclasses import replace

from spicebridge.circuit.elements import Device
from spicebridge.devices.card import Card
from spicebridge.engines.native.engine import NativeEngine
from spicebridge.engines.ngspice.engine import NgspiceEngine
from spicebridge.templates.catalogue import build_study

ACCURACY = 0.002
TOLERANCES = (3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6)
STEPS_PER_DELAY = (1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
LONGEST_SEARCHED = 51  # stages; a longer ring takes that one's settings, and its error is still shown
NATIVE, NGSPICE = NativeEngine(), NgspiceEngine(time_limit=3000, options="")


def level_one(card):
    """SPICE's own MOSFET with the same saturation current, threshold and capacitances."""
    values, width = card.values, 1e-4
    gate = values["cox"] / 3
    parameters = {
        "kp": values["beta"] / (2 * values["alpha"]),
        "vto": values["vth"],
        "lambda": values["g"],
        "cgso": (values["cgs"] + gate) / width,
        "cgdo": (values["cgd"] + gate) / width,
    }
    return Card(card.name, "spice-mos", card.polarity, parameters)


def built_in(circuit):
    parts = [replace(e, card=level_one(e.card)) if isinstance(e, Device) else e for e in circuit.elements]
    return replace(circuit, elements=parts)


def timed(engine, circuit, analysis):
    results = [engine.run(circuit, analysis)]
    while len(results) < 5 and sum(result.seconds for result in results) < 3:
        results.append(engine.run(circuit, analysis))
    return min(results, key=lambda result: result.seconds)


class Ring:
    def __init__(self, template, stages):
        study = build_study(template, {"stages": stages})
        self.stages, self.circuit, self.analysis = stages, study.bench().circuit, study.bench().analysis
        self.period = next(measure.compute for measure in study.measures if measure.name == "period")

    def race(self, engine, circuit, ladder):
        """The setting, the time and the error of the period."""
        true = self.period(NATIVE.run(circuit, replace(self.analysis, tolerance=1e-8)))

        def analysis(setting):
            if engine is NATIVE:
                return replace(self.analysis, tolerance=setting, step=true / (2 * self.stages))
            return replace(self.analysis, step=true / (2 * self.stages * setting))

        def error(result):
            return abs((self.period(result) or 0) / true - 1)

        good = []
        for setting in ladder if len(ladder) > 1 else ():
            good = [*good, setting] if error(engine.run(circuit, analysis(setting))) <= ACCURACY else []
            if len(good) == 2:
                break
        setting = good[0] if good else ladder[-1]
        result = timed(engine, circuit, analysis(setting))
        return setting, result.seconds, error(result)


def cell(seconds, error):
    return f"{1e3 * seconds:,.1f} ms ({error:.2%})"


def main():
    print("| Circuit | Native (error) | ngspice, level 1 | Native is faster by |")
    print("|---|---|---|---|")
    ladders = [TOLERANCES, STEPS_PER_DELAY]
    for template, stages in (("cmos-ring", 5), ("cmos-ring", 51), ("cmos-ring", 501)):
        ring = Ring(template, stages)
        entrants = [(NATIVE, ring.circuit), (NGSPICE, built_in(ring.circuit))]
        races = [ring.race(*entrant, ladder) for entrant, ladder in zip(entrants, ladders, strict=True)]
        if stages == LONGEST_SEARCHED:
            ladders = [(setting,) for setting, _, _ in races]
        cells = [cell(seconds, error) for _, seconds, error in races]
        ratios = [f"{seconds / races[0][1]:.1f}×" for _, seconds, _ in races[1:]]
        print(f"| {template}, {stages} stages | {' | '.join(cells + ratios)} |", flush=True)
    sweep = build_study("cmos-inverter").bench("transfer")
    entrants = [(NATIVE, sweep.circuit), (NGSPICE, built_in(sweep.circuit))]
    times = [timed(engine, circuit, sweep.analysis).seconds for engine, circuit in entrants]
    cells = [f"{1e3 * seconds:.1f} ms" for seconds in times] + [f"{t / times[0]:.1f}×" for t in times[1:]]
    print(f"| cmos-inverter, {len(sweep.analysis.inner.values):,}-point sweep | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
