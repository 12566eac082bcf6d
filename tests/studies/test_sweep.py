import json
import os
import signal
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import robustcell as rc
from robustcell import plots
from robustcell.studies import runs
from tests.plants import gears, workshop

QUICK = {"workers": 1, "method": "exact"}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("robustcell.studies.sweep.user_cache_path", lambda _: tmp_path / "cache")


def test_the_design_changes_where_the_other_supplier_pays():
    # Far saves 1 a unit and costs 150, so it takes over past 150 units.
    machines = [{"machine": name, "cost": 150, "capacity": 500} for name in ("lathe", "mill")]
    found = rc.sweep(workshop(machines=machines), {"parts.demand": "0.6:1.8:4"}, **QUICK)
    assert list(found.table["total_cost"]) == pytest.approx([600, 800, 1000, 1170])
    assert list(found.table["cost_supplier_fixed"]) == [0, 0, 0, 150]
    assert list(found.table["design_changed"]) == [False, False, False, True]
    assert "Far" in found.rows[3]["changes"]


def test_a_grid_scales_uncertain_values_and_lists_options():
    case = workshop(parts=gears("(80, 100, 120)"))
    found = rc.sweep(case, {"gamma": [0, 1], "parts.demand": [0.5, 1]}, treatment="budget", **QUICK)
    assert [row["total_cost"] for row in found.rows] == pytest.approx([550, 600, 800, 900])


@pytest.mark.parametrize(
    ("vary", "costs"),
    [
        ({"offers.price[steel, Near]": "1,2"}, [800, 850]),
        ({"cells.max_machines": "1,2"}, [800, 600]),
        ({"parts.demand": "100%;2,5"}, [800, None]),
    ],
)
def test_rows_counts_and_points_with_no_design(vary, costs):
    assert [row["total_cost"] for row in rc.sweep(workshop(), vary, **QUICK).rows] == pytest.approx(costs)


def test_it_resumes_after_ctrl_c_and_then_tidies_up(monkeypatch, tmp_path):
    solved, solve = [], runs.solve
    monkeypatch.setattr(runs, "solve", lambda case, **how: solved.append(case) or solve(case, **how))

    def stop_after_two(progress):
        if progress.stage.startswith("2 of"):
            os.kill(os.getpid(), signal.SIGINT)

    vary = {"parts.demand": "0.5:1:3"}
    assert rc.sweep(workshop(), vary, progress=stop_after_two, **QUICK).interrupted
    assert len(rc.sweep(workshop(), vary, **QUICK).rows) == len(solved) == 3
    assert not list((tmp_path / "cache").rglob("*.json"))


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("parts.demnd=1,2", "Did you mean 'parts.demand'"),
        ("parts.demand=1:2", "from:to:how many"),
        ("parts.demand=-1,1", "0 or more"),
        ("parts.demand[cog]=1,2", "no such row"),
        ("machines.operating_cost=1,2", "changes nothing"),
        ("gamma=1,2", "does not use --gamma"),
        ("parts.demand", "not in the form"),
    ],
)
def test_bad_variations_are_refused(cli, vary, message):
    workshop().save("case.json")
    run = cli("sweep", "case.json", "--vary", vary, "--workers", 1)
    assert run.exit_code == 2
    assert message in run.stderr


def test_the_command_saves_table_plot_and_page(cli):
    workshop().save("case.json")
    saves = [word for name in ("s.csv", "s.png", "s.html", "s.json") for word in ("--out", name)]
    run = cli("sweep", "case.json", "--vary", "parts.demand=0.5,1", "--workers", 1, "--json", *saves)
    assert rc.load_answer("s.json").to_dict() == json.loads(run.stdout)
    assert Path("s.csv").read_text().startswith("parts.demand,status,total_cost")
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("s.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"procedure": "integrated,twophase"}, "Did you mean 'two-phase'"),
        ({"time_limit": "2,-1"}, "time limit"),
        ({"method": "exact,sa"}, "no method 'sa'"),
        ({"solver": "highs,cplex"}, "no solver"),
    ],
)
def test_a_slip_at_one_point_is_refused_before_any_solve(vary, message):
    with pytest.raises(rc.InputError, match=message):
        rc.sweep(workshop(), vary, workers=1)


def test_an_option_goes_only_to_the_treatments_that_use_it():
    case = workshop(parts=gears("(80, 100, 120)"))
    found = rc.sweep(case, {"treatment": "mode,budget"}, gamma=1, method="exact", workers=1)
    assert [row["total_cost"] for row in found.rows] == pytest.approx([800, 900])


def test_one_at_a_time_makes_each_change_alone_and_draws_a_tornado(cli):
    workshop().save("case.json")
    vary = ["--vary", "parts.demand=0.5,1", "--vary", "machines.cost=1,2"]
    cli("sweep", "case.json", *vary, "--one-at-a-time", "--workers", 1, "--out", "s.json", "--out", "s.html")
    found = rc.load_answer("s.json")
    points = [(row["parts.demand"], row["machines.cost"]) for row in found.rows]
    assert points == [(None, None), (0.5, None), (1, None), (None, 1), (None, 2)]
    base, half, _, same, dear = found.rows
    assert same["total_cost"] == base["total_cost"] and half["total_cost"] == pytest.approx(550)
    assert dear["total_cost"] == pytest.approx(base["total_cost"] + base["cost_machines"])
    bars = plots.plot_tornado(found, Figure().add_subplot()).patches
    steps = [row["total_cost"] - base["total_cost"] for row in found.rows[1:]]
    assert sorted(bar.get_width() for bar in bars) == pytest.approx(sorted(steps))
    (line,) = plots.plot_terms(found, Figure().add_subplot(), "machines.cost").lines
    assert list(line.get_ydata()) == pytest.approx([0, base["cost_machines"]])
