import pytest

import robustcell as rc
from robustcell.engine.problem import stand_in
from robustcell.models.quality import MODEL
from robustcell.uncertainty.treatments import treatment_named
from tests.models.shop.runs import alone

DESIGNS = MODEL.examples["quality-heydari"] / "designs"


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 412_553.47),
        ({"procedure": "two-phase"}, 415_555.49),
        ({"treatment": "mode"}, 407_909.46),
        ({"treatment": "box"}, 513_351.49),
    ],
)
def test_the_small_case(options, cost, solver):
    result = rc.solve("quality-small", solver=solver, gap=0, samples=0, threads=1, **options)
    assert result.status == "optimal"
    assert result.total_cost == pytest.approx(cost, abs=0.01)


def papers_design(name):
    keep = [(DESIGNS / name, table) for table in ("machines", "routes", "assignments", "contracts")]
    return rc.solve("quality-heydari", keep=keep, method="exact", gap=0, samples=0)


def test_the_papers_integrated_design_has_its_printed_lots():
    result = papers_design("paper-integrated")
    assert result.total_cost == pytest.approx(858_533.49, abs=0.01)
    lots = [row["lot"] for row in result.design.records["production"] if row["part"] not in ("P2", "P6")]
    assert lots == pytest.approx([1471, 3184, 682, 600, 3368, 1446, 3075, 614, 3500, 2774, 1871], abs=1)


def test_the_papers_two_phase_design():
    result = papers_design("paper-two-phase")
    assert result.total_cost == pytest.approx(866_137.89, abs=0.01)
    assert sum(result.costs[term] for term in MODEL.terms[:5]) == pytest.approx(126_749.56, abs=0.01)


def test_a_short_search_comes_close_to_the_papers_design():
    case = rc.load("quality-heydari")
    found = alone(case, rounds=6, outcome=stand_in(case.data, treatment_named("centroid")))
    assert 857_605.19 <= found.value <= 1.001 * 858_533.49
