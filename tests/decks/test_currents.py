"""The currents and powers of any element, in time and in AC, against closed forms and conservation."""

import numpy as np
import pytest

import spicebridge

STAGE = """as KiCad exports it
vs in 0 dc 0.5 ac 1 sin(0.5 1 1k)
vcc top 0 5
c1 in b 100n
r1 top b 470k
q1 out b 0 qq
r2 top out 2k
d1 in k dd
x1 k 0 load
m1 0 in s top pp w=10u l=1u
r3 top s 5k
.subckt load in+ in-
r1 in+ in- 1k
.ends
.model qq npn cje=5p cjc=2p tf=0.3n rb=50
.model dd d cjo=10p
.model pp pmos vto=-0.7 kp=100u
"""
PARTS = "vs", "vcc", "c1", "r1", "q1", "r2", "d1", "x1", "m1", "r3"


def results(text, analysis=None):
    verdict = spicebridge.verify(text, analysis=analysis)
    assert verdict.ok and verdict.coverage == "full", (verdict.failures, verdict.headline)
    return [next(iter(run.results.values())) for run in verdict.runs.values()]


@pytest.mark.parametrize("analysis", [".tran 5u 2m", ".ac dec 3 10 1meg", ".dc vs 0 2 0.5"])
def test_probe_alli_gives_currents_that_add_up(analysis):
    for result in results(f"{STAGE}.probe alli\n{analysis}"):
        i = result.columns
        assert abs(i["i(d1)"]).max() > 1e-6
        assert i["i(c1)"] + i["i(r1)"] == pytest.approx(i["i(q1:b)"], abs=1e-9)
        assert i["i(q1:c)"] + i["i(q1:b)"] == pytest.approx(-i["i(q1:e)"], abs=1e-7)
        assert i["i(d1)"] == pytest.approx(result.v("k") / 1e3, abs=1e-9)
        assert i["i(x1:in+)"] == pytest.approx(i["i(d1)"], abs=1e-9)


def test_the_powers_of_all_parts_add_up_to_nothing():
    for result in results(f"{STAGE}.probe {' '.join(f'p({name})' for name in PARTS)}\n.tran 5u 2m"):
        powers = [result.columns[f"@{name}[p]"] for name in PARTS]
        assert all(abs(power).max() > 1e-6 for power in powers)
        assert abs(sum(powers)).max() < 1e-6


def test_each_spelling_of_a_current_in_time():
    script = "tran 5u 2m; plot @q1[ic] ic(q1) i(q1:1) i(q1,c) @m1[id] id(m1)"
    for result in results(STAGE, script):
        i = result.columns
        for name in ("@q1[ic]", "ic(q1)", "i(q1:1)", "i(q1,c)"):
            assert i[name] == pytest.approx(result.v("top", "out") / 2e3, abs=1e-9)
        # As in ngspice, a p-type transistor reports its drain current mirrored.
        assert i["@m1[id]"] == pytest.approx(result.v("top", "s") / 5e3, abs=1e-8)
        assert i["id(m1)"] == pytest.approx(-i["@m1[id]"])


def test_the_current_of_a_capacitor_is_the_slope_of_its_charge():
    text = "ramp\nv1 a 0 pwl(0 0 1m 2)\nc1 a 0 1u\n.tran 10u 1m\n.meas tran mid find @c1[i] at=0.5m"
    for measures in spicebridge.verify(text).measures.values():
        assert measures["mid"] == pytest.approx(2e-3)


def test_a_slope_in_time_is_named_as_unchecked():
    verdict = spicebridge.verify(f"{STAGE}.save @m1[gm]\n.tran 20u 1m")
    assert verdict.coverage == "partial" and "@m1[gm]" in verdict.headline
    assert np.isfinite(verdict.result("tran.devices")["@m1[gm]"]).all()


def test_a_swept_source_gives_its_own_value():
    for result in results(STAGE, "dc vs 0 2 0.5; let half = @vs[dc] - v(in)/2"):
        assert result.columns["half"] == pytest.approx([0, 0.25, 0.5, 0.75, 1])
