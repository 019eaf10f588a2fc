"""KiCad reads our symbols, and its netlist of a schematic made of them runs as KiCad would run it."""

import os
import re
import subprocess
import uuid

import pytest
from dialects.matching import BUNDLED

import spicebridge
from spicebridge.engines.ngspice.engine import NgspiceEngine

_PIN = re.compile(r'\(pin passive line \(at (\S+) (\S+) \d+\).*?\(name "(\w+)"')
_PROPERTY = re.compile(r'\(property ("[^"]+") ("(?:[^"\\]|\\.)*")')


def kicad(folder, *arguments):
    environment = os.environ | {"HOME": str(folder), "XDG_CONFIG_HOME": str(folder / "config")}
    done = subprocess.run(
        ["kicad-cli", *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def schematic(symbols):
    """Each symbol once, with a label on every pin that names its part and pin."""
    definitions, placed = [], []
    for k, text in enumerate(re.split(r'(?m)^  (?=\(symbol ")', symbols.rstrip().removesuffix(")"))[1:], 1):
        name, x, y = text.split('"')[1], 50.8 * k, 50.8
        definitions.append(text.replace(f'"{name}"', f'"parts:{name}"', 1))
        fields = {key: value for key, value in _PROPERTY.findall(text) if not key.startswith('"ki_')}
        fields['"Reference"'] = f'"U{k}"'
        properties = " ".join(f"(property {key} {value} (at {x} {y} 0))" for key, value in fields.items())
        identity = uuid.UUID(int=k)
        placed.append(
            f'(symbol (lib_id "parts:{name}") (at {x} {y} 0) (unit 1) (uuid {identity}) {properties})'
        )
        for dx, dy, pin in _PIN.findall(text):
            placed.append(f'(global_label "{name}_{pin}" (at {x + float(dx):.4f} {y - float(dy):.4f} 0))')
    body = "\n".join([f"(lib_symbols {' '.join(definitions)})", *placed])
    return f"(kicad_sch (version 20211123) (generator test) (uuid {uuid.UUID(int=0)})\n{body})"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kicad")
    spicebridge.lib(BUNDLED, folder / "parts.lib", symbols=True)
    (folder / "board.kicad_sch").write_text(schematic((folder / "parts.kicad_sym").read_text()))
    kicad(folder, "sch", "export", "netlist", "--format", "spice", "--output", "board.cir", "board.kicad_sch")
    return folder


def test_kicad_draws_every_symbol(project):
    kicad(project, "sym", "export", "svg", "--output", "drawn", "parts.kicad_sym")
    assert len(list((project / "drawn").glob("*.svg"))) == len(BUNDLED)


def test_every_pin_reaches_its_place_in_the_subcircuit(project):
    lines = (project / "board.cir").read_text().splitlines()
    for k, card in enumerate(BUNDLED, 1):
        assert " ".join([f"XU{k}", *(f"{card.name}_{pin}" for pin in card.pins), card.name]) in lines


def test_the_netlist_runs_in_kicads_mode(project):
    text = (project / "board.cir").read_text().replace(".end\n", "")
    nodes = [f"{card.name}_{pin}" for card in BUNDLED for pin in card.pins]
    sources = [f"v{node} {node} 0 {5 if node in ('si_nmos_d', 'si_nmos_g') else 0}" for node in nodes]
    signals = NgspiceEngine(behaviour="ltpsa").simulate("\n".join([text, *sources, ".op", ".end"])).plots[0]
    beta, alpha, g, vth = map(spicebridge.load_card("si_nmos").values.get, ("beta", "alpha", "g", "vth"))
    vsat = (5 - vth) / (2 * alpha)
    expected = beta * alpha * vsat**2 * (1 + g * (5 - vsat)) if vsat < 5 else beta * (5 - vth - 5 * alpha) * 5
    assert -signals["vsi_nmos_d#branch"][0] == pytest.approx(expected, rel=1e-6)
