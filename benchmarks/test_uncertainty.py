"""The uncertainty layer: counterparts at scale and beside RSOME, and an adaptive design."""

import pytest

from benchmarks import harness

SCRIPT = harness.CASES.parent / "counterparts.py"


def test_a_counterpart_of_100000_uncertain_coefficients(measure, benchmark):
    quarter, whole = harness.python(SCRIPT, 250), measure(harness.python, SCRIPT, 1000)
    benchmark.extra_info["seconds_for_25000"] = quarter.answer["seconds"]
    assert whole.answer["size"] == [1000 + 100_000, 1000 + 1000 + 100_000]
    assert whole.answer["seconds"] < min(10, 6 * quarter.answer["seconds"])
    assert whole.megabytes < 1000


@pytest.mark.parametrize("problem", ["portfolio", "knapsack", "facility"])
def test_beside_rsome(problem, measure, benchmark):
    pytest.importorskip("rsome")
    found = measure(harness.python, SCRIPT, problem).answer
    benchmark.extra_info.update(found)
    assert found["optimum"] == pytest.approx(found["rsome_optimum"], rel=1e-6)
    assert all(ours <= theirs for ours, theirs in zip(found["size"], found["rsome_size"], strict=True))
    assert found["seconds"] <= found["rsome_seconds"]


def test_adaptive_2_on_the_quality_paper(measure):
    options = "--treatment", "adaptive", "--gamma", 2, "--gap", 0.01, "--time-limit", 120, "--samples", 0
    assert measure(harness.solve, "quality-heydari", *options).answer["gap"] <= 0.01
