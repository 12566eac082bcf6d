import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from skfuzzy import defuzz, trapmf

from robustcell.uncertainty import InputError, Interval, Membership, Trapezoidal, Triangular

corners = st.lists(st.integers(-40, 40), min_size=4, max_size=4).map(sorted).filter(lambda c: c[0] < c[3])


@given(corners, st.sampled_from(["centroid", "bisector", "mom", "som", "lom"]))
def test_closed_forms_agree_with_scikit_fuzzy(numbers, rule):
    a, b, c, d = numbers
    for value, shape in [(Trapezoidal(a, b, c, d), [a, b, c, d]), (Triangular(a, b, d), [a, b, b, d])]:
        x = np.arange(a, d + 0.25, 0.5)
        mu = trapmf(x, shape)
        assert value.defuzzify(rule) == pytest.approx(defuzz(x, mu, rule), abs=1e-9)
        assert Membership(x, mu).defuzzify(rule) == pytest.approx(value.defuzzify(rule), abs=1e-9)


@given(corners)
def test_quantiles_are_those_of_the_trapezoidal_distribution(numbers):
    a, b, c, d = numbers
    wanted = np.linspace(0, 1, 11)
    expected = stats.trapezoid.ppf(wanted, (b - a) / (d - a), (c - a) / (d - a), a, d - a)
    assert Trapezoidal(*numbers).quantile(wanted) == pytest.approx(expected, abs=1e-5)
    assert Trapezoidal(*numbers).defuzzify("expected") == pytest.approx(sum(numbers) / 4)


def test_a_cut_keeps_the_centre():
    assert Triangular(0, 2, 10).cut(0.5) == Interval(1, 6)
    assert Triangular(0, 2, 10).narrowed(0.5) == Triangular(1, 2, 6)
    assert Trapezoidal(1, 2, 3, 5).narrowed(1) == Trapezoidal(2, 2, 3, 3)
    assert Interval(1, 2).narrowed(0.9) == Interval(1, 2)
    narrow = Membership([-5, 0, 2, 10, 11], [0, 0, 0.8, 0, 0]).narrowed(0.5)
    assert (narrow.low, narrow.centre, narrow.high) == (1, 2, 6)


def test_a_membership_function_is_sampled_in_proportion():
    two_peaks = Membership([0, 1, 2, 8, 9, 10], [0, 1, 0, 0, 0.5, 0])
    drawn = two_peaks.sample(np.random.default_rng(0), 6000)
    assert np.mean(drawn < 2) == pytest.approx(2 / 3, abs=0.02)
    assert not np.any((drawn > 2) & (drawn < 8))


def test_arithmetic():
    t = Triangular(1, 2, 4)
    assert np.float64(-2) * t == Triangular(-8, -4, -2)
    assert 5 - t == Triangular(1, 3, 4)
    assert t - t == Triangular(-3, 0, 3)
    assert t + Interval(0, 1) == Trapezoidal(1, 2, 3, 5)
    assert Interval(-1, 2) * Interval(3, 4) == Interval(-4, 8)
    assert (t * t).cut(0.5) == Interval(1.5**2, 3**2)
    assert (1 / t).cut(0) == Interval(0.25, 1)


@pytest.mark.parametrize("rule", ["centroid", "mode", "expected", "bisector", "mom"])
def test_zero_width_is_an_ordinary_number(rule):
    assert Triangular(5, 5, 5).defuzzify(rule) == Membership([5], [1]).defuzzify(rule) == 5


def test_a_falling_triple_of_negatives_is_turned_round():
    assert Triangular(-30, -55, -65) == Triangular(-65, -55, -30)


def test_values_print_as_typed_and_survive_pickling():
    assert str(Triangular(0.1 + 0.2, 1, 1e22)) == "(0.30000000000000004, 1, 1e+22)"
    for value in Interval(1, 2), Trapezoidal(1, 2, 3, 4), Membership([1, 2, 3], [0, 1, 0]):
        assert {pickle.loads(pickle.dumps(value))} == {value}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Triangular(3, 2, 1), "out of order"),
        (lambda: Interval(-1, -2), "out of order"),
        (lambda: Interval(0, math.inf), "finite"),
        (lambda: Triangular(1, "2", 3), "finite number"),
        (lambda: Membership([1, 2], [0, 0]), "0 everywhere"),
        (lambda: Membership([1, 2], [1]), "one for each"),
        (lambda: Membership([2, 1], [1, 1]), "Sort"),
        (lambda: Interval(1, 2).cut(2), "from 0 to 1"),
        (lambda: Interval(1, 2).defuzzify("centriod"), "'centroid'"),
        (lambda: 1 / Interval(-1, 2), "may be 0"),
    ],
)
def test_bad_values_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_the_bisector_of_a_product_halves_its_area():
    product = Triangular(90, 100, 110) * Triangular(18, 20, 22)
    assert product.defuzzify("bisector") == pytest.approx(2006.7, abs=0.05)


@pytest.mark.parametrize("top", [[2, 6], [2, 2.1, 2.2, 2.3, 6]])
def test_the_mean_of_maxima_does_not_depend_on_the_spacing_of_points(top):
    assert Membership([0, *top, 7], [0, *[1] * len(top), 0]).defuzzify("mom") == pytest.approx(4)
