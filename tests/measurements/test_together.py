"""The files of one device are judged against each other, and `read` shows the outcome."""

import numpy as np
import pytest
from measurements.benches import GATES, VOLTS, diode, drain, fet
from measurements.instruments import SAMPLES, mdm

import spicebridge
from spicebridge.errors import InputError


@pytest.fixture
def curves(tmp_path):
    """One file for each gate voltage; `odd` gives the amperes of further or other files."""

    def write(odd, gates=GATES):
        laws = {g: lambda d, g=g: drain(d, g) / 1e3 for g in gates} | odd
        for g, law in laws.items():
            rows = "".join(f"{d},{law(d)}\n" for d in VOLTS)
            (tmp_path / f"Vgs={g}V.csv").write_text(f"Vds (V),Id (A)\n{rows}")
        return sorted(tmp_path.glob("Vgs*.csv"))

    return write


@pytest.mark.parametrize("offset", [-6e-6, 6e-6, 0.0])
def test_a_cut_off_file_shows_the_floor_of_all(curves, offset):
    files = curves({0.0: lambda d: offset * (1 + 0.1 * np.sin(9 * d))})
    with pytest.raises(InputError):
        spicebridge.read(files[0], "nmos")
    found = spicebridge.read(files, "nmos")
    assert len(found.curves) == 4 and not found.warnings
    assert found.curves[0].measurement.currents["d"][0] == offset
    assert found.curves[-1].noise.get("d", 0) == pytest.approx(abs(offset), rel=0.1, abs=1e-7)


@pytest.mark.parametrize("leak", [lambda d: 4e-12 * d, lambda d: -6e-6])
def test_a_cut_off_file_does_not_spoil_a_fit(curves, leak):
    def square_law(g):
        return lambda d: 0.02 * (min(d, g - 1) * (g - 1) - min(d, g - 1) ** 2 / 2)

    files = curves({g: square_law(g) for g in GATES} | {0.0: leak})
    fitted = spicebridge.fit(files, "nmos", model="builtin")
    assert fitted.result.errors.kept < 0.6 and fitted.card.parameters["vto"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("gate", "law"),
    [
        (5.0, lambda d: 4e-12 * d),  # dead
        (5.0, lambda d: 0.0),
        (1.5, lambda d: drain(d, 1.5) * 10),  # a wrong unit
    ],
)
def test_a_file_that_contradicts_the_rest_is_named_and_left_out(curves, gate, law):
    found = spicebridge.read(curves({gate: law}), "nmos")
    assert [part.measurement.voltages["g"][0] for part in found.curves] == list(GATES)
    assert found.warnings[-1].startswith(f"Vgs={gate}V.csv contradicts the other files, and is left out")


def test_two_files_at_odds_are_both_kept(curves):
    found = spicebridge.read(curves({3.0: lambda d: drain(d, 3) / 1e6}, gates=[2.0]), "nmos")
    assert len(found.curves) == 2 and "Both are kept" in found.warnings[0]


def test_a_file_of_another_device_is_left_out(curves, tmp_path):
    (other := tmp_path / "other.csv").write_text(fet("Vds,Vgs,Id (mA)", "-{d},-{g},-{ma}"))
    found = spicebridge.read([*curves({}), other], "nmos")
    assert len(found.curves) == 3 and "other.csv" in found.warnings[0] and "pmos" in found.warnings[0]


def test_a_slip_of_the_range_and_a_creeping_limit(tmp_path):
    volts = np.arange(250) * 0.002
    amperes = 7e-11 * np.expm1(volts / 0.0413) * np.where(volts > 0.229, 1e4, 1)
    amperes = np.minimum(amperes, 8e-3 + 1e-3 * volts) + np.random.default_rng(0).normal(0, 1e-9, 250)
    np.savetxt(path := tmp_path / "a.txt", np.c_[volts, amperes])
    found = spicebridge.read(path)
    np.testing.assert_array_equal(found.curves[0].kept, amperes < 8e-3 + 1e-3 * volts - 1e-7)
    assert "about 10,000-fold" in found.warnings[1]


def test_read_shows_quantities_a_plot_and_what_is_unused(cli, tmp_path):
    (tmp_path / "a.csv").write_text("T = 85 C\n" + fet("Vds,Vgs,Id (mA),Lamp (V)", "{d},{g},{ma},1"))
    shown = cli("read", "a.csv", "-o", "a.png")
    words = " ".join(shown.out.split())
    assert shown.code == 0 and "a.csv: not used: column 'Lamp (V)'" in shown.err
    for expected in (
        "--device nmos",
        "Vds swept 0 V to 5 V",
        "Vgs stepped 2 V, 3 V, 4 V",
        "85 °C",
        "3: Vgs = 4 V",
    ):
        assert expected in words
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    (source,) = cli("read", "a.csv", "--device", "nmos", "--json").json["sources"]
    assert source["quantities"]["Id"]["max"] == pytest.approx(drain(5, 4) / 1e3)


def test_read_names_the_cause_of_the_likeliest_device(cli, tmp_path):
    (tmp_path / "a.csv").write_text(fet("Vds,Id (mA)", "{d},{ma}", steps=[4.0]))
    refused = cli("read", "a.csv")
    assert refused.code == 2 and "needs Vgs" in refused.err


@pytest.mark.parametrize("layout", SAMPLES)
def test_no_other_kind_of_input_refuses_an_instruments_curves(tmp_path, layout):
    device, content = SAMPLES[layout]
    (path := tmp_path / "a.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert len(spicebridge.read(path, device).curves[0].measurement) >= len(VOLTS)


def test_sizes_that_a_card_cannot_follow_are_reported(tmp_path):
    for name in ("d_W10u_L10u.csv", "d_W20u_L10u.csv"):
        (tmp_path / name).write_text(diode("V,I (mA)"))
    assert (
        "the sizes differ and are not used"
        in spicebridge.read(sorted(tmp_path.iterdir()), "diode").warnings[0]
    )


def test_currents_beside_a_capacitance_are_reported(tmp_path):
    rows = "".join(f"{-v},{10 / (1 + v) ** 0.5},{-v - 1}\n" for v in VOLTS)
    (path := tmp_path / "a.csv").write_text(f"V (V),Cj (pF),I (nA)\n{rows}")
    found = spicebridge.read(path, "diode")
    assert len(found.others) == 1 and "not used: its DC currents" in found.warnings[0]


def test_an_output_that_no_reader_takes_is_reported(tmp_path):
    text = mdm().replace(" ICCAP_VALUES", "  gain X D GROUND NWA M\n ICCAP_VALUES")
    (path := tmp_path / "a.mdm").write_text(text)
    assert spicebridge.read(path).warnings == ["a.mdm: not used: the output 'gain'"]
