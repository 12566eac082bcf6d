import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from robustcell.uncertainty.estimates import cvar, mean, outcomes_to_confirm, quantile, share


@pytest.mark.parametrize(("met", "count"), [(0, 10), (41, 100), (1990, 2000), (73, 73)])
def test_a_share_has_wilsons_interval(met, count):
    found = share((np.arange(count) < met).astype(float))
    assert (found.low, found.high) == pytest.approx(
        stats.binomtest(met, count).proportion_ci(method="wilson")
    )


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999])
def test_the_fewest_outcomes_that_confirm_a_level(level):
    count = outcomes_to_confirm(level)
    assert share(np.ones(count)).low >= level > share(np.ones(count - 1)).low


def test_a_mean_has_students_interval():
    sample = np.array([3.0, 5, 4, 9, 7])
    assert mean(sample).interval == pytest.approx(stats.ttest_1samp(sample, 0).confidence_interval())
    assert mean(sample[:1]).interval == [None, None]


def test_cvar_takes_a_part_of_the_outcome_at_its_edge():
    # The worst 25% of ten outcomes: 10, 9 and half of 8.
    assert cvar(np.arange(1.0, 11), 0.75).value == pytest.approx((10 + 9 + 4) / 2.5)
    assert cvar(np.arange(1.0, 11), 0.95).high == math.inf


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=30), st.floats(0, 0.99))
def test_cvar_is_the_least_of_rockafellar_and_uryasevs_function(numbers, level):
    sample = np.array(numbers, dtype=float)
    least = min(edge + np.maximum(sample - edge, 0).mean() / (1 - level) for edge in sample)
    assert cvar(sample, level).value == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(
    ("estimate", "truth"),
    [
        (mean, 1.0),
        (lambda x: mean(np.minimum(1, 1 / x), weights=x), 1 - math.exp(-1)),
        (lambda x: quantile(x, 0.9), math.log(10)),
        (lambda x: cvar(x, 0.9), 1 + math.log(10)),
        (lambda x: share(x < 3), 1 - math.exp(-3)),
        (lambda x: share(np.exp(-x)), 0.5),
    ],
)
def test_intervals_hold_the_truth_about_95_times_in_100(estimate, truth):
    found = map(estimate, np.random.default_rng(0).exponential(size=(400, 1000)))
    assert 0.92 <= np.mean([each.low <= truth <= each.high for each in found]) <= 0.985
