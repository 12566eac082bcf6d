import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from robustcell.uncertainty import (
    Affine,
    Box,
    Ellipsoid,
    Hull,
    InputError,
    Interval,
    Scenarios,
    counterpart,
    worst_case,
)
from tests.uncertainty.problems import solved, tiny
from tests.uncertainty.textbook import SAMPLES, cover, newsvendor


def total_of(weights):
    """The least `x` that is above a weighted sum of three values."""
    m = pyo.ConcreteModel()
    m.d, m.x = pyo.Param(range(3), initialize=40, mutable=True), pyo.Var()
    m.above = pyo.Constraint(expr=m.x >= sum(float(w) * m.d[i] for i, w in enumerate(weights)))
    m.cost = pyo.Objective(expr=m.x)
    return m


def test_an_ellipsoid_lies_around_the_centres_at_a_mahalanobis_distance(solver):
    weights, covariance = np.array([1, -2, 0.5]), SAMPLES.cov()
    most = 40 * weights.sum() + 1.5 * np.sqrt(weights @ covariance.to_numpy() @ weights)
    wide = {"d": dict.fromkeys(range(3), Interval(-60, 140))}
    for marks, given_as in ({}, covariance), ({}, covariance.iloc[::-1]), (wide, covariance.to_numpy()):
        answer = solved(total_of(weights), marks, Ellipsoid(1.5, covariance=given_as), solver)
        assert answer.objective == pytest.approx(most, rel=1e-4)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_the_ranges_clip_an_ellipsoid(seed):
    rng = np.random.default_rng(seed)
    root, weights, room = rng.normal(size=(3, 3)) + 2 * np.eye(3), rng.normal(size=3), rng.uniform(0.5, 4, 3)
    within = {
        "type": "ineq",
        "fun": lambda z: np.concatenate([[1 - z @ z], room - root @ z, room + root @ z]),
    }
    furthest = minimize(lambda z: -weights @ root @ z, np.zeros(3), constraints=within, tol=1e-10)
    m, marks = total_of(weights), {"d": {i: Interval(40 - r, 40 + r) for i, r in enumerate(room)}}
    answer = solved(m, marks, treatment := Ellipsoid(1, covariance=root @ root.T))
    assert answer.objective == pytest.approx(40 * weights.sum() - furthest.fun, abs=2e-3)
    answer.load(m)
    assert worst_case(m, marks, treatment).rows[0].slack == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize("share", [0.5, 0.9, 1])
def test_a_fitted_set_holds_its_share_of_the_table(share):
    table = pd.DataFrame(np.random.default_rng(0).normal(50, 5, (40, 3)), columns=SAMPLES.columns)
    moves, weights = (table - table.mean()).to_numpy(), np.array([1, 2, -1])
    distances = np.sqrt(np.einsum("ij,jk,ik->i", moves, np.linalg.inv(table.cov()), moves))
    ellipsoid, hull = Ellipsoid.fit(table, share), Hull.fit(table, share)
    inside = distances <= ellipsoid.radius + 1e-9
    assert inside.mean() == share == len(hull.outcomes) / 40
    assert solved(total_of(weights), {}, hull).objective == pytest.approx((table[inside] @ weights).max())
    most = table.mean() @ weights + ellipsoid.radius * (table @ weights).std()
    assert solved(total_of(weights), {}, ellipsoid).objective == pytest.approx(most, rel=1e-5)


def test_a_hull_is_as_bad_as_its_worst_outcome():
    assert solved(cover(), {}, Hull(SAMPLES)).objective == pytest.approx(294.5)
    m, _ = newsvendor()
    worst = Scenarios(outcomes=SAMPLES, risk=1, cvar_level=0.99)
    exact, listed, affine = (
        solved(m, {}, each, adapt=["sold"]).objective
        for each in (Hull(SAMPLES), worst, Affine(Hull(SAMPLES)))
    )
    box = {"d": {i: Interval(column.min(), column.max()) for i, column in enumerate(SAMPLES.to_numpy().T)}}
    assert exact == pytest.approx(listed) and exact - 1e-6 <= affine <= solved(m, box, Box()).objective


@pytest.mark.parametrize("fitted", [Hull.fit, Ellipsoid.fit])
@pytest.mark.parametrize("bounds", [(1, 2), (-2, 2)])
def test_a_product_of_values_is_bounded_and_the_worst_case_agrees(fitted, bounds):
    table = pd.DataFrame({"a": [1, 3, 2, 2.5], "b": [4, 2, 5, 3]})
    m = tiny(lambda m: m.a * m.b * m.x + m.a * m.y, lambda m: m.x + m.y >= 3, bounds=bounds)
    answer = solved(m, {}, treatment := fitted(table))
    assert answer.objective >= (table.a * table.b * answer["x"] + table.a * answer["y"]).max() - 1e-6
    answer.load(m)
    assert worst_case(m, {}, treatment).objective == pytest.approx(answer.objective, rel=1e-5)


def test_a_hull_has_a_counterpart():
    assert solved(counterpart(cover(), {}, Hull(SAMPLES)), {}, "centroid").objective == pytest.approx(294.5)


@pytest.mark.parametrize(
    "matrix, said",
    [
        ([[1, 2], [2, 1]], r"not positive semidefinite.*Ellipsoid\.fit"),
        ([[1, 0.5], [0.1, 1]], "not symmetric"),
        ([[-1, 0], [0, 1]], "variance of value 1"),
        ([[1, np.nan], [np.nan, 1]], "Give a number"),
        (SAMPLES, "must be square"),
        (np.eye(2), "of 2 values, but 3 are uncertain"),
    ],
)
def test_a_covariance_that_is_not_one_is_refused(matrix, said):
    with pytest.raises(InputError, match=said):
        solved(cover(), newsvendor()[1], Ellipsoid(1, covariance=matrix))
