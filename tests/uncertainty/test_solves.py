import pyomo.environ as pyo
import pytest

from robustcell.uncertainty import (
    Adaptive,
    Budget,
    Ellipsoid,
    FuzzyCost,
    InputError,
    Interval,
    Triangular,
    Verdegay,
    Werners,
    counterpart,
    worst_case,
)
from tests.uncertainty.problems import drugs, location, portfolio, solved, tiny

TOLERANCES = {"rows[1]": 5, "rows[2]": 6}


def soft_program():
    """The example of R's FuzzyLP."""
    rows = lambda m: 1.875 * m.x - 1.5 * m.y <= 4, lambda m: -4.75 * m.x - 2.125 * m.y >= -14.5
    return tiny(lambda m: 3 * m.x + m.y, *rows, sense=pyo.maximize)


def test_soft_rows(solver):
    half = Verdegay(TOLERANCES, 0.5)
    assert solved(soft_program(), {}, half, solver).objective == pytest.approx(10.992968)
    assert solved(counterpart(soft_program(), {}, half), {}, "mode", solver).objective == pytest.approx(
        10.992968
    )
    assert solved(soft_program(), {}, Werners(TOLERANCES), solver).degree == pytest.approx(0.5080818)


def test_the_optimum_as_a_fuzzy_number():
    m = tiny(lambda m: m.a * m.x, lambda m: m.b * m.x <= 12, sense=pyo.maximize)
    answer = solved(m, {"a": Triangular(1, 3, 5), "b": Triangular(1, 3, 6)}, FuzzyCost([0, 0.5]))
    assert answer.cuts == {
        0: pytest.approx((2, 60)),
        0.5: pytest.approx((24 / 4.5, 24)),
        1: pytest.approx((12, 12)),
    }
    assert not answer.notes


def test_a_value_that_both_helps_and_hurts_widens_the_cuts_and_says_so():
    m = tiny(lambda m: m.a * m.x, lambda m: m.a * m.x >= 6)
    answer = solved(m, {"a": Triangular(1, 2, 3)}, FuzzyCost([0]))
    assert answer.cuts[0] == pytest.approx((2, 18))
    assert "too wide" in str(answer)


def test_an_answer_is_read_by_name_and_loaded_on_request():
    model, uncertain = drugs()
    answer = solved(model, uncertain, "box")
    assert (answer.status, answer.solver, answer.gap, model.raw[1].value) == ("optimal", "highs", 0, None)
    assert answer["raw"] == pytest.approx({1: 877.732, 2: 0}, abs=1e-3)
    answer.load(model)
    assert pyo.value(model.profit) == pytest.approx(answer.objective)


def test_cutting_planes_close_in_on_a_long_cone():
    model, uncertain = portfolio()
    answer = solved(model, uncertain, Ellipsoid(2.5))
    answer.load(model)
    assert answer.status == "optimal"
    assert worst_case(model, uncertain, Ellipsoid(2.5)).objective == pytest.approx(answer.bound, abs=1e-6)


@pytest.mark.parametrize("treatment", [Budget(1), Ellipsoid(1)])
def test_no_solution_is_a_status(treatment, solver):
    uncertain = {"a": Interval(1, 3), "b": Interval(1, 3)}
    answer = solved(
        tiny(lambda m: m.x, lambda m: m.x >= m.a + m.b, bounds=(0, 4)), uncertain, treatment, solver
    )
    assert (answer.status, answer.objective) == ("infeasible", None)
    with pytest.raises(InputError, match="infeasible"):
        answer["x"]
    assert solved(tiny(lambda m: -m.a * m.x - m.b * m.y), uncertain, treatment, solver).status == "unbounded"


@pytest.mark.parametrize(
    ("treatment", "how", "words"),
    [
        (Budget(1), {"adapt": ["ship"]}, "does not use adapt"),
        (Budget(1), {"samples": 9}, "does not use samples"),
        (Budget(1), {"time_limit": -1}, "time limit"),
        (Adaptive(1), {}, "which variables"),
        (Adaptive(1), {"adapt": ["shp"]}, "Did you mean 'ship'"),
        (Werners({"suply": 1}), {}, "Did you mean 'supply'"),
    ],
)
def test_bad_requests_are_refused(treatment, how, words):
    with pytest.raises(InputError, match=words):
        solved(*location(), treatment, **how)
