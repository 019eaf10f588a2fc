import pytest
from circuits.running import native, verified
from pytest import approx

from spicebridge.cards.store import load_card
from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.fitting.fit import fit_measurements
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.screening import screen
from spicebridge.templates.catalogue import build_study, checked_setup, find_template, template_names


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("cmos-ring --set stages=4", "setting stages is 4, but a ring oscillates only with an odd number"),
        ("cbt-ring --set stages=4.5", "stages is 4.5, but must be a whole number"),
        ("cmos-ring --set stages=1e9", "setting stages"),
        ("i2l-ring --set load=0", "setting load is 0"),
        ("cmos-nand --set inputs=5", "must be one of 2, 3, 4"),
        ("cmos-inverter --set supply=-1", "setting supply is -1"),
        ("cmos-inverter --set suply=5", "its settings are supply"),
        ("cmos-inverter --set supply=five", "not a number"),
        ("cmos-inverter --use nmos=si_pmos", "takes a card of polarity n"),
        ("cmos-inverter --use nmos=si_npn", "si_npn is a bjt"),
        ("cmos-inverter --use npn=si_npn", "its roles are nmos, pmos"),
        ("ce-amplifier --set rc=1M", "write 1meg"),
        ("level-shifter --set shift=0.2", "setting shift is 200 mV"),
        ("op-amp --set supply=0.3", "setting supply is 300 mV"),
    ],
)
def test_a_bad_setting_or_card_is_named(cli, arguments, words):
    outcome = cli("run", *arguments.split(), "--engine", "native")
    assert outcome.code == 2
    assert words in " ".join(outcome.err.split())


@pytest.mark.parametrize("text", ["2MHz", "2meg", "2e6", " 2000kHz "])
def test_megahertz_are_not_millihertz(text):
    assert checked_setup("ce-amplifier", {"tone1": text}).settings["tone1"] == 2e6


LIKE_USERS = {
    "bare": {
        "nmos": Card("a", "mos", "n", {"beta": 2e-3, "vth": 0.4, "g": 0.1}),
        "npn": Card("b", "bjt", "n", {"i0": 1e-17, "early": 0.02}),
    },
    "power": {
        "pmos": Card("c", "mos", "p", {"beta": 15, "vth": -3.5, "n": 5, "knee": 0.3, "rsd": 0.01, "g": 0.01}),
        "pnp": Card(
            "d", "bjt", "p", {"i0": 1e-11, "ikf": 3, "re": 0.05, "rb": 2, "early": 0.01, "eg": 1.11, "rth": 3}
        ),
    },
    "built-in": {
        "nmos": Card("e", "spice-mos", "n", {"vto": 0.8, "kp": 1e-4, "lambda": 0.02}),
        "npn": Card(
            "f", "spice-bjt", "n", {"is": 1e-16, "bf": 200, "vaf": 80, "rb": 50, "cje": 1e-12, "tf": 1e-10}
        ),
    },
}


@pytest.mark.parametrize("kind", LIKE_USERS)
def test_every_template_works_with_a_card_and_no_setting(kind):
    ran = 0
    for name in template_names():
        roles = {role.name for role in find_template(name).roles}
        if use := {role: card for role, card in LIKE_USERS[kind].items() if role in roles}:
            run = native(name, use)
            assert not run.faults, name
            assert None not in run.measures.values(), name
            ran += 1
    assert ran >= 12


def test_an_op_amp_of_built_in_transistors_verifies():
    assert verified(
        "op-amp", {"npn": LIKE_USERS["built-in"]["npn"], "pnp": Card("g", "spice-bjt", "p", {"vaf": 50})}
    ).ok


def test_only_a_partner_that_was_not_named_is_replaced():
    own = LIKE_USERS["bare"]["nmos"]
    mirrored = native("cmos-inverter", {"nmos": own}, supply=1.2)
    assert mirrored.measures["v_switch"] == approx(0.6)
    assert "mirror image of a" in build_study("cmos-inverter", use={"nmos": own}).notes[0]
    named = build_study("cmos-inverter", use={"nmos": own, "pmos": "si_pmos"})
    assert load_card("si_pmos") in [device.card for device in named.benches[0].circuit.devices]


def test_a_whole_pair_may_be_given_to_a_circuit_of_one_polarity():
    assert "ge_pnp is not used" in build_study("diff-pair", use={"npn": "ge_npn", "pnp": "ge_pnp"}).notes[0]
    with pytest.raises(InputError, match="no role 'pnp'"):
        build_study("diff-pair", use={"pnp": "ge_pnp"})


def test_the_calibrated_pair_gives_the_measured_inverter():
    for found in verified("cbt-inverter", {"npn": "kt315", "pnp": "kt361"}, supply=0.71).measures.values():
        assert [found["v_low"], found["v_high"], found["v_switch"]] == approx([0.02, 0.710, 0.34], abs=5e-4)
        assert found["power_low"] == approx(found["power_high"], rel=0.1)


def test_a_card_without_charges_is_told():
    assert "no charge in b" in build_study("ce-amplifier", use={"npn": LIKE_USERS["bare"]["npn"]}).notes[-1]
    assert not any("no charge" in note for note in build_study("ce-amplifier").notes)


def test_a_ring_of_the_fitted_ihp_transistors_verifies(shared):
    def card(kind):
        paths = sorted(shared.glob(f"data/ihp/mos/SG13_{kind}HV*idvd~300K.mdm"))
        screened = [screen(part) for path in paths for part in read_measurements(path, kind)]
        return fit_measurements(screened, kind, "extended", kind, thorough=False).card

    use = {kind: card(kind) for kind in ("nmos", "pmos")}
    verdict = verified("cmos-ring", use)
    assert verdict.ok
    assert verdict.measures["ngspice"]["swing"] == approx(3.6, rel=0.02)
