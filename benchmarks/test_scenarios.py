"""`scenarios`, `adaptive` and service levels at real sizes, on HiGHS and two cores, in 60 s."""

import json

import pytest

from benchmarks import harness
from benchmarks.harness import within

SCENARIOS = {
    "subcontracting-large": 0.01,
    "subcontracting-huge": 0.012,
    "quality-large": 0.01,
    "quality-huge": 0.015,
    "factory-medium": 0.02,
    "factory-large": 0.03,
    "network-large": 0.03,
    "dynamic-medium": 0.1,
}
ADAPTIVE = dict(zip(SCENARIOS, (0.01, 0.018, 0.015, 0.02, 0.03, 0.04), strict=False))
RIVALS = (("centroid",), ("box",), ("budget", "--gamma", 2))
NEGLIGIBLE = 5e-4


@pytest.fixture
def case_of(generated):
    """Seed 0 of `factory` is the case in benchmarks/cases."""
    return lambda name, seed=0: name if "factory" in name and not seed else generated(*name.split("-"), seed)


def has_an_early_design(answer):
    return min(point["seconds"] for point in answer["trace"] if point["cost"] is not None) <= 10


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenarios(measure, case_of, name):
    answer = within(measure, case_of(name), 60, "--treatment", "scenarios", "--samples", 0)
    assert answer["gap"] <= SCENARIOS[name] and has_an_early_design(answer)


@pytest.mark.parametrize("name", ADAPTIVE)
def test_adaptive(measure, case_of, name):
    answer = within(measure, case_of(name), 60, "--treatment", "adaptive", "--gamma", 3, "--samples", 0)
    assert answer["gap"] <= ADAPTIVE[name] and has_an_early_design(answer)


@pytest.mark.parametrize("name", ADAPTIVE)
def test_scenarios_on_another_case(measure, case_of, name):
    options = ("--treatment", "scenarios", "--samples", 0, "--gap", SCENARIOS[name])
    assert within(measure, case_of(name, 1), 60, *options)["gap"] <= SCENARIOS[name]


@pytest.fixture
def beats_rivals(benchmark, tmp_path):
    """Judges an answer in pairs against each rival that reaches a service level, on fresh outcomes."""

    def saved(label, answer):
        (path := tmp_path / f"{label}.json").write_text(json.dumps(answer))
        return path

    def check(case, answer, level=0.0):
        for rival in RIVALS:
            run = harness.solve(case, "--treatment", *rival, "--samples", 0, "--time-limit", 10)
            options = ("--against", saved("rival", run.answer), "--samples", 2000, "--seed", 7)
            judged = harness.command("evaluate", harness.source(case), saved("ours", answer), *options).answer
            if judged["against"]["service_level"] >= level:
                paired = judged["against"]["difference"]
                benchmark.extra_info[f"saving on {rival[0]}"] = paired["saving"] / judged["mean_cost"]
                assert paired["saving_interval"][1] >= -NEGLIGIBLE * judged["mean_cost"]

    return check


@pytest.mark.parametrize("name", ["subcontracting-large", "quality-large", "factory-medium"])
def test_no_other_treatment_is_cheaper_on_fresh_outcomes(measure, beats_rivals, case_of, name):
    beats_rivals(case_of(name), within(measure, case_of(name), 60, "--treatment", "scenarios"))


@pytest.mark.parametrize("name", ["quality-large", "factory-medium"])
def test_a_service_level(measure, benchmark, beats_rivals, case_of, name):
    answer = within(measure, case_of(name), 60, "--service-level", 0.95)
    risk = answer["risk"]
    benchmark.extra_info.update({key: risk[key] for key in ("service_level", "mean_cost", "mean_cost_gap")})
    protected = [
        row for row in risk["tried"] if "protection" in row["label"] and row.get("samples", 0) >= 1000
    ]
    assert risk["confirmed"]
    assert all(
        row["intervals"]["mean_cost"][1] >= risk["mean_cost"]
        for row in protected
        if row["service_level"] >= 0.95
    )
    beats_rivals(case_of(name), answer, level=0.95)
