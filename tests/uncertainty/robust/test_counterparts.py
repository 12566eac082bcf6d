import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.optimize import Bounds, LinearConstraint, milp

from robustcell.solvers import open_solver
from robustcell.uncertainty import (
    Adaptive,
    Box,
    Budget,
    Centroid,
    Credibility,
    Ellipsoid,
    InputError,
    Interval,
    Jimenez,
    Mode,
    Polyhedron,
    Triangular,
    copy_back,
    counterpart,
    worst_case,
)
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.from_pyomo import translate
from tests.uncertainty.problems import drugs, location, portfolio, solved, tiny


def optimum(model, uncertain, treatment, solver="highs"):
    """The counterpart's optimum, loaded into the model. It must be what solve_uncertain finds."""
    crisp = counterpart(model, uncertain, treatment)
    translation = translate(crisp)
    with open_solver(solver, threads=1) as opened:
        found = opened.solve(translation.matrix, Clock(60))
    direct = solved(model, uncertain, treatment, solver)
    assert direct.status == found.status
    if found.values is None:
        return translation.sense * math.inf
    translation.load(found.values)
    copy_back(crisp, model)
    assert direct.objective == pytest.approx(translation.sense * found.objective, rel=1e-6, abs=1e-5)
    return translation.sense * found.objective


@pytest.mark.parametrize(
    ("problem", "treatment", "known"),
    [
        (portfolio, Budget(5), 1.170890),
        (portfolio, Budget(20), 1.147281),
        (drugs, Mode(), 8819.658),
        (drugs, Box(), 8294.567),
    ],
)
def test_published_answers(problem, treatment, known, solver):
    assert optimum(*problem(), treatment, solver) == pytest.approx(known, rel=5e-7)


def test_the_counterpart_is_an_ordinary_model_and_the_original_is_untouched():
    model, uncertain = drugs()
    before = str(model.balance.expr)
    crisp = counterpart(model, uncertain, Budget(1.5))
    SolverFactory("highs").solve(crisp)
    assert (str(model.balance.expr), model.raw[1].value, model.component("protection")) == (
        before,
        None,
        None,
    )
    copy_back(crisp, model)
    assert pyo.value(model.profit) == pytest.approx(pyo.value(crisp.profit))
    assert 8294.5 < pyo.value(crisp.profit) < 8819.7


def test_only_uncertain_rows_grow_and_only_by_their_values():
    model, uncertain = drugs()
    sizes = [counterpart(model, uncertain, t) for t in (Box(), Budget(0), Budget(2), Budget(1.5))]
    assert [(m.nvariables(), m.nconstraints()) for m in sizes] == [(4, 5)] * 3 + [(4 + 3, 5 + 2)]
    assert str(sizes[-1].money.expr) == str(model.money.expr)


class RandomProgram:
    """Four variables of mixed sign and kind, and four leaning values in two ranged rows and the cost."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.values = [Triangular(-rng.integers(0, 3), 0, rng.integers(1, 3)) for _ in range(4)]
        self.base = rng.integers(-4, 5, (3, 5))
        self.slopes = rng.integers(-2, 3, (4, 3, 5)) * (rng.random((4, 3, 5)) < 0.3)
        self.lower, self.upper = rng.choice([-3, 0], 4), rng.choice([1, 4], 4)
        self.whole, self.sense = rng.random(4) < 0.5, int(rng.choice([1, -1]))
        m = self.model = pyo.ConcreteModel()
        m.u = pyo.Param(range(4), initialize=0, mutable=True)
        m.x = pyo.Var(
            range(4),
            bounds=lambda _, j: (int(self.lower[j]), int(self.upper[j])),
            domain=lambda _, j: pyo.Integers if self.whole[j] else pyo.Reals,
        )
        m.line = pyo.Expression(
            range(3),
            rule=lambda m, i: sum(
                (int(self.base[i, j]) + sum(int(self.slopes[k, i, j]) * m.u[k] for k in range(4))) * x
                for j, x in enumerate([*m.x.values(), 1])
            ),
        )
        m.inner = pyo.Block()
        m.inner.rows = pyo.Constraint(range(2), rule=lambda _, i: (-9, m.line[i], 9))
        m.goal = pyo.Objective(expr=m.line[2], sense=self.sense)
        self.uncertain = {"u": dict(enumerate(self.values))}

    def corners(self, gamma):
        parts = sorted({0, gamma % 1, 1})
        ways = [
            {part * end: part for part in parts for end in (v.low, v.high) if end or not part}
            for v in self.values
        ]
        return [
            u
            for u in itertools.product(*ways)
            if sum(way[x] for way, x in zip(ways, u, strict=True)) <= gamma
        ]

    def optimum_over(self, outcomes):
        lines = self.base + np.einsum("nk,kij->nij", np.array(outcomes, float), self.slopes)
        rows, costs = lines[:, :2].reshape(-1, 5), self.sense * lines[:, 2]
        limits = [
            LinearConstraint(np.c_[rows[:, :4], np.zeros(len(rows))], -9 - rows[:, 4], 9 - rows[:, 4]),
            LinearConstraint(np.c_[costs[:, :4], -np.ones(len(costs))], ub=-costs[:, 4]),
        ]
        bounds = Bounds([*self.lower, -np.inf], [*self.upper, np.inf])
        found = milp(
            [0, 0, 0, 0, 1],
            constraints=limits,
            bounds=bounds,
            integrality=[*self.whole, 0],
            options={"mip_rel_gap": 0},
        )
        return self.sense * (found.fun if found.success else math.inf)


def assert_confirmed(model, uncertain, treatment, objective):
    if math.isfinite(objective):
        worst = worst_case(model, uncertain, treatment)
        assert worst.holds
        assert worst.objective == pytest.approx(objective, abs=1e-4)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 1, 1.75, 2, 3, 4]))
def test_a_budget_agrees_with_enumerating_its_corners(seed, gamma):
    program = RandomProgram(seed)
    found = optimum(program.model, program.uncertain, Budget(gamma))
    assert found == pytest.approx(program.optimum_over(program.corners(gamma)), abs=1e-4)
    assert_confirmed(program.model, program.uncertain, Budget(gamma), found)


@given(st.integers(0, 10**6))
def test_a_polyhedron_agrees_with_enumerating_its_corners(seed):
    program = RandomProgram(seed)
    u = program.model.u
    # An interval matrix, so the corners are whole numbers. The centre lies outside.
    region = Polyhedron([u[0] + u[1] >= 1, pyo.inequality(-1, u[1] + u[2], 1), u[0] + u[1] + u[2] <= 2])
    grid = itertools.product(*(range(int(v.low), int(v.high) + 1) for v in program.values))
    inside = [p for p in grid if p[0] + p[1] >= 1 and abs(p[1] + p[2]) <= 1 and sum(p[:3]) <= 2]
    found = optimum(program.model, program.uncertain, region)
    assert found == pytest.approx(program.optimum_over(inside), abs=1e-4)
    assert_confirmed(program.model, program.uncertain, region, found)


@pytest.mark.parametrize("seed", range(6))
def test_wider_sets_never_cost_less(seed):
    program = RandomProgram(seed)
    widening = [Mode(), Budget(0), Budget(1.2), Ellipsoid(1.2), Budget(2.4), Budget(4), Box()]
    answers = [solved(program.model, program.uncertain, treatment) for treatment in widening]
    costs = [1e9 if a.status == "infeasible" else program.sense * a.objective for a in answers]
    assert all(a <= b + 1e-4 for a, b in itertools.pairwise(costs))
    assert (costs[0], costs[-1]) == pytest.approx((costs[1], costs[-2]), abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_cutting_planes_agree_with_gurobis_cones(seed):
    program = RandomProgram(seed)
    by_cone = optimum(program.model, program.uncertain, Ellipsoid(1.2), "gurobi")
    by_cuts = optimum(program.model, program.uncertain, Ellipsoid(1.2))
    assert by_cuts == pytest.approx(by_cone, abs=1e-4)
    assert_confirmed(program.model, program.uncertain, Ellipsoid(1.2), by_cuts)


def test_an_ellipsoid_within_its_box(solver):
    m = tiny(lambda m: m.a * m.x + m.b * m.y, bounds=(1, 2))
    uncertain = {"a": Interval(-3, 3), "b": Interval(-4, 4)}
    assert optimum(m, uncertain, Ellipsoid(1), solver) == pytest.approx(5, abs=1e-4)
    # b stops at its end, and a takes what is left of the radius.
    assert optimum(m, uncertain, Ellipsoid(1.4), solver) == pytest.approx(4 + 3 * math.sqrt(0.96), abs=1e-4)


PRODUCTS = [
    lambda a, b, c, x, y: a * b * x + a * c * y,
    lambda a, b, c, x, y: (b - c) * a * x,
    lambda a, b, c, x, y: -a * b * c * x + y * b,
    lambda a, b, c, x, y: a * b * (1 - c) * (x - y),
    lambda a, b, c, x, y: a * b * x - b * c * y + a * c,
]


@given(st.sampled_from(PRODUCTS), st.integers(0, 10**6), st.booleans())
def test_products_are_safe_for_either_sign_and_exact_at_the_centre_and_the_box(line, seed, signed):
    rng = np.random.default_rng(seed)
    values = [Triangular(*np.sort(rng.uniform(-2 if signed else 0.1, 3, 3))) for _ in "abc"]
    x, y = rng.uniform(-2 if signed else 0, 2, 2).tolist()
    pins = (lambda m: m.x == x, lambda m: m.y == y)
    m = tiny(lambda m: line(m.a, m.b, m.c, m.x, m.y), *pins, bounds=(None if signed else 0, None))
    uncertain = dict(zip("abc", values, strict=True))
    moves = np.array(list(itertools.product(np.linspace(-1, 1, 9), repeat=3)))
    costs = line(
        *(np.interp(z, [-1, 0, 1], [v.low, v.mode, v.high]) for z, v in zip(moves.T, values, strict=True)),
        x,
        y,
    )
    guarantees = []
    for treatment, norm, size in [
        *((Budget(g), 1, g) for g in (0, 1.5, 2.9)),
        (Box(), 1, 3),
        (Ellipsoid(1.1), 2, 1.1),
    ]:
        guarantees.append(optimum(m, uncertain, treatment))
        assert guarantees[-1] >= costs[np.linalg.norm(moves, norm, axis=1) <= size].max() - 1e-5
        assert_confirmed(m, uncertain, treatment, guarantees[-1])
    assert guarantees[0] == pytest.approx(line(*(v.mode for v in values), x, y), abs=1e-6)
    assert guarantees[3] == pytest.approx(costs.max(), abs=1e-6)
    assert all(a <= b + 1e-6 for a, b in itertools.pairwise(guarantees[:4]))


def test_a_product_of_fractions_is_bounded_by_their_mean():
    m = tiny(lambda m: m.a * m.b * m.x, bounds=(1, 2))
    # (10 + 2 s)(3 + t) = 30 + 6 s + 10 t + 2 s t, and the last is at most s + t.
    assert optimum(m, {"a": Interval(8, 12), "b": Interval(2, 4)}, Budget(1.5)) == pytest.approx(
        30 + 11 + 3.5
    )


def test_a_monotone_function_counts_as_its_value():
    m = tiny(lambda m: (1 + m.a) / (1 - m.a) * m.x, bounds=(1, 2))
    assert optimum(m, {"a": Triangular(0, 0.2, 0.5)}, Budget(0.5)) == pytest.approx((1.5 + 3) / 2)


def test_functions_of_one_value_that_peak_between_its_ends_are_covered():
    m = tiny(lambda m: m.a * m.x - m.a**2 * m.y, bounds=(1, 1))
    assert optimum(m, {"a": Triangular(0, 0.1, 1)}, Box()) >= 0.25


def test_each_row_may_have_its_own_budget():
    m = tiny(lambda m: m.x + m.y, lambda m: m.x >= m.a + m.b, lambda m: m.y >= m.a + m.b)
    uncertain = {"a": Interval(-10, 10), "b": Interval(-1, 1)}
    assert optimum(m, uncertain, Budget(0, per_row={"rows[2]": 0.5, "rows": 2})) == pytest.approx(11 + 5)


@pytest.mark.parametrize(("treatment", "width"), [(Box(), 4), (Budget(1), 5), (Centroid(), 7)])
@pytest.mark.parametrize("as_bounds", [True, False])
def test_uncertain_bounds_and_ranged_rows(treatment, width, as_bounds):
    m = tiny(lambda m: m.y - m.x, sense=pyo.maximize)
    for variable in m.x, m.y:
        if as_bounds:
            variable.bounds = (m.a, m.b + m.c)
        else:
            m.rows.add((m.a, variable, m.b + m.c))
    assert optimum(
        m, {"a": Interval(1, 3), "b": Interval(3, 5), "c": Interval(4, 6)}, treatment
    ) == pytest.approx(width)


def test_a_ranged_row_keeps_its_certain_limit():
    m = tiny(lambda m: m.y - m.x, lambda m: (m.a, m.x, 9), lambda m: (m.a, m.y, 9), sense=pyo.maximize)
    assert optimum(m, {"a": Interval(1, 3)}, Box()) == pytest.approx(6)


@pytest.mark.parametrize(
    ("treatment", "need", "rate"),
    [(Credibility(0.75), 12, 3), (Credibility(0.25), 9, 5), (Jimenez(0.8), 11.4, 3.4), (Jimenez(0), 9, 5)],
)
def test_fuzzy_chance_holds_rows_to_a_degree_and_takes_the_expected_cost(treatment, need, rate):
    m = tiny(lambda m: m.a * m.x, lambda m: m.b * m.x >= m.c)
    uncertain = {"a": Triangular(1, 2, 7), "b": Triangular(2, 4, 6), "c": Triangular(8, 10, 14)}
    assert optimum(m, uncertain, treatment) == pytest.approx(3 * need / rate)


def test_fuzzy_chance_on_a_variable_of_either_sign():
    m = tiny(lambda m: m.x, lambda m: m.a * m.x >= -10, bounds=(None, None))
    assert optimum(m, {"a": Triangular(1, 2, 8)}, Credibility(0.75)) == pytest.approx(-2)
    with pytest.raises(InputError, match=r"rows\[1\].*either sign"):
        counterpart(m, {"a": Triangular(1, 2, 8)}, Credibility(0.4))


def test_a_set_of_one_point_is_an_ordinary_number():
    m = tiny(lambda m: m.x, lambda m: m.a * m.x == 6)
    for value, treatment in [
        (Interval(2, 2), Box()),
        (2, Budget(1)),
        (Triangular(1, 2, 5), Box(cut=1)),
        (Triangular(1, 2, 5), Budget(0)),
        (Triangular(1, 2, 5), Ellipsoid(0)),
        (Interval(1, 5), Polyhedron([m.a == 2])),
    ]:
        assert optimum(m, {"a": value}, treatment) == pytest.approx(3)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (lambda m: m.a * m.x == 1, "equality.*'a'.*at least"),
        (lambda m: m.x == m.a, "equality"),
        (lambda m: m.x * m.y <= m.a, "multiplies variables"),
        (lambda m: m.x**m.a <= 1, "not linear"),
        (lambda m: m.x / (m.a + m.b) <= 1, "'a' and 'b' together"),
        (lambda m: m.x * (m.a - 2) ** 2 <= 1, "rises and falls"),
        (lambda m: m.x / (m.a - 2) <= 1, "not defined"),
        (lambda m: m.x * pyo.log(m.a - 2) <= 1, "not defined"),
    ],
)
def test_rows_that_cannot_be_protected_are_named(row, words):
    with pytest.raises(InputError, match=rf"rows\[1\].*{words}"):
        counterpart(tiny(lambda m: m.x, row), {"a": Interval(1, 3), "b": Interval(1, 3)}, Box())


@pytest.mark.parametrize(
    ("uncertain", "words"),
    [
        ({"agnet": Interval(1, 2)}, "no Param 'agnet'. Did you mean 'agent'"),
        ({"a b[": Interval(1, 2)}, "no Param"),
        ({"raw": Interval(1, 2)}, "'raw' is a Var"),
        ({"fixed": Interval(1, 2)}, "'fixed'.*mutable=True"),
        ({"blank": Interval(1, 2)}, "'blank' has no value"),
        ({"agent": Interval(1, 2)}, "by index"),
        ({"agent": {3: Interval(1, 2)}}, "no index 3"),
        ({"agent": {1: (1, 2, 3)}}, r"agent\[1\].*Triangular"),
        ({"agent": {1: 1}, "agent[1]": 2}, "twice"),
    ],
)
@pytest.mark.parametrize("treatment", [Box(), Centroid()])
def test_bad_marks_are_named(uncertain, words, treatment):
    model, _ = drugs()
    model.fixed, model.blank = pyo.Param(initialize=1), pyo.Param(mutable=True)
    with pytest.raises(InputError, match=words):
        counterpart(model, uncertain, treatment)


@pytest.mark.parametrize(
    ("treatment", "words"),
    [
        (lambda m: Polyhedron([m.g[0] + m.g[1] >= 3]), r"empty.*g\[0\]"),
        (lambda m: Polyhedron([m.g[0] * m.g[1] <= 1]), "linear in the Params"),
        (lambda m: Polyhedron([m.g[0] <= m.open[0]]), "no variable"),
        (lambda m: Polyhedron([True]), "no relation"),
        (lambda m: Budget(1, per_row={"demnd": 1}), "Did you mean 'demand'"),
        (lambda m: Adaptive(1), "solve_uncertain"),
        (lambda m: Box, "Call it"),
        (lambda m: 3, "no treatment"),
    ],
)
def test_bad_sets_are_named(treatment, words):
    model, uncertain = location()
    with pytest.raises(InputError, match=words):
        counterpart(model, uncertain, treatment(model))


def test_a_param_of_whole_numbers_may_have_any_centre():
    m = tiny(lambda m: m.x)
    m.count = pyo.Param(initialize=2, mutable=True, domain=pyo.PositiveIntegers)
    m.rows.add(m.x >= m.count)
    assert [optimum(m, {"count": Interval(2, 5)}, t) for t in (Centroid(), Box())] == [3.5, 5]


def test_a_function_of_a_value_in_a_polyhedron_is_refused():
    m = tiny(lambda m: m.x * pyo.sqrt(m.a))
    with pytest.raises(InputError, match="'a' is in the polyhedron"):
        counterpart(m, {"a": Interval(1, 9)}, Polyhedron([m.a <= 7]))


@pytest.mark.parametrize(("treatment", "total"), [(Centroid(), 4000), (Budget(3), 4006)])
def test_a_long_sum_of_params(treatment, total):
    m = tiny(lambda m: m.x)
    m.demand = pyo.Param(range(1000), initialize=0, mutable=True)
    m.rows.add(m.x >= sum(2 * demand for demand in m.demand.values()))
    assert optimum(m, {"demand": dict.fromkeys(range(1000), Interval(1, 3))}, treatment) == pytest.approx(
        total
    )
