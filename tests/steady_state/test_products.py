import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spicebridge.engines.native.harmonic.phase_grid import PhaseGrid
from spicebridge.errors import InputError
from spicebridge.spectra.products import Lines, mixing_products, parse_product, product_label
from spicebridge.spectra.spectrum import HarmonicBalance

multiples = st.lists(st.integers(-12, 12), min_size=1, max_size=4).filter(any)


def product_count(tones, order):
    """Products of order 1 to `order`, a product and its negative counted once: (Delannoy - 1)/2."""
    return (sum(2**k * math.comb(tones, k) * math.comb(order, k) for k in range(tones + 1)) - 1) // 2


@pytest.mark.parametrize(("tones", "order", "count"), [(1, 9, 9), (2, 3, 12), (3, 3, 31), (3, 5, 115)])
def test_published_product_counts(tones, order, count):
    analysis = HarmonicBalance((1.0, 2**0.5, np.pi)[:tones], order)
    assert product_count(tones, order) == count == len(analysis.lines.frequencies) - 1


@given(st.integers(1, 4), st.integers(1, 5))
def test_products_are_every_combination_once(tones, order):
    every = {
        k for k in itertools.product(range(-order, order + 1), repeat=tones) if sum(map(abs, k)) <= order
    }
    rows = mixing_products([order] * tones, order)
    assert len(rows) == product_count(tones, order) + 1
    assert {*map(tuple, rows), *map(tuple, -rows)} == every


@given(multiples)
def test_a_label_reads_back(product):
    assert parse_product(product_label(product), len(product)) == tuple(product)


@pytest.mark.parametrize("label", ["", "f", "2f1f2", "f1--f2", "f3", "f0", "1.5f1", "f1+1k"])
def test_bad_labels_are_refused(label):
    with pytest.raises(InputError):
        parse_product(label, 2)


def test_coinciding_products_share_a_line():
    lines = Lines((1e3, 2e3), mixing_products([3, 3], 3))
    assert lines.frequencies.tolist() == [1e3 * k for k in range(7)]
    assert lines.labels[1] == "f1, f2-f1"
    assert lines.stands_alone((1, 0))
    assert not lines.stands_alone((2, 0))


@given(st.integers(1, 3), st.integers(1, 4), st.integers(0, 99))
def test_the_dense_multiplier_is_the_product_of_samples(tones, order, seed):
    torus, random = (
        PhaseGrid(products := mixing_products([order] * tones, order)),
        np.random.default_rng(seed),
    )
    slope, x = random.normal(size=torus.size), random.normal(size=(len(products), 2)) @ [1, 1j]
    plain, mirrored = torus.multiplier(slope)
    assert plain @ x + mirrored @ x.conj() == pytest.approx(torus.amplitudes(slope * torus.samples(x)))
