import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import robustcell as rc
from tests.plants import gears, workshop


def solve(case, treatment, **how):
    options = {
        "solver": "gurobi",
        "method": "exact",
        "gap": 1e-7,
        "threads": 1,
        "samples": 0,
        "time_limit": 600,
    }
    return rc.solve(case, treatment=treatment, **options | how)


@pytest.mark.parametrize(
    ("case", "gamma", "cost", "solver"),
    [
        ("subcontracting-small", 1, 115_967.30, "highs"),
        ("subcontracting-small", 2, 124_398.57, "gurobi"),
        ("quality-small", 1, 447_777.73, "auto"),
    ],
)
def test_reference_values(case, gamma, cost, solver):
    result = solve(case, rc.Adaptive(gamma), solver=solver)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(cost, abs=0.01))
    assert len(result.worst_outcome) == gamma


def test_a_tiny_case_does_not_stop_at_the_first_design_within_the_default_gap():
    # Another design is only 0.008% dearer. The iterations keep the clock out of it.
    result = solve("quality-small", rc.Adaptive(1), solver="highs", method="auto", gap=1e-4, iterations=100)
    assert result.total_cost == pytest.approx(447_777.73, abs=0.01)


def test_the_worst_outcome_is_named_and_decides_the_supplier(solver):
    # At 140 units Far's lower price does not yet repay its fee; at 160 it would.
    result = solve(workshop(parts=gears("(90, 100, 180)")), rc.Adaptive(0.5), solver=solver)
    assert result.worst_outcome == {"parts.demand[gear]": 140}
    assert result.total_cost == pytest.approx(300 + 140 * (2 + 3))


def test_an_outcome_that_no_design_serves():
    result = solve(workshop(parts=gears("(90, 100, 180)")), rc.Adaptive(1))
    assert result.status == "infeasible"
    assert "adaptive 1" in result.reasons[0]


def tiny_plant(seed):
    """Two parts share one type of machine. Their demands, one time and one price lean upwards."""
    rng = np.random.default_rng(seed)

    def leaning(least, most):
        centre = rng.uniform(least, most)
        return rc.Triangular(0.9 * centre, centre, rng.uniform(1.1, 1.5) * centre)

    return workshop(
        cells=[{"cell": "A", "max_machines": 4}],
        machines=[{"machine": "lathe", "cost": 300, "capacity": 100}],
        parts=[
            {
                "part": p,
                "demand": leaning(60, 120),
                "intercell_cost": 1,
                "subcontract_cost": rng.uniform(5, 12),
                "max_subcontract_share": 0.4,
            }
            for p in "pq"
        ],
        operations=[
            {"part": "p", "step": 1, "machine": "lathe", "time": leaning(0.8, 1.4)},
            {"part": "q", "step": 1, "machine": "lathe", "time": 1},
        ],
        bom=[{"part": "p", "material": "steel", "quantity": 1}],
        offers=[
            {"material": "steel", "supplier": "Near", "price": leaning(2.5, 3.5), "fixed_cost": 0},
            {"material": "steel", "supplier": "Far", "price": 2, "fixed_cost": 150},
        ],
    )


def replanned_cost(case, lathes, supplier, outcome):
    """The cost of the cheapest plan for one outcome; infinite if there is none."""
    data = case.data.at(outcome)
    offer = next(row for row in data.offers if row.supplier == supplier)
    outside = np.array([part.subcontract_cost * part.demand for part in data.parts])
    material = np.array([offer.price * data.parts[0].demand, 0])
    hours = [part.demand * step.time for part, step in zip(data.parts, data.operations, strict=True)]
    plan = linprog(material - outside, [hours], [100 * lathes], bounds=(0.6, 1))
    return 300 * lathes + offer.fixed_cost + outside.sum() + plan.fun if plan.success else np.inf


@pytest.mark.parametrize(("seed", "gamma"), list(enumerate([0, 1, 1.5, 2, 3, 4])))
def test_adaptive_equals_enumeration(seed, gamma):
    case = tiny_plant(seed)
    values = {label: item.value for label, item in case.data.uncertain.items()}
    outcomes = [
        {label: v.mode + z * (v.high - v.mode) for (label, v), z in zip(values.items(), moves, strict=True)}
        for moves in itertools.product({0, gamma % 1, 1}, repeat=4)
        if sum(moves) <= gamma and np.count_nonzero(np.mod(moves, 1)) <= 1
    ]
    designs = itertools.product(range(1, 5), ["Near", "Far"])
    best = min(max(replanned_cost(case, *design, outcome) for outcome in outcomes) for design in designs)
    result = solve(case, rc.Adaptive(gamma), solver="highs")
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(best))
    assert result.total_cost <= solve(case, rc.Budget(gamma)).total_cost + 1e-4


def test_two_phases_hold_the_worst_production_cost():
    case = tiny_plant(2)
    result = solve(case, rc.Adaptive(1.5), procedure="two-phase")
    without_suppliers = solve(case.with_tables(bom=[], offers=[], materials=[]), rc.Adaptive(1.5))
    assert (result.status, result.phases[0].value) == ("optimal", pytest.approx(without_suppliers.total_cost))
    assert result.total_cost >= solve(case, rc.Adaptive(1.5)).total_cost - 1e-4
