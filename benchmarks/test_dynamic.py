"""`dynamic` on HiGHS and two cores: the paper's examples, the large case, and larger generated ones."""

import pytest

import robustcell as rc
from benchmarks import harness

MEGABYTES = 2048
BEST_KNOWN = 203_724  # from one 50 s run of another annealing: see the case's SOURCE.md


@pytest.mark.parametrize(
    ("case", "procedure", "total"),
    [
        ("dynamic-shafiee-1", "integrated", 2980),
        ("dynamic-shafiee-1", "two-phase", 2980),
        ("dynamic-shafiee-2", "integrated", 8906.2),
        ("dynamic-shafiee-2", "two-phase", 9440.2),
    ],
)
def test_examples_are_proven(measure, case, procedure, total):
    measured = measure(harness.solve, case, "--procedure", procedure, "--gap", 0)
    assert measured.answer["status"] == "optimal"
    assert measured.answer["total_cost"] == pytest.approx(total)
    assert measured.seconds < 10


@pytest.fixture(scope="module")
def totals():
    return {}


def test_large_case(measure, totals):
    measured = measure(harness.solve, "dynamic-large", "--time-limit", 60)
    answer = measured.answer
    totals["auto"] = answer["total_cost"]
    assert answer["total_cost"] <= BEST_KNOWN
    assert 161_686 <= answer["bound"] <= answer["total_cost"]  # the MILP's own bound in that time
    assert answer["seconds"] < 62 and measured.megabytes < MEGABYTES


def test_large_case_by_the_papers_annealing(measure, totals):
    """It is restarted for as long as the search above had, and its best run counts."""
    options = (
        "--method",
        "sa",
        "--iterations",
        10**6,
        "--time-limit",
        60 / 0.9,
    )  # a tenth is kept for the bound
    answer = measure(harness.solve, "dynamic-large", *options).answer
    assert answer["seconds"] >= 59
    assert totals.get("auto", BEST_KNOWN) < answer["total_cost"]


@pytest.mark.parametrize(
    ("parts", "spread", "options"),
    [(200, 0, ()), (20, 0.2, ("--treatment", "budget", "--gamma", 3))],
    ids=["ten-times-the-parts", "large-under-a-budget"],
)
def test_generated_cases_give_a_checked_design_in_time(measure, tmp_path, parts, spread, options):
    rc.generate("dynamic", preset="large", parts=parts, spread=spread).save(path := tmp_path / "case.json")
    measured = measure(harness.solve, path, "--time-limit", 30, "--samples", 0, *options)
    answer = measured.answer
    assert answer["status"] == "feasible" and 0 < answer["bound"] <= answer["total_cost"]
    assert measured.seconds < 30 + harness.OVERRUN and measured.megabytes < MEGABYTES
