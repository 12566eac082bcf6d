"""`subcontracting` and `quality` on HiGHS and two cores, for the centroid. `-k target` picks the targets."""

import math
from functools import cache

import pytest

from benchmarks import harness
from benchmarks.harness import source, within

LIMITS = {"subcontracting-heydari": 400, "subcontracting-medium": 15, "subcontracting-large": 20}
BEST_BOUNDS = {
    "subcontracting-heydari": 219_999.76,
    "subcontracting-medium": 380_747.53,
    "subcontracting-large": 875_089,
}
STOP_AT_FIRST_DESIGN = """
import json, os, sys
import robustcell as rc, robustcell.cli.main

def stop(progress):
    if progress.cost is not None:
        print(json.dumps({"total_cost": progress.cost}), flush=True)
        os._exit(0)

robustcell.cli.main.start_quickly()
rc.solve(sys.argv[1], solver="highs", progress=stop)
"""


@cache
def on_one_thread(case, method):
    if method == "printed":
        return harness.python("-m", "benchmarks.printed", source(case), LIMITS[case])
    return harness.solve(
        case, "--method", method, "--threads", 1, "--time-limit", LIMITS[case], "--samples", 0
    )


@pytest.mark.parametrize("method", ["printed", "exact", "ga", "auto"])
@pytest.mark.parametrize("case", LIMITS)
def test_side_by_side(measure, case, method):
    answer = measure(on_one_thread, case, method).answer
    assert (answer.get("total_cost") or math.inf) >= BEST_BOUNDS[case] - 0.01


def test_target_the_papers_example_is_proven_30_times_sooner(measure):
    """If the printed formulation is stopped by its limit, that limit understates its time."""
    ours = measure(on_one_thread, "subcontracting-heydari", "auto").answer
    assert (ours["status"], ours["total_cost"]) == ("optimal", pytest.approx(219_999.76, abs=0.01))
    assert 30 * ours["seconds"] <= on_one_thread("subcontracting-heydari", "printed").answer["seconds"]


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_target_both_procedures_are_proven(measure, solver):
    measured = measure(harness.command, "compare", "subcontracting-heydari", "--solver", solver)
    found = {name: (x["status"], round(x["total_cost"], 2)) for name, x in measured.answer["results"].items()}
    assert found == {"integrated": ("optimal", 219_999.76), "two-phase": ("optimal", 224_434.00)}
    assert measured.seconds <= 30


def test_target_subcontracting_medium(measure):
    assert within(measure, "subcontracting-medium", 5)["total_cost"] == pytest.approx(380_747.53, abs=0.01)


def test_target_subcontracting_large(measure):
    answer = within(measure, "subcontracting-large", 30)
    assert answer["total_cost"] <= 878_858.245 and answer["gap"] <= 0.005


def test_target_quality_heydari(measure):
    answer = within(measure, "quality-heydari", 20)
    assert answer["total_cost"] <= 858_533.495 and answer["gap"] <= 0.0012


def test_target_quality_heydari_in_two_phases(measure):
    answer = within(measure, "quality-heydari", 20, "--procedure", "two-phase")
    assert answer["phases"][0]["value"] <= 126_749.565 and answer["total_cost"] is not None


def test_target_quality_large(measure):
    assert within(measure, "quality-large", 60)["gap"] <= 0.003


@pytest.mark.parametrize("model", ["subcontracting", "quality"])
def test_target_200_parts(measure, generated, model):
    assert within(measure, generated(model, "huge"), 60)["gap"] <= 0.02


@pytest.mark.xfail(reason="on some of these the relaxation's own optimum is over 0.5% below the best design")
@pytest.mark.parametrize("seed", range(1, 11))
def test_target_other_large_subcontracting_cases(measure, generated, seed):
    assert within(measure, generated("subcontracting", "large", seed), 30, "--gap", 0.005)["gap"] <= 0.005


@pytest.mark.parametrize("seed", range(1, 6))
def test_target_other_large_quality_cases(measure, generated, seed):
    assert within(measure, generated("quality", "large", seed), 60, "--gap", 0.003)["gap"] <= 0.003


@pytest.mark.parametrize("preset", ["small", "medium", "huge"])
@pytest.mark.parametrize("model", ["subcontracting", "quality"])
def test_target_a_first_design_in_two_seconds(measure, generated, model, preset):
    assert measure(harness.python, "-c", STOP_AT_FIRST_DESIGN, generated(model, preset)).seconds <= 2


@pytest.mark.parametrize("case", ["network-large", "dynamic-large", "queueing-large"])
def test_target_a_first_design_of_the_other_models(measure, case):
    assert measure(harness.python, "-c", STOP_AT_FIRST_DESIGN, source(case)).seconds <= 2
