"""Decision rules and Wasserstein balls beside RSOME, published fronts, and `Adaptive` on one's own model."""

import pytest

from benchmarks import harness
from tests.outside import outside


@pytest.fixture
def run(measure, benchmark):
    def measured(*words):
        found = measure(harness.python, "-m", "benchmarks.methods", *words).answer
        benchmark.extra_info.update(found)
        return found

    return measured


@pytest.mark.parametrize("problem", ["inventory", "transshipment", "newsvendor"])
def test_twice_as_fast_as_rsome(problem, run):
    pytest.importorskip("rsome")
    found = run(problem)
    assert found["optimum"] == pytest.approx(found["their_optimum"], rel=1e-6)
    assert 2 * found["seconds"] <= found["their_seconds"]


def test_a_front_of_two_objectives_beside_a_plain_epsilon_loop(run):
    outside("knapsack")
    found = run("2kp50")
    assert found["optimum"] == found["their_optimum"] == 35 and found["seconds"] <= found["their_seconds"]


def test_the_published_front_of_three_objectives(run):
    outside("knapsack")
    assert run("3kp40")["points"] == 389


def test_adaptive_transshipment_with_14_stores(run):
    found = run("adaptive", 14, 15)
    assert found["objective"] == pytest.approx(1857, rel=0.01) and found["gap"] <= 0.01


def test_adaptive_transshipment_with_30_stores_is_no_worse_than_affine_rules(run):
    assert run("adaptive", 30, 30)["objective"] <= 2817.58
