import json

import pytest

import robustcell as rc

HOW = {"solver": "highs", "threads": 1}


@pytest.fixture(scope="module")
def case():
    return rc.generate("factory", preset="small", parts=3, machines=3, cells=2, seed=2)


def least_total(case, outlay, treatment):
    capped = case.with_settings(max_investment=outlay)
    return rc.solve(capped, treatment=treatment, method="milp", gap=0, samples=0, **HOW).total_cost


@pytest.mark.parametrize("treatment", [rc.Centroid(), rc.Box(), rc.Scenarios(2)], ids=str)
def test_each_point_is_the_optimum_under_its_outlay(case, treatment):
    front = rc.pareto(case, ["total", "outlay"], treatment=treatment, points=3, gap=0, **HOW)
    assert front.status == "optimal" and len(front.points) > 1
    for point in front.points:
        total, outlay = point.objectives.values()
        assert (point.result.total_cost, point.result.figures["outlay"]) == pytest.approx((total, outlay))
        assert not any("objects" in note for note in point.result.notes)
    total, outlay = front.points[-1].objectives.values()
    assert total == pytest.approx(least_total(case, max(outlay, 0) + 1, treatment))


def test_a_large_plant_is_solved_once_for_each_limit(monkeypatch):
    monkeypatch.setattr("robustcell.api.case_fronts.QUICKLY_PROVEN", 0)
    front = rc.pareto("factory-small", "total,outlay", points=2, method="milp", gap=0, **HOW)
    assert front.table["total"].min() == pytest.approx(108_939.17, abs=0.01)
    assert front.table["outlay"].max() == 38_400 and front.table["outlay"].min() <= 0


def test_the_command_takes_sums_and_saves_its_front(cli):
    words = [
        "--between",
        "machines+operating,subcontracting",
        "--points",
        3,
        "--out",
        "f.json",
        "--out",
        "f.html",
    ]
    front = json.loads(cli("pareto", "subcontracting-small", *words, "--json").stdout)
    costs = front["points"][0]["result"]["costs"]
    first = front["points"][0]["objectives"]["machines+operating"]
    assert first == pytest.approx(costs["machines"] + costs["operating"])
    assert len(rc.load_answer("f.json").points) == len(front["points"]) > 1
    assert "Did you mean 'outlay'" in cli("pareto", "factory-small", "--between", "total,outly").stderr
