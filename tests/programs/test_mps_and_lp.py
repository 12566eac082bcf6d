import gzip
import json

import gurobipy as gp
import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustcell as rc
from tests.outside import outside

PLAN = """NAME plan
OBJSENSE
    MAX
ROWS
 N profit
 L wood
 G least
 E mix
COLUMNS
    M1 'MARKER' 'INTORG'
    chairs profit 3 wood 1.013
    chairs mix 1
    M2 'MARKER' 'INTEND'
    tables profit 5 wood 2
    tables least 1 mix -1
RHS
    RHS wood 10 least 1
    RHS profit -7
RANGES
    RNG mix 4
BOUNDS
 UP BND chairs 4
ENDATA
"""
PLAN_LP = """\\ the same plan
Maximize
 profit: 3 chairs + 5 tables + 7
Subject To
 wood: 1.013 chairs + 2 tables <= 10
 least: tables >= 1
 mix: 0 <= chairs - tables <= 4
Bounds
 chairs <= 4
Generals
 chairs
End
"""
BEST = 7 + 3 * 4 + 5 * (10 - 4 * 1.013) / 2


def optimum(source):
    return rc.solve_uncertain(rc.read_model(source), {}, "mode", solver="highs", gap=0)


def written(folder, name, text):
    (path := folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("plan.mps", PLAN),
        ("PLAN.MPS", "\ufeff" + PLAN.replace("\n", "\r\n").replace("    ", "\t")),
        ("plan.mps", PLAN.encode("utf-16")),
        ("plan.mps.gz", gzip.compress(PLAN.encode(), mtime=0)),
        ("plan.lp", PLAN_LP),
    ],
    ids=range(5),
)
def test_a_small_plan_however_it_is_saved(tmp_path, name, content):
    answer = optimum(written(tmp_path, name, content))
    assert (answer.objective, answer["chairs"]) == (pytest.approx(BEST), 4)


def test_names_with_spaces_in_the_fixed_format(tmp_path):
    card = "    {:<10}{:<10}{:>12}\n".format
    text = "NAME\nROWS\n N  COST\n G  ROW 1\nCOLUMNS\n" + card("X 1", "COST", 2) + card("X 1", "ROW 1", 1)
    text += "RHS\n" + card("RHS", "ROW 1", 3) + "ENDATA\n"
    assert optimum(written(tmp_path, "old.mps", text))["X 1"] == 3


def random_model(seed):
    rng, model = np.random.default_rng(seed), gp.Model()
    model.Params.OutputFlag = 0
    x = model.addVars(
        2, 3, lb=-rng.integers(3, size=6), ub=rng.integers(1, 9, 6), vtype=list("CICICB"), name="x"
    )
    free = model.addVar(lb=-gp.GRB.INFINITY, name="name")
    for k in range(4):
        total = gp.LinExpr(rng.normal(size=6).round(3), list(x.values()))
        model.addLConstr(total, "<>"[k % 2], (-1) ** k * round(rng.random(), 2), f"limit[{k}]")
    model.addConstr(free == x.sum(), "name")
    model.addSOS(1 + seed % 2, [x[0, 0], x[0, 2], x[1, 1]], [1, 2, 3])
    goal = gp.LinExpr(rng.normal(size=6).round(3), list(x.values())) + 0.1 * free + 2
    model.setObjective(goal, gp.GRB.MAXIMIZE if seed % 3 else gp.GRB.MINIMIZE)
    model.optimize()
    return model


@given(st.integers(0, 10**6))
def test_what_gurobi_holds_or_writes_has_gurobis_optimum(tmp_path, seed):
    model = random_model(seed)
    for name in ("m.mps", "m.lp"):
        model.write(str(tmp_path / name))
    for source in (model, tmp_path / "m.mps", tmp_path / "m.lp"):
        answer = optimum(source)
        assert answer.objective == pytest.approx(model.ObjVal, rel=2e-4, abs=1e-5)
        assert set(answer["x"]) == {(i, j) for i in range(2) for j in range(3)}


def test_what_highs_and_pyomo_write(tmp_path):
    path, highs = written(tmp_path, "plan.mps", PLAN), highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.writeModel(str(tmp_path / "highs.lp"))
    import pyomo.environ  # noqa: F401  (it registers the writers)

    rc.read_model(path).write(str(tmp_path / "pyomo.lp"))
    assert [optimum(tmp_path / f"{name}.lp").objective for name in ("highs", "pyomo")] == pytest.approx(
        [BEST] * 2
    )


def test_rows_are_perturbed_by_their_names(tmp_path):
    model = rc.read_model(written(tmp_path, "plan.mps", PLAN))
    answer = rc.solve_uncertain(model, {"wood": rc.Perturb(limits=0.1)}, rc.Box(), solver="highs")
    assert answer.objective == pytest.approx(BEST - 2.5)


def test_the_command_perturbs_only_what_is_no_simple_fraction(cli, tmp_path):
    done = cli("solve", written(tmp_path, "plan.mps", PLAN), "--perturb", "10%", "--json", "--out", "a.json")
    answer = json.loads(done.stdout)
    assert (answer["status"], answer["gap"]) == ("optimal", 0)
    assert answer["objective"] == pytest.approx(BEST - 2.5 * 4 * 0.1013)
    assert answer["nominal"] == pytest.approx({"objective": BEST, "violation": 0.04052, "row": "wood"})
    assert rc.load_answer("a.json").objective == answer["objective"]
    assert "is for cases" in cli("solve", "plan.mps", "--procedure", "two-phase").stderr
    assert "not for a case" in cli("solve", "quality-small", "--perturb", "1%").stderr


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("p.mps", "wood 2", "wod 2", "line 14: there is no row 'wod'"),
        ("p.mps", "1.013", "1,013", "line 11: '1,013' stands where a number"),
        ("p.mps", "ENDATA", "", "line 22: the file ends without ENDATA"),
        ("p.mps", "BOUNDS", "QUADOBJ", "line 21: the section QUADOBJ is not linear"),
        ("p.mps", " UP", " SC", "line 22: semi-continuous"),
        ("p.mps", "wood 10", "wood 1e17", "line 17: 1e17 is past the limit"),
        ("p.lp", "+ 7", "+ [ chairs ^ 2 ] / 2", "line 3: '\\[' starts a term that is not linear"),
        ("p.lp", "<= 10", "10", "line 5: '10' stands where <="),
        ("p.lp", "End", "", "ends without End"),
    ],
)
def test_a_fault_names_its_line(tmp_path, name, old, new, words):
    with pytest.raises(rc.InputError, match=words):
        rc.read_model(written(tmp_path, name, (PLAN if name == "p.mps" else PLAN_LP).replace(old, new)))


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("robustcell.programs.cards.MOST_BYTES", 5000)
    with pytest.raises(rc.InputError, match="larger than the limit"):
        rc.read_model(written(tmp_path, "p.mps.gz", gzip.compress(b"*\n" * 10**5)))


def test_what_is_not_linear_in_gurobipy_is_refused():
    model = random_model(0)
    model.addConstr(model.getVars()[0] ** 2 <= 1)
    with pytest.raises(rc.InputError, match="quadratic terms"):
        rc.read_model(model)


@pytest.mark.parametrize(
    ("name", "value"),
    [("afiro", -464.696182), ("adlittle", 225_819.3206), ("e226", -11.587797), ("pilot4", -2571.8394)],
)
def test_netlib_under_a_perturbation(name, value):
    answer = rc.solve_file(outside("netlib") / f"{name}.mps.gz", perturb=0.001, solver="highs")
    assert answer.objective == pytest.approx(value, rel=1e-7)
