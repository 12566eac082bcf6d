import csv
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustcell as rc
from robustcell.common.design_tables import DesignTables
from robustcell.studies.marking import agrees, marked
from robustcell.studies.plan import read_plan
from robustcell.studies.published import Figure, Paper, papers
from robustcell.studies.study import shipped_studies

STEPS = [
    {"part": part, "step": step, "machine": machine, "cell": cell, "units": units}
    for part, step, machine, cell, units in [
        ("P1", 1, "saw", "east", 10),
        ("P1", 2, "saw", "east", 10),
        ("P1", 3, "mill", "east", 10),
        ("P1", 4, "drill", "west", 10),
        ("P2", 1, "saw", "east", 7),
        ("P2", 2, "drill", "west", 7),
    ]
]


def made_up(**costs):
    design = DesignTables({"steps": STEPS})
    return rc.Result("m", "c", "p", "t", "optimal", sum(costs.values()), costs=costs, design=design)


def rows_of(printed, run="one", **how):
    results = {"one": made_up(labour=60.26, rent=19.74), "other": made_up(labour=100.0), "lost": None}
    return marked(Paper("m", "", {}, [Figure("a figure", printed, run, **how)]), results)


@pytest.mark.parametrize(
    ("printed", "how", "ours", "mark"),
    [
        ("80", {}, 80, "reproduced"),
        ("79", {}, 80, "differs"),
        ("60.3", {"read": "labour"}, 60.26, "reproduced"),
        ("60.2", {"read": "labour"}, 60.26, "reproduced"),
        ("60.30", {"read": "labour"}, 60.26, "differs"),
        ("80.00", {"read": "labour + rent"}, 80, "reproduced"),
        ({"rent": "20"}, {"read": "costs"}, 19.74, "reproduced"),
        ("20", {"against": "other"}, 20, "reproduced"),
        ("20", {"against": "other", "share_of": "one"}, 25, "differs"),
        ("17", {"read": "moves.units", "where": {"kind": "intercell"}}, 17, "reproduced"),
        ({"intracell": "2"}, {"read": "moves.count", "by": ["kind"]}, 1, "differs"),
        ({"P9": "5"}, {"read": "steps.units", "by": ["part"]}, 0, "differs"),
        ("drill / mill saw", {"read": "steps.machine", "sets": "cell"}, "drill / mill saw", "reproduced"),
        ({"P2 2": "saw"}, {"read": "steps.machine", "by": ["part", "step"]}, "drill", "differs"),
        ("90", {"unprinted": "rents"}, 80, "data not printed"),
        ("90", {"run": None, "unprinted": "all"}, None, "data not printed"),
        ("80", {"run": "lost"}, None, "not computed"),
        ("20", {"against": "lost"}, None, "not computed"),
    ],
)
def test_the_mark_follows_from_the_numbers(printed, how, ours, mark):
    (row,) = rows_of(printed, **how)
    assert (row["ours"], row["mark"]) == (pytest.approx(ours), mark)


def test_a_reason_is_given_only_for_a_difference_and_a_caveat_always():
    same, other = rows_of({"labour": "60", "rent": "30"}, read="costs", why="A slip.", caveat="Fitted.")
    assert (same["note"], other["note"]) == ("Fitted.", "A slip. Fitted.")
    assert rows_of("81")[0]["note"] == "No cause is known."
    assert "filled-in data: rents" in rows_of("80", unprinted="rents")[0]["note"]
    assert "cut off" in rows_of("19", read="rent")[0]["note"]


@given(st.floats(-1e6, 1e6), st.integers(0, 3), st.sampled_from([-2, 2]))
def test_a_number_agrees_with_itself_rounded_and_not_with_one_two_digits_away(number, digits, away):
    assert agrees(f"{number:,.{digits}f}", number)
    assert not agrees(f"{number + away * 10**-digits:,.{digits}f}", number)


def test_a_real_paper_is_computed_written_and_loaded(tmp_path, monkeypatch):
    whole = papers()["network"]
    figures = [figure for figure in whole.figures if figure.run == "paper-design"]
    quick = Paper("network", whole.citation, {"paper-design": whole.runs["paper-design"]}, figures)
    monkeypatch.setattr("robustcell.studies.plan.papers", lambda: {"network": quick})
    found = rc.study("papers", tmp_path, workers=1)
    with (tmp_path / "figures.csv").open(encoding="utf-8-sig") as file:
        rows = {row["of"]: row for row in csv.DictReader(file)}
    assert float(rows["breakdown"]["ours"]) == pytest.approx(1760.263, abs=1e-3)
    assert (rows["breakdown"]["mark"], rows["outbound"]["mark"]) == ("reproduced", "data not printed")
    assert "by construction" in rows["machines"]["note"]
    assert str(rc.load_answer(tmp_path / "study.json")) == str(found)
    for text in (
        str(found),
        *((tmp_path / name).read_text("utf-8") for name in ("tables.tex", "report.html")),
    ):
        assert "1,760.26 " in text or "1,760.26<" in text


def test_every_figure_names_a_run_or_the_data_that_it_lacks():
    assert len(papers()) == 5
    for paper in papers().values():
        named = {name for each in paper.figures for name in (each.run, each.against, each.share_of) if name}
        assert named == set(paper.runs)
        assert all(each.run or each.unprinted for each in paper.figures)
    assert len(read_plan(shipped_studies()["papers"]).papers) == 5


def test_integration_covers_four_models_at_real_sizes_within_an_hour_on_two_cores():
    jobs = read_plan(shipped_studies()["integration"]).jobs
    assert {job.case.model for job in jobs} == {"factory", "subcontracting", "quality", "network"}
    assert {len(job.case.data.parts) for job in jobs} == {20, 30, 200}
    assert sum(job.options["time_limit"] for job in jobs) < 0.6 * 2 * 3600
    assert len(read_plan(shipped_studies()["integration-quick"]).jobs) < len(jobs) / 10


def test_methods_gives_all_the_same_time_and_restarts_the_baselines():
    plan = read_plan(shipped_studies()["methods"])
    assert len({job.options["time_limit"] for job in plan.jobs}) == 1
    restarted = Counter(job.options["method"] for job in plan.jobs if job.options["iterations"])
    assert restarted == {"ga": 6, "sa": 3}


def test_the_solver_alone_leaves_out_a_models_own_methods(monkeypatch):
    model = type(rc.load("queueing-small").definition)
    for method in ("search", "bound", "prove"):
        monkeypatch.setattr(model, method, lambda *_: pytest.fail("only the solver may run"))
    result = rc.solve("queueing-small", method="milp", gap=0, samples=0, threads=1)
    assert result.total_cost == pytest.approx(2782.869224)
