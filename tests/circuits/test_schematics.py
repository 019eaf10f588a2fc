"""What a schematic's wires join, worked out from the drawing alone, is what the netlist joins."""

from collections import defaultdict
from pathlib import Path

import pytest
from schemdraw import elements
from scipy.cluster.hierarchy import DisjointSet

from spicebridge.report.schematic.drawing import schematic_of
from spicebridge.templates.catalogue import build_study, template_names

DOCS = Path(__file__).parents[2] / "docs"
OTHERS = [("cmos-nand", {"inputs": 4}), ("cbt-nor", {"inputs": 3}), ("cmos-ring", {"stages": 3})]
OTHERS += [("i2l-gate", {"collectors": 3})]
OTHERS += [("ce-amplifier", {"run": "distortion", "drive": "5m", "drive_max": "20m", "order": 3})]


def spot(point):
    return round(point[0], 6) + 0.0, round(point[1], 6) + 0.0


def lies_inside(point, wire):
    (x1, y1), (x2, y2) = wire
    return (
        point not in wire
        and min(x1, x2) <= point[0] <= max(x1, x2)
        and min(y1, y2) <= point[1] <= max(y1, y2)
    )


@pytest.mark.parametrize(("name", "settings"), [*((name, {}) for name in template_names()), *OTHERS])
def test_the_drawing_joins_what_the_netlist_joins(name, settings):
    study = build_study(name, settings)
    schematic, circuit = schematic_of(study), study.benches[0].circuit
    drawn = schematic.drawing.elements
    wires = [(spot(e.start), spot(e.end)) for e in drawn if type(e) is elements.Line]
    grounds = [("ground", spot(e.start)) for e in drawn if type(e) is elements.Ground]
    pins = [
        (node, spot(end))
        for part in circuit.elements
        for node, end in zip(part.nodes, schematic.terminals[part.name], strict=False)
    ]
    joined = DisjointSet([*(end for link in (*wires, *grounds) for end in link), *(end for _, end in pins)])
    for first, second in (*wires, *grounds):
        joined.merge(first, second)
    nodes = defaultdict(set)
    for node, end in pins:
        nodes[joined[end]].add(node)
    assert sorted(map(sorted, nodes.values())) == sorted([node] for node in {node for node, _ in pins})
    assert nodes[joined["ground"]] == {"0"}
    # A wire that ended on another node's would look like a junction.
    for wire in wires:
        assert all(
            joined.connected(end, wire[0]) for end in joined if end != "ground" and lies_inside(end, wire)
        )
    if not settings:
        svg = (DOCS / "schematics" / f"{name}.svg").read_text(encoding="utf-8")
        assert all(f">{part.name}" in svg for part in circuit.elements), "run make regenerate"
        assert f"(schematics/{name}.svg)" in (DOCS / "schematics.md").read_text(encoding="utf-8")


def test_a_report_has_its_schematic(cli, tmp_path):
    assert cli("verify", "current-source", "-o", "report.html").code == 0
    assert "data:image/svg+xml" in (tmp_path / "report.html").read_text(encoding="utf-8")
