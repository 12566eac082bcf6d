"""The four procedures, the payback, and designs that are given in part."""

import pandas as pd
import pytest

import robustcell as rc

EXACT = {"treatment": "centroid", "gap": 0, "samples": 0, "threads": 1}
ONE_OFF = ("investment", "qualification")


@pytest.fixture(scope="module")
def case():
    return rc.load("factory-small")


@pytest.fixture(scope="module")
def crisp(case):
    def centroid(cell):
        return cell.defuzzify("centroid") if isinstance(cell, rc.uncertainty.Uncertain) else cell

    tables = {name: table.map(centroid) for name, table in case.tables.items() if name != "events"}
    return rc.Case.from_tables("factory", **tables)


@pytest.fixture(scope="module")
def comparison(case):
    return rc.compare(case, **EXACT)


def running(costs):
    return sum(cost for term, cost in costs.items() if term not in ONE_OFF)


def test_reference_values(comparison):
    assert {name: (r.status, round(r.total_cost, 2)) for name, r in comparison.results.items()} == {
        "integrated": ("optimal", 108_939.17),
        "two-phase": ("optimal", 109_004.93),
        "suppliers-first": ("optimal", 108_939.17),
        "today": ("optimal", 111_211.90),
    }


def test_today_when_a_supplier_stops(case):
    failures = rc.stress(case, "today", remedies=0).to_dict()["failures"]
    assert next(f["total_cost"] for f in failures if f["name"] == "S1 stops") == pytest.approx(
        429_098.05, abs=0.01
    )


def test_the_payback_as_planned(comparison):
    saving = 111_211.90 - (108_939.17 - 801.46)
    assert comparison.payback == comparison.to_dict()["payback"] == pytest.approx(38_400 / saving, rel=1e-5)
    assert 0 <= comparison.against_today["saving_without_moves"] < saving
    assert "paid back in 12.5 months" in " ".join(comparison.summary)
    assert rc.Comparison.from_dict(comparison.to_dict()).against_today == comparison.against_today


def test_the_payback_is_on_the_same_outcomes(case):
    comparison = rc.compare(case, **EXACT | {"samples": 100})
    ours, theirs = (rc.evaluate(case, comparison.results[name], 100) for name in ("integrated", "today"))
    found = comparison.against_today
    assert found["saving"] == pytest.approx(running(theirs.costs) - running(ours.costs))
    assert found["shortage_avoided"] == pytest.approx(theirs.costs["shortage"] - ours.costs["shortage"])
    assert (found["fill_rate"], found["today_fill_rate"]) == pytest.approx((ours.fill_rate, theirs.fill_rate))


def test_today_may_fall_short_and_break_limits(crisp):
    tables = crisp.tables
    tight = crisp.with_tables(
        parts=tables["parts"].assign(demand=3 * tables["parts"].demand),
        cells=tables["cells"].assign(max_machines=2),
    )
    assert rc.solve(tight, **EXACT).status == "infeasible"
    today = rc.solve(tight, procedure="today", **EXACT)
    assert today.costs["shortage"] > 0 and any("breaks a limit" in note for note in today.notes)
    for design in ("today", today):
        assert rc.evaluate(tight, design).mean_cost == pytest.approx(today.total_cost, rel=1e-4)


def test_a_new_plant_has_no_today(crisp):
    new = rc.Case.from_tables("factory", **{k: t for k, t in crisp.tables.items() if k != "layout"})
    with pytest.raises(rc.InputError, match="no table layout"):
        rc.solve(new, procedure="today")
    comparison = rc.compare(new, **EXACT)
    assert "today" not in comparison.results and comparison.payback is None


def test_some_tables_are_completed_at_best(crisp, comparison):
    machines = pd.DataFrame(comparison.results["integrated"].design.records["machines"])
    found = rc.evaluate(crisp, {"machines": machines})
    assert found.mean_cost == pytest.approx(108_939.17, rel=1e-4)
    assert any("tooling, operators, contracts had to be chosen" in text for text in found.summary)


def test_risk_is_weighed_by_default(case, crisp):
    quick = {"procedure": "today", "samples": 0, "gap": 0.05}
    assert rc.solve(case, scenarios=3, **quick).treatment == "scenarios"
    assert rc.solve(crisp, **quick).treatment == "centroid"
