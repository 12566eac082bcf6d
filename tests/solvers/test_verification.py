"""Scaling, and the check of every answer."""

import math
import threading
from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy import sparse

import robustcell as rc
from robustcell.solvers import open_solver
from robustcell.solvers.task import Task
from robustcell.solvers.verification import VerifiedSolve
from robustcell.uncertainty import worst_case
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.matrix import pair_keys
from robustcell.uncertainty.lp.scaling import Scaling
from robustcell.uncertainty.lp.solver import Solution
from tests.plants import gears, workshop
from tests.solvers.test_solving import market_split, matrix, solve
from tests.uncertainty.problems import location, solved, tiny

DIET = matrix([2, 3], [[1, 1], [1, 0]], [4, 0], [np.inf, 1], upper=np.inf, integer=False)


@given(powers=st.lists(st.integers(-12, 14), min_size=5, max_size=5))
def test_the_answer_and_its_duals_do_not_depend_on_the_units(powers):
    money, rows, columns = 10.0 ** powers[0], 10.0 ** np.array(powers[1:3]), 10.0 ** np.array(powers[3:])
    other = replace(
        DIET,
        cost=money * DIET.cost / columns,
        rows=sparse.csr_array(rows[:, None] * DIET.rows.toarray() / columns),
        row_lower=DIET.row_lower * rows,
        row_upper=DIET.row_upper * rows,
    )
    with open_solver("highs") as opened:
        for found in (solve("highs", other), solve("gurobi", other), opened.session().solve(other)):
            assert found.values / columns == pytest.approx([1, 3])
            assert found.duals * rows / money == pytest.approx([3, -1])


def test_an_ordinary_model_is_left_as_it_is():
    assert Scaling.of(DIET).applied(DIET) is DIET


def test_a_tiny_coefficient_is_not_dropped(solver):
    m = tiny(lambda m: m.x, lambda m: m.a * m.x <= 1, bounds=(0, 1e10), sense=pyo.maximize)
    assert solved(m, {"a": rc.Interval(4e-10, 8e-10)}, "box", solver).objective == pytest.approx(1.25e9)


def test_cheap_columns_count_beside_a_majority_of_huge_penalties(solver):
    problem = matrix([2e-6, 1e-6, 1e9, 1e9, 1e9], [[1] * 5], [1], [np.inf], integer=False)
    assert solve(solver, problem).objective == pytest.approx(1e-6)


def plants(big, count=1):
    """Each opens for 100 and makes its 6 at 1, or buys them at 500."""
    m, each = pyo.ConcreteModel(), range(count)
    m.need = pyo.Param(initialize=5, mutable=True)
    m.open, m.made, m.bought = (
        pyo.Var(each, domain=pyo.Binary),
        *(pyo.Var(each, bounds=(0, None)) for _ in "ab"),
    )
    m.link = pyo.Constraint(each, rule=lambda m, k: m.made[k] <= big * m.open[k])
    m.meet = pyo.Constraint(each, rule=lambda m, k: m.made[k] + m.bought[k] >= m.need)
    m.cost = pyo.Objective(expr=sum(100 * m.open[k] + m.made[k] + 500 * m.bought[k] for k in each))
    return m, {"need": rc.Interval(4, 6)}


@pytest.mark.parametrize("big", [1e7, 1e9, 1e12, 1e15])
@pytest.mark.parametrize("count", [1, 4])
def test_nothing_leaks_through_a_big_m(big, count, solver):
    answer = solved(*plants(big, count), "box", solver)
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(106 * count))


def test_the_worst_case_names_a_certain_row_that_is_broken():
    m, uncertain = plants(1e7)
    m.open[0], m.made[0], m.bought[0] = 0, 6, 0
    found = worst_case(m, uncertain, rc.Box())
    assert (found.holds, found.broken) == (False, ("link[0]",))


def with_backend(answer, problem=DIET, **how):
    """A solve by a backend that gives `answer(task)`, or the truth where that is None."""
    with open_solver("highs") as opened:

        def backend(scaled, clock, task):
            return answer(task) or opened._run(scaled, clock, task)

        return VerifiedSolve(backend, problem, Clock(), Task(**how)).run(confirm=True)


def test_infeasible_is_not_believed_of_one_solve():
    found = with_backend(lambda task: Solution("infeasible", bound=math.inf) if task.presolve else None)
    assert (found.status, found.objective) == ("optimal", pytest.approx(11))


def test_a_bound_that_the_start_refutes_is_not_believed():
    dear = Solution("optimal", np.array([0.0, 4.0]), 12.0, 12.0)
    found = with_backend(lambda task: None if task.strict else dear, start=np.array([1.0, 3.0]))
    assert (found.status, found.objective) == ("optimal", pytest.approx(11))


def test_a_solution_that_always_fails_the_check_is_not_given():
    found = with_backend(lambda task: Solution("optimal", np.array([1.0, 1.0]), 5.0, 5.0))
    assert (found.status, found.values) == ("no-solution", None)
    assert "breaks a row by 2" in found.doubt


def test_optimal_is_said_only_within_our_gap():
    problem = replace(market_split(), offset=1e3)
    for request in (rc.Gurobi({"MIPGap": 0.5}), rc.Highs({"mip_rel_gap": 0.5})):
        assert solve(request, problem, gap=1e-4).status == "feasible"
        assert solve(request, problem, gap=0.6).status == "optimal"


def test_a_users_option_is_kept_even_at_its_default(monkeypatch, tmp_path):
    seen = []
    monkeypatch.setattr(
        "robustcell.solvers.gurobi._solution",
        lambda model, *_: seen.append(model.Params.MIPGap) or Solution("no-solution"),
    )
    solve(rc.Gurobi({"mipgap": 1e-4}), matrix([1], [[2]], [1], [np.inf]), gap=0.3)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text("MIPGap 1e-4\n")
    solve("gurobi", matrix([1], [[2]], [1], [np.inf]), gap=0.3)
    assert seen == [1e-4, 1e-4]


@pytest.mark.parametrize("money", [1, 1e9])
def test_options_on_the_objective_are_in_the_users_sense_and_units(money):
    m = tiny(lambda m: money * m.x, lambda m: m.x <= m.a, sense=pyo.maximize)
    m.x.domain = pyo.Integers
    found = [
        solved(m, {"a": 12}, "box", rc.Gurobi({"Cutoff": cut * money})).objective for cut in (20, 11, -20)
    ]
    assert found == [None, 12 * money, 12 * money]


@pytest.mark.parametrize(("name", "option"), [("gurobi", "LogFile=1"), ("highs", "log_file=1")])
def test_a_log_file_is_written_whatever_its_name(name, option, cli, tmp_path):
    workshop().save(tmp_path / "case.json")
    assert cli("solve", "case.json", "--solver", name, "--solver-option", option).exit_code == 0
    assert "optimal" in (tmp_path / "1").read_text().lower()


def test_an_error_of_gurobi_keeps_its_text():
    with open_solver("gurobi") as opened:
        if not opened._gurobi.limited:
            pytest.skip("this machine has a full Gurobi licence")
        opened._gurobi.limited = False  # so that it is Gurobi that refuses
        with pytest.raises(rc.SolverError, match="Gurobi stopped: Model too large"):
            opened.solve(matrix([1] * 2500, [[1] * 2500], [1], [1]), Clock())


def test_a_fall_back_to_highs_keeps_the_cones(monkeypatch):
    def fail(*_):
        raise rc.SolverError("Gurobi stopped: out of memory")

    m = tiny(lambda m: m.x + m.y, lambda m: m.a * m.x + m.b * m.y <= 10, sense=pyo.maximize)
    monkeypatch.setattr("robustcell.solvers.gurobi.GurobiSolver.run", fail)
    monkeypatch.setattr("robustcell.uncertainty.static.SANDWICH_SHARE", 0)
    answer = solved(m, dict.fromkeys("ab", rc.Interval(0, 2)), rc.Ellipsoid(1), "auto")
    assert (answer.solver, answer.objective) == ("highs", pytest.approx(10 / (1 + 0.5**0.5)))


@pytest.mark.parametrize("threads", [1, 2])
def test_the_users_own_highs_works_before_and_after(threads):
    m, uncertain = location()
    for _ in range(2):
        assert SolverFactory("highs").solve(m.clone(), threads=threads).incumbent_objective > 0
        assert solved(m, uncertain, rc.Adaptive(1), adapt=["ship"]).status == "optimal"
    SolverFactory("highs").solve(m, threads=threads)
    highspy.Highs.resetGlobalScheduler(True)


def test_solves_from_several_threads_agree():
    found, case = [], workshop(parts=gears("(80, 100, 120)"))

    def work():
        for _ in range(3):
            own = solved(*location(), rc.Budget(1)).objective
            found.append((own, rc.solve(case, treatment=rc.Budget(1), samples=10, threads=1).total_cost))

    threads = [threading.Thread(target=work) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert found == [pytest.approx((found[0][0], 900))] * 12


def test_keys_of_32_bit_indices_do_not_overflow():
    assert pair_keys(np.array([100_000], np.int32), np.array([7], np.int32), 100_000) == 10**10 + 7
