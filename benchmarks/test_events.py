"""Events at full size: a stress test of a large plant, the coverage of intervals, and published optima."""

import itertools
import json
import math

import numpy as np
import pytest

import robustcell as rc
from benchmarks import harness
from tests.models.factory.test_events import at_the_mode
from tests.outside import outside
from tests.uncertainty.netdes import OPTIMA, netdes

LARGE = harness.CASES / "factory-large"
SEEDS = 200


@pytest.mark.parametrize("design", ["today", "solved"])
def test_stress_on_a_large_factory(measure, tmp_path, design):
    if design == "solved":
        solved = harness.solve(LARGE, "--treatment", "centroid", "--samples", 0, "--time-limit", 20)
        (design := tmp_path / "design.json").write_text(json.dumps(solved.answer))
    run = measure(harness.command, "stress", LARGE, design, "--solver", "highs")
    assert {row["kind"] for row in run.answer["failures"]} == {"supplier", "machine", "type", "event"}
    assert not any("time" in line and "Only" in line for line in run.answer["summary"])
    assert any(row["remedy"] for row in run.answer["failures"])
    assert run.seconds < 30 and run.megabytes < 1024


def enumerated(case, design):
    """The mean cost and the service level, from a case of its own for each combination of the events."""
    events, mean, served = case.tables["events"].to_dict("records"), 0.0, 0.0
    for happen in itertools.product([0, 1], repeat=len(events)):
        sure = [row | {"probability": each} for row, each in zip(events, happen, strict=True)]
        chance = math.prod(
            1 - abs(each - row["probability"]) for row, each in zip(events, happen, strict=True)
        )
        found = rc.evaluate(case.with_tables(events=sure), design, 2)
        mean, served = mean + chance * found.mean_cost, served + chance * found.service_level
    return mean, served


def test_intervals_cover_the_enumerated_figures(benchmark):
    case = at_the_mode()
    design = rc.solve(case, procedure="today", treatment="mode", samples=0, solver="highs")
    truths = dict(zip(("mean_cost", "service_level"), enumerated(case, design), strict=True))

    def coverage():
        found = [rc.evaluate(case, design, 300, seed=seed).intervals for seed in range(SEEDS)]
        return {
            name: np.mean([each[name][0] <= x <= each[name][1] for each in found])
            for name, x in truths.items()
        }

    benchmark.extra_info.update(covered := benchmark.pedantic(coverage, rounds=1))
    print(covered)
    assert all(0.91 <= share <= 0.99 for share in covered.values())


@pytest.mark.parametrize("name", OPTIMA)
def test_published_optima_of_network_design(benchmark, name):
    model, outcomes = netdes(outside("netdes") / f"{name}.dat")
    how = {"adapt": ["flow"], "solver": "highs", "gap": 1e-7, "time_limit": 300}
    answer = benchmark.pedantic(
        rc.solve_uncertain, (model, {}, rc.Scenarios(outcomes=outcomes)), how, rounds=1
    )
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(OPTIMA[name], abs=0.06))
