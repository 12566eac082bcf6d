"""Judging designs. Each run is one command in a process of its own, timed from start to exit."""

import json

import pytest

from benchmarks import harness


def evaluate(case, design, samples, *options):
    return harness.command("evaluate", case, design, "--samples", samples, *options)


@pytest.fixture
def design_of(tmp_path):
    def saved(case):
        path = tmp_path / "design.json"
        path.write_text(json.dumps(harness.solve(case, "--samples", 0, "--time-limit", 10).answer))
        return path

    return saved


def test_10000_outcomes_of_the_quality_papers_design(measure):
    run = measure(evaluate, "quality-heydari", "paper-integrated", 10_000)
    assert run.answer["samples"] == 10_000
    assert run.answer["service_level"] == pytest.approx(0.41, abs=0.03)
    assert run.seconds < 10


@pytest.mark.parametrize("case", ["quality-small", "subcontracting-small"])
def test_10000_outcomes_of_a_small_case(measure, design_of, case):
    run = measure(evaluate, case, design_of(case), 10_000)
    assert run.answer["samples"] == 10_000
    assert run.seconds < 10


def test_memory_is_flat_as_samples_grow(measure):
    few = evaluate("quality-heydari", "paper-integrated", 2_000)
    many = measure(evaluate, "quality-heydari", "paper-integrated", 100_000, "--workers", 1)
    assert many.megabytes < few.megabytes + 25


def test_a_service_level_of_95_percent_in_the_default_time(measure, tmp_path):
    path = tmp_path / "safe.json"
    run = measure(harness.solve, "quality-heydari", "--service-level", 0.95, "--out", path)
    assert run.answer["risk"]["confirmed"]
    assert run.seconds < 63
    again = evaluate("quality-heydari", path, 10_000, "--seed", 1).answer
    assert again["service_level"] >= 0.95
    assert again["mean_cost"] < 865_000


@pytest.mark.parametrize(("case", "seconds"), [("quality-heydari", 2), ("quality-large", 20)])
def test_the_risk_line_keeps_a_solve_within_3_seconds_of_its_limit(measure, case, seconds):
    run = measure(harness.solve, case, "--time-limit", seconds)
    assert run.answer["risk"]["samples"] >= 100
    assert run.seconds < seconds + 3
