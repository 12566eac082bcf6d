"""A model that is defined outside the package gets every feature from its declarations."""

import json
from pathlib import Path

import pytest

import robustcell as rc
from robustcell import models
from tests.conftest import ROOT
from tests.moulding import Moulding

# For 100 units an old press costs 100 + 5 x 100, and a new one 300 + 2 x 100.
PRESSES = {"press": ["old", "new"], "rent": [100, 300], "capacity": [110, 110], "unit_cost": [5, 2]}


@pytest.fixture
def case():
    models.register(Moulding())
    return rc.Case.from_tables("moulding", presses=PRESSES, settings={"demand": "[80, 120]"})


def test_the_docs_show_this_model():
    source = (ROOT / "tests/moulding.py").read_text()
    assert source in (ROOT / "docs/adding-a-model.md").read_text(encoding="utf-8")


def test_a_model_from_a_notebook_has_no_examples():
    models.register(type("Typed", (Moulding,), {"__module__": "a notebook"})())
    assert "quality-small" in rc.examples()


def test_procedures_are_compared(case, solver):
    assert rc.compare(case, solver=solver, samples=0).saving == pytest.approx(1 - 500 / 600)


@pytest.mark.parametrize("treatment", [rc.Box(), rc.Budget(1), rc.Ellipsoid(1), rc.Adaptive(1)])
def test_robust_treatments_rent_a_second_press(case, treatment):
    assert rc.solve(case, treatment=treatment).total_cost == pytest.approx(400 + 2 * 110 + 5 * 10, rel=1e-4)


def test_scenarios_weigh_shortage_against_rent(case):
    # One new press leaves 10 short at 50 in one outcome of four, which is more than an old press's rent.
    outcomes = [{"settings.demand": demand} for demand in (80, 100, 100, 120)]
    result = rc.solve(case, treatment=rc.Scenarios(outcomes=outcomes))
    assert result.total_cost == pytest.approx(400 + (160 + 200 + 200 + 270) / 4)


def test_a_design_is_judged(case):
    evaluation = rc.evaluate(case, rc.solve(case))
    assert evaluation.service_level == pytest.approx(0.75, abs=0.03)
    assert evaluation.ran_out[0]["what"] == "press new"
    assert rc.solve(case, service_level=0.95).risk["service_level"] == 1


def test_workbooks_pins_and_reports(case, cli):
    case.with_tables(pins=[{"rule": "forbid", "decision": "rented", "press": "new"}]).save("plant.xlsx")
    run = cli("solve", "plant.xlsx", "--json", "--out", "report.html")
    assert json.loads(run.stdout)["total_cost"] == pytest.approx(600)
    assert "old" in Path("report.html").read_text(encoding="utf-8")
