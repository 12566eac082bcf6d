import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import Matrix


def matrix(cost, rows, row_lower, row_upper, upper=1.0, integer=True, offset=0.0):
    width = len(cost)
    return Matrix(
        np.array(cost, float),
        sparse.csr_array(np.array(rows, float).reshape(len(row_lower), width)),
        np.array(row_lower, float),
        np.array(row_upper, float),
        np.zeros(width),
        np.full(width, upper),
        np.full(width, integer),
        offset,
    )


def solve(name, problem, **how):
    with open_solver(name, threads=1) as opened:
        return opened.solve(problem, Clock(), **how)


@pytest.mark.parametrize("name", ["highs", "gurobi"])
@given(seed=st.integers(0, 10_000))
def test_agrees_with_trying_every_point(name, seed):
    rng = np.random.default_rng(seed)
    cost, rows, low = rng.integers(-9, 9, 5), rng.integers(-4, 5, (2, 5)), rng.integers(-3, 4, 2)
    high = low + rng.integers(0, 3, 2)
    points = [np.array(point) for point in itertools.product((0, 1), repeat=5)]
    costs = [cost @ x + 7 for x in points if np.all((low <= rows @ x) & (rows @ x <= high))]
    solution = solve(name, matrix(cost, rows, low, high, offset=7))
    assert solution.status == ("optimal" if costs else "infeasible")
    assert solution.objective == pytest.approx(min(costs, default=math.inf))
    assert solution.bound == pytest.approx(min(costs, default=math.inf))


@pytest.mark.parametrize("interior", [False, True])
def test_a_linear_program_gives_its_duals(solver, interior):
    # x is cheaper but capped at 1, so one more unit of need costs y's 3, and one more of x saves 1.
    problem = matrix([2, 3], [[1, 1], [1, 0]], [4, 0], [np.inf, 1], upper=np.inf, integer=False)
    solution = solve(solver, problem, interior=interior)
    assert solution.objective == pytest.approx(11)
    assert solution.duals == pytest.approx([3, -1])


def test_unbounded_is_told_from_infeasible(solver):
    assert solve(solver, matrix([-1, 0], [[0, 1]], [1], [2], upper=np.inf)).status == "unbounded"
    assert solve(solver, matrix([-1, 0], [[0, 2]], [1], [1], upper=np.inf)).status == "infeasible"


def test_a_whole_number_held_at_a_fraction_is_infeasible(solver):
    assert solve(solver, matrix([1], [], [], []).fixed(np.array([0]), np.array([0.5]))).status == "infeasible"


def test_a_session_follows_changed_data():
    problem = matrix([2, 3], [[1, 1]], [4], [np.inf], upper=3, integer=False)
    with open_solver("highs") as opened:
        session = opened.session()
        costs = [
            session.solve(replace(problem, row_lower=np.array([need]))).objective for need in (4.0, 7.0, 2.0)
        ]
    assert costs == pytest.approx([9, math.inf, 4])


def market_split(width=40, height=5):
    """Any point is a solution, and proving the best takes hours."""
    rows = np.random.default_rng(0).integers(0, 100, (height, width))
    half = rows.sum(axis=1) // 2
    slack = np.hstack([np.eye(height), -np.eye(height)])
    problem = matrix([0] * width + [1] * 2 * height, np.hstack([rows, slack]), half, half)
    return replace(problem, upper=np.r_[np.ones(width), np.full(2 * height, 1e4)])


def test_a_stopped_solve_keeps_its_best(solver):
    clock, problem = Clock(), market_split()
    with open_solver(solver, threads=1) as opened:
        solution = opened.solve(problem, clock, watch=lambda values, _: values is None or clock.stop())
    assert solution.status == "feasible"
    assert problem.rows @ solution.values == pytest.approx(problem.row_upper)
    assert solution.bound < solution.objective


def test_a_node_limit_stops_at_the_same_point(solver):
    first, again = (solve(solver, market_split(), nodes=20) for _ in range(2))
    assert first.status == "feasible"
    assert np.array_equal(first.values, again.values)


def test_a_huge_coefficient_is_scaled(solver):
    assert solve(solver, matrix([1], [[1e16]], [3e15], [np.inf], integer=False)).objective == pytest.approx(
        0.3
    )
