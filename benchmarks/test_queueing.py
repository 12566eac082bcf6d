"""`queueing` on HiGHS and two cores: the reference cases, the paper's GA, and larger generated cases."""

import pytest

import robustcell as rc
from benchmarks import harness

MEGABYTES = 2048
LARGE_OPTIMUM = 12_674.580265


@pytest.mark.parametrize(
    ("case", "procedure", "total", "seconds"),
    [
        ("queueing-small", "integrated", 2782.869224, 10),
        ("queueing-small", "two-phase", 4398.617704, 10),
        ("queueing-medium", "integrated", 3589.618669, 10),
        ("queueing-medium", "two-phase", 5263.663091, 10),
        ("queueing-large", "integrated", LARGE_OPTIMUM, 30),
        ("queueing-large", "two-phase", 18_762.994391, 30),
    ],
)
def test_reference_totals_are_proven(measure, case, procedure, total, seconds):
    measured = measure(harness.solve, case, "--procedure", procedure, "--gap", 0)
    assert measured.answer["status"] == "optimal"
    assert measured.answer["total_cost"] == pytest.approx(total, abs=1e-5)
    assert measured.seconds < seconds and measured.megabytes < MEGABYTES


def test_large_case_by_the_papers_ga(measure):
    answer = measure(harness.solve, "queueing-large", "--method", "ga").answer
    assert answer["bound"] <= LARGE_OPTIMUM <= answer["total_cost"] + 1e-5


def generated(folder, **options):
    path = folder / "case.json"
    rc.generate("queueing", preset="problem-12", **options).save(path)
    return path


def test_ten_times_the_parts(measure, tmp_path):
    case = generated(tmp_path, parts=200, suppliers=600, spread=0)
    measured = measure(harness.solve, case, "--time-limit", 60)
    answer = measured.answer
    assert answer["status"] in ("feasible", "optimal") and answer["gap"] < 0.03
    assert answer["seconds"] < 62 and measured.megabytes < MEGABYTES


def test_large_case_under_a_budget(measure, tmp_path):
    options = ("--treatment", "budget", "--gamma", 3, "--samples", 0, "--gap", "2%", "--time-limit", 60)
    measured = measure(harness.solve, generated(tmp_path), *options)
    assert measured.answer["gap"] <= 0.02
    assert measured.answer["seconds"] < 62 and measured.megabytes < MEGABYTES
