"""Events, weighted outcomes and history, in solving and in judging."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustcell as rc
from robustcell.risk.judging import judging_for
from robustcell.uncertainty.estimates import mean
from robustcell.uncertainty.sampling import GaussianCopula
from tests.risk.shops import event, holds, layout, shop, sourced_from, two_sources

EXACT = {"gap": 0, "threads": 1, "samples": 0}
LISTED = [{"gear": d, "probability": p} for d, p in [(80, 0.7), (120, 0.26), (140, 0.04)]]


def suppliers(result):
    return sorted(row["supplier"] for row in result.design.records["contracts"])


def test_scenarios_hold_a_second_source_where_it_pays(solver):
    for probability, cost, sources in (0.1, 470, ["Far", "Near"]), (0.02, 444, ["Near"]):
        case = two_sources(event(probability=probability))
        result = rc.solve(case, treatment="scenarios", solver=solver, **EXACT)
        assert (result.status, result.total_cost, suppliers(result)) == (
            "optimal",
            pytest.approx(cost),
            sources,
        )
        assert result.details["in_sample"]["samples"] == 2 and result.treatment_options["scenarios"] == 50


def test_fifty_scenarios_guard_against_a_rare_and_dear_event_whatever_the_seed():
    case = two_sources(event(probability=0.005), demand=rc.Interval(80, 120), shortage_cost=1000)
    for seed in range(4):
        result = rc.solve(case, treatment="scenarios", seed=seed, **EXACT)
        assert (suppliers(result), result.total_cost) == (["Far", "Near"], pytest.approx(460.5, abs=1))


def test_both_phases_see_the_same_scenarios():
    rows = event(), event("boom", 0.3, "parts.demand", 1.6), event("wear", 0.2, "machines.capacity", 0.5)
    case = two_sources(*rows).with_tables(
        offers=[
            {"material": "steel", "supplier": "Near", "price": (2, 4)},
            {"material": "steel", "supplier": "Far", "price": 4},
        ]
    )
    result = rc.solve(case, treatment=rc.Scenarios(12), procedure="two-phase", **EXACT)
    assert result.status == "optimal"
    assert result.phases[0].value == pytest.approx(result.costs["machines"] + result.costs["shortage"])


def test_adaptive_survives_a_failure_and_names_it(solver):
    result = rc.solve(
        two_sources(event(probability=None)), treatment="adaptive", failures=1, solver=solver, **EXACT
    )
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(560))
    near = two_sources(
        event(), event("Far stops", 0.1, "offers.capacity[*,Far]"), demand=rc.Triangular(90, 100, 120)
    )
    result = rc.solve(near, treatment=rc.Adaptive(1, failures=1), solver=solver, **EXACT)
    assert (result.total_cost, result.details["worst_events"]) == (pytest.approx(640), ["Near stops"])
    assert result.worst_outcome == {"parts.demand[gear]": 120, "offers.capacity[steel, Near]": 0}
    assert "costs it most: Near stops" in str(result)


def test_a_case_that_cannot_survive_says_which_failure_and_what_would_mend_it():
    case = two_sources(
        event(), event("Far stops", 0.1, "offers.capacity[*,Far]"), event("boom", 0.1, "parts.demand", 2)
    )
    reasons = rc.solve(case, treatment=rc.Adaptive(failures=2), **EXACT).reasons
    assert reasons[0].startswith("No design survives 'boom'.") and "room for more of lathe" in reasons[0]
    assert "'Near stops' together with 'Far stops'" in reasons[1] and "another source of steel" in reasons[1]


def test_failures_that_can_each_be_survived_but_not_by_one_design():
    case = rc.load("factory-small")
    stops = [event(f"{s} stops", 0.1, f"offers.capacity[*,{s}]") for s in ("S1", "S2", "S3")]
    materials = case.tables["materials"].assign(min_suppliers=0, max_suppliers=1)
    offers = case.tables["offers"].drop(columns="capacity")
    parts = case.tables["parts"].drop(columns=["subcontract_cost", "max_subcontract"], errors="ignore")
    result = rc.solve(
        case.with_tables(events=stops, materials=materials, parts=parts, offers=offers),
        treatment=rc.Adaptive(failures=1),
        **EXACT,
    )
    assert result.status == "infeasible" and "No one design survives each of 'S" in result.reasons[0]
    assert "a higher max_suppliers" in result.reasons[0]


def test_other_treatments_say_that_no_event_happens_and_are_judged_with_them():
    result = rc.solve(two_sources(event()), treatment="centroid", samples=500)
    assert result.total_cost == pytest.approx(400) and "No event happens" in " ".join(result.notes)
    assert holds(result.risk["intervals"]["service_level"], 0.9) and result.risk["service_level"] < 1
    with pytest.raises(rc.InputError, match="no events"):
        rc.solve(two_sources(), treatment="adaptive", failures=1)


def test_evaluate_draws_events_and_ranks_them():
    rows = event(), event("boom", 0.3, "parts.demand", 1.2), event("quake", 0.0001, "machines.capacity", 0)
    found = rc.evaluate(two_sources(*rows), sourced_from("Near"), 2000)
    assert holds(found.intervals["mean_cost"], 100 + 106 * (0.9 * 3 + 0.1 * 25))
    assert holds(found.intervals["service_level"], 0.9)
    assert [(each["value"], each["kind"]) for each in found.drivers][:1] == [("Near stops", "event")]
    assert holds(found.drivers[0]["cost_interval"], 106 * 22)
    assert found.ran_out[0]["what"] == "supplier Near of steel"
    assert "too few to weigh 'quake'" in str(found) and "the event 'Near stops'" in str(found)


@pytest.mark.parametrize("probability", [0.005, 0.05])
def test_intervals_cover_the_mean_that_a_rare_event_makes(probability):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(600):
        found = mean(rng.random(2000) + 500.0 * (rng.random(2000) < probability), skewed=True)
        covered += found.low <= 0.5 + 500 * probability <= found.high
    assert 0.93 < covered / 600 < 0.98


def test_figures_on_a_weighted_list_are_exact():
    found = rc.evaluate(shop(), layout(), outcomes=LISTED, cvar_level=0.9)
    costs = {80: 700, 120: 1300, 140: 1800}
    assert found.mean_cost == pytest.approx(sum(costs[row["gear"]] * row["probability"] for row in LISTED))
    assert (found.service_level, found.cvar) == pytest.approx((0.7, 0.4 * 1800 + 0.6 * 1300))
    assert found.fill_rate == pytest.approx(1 - (0.26 * 20 + 0.04 * 40) / 92.8)
    assert all(low == high for low, high in found.intervals.values())
    assert sum(found.costs.values()) == pytest.approx(found.mean_cost)
    assert found.short == [{"part": "gear", "share": pytest.approx(0.3), "mean_units": pytest.approx(6.8)}]
    assert [each["cost"] for each in found.quantiles] == pytest.approx([700, 700, 700, 1300, 1300, 1800])


def test_a_paired_comparison_weighs_the_outcomes():
    found = rc.evaluate(shop(), layout(2), outcomes=LISTED, against=layout()).against["difference"]
    saving = -100 + 20 * (0.26 * 20 + 0.04 * 40)
    assert [found["saving"], *found["saving_interval"]] == pytest.approx([saving] * 3)
    assert found["service_interval"] == pytest.approx([0.3, 0.3]) and not found["cost_is_noise"]


def test_a_design_for_listed_outcomes_is_judged_on_them_and_not_on_the_ranges():
    case = shop().with_tables(events=[event("boom", 0.5, "parts.demand", 3)])
    result = rc.solve(case, treatment="scenarios", outcomes=LISTED, gap=0)
    assert result.total_cost == pytest.approx(400 + 5 * 92.8) == result.risk["mean_cost"]
    assert "no event is added" in str(result) and "weighs each outcome" in str(result)
    compared = rc.compare(case, treatment=rc.Scenarios(outcomes=LISTED), gap=0)
    assert compared.risk["designs"][0]["mean_cost"] == pytest.approx(result.total_cost)


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("network-soolaki-1", "machines.capacity[M1]"),
        ("dynamic-shafiee-1", "machines.capacity[M1]"),
        ("queueing-small", "parts.demand"),
        ("subcontracting-small", "machines.capacity"),
    ],
)
def test_every_model_takes_events(name, target):
    case = rc.load(name)
    design = rc.solve(case, samples=0, method="search", iterations=1, threads=1)
    sure = case.with_tables(events=[event("E", 1, target, 50 if "demand" in target else 0)])
    assert rc.evaluate(sure, design, 3).service_level == 0


PAST = pd.DataFrame({"month": [f"M{k}" for k in range(1, 13)], "demand": [*range(70, 100, 3), 101, 99]})


def test_every_judgement_adds_a_back_test():
    case = shop(rc.Interval(60, 100)).with_tables(history=PAST)
    found = rc.evaluate(case, layout(), 100)
    said = "would have served 11 of the 12 past months: not M11."
    assert found.service_level == 1 and (found.backtest["served"], found.backtest["periods"]) == (11, 12)
    assert rc.Evaluation.from_dict(json.loads(found.to_json())).backtest == found.backtest
    for answer in (
        found,
        rc.solve(case, samples=50),
        rc.compare(case, samples=50),
        rc.frontier(case, points=2, samples=50),
    ):
        assert said in " ".join(str(answer).split())
    assert said in " ".join(rc.solve(shop(90).with_tables(history=PAST)).risk["summary"])


def test_draws_follow_the_history_unless_a_correlation_is_given():
    case = rc.load("quality-small")
    level = np.random.default_rng(0).normal(size=(24, 1)) + 0.3 * np.random.default_rng(1).normal(
        size=(24, 3)
    )
    past = pd.DataFrame(4500 + 200 * level * [1, 1, -1], columns=["P1", "P2", "P3"])
    case = case.with_tables(history=past, events=[event("dear", 0.5, "machines.cost", 2)])

    def correlations(correlation):
        judging = judging_for(case, correlation=correlation)
        drawn = pd.DataFrame(judging.outcomes.take(0, 3000), columns=list(judging.data.uncertain))
        return drawn.filter(like="demand").corr().to_numpy()[0, 1:]

    assert correlations(None) == pytest.approx([0.8, -0.8], abs=0.1)
    assert correlations(0) == pytest.approx([0, 0], abs=0.06)


@pytest.mark.parametrize(("periods", "values", "common"), [(12, 5, 1.0), (6, 40, 1.0), (30, 8, 0.0)])
def test_the_shrinkage_is_that_of_schaefer_and_strimmer(periods, values, common):
    rng = np.random.default_rng(periods)
    seen = common * rng.normal(size=(periods, 1)) + rng.normal(size=(periods, values))
    scores = stats.zscore(stats.norm.ppf(stats.rankdata(seen, axis=0) / (periods + 1)), ddof=1)
    apart, plain = ~np.eye(values, dtype=bool), np.corrcoef(scores.T)
    variances = np.einsum("ki,kj->kij", scores, scores).var(axis=0) * periods**2 / (periods - 1) ** 3
    shrinkage = min(1, variances[apart].sum() / (plain[apart] ** 2).sum())
    link = GaussianCopula.fitted(range(values), seen)
    root = stats.norm.ppf(link.joined(stats.norm.cdf(np.eye(values))))
    assert root @ root.T == pytest.approx((1 - shrinkage) * plain + shrinkage * np.eye(values), abs=1e-6)
