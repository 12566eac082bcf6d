import json
import os
import subprocess
import sys

import gurobipy as gp
import pytest

import robustcell as rc
from robustcell.solvers import open_solver
from robustcell.uncertainty.lp.clock import Clock
from tests.plants import workshop
from tests.solvers.test_solving import market_split, matrix

WIDE = matrix([1] * 2500, [[1] * 2500], [1], [1])


@pytest.fixture
def limited_licence():
    with open_solver("gurobi") as opened:
        if "not for production" not in opened.note:
            pytest.skip("this machine has a full Gurobi licence")


def test_auto_takes_gurobi_and_warns_of_the_pip_licence(limited_licence):
    result = rc.solve(workshop())
    assert result.solver == "gurobi"
    assert "not for production" in result.solver_note


def test_auto_turns_to_highs_past_the_licence(limited_licence):
    with open_solver("auto") as opened:
        assert opened.solve(WIDE, Clock()).objective == pytest.approx(1)
        assert opened.name == "highs"
        assert "2,500" in opened.note


def test_asking_for_gurobi_past_the_licence_is_an_error(limited_licence):
    with open_solver("gurobi") as opened, pytest.raises(rc.SolverError, match="--solver highs"):
        opened.solve(WIDE, Clock())


def test_without_gurobipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "robustcell.solvers.gurobi", raising=False)
    assert "not installed" in rc.solve(workshop()).solver_note
    with pytest.raises(rc.SolverError, match="not installed"):
        rc.solve(workshop(), solver="gurobi")


def test_a_bad_licence_file_leads_to_highs(tmp_path):
    (tmp_path / "gurobi.lic").write_text("not a licence")
    run = subprocess.run(
        [sys.executable, "-m", "robustcell", "solve", str(_saved(tmp_path)), "--json"],
        env=os.environ | {"GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic")},
        capture_output=True,
        text=True,
    )
    assert json.loads(run.stdout)["solver"] == "highs"
    assert "Gurobi could not start" in run.stderr


def _saved(folder):
    workshop().save(folder / "case.json")
    return folder / "case.json"


def test_the_environment_sets_the_default(monkeypatch):
    monkeypatch.setenv("ROBUSTCELL_SOLVER", "HiGHS")
    assert rc.solve(workshop()).solver == "highs"
    assert rc.solve(workshop(), solver="gurobi").solver == "gurobi"
    monkeypatch.setenv("ROBUSTCELL_SOLVER", "gurobbi")
    with pytest.raises(rc.SolverError, match=r"ROBUSTCELL_SOLVER.*Did you mean 'gurobi'"):
        rc.solve(workshop())


def test_own_options_take_effect():
    for request in (rc.Gurobi({"SolutionLimit": 1}), rc.Highs({"mip_max_improving_sols": 1})):
        with open_solver(request, threads=1) as opened:
            assert opened.solve(market_split(), Clock()).status == "feasible"


@pytest.mark.parametrize("kind", [rc.Gurobi, rc.Highs])
def test_an_unknown_option_is_an_error(kind):
    with pytest.raises(rc.SolverError, match="NoSuchOption"):
        rc.solve(workshop(), solver=kind({"NoSuchOption": 1}))


def test_own_environment_is_used_and_left_open():
    with gp.Env(params={"OutputFlag": 0, "SolutionLimit": 1}) as env:
        with open_solver(rc.Gurobi(env=env)) as opened:
            assert opened.solve(market_split(), Clock()).status == "feasible"
        with gp.Model(env=env) as model:
            assert model.Params.SolutionLimit == 1


def test_the_licence_is_released():
    with open_solver("gurobi") as opened:
        env = opened._gurobi.env
    with pytest.raises(gp.GurobiError):
        gp.Model(env=env)
