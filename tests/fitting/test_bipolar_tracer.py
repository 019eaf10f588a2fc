"""A slice of benchmarks/population.py: bipolars fitted to a cheap tracer's curves, against the parts themselves."""

import runpy
from pathlib import Path

import pytest

POPULATION = runpy.run_path(
    str(Path(__file__).parents[2] / "benchmarks/population.py"), run_name="population"
)


@pytest.mark.parametrize("device", ["npn", "pnp"])
def test_gain_slopes_and_saturation_are_near_the_part_s(device):
    family = POPULATION["FAMILIES"][device]
    ratios, _ = POPULATION["trial"](family, 0)
    assert POPULATION["within"](family, ratios), ratios
