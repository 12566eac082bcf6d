"""Slips that must cost the user nothing, and must not pass in silence."""

import errno
import json
from pathlib import Path

import click
import pytest

import robustcell as rc
from tests.plants import gears, workshop


@pytest.mark.parametrize(
    "words",
    [
        "solve plant.xlsx --out ./plant.xlsx",
        "compare plant.xlsx --out plant.xlsx",
        "frontier plant.xlsx --out plant.xlsx",
        "sweep plant.xlsx --vary parts.demand=1,2 --out plant.xlsx",
        "evaluate plant.xlsx result.json --out result.json",
    ],
)
def test_an_answer_never_overwrites_its_input(cli, words):
    workshop().save("plant.xlsx")
    Path("result.json").write_text("{}")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = cli(*words.split())
    assert run.exit_code == 2
    assert "would overwrite" in run.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("cause", [errno.EPIPE, errno.ENOSPC])
def test_an_answer_that_cannot_be_printed_is_still_saved(cli, monkeypatch, cause):
    def closed(*_, err=False):
        if not err:
            raise OSError(cause, "It takes no more")

    workshop().save("case.json")
    monkeypatch.setattr(click, "echo", closed)
    cli("solve", "case.json", "--json", "--out", "result.json")
    assert rc.load_result("result.json").total_cost == pytest.approx(800)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve --treatment box --treatment mode", "--treatment is given several times"),
        ("compare --treatment budget --gamma 1 --treatment adaptive --gamma 2", "--gamma is given several"),
        ("solve --samples 0 --outcomes absent.csv", "--outcomes is not used"),
        ("solve --samples 0 --cvar-level 0.9", "--cvar-level is not used"),
        ("compare --samples 0 --correlation 0.5", "--correlation is not used"),
    ],
)
def test_an_option_is_never_dropped(cli, words, message):
    run = cli(*words.split(), "subcontracting-small")
    assert run.exit_code == 2
    assert message in run.stderr


@pytest.mark.parametrize("saved", ["r.xlsx", "e.xlsx", "e.json", "c.xlsx"])
def test_a_saved_design_is_judged_under_the_options_of_its_solve(cli, saved):
    # a visits M1 and M2, b visits M2 and M3. Two machines fit in a cell, so b's 7 units move once.
    Path("shop.csv").write_text("part,route,demand\na,M1-M2,10\nb,M2-M3,7\n")
    options = "--objective", "moves", "--cells", 2, "--method", "milp"
    cli("solve", "shop.csv", *options, "--out", "r.xlsx")
    cli("compare", "shop.csv", *options, "--out", "c.xlsx")
    cli("evaluate", "shop.csv", "r.xlsx", "--out", "e.xlsx", "--out", "e.json")
    assert json.loads(cli("evaluate", "shop.csv", saved, "--json").stdout)["mean_cost"] == pytest.approx(7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "result.json:machines"}, "keep=\\[\\(result"),
        ({"keep": ("result.json", "machines")}, "keep=\\[\\(result"),
        ({"seed": None}, "seed must be a whole number"),
        ({"treatment": ["box", "mode"]}, "use compare"),
        ({"correlation": {"parts.demand": 0.5}}, "no value is uncertain"),
    ],
)
def test_a_slip_in_python_gets_a_message(options, message):
    with pytest.raises(rc.InputError, match=message):
        rc.solve(workshop(), **options)


@pytest.mark.parametrize("how", [{"procedure": "two-phase"}, {"method": "ga", "iterations": 1}])
def test_pins_that_cannot_hold_are_named_by_every_procedure_and_method(how):
    case = workshop(pins=[{"rule": "keep", "decision": "contracts", "count": 2}])
    result = rc.solve(case, threads=1, **how)
    assert result.status == "infeasible"
    assert result.reasons == ("These pins cannot all hold:", "  keep contracts: count 2 (table pins, row 1)")


def test_an_edited_design_is_refused_in_the_planners_words():
    case = workshop(parts=gears("[90, 110]"))
    design = {
        "machines": [{"cell": "A", "machine": "lathe", "count": 1}],
        "assignments": [
            {"part": "gear", "step": 1, "machine": "lathe", "cell": "A"},
            {"part": "gear", "step": 2, "machine": "mill", "cell": "B"},
        ],
        "contracts": [{"material": "steel", "supplier": "Near"}],
    }
    with pytest.raises(rc.InputError, match="Step 2 of gear runs in cell B, which has no mill"):
        rc.evaluate(case, design)
    design["machines"][0]["count"] = "two"
    with pytest.raises(rc.InputError, match=r"'two' is not a number\. Write one in digits"):
        rc.evaluate(case, design)


def test_an_empty_design_serves_no_demand_at_no_cost():
    case = rc.load("quality-small")
    case = case.with_tables(
        parts=case.tables["parts"].assign(demand=0), cells=case.tables["cells"].assign(min_machines=0)
    )
    evaluation = rc.evaluate(case, {"machines": []}, samples=5)
    assert (evaluation.service_level, evaluation.mean_cost) == (1, 0)


def test_compare_takes_no_procedure():
    with pytest.raises(rc.InputError, match="every procedure"):
        rc.compare(workshop(), procedure="two-phase")


def test_a_sweep_judges_at_the_cvar_level_asked(cli):
    case = workshop(parts=gears("[90, 110]"))
    swept = rc.sweep(case, {"parts.demand": [1]}, samples=20, cvar_level=0.5, workers=1)
    assert swept.results[0].risk["cvar_level"] == 0.5
