import pytest

import robustcell as rc
from robustcell.engine.problem import stand_in
from robustcell.models.core.run import Goal, ObjectiveCap
from tests.models.shop.runs import alone

MODES = {"subcontracting-small": 101_475.76, "quality-small": 407_909.46}
each_case = pytest.mark.parametrize("name", MODES)


@each_case
def test_the_search_alone_reaches_the_reference_value(name):
    assert alone(rc.load(name), rounds=40, enough=MODES[name]).value == pytest.approx(MODES[name], abs=0.01)


@pytest.mark.parametrize(
    ("name", "phase_one", "total"),
    [("subcontracting-heydari", 79_236.72, 224_434.00), ("quality-small", 61_228.78, 415_555.49)],
)
def test_the_search_alone_serves_both_phases(name, phase_one, total):
    case = rc.load(name)
    model, terms = case.definition, case.definition.procedure("two-phase").first
    how = {"outcome": stand_in(case.data, rc.Centroid()), "rounds": 40}
    one = alone(case.with_tables(bom=None, offers=None), goal=Goal(terms), enough=phase_one, **how).best
    goal = Goal(model.terms, ObjectiveCap(terms, one.value * (1 + 1e-6)))
    assert alone(case, goal=goal, start=one.design, enough=total, **how).value == pytest.approx(
        total, abs=0.01
    )


@pytest.mark.parametrize(
    ("name", "pin"),
    [
        (
            "subcontracting-small",
            {"rule": "keep", "decision": "machines", "cell": "C1", "machine": "M1", "count": 3},
        ),
        ("subcontracting-small", {"rule": "forbid", "decision": "machines", "cell": "C1", "machine": "M2"}),
        (
            "subcontracting-small",
            {"rule": "keep", "decision": "contracts", "material": "T2", "supplier": "S3"},
        ),
        (
            "subcontracting-small",
            {"rule": "keep", "decision": "assignments", "part": "P1", "step": 1, "machine": "M2"},
        ),
        ("quality-small", {"rule": "forbid", "decision": "contracts", "supplier": "S3"}),
        ("quality-small", {"rule": "keep", "decision": "contracts", "material": "T3", "supplier": "S4"}),
        ("quality-small", {"rule": "keep", "decision": "routes", "part": "P2", "route": "R2"}),
        ("quality-small", {"rule": "forbid", "decision": "routes", "route": "R1"}),
    ],
)
def test_the_search_alone_follows_a_pin(name, pin):
    case = rc.load(name).with_tables(pins=[pin])
    exact = rc.solve(case, treatment="mode", method="exact", gap=0, samples=0)
    assert exact.total_cost > MODES[name] + 1
    assert alone(case, rounds=40, enough=exact.total_cost).value == pytest.approx(exact.total_cost, abs=0.01)


@pytest.mark.parametrize("model", ["subcontracting", "quality"])
def test_a_seed_with_iterations_repeats_on_any_number_of_threads(model):
    case = rc.generate(model, parts=10, seed=4)
    first, again, other = (alone(case, rounds=4, seed=s, threads=t) for s, t in [(1, 1), (1, 2), (2, 1)])
    assert first.best.design == again.best.design != other.best.design


def test_a_whole_solve_repeats():
    options = {
        "method": "search",
        "seed": 3,
        "iterations": 1,
        "solver": "highs",
        "samples": 0,
        "time_limit": 600,
    }
    first, again = (rc.solve("subcontracting-heydari", **options) for _ in range(2))
    assert (first.design.records, first.bound) == (again.design.records, again.bound)
