"""Studies of MPS, LP and SMPS files, and marks against known optima."""

from pathlib import Path

import pytest

import robustcell as rc
from robustcell.studies.optima import against
from tests.plants import workshop

BLEND = "Maximize\n profit: 5 a + 4 b\nSubject To\n oven: 6.0001 a + 4 b <= {}\nEnd\n"
STOCK = {
    "cor": """NAME stock
ROWS
 N cost
 L room
 G meet
COLUMNS
 stock cost 1 room 1
 stock meet 1
 rush cost 3 meet 1
RHS
 RHS room 100 meet 50
ENDATA
""",
    "tim": "TIME stock\nPERIODS\n stock room ONE\n rush meet TWO\nENDATA\n",
    "sto": "STOCH stock\nINDEP DISCRETE\n RHS meet 30 TWO 0.8\n RHS meet 90 TWO 0.2\nENDATA\n",
}


@pytest.fixture
def suite(cli):
    Path("suite").mkdir()
    for name, limit in (("small", 24), ("large", 48)):
        Path(f"suite/{name}.lp").write_text(BLEND.format(limit))
    for ending, text in STOCK.items():
        Path(f"suite/stock.{ending}").write_text(text)
    Path("optima.csv").write_text("case;optimum\nsmall;24\nlarge.lp;50\nstock;66\nunused;1\n")
    Path("suite.toml").write_text(
        'cases = ["suite/*.lp", "suite/stock.cor"]\noptima = "optima.csv"\nmethods = ["auto", "benders"]\n'
    )
    return "suite.toml"


def test_each_result_is_marked_against_its_known_optimum(suite, cli):
    run = cli("study", suite, "--workers", 1)
    assert "matches, 3" in run.stdout and "differs, 1" in run.stdout
    rows = rc.load_answer("suite-results/study.json").rows
    assert [(Path(row["case"]).stem, row["method"], row["mark"]) for row in rows] == [
        ("large", "auto", "differs"),
        ("small", "auto", "matches"),
        ("stock", "auto", "matches"),
        ("stock", "benders", "matches"),
    ]
    assert rows[-1]["total_cost"] == pytest.approx(30 + 0.2 * 3 * 60)


def test_a_changed_file_is_run_again_and_a_broken_one_fails_alone(suite):
    rc.study(suite, workers=1)
    Path("suite/stock.sto").write_text(STOCK["sto"].replace("90", "ninety"))
    again = rc.study(suite, workers=1)
    assert again.resumed == 2
    assert [row["status"] for row in again.rows] == ["optimal", "optimal", "failed", "failed"]
    assert "stock.sto, line 4" in again.rows[-1]["error"]


def test_perturb_makes_a_file_robust(cli):
    Path("one.lp").write_text("Maximize\n a\nSubject To\n oven: 1.0001 a <= 1.0001\nEnd\n")
    found = rc.study({"cases": ["one.lp"], "perturb": 0.25, "optima": {"one": 0.8}}, "out", workers=1)
    assert [(row["treatment"], row["mark"]) for row in found.rows] == [("box", "matches")]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"optima": {"nowhere": 1}}, "none of the study's cases"),
        ({"optima": {"workshop": "low"}}, "a number"),
        ({"cases": ["*.mps"]}, "no file matches"),
        ({"cases": ["gone.mps"]}, "gone.mps"),
    ],
)
def test_slips_are_named(cli, spec, message):
    with pytest.raises(rc.InputError, match=message):
        rc.study({"cases": [workshop()]} | spec, "out", workers=1)


@pytest.mark.parametrize(
    ("value", "bound", "mark"),
    [
        (110, 90, "within its gap"),
        (90, 110, "within its gap"),
        (110, 105, "differs"),
        (110, None, "no bound"),
    ],
)
def test_marks_hold_in_either_sense(value, bound, mark):
    assert against(100, {"status": "feasible", "total_cost": value, "bound": bound})["mark"] == mark
