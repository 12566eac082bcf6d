import numpy as np
import pytest

import robustcell as rc
from robustcell.models.subcontracting.genetic import roulette, tuning_for
from tests.models.shop.runs import alone
from tests.plants import workshop


def test_it_ends_as_near_the_optimum_as_the_papers_trials_did():
    incumbent = alone(rc.load("subcontracting-heydari"), "run_baseline", rounds=1)
    assert incumbent.rejected is None
    assert 219_999.75 <= incumbent.value <= 1.05 * 219_999.76


@pytest.mark.parametrize("procedure", ["integrated", "two-phase"])
def test_it_serves_both_procedures(procedure):
    result = rc.solve(workshop(), method="ga", procedure=procedure)
    assert result.total_cost == pytest.approx(800)


@pytest.mark.parametrize(("genes", "generations"), [(37, 50), (60, 50), (69, 80), (108, 80), (144, 125)])
def test_its_parameters_follow_the_papers_table(genes, generations):
    assert tuning_for(genes).generations == generations


def test_the_roulette_favours_the_cheapest():
    drawn = roulette(np.array([10.0, 30.0, 40.0]), 4000, np.random.default_rng(0))
    assert np.bincount(drawn, minlength=3) / 4000 == pytest.approx([0.75, 0.25, 0], abs=0.03)
