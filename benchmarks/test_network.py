"""`network` on HiGHS and two cores: the paper's examples, the large case, and a far larger generated one."""

import pytest

import robustcell as rc
from benchmarks import harness

MEGABYTES = 2048
EXAMPLE_TWO = 225_612.836
EARLIER_BEST = 1_649_083  # of the large case, from another annealing: see its SOURCE.md


@pytest.mark.parametrize(
    ("procedure", "total"), [("A", 71_287.382), ("B", 71_287.382), ("C", 103_507.643), ("D", 71_287.382)]
)
def test_example_one_is_proven(measure, procedure, total):
    measured = measure(harness.solve, "network-soolaki-1", "--procedure", procedure, "--gap", 0)
    assert (measured.answer["status"], measured.answer["total_cost"]) == ("optimal", pytest.approx(total))
    assert measured.seconds < 10 and measured.megabytes < MEGABYTES


def test_example_two_is_found_in_ten_seconds(measure):
    answer = measure(harness.solve, "network-soolaki-2", "--time-limit", 10).answer
    assert answer["total_cost"] == pytest.approx(EXAMPLE_TWO, abs=1e-3)
    assert answer["seconds"] < 11


def test_example_two_is_proven_in_a_minute(measure):
    measured = measure(harness.solve, "network-soolaki-2", "--gap", 0)
    assert measured.answer["status"] == "optimal"
    assert measured.answer["total_cost"] == pytest.approx(EXAMPLE_TWO, abs=1e-3)
    assert measured.seconds < 60 and measured.megabytes < MEGABYTES


def test_large_case_within_three_percent(measure):
    measured = measure(harness.solve, "network-large", "--time-limit", 60)
    answer = measured.answer
    assert answer["bound"] <= answer["total_cost"] <= EARLIER_BEST and answer["gap"] <= 0.03
    assert answer["seconds"] < 62 and measured.megabytes < MEGABYTES


def test_ten_times_the_parts_give_a_checked_design_in_time(measure, tmp_path):
    case = rc.generate("network", preset="large", parts=300, plants=10, cells=12, spread=0)
    case.save(path := tmp_path / "case.json")
    measured = measure(harness.solve, path, "--time-limit", 60)
    answer = measured.answer
    assert answer["status"] in ("feasible", "optimal") and 0 < answer["bound"] <= answer["total_cost"]
    assert measured.seconds < 60 + harness.OVERRUN and measured.megabytes < MEGABYTES
