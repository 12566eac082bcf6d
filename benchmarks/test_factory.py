"""`factory` on HiGHS and two cores, for the centroid."""

import pytest

from benchmarks import harness
from benchmarks.harness import within

CENTROID = ("--treatment", "centroid", "--samples", 0)


def test_the_small_case_is_proven_in_two_seconds(measure):
    run = measure(harness.solve, "factory-small", *CENTROID, "--gap", 0)
    assert (run.answer["status"], round(run.answer["total_cost"], 2)) == ("optimal", 108_939.17)
    assert run.seconds <= 2


def test_30_parts(measure):
    answer = within(measure, "factory-medium", 20, *CENTROID)
    assert answer["total_cost"] <= 662_795 and answer["gap"] <= 0.013


def test_200_parts(measure):
    answer = within(measure, "factory-large", 60, *CENTROID)
    assert answer["total_cost"] <= 3_713_190 and answer["gap"] <= 0.017
    assert any(point["seconds"] <= 5 and (point["cost"] or 1e99) <= 4_030_916 for point in answer["trace"])


@pytest.mark.parametrize(("preset", "seconds", "gap"), [("medium", 20, 0.013), ("large", 60, 0.017)])
@pytest.mark.parametrize("seed", [1, 2])
def test_other_cases_of_those_sizes(measure, generated, preset, seconds, gap, seed):
    assert within(measure, generated("factory", preset, seed), seconds, *CENTROID, "--gap", gap)["gap"] <= gap


def test_2000_parts_beat_today(measure, generated, benchmark):
    case = generated("factory", "huge")
    today = harness.solve(case, *CENTROID, "--procedure", "today", "--time-limit", 60).answer
    benchmark.extra_info.update(today=today["total_cost"], today_bound=today["bound"])
    run = measure(harness.solve, case, *CENTROID, "--time-limit", 120)
    assert run.answer["total_cost"] < today["total_cost"] and run.megabytes <= harness.MEGABYTES
    assert min(point["seconds"] for point in run.answer["trace"] if point["cost"]) <= 120
