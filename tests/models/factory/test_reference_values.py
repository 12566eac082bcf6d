import pytest

import robustcell as rc


def solved(solver="gurobi", **options):
    options = {"treatment": "centroid"} | options
    result = rc.solve("factory-small", solver=solver, gap=0, samples=0, threads=1, **options)
    assert result.status == "optimal"
    return result


def test_the_centroid_design_term_by_term(solver):
    result = solved(solver)
    assert result.total_cost == pytest.approx(108_939.17, abs=0.01)
    assert {term: cost for term, cost in result.costs.items() if cost} == pytest.approx(
        {
            "investment": 801.46,
            "machines": 2241,
            "operators": 9600,
            "changeovers": 882,
            "operating": 21_627.62,
            "overtime": 36.63,
            "moves": 201.28,
            "subcontracting": 6960,
            "supplier_fixed": 739,
            "purchase": 64_293.46,
            "reject_penalty": 1556.71,
        },
        abs=0.01,
    )
    assert result.to_dict()["outlay"] == 38_400


@pytest.mark.parametrize(("treatment", "cost"), [("mode", 102_507.55), ("box", 141_496.56)])
def test_other_treatments(treatment, cost):
    assert solved(treatment=treatment).total_cost == pytest.approx(cost, abs=0.01)
