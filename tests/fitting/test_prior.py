"""Typical ranges in a fit, against the closed forms of Bayesian linear regression."""

import numpy as np
import pytest

from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.prior import most_probable

X = np.linspace(1, 2, 80)


def line(columns, measured, unknowns, known_error=0.0):
    matrix = np.column_stack(columns)
    return most_probable(
        lambda values: matrix @ list(values.values()) - measured,
        unknowns,
        lambda values: matrix,
        known_error,
        evaluations=100,
        tolerance=1e-12,
    )


def test_what_the_data_cannot_see_comes_from_its_range_and_widens_its_twin_s_error():
    measured = 10 * X + np.random.default_rng(0).normal(0, 0.01, len(X))
    found = line([X, X], measured, [Unknown("a", 1), Unknown("b", 1, typical=(2, 6))])
    assert found.values == pytest.approx({"a": 6, "b": 4}, rel=1e-3)
    assert found.standard_errors == pytest.approx({"a": 1, "b": 1}, rel=1e-3)
    assert (found.from_typical, found.undetermined) == (("b",), ())
    # A card drawn from the covariance must still follow the data.
    covariance = found.table()["covariance"]
    assert covariance["names"] == ["a"]
    assert covariance["matrix"][0][0] == pytest.approx(0.01**2 / (X @ X), rel=0.3)


def test_exact_data_are_not_biased_by_a_range_that_they_leave():
    found = line([X], 500 * X, [Unknown("a", 1, 0, log=True, typical=(0.1, 10))])
    assert found.values["a"] == pytest.approx(500, rel=1e-8)
    assert not found.from_typical


def test_one_reading_with_a_known_error_is_weighed_against_the_range():
    found = line([np.ones(1)], np.array([4.1]), [Unknown("a", 3, typical=(2, 6))], known_error=1.0)
    assert found.values["a"] == pytest.approx(4.05, abs=1e-3)
