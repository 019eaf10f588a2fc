"""Measures and control scripts, against what plain ngspice prints for the same deck and against closed forms."""

import math
import re
import subprocess

import numpy as np
import pytest

import spicebridge
from spicebridge.errors import InputError

DIVIDER = ".param top=10\nvs top 0 {top}\nr1 top out 1k\nr2 out 0 1k\n"
LOW_PASS = "vs in 0 0 ac 1 pulse(0 1 0.1m 1u 1u 4m 8m)\nr1 in out 1k\nc1 out 0 1u\n"
STAGE = """vcc c 0 10
vin in 0 0.7 ac 1 sin(0.7 0.02 1k)
rb in b 1k
rc c out 2k
q1 out b 0 qq
m1 out b 0 0 nn w=10u l=1u
.model qq npn (is=1e-15 bf=120 rb=50)
.model nn nmos vto=0.5 lambda=0.02
"""


def control(*commands):
    return "\n".join([".control", *commands, ".endc"])


def printed(path):
    """Each `name = number` of plain ngspice, in order."""
    done = subprocess.run(["ngspice", "-b", "-n", path.name], cwd=path.parent, capture_output=True, text=True)
    return [(name, float(x)) for name, x in re.findall(r"(?m)^(k_\w+) *= +([-+.\de]+)", done.stdout)]


SCRIPTS = {
    "transient": LOW_PASS
    + """.param half=0.5
.tran 2u 17m
.meas tran k_rise trig v(out) val=0.1 rise=1 targ v(out) val=0.9 rise=1
.meas tran k_delay trig v(in) val={half} fall=1 targ v(out) val={half} fall=1
.meas tran k_late trig at=1m targ v(out) val=0.5 td=5m cross=1
.meas tran k_last when v(out)=0.5 fall=last
.meas tran k_find find i(vs) when v(out)=0.5 rise=2
.meas tran k_mean avg v(out) from=8m to=16m
.meas tran k_rms rms v(out) from=8m to=16m
.meas tran k_area integ v(out) from=1m to=3m
.meas tran k_swing pp v(out) from=8m
.meas tran k_peak max_at v(out) to=8m
.meas tran k_power max par('-v(in)*i(vs)') to=2m
.meas tran k_slow param='(k_rise > 1m) ? 2 : 3'
.meas tran k_ratio param='k_rise/k_delay'
""",
    "frequency": LOW_PASS
    + control(
        "ac dec 50 1 100k",
        "meas ac k_top max vdb(out)",
        "let level = k_top - 3",
        "meas ac k_corner when vdb(out)=$&level",
        "let lag = 180/pi*cph(v(out))",
        "meas ac k_lag find lag at=1k",
        "meas ac k_real find v(out) at=1k",
        "let k_least = vecmin(mag(out))",
        "print k_least",
    ),
    "sweep": STAGE
    + control(
        "save all @m1[gm]",
        "dc vin 0.5 0.9 0.005",
        "let gain = deriv(v(out))",
        "meas dc k_half when v(out)=5",
        "meas dc k_gain min gain",
        "let gm = @m1[gm]",
        "meas dc k_gm find gm at=0.6",
    ),
    "changes": STAGE
    + ".param supply=10\nvp p 0 {supply}\nrp p out 10k\n"
    + control(
        *(
            line
            for change in (
                "alter rc=3k",
                "alter @vin[dc] = 0.65",
                "alter m1 w=50u",
                "altermod qq bf=30",
                "altermod @nn[vto]=0.3",
                "alterparam supply=4",
                "reset",
                "set temp=75",
            )
            for line in (change, "op", "let k_out = v(out)", "print k_out")
        )
    ),
    "waveform": LOW_PASS
    + control("alter @vs[pulse] = [ 0 3 0 1u 1u 1 2 ]", "tran 5u 2m", "meas tran k_end find v(out) at=1m"),
    "loops": DIVIDER
    + control(
        "let n = 0",
        "let all_out = vector(3)",
        "while n lt 3",
        "let ohms = 1k*(n+2)",
        "alter r2 ohms",
        "op",
        "let all_out[n] = v(out)",
        "let n = n + 1",
        "end",
        "let k_sum = mean(all_out)*length(all_out)",
        "let k_step = op2.v(out) - op1.v(out)",
        "print k_sum k_step",
        "foreach volts 1 2 3 4",
        "if $volts = 2",
        "continue",
        "end",
        "alter vs $volts",
        "op",
        "let k_each = -vs#branch",
        "print k_each",
        "if v(out) > 2",
        "break",
        "end",
        "end",
    ),
    "transfer": STAGE
    + control(
        "tf v(out) vin",
        "let k_gain = transfer_function",
        "let k_in = vin#input_impedance",
        "print k_gain k_in",
        "op",
        "let k_beta = @q1[gm]/@q1[gpi]",
        "print k_beta",
    ),
}


def test_probe_gives_the_current_and_power_of_an_element(deck):
    verdict = spicebridge.verify(deck(f"{DIVIDER}.op\n.probe\n.probe v([out]) v(alias(*)) i(r1) p(r2)"))
    assert verdict.ok and verdict.coverage == "full", verdict.headline
    for measures in verdict.measures.values():
        assert (measures["i(r1)"], measures["@r2[p]"]) == pytest.approx((5e-3, 25e-3))


def test_a_script_draws_the_same_random_numbers_for_both_engines(deck):
    loop = (
        "repeat 3",
        "let ohms = 1k * (1 + 0.1 * sunif(0))",
        "alter r2 = ohms",
        "op",
        "let k = ohms + 0 * v(out)",
    )
    verdict = spicebridge.verify(deck(DIVIDER + control(*loop, "print k", "end")))
    assert verdict.ok and verdict.coverage == "full", verdict.headline
    for measures in verdict.measures.values():
        drawn = np.array([measures[f"{run}k"] for run in ("", "op2.", "op3.")])
        assert len(set(drawn)) == 3 and (abs(drawn - 1e3) <= 100).all()
        levels = [measures[f"{run}v(out)"] for run in ("", "op2.", "op3.")]
        assert levels == pytest.approx(10 * drawn / (1e3 + drawn))


def test_a_script_goes_on_past_a_dot_line(deck):
    verdict = spicebridge.verify(
        deck(f"{DIVIDER}.control\n.option savecurrents\nop\nlet k = 2 * v(out)\n.end")
    )
    assert verdict.measures["native"]["k"] == pytest.approx(10)
    assert ".option (" in verdict.headline and ".end" not in verdict.headline


def test_all_names_a_vector_of_every_plot(deck):
    script = control("op", "alter r2 = 3k", "op", "print all.v(out)", "let both = op1.v(out) + op2.v(out)")
    verdict = spicebridge.verify(deck(DIVIDER + script))
    assert verdict.coverage == "full" and verdict.measures["native"]["both"] == pytest.approx(12.5)


def test_cshunt_loads_every_node_of_its_own_deck_alone(deck):
    for option, size in ((".options cshunt=1u\n", abs(1 / (1 + 2j * np.pi))), ("", 1)):
        verdict = spicebridge.verify(
            deck(f"v1 in 0 ac 1\nr1 in out 1k\nr2 out 0 1t\n{option}.ac lin 1 1k 1k")
        )
        assert verdict.ok and verdict.coverage == "full", verdict.headline
        assert abs(verdict.result().v("out")[0]) == pytest.approx(size, rel=1e-6)


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_gives_what_ngspice_prints(deck, name):
    path = deck(SCRIPTS[name])
    verdict, wanted = spicebridge.verify(path), printed(path)
    assert verdict.ok and verdict.coverage == "full", verdict.headline
    assert len(wanted) >= SCRIPTS[name].count("print k_") + SCRIPTS[name].count("meas ")
    for measures in verdict.measures.values():
        found = [(re.search(r"k_\w+", key)[0], x) for key, x in measures.items() if "k_" in key]
        assert [key for key, _ in found] == [key for key, _ in wanted]
        assert [x for _, x in found] == pytest.approx([x for _, x in wanted], rel=3e-3, abs=0)


def test_steps_as_ltspice_writes_them(deck):
    text = "vs in 0 pulse(0 1 0 1n 1n 1 2)\nr1 in out {r}\nc1 out 0 1u\n.step param r list 1k 2k\n.step c1 1u 2u 1u\n"
    verdict = spicebridge.verify(
        deck(f"{text}.tran 10u 5m\n.meas half WHEN V(out)=0.5\n.meas tran end FIND V(out) AT 5m")
    )
    assert verdict.ok and verdict.study.conditions["tran3"] == "c1=2e-06, r=1000"
    found = [verdict.measures["native"][f"{run}half"] for run in ("", "tran2.", "tran3.", "tran4.")]
    assert found == pytest.approx(math.log(2) * np.array([1e-3, 2e-3, 2e-3, 4e-3]), rel=1e-3)
    assert verdict.measures["ngspice"]["end"] == pytest.approx(1 - math.exp(-5), rel=1e-3)


def test_fourier_lines_of_a_square_wave(deck):
    verdict = spicebridge.verify(
        deck("v1 a 0 pulse(-1 3 0 1n 1n 0.5m 1m)\nr1 a 0 1\n.tran 10u 2m\n.four 1k v(a)")
    )
    assert verdict.ok
    for measures in verdict.measures.values():
        found = [measures[f"four.v(a).{name}"] for name in ("dc", "h1", "h2", "h3", "thd")]
        distortion = 100 * math.hypot(1 / 3, 1 / 5, 1 / 7, 1 / 9)
        assert found == pytest.approx([1, 8 / math.pi, 0, 8 / 3 / math.pi, distortion], rel=1e-3, abs=2e-3)


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (".pz top 0 out 0 vol pz", ".pz (deck.cir, line 7)"),
        (".meas tran late max v(out)", "the deck runs no such analysis"),
        (control("op", "print v(nowhere)"), "no vector v(nowhere)"),
        (control("op", "alter r1 = 1k + v(nowhere)", "op"), "and the rest of the script"),
        (control("tran 1u 1m", "let middle = mean(v(out))"), "where an engine puts its time points"),
        (control("dc nothing 0 1 1"), "dc (deck.cir, line 8)"),
        (".options gshunt=1p", "gshunt"),
        ("c9 (out 0) 1n\n.probe alli\n.tran 1u 1m", "c9"),
        ("v8 n8 0 0\nv9 n9 0 0\n.dc v8 0 1 1 r2 1k 2k 1k v9 0 1 1", "the sweep of v9"),
        (".probe i(r9)", ".probe (deck.cir"),
    ],
)
def test_what_is_left_out_is_named_and_never_verified(deck, lines, named):
    verdict = spicebridge.verify(deck(f"{DIVIDER}.op\n{lines}"))
    assert verdict.ok and verdict.as_json()["coverage"] == "partial"
    assert verdict.headline.startswith("Partly checked") and named in verdict.headline
    assert verdict.measures["native"]["v(out)"] == pytest.approx(5)


@pytest.mark.parametrize(
    "commands",
    [
        ("while 1", "end"),
        ("repeat", "let a = 1", "end"),
        ("set a = xx", "repeat 40", "set a = $a$a", "end"),
        ("if 1",) * 30,
    ],
)
def test_a_script_past_a_limit_is_refused_with_its_line(deck, commands):
    with pytest.raises(InputError, match=r"deck.cir, line \d+: .*limit of"):
        spicebridge.run(deck(DIVIDER + control(*commands)))


def test_a_measure_on_which_the_engines_differ_fails(deck):
    text = "v1 a 0 5\nb1 out 0 v=limit(v(a),1,3)\n.dc v1 0 5 1\n.meas dc top max v(out)"
    assert "top" in [check.name for check in spicebridge.verify(deck(text)).failures]


@pytest.mark.parametrize("command", ["run", "verify"])
def test_an_analysis_without_a_solution_leaves_the_others(cli, deck, command):
    path = deck("v1 a 0 4\nb1 out 0 v=sqrt(v(a))\n.op\n.dc v1 1 -3 -2")
    outcome = cli(command, path, "--json")
    assert outcome.code == 3 and list(outcome.json["unsolved"]) == ["dc"]
    assert outcome.json["measures"]["ngspice"]["v(out)"] == pytest.approx(2)
