import json
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import robustcell as rc
from robustcell import plots
from robustcell.reports.latex import as_latex
from robustcell.studies import analysis
from robustcell.studies.plan import plan_of
from tests.plants import gears, workshop

PLAN = """
cases = ["a.json", "b.json"]
procedures = ["two-phase", "integrated"]
treatments = ["mode", {name = "budget", gamma = [1]}]
methods = "exact"
"""


@pytest.fixture
def plan(cli):
    workshop(parts=gears("(80, 100, 120)")).save("a.json")
    workshop(parts=gears("(40, 50, 60)")).save("b.json")
    Path("plan.toml").write_text(PLAN)
    return "plan.toml"


def test_every_combination_is_run_and_written(plan, cli):
    answer = json.loads(cli("study", plan, "--workers", 1, "--json").stdout)
    assert [row["total_cost"] for row in answer["rows"]] == pytest.approx([800, 900] * 2 + [550, 600] * 2)
    assert {path.name for path in Path("plan-results").iterdir()} >= {"runs.csv", "report.html", "tables.tex"}
    assert rc.load_answer("plan-results/study.json").to_dict() == answer
    assert "highspy" in answer["machines"][0]["versions"]


def test_the_pairs_are_drawn(plan):
    found = rc.study(plan, workers=1)
    drawn = plots.plot_pairs(found, Figure().add_subplot(), "integrated")
    assert [dot.get_xdata()[0] for dot in drawn.lines[:-1]] == pytest.approx([0, 0])
    with pytest.raises(rc.InputError, match="no such paired costs"):
        plots.plot_pairs(found, level="today")


def test_only_changed_cases_and_damaged_runs_are_run_again(plan):
    first = rc.study(plan, workers=1)
    assert (first.resumed, rc.study(plan, workers=1).rows) == (0, first.rows)
    workshop(parts=gears(10)).save("b.json")
    Path(f"plan-results/runs/{first.rows[0]['run']}.json").write_text("{")
    again = rc.study(plan, workers=1)
    assert again.resumed == 3
    assert [row["total_cost"] for row in again.rows] == pytest.approx([800, 900] * 2 + [350] * 4)


def test_a_run_that_fails_is_recorded_and_the_rest_go_on(tmp_path):
    found = rc.study({"cases": [workshop()], "methods": ["sa", "exact"]}, tmp_path, workers=1)
    assert [row["status"] for row in found.rows] == ["failed", "optimal"]
    assert "no method 'sa'" in str(found)


def test_models_keep_apart_and_skip_what_they_lack():
    spec = {"cases": [workshop(), "incidence-small"], "procedures": ["two-phase", "integrated", "integrated"]}
    plan = plan_of(spec, "mixed", Path())
    assert [(each["group"], each["procedure"]) for each in plan.factors] == [
        ("listed subcontracting cases", "two-phase"),
        ("listed subcontracting cases", "integrated"),
        ("listed incidence cases", "integrated"),
    ]
    assert "'incidence' has no procedure 'two-phase'" in plan.notes[0]


def test_the_output_is_a_folder(plan, cli):
    assert "Name a folder" in cli("study", plan, "--out", "report.html").stderr


def test_generated_cases_are_labelled_and_judged_on_the_same_outcomes(tmp_path):
    block = {
        "model": "subcontracting",
        "parts": 2,
        "machines": 2,
        "cells": 1,
        "spread": [0.1, 0.3],
        "count": 2,
    }
    spec = {"generate": [block], "solvers": ["gurobi", "highs"], "methods": "exact", "samples": 50, "gap": 0}
    found = rc.study(spec, tmp_path, workers=1)
    assert len(found.rows) == 8
    assert all(row["case"].startswith("generated") for row in found.rows)
    differences = [
        pair["difference"] for pair in found.pairs if pair["measure"] in ("total_cost", "mean_cost")
    ]
    assert differences == pytest.approx([0] * 4, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('case = ["quality-small"]', "Did you mean 'cases'"),
        ("cases = [quality-small]", "not valid TOML"),
        ('cases = "quality-small"\nmethods = ["serch"]', "Did you mean 'search'"),
        ('cases = "quality-small"\ntreatments = ["budget"]', "gamma"),
        ('cases = "quality-small"\ntime_limit = "soon"', "time limit"),
        ('cases = "quality-small"\nformat_version = 9', "Upgrade"),
        ('seeds = [1, 2]\n[[generate]]\nmodel = "quality"\ncount = 100000', "200,000 runs"),
        ("", "Give `cases`"),
        ('[[generate]]\nmodel = "quality"\nmethods = ["exact"]', "Move it above"),
        ('cases = "quality-small"\nformat_version = "1"', "whole number"),
        ('cases = "quality-small"\nmethods = "baseline"', "No run remains"),
        ('published = ["netwrk"]', "Did you mean 'network'"),
        ("published = true\nsamples = 5", "Remove samples"),
    ],
)
def test_a_bad_plan_is_refused_before_any_run(cli, text, message):
    Path("plan.toml").write_text(text)
    run = cli("study", "plan.toml")
    assert run.exit_code == 2
    assert "plan.toml" in run.stderr
    assert message in run.stderr
    assert not Path("plan-results").exists()


def run(case, method, cost, seconds, seed=0):
    fixed = {"group": "g", "procedure": "integrated", "treatment": "centroid", "solver": "highs", "gap": 0.0}
    status = "optimal" if seconds else "feasible"
    return fixed | {
        "case": case,
        "method": method,
        "seed": seed,
        "total_cost": cost,
        "status": status,
        "seconds": seconds,
    }


ROWS = [
    *(run(case, "exact", 100, 2) for case in "abc"),
    run("a", "search", 101, 1),
    run("b", "search", 102, 8),
    run("c", "search", 106, None),
]


def test_a_paired_interval_is_students():
    # Differences of 1, 2 and 6%: mean 3, standard deviation sqrt(7), and t = 4.303 on 2 degrees of freedom.
    pair = analysis.pairs(ROWS)[0]
    reach = 4.3027 * 7**0.5 / 3**0.5
    assert [100 * pair[end] for end in ("low", "difference", "high")] == pytest.approx(
        [3 - reach, 3, 3 + reach], abs=1e-3
    )


def test_seeds_of_one_case_count_once():
    twice = ROWS + [row | {"seed": 1} for row in ROWS]
    assert analysis.pairs(twice) == analysis.pairs(ROWS)


def test_profiles_are_ratios_to_the_best():
    profiles = analysis.profiles(ROWS)
    assert profiles["seconds"] == {
        "exact": {"problems": 3, "ratios": [1, 1, 2]},
        "search": {"problems": 3, "ratios": [1, 4]},
    }
    assert profiles["cost"]["search"]["ratios"] == pytest.approx([1.01, 1.02, 1.06])


def test_latex_keeps_names_as_text():
    rows = [row | {"method": row["method"] + r"_50% & \input{x}"} for row in ROWS]
    study = rc.Study("s", "", {}, [], 6, 0, rows, analysis.summary(rows), analysis.pairs(rows), {})
    assert r"exact\_50\% \& \textbackslash{}input\{x\}" in as_latex(study.page())


def test_a_variant_scales_a_column_and_adds_events(tmp_path):
    stop = {"event": "stop", "probability": 0.1, "target": "offers.capacity[*,S1]", "factor": 0}
    variants = [{"name": "plain"}, {"name": "dear", "offers.price": 3, "events": [stop]}]
    block = {"model": "quality", "preset": "small", "seconds": 7, "variants": variants}
    plan = plan_of({"generate": [block], "at_hand": ["absent.xlsx"]}, "study", tmp_path)
    plain, dear = (job.case.data for job in plan.jobs)
    assert [row.price for row in dear.offers] == pytest.approx([3 * row.price for row in plain.offers])
    assert (len(plain.events), len(dear.events), plan.jobs[0].options["time_limit"]) == (0, 1, 7)
    assert plan.factors[1]["group"].endswith("dear") and "absent.xlsx" in plan.notes[0]


@pytest.mark.parametrize(("dearer_gap", "settled"), [(0.01, True), (0.06, False), (None, False)])
def test_a_saving_is_settled_only_beyond_the_gap_of_the_dearer_side(dearer_gap, settled):
    same = {"group": "g", "treatment": "centroid", "method": "auto", "solver": "highs", "seed": 0}
    rows = [
        same | {"case": case, "procedure": procedure, "total_cost": cost, "gap": gap}
        for case in (0, 1, 2)
        for procedure, cost, gap in (("integrated", 100, 0.5), ("two-phase", 105 + case / 10, dearer_gap))
    ]
    assert [pair["settled"] for pair in analysis.pairs(rows)] == [settled]
