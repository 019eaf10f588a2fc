"""The files in format1/ were written for the first release. Never change them: users hold their like."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from spicebridge.cards.store import load_card
from spicebridge.cards.toml_format import card_text
from spicebridge.verification.qualify import qualify_card
from spicebridge.verification.qualify.fixture import Fixture

FOLDER = Path(__file__).with_name("format1")


@pytest.mark.parametrize("name", ["plain.toml", "fitted.toml"])
def test_nothing_is_lost_on_opening_and_saving(name):
    assert tomllib.loads(card_text(load_card(FOLDER / name))) == tomllib.loads((FOLDER / name).read_text())


def test_the_plain_card_and_its_defaults_give_the_published_currents():
    rig = Fixture(load_card(FOLDER / "plain.toml"))
    collector = rig.currents(rig.solved(np.array([[5, 0.65, 0], [0.1, 0.65, 0]])))[:, 0]
    assert collector == pytest.approx([2.7182844e-3, 2.3618068e-3], rel=1e-7)


def test_the_fitted_card_still_means_what_its_library_says():
    """The library holds the equations of its day, so a change in what a parameter does shows here."""
    card = load_card(FOLDER / "fitted.toml")
    assert load_card(FOLDER / "fitted.lib") == card
    assert qualify_card(card, (FOLDER / "fitted.lib").read_text(), quick=True).failures == []
