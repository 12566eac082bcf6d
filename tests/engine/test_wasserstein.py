import json

import numpy as np
import pytest

import robustcell as rc


@pytest.fixture(scope="module")
def case():
    """Only the demands are uncertain."""
    crisp = rc.generate("subcontracting", preset="small", parts=2, spread=0)
    parts = crisp.tables["parts"]
    parts["demand"] = [rc.Interval(0.7 * x, 1.3 * x) for x in parts["demand"]]
    return crisp.with_tables(parts=parts)


@pytest.fixture(scope="module")
def seen(case):
    rng = np.random.default_rng(0)
    return [{k: x.centre * rng.uniform(0.8, 1.2) for k, x in case.data.uncertain.items()} for _ in range(3)]


def cost(case, treatment):
    result = rc.solve(case, treatment=treatment, solver="highs", samples=0, gap=0, threads=1)
    assert result.status == "optimal"
    return result.total_cost


def test_the_cost_rises_from_the_scenarios_to_the_worst_case(case, seen):
    costs = [cost(case, rc.Wasserstein(radius, outcomes=seen)) for radius in (0, 0.3, 9)]
    worst = [{k: x.value.high for k, x in case.data.uncertain.items()}]
    assert costs[0] == pytest.approx(cost(case, rc.Scenarios(outcomes=seen)))
    assert costs[0] < costs[1] < costs[2] == pytest.approx(cost(case, rc.Scenarios(outcomes=worst)))


def test_the_command_takes_the_history_and_chooses_a_radius(cli, case, seen):
    case.with_tables(history=seen[:2]).save("past.json")
    result = json.loads(
        cli("solve", "past.json", "--treatment", "wasserstein", "--json", "--samples", 0).stdout
    )
    assert result["details"]["radius"] >= 0 and "cross-validation" in " ".join(result["notes"])
    assert (
        "needs the outcomes that were seen"
        in cli("solve", "quality-small", "--treatment", "wasserstein").stderr
    )
